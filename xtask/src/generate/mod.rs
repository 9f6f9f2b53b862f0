//! Seeded sequential programs over the constructs that the verifier accepts.

mod expression;
mod items;
mod prelude;
mod statement;
mod store;

use std::collections::BTreeSet;

use fastrand::Rng;
pub use prelude::{PLAIN_RG, without_annotations};
use store::Store;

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

#[derive(Clone, Copy, PartialEq, Eq)]
struct Int(&'static str, u32);

impl Int {
    fn is_signed(self) -> bool {
        self.0.starts_with('i')
    }
}

const BYTE: Int = INTEGERS[0];

pub struct Program {
    /// Each parameter's name, type and argument.
    pub params: Vec<(String, &'static str, String)>,
    /// The items of a module, among them the object `O` with `new()` and a private `run(&self, ..)`.
    pub items: String,
    pub claim: Claim,
}

/// What the tools must make of a program. None may ever prove a wrong result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Claim {
    Exact,
    /// Without invariants the prover forgets what a loop assigns and what the object holds, so it
    /// may fail to prove the truth.
    NeedsInvariants,
    /// It may be refused, or Rust may allow it other results.
    OnlySound,
}

/// The guards in scope. A second `lock` would never return, and a second handle needs another thread.
#[derive(Clone, Copy, Default)]
struct Held {
    mutex: bool,
    handle: bool,
}

struct Generator {
    rng: Rng,
    /// The variables in scope.
    variables: Vec<(String, Int)>,
    /// The two types that this program mostly uses.
    types: [Int; 2],
    /// The stores that this program may use. With only a few, its operations meet.
    stores: [Store; 2],
    used: BTreeSet<Store>,
    names: usize,
    /// Whether the code can assign, jump and use the cells, which closures and guards cannot.
    effects: bool,
    held: Held,
    has_loop: bool,
    contract_calls: usize,
    /// Whether it has a construct that the verifier does not support.
    may_be_refused: bool,
}

/// Three programs in four are about items, and small. The rest are about expressions and statements.
pub fn program(seed: u64) -> Program {
    if !seed.is_multiple_of(4) {
        return items::program(seed);
    }
    let mut rng = Rng::with_seed(seed);
    let types = [(); 2].map(|()| INTEGERS[rng.usize(..INTEGERS.len())]);
    let stores = [(); 2].map(|()| Store::ALL[rng.usize(..Store::ALL.len())]);
    let mut generator = Generator {
        rng,
        variables: Vec::new(),
        types,
        stores,
        used: BTreeSet::new(),
        names: 0,
        effects: true,
        held: Held::default(),
        has_loop: false,
        contract_calls: 0,
        may_be_refused: false,
    };
    let params: Vec<_> = [types[0], types[1], BYTE]
        .into_iter()
        .map(|ty| (generator.declare(ty), ty.0, generator.literal(ty)))
        .collect();
    let body: String =
        (0..generator.rng.usize(2..5)).map(|_| generator.statement(2) + "\n").collect();
    let Generator { variables, used, has_loop, may_be_refused, .. } = generator;

    let declarations: String = used.iter().map(|store| store.declaration()).collect();
    let results: Vec<String> = [0, 1, variables.len() - 1]
        .into_iter()
        .map(|index| {
            format!("({0} as i64).wrapping_add((({0} as i128) >> 64) as i64)", variables[index].0)
        })
        .chain(used.iter().flat_map(|store| store.observations()).map(|x| format!("{x} as i64")))
        .collect();
    let result = format!("Option<({})>", vec!["i64"; results.len()].join(", "));
    let signature: String =
        params.iter().map(|(name, ty, _)| format!("mut {name}: {ty}, ")).collect();
    let arguments: String = params.iter().map(|(name, ..)| format!("{name}, ")).collect();
    // The log is read after the body, so that it shows the drops at an early return too.
    let has_handle = used.contains(&Store::Handle);
    let (handle, log) =
        if has_handle { (prelude::HANDLE, "self.log.load(SeqCst)") } else { ("", "0") };
    let items = format!(
        "{}{handle}
        type Entry = {};
        impl O {{
        fn run(&self, {signature}) -> ({result}, u8) {{ (self.body({arguments}), {log}) }}
        fn body(&self, {signature}) -> {result} {{
        let c = cells(); {declarations}\n{body} Some(({})) }} }}",
        prelude::COMMON,
        types[0].0,
        results.join(", ")
    );
    Program {
        params,
        items,
        claim: if may_be_refused {
            Claim::OnlySound
        } else if has_loop || has_handle {
            Claim::NeedsInvariants
        } else {
            Claim::Exact
        },
    }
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
        let outer = (self.variables.len(), self.effects, self.held);
        let text = make(self);
        self.variables.truncate(outer.0);
        (self.effects, self.held) = (outer.1, outer.2);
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

    fn without_effects(&mut self, make: impl FnOnce(&mut Self) -> String) -> String {
        self.scoped(|this| {
            this.effects = false;
            make(this)
        })
    }

    fn closure(&mut self, from: Int, make: impl FnOnce(&mut Self) -> String) -> String {
        self.with_binding(from, |this, x| format!("|{x}| {}", make(this)))
    }

    fn literal(&mut self, ty: Int) -> String {
        let Int(name, bits) = ty;
        match self.rng.usize(..9) {
            0 => format!("{name}::MAX"),
            1 => format!("{name}::MIN"),
            2 => format!("({name}::MAX - {})", self.rng.u8(1..9)),
            3 => format!("(1{name} << {})", self.rng.u32(..bits)),
            4 | 5 if ty.is_signed() => format!("(-{}{name})", self.rng.u8(1..9)),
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
}
