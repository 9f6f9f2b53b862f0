//! Expressions of each type.

use super::{BYTE, Generator, INTEGERS, Int};

impl Generator {
    pub(super) fn int(&mut self, ty: Int, depth: usize) -> String {
        let (Int(name, bits), Some(depth)) = (ty, depth.checked_sub(1)) else {
            return if self.rng.usize(..3) == 0 { self.literal(ty) } else { self.variable(ty) };
        };
        let (a, other) = (self.int(ty, depth), self.ty());
        match self.rng.usize(..33) {
            0 | 1 => format!("({a} {} {})", self.pick(&["+", "-", "*", "/", "%"]), self.int(ty, 0)),
            2 => format!("({a} {} {})", self.pick(&["&", "|", "^"]), self.int(ty, depth)),
            3 => format!(
                "({a} {} {})",
                self.pick(&["<<", ">>"]),
                if self.rng.bool() { self.rng.u32(..=bits).to_string() } else { self.int(BYTE, 0) }
            ),
            4 | 5 => format!(
                "{a}.{}_{}({})",
                self.pick(&["wrapping", "saturating"]),
                self.pick(&["add", "sub", "mul", "div"]),
                self.int(ty, depth)
            ),
            6 => format!(
                "{a}.wrapping_{}({} as u32)",
                self.pick(&["shl", "shr"]),
                self.int(other, 0)
            ),
            7 => format!("({} as {name})", self.int(other, depth)),
            8 => {
                format!("({}{a})", if ty.is_signed() && self.rng.bool() { "-" } else { "!" })
            }
            9 => format!("{a}.{}({})", self.pick(&["min", "max"]), self.int(ty, depth)),
            10 => format!("(if {} {{ {a} }} else {{ {} }})", self.bool(depth), self.int(ty, depth)),
            11 => format!("{}.unwrap_or({a})", self.option(ty, depth)),
            12 => format!(
                "{}{}",
                self.option(ty, depth),
                if self.effects && self.rng.bool() { "?" } else { ".unwrap()" }
            ),
            13 => format!(
                "{}.map_or({a}, {})",
                self.option(other, depth),
                self.closure(other, |this| this.int(ty, depth))
            ),
            14 => {
                let guarded = self.with_binding(BYTE, |this, x| {
                    format!(
                        "({x}, _) | (_, {x}) if {} => {}",
                        this.bool(depth),
                        this.int(ty, depth)
                    )
                });
                format!(
                    "(match ({}, {}) {{ (0 | 3, _) => {a}, {guarded}, (4..=9, ..) => {}, _ => 1 }})",
                    self.int(BYTE, 0),
                    self.int(BYTE, 0),
                    self.int(ty, 0)
                )
            }
            15 => format!(
                "(match {} {{ Shape::Dot => {a}, Shape::Line(n @ 1..) | Shape::Box {{ wide: n, tall: 0 }} => n as {name}, _ => 2 }})",
                self.shape(depth)
            ),
            16 => format!(
                "[{a}, {}, 7][{} as usize % 4]",
                self.int(ty, 0),
                self.with_binding(BYTE, |this, x| format!(
                    "{{ let {x} = 5u8; {} }}",
                    this.int(BYTE, 0)
                ))
                .replace('{', "({")
                .replace('}', "})")
            ),
            17 => format!(
                "(Pair {{ right: {}, ..Pair {{ left: MASK, right: false }} }}.pick({}) as {name})",
                self.bool(depth),
                self.int(BYTE, depth)
            ),
            18 => format!("first({a}, {})", self.int(ty, depth)),
            19 if self.effects => format!("({} as {name})", self.atomic(depth)),
            20 if self.effects => self.scoped(|this| {
                format!("({{ {} {} }})", this.statement(depth), this.int(ty, depth))
            }),
            21 | 22 => self.integer_method(a, ty, depth),
            23 => self.unwrapped(a, ty, depth),
            24 => self.slice_match(a, ty, depth),
            25 | 26 => format!("({} as {name})", self.helper_call(depth)),
            // Not `^`: on two variables it needs bit-vectors, which can stall an old Z3.
            27..=31 => match self.read_store(depth) {
                Some(value) => format!("{a}.wrapping_add({value} as {name})"),
                None => a,
            },
            _ => format!(
                "({a}.abs_diff({}) as {name}).overflowing_add({} as {name}).0",
                self.int(ty, 0),
                self.bool(0)
            ),
        }
    }

    fn integer_method(&mut self, a: String, ty: Int, depth: usize) -> String {
        let (name, b) = (ty.0, self.int(ty, 0));
        match self.rng.usize(..18) {
            13 => {
                let (sign, letter) =
                    if ty.is_signed() { ("unsigned", 'u') } else { ("signed", 'i') };
                let (family, end) = self.pick(&[
                    ("wrapping", ""),
                    ("saturating", ""),
                    ("checked", ".unwrap_or(7)"),
                ]);
                format!("{a}.{family}_add_{sign}({b} as {letter}{}){end}", &name[1..])
            }
            14 if ty.is_signed() => format!(
                "{a}.{}",
                self.pick(&[
                    "wrapping_abs()",
                    "saturating_abs()",
                    "checked_abs().unwrap_or_default()"
                ])
            ),
            15 | 16 => format!("{a}.{}_euclid({b})", self.pick(&["div", "rem"])),
            17 => {
                let (dots, end) = (self.pick(&["..", "..="]), self.int(ty, 0));
                format!("{name}::from(({b}{dots}{end}).contains(&{a}))")
            }
            8 => format!(
                "({a}.{}_{}() as {name})",
                self.pick(&["count", "leading", "trailing"]),
                self.pick(&["ones", "zeros"])
            ),
            9 => format!("{a}.rotate_{}({})", self.pick(&["left", "right"]), self.rng.u8(..140)),
            10 => {
                let source = self.ty();
                format!("{name}::try_from({}).unwrap_or({a})", self.int(source, depth))
            }
            11 if !ty.is_signed() => format!("{a}.div_ceil({b})"),
            12 if !ty.is_signed() => format!(
                "{a}.{}",
                self.pick(&["next_power_of_two()", "checked_next_power_of_two().unwrap_or(3)"])
            ),
            0 => format!("{a}.clamp({b}, {})", self.int(ty, depth)),
            1 | 2 => format!("{a}.clamp({b}.min(3), {}.max(3))", self.int(ty, depth)),
            3 if ty.is_signed() => {
                format!("({a}.{}() as {name})", self.pick(&["abs", "unsigned_abs"]))
            }
            3 => format!("{name}::from({a}.is_power_of_two())"),
            4 => format!("{a}.wrapping_neg().wrapping_rem({b})"),
            5 => format!("{a}.wrapping_sub(i128::from({}) as {name})", self.int(BYTE, depth)),
            _ => format!(
                "({a}.overflowing_{}({b}).{} as {name})",
                self.pick(&["add", "sub", "mul", "div", "rem"]),
                self.rng.u8(..2)
            ),
        }
    }

    /// The integer in an `Option` or a `Result`, or else `a`.
    fn unwrapped(&mut self, a: String, ty: Int, depth: usize) -> String {
        let option = self.option(ty, depth);
        let lazy = self.without_effects(|this| this.int(ty, depth));
        let change = self.closure(ty, |this| this.int(ty, depth));
        match self.rng.usize(..6) {
            0 => format!("{option}.unwrap_or_else(|| {lazy})"),
            1 => format!("{option}.map_or_else(|| {lazy}, {change})"),
            2 => format!("{option}.ok_or({a}).unwrap_or_else({change})"),
            3 => format!("{option}.ok_or({a}).map_or_else(|e| !e, {change})"),
            4 => format!("{option}.or(Some({a})).expect(\"one of the two\")"),
            _ => {
                format!("{option}.ok_or_else(|| {lazy}).and(Err::<u8, {}>({a})).unwrap_err()", ty.0)
            }
        }
    }

    fn slice_match(&mut self, a: String, ty: Int, depth: usize) -> String {
        let (name, b, len) = (ty.0, self.int(ty, 0), self.rng.usize(..4));
        let entry = self.with_binding(BYTE, |this, i| {
            format!("|{i}| {}.wrapping_add({i} as {name})", this.variable(ty))
        });
        let guarded = self.with_binding(ty, |this, x| {
            format!("[{x}, _, ..] | [.., {x}] if {} => {}", this.bool(0), this.int(ty, depth))
        });
        let rest = format!("{guarded}, [0..=3, .., last] => last, [.., 1 | 2, _] => 5, _ => 6");
        match self.rng.usize(..4) {
            0 => format!("(match [{a}, {b}, {}] {{ {rest} }})", self.int(ty, 0)),
            1 => format!("(match [{a}; 2] {{ {rest} }})"),
            2 => format!(
                "({{ let built: [{name}; 3] = std::array::from_fn(|i| {b}.wrapping_sub(i as {name})); match built {{ {rest} }} }})"
            ),
            _ => format!(
                "({{ let built: Box<[{name}]> = (0..{len}u8).map({entry}).collect(); match *built {{ [] => {a}, {rest} }} }})"
            ),
        }
    }

    fn helper_call(&mut self, depth: usize) -> String {
        let (a, b) = (self.int(BYTE, depth), self.int(BYTE, 0));
        let helper = self.rng.usize(..9);
        // The first five have contracts.
        self.contract_calls += usize::from(helper < 5);
        match helper {
            0 => format!("gap({a}, {b})"),
            1 => format!("gap({a}.min({b}), {b})"),
            2 => format!("tripled({a} % 6)"),
            3 => format!("is_even({a} % 6)"),
            4 => format!("sorted({a}, {b}).{}", self.rng.u8(..2)),
            5 => format!("last_of([{a}, {b}])"),
            6 => format!("masked::<{}>({a})", self.rng.u8(..)),
            7 => format!("(level({a}) as {})", self.ty().0),
            _ => format!("quartered({a}).unwrap_or_else(|odd| odd.wrapping_add({b}))"),
        }
    }

    fn atomic(&mut self, depth: usize) -> String {
        let (cell, ty) = self.pick(&[("c.byte", BYTE), ("c.signed", INTEGERS[1])]);
        match self.rng.usize(..6) {
            5 => format!(
                "({{ {cell}.store({}, SeqCst); {}; {cell}.load(SeqCst) }})",
                self.int(ty, depth),
                self.pick(&[
                    "atomic::fence(SeqCst)",
                    "std::hint::spin_loop()",
                    "std::thread::yield_now()",
                    "let backoff = rg::Backoff::new(); backoff.snooze()",
                ])
            ),
            0 => format!(
                "{cell}.compare_exchange({cell}.load(SeqCst) ^ {} as {}, {}, SeqCst, SeqCst).unwrap_or_else(|seen| !seen)",
                self.bool(0),
                ty.0,
                self.int(ty, depth)
            ),
            1 => {
                let earlier_calls = self.contract_calls;
                let update = self.closure(ty, |this| this.option(ty, depth));
                self.may_be_refused |= self.contract_calls > earlier_calls;
                format!("{cell}.fetch_update(SeqCst, SeqCst, {update}).unwrap_or(9)")
            }
            2 => format!(
                "c.flag.{}({}, SeqCst)",
                self.pick(&["swap", "fetch_and", "fetch_or", "fetch_xor", "fetch_nand"]),
                self.bool(depth)
            ),
            _ => {
                let method = self.pick(&[
                    "swap",
                    "fetch_add",
                    "fetch_sub",
                    "fetch_and",
                    "fetch_or",
                    "fetch_xor",
                    "fetch_nand",
                    "fetch_max",
                    "fetch_min",
                ]);
                format!(
                    "{cell}.{method}({}, SeqCst).wrapping_add({cell}.load(SeqCst).wrapping_mul(3))",
                    self.int(ty, depth)
                )
            }
        }
    }

    fn shape(&mut self, depth: usize) -> String {
        match self.rng.usize(..3) {
            0 => "Shape::Dot".into(),
            1 => format!("Shape::Line({})", self.int(BYTE, depth)),
            _ => format!(
                "(Shape::Box {{ tall: {}, wide: {} }})",
                self.int(BYTE, depth),
                self.int(BYTE, depth)
            ),
        }
    }

    pub(super) fn option(&mut self, ty: Int, depth: usize) -> String {
        let (a, inner) = (self.int(ty, depth), depth.saturating_sub(1));
        match self.rng.usize(..if depth == 0 { 3 } else { 12 }) {
            0 | 1 => format!(
                "{a}.checked_{}({})",
                self.pick(&["add", "sub", "mul", "div", "rem"]),
                self.int(ty, 0)
            ),
            2 => format!("{}.then_some({a})", self.bool(0)),
            3 => format!(
                "{}.filter({})",
                self.option(ty, inner),
                self.with_binding(ty, |this, x| format!("|&{x}| {}", this.bool(inner)))
            ),
            4 => format!(
                "{}.and_then({})",
                self.option(ty, inner),
                self.closure(ty, |this| this.option(ty, inner))
            ),
            5 => format!(
                "{}.ok_or({a}).map_err(|e| e / 2).{}()",
                self.option(ty, inner),
                self.pick(&["ok", "err"])
            ),
            6 => format!(
                "{}.map({})",
                self.option(ty, inner),
                self.closure(ty, |this| this.int(ty, inner))
            ),
            7 => format!("{}.and({})", self.option(ty, inner), self.option(ty, inner)),
            8 => format!(
                "{}.or_else(|| {})",
                self.option(ty, inner),
                self.without_effects(|this| this.option(ty, inner))
            ),
            9 => format!(
                "{}.then(|| {}).flatten()",
                self.bool(inner),
                self.without_effects(|this| this.option(ty, inner))
            ),
            10 => format!(
                "{}.as_ref().{}()",
                self.option(ty, inner),
                self.pick(&["cloned", "copied"])
            ),
            _ => format!(
                "{}.or({a}.checked_{})",
                self.option(ty, inner),
                self.pick(&["neg()", "shl(7)", "shr(40)"])
            ),
        }
    }

    pub(super) fn bool(&mut self, depth: usize) -> String {
        let (ty, order) = (self.ty(), self.pick(&["==", "!=", "<", "<=", ">", ">="]));
        match (depth.checked_sub(1), self.rng.usize(..10)) {
            (Some(depth), 0 | 1) => format!(
                "({} {} {})",
                self.bool(depth),
                self.pick(&["&&", "||", "&", "|", "^", "<"]),
                self.bool(depth)
            ),
            (Some(depth), 2) => {
                format!("(!matches!({}, Some(1..=5) | None))", self.option(ty, depth))
            }
            (Some(depth), 3) => format!("({} {order} {})", self.shape(depth), self.shape(depth)),
            (Some(depth), 4) => {
                format!("({} {order} {})", self.option(ty, depth), self.option(ty, depth))
            }
            (Some(depth), 5) => format!(
                "{}.{}({})",
                self.option(ty, depth),
                self.pick(&["is_some_and", "is_none_or", "ok_or(0u8).is_ok_and"]),
                self.closure(ty, |this| this.bool(depth))
            ),
            (Some(depth), 6) => format!(
                "{}.cmp(&{}).is_{}()",
                self.int(ty, depth),
                self.int(ty, 0),
                self.pick(&["lt", "le", "eq", "ne", "ge", "gt"])
            ),
            _ => format!("({} {order} {})", self.int(ty, depth), self.int(ty, 0)),
        }
    }
}
