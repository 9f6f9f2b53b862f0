//! One transition of a run: an atomic operation or an element of a part, and the local work after it.
//!
//! Three reductions keep runs few without losing a failure. Local work, and operations on nodes that
//! no other thread can reach, commute with everything, so they join the step before them. A call
//! happens only just before its first step, and a return just after its last, which leaves a
//! history the fewest explanations.

use std::rc::Rc;

use rg_core::ir::{Function, MachineId, Panic, Program, Span};

use crate::code::{Code, Instruction};
use crate::command::Effects;
use crate::domain::{self, Arguments, NEW_PAYLOAD, Variety};
use crate::element::{Pending, Spec};
use crate::eval::{Frame, World};
use crate::instruction::Pause;
use crate::monitor::Monitor;
use crate::state::{Call, Running, Setting, State, Thread};
use crate::value::{Value, show_call};

/// Callers from here on are calls that panicked.
const ABANDONED: usize = 1 << 8;

/// What is wrong with a run.
#[derive(Clone, Debug)]
pub enum Fault {
    Panic(Panic, Span),
    /// No trace of the spec explains the history; why not, in words.
    Unexplained(String, Span),
    /// An annotation is false. The noun says what kind it is.
    False(&'static str, Span),
}

/// Why a transition leads to no state.
pub enum Stop {
    Fault(Fault),
    BrokenAssumption,
    /// The choices were not possible, or the run cannot be followed further.
    Nowhere,
}

#[derive(Clone, Debug)]
pub struct Event {
    /// `None` for the constructor.
    pub thread: Option<usize>,
    pub kind: EventKind,
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventKind {
    Call,
    Step,
    Return,
}

/// The choices of one transition. Running it again after `advance` takes the next combination.
#[derive(Clone, Default)]
pub struct Choices {
    /// Each choice, and how many options it had.
    taken: Vec<(u32, u32)>,
    next: usize,
}

impl Choices {
    pub fn pick(&mut self, options: usize) -> Result<usize, Stop> {
        match options {
            0 => return Err(Stop::Nowhere),
            1 => return Ok(0),
            _ if self.next == self.taken.len() => self.taken.push((0, options as u32)),
            _ => {}
        }
        self.next += 1;
        Ok(self.taken[self.next - 1].0 as usize)
    }

    pub fn advance(&mut self) -> bool {
        self.next = 0;
        while self.taken.pop_if(|(choice, options)| *choice + 1 == *options).is_some() {}
        self.taken.last_mut().map(|(choice, _)| *choice += 1).is_some()
    }
}

/// What stays the same over a search.
pub struct Machine<'p> {
    pub setting: Setting<'p>,
    pub with_ghost: bool,
    pub code: Vec<Code<'p>>,
    pub arguments: Arguments,
    /// Each method with each list of arguments that clients use.
    calls: Vec<(usize, Vec<Value>)>,
    variety: Variety,
}

pub struct Transition<'t, 'p> {
    pub machine: &'t Machine<'p>,
    pub state: State,
    pub choices: &'t mut Choices,
    /// Filled only when a run is replayed to be shown.
    pub events: Option<&'t mut Vec<Event>>,
    /// The history so far, in such a replay.
    pub history: Option<&'t mut crate::history::History>,
}

impl<'p> Machine<'p> {
    pub fn new(setting: Setting<'p>, variety: Variety, with_ghost: bool) -> Machine<'p> {
        let program = setting.program;
        let code =
            program.methods.iter().map(|method| Code::new(&method.function, with_ghost)).collect();
        let mut machine = Machine {
            setting,
            with_ghost,
            code,
            arguments: Arguments::new(program),
            calls: Vec::new(),
            variety,
        };
        let calls = program.methods.iter().enumerate().flat_map(|(index, method)| {
            machine.argument_lists(&method.function).into_iter().map(move |args| (index, args))
        });
        machine.calls = calls.collect();
        machine
    }

    fn argument_lists(&self, function: &Function) -> Vec<Vec<Value>> {
        domain::combinations(
            &function
                .param_types()
                .iter()
                .map(|ty| self.arguments.values(self.setting.program, ty, self.variety))
                .collect::<Vec<_>>(),
        )
    }

    pub fn spec(&self, machine: MachineId) -> Spec<'p> {
        Spec { setting: self.setting, machine }
    }
}

impl<'p> Transition<'_, 'p> {
    pub fn log(
        &mut self,
        thread: Option<usize>,
        kind: EventKind,
        span: Span,
        text: impl FnOnce(&Program) -> String,
    ) {
        if let Some(events) = &mut self.events {
            events.push(Event { thread, kind, text: text(self.machine.setting.program), span });
        }
    }

    pub fn effects(&mut self) -> Effects<'_> {
        Effects {
            memory: &mut self.state.memory,
            threads: self.machine.with_ghost.then_some(&mut self.state.threads),
            operations: Vec::new(),
        }
    }

    pub fn world(&self) -> World<'_> {
        World {
            memory: &self.state.memory,
            threads: self.machine.with_ghost.then_some(&self.state.threads[..]),
        }
    }

    pub fn with_new_payloads(&mut self, value: &Value) -> Value {
        match value {
            Value::Data(variant, fields) => Value::Data(
                *variant,
                fields.iter().map(|field| self.with_new_payloads(field)).collect(),
            ),
            Value::Seq(entries) => Value::Seq(Rc::new(
                entries.iter().map(|entry| self.with_new_payloads(entry)).collect(),
            )),
            _ if *value != NEW_PAYLOAD => value.clone(),
            _ => {
                self.state.payloads += 1;
                Value::Payload(self.state.payloads)
            }
        }
    }

    /// The first transition: builds the object.
    pub fn construct(&mut self, threads: usize, calls: usize) -> Result<(), Stop> {
        let (machine, program) = (self.machine, self.machine.setting.program);
        let function = &program.constructors[self.choices.pick(program.constructors.len())?];
        let lists = machine.argument_lists(function);
        let args = &lists[self.choices.pick(lists.len())?];
        let args: Vec<Value> = args.iter().map(|arg| self.with_new_payloads(arg)).collect();
        self.log(None, EventKind::Call, function.span, |program| {
            show_call(&function.name, &args, &function.param_types(), program)
        });
        let mut frame = Frame { me: threads, ..Frame::new(machine.setting, function, &args) };
        let Pause::Returned(Value::Data(_, fields), _) =
            self.execute(&Code::new(function, machine.with_ghost), &mut frame, 0, None)?
        else {
            return Err(Stop::Nowhere);
        };
        (0..self.state.memory.heap.len())
            .for_each(|node| self.state.memory.publish(&Value::Node(node)));
        self.state.memory.object = Rc::new(fields.to_vec());
        self.state.threads = vec![Thread { calls_left: calls, running: None }; threads];

        let traced = program.spec.filter(|_| machine.with_ghost).map(|spec| (spec, None));
        for (id, len) in program.parts().map(|(id, _, part)| (id, part.len.as_ref())).chain(traced)
        {
            let (count, initial) = (
                len.map_or(Some(1), |len| frame.value(len, self.world()).index()),
                machine.spec(id).initial(),
            );
            Rc::make_mut(&mut self.state.memory.models).extend(
                (0..count.filter(|count| *count <= 1 << 12).ok_or(Stop::Nowhere)?)
                    .map(|index| ((id, index), initial.clone())),
            );
        }
        if let Some(spec) = program.spec.filter(|_| !machine.with_ghost) {
            self.state.monitor = Monitor::new(machine.spec(spec));
        }
        self.check_annotations()
    }

    /// Any later transition.
    pub fn step(&mut self) -> Result<(), Stop> {
        let thread = self.choices.pick(self.state.threads.len())?;
        match &self.state.threads[thread] {
            Thread { running: None, calls_left: 0 } => return Err(Stop::Nowhere),
            Thread { running: None, .. } => self.call(thread)?,
            Thread {
                running: Some(Running { waiting: Some((machine, index, _)), .. }), ..
            } => self.fire(thread, *machine, *index)?,
            Thread { running: Some(running), .. } => self.resume(thread, running.pc + 1, None)?,
        }
        self.check_annotations()
    }

    fn call(&mut self, thread: usize) -> Result<(), Stop> {
        let machine = self.machine;
        let (method, args) = &machine.calls[self.choices.pick(machine.calls.len())?];
        let args: Rc<[Value]> = args.iter().map(|arg| self.with_new_payloads(arg)).collect();
        let rg_core::ir::Method { function, implements, .. } =
            &machine.setting.program.methods[*method];
        self.log(Some(thread), EventKind::Call, function.span, |program| {
            show_call(&function.name, &args, &function.param_types(), program)
        });
        let (locals, call) = (
            Rc::new(Frame::new(machine.setting, function, &args).locals),
            implements.map(|method| Call { method, args }),
        );
        if let Some((history, call)) = self.history.as_mut().zip(call.clone()) {
            history.call(thread, call);
        }
        self.state.threads[thread].calls_left -= 1;
        self.state.threads[thread].running = Some(Running {
            method: *method,
            pc: 0,
            locals,
            call,
            waiting: None,
            traced: None,
            asserted: Vec::new(),
        });
        self.check_annotations()?;
        self.resume(thread, 0, None)?;
        match &self.state.threads[thread].running {
            Some(Running { waiting: None, pc, .. }) if !machine.with_ghost => {
                self.resume(thread, pc + 1, None)
            }
            _ => Ok(()),
        }
    }

    /// An element of a part takes effect, with this thread's call as its first operation.
    fn fire(&mut self, thread: usize, machine: MachineId, index: usize) -> Result<(), Stop> {
        let waiting = self.state.threads.iter().enumerate().filter_map(|(thread, state)| {
            let (_, _, call) = state
                .running
                .as_ref()?
                .waiting
                .as_ref()
                .filter(|waiting| (waiting.0, waiting.1) == (machine, index))?;
            Some(Pending { thread, call, result: None })
        });
        let pending: Vec<Pending<'_>> = waiting.collect();
        let mut firings = self
            .machine
            .spec(machine)
            .firings(&self.state.memory.models[&(machine, index)], &pending);
        firings.retain(|firing| pending[firing.results[0].0].thread == thread);
        let firing = firings.swap_remove(self.choices.pick(firings.len())?);
        let finished: Vec<(usize, Call)> = firing
            .results
            .iter()
            .map(|(position, _)| (pending[*position].thread, pending[*position].call.clone()))
            .collect();

        self.run_view(machine, index, &firing)?;
        Rc::make_mut(&mut self.state.memory.models).insert((machine, index), firing.model);
        for ((thread, call), (_, result)) in finished.into_iter().zip(firing.results) {
            let Some(running) = &self.state.threads[thread].running else { continue };
            let (pc, Instruction::Do(stmt)) =
                (running.pc, &self.machine.code[running.method].instructions[running.pc])
            else {
                continue;
            };
            self.log(Some(thread), EventKind::Step, stmt.span, |program| {
                let (spec, signature) = (
                    &program.machines[machine.0],
                    &program.machines[machine.0].methods[call.method],
                );
                let part = spec.part.as_ref().map_or(String::new(), |part| {
                    if part.len.is_some() {
                        format!("{}[{index}]", part.name)
                    } else {
                        part.name.clone()
                    }
                });
                format!(
                    "{part}.{} gives {}",
                    show_call(&signature.name, &call.args, &signature.params, program),
                    result.show(&signature.result, program)
                )
            });
            self.resume(thread, pc + 1, stmt.assigned().first().map(|target| (target.0, result)))?;
        }
        Ok(())
    }

    /// Runs the thread from `pc` to the next point where others may run.
    fn resume(
        &mut self,
        thread: usize,
        pc: usize,
        assigned: Option<(usize, Value)>,
    ) -> Result<(), Stop> {
        let machine = self.machine;
        let running = self.state.threads[thread].running.as_mut().ok_or(Stop::Nowhere)?;
        (running.waiting, running.asserted) = (None, Vec::new());
        let (code, function) = (
            &machine.code[running.method],
            &machine.setting.program.methods[running.method].function,
        );
        let mut frame = Frame {
            setting: machine.setting,
            function,
            locals: Rc::unwrap_or_clone(std::mem::take(&mut running.locals)),
            me: thread,
            instance: 0,
        };
        assigned.into_iter().for_each(|(local, value)| frame.locals[local] = value);
        match self.execute(code, &mut frame, pc, Some(thread))? {
            Pause::At(pc) => {
                frame
                    .locals
                    .iter_mut()
                    .enumerate()
                    .filter(|(local, _)| !code.is_live(pc, *local))
                    .for_each(|(_, value)| *value = Value::Unknown);
                let running = self.state.threads[thread].running.as_mut().ok_or(Stop::Nowhere)?;
                (running.pc, running.locals) = (pc, Rc::new(frame.locals));
            }
            Pause::Returned(result, span) => {
                self.log(Some(thread), EventKind::Return, span, |program| {
                    format!("returns {}", result.show(&function.result, program))
                });
                self.judge_return(thread, &result, span)?;
                self.state.threads[thread].running = None;
            }
            // Its status stays as it is, which ghost code would have to follow.
            Pause::Panicked if machine.with_ghost => return Err(Stop::Nowhere),
            Pause::Panicked => {
                if let Some(call) =
                    self.state.threads[thread].running.take().and_then(|running| running.call)
                {
                    self.state.monitor.rename(thread, ABANDONED + self.state.abandoned.len());
                    self.state.abandoned.push(call);
                }
            }
        }
        Ok(())
    }

    fn judge_return(&mut self, thread: usize, result: &Value, span: Span) -> Result<(), Stop> {
        let (State { threads, abandoned, monitor, .. }, program) =
            (&mut self.state, self.machine.setting.program);
        let calls = threads
            .iter()
            .enumerate()
            .filter_map(|(thread, state)| Some((thread, state.running.as_ref()?.call.as_ref()?)));
        let open: Vec<(usize, &Call)> = calls.chain((ABANDONED..).zip(abandoned.iter())).collect();
        let (Some(spec), Some((_, call)), false) = (
            program.spec,
            open.iter().find(|(caller, _)| *caller == thread),
            self.machine.with_ghost,
        ) else {
            return Ok(());
        };
        self.history.iter_mut().for_each(|history| history.finish(thread, vec![result.clone()]));
        *monitor = monitor.after_return(self.machine.spec(spec), &open, thread, result).map_err(
            |allowed| {
                Stop::Fault(Fault::Unexplained(
                    crate::history::why_not(program, spec, call, result, &allowed),
                    span,
                ))
            },
        )?;
        Ok(())
    }
}
