//! Operations on values that follow their type: making, comparing and constraining them.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Data, Sort, SymbolId, SymbolRole, Table, Term, Terms, Value, Vocabulary};
use crate::ir::{AdtId, Head, Program, Ty};

/// The entries of an array up to this length are few enough to be named one by one.
const SHORT_ARRAY: usize = 4;

/// The number, the type and the sorts of the arguments.
type ArbitraryKey = (u32, Ty, Vec<Sort>);

/// An arena of terms for one program.
pub struct Logic<'p> {
    pub program: &'p Program,
    pub terms: Terms,
    const_params: Vec<Term>,
    vocabulary: &'p Vocabulary,
    arbitrary: RefCell<FxHashMap<ArbitraryKey, Table>>,
    ranks: RefCell<FxHashMap<usize, SymbolId>>,
}

impl std::ops::Deref for Logic<'_> {
    type Target = Terms;

    fn deref(&self) -> &Terms {
        &self.terms
    }
}

impl<'p> Logic<'p> {
    pub fn new(program: &'p Program, vocabulary: &'p Vocabulary) -> Logic<'p> {
        let mut terms = Terms::new();
        let params = program.const_params.iter();
        let const_params =
            params.map(|(name, ty)| terms.fresh_between(name, &[], ty.min(), ty.max())).collect();
        (0..program.const_params.len())
            .for_each(|index| terms.set_role(SymbolId(index as u32), SymbolRole::Size));
        terms.widths.clone_from(&vocabulary.widths);
        let (arbitrary, ranks) = Default::default();
        Logic { program, terms, const_params, vocabulary, arbitrary, ranks }
    }

    pub fn isize_max(&self) -> Term {
        self.int(&self.vocabulary.pointer_max / 2)
    }

    pub fn const_param(&self, index: usize) -> Term {
        self.const_params[index]
    }

    /// The sort of a type whose values are single terms.
    pub fn sort_of(&self, ty: &Ty) -> Option<Sort> {
        match ty.head {
            Head::Bool => Some(Sort::Bool),
            Head::Int(_) | Head::Math => Some(Sort::Int),
            Head::Tid | Head::JoinHandle(_) => Some(Sort::Thread),
            Head::Opaque(index) => Some(Sort::Opaque(index)),
            Head::Ref => Some(Sort::Node(self.program.heap_of(ty))),
            _ => None,
        }
    }

    /// Any value of the type, chosen separately for each value of the variables.
    pub fn any(&self, hint: &str, ty: &Ty, variables: &[Term]) -> Value {
        match ty.head {
            Head::Int(int) => self.fresh_between(hint, variables, int.min(), int.max()).into(),
            Head::Atomic => self.any(hint, &ty.args[0], variables),
            Head::Adt(AdtId::PROPHECY) => {
                let values = self.any(hint, &Ty::new(Head::Seq, ty.args.clone()), variables);
                Value::tuple(vec![values, self.any_size(hint, variables).1.into()])
            }
            Head::Array | Head::Slice | Head::Seq => {
                let len = match (ty.head, self.declared_len(ty)) {
                    (_, Some(len)) => len,
                    (Head::Slice, _) => self.fresh_between(
                        hint,
                        variables,
                        0.into(),
                        self.vocabulary.pointer_max.clone(),
                    ),
                    _ => self.any_size(hint, variables).1,
                };
                let index = self.variable(Sort::Int);
                let element = self.any(hint, &ty.args[0], &[variables, &[index]].concat());
                Value::Seq { len, at: Table::new(vec![index], element) }
            }
            Head::Set | Head::Map => self.any_map(hint, ty, variables),
            _ => match self.sort_of(ty) {
                Some(sort) => self.fresh(hint, variables, sort).into(),
                None => self.assemble(ty, &mut |field| self.any(hint, field, variables)),
            },
        }
    }

    fn any_size(&self, hint: &str, variables: &[Term]) -> (SymbolId, Term) {
        let symbol = self.declare(hint, variables, Sort::Int, SymbolRole::Size);
        let size = self.apply(symbol, variables.to_vec());
        self.add_axiom(symbol, self.forall(variables, self.le(self.int(0), size)));
        (symbol, size)
    }

    /// Sets and maps are finite, because only finitely many insertions build them.
    fn any_map(&self, hint: &str, ty: &Ty, variables: &[Term]) -> Value {
        let key_ty = &ty.args[0];
        let (params, key) = self.variables(key_ty);
        let all = [variables, &params].concat();
        let member = self.and([self.fresh(hint, &all, Sort::Bool), self.in_range(&key, key_ty)]);
        let at =
            Table::new(params.clone(), self.any(hint, ty.args.get(1).unwrap_or(&Ty::UNIT), &all));
        let has = Table::new(params, member.into());
        let (symbol, len) = self.any_size(hint, variables);
        if self.vocabulary.counts {
            let contains = |key: &Value| has.at(self, &self.key(key, key_ty)).term();
            let at_least = |count: i32| self.le(self.int(count), len);
            let [(first_vars, first), (second_vars, second)] =
                [(); 2].map(|()| self.variables(key_ty));
            let [witness, other] = [(); 2].map(|()| self.any("member", key_ty, variables));
            let both = |a: &Value, b: &Value| {
                self.and([contains(a), contains(b), self.not(self.equal(a, b, key_ty))])
            };
            let laws = [
                self.forall(&first_vars, self.implies(contains(&first), at_least(1))),
                self.forall(
                    &[first_vars, second_vars].concat(),
                    self.implies(both(&first, &second), at_least(2)),
                ),
                self.implies(at_least(1), contains(&witness)),
                self.implies(at_least(2), both(&witness, &other)),
            ];
            self.add_axiom(symbol, self.forall(variables, self.and(laws)));
        }
        let counts =
            self.has_counts(ty).then(|| self.any_counts(key_ty, (len, &has, &at), variables));
        Value::Map { len, has, at, counts }
    }

    pub fn has_counts(&self, ty: &Ty) -> bool {
        self.vocabulary.shares && ty.head == Head::Map && ty.args[1] == Ty::TID
    }

    /// How many keys of the map each thread has.
    fn any_counts(
        &self,
        key_ty: &Ty,
        (len, has, at): (Term, &Table, &Table),
        variables: &[Term],
    ) -> Table {
        let [thread, other] = [(); 2].map(|()| self.variable(Sort::Thread));
        let (symbol, count) = self.any_size("share", &[variables, &[thread]].concat());
        let counts = Table::new(vec![thread], count.into());
        let of = |thread: Term| counts.at(self, &[thread]).term();
        let (keys, key) = self.variables(key_ty);
        let key = self.key(&key, key_ty);
        let laws = [
            (vec![thread], self.le(count, len)),
            (
                vec![thread, other],
                self.or([self.eq(thread, other), self.le(self.add(count, of(other)), len)]),
            ),
            (
                keys,
                self.implies(
                    has.at(self, &key).term(),
                    self.le(self.int(1), of(at.at(self, &key).term())),
                ),
            ),
        ];
        for (bound, law) in laws {
            self.add_axiom(symbol, self.forall(&[variables, &bound].concat(), law));
        }
        counts
    }

    /// A tuple, struct or enum whose choice of variant and whose fields come from `part`.
    fn assemble(&self, ty: &Ty, part: &mut dyn FnMut(&Ty) -> Value) -> Value {
        let variants = self.program.variants(ty);
        if variants.is_empty() {
            return Value::tuple(Vec::new());
        }
        let choice = (1..variants.len()).map(|_| part(&Ty::BOOL).term()).collect();
        let variants = variants.iter().map(|fields| Some(fields.iter().map(&mut *part).collect()));
        Value::Data(Rc::new(Data { choice, variants: variants.collect() }))
    }

    /// A value made of new variables, for a type that holds no collection.
    pub fn variables(&self, ty: &Ty) -> (Vec<Term>, Value) {
        if ty.head == Head::Atomic {
            return self.variables(&ty.args[0]);
        }
        if let Some(sort) = self.sort_of(ty) {
            let variable = self.variable(sort);
            return (vec![variable], variable.into());
        }
        let mut all = Vec::new();
        let value = self.assemble(ty, &mut |field| {
            let (variables, value) = self.variables(field);
            all.extend(variables);
            value
        });
        (all, value)
    }

    /// The value of [`Op::Arbitrary`], which is the same wherever it is asked for.
    pub fn arbitrary(&self, id: u32, ty: &Ty, args: &[Term]) -> Value {
        let key = (id, ty.clone(), args.iter().map(|arg| self.sort(*arg)).collect::<Vec<_>>());
        let known = self.arbitrary.borrow().get(&key).cloned();
        let table = known.unwrap_or_else(|| {
            let params: Vec<Term> = key.2.iter().map(|sort| self.variable(*sort)).collect();
            let table = Table::new(params.clone(), self.any("arbitrary", ty, &params));
            // It is the same in every state, so as a trigger it would bring up the invariants of them all.
            let mut leaves = Vec::new();
            Value::Table(table.clone()).collect_terms(&mut leaves);
            self.symbols_of(&leaves)
                .into_iter()
                .filter(|id| self.symbol(*id).role == SymbolRole::Plain)
                .for_each(|id| self.set_role(id, SymbolRole::Ubiquitous));
            self.arbitrary.borrow_mut().insert(key, table.clone());
            table
        });
        table.at(self, args)
    }

    /// The terms of a value in the order of [`Logic::variables`], the same for equal values.
    pub fn key(&self, value: &Value, ty: &Ty) -> Vec<Term> {
        let Value::Data(data) = value else { return vec![value.term()] };
        let mut key: Vec<Term> =
            (0..data.choice.len()).map(|variant| data.is(self, variant)).collect();
        for (variant, types) in self.program.variants(ty).iter().enumerate() {
            for (index, ty) in types.iter().enumerate() {
                let filler = self.arbitrary(0, &Self::widened(ty), &[]);
                let field =
                    data.variants[variant].as_ref().map_or(&filler, |fields| &fields[index]);
                key.extend(
                    self.key(&Value::select(self, data.is(self, variant), field, &filler), ty),
                );
            }
        }
        key
    }

    /// Ghost code mixes integer types freely, so a filler must not depend on which one was written.
    fn widened(ty: &Ty) -> Ty {
        match ty.head {
            Head::Int(_) => Ty::MATH,
            head => Ty { head, args: ty.args.iter().map(Self::widened).collect() },
        }
    }

    pub fn equal(&self, a: &Value, b: &Value, ty: &Ty) -> Term {
        match (a, b) {
            _ if ty.head == Head::Atomic => self.equal(a, b, &ty.args[0]),
            (Value::Data(a), Value::Data(b)) => {
                let types = self.program.variants(ty);
                if types.is_empty() || Rc::ptr_eq(a, b) {
                    return Term::TRUE;
                }
                self.or(types.iter().enumerate().filter_map(|(variant, types)| {
                    let fields =
                        a.variants[variant].as_ref()?.iter().zip(b.variants[variant].as_ref()?);
                    let same = fields.zip(types).map(|((a, b), ty)| self.equal(a, b, ty));
                    Some(
                        self.and(
                            [a.is(self, variant), b.is(self, variant)].into_iter().chain(same),
                        ),
                    )
                }))
            }
            (Value::Seq { len, at }, Value::Seq { len: other_len, at: other_at }) => {
                let index = [self.variable(Sort::Int)];
                let same =
                    self.equal(&at.at(self, &index), &other_at.at(self, &index), &ty.args[0]);
                let all = self.forall(&index, self.implies(self.below(index[0], *len), same));
                self.and([self.eq(*len, *other_len), all])
            }
            (
                Value::Map { len, has, at, .. },
                Value::Map { len: other_len, has: other_has, at: other_at, .. },
            ) => {
                let (variables, key) = self.variables(&ty.args[0]);
                let key = self.key(&key, &ty.args[0]);
                let (here, there) = (has.at(self, &key).term(), other_has.at(self, &key).term());
                let same = self.equal(
                    &at.at(self, &key),
                    &other_at.at(self, &key),
                    ty.args.get(1).unwrap_or(&Ty::UNIT),
                );
                let all = self
                    .forall(&variables, self.and([self.eq(here, there), self.implies(here, same)]));
                if self.vocabulary.counts {
                    self.and([self.eq(*len, *other_len), all])
                } else {
                    all
                }
            }
            _ => self.eq(a.term(), b.term()),
        }
    }

    /// The order of `derive(PartialOrd)`: by variant, then field by field.
    pub fn less(&self, a: &Value, b: &Value, ty: &Ty) -> Term {
        let (Value::Data(a), Value::Data(b)) = (a, b) else {
            let (a, b) = (a.term(), b.term());
            return match self.sort(a) {
                Sort::Bool => self.and([self.not(a), b]),
                Sort::Opaque(index) => self.lt(self.rank(index, a), self.rank(index, b)),
                _ => self.lt(a, b),
            };
        };
        let types = self.program.variants(ty);
        self.or(types.iter().enumerate().map(|(variant, fields)| {
            let within = match (&a.variants[variant], &b.variants[variant]) {
                (Some(a), Some(b)) => {
                    a.iter().zip(b).zip(fields).rev().fold(Term::FALSE, |rest, ((a, b), ty)| {
                        self.or([self.less(a, b, ty), self.and([self.equal(a, b, ty), rest])])
                    })
                }
                _ => Term::FALSE,
            };
            let later = (variant + 1..types.len()).map(|later| b.is(self, later));
            self.and([
                a.is(self, variant),
                self.or(later.chain([self.and([b.is(self, variant), within])])),
            ])
        }))
    }

    /// Embeds the keys of a run, which are finitely many, in the integers.
    fn rank(&self, opaque: usize, key: Term) -> Term {
        let symbol = *self.ranks.borrow_mut().entry(opaque).or_insert_with(|| {
            let any = self.variable(Sort::Opaque(opaque));
            let symbol = self.declare("rank", &[any], Sort::Int, SymbolRole::Plain);
            let inverse =
                self.fresh("ranked", &[self.apply(symbol, vec![any])], Sort::Opaque(opaque));
            self.add_axiom(symbol, self.forall(&[any], self.eq(inverse, any)));
            symbol
        });
        self.apply(symbol, vec![key])
    }

    /// Whether `holds` is true of every scalar and every sequence in the value, given with its type.
    fn all(&self, value: &Value, ty: &Ty, holds: &dyn Fn(&Value, &Ty) -> Term) -> Term {
        match value {
            _ if ty.head == Head::Atomic => self.all(value, &ty.args[0], holds),
            Value::Scalar(_) => holds(value, ty),
            Value::Data(data) => self.and(self.program.variants(ty).iter().enumerate().filter_map(
                |(variant, types)| {
                    let fields = data.variants[variant].as_ref()?.iter().zip(types);
                    let all = self.and(fields.map(|(field, ty)| self.all(field, ty, holds)));
                    Some(self.implies(data.is(self, variant), all))
                },
            )),
            Value::Seq { len, at } => {
                let index = [self.variable(Sort::Int)];
                let entry = self.all(&at.at(self, &index), &ty.args[0], holds);
                let entries = self.forall(&index, self.implies(self.below(index[0], *len), entry));
                self.and([holds(value, ty), entries])
            }
            Value::Map { has, at, .. } => {
                let (variables, key) = self.variables(&ty.args[0]);
                let args = self.key(&key, &ty.args[0]);
                let entry =
                    self.all(&at.at(self, &args), ty.args.get(1).unwrap_or(&Ty::UNIT), holds);
                let both = self.and([self.all(&key, &ty.args[0], holds), entry]);
                self.forall(&variables, self.implies(has.at(self, &args).term(), both))
            }
            Value::Table(_) => unreachable!("no type has tables as values"),
        }
    }

    /// Whether the value is one that [`Logic::any`] can give.
    pub fn in_range(&self, value: &Value, ty: &Ty) -> Term {
        self.and([self.integers_fit(value, ty), self.lengths_fit(value, ty)])
    }

    pub fn integers_fit(&self, value: &Value, ty: &Ty) -> Term {
        self.all(value, ty, &|part, ty| {
            ty.as_int().map_or(Term::TRUE, |int| self.fits(part.term(), int))
        })
    }

    pub fn lengths_fit(&self, value: &Value, ty: &Ty) -> Term {
        if !self.program.holds(ty, &|inner| matches!(inner.head, Head::Array | Head::Slice)) {
            return Term::TRUE;
        }
        self.all(value, ty, &|part, ty| match (part, self.declared_len(ty)) {
            (Value::Seq { len, .. }, Some(declared)) => self.eq(*len, declared),
            (Value::Seq { len, .. }, None) if ty.head == Head::Slice => {
                self.le(*len, self.int(self.vocabulary.pointer_max.clone()))
            }
            _ => Term::TRUE,
        })
    }

    /// The length that an array's type states.
    fn declared_len(&self, ty: &Ty) -> Option<Term> {
        match ty.args.get(1).filter(|_| ty.head == Head::Array)?.head {
            Head::Const(len) => Some(self.int(len)),
            Head::ConstParam(index) => Some(self.const_param(index)),
            _ => None,
        }
    }

    /// Whether `holds` is true of every pointer in the value.
    pub fn all_pointers(&self, value: &Value, ty: &Ty, holds: &dyn Fn(Term) -> Term) -> Term {
        if !self.program.holds_ref(ty) {
            return Term::TRUE;
        }
        self.all(value, ty, &|part, ty| {
            if ty.head == Head::Ref { holds(part.term()) } else { Term::TRUE }
        })
    }

    /// The pointers of a value outside its collections and in its short arrays, each with the condition that it is there.
    pub fn pointers(&self, value: &Value, present: Term, into: &mut Vec<(Term, Term)>) {
        match value {
            Value::Scalar(term)
                if matches!(self.sort(*term), Sort::Node(_)) && present != Term::FALSE =>
            {
                into.push((present, *term));
            }
            Value::Data(data) => {
                for (variant, fields) in data.variants.iter().enumerate() {
                    let present = self.and([present, data.is(self, variant)]);
                    fields.iter().flatten().for_each(|field| self.pointers(field, present, into));
                }
            }
            Value::Seq { len, at } => {
                let len = self
                    .as_int(*len)
                    .and_then(|len| usize::try_from(len).ok())
                    .filter(|len| *len <= SHORT_ARRAY);
                (0..len.unwrap_or(0)).for_each(|index| {
                    self.pointers(&at.at(self, &[self.int(index)]), present, into)
                });
            }
            _ => {}
        }
    }
}
