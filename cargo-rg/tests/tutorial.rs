//! The errors that the docs quote are the ones that their code gets.

mod common;

use common::{Sandbox, changed, repository};

fn blocks<'t>(text: &'t str, language: &str) -> Vec<&'t str> {
    text.split("```")
        .skip(1)
        .step_by(2)
        .filter(|block| block.starts_with(language))
        .map(|block| block.split_once('\n').unwrap().1)
        .collect()
}

fn assert_quoted(code: &str, quoted: &str, exit: i32) {
    let run = Sandbox::with("tickets.rs", code).rg(&["check", "tickets.rs"]);
    quoted.lines().for_each(|line| _ = run.expect(exit, line.trim()));
}

#[test]
fn the_tutorial_fails_three_times_as_quoted_and_then_passes() {
    let text = std::fs::read_to_string(repository().join("docs/tutorial.md")).unwrap();
    let (versions, quotes) = (blocks(&text, "rust"), blocks(&text, "text"));
    assert_eq!([versions.len(), quotes.len()], [4, 4]);
    for ((code, quoted), exit) in versions.into_iter().zip(quotes).zip([1, 1, 1, 0]) {
        assert_quoted(code, quoted, exit);
    }
}

#[test]
fn the_readme_quotes_a_real_error() {
    let text = std::fs::read_to_string(repository().join("README.md")).unwrap();
    assert_quoted(
        &changed(blocks(&text, "rust")[0], "fetch_add(1", "fetch_add(2"),
        blocks(&text, "text")[0],
        1,
    );
}
