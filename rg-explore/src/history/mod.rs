//! Decides whether a history is concurrency-aware linearizable.

mod check;
mod read;

use std::collections::BTreeSet;

use rg_core::ir::{MachineId, Program};

pub use read::ReadError;

use crate::element::Spec;
use crate::state::{Call, Setting};
use crate::value::{Value, show_call};

/// Calls and returns in real-time order. An event is known by its position.
#[derive(Clone, Default)]
pub struct History {
    operations: Vec<Operation>,
    events: usize,
    /// Each thread's latest operation.
    latest: rustc_hash::FxHashMap<usize, usize>,
    /// For a history from a file: each thread's name, and each event's line.
    threads: Vec<String>,
    lines: Vec<usize>,
}

#[derive(Clone)]
struct Operation {
    thread: usize,
    call: Call,
    called: usize,
    /// The event, and every value that what was recorded could stand for.
    returned: Option<(usize, Vec<Value>)>,
}

/// A verdict, in words.
pub struct Verdict {
    pub threads: Vec<String>,
    /// All operations if there is a witness; otherwise those of the shortest prefix that has none.
    pub operations: Vec<ShownOperation>,
    pub conclusion: Conclusion,
}

pub struct ShownOperation {
    pub thread: usize,
    pub call: String,
    pub result: Option<String>,
    pub call_line: usize,
    pub return_line: Option<usize>,
}

pub enum Conclusion {
    /// A trace of the spec that agrees with the history.
    Witness(Vec<ShownElement>),
    /// The operation whose return ends the prefix, and why it has no explanation.
    Unexplained { operation: usize, why: String },
}

pub struct ShownElement {
    pub text: String,
    pub operations: Vec<usize>,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "the search gave up after {} configurations; record fewer calls, or fewer at once",
    check::MAX_CONFIGURATIONS
)]
pub struct TooHard;

impl History {
    pub(crate) fn call(&mut self, thread: usize, call: Call) {
        self.latest.insert(thread, self.operations.len());
        self.operations.push(Operation { thread, call, called: self.events, returned: None });
        self.events += 1;
    }

    fn open(&self, thread: usize) -> Option<&Operation> {
        self.latest
            .get(&thread)
            .map(|index| &self.operations[*index])
            .filter(|operation| operation.returned.is_none())
    }

    pub(crate) fn finish(&mut self, thread: usize, results: Vec<Value>) {
        self.operations[self.latest[&thread]].returned = Some((self.events, results));
        self.events += 1;
    }

    /// The events up to and including this one.
    fn through(&self, last: usize) -> Vec<Operation> {
        let started =
            self.operations.iter().take_while(|operation| operation.called <= last).cloned();
        started
            .map(|operation| Operation {
                returned: operation.returned.filter(|(event, _)| *event <= last),
                ..operation
            })
            .collect()
    }

    /// `program` must hold a spec, and `consts` a value for each of its const parameters.
    pub fn check(&self, program: &Program, consts: &[i128]) -> Result<Verdict, TooHard> {
        let spec = Spec {
            setting: Setting { program, consts },
            machine: program.spec.unwrap_or(MachineId(0)),
        };
        let (operations, conclusion) = match check::explain(spec, &self.operations)? {
            Ok(trace) => {
                let elements = trace.into_iter().map(|(firing, operations)| {
                    let function = &spec.elements()[firing.element].function;
                    let args =
                        firing.args.iter().zip(&function.params).map(|(arg, param)| match arg {
                            Value::Thread(thread) if *thread < self.threads.len() => {
                                format!("thread {}", self.threads[*thread])
                            }
                            other => other.show(&function.locals[param.0].ty, program),
                        });
                    ShownElement {
                        text: format!("{}({})", function.name, args.collect::<Vec<_>>().join(", ")),
                        operations,
                    }
                });
                (self.operations.clone(), Conclusion::Witness(elements.collect()))
            }
            Err(reached) => self.shortest_failure(spec, reached)?,
        };
        let shown = operations.iter().map(|Operation { thread, call, called, returned }| {
            let signature = &program.machines[spec.machine.0].methods[call.method];
            ShownOperation {
                thread: *thread,
                call: show_call(&signature.name, &call.args, &signature.params, program),
                result: returned
                    .as_ref()
                    .map(|(_, results)| results[0].show(&signature.result, program)),
                call_line: self.lines[*called],
                return_line: returned.as_ref().map(|(event, _)| self.lines[*event]),
            }
        });
        Ok(Verdict { threads: self.threads.clone(), operations: shown.collect(), conclusion })
    }

    /// Every prefix before `reached` has an explanation, and so has every prefix of one that has.
    fn shortest_failure(
        &self,
        spec: Spec<'_>,
        reached: usize,
    ) -> Result<(Vec<Operation>, Conclusion), TooHard> {
        let (mut low, mut high, mut stride) = (reached, self.events - 1, 0);
        while low < high {
            // It is nearly always `reached` itself, so the first probes stay close to it.
            let probe = (low + stride).min(low.midpoint(high));
            if check::explain(spec, &self.through(probe))?.is_ok() {
                low = probe + 1
            } else {
                high = probe
            }
            stride = stride * 2 + 1;
        }
        let operations = self.through(low);
        let operation = operations
            .iter()
            .position(|operation| {
                operation.returned.as_ref().is_some_and(|(event, _)| *event == low)
            })
            .unwrap_or(0);
        let Operation { call, returned, .. } = &operations[operation];
        let result = returned.as_ref().map_or(Value::Unknown, |(_, results)| results[0].clone());
        let why = why_not(
            spec.setting.program,
            spec.machine,
            call,
            &result,
            &check::allowed_results(spec, &operations, operation),
        );
        Ok((operations, Conclusion::Unexplained { operation, why }))
    }
}

pub(crate) fn is_explained(spec: Spec<'_>, history: &History) -> bool {
    matches!(check::explain(spec, &history.operations), Ok(Ok(_)))
}

pub(crate) fn why_not(
    program: &Program,
    spec: MachineId,
    call: &Call,
    result: &Value,
    allowed: &BTreeSet<Value>,
) -> String {
    const LISTED: usize = 6;
    let signature = &program.machines[spec.0].methods[call.method];
    let show = |value: &Value| format!("`{}`", value.show(&signature.result, program));
    let call = show_call(&signature.name, &call.args, &signature.params, program);
    let allowed: Vec<String> =
        allowed.iter().filter(|allowed| *allowed != result).map(show).collect();
    let instead = match allowed.len() {
        0 => "no order of elements that explains the earlier results gives it that".to_owned(),
        count => format!(
            "the orders of elements that explain the earlier results give it {}{}",
            allowed[..count.min(LISTED)].join(" or "),
            if count > LISTED { " or the like" } else { "" }
        ),
    };
    format!("`{call}` returns {}, but {instead}", show(result))
}
