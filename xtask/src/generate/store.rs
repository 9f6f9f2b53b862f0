//! Operations on what keeps values between statements: collections, cells, a mutex and a guard.

use super::{BYTE, Generator};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Store {
    Vec,
    VecDeque,
    Array,
    Option,
    Cell,
    Slot,
    Link,
    Mutex,
    Handle,
}

impl Store {
    pub const ALL: [Store; 9] = [
        Store::Vec,
        Store::VecDeque,
        Store::Array,
        Store::Option,
        Store::Cell,
        Store::Slot,
        Store::Link,
        Store::Mutex,
        Store::Handle,
    ];

    pub fn declaration(self) -> &'static str {
        match self {
            Store::Vec => "let mut list: Vec<Entry> = Vec::new(); list.push(1); list.push(v1);",
            Store::VecDeque => {
                "let mut queue: VecDeque<Entry> = VecDeque::with_capacity(1); queue.push_back(2); queue.push_front(v1);"
            }
            Store::Array => "let mut row: [Entry; 3] = [const { 3 }; 3];",
            Store::Option => "let mut maybe: Option<Entry> = Some(v1);",
            Store::Link => {
                "let leaves = [rg::Ref::new(Leaf { value: 8 }), rg::Ref::new(Leaf { value: v3 })];"
            }
            Store::Cell | Store::Slot | Store::Mutex | Store::Handle => "",
        }
    }

    /// Integers that show what it holds at the end.
    pub fn observations(self) -> &'static [&'static str] {
        match self {
            Store::Vec => {
                &["list.len()", "list.first().copied().unwrap_or(77)", "list.pop().unwrap_or(77)"]
            }
            Store::VecDeque => &[
                "queue.len()",
                "queue.pop_front().unwrap_or(77)",
                "queue.pop_back().unwrap_or(77)",
            ],
            Store::Array => &["row[0]", "row[1]", "row[2]"],
            Store::Option => &["maybe.unwrap_or(77)"],
            Store::Cell => &["c.cell.read()"],
            Store::Slot => &["c.slot.replace(None).unwrap_or(77)"],
            Store::Link => &["c.link.load().map_or(77, |leaf| leaf.value)"],
            Store::Mutex => &[
                "({ let seen = c.ledger.lock().unwrap().count; seen })",
                "({ let seen = c.ledger.lock().unwrap().note; seen.unwrap_or(77) })",
            ],
            Store::Handle => &[],
        }
    }
}

impl Generator {
    fn store(&mut self) -> Store {
        let store = self.stores[self.rng.usize(..2)];
        self.used.insert(store);
        store
    }

    /// Sometimes out of range.
    fn index(&mut self) -> String {
        format!("{} as usize % {}", self.int(BYTE, 0), self.pick(&[1, 1, 2, 2, 2, 2, 2, 4]))
    }

    fn leaf(&mut self) -> &'static str {
        self.pick(&["None", "Some(&leaves[0])", "Some(&leaves[1])"])
    }

    /// An integer or a `bool`, or `None` if the store cannot be used here.
    pub(super) fn read_store(&mut self, depth: usize) -> Option<String> {
        let (entry, index) = (self.types[0], self.index());
        Some(match (self.store(), self.rng.usize(..6)) {
            (Store::Vec, 0) => format!("list[{index}]"),
            (Store::Vec, 1) => format!("list.get({index}).map_or(9, |x| *x)"),
            (Store::Vec, 2) => "(match *list { [] => 9, [only] => only, [1, .., last] => last, [_, second, ..] => !second })".into(),
            (Store::Vec, 3 | 4) if self.effects => "list.pop().unwrap_or(9)".into(),
            (Store::Vec, _) => format!("list.{}", self.pick(&["len()", "is_empty()", "last().copied().unwrap_or(9)"])),
            (Store::VecDeque, 0) => format!("queue[{index}]"),
            (Store::VecDeque, 1) => format!("queue.get({index}).copied().unwrap_or(9)"),
            (Store::VecDeque, 2..=4) if self.effects => {
                format!("queue.pop_{}().unwrap_or(9)", self.pick(&["front", "back"]))
            }
            (Store::VecDeque, _) => format!("queue.{}().copied().unwrap_or(9)", self.pick(&["front", "back"])),
            (Store::Array, 0) => format!("(row == [3, {}, 3])", self.int(entry, 0)),
            (Store::Array, _) => format!("row[{index}]"),
            (Store::Option, 0..=2) if self.effects => "maybe.take().unwrap_or(9)".into(),
            (Store::Option, 3 | 4) if self.effects => {
                format!("maybe.replace({}).unwrap_or(9)", self.without_effects(|this| this.int(entry, depth)))
            }
            (Store::Option, _) => "maybe.unwrap_or(9)".into(),
            _ if !self.effects => return None,
            (Store::Cell, 0..=2) => "c.cell.read()".into(),
            (Store::Cell, _) => format!("c.cell.replace({})", self.int(BYTE, depth)),
            (Store::Slot, 0) => "c.slot.take()".into(),
            (Store::Slot, 1 | 2) => "c.slot.read()".into(),
            (Store::Slot, _) => format!("c.slot.replace({}).unwrap_or(9)", self.option(BYTE, depth)),
            (Store::Link, 0..=2) => format!("c.link.compare_and_set({}, {})", self.leaf(), self.leaf()),
            (Store::Link, _) => format!("c.link.swap({}).map_or(9, |leaf| leaf.value)", self.leaf()),
            (Store::Mutex, 0..=2) if self.held.mutex => "ledger.count".into(),
            (Store::Mutex, _) if self.held.mutex => "ledger.note.take().unwrap_or(9)".into(),
            // The `let` ends the nameless guard before another part of the expression locks.
            (Store::Mutex, _) => format!(
                "({{ let seen = c.ledger.lock().unwrap().{}; seen }})",
                self.pick(&["count", "note.take().unwrap_or(9)"])
            ),
            (Store::Handle, 0..=2) if self.held.handle => "(*guard.deref())".into(),
            (Store::Handle, _) => "self.log.load(SeqCst)".into(),
        })
    }

    pub(super) fn change_store(&mut self, depth: usize) -> String {
        let (store, index, inner) = (self.store(), self.index(), depth.saturating_sub(1));
        let is_local = matches!(store, Store::Vec | Store::VecDeque | Store::Array | Store::Option);
        let new = self.int(if is_local { self.types[0] } else { BYTE }, depth);
        let change = match (store, self.rng.usize(..8)) {
            (Store::Vec, 0) => "list.clear();".into(),
            (Store::Vec, 1) => format!("list[{index}] = new;"),
            (Store::Vec, 2) => format!("list[{index}] ^= 1; list.push(new);"),
            (Store::Vec, 3) => "let mut other = list.clone(); other.push(new); mem::swap(&mut list, &mut other); other.clear();".into(),
            (Store::Vec, 4) => {
                self.has_loop = true;
                "for &x in &list { new = new.wrapping_mul(3).wrapping_add(x); } list.push(new);".into()
            }
            (Store::Vec, _) => "list.push(new);".into(),
            (Store::VecDeque, 0) => "queue.clear();".into(),
            (Store::VecDeque, 1) => format!("queue[{index}] = new;"),
            (Store::VecDeque, 2) => "let mut old = mem::replace(&mut queue, VecDeque::new()); queue.push_back(old.pop_back().unwrap_or(new));".into(),
            (Store::VecDeque, 3) => {
                self.has_loop = true;
                "while let Some(x) = queue.pop_front() { new = new.wrapping_mul(3).wrapping_add(x); } queue.push_back(new);".into()
            }
            (Store::VecDeque, _) => format!("queue.push_{}(new);", self.pick(&["front", "back"])),
            (Store::Array, 0) => "(row[2], row[0], row[1]) = (row[0], row[2], new);".into(),
            (Store::Array, 1 | 2) => format!("mem::swap(&mut row[{index}], &mut new); row[0] = row[0].wrapping_sub(new);"),
            (Store::Array, 3) => format!("row[1] = mem::replace(&mut row[{index}], new);"),
            (Store::Array, _) => format!("row[{index}] {}= new;", self.pick(&["", "", "", "+"])),
            (Store::Option, 0) => "maybe = mem::take(&mut maybe).or(Some(mem::take(&mut new)));".into(),
            (Store::Option, 1 | 2) => "maybe = maybe.take().map(|x| x.wrapping_sub(new));".into(),
            (Store::Option, 3 | 4) => "if let Some(x) = maybe.take() && x < new { maybe = Some(new); }".into(),
            (Store::Option, _) => "maybe.replace(new);".into(),
            (Store::Cell, _) => "c.cell.replace(c.cell.read().wrapping_mul(3).wrapping_add(new));".into(),
            (Store::Slot, 0) => "c.slot.put(new);".into(),
            (Store::Slot, 1..=4) => "c.slot.put(c.slot.take().wrapping_sub(new));".into(),
            (Store::Slot, _) => "c.slot.replace(new.checked_sub(2));".into(),
            (Store::Link, 0..=3) => "c.link.swap(Some(&leaves[new as usize % 2]));".into(),
            (Store::Link, _) => format!("c.link.compare_and_set({}, {});", self.leaf(), self.leaf()),
            (Store::Mutex, _) if self.held.mutex => self
                .pick(&["ledger.count = new;", "ledger.note.replace(new);", "mem::swap(&mut ledger.count, &mut new); ledger.note = Some(new);"])
                .into(),
            (Store::Mutex, 0 | 1) => "c.ledger.lock().unwrap().count = new;".into(),
            (Store::Mutex, _) => self.scoped(|this| {
                this.held.mutex = true;
                format!(
                    "let mut ledger = c.ledger.lock().unwrap(); ledger.count = ledger.count.wrapping_sub(new); {{ {} }} {}",
                    this.block(inner),
                    this.pick(&["", "drop(ledger);", "*ledger = Ledger { count: new, note: Some(ledger.count) };"])
                )
            }),
            (Store::Handle, _) if self.held.handle => {
                self.pick(&["guard.mix(new);", "guard.value = new;", "self.note(new);", "let _copy = guard.clone();"]).into()
            }
            (Store::Handle, 0) => "let _guard = self.guard(new);".into(),
            (Store::Handle, _) => self.scoped(|this| {
                this.held.handle = true;
                let (body, test) = (this.block(inner), this.bool(0));
                let end = this.pick(&["", "drop(guard);", "mem::forget(guard);", "v3 = guard.finish();", "v3 = guard.clone().finish();", "return None;"]);
                format!("let mut guard = self.guard(new); {{ {body} }} if {test} {{ {end} }}")
            }),
        };
        format!("{{ let mut new = {new}; {change} }}")
    }
}
