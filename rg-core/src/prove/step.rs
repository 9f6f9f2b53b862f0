//! Taking one step from the list, as any thread, and the invariants around it.

use super::clause::clauses;
use super::footprint::{Slot, Step, field_of};
use super::guess::Guess;
use super::path::{Frame, Locals, Path, Role};
use super::scene::Binding;
use super::state::State;
use super::{Obligation, Prover, StepName};
use crate::Code;
use crate::ir::{Function, Head, Invariant, LemmaKind, Span, Ty};
use crate::logic::{Sort, Term, Value};

impl<'p> Prover<'p> {
    pub(super) fn frame(&self, function: &'p Function, role: Role) -> Frame<'p> {
        Frame { function, role, thread: self.me, instance: self.logic.int(0) }
    }

    pub(super) fn any_arguments(&self, function: &Function) -> Vec<Value> {
        let locals = function.params.iter().map(|param| &function.locals[param.0]);
        locals
            .map(|local| {
                self.logic.any(local.name.as_deref().unwrap_or("argument"), &local.ty, &[])
            })
            .collect()
    }

    /// Takes the step with any arguments for which it is enabled. Returns those, for countermodels.
    ///
    /// With `checked`, the side conditions of its ghost code are obligations; otherwise hypotheses.
    pub(super) fn take_step(
        &mut self,
        path: &mut Path<'p>,
        step: Step,
        actor: Term,
        checked: bool,
    ) -> Vec<Binding> {
        let program = self.program;
        if !matches!(step, Step::Element(..) | Step::Join) {
            let busy_in = if let Step::Return(machine, _) = step { Some(machine) } else { None };
            for (part, ..) in program.parts().filter(|(part, ..)| Some(*part) != busy_in) {
                path.assume(self.is_idle(&path.state, part, actor));
            }
        }
        match step {
            Step::Action(action) => {
                let function = &program.actions[action];
                if let Some(spec) = program.spec.filter(|_| {
                    program.methods.iter().all(|m| m.implements.is_some() || !m.has_object())
                }) {
                    path.assume(self.logic.not(self.is_idle(&path.state, spec, actor)));
                }
                let args = self.any_arguments(function);
                for (param, (arg, local)) in args.iter().zip(&function.params).enumerate() {
                    let ty = &function.locals[local.0].ty;
                    let may_be_private = self.refuted.contains(&Guess::Published { action, param });
                    path.assume(if may_be_private {
                        self.holdable(&path.state, arg, ty)
                    } else {
                        self.in_domain(&path.state, arg, ty)
                    });
                }
                let bindings = Binding::of_params(function, &args);
                let role = if checked { Role::Action } else { Role::Assumed };
                self.run_command(
                    &Frame { thread: actor, ..self.frame(function, role) },
                    path,
                    args,
                );
                bindings
            }
            Step::Join => {
                self.any_join(path);
                Vec::new()
            }
            Step::Call(machine, method) => {
                path.assume(self.is_idle(&path.state, machine, actor));
                self.begin_call(&mut path.state, actor, &self.any_call(machine, method));
                Vec::new()
            }
            Step::Return(machine, method) => {
                let result =
                    self.logic.any("result", &self.signatures(machine)[method].result, &[]);
                path.assume(self.may_return(
                    &path.state,
                    actor,
                    &self.any_call(machine, method),
                    &result,
                ));
                self.end_call(&mut path.state, machine, actor);
                Vec::new()
            }
            Step::Element(machine, element) => {
                let involvement = if checked {
                    super::parts::Involvement::Checked
                } else {
                    super::parts::Involvement::Others
                };
                self.fire(path, machine, element, involvement)
            }
        }
    }

    /// Gives the acting thread any private nodes, other than those that the state calls its own.
    pub(super) fn change_actor(&self, path: &mut Path<'p>) {
        for heap in 0..self.program.heaps.len() {
            let own = self.table(Sort::Node(heap), |node| {
                let theirs = self.logic.fresh("own", &[node], Sort::Bool);
                self.logic.and([theirs, self.logic.not(self.own(&path.state, node))]).into()
            });
            path.state.set(Slot::Own(heap), own);
        }
    }

    /// What follows a step that is shown elsewhere to keep the invariants.
    pub(super) fn finish_step(&mut self, path: &mut Path<'p>) {
        self.observe(&mut path.state);
        self.assume_invariants(path);
    }

    pub(super) fn assume_invariants(&self, path: &mut Path<'p>) {
        let lemmas = self.program.lemmas[..self.usable_lemmas].iter();
        let stated = lemmas.filter(|lemma| matches!(lemma.kind, LemmaKind::Stated { .. }));
        let known = self
            .program
            .invariants
            .iter()
            .chain(&self.program.promises)
            .chain(stated.map(|lemma| &lemma.claim));
        for Invariant { function, formula } in known.filter(|_| self.constructed) {
            let (frame, locals) = (self.frame(function, Role::Assumed), Locals::default());
            // Each clause has a quantifier of its own, and so the patterns that suit it.
            for clause in clauses(self.program, formula) {
                let mut evaluator = self.evaluator(&frame, &locals, &path.state);
                let (variables, domain) =
                    evaluator.bind_variables(&clause.mentioned(&function.params));
                let body = self.logic.implies(domain, clause.holds(self, evaluator));
                let hypothesis = self.logic.assumed_forall(&variables, body);
                self.note_origin(hypothesis, &clause, !variables.is_empty());
                self.note_state(hypothesis, path.state.epoch);
                if !path.hypotheses.contains(&hypothesis) {
                    path.assume(hypothesis);
                }
            }
        }
        self.assume_it_fits_in_memory(path);
        self.assume_throughout(path);
        self.assume_quiescent_if_alone(path);
    }

    /// No object is larger than `isize::MAX` bytes, and an atomic takes at least one.
    fn assume_it_fits_in_memory(&self, path: &mut Path<'p>) {
        let count = self.program.fields(&self.program.object).len();
        let fields = (0..count).filter_map(|index| field_of(self.program, Slot::Object(index)));
        for field in
            fields.filter(|field| self.constructed && !field.ghost && field.ty.head == Head::Array)
        {
            if let [Ty { head: Head::Atomic, args }, Ty { head: Head::ConstParam(len), .. }] =
                &field.ty.args[..]
                && matches!(args[0].head, Head::Int(_) | Head::Bool)
            {
                let fits = self.logic.le(self.logic.const_param(*len), self.logic.isize_max());
                if !path.hypotheses.contains(&fits) {
                    path.assume(fits);
                }
            }
        }
    }

    /// Demands each clause of each invariant in the path's state.
    pub(super) fn check_invariants(&mut self, path: &Path<'p>, occasion: &Occasion<'_, 'p>) {
        for Invariant { function, formula } in &self.program.invariants {
            let args = self.any_arguments(function);
            let (frame, locals) =
                (self.frame(function, Role::Assumed), Locals::of_params(function, args.clone()));
            for clause in clauses(self.program, formula) {
                let holds_in = |state: &State| {
                    let mentioned = clause.mentioned(&function.params);
                    let params = args
                        .iter()
                        .zip(&function.params)
                        .filter(|(_, param)| mentioned.contains(param));
                    let domain = params.map(|(arg, param)| {
                        self.in_domain(state, arg, &function.locals[param.0].ty)
                    });
                    self.logic.implies(
                        self.logic.and(domain),
                        clause.holds(self, self.evaluator(&frame, &locals, state)),
                    )
                };
                let after = holds_in(&path.state);
                let claim = if occasion.before.is_some_and(|before| holds_in(before) == after) {
                    Term::TRUE
                } else {
                    after
                };

                let code = if occasion.before.is_some() { Code::Invariant } else { Code::Init };
                let verb = if occasion.before.is_some() { "keeps" } else { "establishes" };
                let (phrase, name) = (&occasion.step.phrase, &function.name);
                let mut obligation = clause.obligation(self.program, code, |text| {
                    format!("{phrase} {verb} `{text}`, of invariant `{name}`")
                });
                obligation.step = Some(occasion.step.clone());
                if let Some(span) = occasion.site {
                    obligation = Obligation { span, ..obligation }
                        .noting("the invariant says so here", clause.span);
                }
                let mut scene = self.scene(
                    &frame,
                    &locals,
                    occasion.before.unwrap_or(&path.state),
                    occasion.before.map(|_| &path.state),
                );
                scene.bindings.extend_from_slice(occasion.bindings);
                scene
                    .frames
                    .extend(occasion.frame.map(|frame| (frame.function, path.locals.clone())));
                self.goal_in(path, obligation, claim, scene);
            }
        }
    }
}

/// Why the invariants are being checked.
pub struct Occasion<'o, 'p> {
    pub step: StepName,
    /// `None` after a constructor.
    pub before: Option<&'o State>,
    /// Where a method takes the step, if it is checked there.
    pub site: Option<Span>,
    pub frame: Option<&'o Frame<'p>>,
    pub bindings: &'o [Binding],
}
