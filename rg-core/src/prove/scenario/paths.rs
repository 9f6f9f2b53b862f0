//! Splits each method into paths, by executing it without merging branches while other threads interfere.

use std::collections::BTreeSet;

use super::Outside;
use crate::ir::{self, Atomic, Expr, Label, LocalId, Op, Span, Stmt, StmtKind};
use crate::logic::{Effort, Term, Value};
use crate::prove::Prover;
use crate::prove::path::{Frame, Locals, Path};
use crate::prove::status::Call;

pub const MOST_PATHS: usize = 300;

#[derive(Clone)]
pub enum Move<'p> {
    Assign(&'p Expr, &'p Expr),
    /// Gave the local a value that nothing else decides: a choice, or a new node.
    Pick(LocalId),
    Test(&'p Expr, bool),
    /// The read of an atomic operation, in the path's moment with this index.
    Read(&'p Atomic, Span, usize),
    Outcome(&'p Atomic, bool),
    /// Stores this value where no other thread sees it.
    Hidden(&'p Expr, Value),
}

#[derive(Clone)]
pub enum Ending<'p> {
    Return(&'p Expr),
    Retry,
    /// The next path of the same call starts here.
    GoesOn,
}

#[derive(Clone)]
pub struct Segment<'p> {
    pub frame: Frame<'p>,
    pub call: Option<Call>,
    pub start: Locals,
    pub moves: Vec<Move<'p>>,
    /// What was known as each access began, and what was in force after it.
    pub moments: Vec<(Path<'p>, Option<Path<'p>>)>,
    /// The write to shared state, and the path just after it.
    pub write: Option<(&'p Atomic, Path<'p>)>,
    pub ending: Ending<'p>,
    pub end: Path<'p>,
    /// The locals that later code may read.
    pub kept: BTreeSet<LocalId>,
}

/// What is left to execute, innermost last.
#[derive(Clone)]
enum Rest<'p> {
    Block(&'p [Stmt]),
    Leaves(Label),
    /// With the locals that it carries from round to round.
    Repeats(Label, BTreeSet<LocalId>),
    Finishes(&'p Atomic, Span),
}

#[derive(Clone)]
struct Walk<'p> {
    segment: Segment<'p>,
    rest: Vec<Rest<'p>>,
}

fn real_reads(block: &[Stmt], into: &mut BTreeSet<LocalId>) {
    ir::walk(block, &mut |stmt| {
        let exprs = match &stmt.kind {
            StmtKind::Outline(_)
            | StmtKind::Loop { .. }
            | StmtKind::Perform(_)
            | StmtKind::Demand(..)
            | StmtKind::Given(_) => Vec::new(),
            StmtKind::Atomic(atomic) => atomic
                .write
                .iter()
                .flat_map(|write| [&write.when, &write.value])
                .chain([&atomic.place])
                .collect(),
            _ => stmt.exprs(),
        };
        exprs.iter().for_each(|expr| {
            expr.walk(&mut |expr| {
                if let Op::Local(local) = expr.op {
                    into.insert(local);
                }
            })
        });
    });
}

impl<'p> Walk<'p> {
    /// Ends the path here, and starts the next.
    fn cut(&mut self, ending: Ending<'p>, next: &[Stmt], found: &mut Vec<Segment<'p>>) {
        let mut kept = BTreeSet::new();
        if !matches!(ending, Ending::Return(..)) {
            real_reads(next, &mut kept);
            for rest in &self.rest {
                match rest {
                    Rest::Block(block) if matches!(ending, Ending::GoesOn) => {
                        real_reads(block, &mut kept)
                    }
                    Rest::Repeats(_, carried) => kept.extend(carried),
                    _ => {}
                }
            }
        }
        let segment = &mut self.segment;
        kept.retain(|local| !segment.frame.function.locals[local.0].ghost);
        if !segment.moments.is_empty() {
            found.push(Segment { ending, kept, ..segment.clone() });
        }
        (segment.start, segment.moves, segment.moments, segment.write) =
            (segment.end.locals.clone(), Vec::new(), Vec::new(), None);
    }
}

impl<'p> Prover<'p> {
    pub(super) fn segments(&mut self) -> Result<Vec<Segment<'p>>, Outside> {
        let (mut found, mut walks) = (Vec::new(), 0);
        for method in self.program.methods.iter().filter(|method| method.has_object()) {
            self.throughout.clear();
            let (frame, end) = self.enter_method(method);
            let segment = Segment {
                frame,
                call: self.my_call.clone(),
                start: end.locals.clone(),
                moves: Vec::new(),
                moments: Vec::new(),
                write: None,
                ending: Ending::GoesOn,
                end,
                kept: BTreeSet::new(),
            };
            let mut work = vec![Walk { segment, rest: vec![Rest::Block(&method.function.body)] }];
            while let Some(walk) = work.pop() {
                walks += 1;
                if walks > 4 * MOST_PATHS || found.len() > MOST_PATHS {
                    return Err(Outside::TooManyPaths);
                }
                work.extend(self.walk_to_a_branch(walk, &mut found).into_iter().rev());
                self.goals.clear();
            }
        }
        Ok(found)
    }

    /// The ways that are possible, each with the move that takes it.
    fn branches(
        &mut self,
        walk: &Walk<'p>,
        condition: Term,
        made: impl Fn(bool) -> Move<'p>,
    ) -> Vec<(bool, Walk<'p>)> {
        let mut ways = Vec::new();
        for (holds, condition) in [(true, condition), (false, self.logic.not(condition))] {
            let is_forced = !holds && ways.is_empty() || condition == Term::TRUE;
            if is_forced
                || condition != Term::FALSE
                    && !self.shows(
                        &walk.segment.end.hypotheses,
                        self.logic.not(condition),
                        Effort::Glance,
                    )
            {
                let mut way = walk.clone();
                way.segment.end.assume(condition);
                way.segment.moves.push(made(holds));
                ways.push((holds, way));
            }
        }
        ways
    }

    fn walk_to_a_branch(
        &mut self,
        mut walk: Walk<'p>,
        found: &mut Vec<Segment<'p>>,
    ) -> Vec<Walk<'p>> {
        let frame = walk.segment.frame;
        loop {
            let stmt = match walk.rest.pop() {
                None => return Vec::new(),
                Some(Rest::Block([]) | Rest::Leaves(_)) => continue,
                Some(Rest::Block([stmt, later @ ..])) => {
                    walk.rest.push(Rest::Block(later));
                    stmt
                }
                Some(repeats @ Rest::Repeats(..)) => {
                    walk.rest.push(repeats);
                    walk.cut(Ending::Retry, &[], found);
                    return Vec::new();
                }
                Some(Rest::Finishes(atomic, span)) => {
                    return self.finish_access(walk, atomic, span);
                }
            };
            match &stmt.kind {
                StmtKind::If { condition, then, otherwise } => {
                    let value = self.eval(&frame, &walk.segment.end, condition).term();
                    let ways = self.branches(&walk, value, |holds| Move::Test(condition, holds)).into_iter();
                    return ways.map(|(holds, mut way)| {
                        way.rest.push(Rest::Block(if holds { then } else { otherwise }));
                        way
                    }).collect();
                }
                StmtKind::Labelled { label, body } => walk.rest.extend([Rest::Leaves(*label), Rest::Block(body)]),
                StmtKind::Briefly(body) => walk.rest.push(Rest::Block(body)),
                StmtKind::Exit(label) => {
                    while walk.rest.pop().is_some_and(|rest| !matches!(rest, Rest::Leaves(target) | Rest::Repeats(target, ..) if target == *label)) {}
                }
                StmtKind::Loop { label, invariants, body } => {
                    walk.cut(Ending::GoesOn, body, found);
                    let mut carried = BTreeSet::new();
                    ir::walk(body, &mut |stmt| carried.extend(stmt.assigned()));
                    carried.retain(|local| walk.segment.end.locals.get(*local).is_some());
                    walk.segment.end = self.prove_rounds(&frame, walk.segment.end, invariants, body, stmt.span);
                    self.exits.clear();
                    walk.segment.start = walk.segment.end.locals.clone();
                    walk.rest.extend([Rest::Repeats(*label, carried), Rest::Block(body)]);
                }
                StmtKind::Return(result) => {
                    walk.cut(Ending::Return(result), &[], found);
                    return Vec::new();
                }
                StmtKind::Atomic(atomic) => {
                    let Segment { end, moves, moments, .. } = &mut walk.segment;
                    moves.push(Move::Read(atomic, stmt.span, moments.len()));
                    moments.push((end.clone(), None));
                    end.locals.set(atomic.old, self.eval(&frame, end, &atomic.place));
                    walk.rest.extend([Rest::Finishes(atomic, stmt.span), Rest::Block(&atomic.compute)]);
                }
                kind => {
                    if matches!(kind, StmtKind::Yield) && walk.segment.write.is_some() {
                        walk.cut(Ending::GoesOn, &[], found);
                    }
                    let segment = &mut walk.segment;
                    if let (StmtKind::Yield, Some((_, after @ None))) = (kind, segment.moments.last_mut()) {
                        *after = Some(segment.end.clone());
                    }
                    match kind {
                        StmtKind::Assign { place, value } => segment.moves.push(Move::Assign(place, value)),
                        StmtKind::Choose { target, .. } => segment.moves.push(Move::Pick(*target)),
                        StmtKind::Alloc { target, node } => segment.moves.extend([Move::Hidden(node, self.eval(&frame, &segment.end, node)), Move::Pick(*target)]),
                        _ => {}
                    }
                    let Some(end) = self.block(&frame, segment.end.clone(), std::slice::from_ref(stmt)) else { return Vec::new() };
                    segment.end = end;
                }
            }
        }
    }

    /// A weak compare-and-set counts as a strong one: a spurious failure changes nothing, and is simply tried again.
    fn finish_access(
        &mut self,
        mut walk: Walk<'p>,
        atomic: &'p Atomic,
        span: Span,
    ) -> Vec<Walk<'p>> {
        let frame = walk.segment.frame;
        let Some(write) = &atomic.write else {
            atomic
                .action
                .iter()
                .for_each(|site| self.perform(&frame, &mut walk.segment.end, site, None));
            return vec![walk];
        };
        let condition = self.eval(&frame, &walk.segment.end, &write.when).term();
        let mut ways = self.branches(&walk, condition, |holds| Move::Outcome(atomic, holds));
        for (holds, Walk { segment, .. }) in &mut ways {
            segment.end.locals.set(write.succeeded, self.logic.bool(*holds).into());
            let value = self.eval(&frame, &segment.end, &write.value);
            match &atomic.action {
                _ if !*holds => {}
                Some(site) => {
                    self.perform(&frame, &mut segment.end, site, Some((&atomic.place, value)));
                    segment.write = Some((atomic, segment.end.clone()));
                }
                None => {
                    segment.moves.push(Move::Hidden(&write.value, value.clone()));
                    self.write_privately(&frame, &mut segment.end, &atomic.place, value, span);
                }
            }
        }
        ways.into_iter().map(|(_, way)| way).collect()
    }
}
