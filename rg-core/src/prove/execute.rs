//! Symbolic execution of statements.

use super::footprint::{Slot, field_of, holds_atomic, is_immutable, node_slots, slot_of};
use super::guess::Guess;
use super::path::{Frame, Path, Role};
use super::{Obligation, Prover, Verdict};
use crate::Code;
use crate::ir::{ActionUse, Atomic, Expr, Head, Label, LocalId, Span, Stmt, StmtKind, Ty};
use crate::limits::MAX_TERMS;
use crate::logic::{Effort, Sort, Term, Value};

impl<'p> Prover<'p> {
    /// The path after the block, or `None` if no run gets there.
    pub(super) fn block(
        &mut self,
        frame: &Frame<'p>,
        path: Path<'p>,
        block: &'p [Stmt],
    ) -> Option<Path<'p>> {
        block.iter().try_fold(path, |path, stmt| self.statement(frame, path, stmt))
    }

    fn statement(
        &mut self,
        frame: &Frame<'p>,
        mut path: Path<'p>,
        stmt: &'p Stmt,
    ) -> Option<Path<'p>> {
        if self.logic.count() > MAX_TERMS && frame.role == Role::Method {
            self.too_large = true;
            return None;
        }
        self.note_visit(frame, &path, stmt);
        self.check_right_to(frame, &mut path, stmt);
        match &stmt.kind {
            StmtKind::Assign { place, value } => {
                self.assign(frame, &mut path, place, value, stmt.span)
            }
            StmtKind::Choose { target, below } => {
                let value = self.any_local(frame, *target);
                if let Some(bound) = below {
                    path.assume(self.logic.lt(value.term(), self.eval(frame, &path, bound).term()));
                }
                path.locals.set(*target, value);
            }
            StmtKind::If { condition, then, otherwise } => {
                return match self.eval(frame, &path, condition).term() {
                    Term::TRUE => self.block(frame, path, then),
                    Term::FALSE => self.block(frame, path, otherwise),
                    condition => {
                        let then = self.block(frame, path.given(condition), then);
                        path.assume(self.logic.not(condition));
                        let otherwise = self.block(frame, path, otherwise);
                        self.join(then.into_iter().chain(otherwise))
                    }
                };
            }
            StmtKind::Labelled { label, body } => {
                let end = self.block(frame, path, body);
                let exits = self.take_exits(*label);
                return self.join(exits.into_iter().chain(end));
            }
            StmtKind::Loop { label, invariants, body } => {
                self.prove_rounds(frame, path, invariants, body, stmt.span);
                let exits = self.take_exits(*label);
                return self.join(exits);
            }
            StmtKind::Exit(label) => {
                self.exits.push((*label, path));
                return None;
            }
            StmtKind::Return(value) => {
                let result = self.eval(frame, &path, value);
                match frame.role {
                    Role::Constructor if frame.function.result == self.program.object => {
                        self.install(frame, &mut path, &result)
                    }
                    Role::Method => self.finish_method(frame, path, &result, stmt.span),
                    _ => {}
                }
                return None;
            }
            StmtKind::Check { condition, panic, allowed } => {
                let condition = self.eval(frame, &path, condition).term();
                if *allowed || frame.role == Role::Survey {
                    path.assume(condition);
                } else {
                    let statement = panic.absence();
                    self.demand(
                        frame,
                        &mut path,
                        Obligation::new(Code::Panic, stmt.span, statement),
                        condition,
                    );
                }
                return (condition != Term::FALSE).then_some(path);
            }
            StmtKind::Alloc { target, node } => {
                self.allocate(frame, &mut path, *target, node, stmt.span)
            }
            StmtKind::CallPart { target, machine, index, method, args, at_call, at_return } => {
                let (index, args) =
                    (self.eval(frame, &path, index).term(), self.eval_all(frame, &path, args));
                let call = super::status::Call { machine: *machine, index, method: *method, args };
                return self.call_part(frame, path, *target, call, [at_call, at_return], stmt.span);
            }
            StmtKind::Atomic(atomic) => return self.atomic(frame, path, atomic, stmt.span),
            StmtKind::Call { target, .. } => self.call_helper(frame, &mut path, stmt, *target),
            StmtKind::Spawn { thread, body, .. } => {
                self.spawn(frame, &mut path, *thread, body, stmt.span)
            }
            // A survey runs in another state than the code did, so it must not assume an `until` there.
            _ if frame.role == Role::Survey && stmt.is_repeated_action() => {}
            StmtKind::Ghost(body) => return self.block(frame, path, body),
            StmtKind::Briefly(body) => return self.briefly(frame, path, body),
            _ if frame.role == Role::Survey => {}
            StmtKind::Install(object) => {
                let object = self.eval(frame, &path, object);
                self.install(frame, &mut path, &object);
                let everything = path.state.slots.keys().copied().collect();
                self.after_own_step(frame, &mut path, &everything, stmt.span);
                if self.program.is_client {
                    self.constructed = true;
                    self.assume_invariants(&mut path);
                }
            }
            StmtKind::Join { thread, .. } => {
                self.join_thread(frame, &mut path, thread.as_ref(), stmt.span)
            }
            StmtKind::Lasting(formulas) => self.take_as_lasting(frame, &mut path, formulas),
            StmtKind::Candidates(candidates) => {
                self.search_assertions(frame, &mut path, candidates)
            }
            StmtKind::Alone => self.assume_quiescent_if_alone(&mut path),
            StmtKind::Await(condition) => path.assume(self.eval(frame, &path, condition).term()),
            StmtKind::Demand(formula, duty) => {
                self.meet(frame, &mut path, formula, *duty, stmt.span)
            }
            StmtKind::Given(formulas) => self.take_as_given(frame, &mut path, formulas),
            StmtKind::Throughout(formulas) => {
                self.throughout.push((formulas, path.locals.clone()));
                self.assume_throughout(&mut path);
            }
            StmtKind::Release(handle) => self.release(frame, &mut path, handle, stmt.span),
            StmtKind::Adopt(handle) => self.adopt(frame, &mut path, handle, stmt.span),
            StmtKind::Keep(handle) => self.keep(frame, &mut path, handle, stmt.span),
            StmtKind::Lend(borrow) => Self::lend(&mut path, *borrow),
            StmtKind::Resolve(prophecy, value) => {
                self.resolve(frame, &mut path, prophecy, value, stmt.span)
            }
            StmtKind::Yield if frame.role == Role::Method && self.is_alone(&path) != Term::TRUE => {
                self.interfere(frame, &mut path)
            }
            StmtKind::Yield => {}
            StmtKind::Perform(action) => self.perform(frame, &mut path, action, None),
            StmtKind::Outline(formulas) => {
                self.check_assertions(frame, &mut path, formulas, "holds here");
                self.put_in_force(frame, &mut path, formulas);
            }
            StmtKind::Assume(formula) => self.take_on_trust(frame, &mut path, formula),
            StmtKind::Storable(value) => {
                let stored = self.eval(frame, &path, value);
                self.check_storable(frame, &mut path, &stored, &value.ty, stmt.span);
                self.check_collections(frame, &mut path, &stored, &value.ty, stmt.span);
            }
            StmtKind::Require(formula) => self.require(frame, &mut path, formula),
            StmtKind::Trace { element, args } => {
                self.trace(frame, &mut path, *element, args, stmt.span)
            }
            StmtKind::Operation { thread, method, args, result } => {
                self.note_operation(frame, &path, thread, *method, args, result)
            }
            StmtKind::ForEachNode { node, body } => {
                self.update_every_node(frame, &mut path, *node, body, stmt.span)
            }
        }
        Some(path)
    }

    pub(super) fn take_exits(&mut self, label: Label) -> Vec<Path<'p>> {
        self.exits.extract_if(.., |(target, _)| *target == label).map(|(_, path)| path).collect()
    }

    pub(super) fn any_local(&self, frame: &Frame<'p>, local: LocalId) -> Value {
        let local = &frame.function.locals[local.0];
        self.logic.any(local.name.as_deref().unwrap_or("any"), &local.ty, &[])
    }

    /// Picks a node that no one has used, and supposes that it already holds the given fields.
    fn allocate(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        target: LocalId,
        contents: &Expr,
        span: Span,
    ) {
        let node = self.any_local(frame, target).term();
        let (heap, contents) = (self.heap_of(node), self.eval(frame, path, contents));
        path.locals.set(target, node.into());
        for (slot, value) in node_slots(self.program, heap).zip(contents.fields()) {
            let field = field_of(self.program, slot).expect("a node's slot holds a field");
            if frame.role != Role::Survey || is_immutable(self.program, &field) {
                path.assume(self.logic.equal(
                    &self.entry(&path.state, slot, node),
                    value,
                    &field.ty,
                ));
            }
        }
        if frame.role != Role::Survey {
            path.assume(self.logic.not(self.accessible(&path.state, node)));
            self.widen(&mut path.state, Slot::Own(heap), |other| self.logic.eq(other, node));
            path.held.push(node);
            self.after_own_step(frame, path, &[Slot::Own(heap)].into(), span);
        }
    }

    fn atomic(
        &mut self,
        frame: &Frame<'p>,
        mut path: Path<'p>,
        atomic: &'p Atomic,
        span: Span,
    ) -> Option<Path<'p>> {
        let surveying = frame.role == Role::Survey;
        let old = if surveying {
            self.any_local(frame, atomic.old)
        } else {
            self.eval(frame, &path, &atomic.place)
        };
        path.locals.set(atomic.old, old);
        let mut path = self.block(frame, path, &atomic.compute)?;
        let Some(write) = &atomic.write else {
            if let Some(action) = atomic.action.as_ref().filter(|_| !surveying) {
                self.perform(frame, &mut path, action, None);
            }
            return Some(path);
        };

        let lucky = if write.weak {
            self.logic.fresh("no_spurious_failure", &[], Sort::Bool)
        } else {
            Term::TRUE
        };
        let succeeds = self.logic.and([self.eval(frame, &path, &write.when).term(), lucky]);
        path.locals.set(write.succeeded, succeeds.into());
        if surveying {
            return Some(path);
        }
        let (mut written, value) = (path.given(succeeds), self.eval(frame, &path, &write.value));
        match atomic
            .action
            .as_ref()
            .or_else(|| self.search_action(frame, &written, atomic, &value, span))
        {
            Some(action) => self.perform(frame, &mut written, action, Some((&atomic.place, value))),
            None => self.write_privately(frame, &mut written, &atomic.place, value, span),
        }
        path.assume(self.logic.not(succeeds));
        Some(if succeeds == Term::TRUE { written } else { self.merge(written, path) })
    }

    pub(super) fn write_privately(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        place: &Expr,
        value: Value,
        span: Span,
    ) {
        let node = self.evaluator(frame, &path.locals, &path.state).key_of(place.root());
        let private = node.map_or(Term::FALSE, |node| self.private(&path.state, node));
        let obligation = Obligation::new(
            Code::Guarantee,
            span,
            "this write, which names no action, goes to a private node",
        )
        .helping("a write to shared state needs `#[action(..)]` on its statement; `cargo rg infer` can look for it");
        self.demand(frame, path, obligation, private);
        if node.is_some() {
            self.store(frame, path, place, value);
            self.after_own_step(
                frame,
                path,
                &slot_of(self.program, place.root()).into_iter().collect(),
                span,
            );
        }
    }

    /// Runs an action as this thread's step. Its real writes must be the given one and no other.
    pub(super) fn perform(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        site: &'p ActionUse,
        write: Option<(&Expr, Value)>,
    ) {
        let action = &self.program.actions[site.action];
        let ahead = self.look_ahead(frame, path, &site.prelude);
        let args: Vec<Value> = site
            .args
            .iter()
            .map(|arg| self.evaluator(frame, &ahead, &path.state).value(arg))
            .collect();
        for (arg, param) in args.iter().zip(&action.params) {
            self.check_storable(frame, path, arg, &action.locals[param.0].ty, site.span);
        }

        let guesses =
            (0..args.len()).map(|param| (param, Guess::Published { action: site.action, param }));
        let guesses: Vec<(usize, Guess)> =
            guesses.filter(|(_, guess)| !self.refuted.contains(guess)).collect();
        let claims: Vec<Term> = guesses
            .iter()
            .map(|(param, _)| {
                self.all_published(
                    &path.state,
                    &args[*param],
                    &action.locals[action.params[*param].0].ty,
                )
            })
            .collect();
        let holding = self.which_hold(&path.hypotheses, &claims);
        self.newly_refuted.extend(
            guesses
                .into_iter()
                .zip(holding)
                .filter_map(|((_, guess), holds)| (!holds).then_some(guess)),
        );

        let step = super::footprint::Step::Action(site.action);
        let mut slots = self.footprints.writes(step).clone();
        let mut expected = path.clone();
        let written = write.clone().map(|(place, value)| super::scene::Binding {
            name: "the value written".into(),
            ty: place.ty.clone(),
            value,
        });
        if let Some((place, value)) = write {
            slots.extend(slot_of(self.program, place.root()));
            self.store(frame, &mut expected, place, value);
        }
        let before = path.state.clone();
        self.run_command(
            &Frame { function: action, role: Role::ActionAt(site.span), ..*frame },
            path,
            args,
        );

        let same = slots.iter().filter_map(|slot| {
            let ty = field_of(self.program, *slot)?.ty;
            let (a, b) = (path.state.get(*slot), expected.state.get(*slot));
            let Slot::Node { heap, .. } = slot else { return Some(self.same_atomics(a, b, &ty)) };
            let node = [self.logic.variable(Sort::Node(*heap))];
            let same = self.same_atomics(
                &a.table().at(&self.logic, &node),
                &b.table().at(&self.logic, &node),
                &ty,
            );
            Some(self.logic.forall(&node, same))
        });
        let same = self.logic.and(same);
        let statement =
            format!("this statement writes exactly what {} writes", step.name(self.program).phrase);
        let obligation = Obligation {
            step: Some(step.name(self.program)),
            ..Obligation::new(Code::Guarantee, site.span, statement)
        };
        let mut scene = self.scene(frame, &path.locals, &before, Some(&path.state));
        scene.bindings.extend(written);
        self.goal_in(path, obligation, same, scene);
        if self.program.implicit_actions.contains(&site.action) {
            self.observe(&mut path.state);
            let occasion = super::step::Occasion {
                step: step.name(self.program),
                before: Some(&before),
                site: Some(site.span),
                frame: Some(frame),
                bindings: &[],
            };
            self.check_invariants(path, &occasion);
        }

        self.finish_step(path);
        self.after_own_step(frame, path, &slots, site.span);
    }

    fn same_atomics(&self, a: &Value, b: &Value, ty: &Ty) -> Term {
        let logic = &self.logic;
        match (ty.head, a) {
            (Head::Atomic, _) => logic.equal(a, b, ty),
            _ if !holds_atomic(self.program, ty) => Term::TRUE,
            (_, Value::Seq { len, at }) => {
                let index = [logic.variable(Sort::Int)];
                let same = self.same_atomics(
                    &at.at(logic, &index),
                    &b.table().at(logic, &index),
                    &ty.args[0],
                );
                logic.forall(&index, logic.implies(logic.below(index[0], *len), same))
            }
            _ => {
                let fields =
                    a.fields().iter().zip(b.fields()).zip(self.program.variants(ty).remove(0));
                logic.and(fields.map(|((a, b), ty)| self.same_atomics(a, b, &ty)))
            }
        }
    }

    fn take_on_trust(&mut self, frame: &Frame<'p>, path: &mut Path<'p>, formula: &Expr) {
        let assumption = self.eval(frame, path, formula).term();
        let refuted = self.shows(&path.hypotheses, self.logic.not(assumption), Effort::Quick)
            && !self.shows(&path.hypotheses, Term::FALSE, Effort::Quick);
        let obligation =
            Obligation::new(Code::Vacuous, formula.span, "this assumption can be true here");
        self.record(obligation.judged(if refuted {
            Verdict::Failed(None)
        } else {
            Verdict::Proved
        }));
        path.assume(assumption);
    }
}
