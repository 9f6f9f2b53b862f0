//! Objects that break an invariant for a while, with generated statements before, during and after.
//!
//! Text between `«` and `»` is an annotation, and text between `‹` and `›` is only for plain Rust.

use fastrand::Rng;

use crate::campaign::pick;

/// The driver's: three lists of arguments, each in a thread that is unwinding and in one that is not.
pub const CASES: usize = 6;

const PARAMS: &str = "items: Vec<T>, spare: T, ok: bool, n: usize, call: impl Fn()";
const ARGS: &str = "items, spare, ok, n, || event(\"call\", 0)";

fn without(text: &str, [open, close]: [char; 2]) -> String {
    text.split(open).map(|piece| piece.split_once(close).map_or(piece, |(_, rest)| rest)).collect()
}

pub fn annotated(text: &str) -> String {
    without(text, ['‹', '›']).replace(['«', '»'], "")
}

pub fn plain(text: &str) -> String {
    without(text, ['«', '»']).replace(['‹', '›'], "")
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    Handle,
    Mutex,
    Constructor,
}

struct Generator {
    rng: Rng,
    shape: Shape,
    /// What an outline says to carry the state of the slot on.
    state: &'static str,
    /// The statements that move a parameter, or make a thread, and so can stand only once.
    unused: Vec<&'static str>,
}

pub fn generate(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let shape = pick(
        &mut rng,
        &[Shape::Handle, Shape::Handle, Shape::Handle, Shape::Mutex, Shape::Constructor],
    );
    let mut generator =
        Generator { rng, shape, state: "true", unused: vec!["items", "spare", "other"] };
    let (items, rest) = match shape {
        Shape::Handle => generator.handle(),
        Shape::Mutex => generator.mutex(),
        Shape::Constructor => generator.constructor(),
    };
    format!(
        "«#[rg::object]» mod m {{ ‹use super::rg;› use std::sync::{{Arc, Mutex}};\n{items}\n}}\n{rest}"
    )
}

impl Generator {
    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        pick(&mut self.rng, options)
    }

    fn statements(&mut self, state: &'static str, most: usize) -> String {
        self.state = state;
        let all = (0..self.rng.usize(..=most)).map(|_| self.statement(2) + "\n");
        format!("«outline!({state});»\n{}", all.collect::<String>())
    }

    fn take(&mut self, name: &str) -> bool {
        let position = self.unused.iter().position(|unused| *unused == name);
        position.map(|position| self.unused.remove(position)).is_some()
    }

    /// One that moves nothing, so it can stand in a loop.
    fn simple(&mut self) -> String {
        let subject = if self.shape == Shape::Constructor { "this" } else { "self" };
        match self.rng.usize(..11) {
            0 => "call();".into(),
            1 => "«#[may_panic]» assert!(ok, \"declined\");".into(),
            2 => format!("«#[may_panic]» assert!(ok, \"declined by {{{subject}:?}}\");"),
            3 => format!(
                "«#[may_panic]» if ok {{ Ok(()) }} else {{ Err(&{subject}) }}.expect(\"declined\");"
            ),
            4 => "let _numbers: Vec<u64> = (0..n).map(|_| 0).collect();".into(),
            5 => "let _room: Vec<u64> = Vec::with_capacity(n);".into(),
            6 if self.state.contains("is_some") => {
                self.pick(&["if !ok { return None; }", "ok.then_some(())?;"]).into()
            }
            7 => "'block: { if ok { break 'block; } let _n = n.wrapping_add(1); }".into(),
            _ => "let _n = match n { 0 => 1, other => other - 1 };".into(),
        }
    }

    fn statement(&mut self, depth: usize) -> String {
        match self.rng.usize(..12) {
            9 | 10
                if depth == 2 && self.shape == Shape::Handle && self.state.contains("is_some") =>
            {
                let (inner, log) = (self.statement(1), "let mut log: Vec<u8> = Vec::new();");
                let shape = self.pick(&[
                    "{ @ self.busy = true; }",
                    "'scope: { log.push(1); if ok { @ self.busy = true; break 'scope; } }",
                    "self.busy = ok; match ok { true => { @ } false => log.push(1) }",
                    "self.busy = ok; match ok { true => ITEMS, false => log.push(1) }",
                ]);
                let each = if shape.contains("ITEMS") && self.take("items") {
                    format!("«#[invariant({})]» for _ in items {{}}", self.state)
                } else {
                    "()".into()
                };
                format!(
                    "{log} {} self.busy = false;",
                    shape.replace('@', &inner).replace("ITEMS", &each)
                )
            }
            11 if self.shape == Shape::Handle && self.rng.usize(..3) == 0 => {
                let (ty, item) = self.pick(&[("usize", "n"), ("Vec<u8>", "Vec::new()")]);
                format!(
                    "assert!(Counted::<{ty}>::clone(&Counted {{ item: {item}, copies: 1 }}).copies == 0);"
                )
            }
            0 | 1 if self.take("items") => {
                let (pattern, items) = (
                    self.pick(&["_", "_item"]),
                    self.pick(&["items", "items", "items.into_iter().rev()", "&items"]),
                );
                let body = self
                    .pick(&["", "", "if ok { break; }", "if ok { continue; }", "simple"])
                    .replace("simple", &self.simple());
                format!("«#[invariant({})]» for {pattern} in {items} {{ {body} }}", self.state)
            }
            2 if self.take("spare") => self
                .pick(&[
                    "drop(spare);",
                    "let _copy = spare.clone();",
                    "{ let _moved = spare; }",
                    "let _first = &(1u8, spare).0;",
                    "Some(spare).filter(|_| ok);",
                ])
                .into(),
            3 | 4 if self.shape == Shape::Handle && self.take("other") => {
                let ticket = "Ticket { obj: Arc::clone(&self.obj), ok, «me: other» }";
                let dropped = self.pick(&[
                    "drop(@);",
                    "@;",
                    "{ let _held = Some(@); }",
                    "let _held = Some(@);",
                    "Some(@).is_some();",
                ]);
                format!("«#[ghost] let other = new_thread();» {}", dropped.replace('@', ticket))
            }
            5 if depth > 0 => format!(
                "if {} {{ {} }}",
                self.pick(&["ok", "!ok", "n > 0"]),
                self.statement(depth - 1)
            ),
            _ => self.simple(),
        }
    }

    fn handle(&mut self) -> (String, String) {
        let (full, empty) = (
            "self.obj.owns() && self.obj.slot.is_some()",
            "self.obj.owns() && self.obj.slot.is_none()",
        );
        let (before, during, after) =
            (self.statements(full, 1), self.statements(empty, 1), self.statements(full, 2));
        self.state = empty;
        let last = self.simple();
        let (import, bound, look) = self.pick(&[
            ("", "FnOnce", "look_now"),
            ("", "FnOnce", "look_now"),
            ("use std::ops::FnOnce as Once;", "Once", "look_now"),
            ("use std::ops::FnMut as FnOnce;", "FnOnce", "look_now"),
            ("use std::ops::AsyncFnOnce as FnOnce;", "FnOnce", "look_later"),
        ]);
        let items = format!(
            "{import}
            pub struct Obj<T> {{ slot: rg::Slot<T>, «#[ghost] owner: Tid» }}
            pub struct Owner<T> {{ obj: Arc<Obj<T>>, busy: bool }}
            #[derive(Clone)] struct Counted<U> {{ item: U, copies: u8 }}
            impl<U: Copy> Counted<U> {{ fn clone(&self) -> Self {{ Counted {{ item: self.item, copies: 0 }} }} }}
            pub struct Ticket<T> {{ obj: Arc<Obj<T>>, ok: bool }}
            pub fn make<T>(v: T) -> Owner<T> {{ Owner {{ obj: Arc::new(Obj {{ slot: rg::Slot::new(v), «owner: me» }}), busy: false }} }}
            «impl<T> Obj<T> {{ #[writer(self.slot)] fn owns(&self) -> bool {{ self.owner == me }} }}»
            impl<T> Drop for Ticket<T> {{ fn drop(&mut self) {{ «#[may_panic]» assert!(self.ok, \"declined\"); }} }}
            impl<T: Clone> Owner<T> {{
                «#[invariant] fn full(&self) -> bool {{ {full} && !self.busy }}»
                pub fn get(&self) -> &T {{ assert!(!self.busy); self.obj.slot.get() }}
                pub fn renew(&mut self, look: impl {bound}(&T), new: T) {{
                    let _seen = look(self.obj.slot.get());
                    self.obj.slot.replace(Some(new));
                }}
                pub fn finish(self, ok: bool, n: usize, call: impl Fn()) -> T where Self: std::fmt::Debug {{
                    let v = self.obj.slot.take(); {last} v
                }}
                pub fn work(&mut self, {PARAMS}) -> Option<()> where Self: std::fmt::Debug {{
                    {before} let v = self.obj.slot.take(); {during} self.obj.slot.put(v); {after} Some(())
                }}
            }}"
        );
        let rest = format!(
            "impl std::fmt::Debug for m::Owner<Payload> {{
                fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {{ self.get().0.fmt(f) }}
            }}
            fn drive(case: usize, fuse: isize) {{
                let mut owner = m::make(Payload::new());
                armed(case, fuse, |items, spare, ok, n| drop(owner.work({ARGS})));
                attempt(|| owner.renew({look}, Payload::new()));
                attempt(|| look_now(owner.get()));
                attempt(|| drop(owner.finish(case % 3 != 1, 1, || ())));
            }}"
        );
        (items, rest)
    }

    fn mutex(&mut self) -> (String, String) {
        let (full, empty) =
            ("self.owns() && self.slot.is_some()", "self.owns() && self.slot.is_none()");
        let (during, after) = (self.statements(empty, 2), self.statements(full, 1));
        let end = self.pick(&[
            "",
            "drop(guard);",
            "drop(guard); self.lock.lock().unwrap().push(1);",
            "guard.clear();",
        ]);
        let items = format!(
            "pub struct Obj<T> {{ lock: Mutex<Vec<u8>>, slot: rg::Slot<T> }}
            impl<T: Clone> Obj<T> {{
                pub fn new(v: T) -> Self {{ Self {{ lock: Mutex::new(Vec::new()), slot: rg::Slot::new(v) }} }}
                «#[writer(self.slot)] fn owns(&self) -> bool {{ holder(self.lock) == Some(me) }}
                #[invariant] fn full(&self) -> bool {{ holder(self.lock).is_some() || self.slot.is_some() }}»
                pub fn work(&self, {PARAMS}) -> Option<()> {{
                    let mut guard = self.lock.lock().unwrap();
                    «outline!({full});» let v = self.slot.take(); {during} self.slot.put(v); {after} {end} Some(())
                }}
            }}"
        );
        let rest = format!(
            "impl<T> std::fmt::Debug for m::Obj<T> {{ fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {{ Ok(()) }} }}
            fn drive(case: usize, fuse: isize) {{
                let object = m::Obj::new(Payload::new());
                armed(case, fuse, |items, spare, ok, n| drop(object.work({ARGS})));
                armed(0, -1, |items, spare, ok, n| drop(object.work({ARGS})));
            }}"
        );
        (items, rest)
    }

    fn constructor(&mut self) -> (String, String) {
        let build = "Self { slot: if ok { rg::Slot::new(v) } else { rg::Slot::empty() } }";
        let (check, between) =
            ("«#[may_panic]» assert!(ok, \"declined\");", self.statements("true", 1));
        let body = match self.rng.usize(..3) {
            0 => format!("{check} {build}"),
            1 => format!("{check} let this = {build}; {between} this"),
            _ => format!("let this = {build}; {between} {check} this"),
        };
        let items = format!(
            "pub struct Obj<T> {{ slot: rg::Slot<T> }}
            impl<T: Clone> Obj<T> {{
                pub fn new(v: T, {PARAMS}) -> Self {{ {body} }}
                «#[invariant] fn full(&self) -> bool {{ self.slot.is_some() }}
                #[reader(self.slot)] fn anyone(&self) -> bool {{ true }}»
            }}
            impl<T> Obj<T> {{ pub fn get(&self) -> &T {{ self.slot.get() }} }}"
        );
        let drop =
            self.pick(&["", "impl<T> Drop for m::Obj<T> { fn drop(&mut self) { self.get(); } }"]);
        let rest = format!(
            "impl<T> std::fmt::Debug for m::Obj<T> {{ fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {{ self.get(); Ok(()) }} }}
            {drop}
            fn drive(case: usize, fuse: isize) {{
                armed(case, fuse, |items, spare, ok, n| drop(m::Obj::new(Payload::new(), {ARGS})));
            }}"
        );
        (items, rest)
    }
}
