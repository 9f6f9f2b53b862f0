//! Paths and tests in words, with each local replaced by what it was read from.

use rustc_hash::FxHashMap;

use super::Attempt;
use super::segment::{Ending, Move, Segment, Success};
use super::simplify::simplified;
use crate::ir::{self, AdtId, Atomic, Expr, Function, Head, LocalId, Op, Program, StmtKind};

struct Writer<'w> {
    program: &'w Program,
    function: &'w Function,
    values: FxHashMap<LocalId, Expr>,
}

/// A longer value keeps the name of its local, so that no text doubles at each assignment.
const LARGEST: usize = 24;

impl<'w> Writer<'w> {
    fn new(program: &'w Program, segment: &Segment<'w>) -> Writer<'w> {
        Writer { program, function: segment.frame.function, values: FxHashMap::default() }
    }

    fn resolved(&self, expr: &Expr) -> Expr {
        match expr.op {
            Op::Local(local) => self.values.get(&local).unwrap_or(expr).clone(),
            _ => {
                let args: Vec<Expr> = expr.args.iter().map(|arg| self.resolved(arg)).collect();
                simplified(Expr::new(expr.op.clone(), args, expr.ty.clone(), expr.span))
            }
        }
    }

    /// Whether it has a temporary whose value is not known, such as a closure's result.
    fn is_nameless(&self, expr: &Expr) -> bool {
        expr.any(&|part| matches!(part.op, Op::Local(local) if self.function.locals[local.0].name.is_none()))
    }

    fn set(&mut self, local: LocalId, value: &Expr) {
        let (value, mut size) = (self.resolved(value), 0);
        value.walk(&mut |_| size += 1);
        let name_says_more =
            self.function.locals[local.0].name.is_some() && self.is_nameless(&value);
        self.values.remove(&local);
        self.values.extend((size <= LARGEST && !name_says_more).then_some((local, value)));
    }

    /// Notes what the move assigns, unless that local is to keep its name.
    fn follow(&mut self, step: &Move<'_>, keeps_name: &dyn Fn(LocalId) -> bool) {
        let (local, value) = match step {
            Move::Assign(Expr { op: Op::Local(local), .. }, value) => (*local, (*value).clone()),
            Move::Read(atomic, _) => (atomic.old, atomic.place.clone()),
            Move::Write(Atomic { write: Some(write), .. }, success) => {
                (write.succeeded, Expr::bool(*success == Success::Succeeds, write.when.span))
            }
            Move::Assign(place, _) => {
                if let Op::Local(local) = place.root().op {
                    self.values.remove(&local);
                }
                return;
            }
            _ => return,
        };
        if !keeps_name(local) {
            self.set(local, &value);
        }
    }

    fn condition(&self, expr: &Expr, holds: bool) -> String {
        let side = |side: &Expr| match side.op {
            Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Rem => self.text(side),
            _ => self.operand(side),
        };
        let compared = |left: &Expr, yes: &str, no: &str, right: &Expr| {
            format!("{} {} {}", side(left), if holds { yes } else { no }, side(right))
        };
        match expr.op {
            Op::Not => self.condition(&expr.args[0], !holds),
            Op::Eq => compared(&expr.args[0], "==", "!=", &expr.args[1]),
            Op::Less if matches!(expr.args[0].op, Op::Int(_)) => {
                compared(&expr.args[1], ">", "<=", &expr.args[0])
            }
            Op::Less => compared(&expr.args[0], "<", ">=", &expr.args[1]),
            Op::Fits => {
                format!("{} {}", side(&expr.args[0]), if holds { "fits" } else { "overflows" })
            }
            Op::Is(variant) if expr.args[0].ty.head == Head::Adt(AdtId::OPTION) => format!(
                "{} is {}",
                self.text(&expr.args[0]),
                if (variant == 1) == holds { "Some" } else { "None" }
            ),
            Op::Is(variant) => format!(
                "{} is {}{}",
                self.text(&expr.args[0]),
                if holds { "" } else { "not " },
                self.variant(&expr.args[0].ty, variant)
            ),
            _ if holds => self.text(expr),
            _ => format!("!{}", self.operand(expr)),
        }
    }

    fn variant(&self, ty: &ir::Ty, variant: usize) -> &str {
        if let Head::Adt(id) = ty.head {
            &self.program.adts[id.0].variants[variant].name
        } else {
            ""
        }
    }

    fn operand(&self, expr: &Expr) -> String {
        let is_compound = matches!(
            expr.op,
            Op::And
                | Op::Or
                | Op::If
                | Op::Eq
                | Op::Less
                | Op::Is(_)
                | Op::Add
                | Op::Sub
                | Op::Mul
                | Op::Div
                | Op::Rem
                | Op::BitXor
                | Op::ShiftLeft
                | Op::ShiftRight
                | Op::Fits
                | Op::BitAnd
                | Op::BitOr
        );
        if is_compound { format!("({})", self.text(expr)) } else { self.text(expr) }
    }

    fn text(&self, expr: &Expr) -> String {
        let field = |owner: &ir::Ty, index: usize| {
            self.program
                .fields(owner)
                .get(index)
                .map_or(index.to_string(), |field| field.name.clone())
        };
        let infix = |sign: &str| {
            format!("{} {sign} {}", self.operand(&expr.args[0]), self.operand(&expr.args[1]))
        };
        match &expr.op {
            Op::Bool(value) => value.to_string(),
            Op::Int(value)
                if expr.ty.as_int().is_some_and(|int| int.bits > 8 && int.max() == *value) =>
            {
                "MAX".into()
            }
            Op::Int(value) => value.to_string(),
            Op::Local(local) => self.function.locals[local.0].name.clone().unwrap_or("_".into()),
            Op::ConstParam(index) => self.program.const_params[*index].0.clone(),
            Op::ObjectField(index) => field(&self.program.object, *index),
            Op::NodeField(index) => format!(
                "{}.{}",
                self.operand(&expr.args[0]),
                field(&expr.args[0].ty.args[0], *index)
            ),
            Op::Project { field: index, .. }
                if self.program.variants(&expr.args[0].ty).len() == 1 =>
            {
                format!("{}.{}", self.operand(&expr.args[0]), field(&expr.args[0].ty, *index))
            }
            Op::Contents | Op::Wrap | Op::Project { .. } => self.text(&expr.args[0]),
            Op::Let(_) => self.text(&expr.args[1]),
            Op::Index => format!("{}[{}]", self.operand(&expr.args[0]), self.text(&expr.args[1])),
            Op::Make(variant) if self.program.is_handle(&expr.ty) => {
                format!("a {}", self.variant(&expr.ty, *variant))
            }
            Op::Make(variant) if expr.args.is_empty() && expr.ty.head != Head::Tuple => {
                self.variant(&expr.ty, *variant).to_owned()
            }
            Op::Make(variant) => format!(
                "{}({})",
                self.variant(&expr.ty, *variant),
                expr.args.iter().map(|arg| self.text(arg)).collect::<Vec<_>>().join(", ")
            ),
            Op::Not | Op::Eq | Op::Less | Op::Is(_) | Op::Fits => self.condition(expr, true),
            Op::And => infix("&&"),
            Op::Or => infix("||"),
            Op::Add => infix("+"),
            Op::Sub => infix("-"),
            Op::Mul => infix("*"),
            Op::Div => infix("/"),
            Op::Rem => infix("%"),
            Op::BitAnd => infix("&"),
            Op::BitOr => infix("|"),
            Op::BitXor => infix("^"),
            Op::ShiftLeft => infix("<<"),
            Op::ShiftRight => infix(">>"),
            Op::Len => format!("{}.len()", self.operand(&expr.args[0])),
            Op::If => format!(
                "if {} {{ {} }} else {{ {} }}",
                self.text(&expr.args[0]),
                self.text(&expr.args[1]),
                self.text(&expr.args[2])
            ),
            _ => "..".into(),
        }
    }
}

/// The call's test with this number, as it went in the segment or the other way.
pub fn test_text(
    program: &Program,
    segment: &Segment<'_>,
    number: usize,
    is_as_recorded: bool,
) -> String {
    let (mut writer, mut tests) = (Writer::new(program, segment), Vec::new());
    for step in segment.moves_of_the_call() {
        tests.extend(step.test().map(|(condition, holds)| (writer.resolved(condition), holds)));
        writer.follow(step, &|_| false);
    }
    let (condition, holds) = &tests[number];
    writer.condition(condition, *holds == is_as_recorded)
}

pub fn attempt(program: &Program, segment: &Segment<'_>) -> Attempt {
    let (mut writer, function) = (Writer::new(program, segment), segment.frame.function);
    // What earlier paths read may be long out of date, so it goes by the name that the code gave it.
    let keeps_name = |local: LocalId| {
        function.locals[local.0].name.is_some() || segment.varying.contains(&local)
    };
    segment.earlier.iter().for_each(|step| writer.follow(step, &keeps_name));
    let mut accesses: Vec<(&str, String, ir::Span)> = Vec::new();
    for step in &segment.moves {
        match (step, accesses.last_mut()) {
            (Move::Read(atomic, span), _) => {
                accesses.push(("reads", writer.text(&writer.resolved(&atomic.place)), *span))
            }
            (Move::Write(_, success), Some((verb, ..))) => {
                *verb = match success {
                    Success::Succeeds => "writes",
                    Success::Fails => "fails to write",
                    Success::FailsSpuriously => "fails spuriously to write",
                }
            }
            _ => {}
        }
        writer.follow(step, &|_| false);
    }
    let outcome = match segment.ending {
        Ending::Return(result) => match writer.resolved(result) {
            result if result.ty == ir::Ty::UNIT || writer.is_nameless(&result) => "returns".into(),
            result => format!("returns {}", writer.text(&result)),
        },
        Ending::Panic => "panics".into(),
        Ending::Round => "goes round".into(),
        Ending::GoesOn => "goes on".into(),
    };
    let accesses =
        accesses.into_iter().map(|(verb, place, span)| (format!("{verb} {place}"), span));
    let last_branch = segment.moves.iter().rev().find_map(|step| match step {
        Move::Test(condition, _) => Some(condition.span),
        Move::Read(_, span) => Some(*span),
        _ => None,
    });
    Attempt {
        decided_at: last_branch.unwrap_or(function.span),
        method: function.name.clone(),
        accesses: accesses.collect(),
        writes: segment.write.is_some(),
        outcome,
    }
}

/// The elements that these actions can trace.
pub fn elements_of(program: &Program, actions: &[usize]) -> Vec<String> {
    let mut names = Vec::new();
    for action in actions {
        ir::walk(&program.actions[*action].body, &mut |stmt| {
            if let (StmtKind::Trace { element, .. }, Some(spec)) = (&stmt.kind, program.spec) {
                names.push(program.machines[spec.0].elements[*element].function.name.clone());
            }
        });
    }
    names
}
