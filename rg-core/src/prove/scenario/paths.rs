//! Splits each method into paths, by executing it without merging branches while other threads interfere.
//!
//! A path ends at the head of a loop, at the end of a round, at a return or a panic, and after a write.

use std::collections::BTreeSet;

use super::Outside;
use super::segment::{Ending, Gap, Move, Segment, SharedWrite, Success};
use crate::ir::{self, Atomic, Borrow, Expr, Label, LocalId, Op, Span, Stmt, StmtKind};
use crate::logic::{Effort, Term};
use crate::prove::Prover;
use crate::prove::facts::Fact;
use crate::prove::footprint::{Slot, slot_of};
use crate::prove::state::State;

/// No one reads more than this.
pub const MOST_PATHS: usize = 200;
/// Branches that lead to no access make no path, so they need a limit of their own.
const MOST_BRANCHES: usize = 8 * MOST_PATHS;

/// What is left to execute, innermost last.
#[derive(Clone)]
enum Rest<'p> {
    Block(&'p [Stmt]),
    Leaves(Label),
    /// With the locals that it carries from round to round.
    Repeats(Label, BTreeSet<LocalId>),
    Finishes(&'p Atomic, Span),
    /// Puts back the borrows of this state.
    EndsBorrows(State),
}

#[derive(Clone)]
struct Walk<'p> {
    segment: Segment<'p>,
    rest: Vec<Rest<'p>>,
}

/// Adds the locals that the erased code of the block reads.
fn add_real_reads(block: &[Stmt], reads: &mut BTreeSet<LocalId>) {
    ir::walk(block, &mut |stmt| {
        let exprs = match &stmt.kind {
            StmtKind::Outline(_)
            | StmtKind::Loop { .. }
            | StmtKind::Perform(_)
            | StmtKind::Demand(..)
            | StmtKind::Given(_) => Vec::new(),
            StmtKind::Atomic(atomic) => {
                let written = atomic.write.iter().flat_map(|write| [&write.when, &write.value]);
                written.chain([&atomic.place]).collect()
            }
            _ => stmt.exprs(),
        };
        for expr in exprs {
            expr.walk(&mut |expr| {
                if let Op::Local(local) = expr.op {
                    reads.insert(local);
                }
            });
        }
    });
}

/// The pointer and the indices that say which atomic a place is.
fn keys_of(place: &Expr) -> Vec<&Expr> {
    match place.op {
        Op::NodeField(_) => vec![&place.args[0]],
        Op::Index | Op::Lookup => [keys_of(&place.args[0]), vec![&place.args[1]]].concat(),
        _ => place.args.first().map_or(Vec::new(), keys_of),
    }
}

impl<'p> Walk<'p> {
    /// Ends the path here and starts the next, which runs `next` and then the rest.
    fn cut(&mut self, ending: Ending<'p>, next: &[Stmt], found: &mut Vec<Segment<'p>>) {
        let mut live = BTreeSet::new();
        add_real_reads(next, &mut live);
        for rest in &self.rest {
            match (rest, &ending) {
                (Rest::Block(block), Ending::GoesOn) => add_real_reads(block, &mut live),
                (Rest::Repeats(_, carried), Ending::GoesOn | Ending::Round) => live.extend(carried),
                _ => {}
            }
        }
        live.retain(|local| !self.segment.frame.function.locals[local.0].ghost);
        let following = self.segment.following();
        let ended = std::mem::replace(&mut self.segment, following);
        if !ended.seen.is_empty() {
            found.push(Segment { ending, live, ..ended });
        }
    }

    fn leave(&mut self, label: Label) {
        while let Some(rest) = self.rest.pop() {
            if matches!(rest, Rest::Leaves(target) | Rest::Repeats(target, _) if target == label) {
                break;
            }
        }
    }
}

impl<'p> Prover<'p> {
    pub(super) fn segments(&mut self) -> Result<Vec<Segment<'p>>, Outside> {
        let (mut found, mut branches, outside) = (Vec::new(), 0, self.surroundings());
        for method in self.program.methods.iter().filter(|method| method.has_object()) {
            self.enter(&outside);
            let (frame, start) = self.enter_method(method);
            let segment = Segment::new(frame, self.surroundings(), start);
            let mut work = vec![Walk { segment, rest: vec![Rest::Block(&method.function.body)] }];
            while let Some(walk) = work.pop() {
                work.extend(self.walk_to_a_branch(walk, &mut found).into_iter().rev());
                // The object's proof has decided these.
                self.goals.clear();
                branches += 1;
                if found.len() > MOST_PATHS || branches > MOST_BRANCHES || self.too_large {
                    return Err(Outside::TooLarge);
                }
            }
        }
        self.enter(&outside);
        Ok(found)
    }

    /// The walk under each value of the condition that is not shown to be impossible.
    fn branches(&mut self, walk: &Walk<'p>, condition: &Expr) -> Vec<(bool, Walk<'p>)> {
        let Segment { frame, end, .. } = &walk.segment;
        let condition = self.eval(frame, end, condition).term();
        let mut ways = Vec::new();
        for (holds, case) in [(true, condition), (false, self.logic.not(condition))] {
            let is_the_last_way = !holds && ways.is_empty();
            if is_the_last_way || self.may_hold(&end.hypotheses, case) {
                let mut way = walk.clone();
                way.segment.end.assume(case);
                ways.push((holds, way));
            }
        }
        ways
    }

    /// False only if the solver refutes the claim, so a solver that gives up hides nothing.
    pub(super) fn may_hold(&mut self, hypotheses: &[Term], claim: Term) -> bool {
        claim == Term::TRUE || !self.shows(hypotheses, self.logic.not(claim), Effort::Glance)
    }

    fn walk_to_a_branch(
        &mut self,
        mut walk: Walk<'p>,
        found: &mut Vec<Segment<'p>>,
    ) -> Vec<Walk<'p>> {
        while let Some(rest) = walk.rest.pop() {
            let stmt = match rest {
                Rest::Block([]) | Rest::Leaves(_) => continue,
                Rest::Block([stmt, later @ ..]) => {
                    walk.rest.push(Rest::Block(later));
                    stmt
                }
                Rest::Repeats(..) => {
                    walk.rest.push(rest);
                    walk.cut(Ending::Round, &[], found);
                    return Vec::new();
                }
                Rest::Finishes(atomic, span) => return self.finish_access(walk, atomic, span),
                Rest::EndsBorrows(before) => {
                    for slot in [Borrow::Shared, Borrow::Exclusive].map(Slot::Lent) {
                        walk.segment.end.state.set(slot, before.get(slot).clone());
                    }
                    continue;
                }
            };
            match &stmt.kind {
                StmtKind::If { condition, then, otherwise } => {
                    let ways =
                        self.branches(&walk, condition).into_iter().map(|(holds, mut way)| {
                            way.segment.moves.push(Move::Test(condition, holds));
                            way.rest.push(Rest::Block(if holds { then } else { otherwise }));
                            way
                        });
                    return ways.collect();
                }
                StmtKind::Check { condition, allowed: true, .. } => {
                    let mut ways = Vec::new();
                    for (holds, mut way) in self.branches(&walk, condition) {
                        way.segment.moves.push(Move::Test(condition, holds));
                        if holds { ways.push(way) } else { way.cut(Ending::Panic, &[], found) }
                    }
                    return ways;
                }
                StmtKind::Labelled { label, body } => {
                    walk.rest.extend([Rest::Leaves(*label), Rest::Block(body)])
                }
                StmtKind::Briefly(body) => {
                    let before = walk.segment.end.state.clone();
                    walk.rest.extend([Rest::EndsBorrows(before), Rest::Block(body)])
                }
                // It stands for what the borrower of a cell writes, which is real.
                StmtKind::Ghost(body)
                    if ir::contains(body, &|kind| matches!(kind, StmtKind::Atomic(_))) =>
                {
                    walk.rest.push(Rest::Block(body))
                }
                StmtKind::Exit(label) => walk.leave(*label),
                StmtKind::Loop { label, invariants, body } => {
                    walk.cut(Ending::GoesOn, body, found);
                    self.enter_loop(&mut walk, *label, invariants, body, stmt.span);
                }
                StmtKind::Return(result) => {
                    walk.cut(Ending::Return(result), &[], found);
                    return Vec::new();
                }
                StmtKind::Atomic(atomic) => {
                    let Segment { frame, end, moves, seen, .. } = &mut walk.segment;
                    moves.push(Move::Read(atomic, stmt.span));
                    seen.push(end.state.clone());
                    end.locals.set(atomic.old, self.eval(frame, end, &atomic.place));
                    walk.rest
                        .extend([Rest::Finishes(atomic, stmt.span), Rest::Block(&atomic.compute)]);
                }
                StmtKind::Outline(formulas) => self.trust_assertions(&mut walk.segment, formulas),
                kind => {
                    // A `Yield` stands before every access, so no path has an access after its write.
                    if matches!(kind, StmtKind::Yield) && walk.segment.write.is_some() {
                        walk.cut(Ending::GoesOn, &[], found);
                    }
                    if !self.run_straight(&mut walk.segment, stmt) {
                        break;
                    }
                }
            }
        }
        // No run gets here, but a write on the way may have happened.
        if walk.segment.write.is_some() {
            walk.cut(Ending::GoesOn, &[], found);
        }
        Vec::new()
    }

    fn enter_loop(
        &mut self,
        Walk { segment, rest }: &mut Walk<'p>,
        label: Label,
        invariants: &'p [Expr],
        body: &'p ir::Block,
        span: Span,
    ) {
        let mut carried = BTreeSet::new();
        ir::walk(body, &mut |stmt| carried.extend(stmt.assigned()));
        carried.retain(|local| segment.end.locals.get(*local).is_some());
        segment.end =
            self.prove_rounds(&segment.frame, segment.end.clone(), invariants, body, span);
        self.exits.clear();
        segment.start = segment.end.locals.clone();
        segment.varying.extend(&carried);
        rest.extend([Rest::Repeats(label, carried), Rest::Block(body)]);
    }

    /// The object's proof shows that they hold, and go on holding until this thread's next step.
    fn trust_assertions(&mut self, segment: &mut Segment<'p>, formulas: &'p [Expr]) {
        let Segment { frame, end, .. } = segment;
        for fact in self.facts_of(frame, end, formulas) {
            end.assume(self.fact_holds(frame, &fact, &end.state));
            if !fact.claim.reads.is_disjoint(&self.footprints.changing) {
                end.facts.push(Fact { stable: true, ..fact });
            }
        }
    }

    /// Runs a statement that makes no access and has one way out. False if no run gets past it.
    fn run_straight(&mut self, segment: &mut Segment<'p>, stmt: &'p Stmt) -> bool {
        let (frame, before) = (segment.frame, segment.end.clone());
        let Some(end) = self.block(&frame, before.clone(), std::slice::from_ref(stmt)) else {
            return false;
        };
        let picked = |local: &LocalId, below| {
            end.locals.get(*local).map(|value| Move::Pick(*local, value.clone(), below))
        };
        match &stmt.kind {
            StmtKind::Assign { place, value } => segment.moves.push(Move::Assign(place, value)),
            StmtKind::Choose { target, below } => {
                segment.moves.extend(picked(target, below.as_ref()))
            }
            StmtKind::Alloc { target, node } => {
                let stored = self.real_parts(node).into_iter();
                segment.moves.extend(
                    stored.map(|part| Move::Stores(part, self.eval(&frame, &before, part))),
                );
                segment.moves.extend(picked(target, None));
            }
            StmtKind::Yield => {
                let position = segment.seen.len();
                segment.gaps.push(Gap { position, before, after: end.state.clone() });
            }
            StmtKind::Throughout(_) => segment.surroundings = self.surroundings(),
            _ => ir::walk(std::slice::from_ref(stmt), &mut |stmt| {
                if let StmtKind::Perform(site) = &stmt.kind {
                    segment.actions.push(site.action);
                }
            }),
        }
        segment.end = end;
        true
    }

    /// The fields of a new node that the erased code has.
    fn real_parts(&self, node: &'p Expr) -> Vec<&'p Expr> {
        let fields = self.program.fields(&node.ty);
        if node.op != Op::Make(0) || fields.len() != node.args.len() {
            return vec![node];
        }
        node.args.iter().zip(fields).filter(|(_, field)| !field.ghost).map(|(arg, _)| arg).collect()
    }

    fn finish_access(
        &mut self,
        mut walk: Walk<'p>,
        atomic: &'p Atomic,
        span: Span,
    ) -> Vec<Walk<'p>> {
        let Some(write) = &atomic.write else {
            if let Some(site) = &atomic.action {
                let Segment { frame, end, actions, .. } = &mut walk.segment;
                self.perform(frame, end, site, None);
                actions.push(site.action);
            }
            return vec![walk];
        };
        let mut ways = Vec::new();
        for (holds, way) in self.branches(&walk, &write.when) {
            let spurious = (holds && write.weak).then(|| (Success::FailsSpuriously, way.clone()));
            ways.push((if holds { Success::Succeeds } else { Success::Fails }, way));
            ways.extend(spurious);
        }
        for (success, Walk { segment, .. }) in &mut ways {
            let succeeds = *success == Success::Succeeds;
            segment.moves.push(Move::Write(atomic, *success));
            segment.end.locals.set(write.succeeded, self.logic.bool(succeeds).into());
            if succeeds {
                self.carry_out(segment, atomic, &write.value, span);
            }
        }
        ways.into_iter().map(|(_, way)| way).collect()
    }

    fn carry_out(
        &mut self,
        segment: &mut Segment<'p>,
        atomic: &'p Atomic,
        new: &'p Expr,
        span: Span,
    ) {
        let Segment { frame, end, moves, .. } = segment;
        for part in keys_of(&atomic.place).into_iter().chain([new]) {
            moves.push(Move::Stores(part, self.eval(frame, end, part)));
        }
        let value = self.eval(frame, end, new);
        if let Some(site) = &atomic.action {
            self.perform(frame, end, site, Some((&atomic.place, value)));
            segment.write = Some(SharedWrite { action: site.action, after: end.clone() });
            segment.actions.push(site.action);
        } else {
            self.write_privately(frame, end, &atomic.place, value, span);
            segment.private_writes.extend(slot_of(self.program, atomic.place.root()));
        }
    }
}
