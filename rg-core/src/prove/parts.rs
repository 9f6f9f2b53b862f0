//! Composition: a part is its spec's machine, and a view runs with each of its elements.

use super::Prover;
use super::footprint::{Slot, Slots, Step};
use super::guess::Guess;
use super::path::{Frame, Locals, Path, Role};
use super::scene::Binding;
use super::state::State;
use super::status::Call;
use super::step::Occasion;
use crate::ir::{Block, Caller, LocalId, MachineId, Span};
use crate::logic::{Effort, Term};

/// A place where some method calls a part, as one thread may have reached it.
pub struct Site {
    span: Span,
    /// What the locals satisfy there. Their symbols stand for that thread's values.
    reached: Term,
    call: Call,
    /// The thread's call on the whole, unless the method is outside the spec.
    within: Option<Call>,
    /// Whether a thread with no such call is idle in the whole, which that of a handle need not be.
    starts_idle: bool,
}

/// Who takes part in an element, and why it is executed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Involvement {
    /// Any threads; the view's side conditions are obligations.
    Checked,
    /// Threads other than me.
    Others,
    /// Me, in the operation at this position.
    Mine(usize),
}

impl<'p> Prover<'p> {
    /// Five moves: the call, a wait, the element that completes it, a wait, the return.
    pub(super) fn call_part(
        &mut self,
        frame: &Frame<'p>,
        mut path: Path<'p>,
        target: LocalId,
        call: Call,
        [at_call, at_return]: [&'p Block; 2],
        span: Span,
    ) -> Option<Path<'p>> {
        if frame.role == Role::Survey {
            self.sites.push(Site {
                span,
                reached: self.logic.and(path.hypotheses.iter().copied()),
                call,
                within: None,
                starts_idle: false,
            });
            path.locals.set(target, self.any_local(frame, target));
            return Some(path);
        }
        let (me, machine) = (self.me, call.machine);
        // A thread that is alone meets only the steps of its own call.
        let elements = &self.program.machines[machine.0].elements;
        let has_steps =
            elements.iter().any(|element| element.is_partial && element.methods[0] == call.method);
        let is_alone = self.is_alone(&path) == Term::TRUE;
        if !is_alone {
            self.interfere(frame, &mut path);
        }
        self.own_status_step(
            frame,
            &mut path,
            Step::Call(machine, call.method),
            span,
            |prover, state| prover.begin_call(state, me, &call),
        );

        let mut path = self.block(frame, path, at_call)?;
        if !is_alone || has_steps {
            self.interfere(frame, &mut path);
        }
        if self.my_call.is_some() && !self.refuted.contains(&Guess::PendingDuring(span)) {
            let pending = self.still_pending(&path.state);
            if !self.shows(&path.hypotheses, pending, Effort::Full) {
                self.newly_refuted.insert(Guess::PendingDuring(span));
            }
        }

        let mut outcomes = Vec::new();
        for (index, element) in self.program.machines[machine.0].elements.iter().enumerate() {
            for position in (0..element.methods.len())
                .filter(|position| element.methods[*position] == call.method && !element.is_partial)
            {
                let mut fired = path.clone();
                self.fire(&mut fired, machine, index, Involvement::Mine(position));
                self.finish_step(&mut fired);
                self.after_own_step(
                    frame,
                    &mut fired,
                    self.footprints.writes(Step::Element(machine, index)),
                    span,
                );
                outcomes.push(fired);
            }
        }
        let mut path = self.join(outcomes)?;

        if !is_alone {
            self.interfere(frame, &mut path);
        }
        path.locals.set(target, self.result(&path.state, me, &call));
        let mut path = self.block(frame, path, at_return)?;
        self.own_status_step(
            frame,
            &mut path,
            Step::Return(machine, call.method),
            span,
            |prover, state| prover.end_call(state, machine, me),
        );
        Some(path)
    }

    /// A call or a return of mine, which keeps the invariants given all that is known there.
    pub(super) fn own_status_step(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        step: Step,
        span: Span,
        change: impl FnOnce(&Self, &mut State),
    ) {
        let before = path.state.clone();
        change(self, &mut path.state);
        self.observe(&mut path.state);
        let occasion = Occasion {
            step: step.name(self.program),
            before: Some(&before),
            site: Some(span),
            frame: Some(frame),
            bindings: &[],
        };
        self.check_invariants(path, &occasion);
        if !matches!(step, Step::Return(machine, _) if Some(machine) == self.program.spec) {
            self.assume_invariants(path);
            self.after_own_step(frame, path, self.footprints.writes(step), span);
        }
    }

    /// Takes an enabled element of a part, with its view. The view sees the part as it was before.
    pub(super) fn fire(
        &mut self,
        path: &mut Path<'p>,
        machine: MachineId,
        element: usize,
        involvement: Involvement,
    ) -> Vec<Binding> {
        let (program, before) = (self.program, path.state.clone());
        let function = &program.machines[machine.0].elements[element].function;
        let (args, instance) = (self.any_arguments(function), self.any_index(machine, &[]));
        if let Some(len) =
            program.machines[machine.0].part.as_ref().and_then(|part| part.len.as_ref())
        {
            let len = self.eval(&self.frame(function, Role::Assumed), path, len).term();
            path.assume(self.logic.below(instance, len));
        }
        let operations = self.assume_element(path, machine, instance, function, args.clone());
        path.assume(self.distinct_threads(&operations));
        for (position, operation) in operations.iter().enumerate() {
            let is_me = self.logic.eq(operation.thread, self.me);
            path.assume(self.is_pending(&before, operation.thread, &operation.call));
            if program.machines[machine.0].elements[element].is_partial {
                // The thread may be me, while I wait in the call.
                let link = self.link(&before, operation.thread, &operation.call);
                path.assume(link);
                continue;
            }
            path.assume(self.logic.in_range(
                &operation.result,
                &self.signatures(machine)[operation.call.method].result,
            ));
            if involvement == Involvement::Mine(position) {
                path.assume(is_me);
            } else {
                path.assume(if involvement == Involvement::Checked {
                    Term::TRUE
                } else {
                    self.logic.not(is_me)
                });
                let link = self.link(&before, operation.thread, &operation.call);
                path.assume(link);
            }
            let thread =
                if involvement == Involvement::Mine(position) { self.me } else { operation.thread };
            self.complete_call(&mut path.state, thread, &operation.call, operation.result.clone());
        }

        let Some(view) = program.view_of(machine, element) else {
            return Binding::of_params(function, &args);
        };
        let after = std::mem::replace(&mut path.state, before);
        let role = if involvement == Involvement::Checked { Role::View } else { Role::Assumed };
        let bindings = Binding::of_params(&view.function, &args);
        self.run_command(&Frame { instance, ..self.frame(&view.function, role) }, path, args);
        let of_part = |slot: &Slot| matches!(slot, Slot::Model(owner, _) | Slot::Outcome(owner) if *owner == machine);
        let part_slots: Slots = after.slots.keys().copied().filter(of_part).collect();
        part_slots.into_iter().for_each(|slot| path.state.set(slot, after.get(slot).clone()));
        bindings
    }

    /// What follows from a thread being pending in a part: it stands at one of the call sites.
    fn link(&mut self, state: &State, thread: Term, call: &Call) -> Term {
        let sites = self.survey(state, thread);
        let matching = sites
            .iter()
            .filter(|site| (site.call.machine, site.call.method) == (call.machine, call.method));
        self.logic.or(matching.map(|site| {
            let whole = match (&site.within, self.program.spec) {
                (Some(within), _) if self.refuted.contains(&Guess::PendingDuring(site.span)) => {
                    self.is_in(state, thread, within)
                }
                (Some(within), _) => self.is_pending(state, thread, within),
                (None, Some(spec)) if site.starts_idle => self.is_idle(state, spec, thread),
                (None, _) => Term::TRUE,
            };
            self.logic.and([site.reached, self.same_call(&site.call, call), whole])
        }))
    }

    /// Runs every method for the thread with new symbols, reading only what never changes.
    fn survey(&mut self, state: &State, thread: Term) -> Vec<Site> {
        let exits = std::mem::take(&mut self.exits);
        let mut sites = Vec::new();
        for method in &self.program.methods {
            let function = &method.function;
            let args = self.any_arguments(function);
            let path = Path {
                locals: Locals::of_params(function, args.clone()),
                ..Path::new(state.clone())
            };
            self.block(
                &Frame { thread, ..self.frame(function, Role::Survey) },
                path,
                &function.body,
            );
            let within = self.spec_call(method, args);
            sites.extend(self.sites.drain(..).map(|site| Site {
                within: within.clone(),
                starts_idle: method.caller == Caller::Client,
                ..site
            }));
        }
        self.exits = exits;
        sites
    }
}
