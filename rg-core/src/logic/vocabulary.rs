//! What a program speaks of, so that its queries can leave out the rest.

use num_bigint::BigInt;

use crate::ir::{Head, Op, Program, Ty};

/// Finding it walks the whole program, so all units share one.
pub struct Vocabulary {
    /// The widths in which positions may wrap.
    pub(super) widths: Vec<u32>,
    pub(super) pointer_max: BigInt,
    /// Whether the program asks for the size of a set or map.
    pub(super) counts: bool,
    /// The same for the sizes of threads' shares.
    pub(super) shares: bool,
}

impl Vocabulary {
    pub fn of(program: &Program) -> Vocabulary {
        let (mut widths, mut counts, mut pointer_max) = (Vec::new(), false, u64::MAX.into());
        let mut shares = program
            .machines
            .iter()
            .flat_map(|machine| &machine.state)
            .any(|field| field.ty.head == Head::Map && field.ty.args[1] == Ty::TID);
        program.each_expr(&mut |expr| {
            if let (Op::Wrap, Some(Op::Add | Op::Sub)) =
                (&expr.op, expr.args.first().map(|sum| &sum.op))
                && !widths.contains(&expr.width().bits)
            {
                widths.push(expr.width().bits);
            }
            counts |= expr.op == Op::Len && matches!(expr.args[0].ty.head, Head::Set | Head::Map);
            shares |= matches!(expr.op, Op::Share { .. });
            if let Some(int) = expr.ty.as_int().filter(|int| int.pointer_sized && !int.signed) {
                pointer_max = int.max();
            }
        });
        Vocabulary { widths, pointer_max, counts, shares }
    }
}
