//! Keeps a few of the states that runs have at each statement, against which the prover's hypotheses are tried.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hash::BuildHasher;

use rg_core::ir::{LocalId, Program, Stmt};
use rg_core::prove::witness::{Concrete, ConcreteNode, Point, Witness, Witnesses};
use rustc_hash::FxBuildHasher;

use crate::code::Code;
use crate::eval::Frame;
use crate::run::Transition;
use crate::search::{self, Outcome, Plan, Watcher};
use crate::value::Value;

/// For one statement. Each costs a query.
const KEPT: usize = 24;

/// For each statement, the states with the least hashes. So a rare state is as likely to be kept as a common one.
#[derive(Default)]
pub struct Collector(RefCell<BTreeMap<Point, BTreeMap<u64, Witness>>>);

/// Searches the annotations, and gives what it met.
pub fn witnesses(program: &Program, plan: &Plan) -> (Outcome, Witnesses) {
    let collector = Collector::default();
    let outcome = search::explore_with(program, plan, Watcher::Trial(&collector));
    (
        outcome,
        collector
            .0
            .into_inner()
            .into_iter()
            .map(|(point, kept)| (point, kept.into_values().collect()))
            .collect(),
    )
}

fn concrete(value: &Value) -> Concrete {
    match value {
        Value::Unknown | Value::Text(_) => Concrete::Unknown,
        Value::Bool(truth) => Concrete::Bool(*truth),
        Value::Int(_) | Value::Big(_) => value.big().map_or(Concrete::Unknown, Concrete::Int),
        Value::Thread(name) | Value::Node(name) => Concrete::Name(*name),
        Value::Payload(name) => Concrete::Name(*name as usize),
        Value::Data(variant, fields) => Concrete::Data(*variant, all_concrete(fields)),
        Value::Seq(entries) => Concrete::Seq(all_concrete(entries)),
        Value::Map(entries) => Concrete::Map(
            entries.iter().map(|(key, entry)| (concrete(key), concrete(entry))).collect(),
        ),
    }
}

fn all_concrete(values: &[Value]) -> Vec<Concrete> {
    values.iter().map(concrete).collect()
}

impl<'p> Transition<'_, 'p> {
    /// The thread stands at `pc`, which is the start of the statement.
    pub(crate) fn witness(&self, code: &Code<'p>, frame: &Frame<'p>, pc: usize, stmt: &Stmt) {
        let Some(collector) = self.machine.witnesses else { return };
        let witness = self.state_as_witness(code, frame, pc);
        let hash = FxBuildHasher.hash_one((
            &witness.locals,
            &witness.object,
            &witness.nodes,
            &witness.models,
        ));
        let mut all = collector.0.borrow_mut();
        let kept = all.entry(Point::of(stmt)).or_default();
        kept.entry(hash).or_insert(witness);
        if kept.len() > KEPT {
            kept.pop_last();
        }
    }

    fn state_as_witness(&self, code: &Code<'p>, frame: &Frame<'p>, pc: usize) -> Witness {
        let memory = &self.state.memory;
        // A dead local, or a temporary, may hold what an earlier round left.
        let is_variable = |local: &usize| {
            code.is_live(pc, *local) && frame.function.locals[*local].name.is_some()
        };
        let locals: Vec<usize> = (0..frame.locals.len()).filter(is_variable).collect();
        let mut seen = memory.clone();
        locals.iter().for_each(|local| seen.publish(&frame.locals[*local]));
        let nodes = memory
            .heap
            .iter()
            .enumerate()
            .filter(|(name, _)| seen.heap[*name].private_to.is_none());
        let nodes = nodes.map(|(name, node)| ConcreteNode {
            name,
            heap: node.heap,
            fields: all_concrete(&node.fields),
            is_published: node.private_to.is_none(),
        });
        Witness {
            me: frame.name,
            consts: frame.setting.consts.to_vec(),
            locals: locals
                .iter()
                .map(|local| (LocalId(*local), concrete(&frame.locals[*local])))
                .collect(),
            object: all_concrete(&memory.object),
            nodes: nodes.collect(),
            models: memory
                .models
                .iter()
                .map(|((machine, _), model)| (*machine, all_concrete(model)))
                .collect(),
        }
    }
}
