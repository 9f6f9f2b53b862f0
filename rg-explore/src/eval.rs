//! Evaluates expressions. What cannot be known is [`Value::Unknown`], and logic is three-valued.

use std::cmp::Ordering;
use std::rc::Rc;

use num_bigint::BigInt;
use rg_core::ir::{Expr, Function, Head, LocalId, MachineId, Op, Quantifier, StatusQuery, Ty};

use crate::domain;
use crate::state::{Call, Memory, Setting, Thread};
use crate::value::Value;

/// No collection that is built at once is longer.
const LONGEST: usize = 1 << 12;

/// One activation of a function.
pub struct Frame<'p> {
    pub setting: Setting<'p>,
    pub function: &'p Function,
    pub locals: Vec<Value>,
    pub me: usize,
    /// The value of `me`. In ghost code each call is a new thread, or else that of its handle.
    pub name: usize,
    pub instance: usize,
    /// In an element: the one thread that has been in a call, if that is known.
    pub alone: Option<usize>,
}

/// What an expression can read besides its locals.
#[derive(Clone, Copy)]
pub struct World<'w> {
    pub memory: &'w Memory,
    /// `None` when ghost code is not being run, and so statuses and publication are unknown.
    pub threads: Option<&'w [Thread]>,
}

impl<'p> Frame<'p> {
    pub fn new(setting: Setting<'p>, function: &'p Function, args: &[Value]) -> Frame<'p> {
        let mut locals = vec![Value::Unknown; function.locals.len()];
        function.params.iter().zip(args).for_each(|(param, arg)| locals[param.0] = arg.clone());
        Frame { setting, function, locals, me: 0, name: 0, instance: 0, alone: None }
    }

    pub fn values(&mut self, exprs: &[Expr], world: World<'_>) -> Vec<Value> {
        exprs.iter().map(|expr| self.value(expr, world)).collect()
    }

    pub fn truth(&mut self, expr: &Expr, world: World<'_>) -> Option<bool> {
        self.value(expr, world).truth()
    }

    pub fn value(&mut self, expr: &Expr, world: World<'_>) -> Value {
        self.try_value(expr, world).unwrap_or_default()
    }

    fn try_value(&mut self, expr: &Expr, world: World<'_>) -> Option<Value> {
        let args = &expr.args[..];
        Some(match &expr.op {
            Op::Bool(truth) => Value::Bool(*truth),
            Op::Int(number) => {
                i128::try_from(number).map_or_else(|_| number.clone().into(), Value::Int)
            }
            Op::Local(local) => self.locals[local.0].clone(),
            Op::ConstParam(index) => Value::Int(self.setting.consts[*index]),
            Op::Arbitrary(_) => {
                Value::Seq(Rc::new(vec![Value::Unknown; self.array_len(&expr.ty)?]))
            }
            Op::Let(local) => {
                self.locals[local.0] = self.value(&args[0], world);
                self.value(&args[1], world)
            }
            Op::Predicate | Op::Contents => self.value(&args[0], world),
            Op::Me => world.threads.map(|_| Value::Thread(self.name))?,
            Op::Trigger => Value::Bool(true),
            Op::PowerOfTwo => Value::Bool(
                u128::try_from(self.value(&args[0], world).big()?).is_ok_and(u128::is_power_of_two),
            ),
            Op::Instance => Value::Int(self.instance as i128),
            Op::Object | Op::Lender => Value::Unknown,
            Op::ObjectField(field) => world.memory.object.get(*field)?.clone(),
            Op::NodeField(field) => {
                world.memory.heap[self.node(&args[0], world)?].fields[*field].clone()
            }
            Op::Private => Value::Bool(
                world.memory.heap
                    [self.node(&args[0], world).filter(|_| world.threads.is_some())?]
                .private_to
                    == Some(self.me),
            ),
            Op::Model(machine, field) => {
                world.memory.models.get(&(*machine, self.value(&args[0], world).index()?))?[*field]
                    .clone()
            }
            Op::Status(machine, query) => self.status(*machine, *query, args, world).into(),
            Op::Make(variant) => {
                Value::Data(*variant, args.iter().map(|arg| self.value(arg, world)).collect())
            }
            Op::Is(variant) | Op::Project { variant, .. } => {
                match (self.value(&args[0], world), &expr.op) {
                    (Value::Data(actual, _), Op::Is(_)) => Value::Bool(actual == *variant),
                    (Value::Data(actual, fields), Op::Project { field, .. })
                        if actual == *variant =>
                    {
                        fields.get(*field)?.clone()
                    }
                    _ => return None,
                }
            }
            Op::Not => Value::Bool(!self.truth(&args[0], world)?),
            Op::And | Op::Or => {
                let decisive = expr.op == Op::Or;
                match self.truth(&args[0], world) {
                    Some(left) if left == decisive => Value::Bool(left),
                    left => self
                        .truth(&args[1], world)
                        .filter(|right| left.is_some() || *right == decisive)
                        .into(),
                }
            }
            Op::If => {
                let condition = self.truth(&args[0], world)?;
                self.value(&args[if condition { 1 } else { 2 }], world)
            }
            Op::Quantify(quantifier, locals) => {
                self.quantify(*quantifier, locals, &args[0], world).into()
            }
            Op::Width => Value::Int(expr.width().bits.into()),
            Op::Wrap => self.value(&args[0], world).wrap(expr.width()),
            Op::Fits => {
                let number = self.value(&args[0], world);
                number.wrap(expr.width()).equals(&number).into()
            }
            Op::Empty if matches!(expr.ty.head, Head::Set | Head::Map) => Value::Map(Rc::default()),
            Op::Empty => Value::Seq(Rc::default()),
            Op::Tabulate(local) => {
                let len = self.value(&args[0], world).big()?.max(BigInt::ZERO);
                let entries =
                    (0..usize::try_from(len).ok().filter(|len| *len <= LONGEST)?).map(|index| {
                        self.locals[local.0] = Value::Int(index as i128);
                        self.value(&args[1], world)
                    });
                Value::Seq(Rc::new(entries.collect()))
            }
            Op::Share { is_own } => {
                let (Value::Map(owners), thread @ Value::Thread(_)) =
                    (self.value(&args[0], world), self.value(&args[1], world))
                else {
                    return None;
                };
                let keys = owners.iter().filter(|(_, owner)| (**owner == thread) == *is_own);
                Value::Map(Rc::new(keys.map(|(key, _)| (key.clone(), Value::tuple([]))).collect()))
            }
            Op::Len => match self.value(&args[0], world) {
                Value::Seq(entries) => Value::Int(entries.len() as i128),
                Value::Map(entries) => Value::Int(entries.len() as i128),
                _ => return None,
            },
            op => {
                let (a, b) = (self.value(&args[0], world), self.value(&args[1], world));
                match op {
                    Op::Index | Op::Lookup | Op::Has | Op::Insert | Op::Remove => {
                        let entry = args.get(2).map(|entry| self.value(entry, world));
                        collection(op, a, b.is_known().then_some(b)?, entry)?
                    }
                    _ => binary(expr, &a, &b),
                }
            }
        })
    }

    pub fn array_len(&self, ty: &Ty) -> Option<usize> {
        let len = match ty.args.get(1).filter(|_| ty.head == Head::Array)?.head {
            Head::Const(len) => len,
            Head::ConstParam(index) => self.setting.consts[index],
            _ => return None,
        };
        usize::try_from(len).ok().filter(|len| *len <= LONGEST)
    }

    pub fn node(&mut self, pointer: &Expr, world: World<'_>) -> Option<usize> {
        if let Value::Node(node) = self.value(pointer, world) { Some(node) } else { None }
    }

    /// One witness decides a quantifier. Having none decides it only if every value was tried.
    pub fn quantify(
        &mut self,
        quantifier: Quantifier,
        locals: &[LocalId],
        body: &Expr,
        world: World<'_>,
    ) -> Option<bool> {
        let Some((local, rest)) = locals.split_first() else { return self.truth(body, world) };
        let decisive = quantifier == Quantifier::Exists;
        let ty = &self.function.locals[local.0].ty;
        let (values, mut is_complete) =
            domain::present(self.setting.program, ty, world, &self.locals);
        // A variable that the body confines to a collection has no other values that matter.
        is_complete |=
            is_confined(body, *local, decisive) || *ty == Ty::TID && self.alone.is_some();
        for value in values {
            self.locals[local.0] = value;
            match self.quantify(quantifier, rest, body, world) {
                Some(truth) if truth == decisive => return Some(decisive),
                truth => is_complete &= truth.is_some(),
            }
        }
        is_complete.then_some(!decisive)
    }

    fn status(
        &mut self,
        machine: MachineId,
        query: StatusQuery,
        args: &[Expr],
        world: World<'_>,
    ) -> Option<bool> {
        let values = self.values(args, world);
        let (Value::Thread(thread), index) = (&values[0], values[1].index()?) else { return None };
        if let (Some(only), StatusQuery::Idle) = (self.alone, query) {
            return Some(*thread != only);
        }
        let mut all = world.threads?.iter().filter_map(|thread| thread.running.as_ref());
        let running = all.find(|running| running.name == *thread);
        let (call, result): (Option<&Call>, Option<&Value>) = match running {
            Some(running) if Some(machine) == self.setting.program.spec => {
                (running.call.as_ref(), running.traced.as_ref())
            }
            Some(running) => (
                running
                    .waiting
                    .as_ref()
                    .filter(|waiting| (waiting.0, waiting.1) == (machine, index))
                    .map(|waiting| &waiting.2),
                None,
            ),
            None => (None, None),
        };
        let is_in = |method: usize| match call.filter(|call| call.method == method) {
            Some(call) => Value::Data(0, call.args.clone())
                .equals(&Value::tuple(&values[2..2 + call.args.len()])),
            None => Some(false),
        };
        match (query, result) {
            (StatusQuery::Idle, _) => Some(call.is_none()),
            (StatusQuery::Pending(_), Some(_)) | (StatusQuery::Done(_), None) => Some(false),
            (StatusQuery::Pending(method), None) => is_in(method),
            (StatusQuery::Done(method), Some(result)) => {
                if is_in(method)? {
                    result.equals(values.last()?)
                } else {
                    Some(false)
                }
            }
            (StatusQuery::CouldReturn(method), _) => is_in(method).filter(|is_in| !is_in),
        }
    }
}

/// Whether the body can have the decisive value only where the variable is a key or an index of something.
fn is_confined(body: &Expr, variable: LocalId, decisive: bool) -> bool {
    let confined = |index: usize, decisive| is_confined(&body.args[index], variable, decisive);
    match (&body.op, decisive) {
        (Op::Has, true) => body.args[1].op == Op::Local(variable),
        (Op::Not, _) => confined(0, !decisive),
        (Op::Let(_), _) => confined(1, decisive),
        (Op::Predicate, _) => confined(0, decisive),
        (Op::And, true) | (Op::Or, false) => confined(0, decisive) || confined(1, decisive),
        (Op::If, _) => body.args[2].op == Op::Bool(!decisive) && confined(0, true),
        _ => false,
    }
}

fn binary(expr: &Expr, a: &Value, b: &Value) -> Value {
    let bits = |small, large| a.wrap(expr.width()).arithmetic(&b.wrap(expr.width()), small, large);
    let power =
        || b.big().and_then(|amount| u32::try_from(amount.clamp(0.into(), 127.into())).ok());
    match expr.op {
        Op::Eq => a.equals(b).into(),
        Op::Less => a.compare(b).map(Ordering::is_lt).into(),
        Op::Add => a.arithmetic(b, i128::checked_add, |a, b| Some(a + b)),
        Op::Sub => a.arithmetic(b, i128::checked_sub, |a, b| Some(a - b)),
        Op::Mul => a.arithmetic(b, i128::checked_mul, |a, b| Some(a * b)),
        Op::Div => a.arithmetic(b, i128::checked_div, |a, b| a.checked_div(&b)),
        Op::Rem => a.arithmetic(b, i128::checked_rem, |a, b| (b != BigInt::ZERO).then(|| a % b)),
        Op::BitAnd => bits(|a, b| Some(a & b), |a, b| Some(a & b)),
        Op::BitOr => bits(|a, b| Some(a | b), |a, b| Some(a | b)),
        Op::BitXor => bits(|a, b| Some(a ^ b), |a, b| Some(a ^ b)),
        Op::ShiftLeft => {
            a.big().zip(power()).map_or(Value::Unknown, |(a, power)| (a << power).into())
        }
        Op::ShiftRight => {
            a.big().zip(power()).map_or(Value::Unknown, |(a, power)| (a >> power).into())
        }
        _ => Value::Unknown,
    }
}

fn collection(op: &Op, mut collection: Value, key: Value, entry: Option<Value>) -> Option<Value> {
    match (&mut collection, op) {
        (Value::Seq(entries), Op::Has) => {
            return Some(Value::Bool(key.index().is_some_and(|index| index < entries.len())));
        }
        (Value::Map(entries), Op::Has) => return Some(Value::Bool(entries.contains_key(&key))),
        (Value::Seq(entries), Op::Index | Op::Lookup) => return entries.get(key.index()?).cloned(),
        (Value::Map(entries), Op::Index | Op::Lookup) => return entries.get(&key).cloned(),
        (Value::Seq(entries), _) => match (key.index(), entry) {
            (Some(index), Some(entry)) if index <= entries.len() => {
                Rc::make_mut(entries).insert(index, entry)
            }
            (Some(index), None) if index < entries.len() => {
                drop(Rc::make_mut(entries).remove(index))
            }
            _ => {}
        },
        (Value::Map(entries), Op::Insert) => drop(Rc::make_mut(entries).insert(key, entry?)),
        (Value::Map(entries), _) => drop(Rc::make_mut(entries).remove(&key)),
        _ => return None,
    }
    Some(collection)
}
