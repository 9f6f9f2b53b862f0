//! The command agrees with the macros on every twin, and the explorer finds each real bug.

mod common;

use common::{Sandbox, errors, example, list, repository};
use rg_ui_tests::{families, files_under};

/// A directory in which a twin finds the examples that are its parts.
fn beside_parts() -> Sandbox {
    let sandbox = Sandbox::new();
    for part in ["exchanger", "central_stack", "flip2", "counting_network"] {
        sandbox.write(&format!("{part}.rs"), example(part));
    }
    sandbox
}

fn check_twins(dir: &str, wanted: impl Fn(usize) -> bool) {
    let sandbox = beside_parts();
    let mut wrong = Vec::new();
    // A report files what the solver gave up on under its own kind; `check.rs` tests that.
    for family in families(dir) {
        for (_, twin) in family.twins.iter().enumerate().filter(|(index, twin)| {
            twin.code.as_ref().is_some_and(|code| code != "rg::solver") && wanted(*index)
        }) {
            sandbox.write("twin.rs", &twin.text);
            let run = sandbox.rg(&["check", "twin.rs", "--format=json"]);
            let report = run.json();
            if run.code == 0
                || !errors(&report).iter().any(|(code, line)| twin.is_intended(code, *line))
            {
                wrong.push(format!(
                    "{}, {}: {:?}",
                    family.file.display(),
                    twin.name,
                    errors(&report)
                ));
            }
            let has_schedule = list(&report["objects"])
                .iter()
                .any(|object| object["search"]["verdict"] == "code_is_wrong");
            if twin.is_bug && !has_schedule && sandbox.rg(&["explore", "twin.rs"]).code != 1 {
                wrong.push(format!("{}, {}: no schedule", family.file.display(), twin.name));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn small_twins_fail_as_in_a_build() {
    check_twins("ui-tests/cases", |_| true);
}

#[test]
fn the_first_twin_of_each_large_example_fails() {
    check_twins("examples/twins", |index| index == 0);
}

#[test]
#[ignore = "takes minutes"]
fn every_twin_of_the_large_examples_fails() {
    check_twins("examples/twins", |_| true);
}

#[test]
fn every_bug_in_the_large_examples_has_a_schedule() {
    let sandbox = beside_parts();
    for twin in families("examples/twins")
        .iter()
        .flat_map(|family| &family.twins)
        .filter(|twin| twin.is_bug)
    {
        sandbox.write("twin.rs", &twin.text);
        let mut run = sandbox.rg(&["explore", "twin.rs"]);
        // On a busy machine the default search runs out of time, but one with given bounds has no clock.
        if run.out.contains("only some interleavings") {
            run = sandbox.rg(&["explore", "twin.rs", "--threads=3", "--calls=2"]);
        }
        assert!(run.code == 1 && run.out.contains("here is a schedule"), "{}: {run:?}", twin.name);
    }
}

fn accepted_programs() -> Vec<String> {
    let mut files = files_under(&repository().join("examples/src"), "rs");
    files.extend(families("ui-tests/cases").into_iter().map(|family| family.base));
    // The second holds its object in a `macro_rules!`, which only a build expands.
    files.retain(|file| !file.ends_with("lib.rs") && !file.ends_with("hygiene.rs"));
    files.iter().map(|file| file.display().to_string()).collect()
}

#[test]
fn accepted_programs_are_proved() {
    for file in &accepted_programs() {
        Sandbox::new().rg(&["check", file]).expect(0, "proved");
    }
}

#[test]
fn accepted_programs_have_no_failing_schedule() {
    let sandbox = Sandbox::new();
    // The explorer does not try the names of threads that are still to come.
    for file in accepted_programs().iter().filter(|file| !file.ends_with("foretold.rs")) {
        // A client has threads of its own, and `rdcss` has too many arguments for a wider search.
        if file.ends_with("_client.rs") {
            sandbox.rg(&["explore", file]).expect(0, "no bug within these bounds");
            continue;
        }
        let threads = if file.contains("examples/src") && !file.ends_with("rdcss.rs") {
            [["2", "2"], ["3", "1"]].to_vec()
        } else {
            [["2", "1"]].to_vec()
        };
        for [threads, calls] in threads {
            let run = sandbox.rg(&["explore", file, "--threads", threads, "--calls", calls]);
            assert!(!run.expect(0, "no bug within these bounds").out.contains("proved"));
        }
    }
}
