//! `cargo rg explore`. The twins' bugs are in `twins.rs`.

mod common;

use common::{Sandbox, TURNSTILE, changed, example};

fn explore(source: &str, extra: &[&str]) -> common::Run {
    Sandbox::with("t.rs", source).rg(&[&["explore", "t.rs"], extra].concat())
}

#[test]
fn a_lost_update_gets_a_shortest_schedule_though_there_is_no_proof() {
    let unproved = changed(
        TURNSTILE,
        "#[action(add())]\n            self.count.fetch_add(1, SeqCst)",
        "let old = self.count.load(SeqCst);\n            self.count.store(old + 1, SeqCst);\n            old",
    );
    insta::assert_snapshot!(explore(&unproved, &[]).expect(1, "schedule").out);
}

#[test]
fn the_default_reaches_three_threads_and_two_calls() {
    explore(&example("exchanger"), &[])
        .expect(0, "every interleaving of")
        .expect(0, "3 threads of 2 calls");
}

#[test]
fn right_code_passes_whatever_its_annotations_say() {
    for (right, wrong) in [
        ("== model(self).value", "== 9"),
        ("#[action(add())]", "#[action(absent(1, 2))]"),
        ("could_return(me, self.get(), seen)", "false"),
    ] {
        explore(&changed(TURNSTILE, right, wrong), &[]).expect(0, "no bug within these bounds");
    }
}

#[test]
fn waiting_is_a_note() {
    let waits =
        changed(TURNSTILE, "let seen =", "while self.count.load(SeqCst) == 0 {}\nlet seen =");
    explore(&waits, &["--threads=2"]).expect(0, "every thread waits");
    assert!(!explore(TURNSTILE, &["--threads=2"]).out.contains("waits"));
}

#[test]
fn a_deliberate_panic_ends_only_its_call() {
    let guarded = |attribute: &str| {
        changed(TURNSTILE, "outline!", &format!("{attribute} assert!(seen > 0);\noutline!"))
    };
    explore(&guarded(""), &[]).expect(1, "the code panics");
    explore(&guarded("#[may_panic]"), &["--calls=2"]).expect(0, "no bug");
}

#[test]
fn runs_that_break_an_assumption_are_counted() {
    let assumed = changed(
        TURNSTILE,
        "outline!",
        "assume!(seen < 1, \"no one counts\"); assert!(seen < 1);\noutline!",
    );
    explore(&assumed, &["--threads=2"]).expect(0, "that broke an `assume!`");
}

#[test]
fn spurious_failures_and_random_choices_are_explored() {
    let weak = changed(
        TURNSTILE,
        "outline!",
        "assert!(self.count.compare_exchange_weak(seen, seen, SeqCst, SeqCst).is_ok());\noutline!",
    );
    explore(&weak, &["--threads=1"]).expect(1, "fails spuriously");
    explore(&changed(TURNSTILE, "outline!", "assert!(rg::any_below(3) < 2);\noutline!"), &[])
        .expect(1, "panics");
}

#[test]
fn a_run_whose_state_keeps_growing_is_dropped() {
    let hoard = |condition: &str| {
        format!(
            "#[rg::object] mod hoard {{
                use rg::{{AtomicRef, Ref}};
                struct Link {{ next: Option<Ref<Link>> }}
                pub struct Hoard {{ top: AtomicRef<Link> }}
                impl Hoard {{
                    pub fn new() -> Self {{ Self {{ top: AtomicRef::null() }} }}
                    pub fn fill(&self) {{
                        while {condition} {{
                            let link = Ref::new(Link {{ next: self.top.load() }});
                            self.top.compare_and_set(&link.next, &link);
                        }}
                    }}
                }}
            }}"
        )
    };
    explore(&hoard("true"), &["--threads=1"]).expect(0, "only some interleavings");
    explore(&hoard("self.top.load().is_none()"), &["--threads=1"]).expect(0, "every interleaving");
}

fn object(items: &str) -> String {
    let imports = "use std::sync::{Arc, atomic::{AtomicBool, Ordering::SeqCst}};";
    format!("#[rg::object]\npub mod room {{\n{imports}\n{items}\n}}")
}

#[test]
fn a_handle_is_not_used_while_another_borrows_it() {
    let lending = object(
        "struct Room { taken: AtomicBool }
        pub struct Key { room: Arc<Room> }
        pub struct Stay<'a> { room: &'a Room }
        pub fn key() -> Key { Key { room: Arc::new(Room { taken: AtomicBool::new(false) }) } }
        impl Key {
            pub fn stay(&mut self) -> Stay<'_> {
                assert!(!self.room.taken.swap(true, SeqCst));
                Stay { room: &self.room }
            }
        }
        impl Drop for Stay<'_> { fn drop(&mut self) { self.room.taken.store(false, SeqCst); } }",
    );
    explore(&lending, &[]).expect(0, "no bug within these bounds");
    explore(&changed(&lending, "&mut self) -> Stay", "&self) -> Stay"), &[]).expect(1, "schedule");
}

#[test]
fn a_run_that_breaks_an_assumption_about_ghost_state_is_no_bug() {
    let assuming = object(
        r#"pub struct Room { taken: AtomicBool, #[ghost] is_used: bool }
        impl Room {
            pub fn new() -> Self { Self { taken: AtomicBool::new(false), is_used: false } }
            #[action] fn take(&mut self) { (self.taken, self.is_used) = (true, true); }
            pub fn take_once(&self) {
                assume!(!self.is_used, "it is called once");
                #[action(take())] let was_taken = self.taken.swap(true, SeqCst);
                assert!(!was_taken);
            }
        }"#,
    );
    explore(&assuming, &[]).expect(0, "no bug within these bounds");
    explore(&changed(&assuming, "!self.is_used,", "true,"), &[]).expect(1, "schedule");
}

#[test]
fn each_call_has_a_new_thread() {
    let source = object(
        "pub struct Room { taken: AtomicBool, #[ghost] guests: Set<Tid> }
        impl Room {
            pub fn new() -> Self { Self { taken: AtomicBool::new(false), guests: Set::empty() } }
            #[action] fn enter(&mut self) {
                require(!self.guests.contains(me));
                self.guests.insert(me);
                self.taken = true;
            }
            pub fn visit(&self) { #[action(enter())] self.taken.store(true, SeqCst); }
        }",
    );
    Sandbox::with("t.rs", source).rg(&["cross-check", "t.rs"]).expect(0, r#""verdict":"agrees""#);
}

#[test]
fn a_thread_with_no_handle_left_is_not_waiting() {
    let source = object(
        "struct Room { taken: AtomicBool }
        pub struct Key { room: Arc<Room> }
        pub fn key() -> Key { Key { room: Arc::new(Room { taken: AtomicBool::new(false) }) } }
        impl Key { pub fn hand_in(self) -> bool { self.room.taken.load(SeqCst) } }",
    );
    assert!(!explore(&source, &[]).expect(0, "no bug within these bounds").out.contains("wait"));
}
