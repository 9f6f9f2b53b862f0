//! Concrete values, and mathematical arithmetic on them.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::rc::Rc;

use num_bigint::BigInt;
use rg_core::ir::{Head, IntTy, Program, Ty};

/// The derived order serves for sets of values. A program's `<` is [`Value::compare`].
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    /// Not known: erased ghost state, or what ghost code calls arbitrary.
    #[default]
    Unknown,
    Bool(bool),
    Int(i128),
    /// Only numbers that `Int` cannot hold.
    Big(Rc<BigInt>),
    Thread(usize),
    /// A payload that the code cannot look into, so only its identity matters.
    Payload(u32),
    /// JSON in a history that has no other form here.
    Text(Rc<str>),
    Node(usize),
    Data(usize, Rc<[Value]>),
    Seq(Rc<Vec<Value>>),
    Map(Rc<BTreeMap<Value, Value>>),
}

impl From<BigInt> for Value {
    fn from(number: BigInt) -> Value {
        i128::try_from(&number).map_or_else(|_| Value::Big(Rc::new(number)), Value::Int)
    }
}

impl From<Option<bool>> for Value {
    fn from(truth: Option<bool>) -> Value {
        truth.map_or(Value::Unknown, Value::Bool)
    }
}

impl Value {
    pub fn tuple(fields: impl Into<Rc<[Value]>>) -> Value {
        Value::Data(0, fields.into())
    }

    pub fn truth(&self) -> Option<bool> {
        if let Value::Bool(truth) = self { Some(*truth) } else { None }
    }

    pub fn big(&self) -> Option<BigInt> {
        match self {
            Value::Int(number) => Some((*number).into()),
            Value::Big(number) => Some((**number).clone()),
            _ => None,
        }
    }

    pub fn index(&self) -> Option<usize> {
        if let Value::Int(number) = self { usize::try_from(*number).ok() } else { None }
    }

    pub fn arithmetic(
        &self,
        other: &Value,
        small: fn(i128, i128) -> Option<i128>,
        large: fn(BigInt, BigInt) -> Option<BigInt>,
    ) -> Value {
        /// Ghost arithmetic has no bound of its own.
        const LARGEST_BITS: u64 = 4096;
        if let (Value::Int(a), Value::Int(b)) = (self, other)
            && let Some(result) = small(*a, *b)
        {
            return Value::Int(result);
        }
        let result = self.big().zip(other.big()).and_then(|(a, b)| large(a, b));
        result.filter(|result| result.bits() <= LARGEST_BITS).map_or(Value::Unknown, Value::from)
    }

    pub fn wrap(&self, ty: IntTy) -> Value {
        match self {
            Value::Int(number) if ty.bits < 128 => {
                let moved = number << (128 - ty.bits);
                Value::Int(if ty.signed {
                    moved >> (128 - ty.bits)
                } else {
                    (moved as u128 >> (128 - ty.bits)) as i128
                })
            }
            other => other.big().map_or(Value::Unknown, |number| ty.wrap(&number).into()),
        }
    }

    /// The values directly inside this one.
    pub fn parts(&self) -> Box<dyn Iterator<Item = &Value> + '_> {
        match self {
            Value::Data(_, fields) => Box::new(fields.iter()),
            Value::Seq(entries) => Box::new(entries.iter()),
            Value::Map(entries) => Box::new(entries.iter().flat_map(|(key, value)| [key, value])),
            _ => Box::new(std::iter::empty()),
        }
    }

    pub fn is_known(&self) -> bool {
        match self {
            Value::Unknown => false,
            Value::Data(_, fields) => fields.iter().all(Value::is_known),
            Value::Seq(_) | Value::Map(_) => self.parts().all(Value::is_known),
            _ => true,
        }
    }

    /// `None` if something unknown decides it.
    pub fn compare(&self, other: &Value) -> Option<Ordering> {
        match (self, other) {
            (Value::Unknown, _) | (_, Value::Unknown) => None,
            (Value::Big(_), _) | (_, Value::Big(_)) => Some(self.big().cmp(&other.big())),
            (Value::Data(a, these), Value::Data(b, those))
                if a == b && these.len() == those.len() =>
            {
                these
                    .iter()
                    .zip(those.iter())
                    .map(|(a, b)| a.compare(b))
                    .find(|order| *order != Some(Ordering::Equal))
                    .unwrap_or(Some(Ordering::Equal))
            }
            (Value::Seq(_) | Value::Map(_), _) if !self.is_known() || !other.is_known() => None,
            _ => Some(self.cmp(other)),
        }
    }

    pub fn equals(&self, other: &Value) -> Option<bool> {
        self.compare(other).map(Ordering::is_eq)
    }

    /// In Rust's notation, with short names for nodes, threads and payloads.
    pub fn show(&self, ty: &Ty, program: &Program) -> String {
        let list = |values: &[Value], ty: &dyn Fn(usize) -> Ty| {
            values
                .iter()
                .enumerate()
                .map(|(i, value)| value.show(&ty(i), program))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let argument = |index: usize| ty.args.get(index).unwrap_or(ty).clone();
        if program.is_handle(ty)
            && let Head::Adt(id) = ty.head
        {
            return format!("a {}", program.adts[id.0].name);
        }
        match self {
            _ if ty.head == Head::Atomic => self.show(&ty.args[0], program),
            _ if ty.head == Head::Exclusive => "a mutable reference".into(),
            Value::Unknown => "_".into(),
            Value::Bool(truth) => truth.to_string(),
            Value::Int(number) => number.to_string(),
            Value::Big(number) => number.to_string(),
            Value::Thread(thread) => format!("thread {}", thread + 1),
            Value::Payload(payload) => format!("v{payload}"),
            Value::Text(text) => text.to_string(),
            Value::Node(node) => format!("n{}", node + 1),
            Value::Data(variant, fields) => {
                let types = program.variants(ty).get(*variant).cloned().unwrap_or_default();
                let inside = list(fields, &|index| types.get(index).unwrap_or(ty).clone());
                match ty.head {
                    Head::Adt(id) if fields.is_empty() => {
                        program.adts[id.0].variants[*variant].name.clone()
                    }
                    Head::Adt(id) => {
                        format!("{}({inside})", program.adts[id.0].variants[*variant].name)
                    }
                    _ => format!("({inside})"),
                }
            }
            Value::Seq(entries) => format!("[{}]", list(entries, &|_| argument(0))),
            Value::Map(entries) => {
                let entry = |(key, value): (&Value, &Value)| match ty.head {
                    Head::Map => format!(
                        "{}: {}",
                        key.show(&argument(0), program),
                        value.show(&argument(1), program)
                    ),
                    _ => key.show(&argument(0), program),
                };
                format!("{{{}}}", entries.iter().map(entry).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

/// `name(a, b)`.
pub fn show_call(name: &str, args: &[Value], types: &[Ty], program: &Program) -> String {
    format!(
        "{name}({})",
        args.iter()
            .zip(types)
            .map(|(arg, ty)| arg.show(ty, program))
            .collect::<Vec<_>>()
            .join(", ")
    )
}
