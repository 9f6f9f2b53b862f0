//! Programs whose result turns on how names, generics, `impl`s and patterns are resolved.

use fastrand::Rng;

use super::{Claim, Program};
use crate::campaign::pick;

const TYPES: [&str; 4] = ["u8", "i16", "u32", "u64"];

/// Some items, and an `i64` that is computed with them from the bytes `a` and `b`.
struct Piece {
    items: String,
    value: String,
    claim: Claim,
}

struct Generator {
    rng: Rng,
}

pub fn program(seed: u64) -> Program {
    let mut generator = Generator { rng: Rng::with_seed(seed) };
    let kinds: [fn(&mut Generator) -> Piece; 9] = [
        Generator::order,
        Generator::several_impls,
        Generator::defaults,
        Generator::patterns,
        Generator::patterns,
        Generator::constant,
        Generator::names,
        Generator::guard,
        Generator::turbofish,
    ];
    let Piece { items, value, claim } = pick(&mut generator.rng, &kinds)(&mut generator);
    let params =
        ["a", "b"].map(|name| (name.to_owned(), "u8", format!("{}u8", generator.rng.u8(..4))));
    let items = format!(
        "use std::sync::atomic::{{AtomicU8, Ordering::SeqCst}}; {items}
        pub struct O {{ log: AtomicU8 }}
        impl O {{
            pub fn new() -> Self {{ Self {{ log: AtomicU8::new(1) }} }}
            fn run(&self, a: u8, b: u8) -> i64 {{ {value} }}
        }}"
    );
    Program { params: params.to_vec(), items, claim }
}

impl Generator {
    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        pick(&mut self.rng, options)
    }

    /// The name, sometimes raw.
    fn spelled(&mut self, name: &str) -> String {
        format!("{}{name}", self.pick(&["", "", "r#"]))
    }

    fn several_impls(&mut self) -> Piece {
        let mut types = [&TYPES[..], &["Option<u8>", "(u8, u8)"]].concat();
        self.rng.shuffle(&mut types);
        types.truncate(self.rng.usize(1..4));
        let impls: String = types.iter().zip(1..).map(|(ty, number)| {
            format!("impl W<{ty}> {{ const {}: i64 = {number}; fn of() -> i64 {{ Self::K * 10 }} fn own(&self) -> i64 {{ {number}00 }} }}\n", self.spelled("K"))
        }).collect();
        let (ty, visibility) = (self.pick(&types), self.pick(&["", "pub"]));
        let value = match self.rng.usize(..5) {
            0 | 1 => format!("W::<{ty}>::{}", self.spelled("K")),
            2 => "Alias::K".to_owned(),
            3 => format!("W::<{ty}>::of()"),
            _ => format!("W::<{ty}>(None).own() + Alias::of()"),
        };
        Piece {
            items: format!("{visibility} struct W<T>(Option<T>); type Alias = W<{ty}>; {impls}"),
            value,
            claim: Claim::Exact,
        }
    }

    fn defaults(&mut self) -> Piece {
        let (default, other, len) = (self.pick(&TYPES), self.pick(&TYPES), self.rng.usize(1..4));
        let items = format!(
            "struct S<T = {default}, U = T, const N: usize = {len}> {{ first: T, second: U, row: [u8; N] }}
            type Alias<T = {other}> = S<T>;"
        );
        let written = self.pick(&[
            "S".to_owned(),
            "Alias".to_owned(),
            format!("S<{other}>"),
            format!("S<u8, {other}>"),
            format!("Alias<{default}>"),
        ]);
        let value = format!(
            "let s: {written} = S {{ first: !0, second: !1, row: {} }};
            (s.first >> 1) as i64 - (s.second >> 2) as i64 + s.row.len() as i64",
            self.pick(&[format!("[a; {len}]"), "std::array::from_fn(|_| b)".to_owned()])
        );
        Piece { items, value, claim: Claim::Exact }
    }

    /// A value and a pattern for it with an or-pattern that binds `name`, inside some constructors.
    fn choice(&mut self, name: &str, depth: usize) -> (String, String) {
        let Some(depth) = depth.checked_sub(1) else {
            return (
                self.pick(&["(1u8, 2u8)", "(2u8, 1u8)", "(a, b)"]).to_owned(),
                format!("(({name}, _) | (_, {name}))"),
            );
        };
        let (value, pattern) = self.choice(name, depth);
        match self.rng.usize(..7) {
            0 | 1 => (format!("Some({value})"), format!("Some({pattern})")),
            2 => (format!("(0u8, {value})"), format!("(0..=3, {pattern})")),
            3 => (format!("[{value}]"), format!("[{pattern}]")),
            4 => (format!("Named {{ inner: {value} }}"), format!("Named {{ inner: {pattern} }}")),
            5 => (format!("&{value}"), format!("&{pattern}")),
            _ => (format!("Ok::<_, u8>({value})"), format!("_whole_{name}{depth} @ Ok({pattern})")),
        }
    }

    fn patterns(&mut self) -> Piece {
        let depths = [(); 2].map(|()| self.pick(&[0, 0, 1, 1, 2]));
        let ((left, x), (right, y)) = (self.choice("x", depths[0]), self.choice("y", depths[1]));
        let (value, pattern, is_flat) = match (self.rng.usize(..4), depths) {
            (0, [0, 0]) => (
                format!("[{left}, {right}]"),
                format!("[{}{x}, {y}]", self.pick(&["", ".., "])),
                false,
            ),
            (1, _) => {
                (format!("Some(({left}, {right}))"), format!("Some(({x}, {y}))"), depths[0] == 0)
            }
            _ => (format!("({left}, {right})"), format!("({x}, {y})"), depths[0] == 0),
        };
        let guard = self.pick(&["x != y", "x != y", "x > y", "x + y == 3"]);
        Piece {
            items: "#[derive(Clone, Copy)] struct Named<T> { inner: T }".into(),
            value: format!(
                "match {value} {{ {pattern} if {guard} => x as i64 * 10 + y as i64, _ => -1 }}"
            ),
            claim: if is_flat { Claim::Exact } else { Claim::OnlySound },
        }
    }

    fn constant(&mut self) -> Piece {
        let (effect, claim) = self.pick(&[
            ("", Claim::Exact),
            ("x = 5;", Claim::OnlySound),
            ("x += 1;", Claim::OnlySound),
            ("let x = 9;", Claim::Exact),
        ]);
        let check = self.pick(&["assert", "debug_assert"]);
        let body = format!("let mut x = 2i64; {check}!({{ {effect} x > 0 }}); x");
        match self.rng.bool() {
            true => {
                Piece { items: format!("const C: i64 = {{ {body} }};"), value: "C".into(), claim }
            }
            false => Piece { items: String::new(), value: format!("(const {{ {body} }})"), claim },
        }
    }

    fn names(&mut self) -> Piece {
        let limit = self.pick(&["LIMIT", "self::LIMIT", "RENAMED"]);
        let (larger, smaller) = self.pick(&[("max", "min"), ("min", "max")]);
        let items = format!(
            "const LIMIT: u8 = 7; use self::LIMIT as RENAMED; use std::cmp::{{{larger} as {}, {smaller} as min}};
            fn {}<const {}: u8>() -> u8 {{ {limit} }}",
            self.spelled("max"), self.spelled("limit"), self.spelled("LIMIT")
        );
        let [first, second, used, label] = ["v", "v", "v", "done"].map(|name| self.spelled(name));
        let value = format!(
            "let {first} = max(a, b); let r#type = {{ let {second} = limit::<3>(); {used} }};
            let w = 'done: {{ '{label}: {{ if a < 9 {{ break 'done 1; }} 2 }}; 3 }};
            {used} as i64 * 100 + r#type as i64 * 10 + w"
        );
        Piece { items, value, claim: Claim::Exact }
    }

    /// A handle that counts, and whose `Drop` clears the log.
    fn guard(&mut self) -> Piece {
        let (trait_name, import) =
            self.pick(&[("Drop", ""), ("r#Drop", ""), ("Finish", "use std::ops::Drop as Finish;")]);
        let items = format!(
            "{import} struct Guard<'a> {{ object: &'a O, count: u8 }}
            impl O {{
                #[action] fn keep(&mut self) {{ self.log = self.log; }}
                #[action] fn clear(&mut self) {{ self.log = 0; }}
            }}
            impl Guard<'_> {{ fn note(&mut self) {{ self.count = self.count.wrapping_add(1); }} }}
            impl {trait_name} for Guard<'_> {{ fn {}(&mut self) {{
                #[action(clear())]
                self.object.log.store(0, SeqCst);
            }} }}",
            self.spelled("drop")
        );
        let update = "\n#[action(keep())]\nlet _ = self.log.fetch_update(SeqCst, SeqCst, |n| { guard.note(); Some(n) });";
        let work =
            self.pick(&["", "guard.note();", "let _ = Some(a).map(|_| guard.note());", update]);
        let end = self.pick(&["", "drop(guard);", "r#drop(guard);", "std::mem::forget(guard);"]);
        let value = format!(
            "let mut guard = Guard {{ object: self, count: a }}; {work} let count = guard.count; {end} count as i64 * 1000 + self.log.load(SeqCst) as i64"
        );
        Piece {
            items,
            value,
            claim: if work == update { Claim::OnlySound } else { Claim::NeedsInvariants },
        }
    }

    /// A value that reads a variable, beside one that then changes it.
    fn order(&mut self) -> Piece {
        let early = self.pick(&[
            "[x]",
            "[x; 1]",
            "std::array::from_fn::<u8, 1, _>(|_| x)",
            "(0..1u8).map(|_| x).collect::<Vec<u8>>()",
            "Some(1).map_or([0], |_| [x])",
        ]);
        let late = self.pick(&["{ x = 9; x }", "std::mem::replace(&mut x, 9)"]);
        let value = format!(
            "let mut x = a; let pair = ({early}, {late}); pair.0[0] as i64 * 100 + pair.1 as i64 * 10 + x as i64"
        );
        Piece { items: String::new(), value, claim: Claim::Exact }
    }

    fn turbofish(&mut self) -> Piece {
        let (ty, len) = (self.pick(&TYPES), self.rng.usize(1..4));
        let value = match self.rng.usize(..5) {
            0 => format!("let (x, y) = (std::array::from_fn::<u8, {len}, _>(|_| a), std::array::from_fn::<u8, 2, _>(|_| b)); x.len() as i64 - y.len() as i64"),
            1 => "let x @ [_, _] = std::array::from_fn(|_| a); let y @ [_] = std::array::from_fn(|_| b); x.len() as i64 - y.len() as i64".to_owned(),
            2 => format!("(std::cmp::max::<{ty}>(!0, 1) >> 1) as i64"),
            3 => format!("Some(a).map::<{ty}, _>(|_| !0).map_or(0, |n| (n >> 1) as i64)"),
            _ => format!("Some(a).map(scaled::<{len}>).unwrap_or(0)"),
        };
        Piece {
            items: "fn scaled<const K: usize>(n: u8) -> i64 { n as i64 * K as i64 }".into(),
            value,
            claim: Claim::Exact,
        }
    }
}
