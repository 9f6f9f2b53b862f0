//! The independent units of a proof: each constructor, each step and each method.

use super::footprint::{Slot, Step};
use super::path::{Frame, Locals, Path, Role};
use super::status::Call;
use super::step::Occasion;
use super::{Obligation, Prover, StepName, Verdict};
use crate::Code;
use crate::ir::{Caller, Function, MachineId, Method, Passing, Span};
use crate::logic::{Effort, Sort, Term, Value};

impl<'p> Prover<'p> {
    pub(super) fn check_constructor(&mut self, function: &'p Function) {
        (self.current, self.constructed) = (Some(function), false);
        let mut path = Path::new(self.any_state());
        for heap in 0..self.program.heaps.len() {
            path.state
                .set(Slot::Published(heap), self.table(Sort::Node(heap), |_| Term::FALSE.into()));
        }
        path.locals = Locals::of_params(function, self.any_arguments(function));
        let earlier = self.installed.len();
        self.block(&self.frame(function, Role::Constructor), path, &function.body);
        let returns = self.installed[earlier..].to_vec();
        let vacuous =
            returns.iter().all(|path| self.shows(&path.hypotheses, Term::FALSE, Effort::Quick));
        self.check_not_vacuous(
            vacuous,
            function.span,
            format!("constructor `{}` can return", function.name),
        );
    }

    /// Installs the object, publishes every node made so far, and starts each spec.
    pub(super) fn install(&mut self, frame: &Frame<'p>, path: &mut Path<'p>, object: &Value) {
        let program = self.program;
        for (field, value) in object.fields().iter().enumerate() {
            path.state.set(Slot::Object(field), value.clone());
        }
        for heap in 0..program.heaps.len() {
            path.state.set(Slot::Published(heap), path.state.get(Slot::Own(heap)).clone());
        }
        for (index, machine) in program.machines.iter().enumerate() {
            let id = MachineId(index);
            let role = if machine.part.is_some() { Role::Assumed } else { Role::View };
            let initial =
                Frame { instance: self.any_index(id, &[]), ..self.frame(&machine.initial, role) };
            let len = machine.part.as_ref().and_then(|part| part.len.as_ref());
            let len = len.map(|len| self.eval(&initial, path, len).term());
            let known = path.hypotheses.len();
            self.run_command(&initial, path, Vec::new());
            // What a part has shown of its first state is known only if one was built.
            if let Some(len) = len {
                let is_built = self.logic.not(self.logic.le(len, self.logic.int(0)));
                for shown in path.hypotheses.split_off(known) {
                    path.assume(self.logic.implies(is_built, shown));
                }
            }
            for slot in (0..machine.state.len())
                .map(|field| Slot::Model(id, field))
                .filter(|_| self.is_array(id))
            {
                let value = self.entry(&path.state, slot, initial.instance);
                path.state.set(slot, self.table(Sort::Int, |_| value));
            }
            path.state.set(Slot::Call(id), self.table(Sort::Thread, |_| self.idle(id)));
        }
        self.installed.push(path.clone());
        let Function { name, span, .. } = frame.function;
        let step = StepName {
            name: name.clone(),
            phrase: format!(
                "{} `{name}`",
                if program.is_client { "client" } else { "constructor" }
            ),
            span: *span,
        };
        self.check_invariants(
            path,
            &Occasion { step, before: None, site: None, frame: Some(frame), bindings: &[] },
        );
    }

    /// That the step keeps the invariants from every state in which it is enabled.
    pub(super) fn check_step(&mut self, step: Step) {
        let mut path = Path::new(self.any_state());
        if let Step::Action(_) = step {
            self.change_actor(&mut path);
        }
        self.assume_reachable(&mut path);
        let before = path.state.clone();
        let bindings = self.take_step(&mut path, step, self.me, true);
        self.observe(&mut path.state);
        let name = step.name(self.program);
        if !matches!(step, Step::Action(action) if self.program.implicit_actions.contains(&action))
        {
            let occasion = Occasion {
                step: name.clone(),
                before: Some(&before),
                site: None,
                frame: None,
                bindings: &bindings,
            };
            self.check_invariants(&path, &occasion);
        }
        if let Step::Action(_) = step {
            let vacuous = self.shows(&path.hypotheses, Term::FALSE, Effort::Quick);
            self.check_not_vacuous(
                vacuous,
                name.span,
                format!("{} can run, given its `require`s and the invariants", name.phrase),
            );
        }
        self.goals.iter_mut().for_each(|goal| goal.obligation.step = Some(name.clone()));
    }

    pub(super) fn check_spec(&mut self, spec: MachineId) {
        for element in &self.program.machines[spec.0].elements {
            let function = &element.function;
            let mut path = Path::new(self.any_state());
            let operations = self.assume_element(
                &mut path,
                spec,
                self.logic.int(0),
                function,
                self.any_arguments(function),
            );
            path.assume(self.distinct_threads(&operations));
            let vacuous = self.shows(&path.hypotheses, Term::FALSE, Effort::Quick);
            let obligation = Obligation::new(
                Code::Vacuous,
                function.span,
                format!("element `{}` can occur", function.name),
            );
            self.record(obligation.judged(if vacuous {
                Verdict::Failed(None)
            } else {
                Verdict::Proved
            }));
        }
    }

    /// A failed obligation is assumed, which can look like a contradiction; that is not reported twice.
    fn check_not_vacuous(&mut self, vacuous: bool, span: Span, statement: String) {
        self.discharge(0);
        let failed = vacuous && self.goals.iter().all(|goal| goal.obligation.is_proved());
        self.record(Obligation::new(Code::Vacuous, span, statement).judged(if failed {
            Verdict::Failed(None)
        } else {
            Verdict::Proved
        }));
    }

    pub(super) fn spec_call(&self, method: &Method, args: Vec<Value>) -> Option<Call> {
        Some(Call {
            machine: self.program.spec?,
            index: self.logic.int(0),
            method: method.implements?,
            args,
        })
    }

    pub(super) fn check_method(&mut self, method: &'p Method) {
        let (frame, path) = self.enter_method(method);
        self.block(&frame, path, &method.function.body);
    }

    /// What is known just after the call.
    pub(super) fn enter_method(&mut self, method: &'p Method) -> (Frame<'p>, Path<'p>) {
        let function = &method.function;
        (self.current, self.constructed) = (Some(function), method.has_object());
        if let Caller::Main { running } = method.caller {
            (self.constructed, self.running_count) = (false, Some(running));
        }
        // No one borrows the handle of a thread that runs. Between its methods, anyone may.
        if self.program.handles.iter().any(|at_rest| std::ptr::eq(at_rest, method)) {
            self.lenders[1] = self.logic.fresh("lender", &[], Sort::Thread);
        } else if matches!(
            method.caller,
            Caller::Client | Caller::Handle(Passing::Exclusive | Passing::Owned)
        ) {
            self.lenders[0] = self.me;
        }
        let args = self.any_arguments(function);
        let mut path = Path::new(self.any_state());
        // A helper's thread may be in any call, and so may that of a handle which a panic dropped.
        let is_idle =
            matches!(method.caller, Caller::Outsider | Caller::Client | Caller::Main { .. });
        for machine in (0..self.program.machines.len()).map(MachineId) {
            if is_idle || Some(machine) != self.program.spec {
                self.end_call(&mut path.state, machine, self.me);
            }
        }
        if let Caller::Helper { .. } = method.caller {
            self.change_actor(&mut path);
        }
        for (arg, ty) in args.iter().zip(function.param_types()) {
            self.hold(&mut path, arg, &ty);
        }
        self.my_call = None;
        self.assume_reachable(&mut path);
        self.my_call = self.spec_call(method, args.clone());
        if let Some(call) = &self.my_call {
            self.begin_call(&mut path.state, self.me, call);
            self.finish_step(&mut path);
        }
        self.hope_to_stay_pending(&mut path);
        path.locals = Locals::of_params(function, args);
        (self.frame(function, Role::Method), path)
    }

    pub(super) fn finish_method(
        &mut self,
        frame: &Frame<'p>,
        mut path: Path<'p>,
        result: &Value,
        span: Span,
    ) {
        let Some(call) = self.my_call.clone() else { return };
        let me = self.me;
        self.demand_my_thread(frame, &mut path, span);
        self.interfere(frame, &mut path);
        let statement = format!("the trace allows `{}` to return this result", frame.function.name);
        let obligation = Obligation::new(Code::Return, span, statement)
            .helping("an action must `trace` this result first, unless a read-only element allowed it at some moment of the call");
        let claim = self.may_return(&path.state, me, &call, result);
        let mut scene = self.scene(frame, &path.locals, &path.state, None);
        scene.bindings.push(super::scene::Binding {
            name: "result".into(),
            ty: frame.function.result.clone(),
            value: result.clone(),
        });
        scene.statuses_matter = true;
        self.goal_in(&path, obligation, claim, scene);
        path.assume(claim);
        self.own_status_step(
            frame,
            &mut path,
            Step::Return(call.machine, call.method),
            span,
            |prover, state| prover.end_call(state, call.machine, me),
        );
    }
}
