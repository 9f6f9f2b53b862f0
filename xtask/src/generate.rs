//! Seeded sequential programs over the constructs that the verifier accepts.

use fastrand::Rng;

const INTEGERS: [Int; 12] = [
    Int("u8", 8),
    Int("i8", 8),
    Int("u16", 16),
    Int("i16", 16),
    Int("u32", 32),
    Int("i32", 32),
    Int("u64", 64),
    Int("i64", 64),
    Int("usize", usize::BITS),
    Int("isize", usize::BITS),
    Int("u128", 128),
    Int("i128", 128),
];

/// What every program can use.
pub const PRELUDE: &str = "
    use std::sync::atomic::{self, Ordering::SeqCst};
    const MASK: u8 = !0 >> 3;
    #[derive(Clone, Copy, PartialEq, PartialOrd)]
    enum Shape { Dot, Line(u8), Box { wide: u8, tall: u8 } }
    #[derive(Clone, Copy, PartialEq)]
    struct Pair { left: u8, right: bool }
    impl Pair { fn pick(&self, other: u8) -> u8 { if self.right { return other; } self.left } }
    struct Cells { byte: atomic::AtomicU8, signed: atomic::AtomicI8, flag: atomic::AtomicBool }
    fn first<T>(a: T, _b: T) -> T { a }
    fn cells() -> rg::Ref<Cells> {
        rg::Ref::new(Cells { byte: atomic::AtomicU8::new(250), signed: atomic::AtomicI8::new(-120), flag: atomic::AtomicBool::new(true) })
    }
";

#[derive(Clone, Copy, PartialEq, Eq)]
struct Int(&'static str, u32);

const BYTE: Int = INTEGERS[0];

pub struct Program {
    /// Each parameter's name, type and argument.
    pub params: Vec<(String, &'static str, String)>,
    /// `fn run(..) -> Option<(i64, i64, i64)>`.
    pub function: String,
    /// Without invariants the prover forgets what a loop assigns, so it may fail to prove the truth.
    pub has_loop: bool,
}

struct Generator {
    rng: Rng,
    /// The variables in scope. Those from `mutable` on can be assigned.
    variables: Vec<(String, Int)>,
    mutable: usize,
    /// The two types that this program mostly uses.
    types: [Int; 2],
    names: usize,
    /// Whether the code can assign, jump and use the cells, which closures and guards cannot.
    effects: bool,
    has_loop: bool,
}

pub fn program(seed: u64) -> Program {
    let mut rng = Rng::with_seed(seed);
    let types = [(); 2].map(|()| INTEGERS[rng.usize(..INTEGERS.len())]);
    let mut generator = Generator {
        rng,
        variables: Vec::new(),
        mutable: 0,
        types,
        names: 0,
        effects: true,
        has_loop: false,
    };
    let params: Vec<_> = [types[0], types[1], BYTE]
        .into_iter()
        .map(|ty| (generator.declare(ty), ty.0, generator.literal(ty)))
        .collect();
    let signature: Vec<String> =
        params.iter().map(|(name, ty, _)| format!("mut {name}: {ty}")).collect();
    let body: Vec<String> =
        (0..generator.rng.usize(1..5)).map(|_| generator.statement(2)).collect();
    let results: Vec<String> = [0, 1, generator.variables.len() - 1]
        .map(|index| {
            format!(
                "({0} as i64).wrapping_add((({0} as i128) >> 64) as i64)",
                generator.variables[index].0
            )
        })
        .to_vec();
    let function = format!(
        "fn run({}) -> Option<(i64, i64, i64)> {{\n let c = cells();\n {}\n Some(({})) }}",
        signature.join(", "),
        body.join("\n "),
        results.join(", ")
    );
    Program { params, function, has_loop: generator.has_loop }
}

impl Generator {
    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())]
    }

    fn ty(&mut self) -> Int {
        self.pick(&[self.types[0], self.types[0], self.types[1], BYTE])
    }

    fn declare(&mut self, ty: Int) -> String {
        self.names += 1;
        self.variables.push((format!("v{}", self.names), ty));
        format!("v{}", self.names)
    }

    fn scoped(&mut self, make: impl FnOnce(&mut Self) -> String) -> String {
        let outer = (self.variables.len(), self.mutable, self.effects);
        let text = make(self);
        self.variables.truncate(outer.0);
        (self.mutable, self.effects) = (outer.1, outer.2);
        text
    }

    /// `make` gets the name of a new variable, in code without effects.
    fn with_binding(&mut self, ty: Int, make: impl FnOnce(&mut Self, String) -> String) -> String {
        self.scoped(|this| {
            let name = this.declare(ty);
            this.effects = false;
            make(this, name)
        })
    }

    fn literal(&mut self, Int(name, bits): Int) -> String {
        match self.rng.usize(..9) {
            0 => format!("{name}::MAX"),
            1 => format!("{name}::MIN"),
            2 => format!("({name}::MAX - {})", self.rng.u8(1..9)),
            3 => format!("(1{name} << {})", self.rng.u32(..bits)),
            4 | 5 if name.starts_with('i') => format!("(-{}{name})", self.rng.u8(1..9)),
            _ => format!("{}{name}", self.rng.u8(..12)),
        }
    }

    fn variable(&mut self, ty: Int) -> String {
        let fitting: Vec<String> = self
            .variables
            .iter()
            .filter(|(_, own)| *own == ty)
            .map(|(name, _)| name.clone())
            .collect();
        if fitting.is_empty() {
            self.literal(ty)
        } else {
            fitting[self.rng.usize(..fitting.len())].clone()
        }
    }

    fn int(&mut self, ty: Int, depth: usize) -> String {
        let (Int(name, bits), Some(depth)) = (ty, depth.checked_sub(1)) else {
            return if self.rng.usize(..3) == 0 { self.literal(ty) } else { self.variable(ty) };
        };
        let (a, other) = (self.int(ty, depth), self.ty());
        match self.rng.usize(..22) {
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
                format!("({}{a})", if name.starts_with('i') && self.rng.bool() { "-" } else { "!" })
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
                self.with_binding(other, |this, x| format!("|{x}| {}", this.int(ty, depth)))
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
            _ => format!(
                "({a}.abs_diff({}) as {name}).overflowing_add({} as {name}).0",
                self.int(ty, 0),
                self.bool(0)
            ),
        }
    }

    fn atomic(&mut self, depth: usize) -> String {
        let (cell, ty) = self.pick(&[("c.byte", BYTE), ("c.signed", INTEGERS[1])]);
        match self.rng.usize(..5) {
            0 => format!(
                "{cell}.compare_exchange({cell}.load(SeqCst) ^ {} as {}, {}, SeqCst, SeqCst).unwrap_or_else(|seen| !seen)",
                self.bool(0),
                ty.0,
                self.int(ty, depth)
            ),
            1 => format!(
                "{cell}.fetch_update(SeqCst, SeqCst, {}).unwrap_or(9)",
                self.with_binding(ty, |this, x| format!("|{x}| {}", this.option(ty, depth)))
            ),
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

    fn option(&mut self, ty: Int, depth: usize) -> String {
        let (a, inner) = (self.int(ty, depth), depth.saturating_sub(1));
        match self.rng.usize(..if depth == 0 { 3 } else { 7 }) {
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
                self.with_binding(ty, |this, x| format!("|{x}| {}", this.option(ty, inner)))
            ),
            5 => format!(
                "{}.ok_or({a}).map_err(|e| e / 2).{}()",
                self.option(ty, inner),
                self.pick(&["ok", "err"])
            ),
            _ => format!(
                "{}.or({a}.checked_{})",
                self.option(ty, inner),
                self.pick(&["neg()", "shl(7)", "shr(40)"])
            ),
        }
    }

    fn bool(&mut self, depth: usize) -> String {
        let (ty, order) = (self.ty(), self.pick(&["==", "!=", "<", "<=", ">", ">="]));
        match (depth.checked_sub(1), self.rng.usize(..7)) {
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
            _ => format!("({} {order} {})", self.int(ty, depth), self.int(ty, 0)),
        }
    }

    fn block(&mut self, depth: usize) -> String {
        self.scoped(|this| {
            (0..this.rng.usize(1..3)).map(|_| this.statement(depth)).collect::<Vec<_>>().join(" ")
        })
    }

    fn statement(&mut self, depth: usize) -> String {
        let position = self.rng.usize(self.mutable..self.variables.len());
        let ((target, ty), inner) = (self.variables[position].clone(), depth.saturating_sub(1));
        match self.rng.usize(..if depth == 0 { 4 } else { 14 }) {
            0 | 1 => format!("{target} = {};", self.int(ty, depth + 1)),
            2 => format!(
                "{target} {}= {};",
                self.pick(&["+", "-", "^", "|", "&", "%"]),
                self.int(ty, depth)
            ),
            3 | 4 => {
                let (ty, value) = (self.ty(), self.int(ty, depth + 1));
                format!("let mut {} = {value} as {};", self.declare(ty), ty.0)
            }
            5 => format!("let mut {target} = {};", self.int(ty, depth)),
            6 => format!(
                "if {} {{ {} }} else {{ {} }}",
                self.bool(depth),
                self.block(inner),
                self.block(inner)
            ),
            7 => {
                let value = self.option(ty, depth);
                format!("let Some(mut {}) = ({value}) else {{ return None }};", self.declare(ty))
            }
            8 => format!("({target}, _) = ({}, {});", self.int(ty, depth), self.int(BYTE, inner)),
            9 => format!(
                "{target} = 'found: {{ if {} {{ break 'found {}; }} {} 3 }};",
                self.bool(inner),
                self.int(ty, inner),
                self.block(0)
            ),
            10 => format!(
                "{}!({} || {});",
                self.pick(&["assert", "debug_assert"]),
                self.with_binding(BYTE, |this, x| this.bool(0).replace(&x, "1u8")),
                self.with_binding(BYTE, |this, x| this.bool(0).replace(&x, "2u8"))
            ),
            11 => {
                format!("if let Some(x) = {} && x > 1 {{ {target} = x; }}", self.option(ty, inner))
            }
            kind => {
                self.has_loop = true;
                let (skip, stop, body) = (self.bool(0), self.bool(0), self.block(inner));
                let body = format!(
                    "if {skip} {{ continue; }} {body} {target} = {target}.wrapping_add(i as {}); if i == 2 && {stop} {{ break; }}",
                    ty.0
                );
                match kind {
                    12 => format!(
                        "for i in {} {{ {body} }}",
                        self.pick(&["0..3u8", "(1..=3u8).rev()", "[4u8, 2, 9]", "254..=255u8"])
                    ),
                    _ => format!("let mut i = 0u8; while i < 3 {{ i += 1; {body} }}"),
                }
            }
        }
    }
}
