//! One transition of a run: an atomic operation or an element of a part, and the local work after it.
//!
//! Three reductions keep runs few without losing a failure. Local work, and operations on nodes that
//! no other thread can reach, commute with everything, so they join the step before them. A call
//! happens only just before its first step, and a return just after its last, which leaves a
//! history the fewest explanations.

use std::rc::Rc;

use rg_core::ir::{Caller, Function, MachineId, Method, Panic, Passing, Program, Span};

use crate::code::{Code, Instruction};
use crate::command::Effects;
use crate::domain::{self, Arguments, NEW_PAYLOAD, Variety};
use crate::element::{Pending, Spec};
use crate::eval::{Frame, World};
use crate::ghost::Ghost;
use crate::instruction::Pause;
use crate::monitor::Monitor;
use crate::state::{Call, Running, Setting, State, Thread};
use crate::value::{Value, show_call};

/// Callers from here on are calls that panicked.
const ABANDONED: usize = 1 << 8;

/// A run whose helpers call each other deeper than this is not followed.
const DEEPEST: usize = 256;

/// The next instruction, and a local to assign first.
type Resumption = (usize, Option<(usize, Value)>);

/// What is wrong with a run.
#[derive(Clone, Debug)]
pub enum Fault {
    Panic(Panic, Span),
    Race(Span),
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
    pub ghost: Ghost,
    pub samples: Option<&'p crate::sample::Samples>,
    pub witnesses: Option<&'p crate::witness::Collector>,
    pub code: Vec<Code<'p>>,
    pub arguments: Arguments,
    /// Each method with each list of arguments that clients use.
    calls: Vec<(usize, Vec<Value>)>,
    variety: Variety,
    /// Whether the spec asks if other calls are in progress.
    minds_overlaps: bool,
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
    pub fn new(setting: Setting<'p>, variety: Variety, ghost: Ghost) -> Machine<'p> {
        let program = setting.program;
        let code = program
            .methods
            .iter()
            .chain(&program.helpers)
            .map(|method| Code::new(&method.function, ghost))
            .collect();
        let mut machine = Machine {
            setting,
            ghost,
            samples: None,
            witnesses: None,
            code,
            arguments: Arguments::new(program),
            calls: Vec::new(),
            variety,
            minds_overlaps: program
                .spec
                .is_some_and(|machine| Spec { setting, machine }.minds_overlaps()),
        };
        let calls = program.methods.iter().enumerate().flat_map(|(index, method)| {
            machine
                .argument_lists(
                    &method.function,
                    usize::from(matches!(method.caller, Caller::Handle(_))),
                )
                .into_iter()
                .map(move |args| (index, args))
        });
        machine.calls = calls.collect();
        machine
    }

    pub fn method(&self, index: usize) -> &'p Method {
        let Program { methods, helpers, .. } = self.setting.program;
        methods.get(index).unwrap_or_else(|| &helpers[index - methods.len()])
    }

    fn waiting_span(&self, thread: &Thread) -> Span {
        match thread
            .running
            .as_ref()
            .map(|running| &self.code[running.method].instructions[running.pc])
        {
            Some(Instruction::Do(stmt)) => stmt.span,
            _ => self.setting.program.span,
        }
    }

    /// For the parameters from `first` on.
    fn argument_lists(&self, function: &Function, first: usize) -> Vec<Vec<Value>> {
        domain::combinations(
            &function.param_types()[first..]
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
            threads: self.machine.ghost.runs().then_some(&mut self.state.threads),
            operations: Vec::new(),
        }
    }

    pub fn world(&self) -> World<'_> {
        World {
            memory: &self.state.memory,
            threads: self.machine.ghost.runs().then_some(&self.state.threads[..]),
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
        if program.is_client {
            self.state.threads = vec![Thread { calls_left: 1, ..Thread::default() }];
            return self.call(0);
        }
        let function = &program.constructors[self.choices.pick(program.constructors.len())?];
        let lists = machine.argument_lists(function, 0);
        let args = &lists[self.choices.pick(lists.len())?];
        let args: Vec<Value> = args.iter().map(|arg| self.with_new_payloads(arg)).collect();
        self.log(None, EventKind::Call, function.span, |program| {
            show_call(&function.name, &args, &function.param_types(), program)
        });
        self.state.threads = vec![Thread { calls_left: calls, ..Thread::default() }; threads];
        let mut frame =
            Frame { me: threads, name: threads, ..Frame::new(machine.setting, function, &args) };
        let result = self.run_alone(&Code::new(function, machine.ghost), &mut frame, 0)?;
        if function.result == program.object && result != Value::Unknown {
            self.install(&result, &mut frame)?;
        }
        if self.state.memory.object.len() != program.fields(&program.object).len() {
            return Err(Stop::Nowhere);
        }
        self.receive_handles(&result, &function.result, &[]);
        self.check_annotations()
    }

    /// Runs a constructor, or a helper that it calls, to its end.
    fn run_alone(
        &mut self,
        code: &Code<'p>,
        frame: &mut Frame<'p>,
        depth: usize,
    ) -> Result<Value, Stop> {
        let (machine, mut pc) = (self.machine, 0);
        loop {
            match self.execute(code, frame, pc, None)? {
                Pause::Returned(result, _) => return Ok(result),
                Pause::Call(site, helper, args) if depth < DEEPEST => {
                    let callee = machine.setting.program.methods.len() + helper;
                    let mut inner = Frame {
                        me: frame.me,
                        name: frame.name,
                        ..Frame::new(machine.setting, &machine.method(callee).function, &args)
                    };
                    frame.locals[code.target_of(site)] =
                        self.run_alone(&machine.code[callee], &mut inner, depth + 1)?;
                    pc = site + 1;
                }
                _ => return Err(Stop::Nowhere),
            }
        }
    }

    pub(crate) fn new_name(&mut self) -> usize {
        self.state.names += 1;
        self.state.threads.len() + self.state.names
    }

    /// Makes the value the object, and starts each spec.
    pub(crate) fn install(&mut self, object: &Value, frame: &mut Frame<'p>) -> Result<(), Stop> {
        let (machine, program) = (self.machine, self.machine.setting.program);
        (0..self.state.memory.heap.len())
            .for_each(|node| self.state.memory.publish(&Value::Node(node)));
        self.state.memory.object = Rc::new(object.parts().cloned().collect());
        let traced = program.spec.filter(|_| machine.ghost.runs()).map(|spec| (spec, None));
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
        if let Some(spec) = program.spec.filter(|_| machine.ghost != Ghost::Checked) {
            self.state.monitor = Monitor::new(machine.spec(spec));
        }
        Ok(())
    }

    /// Any later transition.
    pub fn step(&mut self) -> Result<(), Stop> {
        let thread = self.choices.pick(self.state.threads.len())?;
        match &self.state.threads[thread] {
            Thread { running: None, calls_left: 0, .. } => return Err(Stop::Nowhere),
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
        let called @ Method { function, implements, caller, .. } = machine.method(*method);
        let receiver = self.pick_handle(called, thread)?;
        let name = match (caller, receiver.as_ref().and_then(|handle| handle.value.parts().last()))
        {
            _ if !machine.ghost.runs() => thread,
            (Caller::Handle(Passing::Exclusive | Passing::Owned), Some(Value::Thread(name))) => {
                *name
            }
            _ => self.new_name(),
        };
        let handle = receiver.as_ref().map(|handle| handle.value.clone());
        let args: Rc<[Value]> =
            handle.into_iter().chain(args.iter().map(|arg| self.with_new_payloads(arg))).collect();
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
        let mut is_alone = machine.minds_overlaps && self.state.abandoned.is_empty();
        for other in self.state.threads.iter_mut().filter_map(|other| other.running.as_mut()) {
            (is_alone, other.is_alone) = (false, false);
        }
        self.state.threads[thread].running = Some(Running {
            method: *method,
            stack: Vec::new(),
            is_alone,
            name,
            pc: 0,
            locals,
            call,
            receiver,
            waiting: None,
            traced: None,
            asserted: Vec::new(),
        });
        self.check_annotations()?;
        self.resume(thread, 0, None)?;
        match &self.state.threads[thread].running {
            // An access to a cell stays ahead, where another thread's can meet it.
            Some(Running { waiting: None, method, pc, .. })
                if machine.ghost != Ghost::Checked
                    && !machine.setting.program.is_client
                    && machine.code[*method].plain_access_after(*pc).is_none() =>
            {
                self.resume(thread, pc + 1, None)
            }
            _ => Ok(()),
        }
    }

    /// An element of a part takes effect, with this thread's call as its first operation.
    fn fire(&mut self, thread: usize, machine: MachineId, index: usize) -> Result<(), Stop> {
        let waiting = self.state.threads.iter().enumerate().filter_map(|(thread, state)| {
            let running = state.running.as_ref()?;
            let (_, _, call) = running
                .waiting
                .as_ref()
                .filter(|waiting| (waiting.0, waiting.1) == (machine, index))?;
            Some((thread, Pending { thread: running.name, call, result: None, is_alone: false }))
        });
        let (callers, pending): (Vec<usize>, Vec<Pending<'_>>) = waiting.unzip();
        let mut firings = self
            .machine
            .spec(machine)
            .firings(&self.state.memory.models[&(machine, index)], &pending);
        firings.retain(|firing| callers[firing.results[0].0] == thread);
        let firing = firings.swap_remove(self.choices.pick(firings.len())?);
        let finished: Vec<(usize, Call)> = firing
            .results
            .iter()
            .map(|(position, _)| (callers[*position], pending[*position].call.clone()))
            .collect();

        self.run_view(machine, index, &firing)?;
        Rc::make_mut(&mut self.state.memory.models).insert((machine, index), firing.model);
        let element = &self.machine.spec(machine).elements()[firing.element];
        if element.is_partial {
            let span = self.machine.waiting_span(&self.state.threads[thread]);
            self.log(Some(thread), EventKind::Step, span, |_| {
                format!("its call takes the step `{}`", element.function.name)
            });
            return Ok(());
        }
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
        let (mut next, mut calls) = (Some((pc, assigned)), 0);
        while let Some((pc, assigned)) = next {
            calls += 1;
            if calls > DEEPEST * DEEPEST {
                return Err(Stop::Nowhere);
            }
            next = self.resume_function(thread, pc, assigned)?;
        }
        Ok(())
    }

    /// Stops also where a helper is entered or left, and then says how to go on.
    fn resume_function(
        &mut self,
        thread: usize,
        pc: usize,
        assigned: Option<(usize, Value)>,
    ) -> Result<Option<Resumption>, Stop> {
        let machine = self.machine;
        let running = self.state.threads[thread].running.as_mut().ok_or(Stop::Nowhere)?;
        (running.waiting, running.asserted) = (None, Vec::new());
        let (code, method) = (&machine.code[running.method], machine.method(running.method));
        let function = &method.function;
        let locals = Rc::unwrap_or_clone(std::mem::take(&mut running.locals));
        let mut frame = Frame {
            setting: machine.setting,
            function,
            locals,
            me: thread,
            name: running.name,
            instance: 0,
            alone: None,
        };
        assigned.into_iter().for_each(|(local, value)| frame.locals[local] = value);
        let pause = self.execute(code, &mut frame, pc, Some(thread))?;
        if let Pause::At(pc) | Pause::Call(pc, ..) = pause {
            let kept =
                (method.caller == Caller::Handle(Passing::Exclusive)).then(|| function.params[0].0);
            let dead = frame
                .locals
                .iter_mut()
                .enumerate()
                .filter(|(local, _)| !code.is_live(pc, *local) && Some(*local) != kept);
            dead.for_each(|(_, value)| *value = Value::Unknown);
        }
        let running = self.state.threads[thread].running.as_mut().ok_or(Stop::Nowhere)?;
        match pause {
            Pause::At(pc) => (running.pc, running.locals) = (pc, Rc::new(frame.locals)),
            Pause::Call(..) if running.stack.len() == DEEPEST => return Err(Stop::Nowhere),
            Pause::Call(pc, helper, args) => {
                running.stack.push((running.method, pc, Rc::new(frame.locals)));
                running.method = machine.setting.program.methods.len() + helper;
                running.locals = Rc::new(
                    Frame::new(machine.setting, &machine.method(running.method).function, &args)
                        .locals,
                );
                return Ok(Some((0, None)));
            }
            Pause::Returned(result, span) => {
                if let Some((caller, pc, locals)) = running.stack.pop() {
                    (running.method, running.locals) = (caller, locals);
                    return Ok(Some((pc + 1, Some((machine.code[caller].target_of(pc), result)))));
                }
                self.log(Some(thread), EventKind::Return, span, |program| {
                    format!("returns {}", result.show(&function.result, program))
                });
                self.judge_return(thread, &result, span)?;
                let loans = self.give_back_handle(method, &frame.locals, thread);
                self.receive_handles(&result, &function.result, &loans);
                self.state.threads[thread].running = None;
            }
            Pause::Finished(result) => {
                self.state.threads[thread] = Thread { result: Some(result), ..Thread::default() }
            }
            // Its status stays as it is, which ghost code would have to follow.
            Pause::Panicked if machine.ghost == Ghost::Checked && running.call.is_some() => {
                return Err(Stop::Nowhere);
            }
            Pause::Panicked => {
                // In a helper with a contract, the receiver is the outermost caller's.
                let outermost = running
                    .stack
                    .first()
                    .map(|(caller, _, locals)| (machine.method(*caller), locals.to_vec()));
                let (method, locals) = outermost.unwrap_or((method, frame.locals));
                self.give_back_handle(method, &locals, thread);
                if let Some(call) =
                    self.state.threads[thread].running.take().and_then(|running| running.call)
                {
                    self.state.monitor.rename(thread, ABANDONED + self.state.abandoned.len());
                    self.state.abandoned.push(call);
                }
            }
        }
        Ok(None)
    }

    fn judge_return(&mut self, thread: usize, result: &Value, span: Span) -> Result<(), Stop> {
        let (State { threads, abandoned, monitor, .. }, program) =
            (&mut self.state, self.machine.setting.program);
        let is_alone = threads[thread].running.as_ref().is_some_and(|running| running.is_alone);
        let calls = threads
            .iter()
            .enumerate()
            .filter_map(|(thread, state)| Some((thread, state.running.as_ref()?.call.as_ref()?)));
        let open: Vec<(usize, &Call)> = calls.chain((ABANDONED..).zip(abandoned.iter())).collect();
        let (Some(spec), Some((_, call)), false) = (
            program.spec,
            open.iter().find(|(caller, _)| *caller == thread),
            self.machine.ghost == Ghost::Checked,
        ) else {
            return Ok(());
        };
        self.history.iter_mut().for_each(|history| history.finish(thread, vec![result.clone()]));
        *monitor = monitor
            .after_return(self.machine.spec(spec), &open, (thread, is_alone), result)
            .map_err(|allowed| {
                Stop::Fault(Fault::Unexplained(
                    crate::history::why_not(program, spec, call, result, &allowed),
                    span,
                ))
            })?;
        Ok(())
    }
}
