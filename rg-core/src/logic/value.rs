//! Symbolic values: the shape is known, and the leaves are terms.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Term, Terms};

#[derive(Clone, Debug)]
pub enum Value {
    Scalar(Term),
    Data(Rc<Data>),
    Seq {
        len: Term,
        at: Table,
    },
    /// A set is a map to unit.
    Map {
        len: Term,
        has: Table,
        at: Table,
        /// If the values are threads, and a proof may ask: how many keys each has.
        counts: Option<Table>,
    },
    /// State that is indexed by a node, a thread or a part.
    Table(Table),
}

/// A tuple, struct or enum.
#[derive(Debug)]
pub struct Data {
    /// The variant is that of the first true term, or else the last.
    pub choice: Vec<Term>,
    /// `None` where the value cannot be that variant.
    pub variants: Vec<Option<Vec<Value>>>,
}

/// A function from terms to values, applied by substitution.
#[derive(Clone, Debug)]
pub struct Table(Rc<Lambda>);

#[derive(Debug)]
struct Lambda {
    params: Vec<Term>,
    body: Value,
    applied: RefCell<FxHashMap<Vec<Term>, Value>>,
}

impl From<Term> for Value {
    fn from(term: Term) -> Value {
        Value::Scalar(term)
    }
}

impl Table {
    pub fn new(params: Vec<Term>, body: Value) -> Table {
        Table(Rc::new(Lambda { params, body, applied: RefCell::default() }))
    }

    pub fn at(&self, terms: &Terms, args: &[Term]) -> Value {
        if let Some(known) = self.0.applied.borrow().get(args) {
            return known.clone();
        }
        let value = self.0.body.substitute(terms, &self.0.params, args, &mut FxHashMap::default());
        self.0.applied.borrow_mut().insert(args.to_vec(), value.clone());
        value
    }

    /// A table over the same sorts, whose entries `entry` computes from the arguments and the old entry.
    pub fn map(&self, terms: &Terms, entry: impl FnOnce(&[Term], Value) -> Value) -> Table {
        let params: Vec<Term> =
            self.0.params.iter().map(|p| terms.variable(terms.sort(*p))).collect();
        let body = entry(&params, self.at(terms, &params));
        Table::new(params, body)
    }

    pub fn updated(&self, terms: &Terms, key: &[Term], value: &Value) -> Table {
        self.map(terms, |args, old| {
            let hit = terms.and(args.iter().zip(key).map(|(arg, key)| terms.eq(*arg, *key)));
            Value::select(terms, hit, value, &old)
        })
    }

    fn select(terms: &Terms, condition: Term, then: &Table, otherwise: &Table) -> Table {
        if Rc::ptr_eq(&then.0, &otherwise.0) {
            return then.clone();
        }
        then.map(terms, |args, entry| {
            Value::select(terms, condition, &entry, &otherwise.at(terms, args))
        })
    }

    fn substitute(&self, terms: &Terms, variables: &[Term], values: &[Term]) -> Table {
        self.map(terms, |_, entry| {
            entry.substitute(terms, variables, values, &mut FxHashMap::default())
        })
    }
}

impl Data {
    pub fn is(&self, terms: &Terms, variant: usize) -> Term {
        if self.variants[variant].is_none() {
            return Term::FALSE;
        }
        let earlier = self.choice[..variant].iter().map(|choice| terms.not(*choice));
        terms.and(earlier.chain(self.choice.get(variant).copied()))
    }
}

impl Value {
    pub fn tuple(fields: Vec<Value>) -> Value {
        Value::variant(0, 1, fields)
    }

    /// Variant `index` of `count`.
    pub fn variant(index: usize, count: usize, fields: Vec<Value>) -> Value {
        let choice =
            (0..count - 1).map(|i| if i == index { Term::TRUE } else { Term::FALSE }).collect();
        let mut variants = vec![None; count];
        variants[index] = Some(fields);
        Value::Data(Rc::new(Data { choice, variants }))
    }

    pub fn term(&self) -> Term {
        match self {
            Value::Scalar(term) => *term,
            other => unreachable!("typed as a scalar: {other:?}"),
        }
    }

    pub fn data(&self) -> &Data {
        match self {
            Value::Data(data) => data,
            other => unreachable!("typed as a tuple, struct or enum: {other:?}"),
        }
    }

    pub fn table(&self) -> &Table {
        match self {
            Value::Table(at) | Value::Seq { at, .. } | Value::Map { at, .. } => at,
            other => unreachable!("typed as a collection: {other:?}"),
        }
    }

    /// The fields of a tuple or struct.
    pub fn fields(&self) -> &[Value] {
        self.data().variants[0].as_deref().unwrap_or(&[])
    }

    /// This tuple or struct with one field replaced.
    pub fn with_field(&self, index: usize, value: Value) -> Value {
        let mut fields = self.fields().to_vec();
        fields[index] = value;
        Value::tuple(fields)
    }

    pub fn select(terms: &Terms, condition: Term, then: &Value, otherwise: &Value) -> Value {
        let ite = |a: &Term, b: &Term| terms.ite(condition, *a, *b);
        let table = |a, b| Table::select(terms, condition, a, b);
        match (then, otherwise) {
            _ if condition == Term::TRUE => then.clone(),
            _ if condition == Term::FALSE => otherwise.clone(),
            (Value::Scalar(a), Value::Scalar(b)) => ite(a, b).into(),
            (Value::Data(a), Value::Data(b)) if Rc::ptr_eq(a, b) => then.clone(),
            (Value::Data(a), Value::Data(b)) => {
                let choice = a.choice.iter().zip(&b.choice).map(|(a, b)| ite(a, b)).collect();
                let variants = a.variants.iter().zip(&b.variants).map(|pair| match pair {
                    (Some(a), Some(b)) => Some(
                        a.iter()
                            .zip(b)
                            .map(|(a, b)| Value::select(terms, condition, a, b))
                            .collect(),
                    ),
                    (a, b) => a.clone().or_else(|| b.clone()),
                });
                Value::Data(Rc::new(Data { choice, variants: variants.collect() }))
            }
            (Value::Seq { len, at }, Value::Seq { len: other_len, at: other_at }) => {
                Value::Seq { len: ite(len, other_len), at: table(at, other_at) }
            }
            (
                Value::Map { len, has, at, counts },
                Value::Map { len: other_len, has: other_has, at: other_at, counts: other_counts },
            ) => Value::Map {
                len: ite(len, other_len),
                has: table(has, other_has),
                at: table(at, other_at),
                counts: counts.as_ref().zip(other_counts.as_ref()).map(|(a, b)| table(a, b)),
            },
            (Value::Table(a), Value::Table(b)) => Value::Table(table(a, b)),
            _ => unreachable!("both branches have one type: {then:?}, {otherwise:?}"),
        }
    }

    fn substitute(
        &self,
        terms: &Terms,
        from: &[Term],
        to: &[Term],
        memo: &mut FxHashMap<Term, Term>,
    ) -> Value {
        let table = |table: &Table| table.substitute(terms, from, to);
        match self {
            Value::Scalar(term) => terms.substitute(*term, from, to, memo).into(),
            Value::Data(data) => {
                let choice =
                    data.choice.iter().map(|c| terms.substitute(*c, from, to, memo)).collect();
                let variants = data.variants.iter().map(|fields| {
                    Some(
                        fields
                            .as_ref()?
                            .iter()
                            .map(|f| f.substitute(terms, from, to, memo))
                            .collect(),
                    )
                });
                Value::Data(Rc::new(Data { choice, variants: variants.collect() }))
            }
            Value::Seq { len, at } => {
                Value::Seq { len: terms.substitute(*len, from, to, memo), at: table(at) }
            }
            Value::Map { len, has, at, counts } => Value::Map {
                counts: counts.as_ref().map(table),
                len: terms.substitute(*len, from, to, memo),
                has: table(has),
                at: table(at),
            },
            Value::Table(at) => Value::Table(table(at)),
        }
    }

    /// Every term that the value is made of.
    pub fn collect_terms(&self, into: &mut Vec<Term>) {
        match self {
            Value::Scalar(term) => into.push(*term),
            Value::Data(data) => {
                into.extend(&data.choice);
                data.variants
                    .iter()
                    .flatten()
                    .flatten()
                    .for_each(|field| field.collect_terms(into));
            }
            Value::Seq { len, at } => {
                into.push(*len);
                at.0.body.collect_terms(into);
            }
            Value::Map { len, has, at, .. } => {
                into.push(*len);
                has.0.body.collect_terms(into);
                at.0.body.collect_terms(into);
            }
            Value::Table(at) => at.0.body.collect_terms(into),
        }
    }
}
