//! Ghost commands: the bodies of actions, views and elements.

use std::mem;

use super::clause::clauses;
use super::footprint::{Slot, field_of, node_slots, slot_of};
use super::path::{Frame, Locals, Operation, Path, Role};
use super::state::State;
use super::status::Call;
use super::{Obligation, Prover};
use crate::Code;
use crate::ir::{self, Expr, Function, LocalId, MachineId, Op, Span, Stmt, StmtKind, Ty};
use crate::logic::{Sort, Table, Term, Value};

/// How long a chain of private nodes is followed exactly when its first node is published.
const NAMED_DEPTH: usize = 3;
/// No further level is followed once this many nodes are named.
const NAMED_NODES: usize = 6;

impl<'p> Prover<'p> {
    /// Runs the frame's function, which cannot return early, with locals of its own.
    pub(super) fn run_command(&mut self, frame: &Frame<'p>, path: &mut Path<'p>, args: Vec<Value>) {
        let mut inner = path.clone();
        inner.locals = Locals::of_params(frame.function, args);
        let outer = self.running.replace(frame.function);
        self.callers.extend(outer.or(self.current).map(|function| (function, path.locals.clone())));
        let end = self
            .block(frame, inner, &frame.function.body)
            .expect("a ghost command runs to its end");
        self.callers.truncate(self.callers.len() - usize::from(outer.or(self.current).is_some()));
        self.running = outer;
        *path = Path { locals: mem::take(&mut path.locals), ..end };
    }

    /// Shows or assumes a side condition, depending on where the command is checked.
    fn side_condition(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        claim: Term,
        obligation: impl FnOnce() -> Obligation,
    ) {
        match frame.role {
            Role::Assumed | Role::ActionAt(_) | Role::Survey => path.assume(claim),
            _ if claim == Term::TRUE => {}
            Role::Traced(span) => {
                let inner = obligation();
                let outer = Obligation::new(Code::Trace, span, inner.statement)
                    .noting("the element does so here", inner.span);
                self.demand(frame, path, outer, claim);
            }
            _ => self.demand(frame, path, obligation(), claim),
        }
    }

    pub(super) fn require(&mut self, frame: &Frame<'p>, path: &mut Path<'p>, formula: &'p Expr) {
        if matches!(frame.role, Role::Assumed | Role::Action) {
            return path.assume(self.eval(frame, path, formula).term());
        }
        let name = &frame.function.name;
        let is_implicit = self
            .program
            .implicit_actions
            .iter()
            .any(|action| std::ptr::eq(&self.program.actions[*action], frame.function));
        for clause in clauses(self.program, formula) {
            let (code, span, owner) = match frame.role {
                Role::ActionAt(span) => (Code::Guarantee, span, "action"),
                Role::Traced(span) => (Code::Trace, span, "element"),
                _ => (Code::Guarantee, clause.span, "view"),
            };
            let mut obligation = clause.obligation(self.program, code, |text| {
                if is_implicit {
                    format!("`{text}` holds, which {name} requires")
                } else {
                    format!("`{text}` holds, which {owner} `{name}` requires")
                }
            });
            if span != clause.span {
                obligation =
                    Obligation { span, ..obligation }.noting("it is required here", clause.span);
            }
            let has_outline = self.current.is_some_and(|method| {
                ir::contains(&method.body, &|kind| matches!(kind, StmtKind::Outline(_)))
            });
            if matches!(frame.role, Role::ActionAt(_)) && !has_outline && !is_implicit {
                obligation = obligation.helping("if this rests on an earlier read, an `outline!` must carry it here; `cargo rg infer` can look for one");
            }
            let claim = clause.holds(self, self.evaluator(frame, &path.locals, &path.state));
            self.demand(frame, path, obligation, claim);
        }
    }

    pub(super) fn assign(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        place: &Expr,
        source: &Expr,
        span: Span,
    ) {
        let value = self.eval(frame, path, source);
        if slot_of(self.program, place.root()).is_none() {
            return self.store(frame, path, place, value);
        }
        let mut shared = Term::TRUE;
        if let Op::NodeField(_) = place.root().op {
            let node = self.eval(frame, path, &place.root().args[0]).term();
            shared = self.published(&path.state, node);
            let statement =
                "the node that this assigns is published or private to the acting thread";
            self.side_condition(frame, path, self.accessible(&path.state, node), || {
                Obligation::new(Code::Guarantee, span, statement)
            });
        }
        self.check_contents(frame, path, &value, &place.ty, span);
        // Real state is shown equal to what the real code writes, whose lengths fit.
        if !place.is_in_atomic() {
            self.check_lengths(frame, path, &value, &place.ty, span);
        }

        let mut roots = Vec::new();
        self.logic.pointers(&value, shared, &mut roots);
        if source.op == Op::Insert {
            for inserted in self.eval_all(frame, path, &source.args[1..]) {
                self.logic.pointers(&inserted, shared, &mut roots);
            }
            // An insertion out of range stores nothing, so its operand has not been checked above.
            let accessible = roots.iter().map(|(present, node)| {
                self.logic.implies(*present, self.accessible(&path.state, *node))
            });
            let statement =
                "each node that this stores is published or private to the acting thread";
            self.side_condition(frame, path, self.logic.and(accessible), || {
                Obligation::new(Code::Guarantee, span, statement)
            });
        }
        self.store(frame, path, place, value.clone());
        self.publish(&mut path.state, roots);
        self.check_collections(frame, path, &value, &place.ty, span);
    }

    /// The run is read with the prophecy that it fulfils, so the value is the one that was foretold.
    pub(super) fn resolve(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        prophecy: &Expr,
        value: &Expr,
        span: Span,
    ) {
        let (old, actual) = (self.eval(frame, path, prophecy), self.eval(frame, path, value));
        let ty = &prophecy.ty.args[0];
        self.check_storable(frame, path, &actual, ty, span);
        if let Op::NodeField(_) = prophecy.root().op {
            let node = self.eval(frame, path, &prophecy.root().args[0]).term();
            let statement =
                "the node of this prophecy is published or private to the acting thread";
            self.side_condition(frame, path, self.accessible(&path.state, node), || {
                Obligation::new(Code::Guarantee, span, statement)
            });
        }
        let count = old.fields()[1].term();
        path.assume(self.logic.equal(
            &old.fields()[0].table().at(&self.logic, &[count]),
            &actual,
            ty,
        ));
        self.store(
            frame,
            path,
            prophecy,
            old.with_field(1, self.logic.add(count, self.logic.int(1)).into()),
        );
    }

    pub(super) fn check_storable(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        value: &Value,
        ty: &Ty,
        span: Span,
    ) {
        self.check_contents(frame, path, value, ty, span);
        self.check_lengths(frame, path, value, ty, span);
    }

    /// As with a `require`, this is shown where an action is named. Only the real code knows that its `push` had room.
    fn check_lengths(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        value: &Value,
        ty: &Ty,
        span: Span,
    ) {
        let (claim, statement) =
            (self.logic.lengths_fit(value, ty), "the length of this ghost value fits its type");
        let obligation = match frame.role {
            _ if claim == Term::TRUE => return,
            Role::Assumed | Role::Action | Role::Survey => return path.assume(claim),
            Role::ActionAt(site) => Obligation::new(Code::Panic, span, statement)
                .noting("the action is named here", site),
            Role::Traced(site) => Obligation::new(Code::Trace, site, statement)
                .noting("the element does so here", span),
            Role::Constructor | Role::Method | Role::View => {
                Obligation::new(Code::Panic, span, statement)
            }
        };
        self.demand(frame, path, obligation, claim);
    }

    fn check_contents(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        value: &Value,
        ty: &Ty,
        span: Span,
    ) {
        self.side_condition(frame, path, self.logic.integers_fit(value, ty), || {
            Obligation::new(
                Code::Panic,
                span,
                "this ghost value fits its machine type without overflow",
            )
        });
        let accessible =
            self.logic.all_pointers(value, ty, &|node| self.accessible(&path.state, node));
        let statement =
            "each node that this stores or passes is published or private to the acting thread";
        self.side_condition(frame, path, accessible, || {
            Obligation::new(Code::Guarantee, span, statement)
        });
    }

    fn hides_pointers(&self, ty: &Ty) -> bool {
        self.program.holds(ty, &|ty| ty.is_collection() && self.program.holds_ref(ty))
    }

    /// Publication cannot follow pointers through a collection, so those must be published already.
    pub(super) fn check_collections(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        value: &Value,
        ty: &Ty,
        span: Span,
    ) {
        if self.hides_pointers(ty) && frame.role != Role::Constructor {
            self.side_condition(frame, path, self.all_published(&path.state, value, ty), || {
                Obligation::new(Code::Guarantee, span, "every node in this collection is published")
                    .helping("add a private node with `push` or `insert` on shared state, which publishes it")
            });
        }
    }

    /// Writes a place, with no checks.
    pub(super) fn store(&self, frame: &Frame<'p>, path: &mut Path<'p>, place: &Expr, value: Value) {
        match &place.op {
            Op::Local(local) => path.locals.set(*local, value),
            Op::Contents => self.store(frame, path, &place.args[0], value),
            Op::Project { field, .. } => {
                let whole = self.eval(frame, path, &place.args[0]).with_field(*field, value);
                self.store(frame, path, &place.args[0], whole);
            }
            Op::Index | Op::Lookup => {
                let key = self.evaluator(frame, &path.locals, &path.state).key(&place.args);
                let mut whole = self.eval(frame, path, &place.args[0]);
                let evaluator = self.evaluator(frame, &path.locals, &path.state);
                let (is_present, moved) =
                    (evaluator.has(&whole, &key), evaluator.recount(&whole, &key, Some(&value)));
                if let (Value::Map { counts: Some(counts), .. }, Some(moved)) = (&mut whole, moved)
                {
                    *counts = counts.map(&self.logic, |thread, old| {
                        Value::select(&self.logic, is_present, &moved.at(&self.logic, thread), &old)
                    });
                }
                if let Value::Seq { at, .. } | Value::Map { at, .. } = &mut whole {
                    *at = at.updated(&self.logic, &key, &value);
                }
                self.store(frame, path, &place.args[0], whole);
            }
            _ => {
                let slot =
                    slot_of(self.program, place).expect("a place starts at a local or a slot");
                match self.evaluator(frame, &path.locals, &path.state).key_of(place) {
                    Some(key) => self.set_entry(&mut path.state, slot, key, &value),
                    None => path.state.set(slot, value),
                }
            }
        }
    }

    /// Publishes the nodes, each under its condition, and the private nodes that they reach.
    fn publish(&self, state: &mut State, mut level: Vec<(Term, Term)>) {
        let (logic, before) = (&self.logic, state.clone());
        let (mut named, mut hidden) = (Vec::new(), Vec::new());
        let mut depth = 0;
        loop {
            level.iter_mut().for_each(|(present, node)| {
                *present = logic.and([*present, self.private(&before, *node)])
            });
            level.retain(|(present, _)| *present != Term::FALSE);
            if level.is_empty() || depth == NAMED_DEPTH || named.len() >= NAMED_NODES {
                break;
            }
            let mut next = Vec::new();
            for &(present, node) in &level {
                for slot in node_slots(self.program, self.heap_of(node)) {
                    let (entry, listed) = (self.entry(&before, slot, node), next.len());
                    logic.pointers(&entry, present, &mut next);
                    // A collection may hold private nodes beyond those just listed.
                    if let Some(field) =
                        field_of(self.program, slot).filter(|field| self.hides_pointers(&field.ty))
                    {
                        let is_listed = |pointer: Term| {
                            logic.or(next[listed..]
                                .iter()
                                .filter(|(_, node)| logic.sort(*node) == logic.sort(pointer))
                                .map(|(there, node)| logic.and([*there, logic.eq(*node, pointer)])))
                        };
                        let accounted = logic.all_pointers(&entry, &field.ty, &|pointer| {
                            logic.or([self.published(&before, pointer), is_listed(pointer)])
                        });
                        hidden.push(logic.and([present, logic.not(accounted)]));
                    }
                }
            }
            named.append(&mut level);
            (level, depth) = (next, depth + 1);
        }
        // If the chain goes on, some unknown set of own nodes is published as well.
        let goes_on = logic.or(level.iter().map(|(present, _)| *present).chain(hidden));
        for heap in (0..self.program.heaps.len()).filter(|_| !named.is_empty()) {
            self.widen(state, Slot::Published(heap), |other| {
                let here = named.iter().filter(|(_, node)| self.heap_of(*node) == heap);
                let unnamed = logic.and([
                    goes_on,
                    self.own(&before, other),
                    logic.fresh("reached", &[other], Sort::Bool),
                ]);
                logic.or(here
                    .map(|(present, node)| logic.and([*present, logic.eq(other, *node)]))
                    .chain([unnamed]))
            });
        }
    }

    /// Each node gets the ghost fields that the body, run from the present state, gives it.
    pub(super) fn update_every_node(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        local: LocalId,
        body: &'p [Stmt],
        span: Span,
    ) {
        let (variables, node) = self.logic.variables(&frame.function.locals[local.0].ty);
        let published = self.published(&path.state, node.term());
        let mut inner = path.clone();
        inner.locals.set(local, node.clone());
        let after = self.assign_only(frame, inner, body).state;

        let mut slots = Vec::new();
        ir::walk(body, &mut |stmt| {
            if let StmtKind::Assign { place, .. } = &stmt.kind {
                slots.extend(slot_of(self.program, place.root()));
            }
        });
        let before = path.state.clone();
        for slot in slots {
            let (new, old) =
                (self.entry(&after, slot, node.term()), self.entry(&before, slot, node.term()));
            let ty = field_of(self.program, slot).expect("a node's slot holds a field").ty;
            let storable = self.logic.forall(
                &variables,
                self.logic.implies(published, self.in_domain(&before, &new, &ty)),
            );
            let statement =
                "each value that this stores fits its type and points only to published nodes";
            self.side_condition(frame, path, storable, || {
                Obligation::new(Code::Guarantee, span, statement)
            });
            let table =
                Table::new(variables.clone(), Value::select(&self.logic, published, &new, &old));
            path.state.set(slot, Value::Table(table));
        }
    }

    /// Executes assignments and branches without checks, and so without hypotheses.
    fn assign_only(&self, frame: &Frame<'p>, path: Path<'p>, block: &[Stmt]) -> Path<'p> {
        block.iter().fold(path, |mut path, stmt| match &stmt.kind {
            StmtKind::Assign { place, value } => {
                let value = self.eval(frame, &path, value);
                self.store(frame, &mut path, place, value);
                path
            }
            StmtKind::If { condition, then, otherwise } => {
                match self.eval(frame, &path, condition).term() {
                    Term::TRUE => self.assign_only(frame, path, then),
                    Term::FALSE => self.assign_only(frame, path, otherwise),
                    condition => self.merge(
                        self.assign_only(frame, path.given(condition), then),
                        self.assign_only(frame, path.given(self.logic.not(condition)), otherwise),
                    ),
                }
            }
            other => unreachable!("the front end allows only assignments and branches: {other:?}"),
        })
    }

    /// The locals after the assignments and branches of `block`.
    pub(super) fn look_ahead(&self, frame: &Frame<'p>, path: &Path<'p>, block: &[Stmt]) -> Locals {
        self.assign_only(frame, path.clone(), block).locals
    }

    pub(super) fn note_operation(
        &mut self,
        frame: &Frame<'p>,
        path: &Path<'p>,
        thread: &Expr,
        method: usize,
        args: &[Expr],
        result: &Expr,
    ) {
        let call = Call {
            machine: self.firing,
            index: frame.instance,
            method,
            args: self.eval_all(frame, path, args),
        };
        let (thread, result) =
            (self.eval(frame, path, thread).term(), self.eval(frame, path, result));
        self.operations.push(Operation { thread, call, result });
    }

    /// Updates the spec's state by an element, and returns the element's operations.
    fn run_element(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        machine: MachineId,
        args: Vec<Value>,
    ) -> Vec<Operation> {
        self.firing = machine;
        self.run_command(frame, path, args);
        mem::take(&mut self.operations)
    }

    pub(super) fn assume_element(
        &mut self,
        path: &mut Path<'p>,
        machine: MachineId,
        instance: Term,
        function: &'p Function,
        args: Vec<Value>,
    ) -> Vec<Operation> {
        self.run_element(
            &Frame { function, role: Role::Assumed, thread: self.me, instance },
            path,
            machine,
            args,
        )
    }

    pub(super) fn distinct_threads(&self, operations: &[Operation]) -> Term {
        let pairs = operations
            .iter()
            .enumerate()
            .flat_map(|(index, a)| operations[..index].iter().map(move |b| (a, b)));
        self.logic.and(pairs.map(|(a, b)| self.logic.not(self.logic.eq(a.thread, b.thread))))
    }

    /// The auxiliary assignment: appends one element to the object's trace.
    pub(super) fn trace(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        element: usize,
        args: &[Expr],
        span: Span,
    ) {
        let spec = self.program.spec.expect("the front end allows `trace` only with a spec");
        let function = &self.program.machines[spec.0].elements[element].function;
        let (name, args) = (&function.name, self.eval_all(frame, path, args));
        let checked = matches!(frame.role, Role::Action | Role::View);
        let show = |prover: &mut Self,
                    path: &mut Path<'p>,
                    claim: Term,
                    statement: &dyn Fn() -> String| {
            if checked {
                prover.demand(frame, path, Obligation::new(Code::Trace, span, statement()), claim)
            } else {
                path.assume(claim)
            }
        };

        let in_range = args
            .iter()
            .zip(&function.params)
            .map(|(arg, param)| self.logic.in_range(arg, &function.locals[param.0].ty));
        let in_range = self.logic.and(in_range);
        if in_range != Term::TRUE {
            show(self, path, in_range, &|| {
                format!("the arguments of element `{name}` fit their types")
            });
        }
        let role = if checked { Role::Traced(span) } else { Role::Assumed };
        let element_frame =
            Frame { function, role, thread: frame.thread, instance: self.logic.int(0) };
        let operations = self.run_element(&element_frame, path, spec, args);
        if operations.len() > 1 {
            show(self, path, self.distinct_threads(&operations), &|| {
                format!("the threads of element `{name}` are distinct")
            });
        }
        for Operation { thread, call, result } in operations {
            let signature = &self.signatures(spec)[call.method];
            show(self, path, self.is_pending(&path.state, thread, &call), &|| {
                format!(
                    "element `{name}` names a thread that is pending in `{}` with those arguments",
                    signature.name
                )
            });
            if self.program.machines[spec.0].elements[element].is_partial {
                continue;
            }
            let fits = self.logic.in_range(&result, &signature.result);
            if fits != Term::TRUE {
                show(self, path, fits, &|| {
                    format!("the result that element `{name}` gives fits its type")
                });
            }
            self.complete_call(&mut path.state, thread, &call, result);
        }
    }
}
