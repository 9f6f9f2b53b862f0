//! `cargo rg infer`: what it finds, and what it leaves alone.

mod common;

use std::fs;

use common::{Sandbox, changed, example};

const COUNTER: &str = include_str!("fixtures/bare/counter.rs");
const MAXIMUM: &str = include_str!("fixtures/bare/maximum.rs");
const REGISTER: &str = include_str!("fixtures/bare/register.rs");

/// The example without the functions that are its invariants and actions, and without their uses.
fn bare(name: &str) -> String {
    let (mut kept, mut skipping) = (String::new(), false);
    for line in example(name).split_inclusive('\n') {
        skipping |= matches!(line.trim(), "#[invariant]" | "#[action]");
        if !skipping && !line.contains("#[action(") {
            kept += line;
        }
        skipping &= line != "        }\n";
    }
    kept
}

fn read(sandbox: &Sandbox) -> String {
    fs::read_to_string(sandbox.path("object.rs")).unwrap()
}

fn has_in_order(longer: &str, lines: &str) -> bool {
    let mut longer = longer.split_inclusive('\n');
    lines.split_inclusive('\n').all(|line| longer.any(|other| other == line))
}

#[test]
fn bare_code_is_proved_by_adding_lines_once() {
    for text in [COUNTER, MAXIMUM, REGISTER, &bare("counter"), &bare("id_allocator")] {
        let sandbox = Sandbox::with("object.rs", text);
        assert_eq!(sandbox.rg(&["check", "object.rs"]).code, 1);
        sandbox.rg(&["infer", "object.rs", "--write"]).expect(0, "new annotations");
        let written = read(&sandbox);
        assert!(has_in_order(&written, text) && !written.contains("assume!"), "{written}");
        sandbox.rg(&["check", "object.rs"]).expect(0, "proved");
        let again = sandbox.rg(&["infer", "object.rs", "--write"]);
        assert!(again.expect(0, "as it stands").out.is_empty() && read(&sandbox) == written);
    }
}

#[test]
fn without_write_it_prints_a_patch_that_applies() {
    let sandbox = Sandbox::with("object.rs", MAXIMUM);
    let run = sandbox.rg(&["infer", "object.rs"]);
    run.expect(0, "+            #[invariant(self.peak >= seen)]\n");
    assert_eq!(read(&sandbox), MAXIMUM);
    sandbox.write("patch", &run.out);
    assert!(sandbox.command("git", &["apply", "patch"]).status().unwrap().success());
    sandbox.rg(&["check", "object.rs"]).expect(0, "proved");
}

#[test]
fn line_ends_and_a_byte_order_mark_stay() {
    let text = format!("\u{feff}{}", COUNTER.replace('\n', "\r\n"));
    let sandbox = Sandbox::with("object.rs", &text);
    sandbox.rg(&["infer", "object.rs", "--write"]).expect(0, "new annotations");
    let written = read(&sandbox);
    assert!(has_in_order(&written, &text));
    assert_eq!(written.matches('\n').count(), written.matches("\r\n").count());
}

#[test]
fn wrong_code_gets_a_schedule_and_no_edit() {
    let lost_update = "{ self.count.store(seen.wrapping_add(1), SeqCst); true }";
    let swap = "self.count.compare_exchange(seen, seen.wrapping_add(1), SeqCst, SeqCst).is_ok()";
    let text = changed(COUNTER, swap, lost_update);
    let sandbox = Sandbox::with("object.rs", &text);
    sandbox.rg(&["infer", "object.rs", "--write"]).expect(1, "here is a schedule");
    assert_eq!(read(&sandbox), text);
}

#[test]
fn a_bug_beyond_the_search_leaves_an_obligation() {
    let text = changed(COUNTER, "return seen;", "return if seen == 1000 { 0 } else { seen };");
    let sandbox = Sandbox::with("object.rs", &text);
    let line = 1 + text.lines().position(|line| line.contains("1000")).unwrap();
    let run = sandbox.rg(&["infer", "object.rs", "--write"]);
    assert!(run.expect(1, &format!("object.rs:{line}: [rg::return]")).out.is_empty());
    assert_eq!(read(&sandbox), text);
}

#[test]
fn a_write_with_no_action_suggests_the_command() {
    let sandbox = Sandbox::with("object.rs", changed(&example("counter"), "#[action(add())]", ""));
    sandbox.rg(&["check", "object.rs"]).expect(1, "cargo rg infer");
    sandbox.rg(&["infer", "object.rs"]).expect(0, "+                #[action(add())]");
}

#[test]
fn input_that_cannot_be_read_gives_an_error_and_an_empty_patch() {
    let run = Sandbox::with("object.rs", "#[rg::object] mod {").rg(&["infer", "object.rs"]);
    assert_eq!(run.expect(2, "rg::syntax").out, "");
}
