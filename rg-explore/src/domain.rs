//! The values that clients pass, and those that quantifiers and free parameters range over.

use std::collections::BTreeSet;

use num_bigint::BigInt;
use rg_core::ir::{self, Head, IntTy, Op, Program, Ty};

use crate::eval::World;
use crate::value::Value;

/// The most values of one type, and the most argument lists of one method.
const MOST: usize = 96;

/// Stands for a new payload, until the call is made.
pub const NEW_PAYLOAD: Value = Value::Payload(0);

/// Every list with one value from each of the options, the first `MOST` of them by total rank.
pub fn combinations(options: &[Vec<Value>]) -> Vec<Vec<Value>> {
    let ranked =
        options.iter().fold(vec![(0, Vec::new())], |lists: Vec<(usize, Vec<Value>)>, options| {
            let longer = lists.iter().flat_map(|(rank, list)| {
                options.iter().enumerate().map(move |(index, value)| {
                    (rank + index, [list, std::slice::from_ref(value)].concat())
                })
            });
            let mut longer: Vec<(usize, Vec<Value>)> = longer.collect();
            longer.sort_by_key(|(rank, _)| *rank);
            longer.truncate(MOST);
            longer
        });
    ranked.into_iter().map(|(_, list)| list).collect()
}

fn of_type(program: &Program, ty: &Ty, scalars: &dyn Fn(&Ty) -> Vec<Value>) -> Vec<Value> {
    match ty.head {
        Head::Bool => vec![Value::Bool(false), Value::Bool(true)],
        Head::Tuple | Head::Adt(_) => {
            let variants =
                program.variants(ty).into_iter().enumerate().flat_map(|(variant, fields)| {
                    let options: Vec<Vec<Value>> =
                        fields.iter().map(|field| of_type(program, field, scalars)).collect();
                    combinations(&options)
                        .into_iter()
                        .map(move |fields| Value::Data(variant, fields.into()))
                });
            variants.collect()
        }
        Head::Array | Head::Slice => {
            let lengths = match ty.args.get(1).map(|len| len.head) {
                Some(Head::Const(len)) => vec![len.clamp(0, MOST as i128) as usize],
                Some(_) => vec![crate::search::CONST_PARAM as usize],
                None => vec![1, 2, 0],
            };
            let entries = of_type(program, &ty.args[0], scalars);
            lengths
                .into_iter()
                .flat_map(|len| combinations(&vec![entries.clone(); len]))
                .map(|entries| Value::Seq(entries.into()))
                .collect()
        }
        Head::Ordering | Head::Backoff | Head::Link => vec![Value::tuple([])],
        _ => scalars(ty),
    }
}

/// How clients choose arguments.
pub struct Arguments {
    /// The integer constants of the real code, those that it compares with first.
    constants: Vec<BigInt>,
    /// The type parameters that real code compares.
    keys: BTreeSet<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variety {
    Few,
    /// Also the extremes of each type, and the neighbours of the program's constants.
    Many,
}

impl Arguments {
    pub fn new(program: &Program) -> Arguments {
        let (mut compared, mut others, mut keys) = (Vec::new(), Vec::new(), BTreeSet::new());
        for function in program.real_functions() {
            ir::walk(&function.body, &mut |stmt| {
                let is_written = !matches!(
                    stmt.kind,
                    ir::StmtKind::Check { panic: ir::Panic::Overflow | ir::Panic::Shift, .. }
                        | ir::StmtKind::Outline(_)
                        | ir::StmtKind::Demand(..)
                        | ir::StmtKind::Given(_)
                        | ir::StmtKind::Throughout(_)
                        | ir::StmtKind::Loop { .. }
                );
                for expr in stmt.exprs().into_iter().filter(|_| is_written) {
                    expr.walk(&mut |expr| match &expr.op {
                        Op::Int(number) => others.push(number.clone()),
                        Op::Eq | Op::Less => {
                            keys.extend((0..program.opaque.len()).filter(|index| {
                                program
                                    .holds(&expr.args[0].ty, &|ty| ty.head == Head::Opaque(*index))
                            }));
                            expr.args.iter().for_each(|arg| {
                                arg.walk(&mut |arg| {
                                    if let Op::Int(number) = &arg.op {
                                        compared.push(number.clone())
                                    }
                                })
                            });
                        }
                        _ => {}
                    });
                }
            });
        }
        compared.append(&mut others);
        Arguments { constants: compared, keys }
    }

    pub fn values(&self, program: &Program, ty: &Ty, variety: Variety) -> Vec<Value> {
        of_type(program, ty, &|ty| match ty.head {
            Head::Int(int) => self.integers(int, variety),
            // Code that cannot compare payloads treats all alike, so distinct ones show the most.
            Head::Opaque(index) if !self.keys.contains(&index) => vec![NEW_PAYLOAD],
            _ => (1..=if variety == Variety::Many { 3 } else { 2 }).map(Value::Int).collect(),
        })
    }

    fn integers(&self, int: IntTy, variety: Variety) -> Vec<Value> {
        let mut numbers: Vec<BigInt> = [1, 0, 2].map(BigInt::from).to_vec();
        let special = self
            .constants
            .iter()
            .filter(|number| !numbers.contains(number) && int.wrap(number) == **number)
            .cloned();
        match variety {
            Variety::Few => numbers.extend(special.take(1).collect::<Vec<_>>()),
            Variety::Many => {
                let near: Vec<BigInt> = special
                    .take(8)
                    .flat_map(|number| [number.clone(), &number + 1, number - 1])
                    .collect();
                numbers.extend(
                    [int.max(), int.min(), (-1).into(), 3.into()]
                        .into_iter()
                        .chain(near)
                        .chain([int.bits.into()]),
                );
            }
        }
        let mut seen = BTreeSet::new();
        numbers
            .into_iter()
            .filter(|number| int.wrap(number) == *number && seen.insert(number.clone()))
            .map(Value::from)
            .collect()
    }
}

/// The values of the type that are built from what the state and `nearby` hold, and whether those are all.
pub fn present(
    program: &Program,
    ty: &Ty,
    world: World<'_>,
    nearby: &[Value],
) -> (Vec<Value>, bool) {
    let memory = world.memory;
    let mut work: Vec<&Value> = memory
        .object
        .iter()
        .chain(memory.heap.iter().flat_map(|node| &node.fields))
        .chain(memory.models.values().flat_map(|model| model.iter()))
        .chain(nearby)
        .collect();
    let (mut found, mut longest) = (BTreeSet::new(), 2);
    while let Some(value) = work.pop() {
        match value {
            Value::Unknown | Value::Bool(_) | Value::Node(_) => {}
            Value::Data(..) | Value::Seq(_) | Value::Map(_) => {
                longest = longest.max(value.parts().count());
                work.extend(value.parts());
                // In a history, a payload can be any JSON.
                if matches!(ty.head, Head::Opaque(_))
                    && matches!(value, Value::Data(..))
                    && memory.heap.is_empty()
                    && memory.object.is_empty()
                {
                    found.insert(value.clone());
                }
            }
            other => drop(found.insert(other.clone())),
        }
    }
    let values = of_type(program, ty, &|ty| match ty.head {
        Head::Ref => {
            let published =
                memory.heap.iter().enumerate().filter(|(_, node)| {
                    node.heap == program.heap_of(ty) && node.private_to.is_none()
                });
            published.map(|(index, _)| Value::Node(index)).collect()
        }
        Head::Tid => {
            // One of them has no part in the run.
            let running =
                world.threads.into_iter().flatten().filter_map(|thread| thread.running.as_ref());
            let threads =
                running.map(|running| running.name).chain([usize::MAX]).map(Value::Thread);
            threads
                .chain(found.iter().filter(|value| matches!(value, Value::Thread(_))).cloned())
                .collect::<BTreeSet<_>>()
                .into_iter()
                .collect()
        }
        Head::Int(_) | Head::Math => {
            let near = found
                .iter()
                .filter_map(Value::big)
                .flat_map(|number| [&number + 1, &number - 1, number]);
            let all: BTreeSet<BigInt> =
                near.chain((-1..=longest as i128 + 2).map(BigInt::from)).collect();
            all.into_iter()
                .filter(|number| ty.as_int().is_none_or(|int| int.wrap(number) == *number))
                .map(Value::from)
                .collect()
        }
        _ => found.iter().filter(|value| !matches!(value, Value::Thread(_))).cloned().collect(),
    });
    // Publication is tracked exactly only while ghost code runs.
    let is_infinite = |ty: &Ty| {
        matches!(ty.head, Head::Int(_) | Head::Math | Head::Opaque(_) | Head::Tid)
            || ty.head == Head::Ref && world.threads.is_none()
    };
    let is_complete = values.len() < MOST && !program.holds(ty, &is_infinite);
    (if ty.head == Head::Ref && world.threads.is_none() { Vec::new() } else { values }, is_complete)
}
