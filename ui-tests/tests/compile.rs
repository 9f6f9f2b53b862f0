//! Compiles every accepted program and every twin with the real macros.

use std::fs;
use std::path::Path;
use std::process::Command;

use rg_ui_tests::{families, files_under, repository};

fn with_main(text: &str) -> String {
    if text.contains("fn main(") { text.to_owned() } else { format!("{text}\nfn main() {{}}\n") }
}

fn write_if_changed(path: &Path, text: &str) {
    if fs::read_to_string(path).ok().as_deref() != Some(text) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
}

#[test]
fn twins_are_rejected_for_their_reasons() {
    // Countermodels differ between versions of Z3, and only a new process can get the variable.
    if std::env::var_os("RG_NO_COUNTERMODELS").is_none() {
        let mut again = Command::new(std::env::current_exe().unwrap());
        assert!(
            again
                .args(["twins_are_rejected", "--nocapture"])
                .env("RG_NO_COUNTERMODELS", "1")
                .status()
                .unwrap()
                .success()
        );
        return;
    }
    let families = families("ui-tests/cases");
    let paths: Vec<_> = families
        .iter()
        .flat_map(|family| {
            family.twins.iter().map(|twin| {
                (twin, family.file.with_extension("").join(format!("{}.rs", twin.name)))
            })
        })
        .collect();
    {
        let cases = trybuild::TestCases::new();
        for (twin, path) in &paths {
            write_if_changed(path, &with_main(&twin.text));
            cases.compile_fail(path.strip_prefix(env!("CARGO_MANIFEST_DIR")).unwrap());
        }
    }
    let unintended = paths.iter().filter(|(twin, path)| {
        let output = fs::read_to_string(path.with_extension("stderr")).unwrap();
        let mut errors = output.split("\nerror").filter_map(|error| {
            let code = error.split_once("[rg::")?.1.split_once(']')?.0;
            Some((
                format!("rg::{code}"),
                error.split_once("--> ")?.1.split(':').nth(1)?.parse().ok()?,
            ))
        });
        twin.code.is_some() && !errors.any(|(code, line)| twin.is_intended(&code, line))
    });
    assert_eq!(unintended.map(|(_, path)| path).collect::<Vec<_>>(), Vec::<&Path>::new());

    let mut stale = files_under(&repository().join("ui-tests/cases"), "stderr");
    stale.retain(|snapshot| {
        paths.iter().all(|(_, path)| path.with_extension("stderr") != *snapshot)
    });
    assert!(stale.is_empty(), "these belong to no twin: {stale:?}");
}

#[test]
fn accepted_programs_compile_without_warnings_and_run() {
    let cases = trybuild::TestCases::new();
    for family in families("ui-tests/cases")
        .iter()
        .filter(|family| family.base == family.file.with_extension("rs"))
    {
        let (path, text) = (
            family.file.with_extension("").join("accepted.rs"),
            fs::read_to_string(&family.base).unwrap(),
        );
        write_if_changed(&path, &format!("#![deny(warnings)]\n{}", with_main(&text)));
        cases.pass(path.strip_prefix(env!("CARGO_MANIFEST_DIR")).unwrap());
    }
}
