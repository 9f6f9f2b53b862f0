//! The state of a run.

use std::collections::BTreeMap;
use std::rc::Rc;

use rg_core::ir::{AdtId, Borrow, MachineId, Program};

use crate::monitor::Monitor;
use crate::value::Value;

/// A program, with a value for each of its const parameters.
#[derive(Clone, Copy)]
pub struct Setting<'p> {
    pub program: &'p Program,
    pub consts: &'p [i128],
}

/// The fields of a spec's state.
pub type Model = Rc<Vec<Value>>;

#[derive(Clone, Default)]
pub struct Memory {
    pub object: Rc<Vec<Value>>,
    pub heap: Rc<Vec<Rc<Node>>>,
    /// For each spec and index of a part.
    pub models: Rc<BTreeMap<(MachineId, usize), Model>>,
}

#[derive(Clone)]
pub struct Node {
    pub heap: usize,
    pub fields: Vec<Value>,
    /// The thread that made it, until shared state has pointed to it.
    pub private_to: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    /// An index into the spec's methods.
    pub method: usize,
    pub args: Rc<[Value]>,
}

#[derive(Clone, Default)]
pub struct Thread {
    pub calls_left: usize,
    pub running: Option<Running>,
    /// Of a spawned thread that has ended.
    pub result: Option<Value>,
}

#[derive(Clone)]
pub struct Running {
    /// An index into the program's methods and helpers.
    pub method: usize,
    /// The callers of that function, outermost first, each with its place and its locals.
    pub stack: Vec<(usize, usize, Rc<Vec<Value>>)>,
    /// What ghost code knows the thread as.
    pub name: usize,
    /// Whether no other call has overlapped it, where the spec cares.
    pub is_alone: bool,
    pub pc: usize,
    pub locals: Rc<Vec<Value>>,
    pub call: Option<Call>,
    /// The handle on which it was called.
    pub receiver: Option<Handle>,
    /// The call of a part in which it waits, with that part's index.
    pub waiting: Option<(MachineId, usize, Call)>,
    /// The result that ghost code has traced for it.
    pub traced: Option<Value>,
    /// The assertions that it has passed since its last step, with the locals there.
    pub asserted: Vec<(usize, Rc<Vec<Value>>)>,
}

#[derive(Clone, Default)]
pub struct State {
    pub memory: Memory,
    pub threads: Vec<Thread>,
    pub monitor: Monitor,
    /// The calls that panicked. They never return, so they stay pending.
    pub abandoned: Vec<Call>,
    /// How many payloads have been made.
    pub payloads: u32,
    pub handles: Vec<Handle>,
    /// How many handles have been named.
    pub handles_made: u32,
    /// How many threads ghost code has named, beyond the clients' own.
    pub names: usize,
}

#[derive(Clone)]
pub struct Handle {
    pub name: u32,
    /// The handles that it borrows from, directly or not.
    pub loans: Vec<Loan>,
    pub kind: AdtId,
    pub value: Value,
    /// The threads that are in a call on a shared reference to it.
    pub borrowers: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct Loan {
    pub lender: u32,
    pub borrow: Borrow,
}

impl Memory {
    pub fn node_mut(&mut self, node: usize) -> &mut Node {
        Rc::make_mut(&mut Rc::make_mut(&mut self.heap)[node])
    }

    /// Marks the nodes that the value reaches as shared.
    pub fn publish(&mut self, value: &Value) {
        let mut work = vec![value.clone()];
        while let Some(value) = work.pop() {
            match value {
                Value::Node(node) if self.heap[node].private_to.is_some() => {
                    self.node_mut(node).private_to = None;
                    work.extend_from_slice(&self.heap[node].fields);
                }
                Value::Data(..) | Value::Seq(_) | Value::Map(_) => {
                    work.extend(value.parts().cloned())
                }
                _ => {}
            }
        }
    }
}
