//! A client's threads: forking, joining, and the quiescence of objects that no one else can reach.

use super::Prover;
use super::facts::Fact;
use super::footprint::Slots;
use super::path::{Frame, Path, Role};
use crate::ir::{Borrow, Expr, LocalId, Span, Stmt};
use crate::logic::{Sort, Term};

impl<'p> Prover<'p> {
    /// That no other thread exists. Only a client's own thread can know this.
    pub(super) fn is_alone(&self, path: &Path<'p>) -> Term {
        let running = self.running_count.and_then(|count| path.locals.get(count));
        running.map_or(Term::FALSE, |count| self.logic.eq(count.term(), self.logic.int(0)))
    }

    pub(super) fn assume_quiescent_if_alone(&self, path: &mut Path<'p>) {
        let (logic, is_alone) = (&self.logic, self.is_alone(path));
        if is_alone != Term::FALSE {
            let thread = logic.variable(Sort::Thread);
            let idle =
                logic.or([logic.eq(thread, self.me), self.is_idle_everywhere(&path.state, thread)]);
            let quiescent = logic
                .and([logic.forall(&[thread], idle), self.owns_keys(&path.state, self.me, true)]);
            path.assume(logic.implies(is_alone, quiescent));
        }
    }

    /// Proves the body as a thread of its own, which starts from this very state.
    pub(super) fn spawn(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        thread: LocalId,
        body: &'p [Stmt],
        span: Span,
    ) {
        if frame.role == Role::Survey {
            return drop(self.block(frame, path.clone(), body));
        }
        let child = path.locals.get(thread).expect("the front end names the thread first").term();
        path.assume(self.is_idle_everywhere(&path.state, child));
        path.assume(self.owns_keys(&path.state, child, false));
        // What was stable for the lack of other threads may no longer be.
        path.facts = path.facts.drain(..).map(|fact| Fact { stable: false, ..fact }).collect();

        self.discharge(0);
        let me = self.logic.fresh("me", &[], Sort::Thread);
        let mut own = Path {
            facts: Vec::new(),
            given: Vec::new(),
            lost: Vec::new(),
            ..path.given(self.logic.eq(me, child))
        };
        for (part, ..) in self.program.parts() {
            self.end_call(&mut own.state, part, me);
        }
        let parent = (self.me, self.other, self.running_count.take());
        (self.me, self.other) = (me, self.logic.fresh_other_than("other", me));
        let (frame, mut lasting) =
            (Frame { thread: me, ..*frame }, std::mem::take(&mut self.lasting));
        // The join moves the thread's keys, and a permission may rest on those.
        if let Some(mut end) = self.block(&frame, own, body) {
            self.demand_unlent(&frame, &mut end, Borrow::Shared, span);
            lasting.extend(self.stable_without_keys(&frame, end));
        }
        self.lasting = lasting;
        self.discharge(0);
        (self.me, self.other, self.running_count) = parent;
    }

    /// The clauses in force at a thread's end whose stability rests on no key.
    fn stable_without_keys(&mut self, frame: &Frame<'p>, mut end: Path<'p>) -> Vec<Span> {
        if self.footprints.shares.is_empty() {
            return Vec::new();
        }
        let before = end.facts.clone();
        end.facts.retain(|fact| !self.reads_keys(fact) && !fact.claim.settled.get());
        end.facts.iter_mut().for_each(|fact| fact.stable = false);
        self.interfere(frame, &mut end);
        // The clauses of one predicate share a span, and all of them must have stayed.
        let has_stayed = |fact: &Fact<'p>| end.facts.iter().any(|kept| kept.is(fact));
        let mut spans: Vec<Span> = before.iter().filter_map(Fact::clause_span).collect();
        spans.retain(|span| {
            before.iter().all(|fact| fact.clause_span() != Some(*span) || has_stayed(fact))
        });
        spans
    }

    fn reads_keys(&self, fact: &Fact<'p>) -> bool {
        self.footprints.shares.iter().any(|share| fact.claim.reads.contains(share))
    }

    /// A thread's postcondition stays in force, but for what its own join changes.
    pub(super) fn take_as_lasting(
        &self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        formulas: &'p [Expr],
    ) {
        for fact in self.facts_of(frame, path, formulas) {
            path.assume(self.fact_holds(frame, &fact, &path.state));
            if !self.reads_keys(&fact) {
                let is_shown = fact.clause_span().is_some_and(|span| self.lasting.contains(&span));
                fact.claim.settled.set(is_shown || self.footprints.shares.is_empty());
                path.facts.push(fact);
            }
        }
    }

    /// The thread has ended, in a state that other threads have just reached. `None` joins all that are left.
    pub(super) fn join_thread(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        thread: Option<&Expr>,
        span: Span,
    ) {
        match thread.map(|thread| self.eval(frame, path, thread).term()) {
            Some(child) => {
                path.assume(self.logic.not(self.logic.eq(child, self.me)));
                path.assume(self.is_idle_everywhere(&path.state, child));
                self.merge_share(&mut path.state, child, self.me);
            }
            None => {
                self.assume_quiescent_if_alone(path);
                self.merge_all_shares(&mut path.state);
            }
        }
        let written: Slots = self.footprints.shares.iter().copied().collect();
        if !written.is_empty() {
            self.finish_step(path);
            self.after_own_step(frame, path, &written, span);
        }
    }
}
