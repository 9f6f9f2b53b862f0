//! A hash that is the same for states that differ only in the names of threads, nodes and payloads,
//! or in nodes that nothing reaches.

use std::hash::{BuildHasher, Hash, Hasher};

use rg_core::ir::Borrow;
use rustc_hash::{FxBuildHasher, FxHasher};
use xxhash_rust::xxh3::xxh3_128;

use crate::state::{Call, Handle, State, Thread};
use crate::value::Value;

/// Writes a state out with each name replaced by the order in which it is first met.
#[derive(Default)]
pub struct Fingerprinter {
    bytes: Vec<u8>,
    threads: Vec<usize>,
    /// What ghost code and specs call threads.
    names: Vec<usize>,
    handles: Vec<u32>,
    nodes: Vec<usize>,
    payloads: Vec<u32>,
    /// How many locals the functions that are running have.
    locals: usize,
}

fn rank<T: PartialEq>(met: &mut Vec<T>, name: T) -> usize {
    met.iter().position(|known| *known == name).unwrap_or_else(|| {
        met.push(name);
        met.len() - 1
    })
}

/// A hash that ignores names, by which threads are put in order.
fn shape(thread: &Thread) -> u64 {
    fn add(value: &Value, hasher: &mut FxHasher) {
        match value {
            Value::Unknown | Value::Thread(_) | Value::Node(_) | Value::Payload(_) => {}
            Value::Data(variant, fields) => {
                variant.hash(hasher);
                fields.iter().for_each(|field| add(field, hasher));
            }
            other => other.hash(hasher),
        }
    }
    let mut hasher = FxBuildHasher.build_hasher();
    thread.calls_left.hash(&mut hasher);
    if let Some(running) = &thread.running {
        (running.method, running.pc).hash(&mut hasher);
        running.locals.iter().for_each(|local| add(local, &mut hasher));
    }
    hasher.finish()
}

impl Fingerprinter {
    /// With `all_published`, a published node counts even if nothing reaches it, as it does for ghost code.
    pub fn of(&mut self, state: &State, all_published: bool) -> u128 {
        self.bytes.clear();
        self.nodes.clear();
        self.payloads.clear();
        self.threads = (0..state.threads.len()).collect();
        self.threads.sort_by_cached_key(|thread| shape(&state.threads[*thread]));

        let name = |thread: &usize| {
            state.threads[*thread].running.as_ref().map_or(*thread, |running| running.name)
        };
        self.names = self.threads.iter().map(name).collect();
        self.handles.clear();
        self.locals = 0;
        self.values(&state.memory.object);
        state.memory.models.values().for_each(|model| self.values(model));
        for position in 0..state.threads.len() {
            self.thread(&state.threads[self.threads[position]]);
        }
        for handle in &state.handles {
            self.number(handle.kind.0);
            self.loans(handle);
            self.value(&handle.value);
            self.number(handle.borrowers.iter().map(|thread| 1 << self.thread_name(*thread)).sum());
        }
        state.abandoned.iter().for_each(|call| self.call(call));
        for (node, _) in state
            .memory
            .heap
            .iter()
            .enumerate()
            .filter(|(_, node)| all_published && node.private_to.is_none())
        {
            rank(&mut self.nodes, node);
        }
        let mut next = 0;
        while let Some(node) = self.nodes.get(next).map(|node| &state.memory.heap[*node]) {
            self.number(usize::from(node.private_to.is_some()));
            self.values(&node.fields);
            next += 1;
        }

        // The explanations are a set, so their hashes are summed.
        let (base, mut sum) = (self.bytes.len(), 0u128);
        for explanation in state.monitor.0.iter() {
            self.values(&explanation.model);
            let mut results: Vec<(usize, &Value)> = explanation
                .results
                .iter()
                .map(|(caller, result)| (self.thread_name(*caller), result))
                .collect();
            results.sort_by_key(|(caller, _)| *caller);
            for (caller, result) in results {
                self.number(caller);
                self.value(result);
            }
            sum = sum.wrapping_add(xxh3_128(&self.bytes[base..]));
            self.bytes.truncate(base);
        }
        self.bytes.extend(sum.to_le_bytes());
        xxh3_128(&self.bytes)
    }

    /// The length of the last state when written out, which stands for the memory that it takes.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// The same without the room that locals take even while they are empty.
    pub fn size_of_data(&self) -> usize {
        self.size() - self.locals
    }

    fn thread_name(&self, thread: usize) -> usize {
        self.threads.iter().position(|known| *known == thread).unwrap_or(thread)
    }

    fn thread(&mut self, thread: &Thread) {
        self.number(thread.calls_left);
        self.value(thread.result.as_ref().unwrap_or(&Value::Unknown));
        self.number(thread.running.as_ref().map_or(0, |running| running.method + 1));
        let Some(running) = &thread.running else { return };
        self.number(running.pc);
        self.values(&running.locals);
        self.locals += running.locals.len();
        running.receiver.iter().for_each(|handle| self.loans(handle));
        self.number(running.stack.len() * 2 + usize::from(running.is_alone));
        for (method, pc, locals) in &running.stack {
            [method, pc].into_iter().for_each(|number| self.number(*number));
            self.values(locals);
        }
        running.call.iter().for_each(|call| self.call(call));
        self.value(running.traced.as_ref().unwrap_or(&Value::Unknown));
        self.number(running.asserted.len());
    }

    fn loans(&mut self, handle: &Handle) {
        self.number(handle.loans.len());
        let lenders =
            handle.loans.iter().map(|loan| (loan.lender, loan.borrow == Borrow::Exclusive));
        for (name, is_exclusive) in lenders.chain([(handle.name, false)]) {
            let rank = rank(&mut self.handles, name);
            self.number(rank * 2 + usize::from(is_exclusive));
        }
    }

    fn call(&mut self, call: &Call) {
        self.number(call.method);
        self.values(&call.args);
    }

    fn number(&mut self, number: usize) {
        match u8::try_from(number) {
            Ok(small) if small < u8::MAX => self.bytes.push(small),
            _ => self.bytes.extend([u8::MAX].into_iter().chain(number.to_le_bytes())),
        }
    }

    fn values(&mut self, values: &[Value]) {
        self.number(values.len());
        values.iter().for_each(|value| self.value(value));
    }

    fn value(&mut self, value: &Value) {
        let (tag, number) = match value {
            Value::Unknown => return self.bytes.push(0),
            Value::Bool(truth) => (1, usize::from(*truth)),
            Value::Int(number) if usize::try_from(*number).is_ok() => (2, *number as usize),
            Value::Thread(thread) => (3, rank(&mut self.names, *thread)),
            Value::Payload(payload) => (4, rank(&mut self.payloads, *payload)),
            Value::Node(node) => (5, rank(&mut self.nodes, *node)),
            Value::Data(variant, _) => (6, *variant),
            Value::Seq(_) => (7, 0),
            Value::Map(entries) => (8, entries.len()),
            Value::Int(_) | Value::Big(_) | Value::Text(_) => {
                return self.bytes.extend(format!("\t{value:?}\n").bytes());
            }
        };
        self.bytes.push(tag);
        self.number(number);
        match value {
            Value::Data(_, fields) => self.values(fields),
            Value::Seq(entries) => self.values(entries),
            Value::Map(_) => value.parts().for_each(|part| self.value(part)),
            _ => {}
        }
    }
}
