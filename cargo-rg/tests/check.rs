//! `cargo rg check` on loose files: formats, the cache, and bad input.

mod common;

use std::fs;
use std::process::Stdio;

use common::{Run, Sandbox, TURNSTILE, changed, errors, example, list, repository};

fn unstable() -> String {
    changed(TURNSTILE, "could_return(me, self.get(), seen)", "self.count == seen")
}

/// Without what depends on the machine or on the version of Z3: times, and the numbers in a countermodel.
fn snapshot(name: &str, run: &Run) {
    let mut settings = insta::Settings::clone_current();
    settings.add_filter(r#"(time_ms": |time="|calls": )[0-9][0-9.e-]*"#, "${1}0");
    settings.add_filter(r#"(version": "|Z3 )\d+\.\d+\.\d+"#, "${1}VERSION");
    settings.add_filter(r"(?s)<style>.*</style>", "<style/>");
    settings.add_filter(r#"(seen = |seen: |count: |value: |text": "|->  |-&gt;  )\d+"#, "${1}N");
    settings.add_filter(r#"(width|height|d)="M?[0-9][^"]*""#, "${1}=\"..\"");
    settings.bind(|| insta::assert_snapshot!(name, format!("exit {}\n{}", run.code, run.out)));
}

#[test]
fn each_format_for_each_status() {
    let latch = include_str!("fixtures/latch.rs");
    let sources = [
        ("proved", latch.to_owned()),
        ("failed", changed(latch, "outline!(self.open || !seen)", "outline!(self.open == seen)")),
        (
            "unknown",
            changed(
                &changed(latch, "rg::object", "rg::object(budget = 1)"),
                "self.open || !seen",
                "forall(|i: Int| i < i + 1)",
            ),
        ),
    ];
    for (status, source) in sources {
        for format in ["human", "json", "junit", "html"] {
            snapshot(
                &format!("{status}_{format}"),
                &Sandbox::with("latch.rs", &source).rg(&["check", "latch.rs", "--format", format]),
            );
        }
    }
}

#[test]
fn fail_fast_reports_one_of_the_failures_and_still_proves_what_is_right() {
    let wrong = changed(&unstable(), "self.count == model(self).value", "self.count == 1");
    let sandbox = Sandbox::with("t.rs", wrong);
    let failures = |flags: &[&str]| {
        errors(&sandbox.rg(&[&["check", "t.rs", "--format=json"], flags].concat()).json())
    };
    let (all, first) = (failures(&[]), failures(&["--fail-fast"]));
    assert!(all.len() > 1 && first.len() == 1 && all.contains(&first[0]), "{all:?} {first:?}");
    assert_eq!(first, failures(&["--fail-fast", "--jobs=1"]));
    Sandbox::with("t.rs", TURNSTILE).rg(&["check", "t.rs", "--fail-fast"]).expect(0, "proved");
}

#[test]
fn the_loaded_solver_is_the_expected_one() {
    let report = Sandbox::with("t.rs", TURNSTILE).rg(&["check", "t.rs", "--format=json"]).json();
    let version = report["solver"]["version"].as_str().unwrap();
    assert_eq!(std::env::var("RG_EXPECTED_Z3").as_deref().unwrap_or(version), version);
    assert_eq!(version.split('.').count(), 3);
}

#[test]
fn an_unstable_assertion_gets_a_weakening_that_verifies() {
    let source = changed(
        &example("counter"),
        "if seen == 0 {",
        "outline!(seen <= u64::MAX); if seen == 0 {",
    );
    Sandbox::with("c.rs", source).rg(&["check", "c.rs"]).expect(0, "proved");
    let source = changed(
        &example("exchanger"),
        "(self.g == Some(cur) || cur.hole.is_some())",
        "self.g == Some(cur)",
    );
    let run = Sandbox::with("e.rs", source).rg(&["check", "e.rs"]);
    run.expect(1, "`self.g == Some(cur) || cur.hole.is_some()` is stable")
        .expect(1, "the interfering step is action `clean`");
}

#[test]
fn a_failure_says_whether_the_code_or_the_proof_is_wrong() {
    let run = Sandbox::with("t.rs", unstable()).rg(&["check", "t.rs"]);
    run.expect(1, "no bug within these bounds; the proof may be too weak")
        .expect(1, "the assertion `self.count == seen` is false on a real run");
    let run = Sandbox::with("t.rs", changed(TURNSTILE, "fetch_add(1", "fetch_add(2"))
        .rg(&["check", "t.rs"]);
    run.expect(1, "the code is wrong: here is a schedule");
    let run = Sandbox::with(
        "t.rs",
        changed(TURNSTILE, "self.count == model(self).value", "self.count == 0"),
    )
    .rg(&["check", "t.rs"]);
    run.expect(1, "the invariant `self.count == 0` is false on a real run");
}

#[test]
fn markup_in_the_source_stays_text() {
    let hostile = r#"assume!(seen >= 0, "</pre><script>document.title='owned'</script> & ]]> \"'\u{1}"); // <script>x</script>"#;
    let sandbox = Sandbox::with(
        "<b>'&\".rs",
        changed(&unstable(), "outline!(", &format!("{hostile}\noutline!(")),
    );
    let html = sandbox.rg(&["check", "<b>'&\".rs", "--format=html"]).out;
    assert!(!html.contains("<script") && !html.contains("<b>'") && html.contains("&lt;script&gt;"));
    let junit = sandbox.rg(&["check", "<b>'&\".rs", "--format=junit"]).out;
    let document = roxmltree::Document::parse(&junit).unwrap();
    assert!(
        document
            .descendants()
            .any(|node| node.text().is_some_and(|text| text.contains("<script>document.title")))
    );
    assert!(document.descendants().any(|node| node.attribute("file") == Some("<b>'&\".rs")));
}

#[test]
fn assumptions_of_parts_are_listed_with_the_whole() {
    let file = repository().join("examples/src/elimination_stack.rs");
    let report = Sandbox::new()
        .rg(&["check", file.to_str().unwrap(), "--object=elimination_stack", "--format=json"])
        .json();
    let [object] = list(&report["objects"]) else { panic!("{report}") };
    let owners: Vec<&str> = list(&object["assumptions"])
        .iter()
        .map(|assumption| assumption["object"].as_str().unwrap())
        .collect();
    assert_eq!(owners, ["elimination_stack", "central_stack", "exchanger"]);
    assert_eq!(object["parts"][1]["object"], "elimination_array");
}

fn calls(sandbox: &Sandbox, extra: &[&str]) -> (i32, u64) {
    let run = sandbox.rg(&[&["check", "c.rs", "--format=json"], extra].concat());
    (run.code, run.json()["solver"]["calls"].as_u64().unwrap())
}

#[test]
fn the_cache_proves_only_what_changed() {
    let sandbox = Sandbox::with("c.rs", example("counter"));
    let (_, cold) = calls(&sandbox, &[]);
    assert_eq!(calls(&sandbox, &[]), (0, 0));
    assert_eq!(calls(&sandbox, &["--no-cache"]), (0, cold));
    sandbox.write("c.rs", changed(&example("counter"), "if seen == 0 {", "if seen < 1 {"));
    let (code, again) = calls(&sandbox, &[]);
    assert!(code == 0 && again > 0 && again < cold / 2, "{again} of {cold}");
    sandbox.write("c.rs", changed(&example("counter"), "if seen == 0 {", "if seen < 2 {"));
    assert_eq!([calls(&sandbox, &[]).0, calls(&sandbox, &[]).0], [1, 1]);
}

#[test]
fn a_damaged_cache_changes_no_verdict() {
    let damages: [fn(Vec<u8>) -> Vec<u8>; 4] = [
        |bytes| bytes[..bytes.len() / 2].to_vec(),
        |bytes| {
            String::from_utf8_lossy(&bytes)
                .replace(" sat", " unsat")
                .replace("incomplete", "unsat")
                .into()
        },
        |bytes| bytes.into_iter().map(|byte| byte ^ 0x81).collect(),
        |_| Vec::new(),
    ];
    for (source, verdict) in [(TURNSTILE.to_owned(), 0), (unstable(), 1)] {
        let sandbox = Sandbox::with("c.rs", source);
        for damage in damages {
            assert_eq!(calls(&sandbox, &[]).0, verdict);
            for entry in fs::read_dir(sandbox.path("target/rg-cache"))
                .unwrap()
                .map(|entry| entry.unwrap().path())
            {
                fs::write(&entry, damage(fs::read(&entry).unwrap())).unwrap();
            }
            assert_eq!(calls(&sandbox, &[]).0, verdict);
        }
        // A file in the directory's place refuses every write, even to root.
        fs::remove_dir_all(sandbox.path("target/rg-cache")).unwrap();
        sandbox.write("target/rg-cache", "");
        assert_eq!(calls(&sandbox, &[]).0, verdict);
    }
}

#[test]
fn runs_at_once_share_the_cache() {
    let sandbox = Sandbox::with("right.rs", TURNSTILE);
    sandbox.write("wrong.rs", unstable());
    let files = ["right.rs", "wrong.rs"].repeat(4);
    let children: Vec<_> = files
        .iter()
        .map(|file| sandbox.rg_command(&["check", file]).stdout(Stdio::null()).spawn().unwrap())
        .collect();
    let codes: Vec<i32> =
        children.into_iter().map(|mut child| child.wait().unwrap().code().unwrap()).collect();
    assert_eq!(codes, [0, 1].repeat(4));
}

#[test]
fn encodings_and_odd_names_keep_the_verdict_and_the_columns() {
    let plain = unstable().replace("seen", "größe");
    for (source, column) in [
        (plain.clone(), 22),
        (format!("\u{feff}{plain}"), 22),
        (plain.replace('\n', "\r\n"), 22),
        (plain.replace("    ", "\t"), 13),
        (plain.replace("outline!", "/*é☃*/outline!"), 28),
    ] {
        let report = Sandbox::with("a dir/zäh ler.rs", source)
            .rg(&["check", "a dir/zäh ler.rs", "--format=json"])
            .json();
        let failure = list(&report["objects"][0]["obligations"])
            .iter()
            .find(|obligation| obligation["status"] == "failed")
            .unwrap();
        assert_eq!(
            (failure["location"]["line"].as_u64(), failure["location"]["column"].as_u64()),
            (Some(36), Some(column))
        );
    }
}

#[test]
fn input_that_cannot_be_judged_exits_with_two_and_names_the_cause() {
    let wide: Vec<u8> =
        format!("\u{feff}{TURNSTILE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let body = |body: String| {
        changed(TURNSTILE, "let seen =", &format!("{body}; let seen =")).into_bytes()
    };
    let cases = [
        (wide, "UTF-16"),
        (b"// ok\n// caf\xe9\n".to_vec(), "not valid UTF-8, at line 2"),
        (Vec::new(), "holds no `#[rg::object]`"),
        (b"mod a {".to_vec(), "not closed"),
        (b"//! a\rmod a {}".to_vec(), "carriage return"),
        (b"\x1b[1mmod a {}".to_vec(), "escape codes"),
        (b"#[path = \"t.rs\"] mod again;".to_vec(), "includes itself"),
        (vec![b' '; 5 << 20], "rg::limit"),
        (body("(".repeat(100_000) + &")".repeat(100_000)), "rg::limit"),
        (body("!".repeat(100_000) + "true"), "rg::limit"),
        (body("1".to_owned() + &" + 1".repeat(500)), "rg::limit"),
        (body("let x: ".to_owned() + &"Result<u8, ".repeat(50_000)), "rg::limit"),
        (body("|a, b| ".repeat(50_000) + "1"), "rg::limit"),
        (body("return ".repeat(50_000)), "rg::limit"),
        (body("let x = 1u8;".to_owned() + &"let x = (x, x);".repeat(64)), "rg::limit"),
        (body("let _ = 1u128.leading_zeros();".repeat(1000)), "rg::limit"),
    ];
    for (contents, cause) in cases {
        Sandbox::with("t.rs", contents).rg(&["check", "t.rs"]).expect(2, cause);
    }
    Sandbox::new().rg(&["check", "absent.rs"]).expect(2, "cannot read it");
    Sandbox::new().rg(&["check"]).expect(2, "no files were named");
    Sandbox::with("t.rs", TURNSTILE)
        .rg(&["check", "t.rs", "--object=other"])
        .expect(2, "there is `turnstile`");
}

#[test]
fn damaged_sources_never_crash_the_command() {
    let (mut rng, source) = (fastrand::Rng::with_seed(7), example("central_stack"));
    let words: Vec<&str> = source.split_inclusive([' ', '(', '.', '<']).collect();
    for _ in 0..150 {
        let mut damaged = words.clone();
        damaged[rng.usize(..words.len())] =
            if rng.bool() { words[rng.usize(..words.len())] } else { "" };
        let run = Sandbox::with("t.rs", damaged.concat()).rg(&["check", "t.rs", "--no-cache"]);
        assert!(
            run.code <= 2 && !run.err.contains("panicked") && !run.out.contains("is a bug"),
            "{}\n{run:?}",
            damaged.concat()
        );
    }
}

#[test]
fn colour_pipes_and_output_files() {
    let sandbox = Sandbox::with("t.rs", unstable());
    let is_coloured = |command: &mut std::process::Command| Run::of(command).out.contains('\u{1b}');
    assert!(!is_coloured(&mut sandbox.rg_command(&["check", "t.rs"])));
    assert!(is_coloured(sandbox.rg_command(&["check", "t.rs"]).env("CLICOLOR_FORCE", "1")));
    assert!(!is_coloured(
        sandbox.rg_command(&["check", "t.rs"]).env("CLICOLOR_FORCE", "1").env("NO_COLOR", "1")
    ));

    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let closed = Run::of(sandbox.rg_command(&["check", "t.rs"]).stdout(writer));
    assert_eq!((closed.code, &*closed.err), (1, ""));

    assert_eq!(
        sandbox
            .rg(&[
                "rg",
                "check",
                "t.rs",
                "--format=json",
                "--output=r.json",
                "--dump-smt=queries",
                "--jobs=1"
            ])
            .out,
        ""
    );
    assert_eq!(
        errors(&serde_json::from_slice(&fs::read(sandbox.path("r.json")).unwrap()).unwrap()),
        [("rg::stability".to_owned(), 36)]
    );
    let query = fs::read_dir(sandbox.path("queries")).unwrap().next().unwrap().unwrap().path();
    assert!(fs::read_to_string(query).unwrap().contains("(check-sat"));
}

#[test]
fn every_explanation_fails_with_its_code_and_its_repair_verifies() {
    let sandbox = Sandbox::new();
    for code in rg_core::Code::ALL {
        let text = sandbox.rg(&["explain", code.name()]).out;
        let failing = text.split("```rust\n").nth(1).unwrap().split("```").next().unwrap();
        sandbox.write("t.rs", failing);
        let run = sandbox.rg(&["check", "t.rs"]);
        assert!(run.code != 0 && run.out.contains(&format!("[{code}]")), "{code}: {run:?}");
        let side =
            |mark: &str| text.lines().rev().find_map(|line| line.strip_prefix(mark)).unwrap();
        let lines = failing.lines().map(|line| match line.trim() == side("- ") {
            true => side("+ "),
            false => line,
        });
        sandbox.write("t.rs", lines.collect::<Vec<_>>().join("\n"));
        sandbox.rg(&["check", "t.rs"]).expect(0, "proved");
    }
    sandbox.rg(&["explain", "rg::nothing"]).expect(2, "stability");
}

#[test]
fn doctor_and_completions() {
    Sandbox::new().rg(&["doctor"]).expect(0, "a wrong object gets a countermodel");
    Run::of(Sandbox::new().rg_command(&["doctor"]).env("RUSTC", "absent-rustc"))
        .expect(1, "install Rust");
    Sandbox::new().rg(&["completions", "bash"]).expect(0, "--dump-smt");
}

#[test]
fn the_outlines_are_the_examples_as_written() {
    let Ok(outlines) = fs::read_dir(repository().join("../shared/outlines")) else {
        return eprintln!("skipped: ../shared/outlines is absent");
    };
    for outline in outlines.map(|entry| entry.unwrap().path()) {
        assert_eq!(
            fs::read_to_string(&outline).unwrap(),
            example(outline.file_stem().unwrap().to_str().unwrap())
        );
    }
}

#[test]
fn an_object_is_found_however_its_macro_is_imported() {
    let wrong = changed(TURNSTILE, "new(0)", "new(1)").replace("//!", "//");
    for (imports, attribute) in [
        ("use rg::*;", "object"),
        ("#[macro_use] extern crate rg;", "object"),
        ("extern crate rg as proof;", "proof::object"),
        ("use rg::object as verified;", "verified"),
        ("use rg as proof; use proof::object as verified;", "r#verified"),
    ] {
        let object = changed(&wrong, "rg::object", attribute);
        for text in [
            format!("{imports}\n{object}"),
            format!("{imports}\nmod inner {{ use super::*;\n{object} }}"),
        ] {
            let sandbox = Sandbox::with("lib.rs", format!("{TURNSTILE}\nmod outer {{ {text} }}"));
            sandbox.rg(&["check", "lib.rs"]).expect(1, "rg::init");
        }
    }
}

#[test]
fn the_output_never_replaces_an_input() {
    let (sandbox, history) = (
        Sandbox::with("object.txt", TURNSTILE),
        "{\"thread\": 1, \"call\": \"get\", \"args\": []}\n",
    );
    sandbox.write("history.jsonl", history);
    sandbox.write("unread.rs", "");
    std::fs::hard_link(sandbox.path("object.txt"), sandbox.path("link")).unwrap();
    for output in ["object.txt", "./object.txt", "link", "unread.rs"] {
        for subcommand in ["check", "scenarios"] {
            sandbox
                .rg(&[subcommand, "object.txt", "--output", output])
                .expect(2, "would overwrite");
        }
    }
    sandbox
        .rg(&["history", "rg::spec::Counter", "history.jsonl", "--output=history.jsonl"])
        .expect(2, "would overwrite");
    let read = |name| std::fs::read_to_string(sandbox.path(name)).unwrap();
    assert_eq!(
        [read("object.txt"), read("history.jsonl"), read("unread.rs")],
        [TURNSTILE, history, ""]
    );
    for _ in 0..2 {
        sandbox.rg(&["check", "object.txt", "--output=report.txt"]).expect(0, "");
    }
}
