//! The value of an expression in a symbolic state.

use rustc_hash::FxHashMap;

use super::Prover;
use super::footprint::{Slot, slot_of};
use super::path::{Frame, Locals, Path};
use super::state::State;
use super::status::Call;
use crate::ir::{Expr, Head, LocalId, MachineId, Op, Quantifier, StatusQuery, Ty};
use crate::logic::{BitOp, Sort, Table, Term, Value};

/// By the address of the function, and the local.
pub type Binders = FxHashMap<(usize, LocalId), (Vec<Term>, Value)>;

pub struct Evaluator<'e, 'p> {
    prover: &'e Prover<'p>,
    frame: &'e Frame<'p>,
    locals: &'e Locals,
    state: &'e State,
    /// Locals bound inside the expression. Each is bound at one place, so none needs unbinding.
    bound: FxHashMap<LocalId, Value>,
}

impl<'p> Prover<'p> {
    pub(super) fn evaluator<'e>(
        &'e self,
        frame: &'e Frame<'p>,
        locals: &'e Locals,
        state: &'e State,
    ) -> Evaluator<'e, 'p> {
        Evaluator { prover: self, frame, locals, state, bound: FxHashMap::default() }
    }

    pub(super) fn eval(&self, frame: &Frame<'p>, path: &Path<'p>, expr: &Expr) -> Value {
        self.evaluator(frame, &path.locals, &path.state).value(expr)
    }

    pub(super) fn eval_all(
        &self,
        frame: &Frame<'p>,
        path: &Path<'p>,
        exprs: &[Expr],
    ) -> Vec<Value> {
        exprs.iter().map(|expr| self.eval(frame, path, expr)).collect()
    }
}

impl Evaluator<'_, '_> {
    pub fn bind(&mut self, local: LocalId, value: Value) {
        self.bound.insert(local, value);
    }

    pub fn term(&mut self, expr: &Expr) -> Term {
        self.value(expr).term()
    }

    fn values(&mut self, exprs: &[Expr]) -> Vec<Value> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    pub fn value(&mut self, expr: &Expr) -> Value {
        let (prover, args) = (self.prover, &expr.args[..]);
        let logic = &prover.logic;
        match &expr.op {
            Op::Local(local) => {
                let known = self.bound.get(local).or_else(|| self.locals.get(*local));
                known
                    .cloned()
                    .unwrap_or_else(|| logic.arbitrary(u32::MAX - local.0 as u32, &expr.ty, &[]))
            }
            Op::Arbitrary(id) => {
                let args: Vec<Term> = args.iter().map(|arg| self.term(arg)).collect();
                logic.arbitrary(*id, &expr.ty, &args)
            }
            Op::Let(local) => {
                let value = self.value(&args[0]);
                self.bind(*local, value);
                self.value(&args[1])
            }
            Op::Predicate | Op::Contents => self.value(&args[0]),
            Op::Object => Value::tuple(Vec::new()),
            Op::ObjectField(_) | Op::NodeField(_) | Op::Model(..) => {
                let slot = slot_of(prover.program, expr).expect("these operators read a slot");
                match self.key_of(expr) {
                    Some(key) => prover.entry(self.state, slot, key),
                    None => self.state.get(slot).clone(),
                }
            }
            Op::Make(variant) => {
                let count = match expr.ty.head {
                    Head::Adt(id) => prover.program.adts[id.0].variants.len(),
                    _ => 1,
                };
                Value::variant(*variant, count, self.values(args))
            }
            Op::Project { variant, field } => match &self.value(&args[0]).data().variants[*variant]
            {
                Some(fields) => fields[*field].clone(),
                None => logic.arbitrary(0, &expr.ty, &[]),
            },
            Op::If => match self.term(&args[0]) {
                Term::TRUE => self.value(&args[1]),
                Term::FALSE => self.value(&args[2]),
                condition => {
                    Value::select(logic, condition, &self.value(&args[1]), &self.value(&args[2]))
                }
            },
            Op::Share { is_own } => {
                let (map, thread) = (self.value(&args[0]), self.term(&args[1]));
                self.share(&map, thread, *is_own)
            }
            Op::Empty | Op::Tabulate(_) | Op::Index | Op::Lookup | Op::Insert | Op::Remove => {
                self.collection(expr)
            }
            _ => self.scalar(expr).into(),
        }
    }

    /// The node or the index of the part, if the slot that `expr` reads is a table.
    pub fn key_of(&mut self, expr: &Expr) -> Option<Term> {
        match slot_of(self.prover.program, expr)? {
            Slot::Node { .. } => Some(self.term(&expr.args[0])),
            Slot::Model(machine, _) if self.prover.is_array(machine) => {
                Some(self.term(&expr.args[0]))
            }
            _ => None,
        }
    }

    fn scalar(&mut self, expr: &Expr) -> Term {
        let (prover, args) = (self.prover, &expr.args[..]);
        let logic = &prover.logic;
        match &expr.op {
            Op::Bool(value) => logic.bool(*value),
            Op::Int(value) => logic.int(value.clone()),
            Op::ConstParam(index) => logic.const_param(*index),
            Op::Me => self.frame.thread,
            Op::Lender => prover.lenders[usize::from(self.frame.thread != prover.me)],
            Op::Instance => self.frame.instance,
            Op::Private => prover.private(self.state, self.term(&args[0])),
            Op::Status(machine, query) => self.status(*machine, *query, args),
            Op::Is(variant) => self.value(&args[0]).data().is(logic, *variant),
            Op::Not => logic.not(self.term(&args[0])),
            Op::Eq => logic.equal(&self.value(&args[0]), &self.value(&args[1]), &args[0].ty),
            Op::Less => logic.less(&self.value(&args[0]), &self.value(&args[1]), &args[0].ty),
            Op::Quantify(quantifier, locals) => self.quantify(*quantifier, locals, &args[0]),
            Op::Fits => logic.fits(self.term(&args[0]), expr.width()),
            Op::PowerOfTwo => logic.is_power_of_two(self.term(&args[0])),
            Op::Trigger => {
                let mut terms = Vec::new();
                self.values(args).iter().for_each(|value| value.collect_terms(&mut terms));
                logic.trigger(terms)
            }
            Op::Width => logic.int(expr.width().bits),
            Op::Wrap => logic.wrap(self.term(&args[0]), expr.width()),
            Op::Len => match self.value(&args[0]) {
                Value::Seq { len, .. } | Value::Map { len, .. } => len,
                other => unreachable!("typed as a collection: {other:?}"),
            },
            Op::Has => {
                let collection = self.value(&args[0]);
                let key = self.key(args);
                self.has(&collection, &key)
            }
            op => {
                let (a, b) = (self.term(&args[0]), self.term(&args[1]));
                match op {
                    Op::And => logic.and([a, b]),
                    Op::Or => logic.or([a, b]),
                    Op::Add => logic.add(a, b),
                    Op::Sub => logic.sub(a, b),
                    Op::Mul => logic.mul(a, b),
                    Op::Div => logic.div(a, b),
                    Op::Rem => logic.rem(a, b),
                    Op::BitAnd => logic.bits(BitOp::And, a, b, expr.width()),
                    Op::BitOr => logic.bits(BitOp::Or, a, b, expr.width()),
                    Op::BitXor => logic.bits(BitOp::Xor, a, b, expr.width()),
                    Op::ShiftLeft => logic.shift_left(a, b),
                    Op::ShiftRight => logic.shift_right(a, b),
                    other => unreachable!("{other:?} is not a scalar operator"),
                }
            }
        }
    }

    fn quantify(&mut self, quantifier: Quantifier, locals: &[LocalId], body: &Expr) -> Term {
        let logic = &self.prover.logic;
        let (variables, domain) = self.bind_variables(locals);
        let body = self.term(body);
        match quantifier {
            Quantifier::Forall => logic.forall(&variables, logic.implies(domain, body)),
            Quantifier::Exists => logic.exists(&variables, logic.and([domain, body])),
        }
    }

    /// Binds the locals to new variables, and says when those are in the locals' domains.
    pub fn bind_variables(&mut self, locals: &[LocalId]) -> (Vec<Term>, Term) {
        let (mut variables, mut domain) = (Vec::new(), Vec::new());
        for local in locals {
            let ty = &self.frame.function.locals[local.0].ty;
            let binder = (std::ptr::from_ref(self.frame.function).addr(), *local);
            let (more, value) = self
                .prover
                .binders
                .borrow_mut()
                .entry(binder)
                .or_insert_with(|| self.prover.logic.variables(ty))
                .clone();
            variables.extend(more);
            domain.push(self.prover.in_domain(self.state, &value, ty));
            self.bind(*local, value);
        }
        (variables, self.prover.logic.and(domain))
    }

    fn status(&mut self, machine: MachineId, query: StatusQuery, args: &[Expr]) -> Term {
        let (prover, state) = (self.prover, self.state);
        let (thread, index, mut rest) =
            (self.term(&args[0]), self.term(&args[1]), self.values(&args[2..]));
        match query {
            StatusQuery::Idle => {
                let methods = 0..prover.signatures(machine).len();
                let calls = methods
                    .filter_map(|method| prover.current_call(state, machine, method, thread));
                let here = calls.map(|(active, call)| {
                    prover.logic.and([active, prover.logic.eq(call.index, index)])
                });
                prover.logic.not(prover.logic.or(here))
            }
            StatusQuery::Pending(method) => {
                prover.is_pending(state, thread, &Call { machine, index, method, args: rest })
            }
            StatusQuery::Done(method) | StatusQuery::CouldReturn(method) => {
                let result = rest.pop().expect("the result is the last argument");
                let call = Call { machine, index, method, args: rest };
                match query {
                    StatusQuery::Done(_) => prover.is_done(state, thread, &call, &result),
                    _ => prover.could_return(state, thread, &call, &result),
                }
            }
        }
    }

    /// The terms of `args[1]` as an index or key of `args[0]`.
    pub fn key(&mut self, args: &[Expr]) -> Vec<Term> {
        let key = self.value(&args[1]);
        match args[0].ty.head {
            Head::Set | Head::Map => self.prover.logic.key(&key, &args[0].ty.args[0]),
            _ => vec![key.term()],
        }
    }

    pub fn has(&self, collection: &Value, key: &[Term]) -> Term {
        match collection {
            Value::Seq { len, .. } => self.prover.logic.below(key[0], *len),
            Value::Map { has, .. } => has.at(&self.prover.logic, key).term(),
            other => unreachable!("typed as a collection: {other:?}"),
        }
    }

    fn collection(&mut self, expr: &Expr) -> Value {
        let (logic, args) = (&self.prover.logic, &expr.args[..]);
        match &expr.op {
            Op::Empty if matches!(expr.ty.head, Head::Set | Head::Map) => {
                let params = logic.variables(&expr.ty.args[0]).0;
                let filler = logic.arbitrary(0, expr.ty.args.get(1).unwrap_or(&Ty::UNIT), &[]);
                let has = Table::new(params.clone(), Term::FALSE.into());
                let counts = logic
                    .has_counts(&expr.ty)
                    .then(|| Table::new(vec![logic.variable(Sort::Thread)], logic.int(0).into()));
                Value::Map { len: logic.int(0), has, at: Table::new(params, filler), counts }
            }
            Op::Empty => {
                let filler = logic.arbitrary(0, &expr.ty.args[0], &[]);
                Value::Seq {
                    len: logic.int(0),
                    at: Table::new(vec![logic.variable(Sort::Int)], filler),
                }
            }
            Op::Tabulate(local) => {
                let (len, index) = (self.term(&args[0]), logic.variable(Sort::Int));
                self.bind(*local, index.into());
                let len = logic.ite(logic.le(logic.int(0), len), len, logic.int(0));
                Value::Seq { len, at: Table::new(vec![index], self.value(&args[1])) }
            }
            op => {
                let collection = self.value(&args[0]);
                let key = self.key(args);
                match op {
                    Op::Index => collection.table().at(logic, &key),
                    Op::Lookup => {
                        let (entry, outside) = (
                            collection.table().at(logic, &key),
                            logic.arbitrary(0, &expr.ty, &key),
                        );
                        Value::select(logic, self.has(&collection, &key), &entry, &outside)
                    }
                    Op::Insert => {
                        let entry = self.value(&args[2]);
                        self.insert(&collection, &key, &entry)
                    }
                    _ => self.remove(&collection, &key),
                }
            }
        }
    }

    fn share(&self, map: &Value, thread: Term, is_own: bool) -> Value {
        let logic = &self.prover.logic;
        let Value::Map { len, has, at, counts: Some(counts) } = map else {
            unreachable!("typed as a map to threads: {map:?}")
        };
        let (own, is_wanted) = (counts.at(logic, &[thread]).term(), |key: &[Term]| {
            logic.eq(logic.eq(at.at(logic, key).term(), thread), logic.bool(is_own))
        });
        Value::Map {
            len: if is_own { own } else { logic.sub(*len, own) },
            has: has.map(logic, |key, present| logic.and([present.term(), is_wanted(key)]).into()),
            at: at.map(logic, |_, _| Value::tuple(Vec::new())),
            counts: None,
        }
    }

    /// The map's counts once the key has gone to this owner, or has gone.
    pub fn recount(&self, map: &Value, key: &[Term], owner: Option<&Value>) -> Option<Table> {
        let (logic, Value::Map { at, counts: Some(counts), .. }) = (&self.prover.logic, map) else {
            return None;
        };
        let one_if = |condition| logic.ite(condition, logic.int(1), logic.int(0));
        Some(counts.map(logic, |thread, count| {
            let loses =
                logic.and([self.has(map, key), logic.eq(at.at(logic, key).term(), thread[0])]);
            let gains = owner.map_or(Term::FALSE, |owner| logic.eq(owner.term(), thread[0]));
            logic.add(logic.sub(count.term(), one_if(loses)), one_if(gains)).into()
        }))
    }

    /// An index outside `0..=len` changes nothing.
    fn insert(&self, collection: &Value, key: &[Term], entry: &Value) -> Value {
        let logic = &self.prover.logic;
        let one = logic.int(1);
        match collection {
            Value::Seq { len, at } if key[0] == *len => {
                Value::Seq { len: logic.add(*len, one), at: at.updated(logic, key, entry) }
            }
            Value::Seq { len, at } => {
                let shifted = at.map(logic, |index, old| {
                    let later = Value::select(
                        logic,
                        logic.eq(index[0], key[0]),
                        entry,
                        &at.at(logic, &[logic.sub(index[0], one)]),
                    );
                    Value::select(logic, logic.lt(index[0], key[0]), &old, &later)
                });
                let longer = Value::Seq { len: logic.add(*len, one), at: shifted };
                Value::select(logic, logic.below(key[0], logic.add(*len, one)), &longer, collection)
            }
            Value::Map { len, has, at, .. } => Value::Map {
                counts: self.recount(collection, key, Some(entry)),
                len: logic.ite(self.has(collection, key), *len, logic.add(*len, one)),
                has: has.updated(logic, key, &Term::TRUE.into()),
                at: at.updated(logic, key, entry),
            },
            other => unreachable!("typed as a collection: {other:?}"),
        }
    }

    fn remove(&self, collection: &Value, key: &[Term]) -> Value {
        let logic = &self.prover.logic;
        let (one, present) = (logic.int(1), self.has(collection, key));
        let shorter = |len: &Term| logic.ite(present, logic.sub(*len, one), *len);
        match collection {
            Value::Seq { len, at } if key[0] == logic.sub(*len, one) => {
                Value::Seq { len: shorter(len), at: at.clone() }
            }
            // An empty sequence has no entry to keep, so the first one goes without a condition.
            Value::Seq { len, at } if key[0] == logic.int(0) => Value::Seq {
                len: shorter(len),
                at: at.map(logic, |index, _| at.at(logic, &[logic.add(index[0], one)])),
            },
            Value::Seq { len, at } => {
                let shifted = at.map(logic, |index, old| {
                    let moves = logic.and([present, logic.le(key[0], index[0])]);
                    Value::select(logic, moves, &at.at(logic, &[logic.add(index[0], one)]), &old)
                });
                Value::Seq { len: shorter(len), at: shifted }
            }
            Value::Map { len, has, at, .. } => Value::Map {
                counts: self.recount(collection, key, None),
                len: shorter(len),
                has: has.updated(logic, key, &Term::FALSE.into()),
                at: at.clone(),
            },
            other => unreachable!("typed as a collection: {other:?}"),
        }
    }
}
