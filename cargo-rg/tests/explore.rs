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
