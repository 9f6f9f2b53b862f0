//! Users' crates outside the repository, built with Cargo.

mod common;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

use common::{Run, Sandbox, TURNSTILE, changed, example, list, repository};

/// The projects share a target directory, so that dependencies are built once.
struct Project {
    sandbox: Sandbox,
    _turn: MutexGuard<'static, ()>,
}

fn target_dir() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("projects")
}

fn by_path() -> String {
    format!("rely-guarantee = {{ path = {:?} }}", repository().join("rg"))
}

fn manifest(name: &str, edition: u32, rest: &str) -> String {
    format!(
        "[package]\nname = \"{name}\"\nversion = \"0.1.0\"\nedition = \"{edition}\"\n[dependencies]\n{rest}\n"
    )
}

impl Project {
    fn new(files: &[(&str, &str)]) -> Project {
        static TURN: Mutex<()> = Mutex::new(());
        let project = Project {
            sandbox: Sandbox::new(),
            _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner),
        };
        files.iter().for_each(|(name, text)| project.sandbox.write(name, text));
        std::fs::copy(repository().join("Cargo.lock"), project.sandbox.path("Cargo.lock")).unwrap();
        project
    }

    /// Saves proving all the examples again.
    fn with_the_proofs_of_this_build(self) -> Project {
        let (ours, theirs) = (target_dir().join("../../rg-cache"), target_dir().join("rg-cache"));
        std::fs::create_dir_all(&theirs).unwrap();
        // Cargo tags only a target directory that it creates.
        let tag = "Signature: 8a477f597d28d172789f06886806bc55\n";
        std::fs::write(target_dir().join("CACHEDIR.TAG"), tag).unwrap();
        for entry in std::fs::read_dir(ours).into_iter().flatten().flatten() {
            let _ = std::fs::copy(entry.path(), theirs.join(entry.file_name()));
        }
        self
    }

    fn command(&self, program: &str, args: &[&str]) -> Command {
        let mut command = self.sandbox.command(program, args);
        command.env("CARGO_TARGET_DIR", target_dir()).env("CARGO_PROFILE_DEV_DEBUG", "false");
        command
    }

    fn cargo(&self, args: &[&str]) -> Run {
        Run::of(&mut self.command(env!("CARGO"), args))
    }

    fn rg(&self, args: &[&str]) -> Run {
        Run::of(&mut self.command(env!("CARGO_BIN_EXE_cargo-rg"), args))
    }
}

#[test]
fn a_new_crate_proves_the_exchanger_and_fails_with_one_line_wrong() {
    for edition in [2021, 2024] {
        let source = format!(
            "#![forbid(unsafe_code)]\n#![allow(clippy::new_without_default)]\n{}",
            example("exchanger").replacen("//!", "//", 1)
        );
        let project = Project::new(&[
            ("Cargo.toml", &manifest("user", edition, &by_path())),
            ("src/lib.rs", &source),
        ]);
        for command in [&["check"][..], &["build"], &["clippy", "--", "-Dwarnings"]] {
            assert!(!project.cargo(command).expect(0, "Finished").err.contains("warning"));
        }
        project.sandbox.write("src/lib.rs", changed(&source, "Ok(cur.data.clone())", "Ok(v)"));
        project
            .cargo(&["build"])
            .expect(101, "error: [rg::return]")
            .expect(101, "countermodel")
            .expect(101, "due to 1 previous error");
    }
}

/// This is no twin, since trybuild only checks those, and rustc evaluates a constant when it builds.
#[test]
fn a_false_constant_assertion_has_the_type_that_the_proof_used_and_stops_the_build() {
    let source = std::fs::read_to_string(repository().join("ui-tests/cases/language/order.rs"));
    let source = changed(&source.unwrap(), "assert!(K > 0)", "assert!(!0 > 0)");
    Project::new(&[("Cargo.toml", &manifest("user", 2024, &by_path())), ("src/main.rs", &source)])
        .cargo(&["build"])
        .expect(101, "error[E0080]");
}

#[test]
fn another_exchanger_from_another_crate_drops_into_the_same_stack() {
    let quitter = "#[rg::object]
        pub mod exchanger {
            use super::Exchange;
            use std::marker::PhantomData;
            pub struct Exchanger<T> { payload: PhantomData<T> }
            impl<T> Exchanger<T> { pub fn new() -> Self { Self { payload: PhantomData } } }
            impl<T> Exchange<T> for Exchanger<T> { fn exchange(&self, value: T) -> Result<T, T> { Err(value) } }
        }";
    let main = "use parts::{central_stack, exchanger}; mod stack;
        use stack::{Stack, elimination_stack::EliminationStack};
        fn main() { let stack = EliminationStack::new(); stack.push(4); println!(\"popped {:?}\", stack.pop()); }";
    let project = Project::new(&[
        (
            "Cargo.toml",
            &manifest(
                "whole",
                2024,
                &format!("{}\nparts = {{ path = \"parts\" }}\n[workspace]", by_path()),
            ),
        ),
        ("src/main.rs", main),
        ("src/stack.rs", &example("elimination_stack")),
        ("parts/Cargo.toml", &manifest("parts", 2021, &by_path())),
        ("parts/src/lib.rs", "pub mod central_stack; pub mod exchanger;"),
        ("parts/src/central_stack.rs", &example("central_stack")),
        ("parts/src/exchanger.rs", &format!("pub use rg::spec::Exchange; {quitter}")),
    ]);
    project.cargo(&["run"]).expect(0, "popped Some(4)");
    let count = |args: &[&str]| {
        let report = project
            .rg(&[&["check", "--format=json"], args].concat())
            .expect(0, "\"audit\": \"passed\"")
            .json();
        list(&report["objects"]).len()
    };
    assert_eq!([count(&[]), count(&["-p", "parts"]), count(&["--workspace"])], [2, 2, 4]);
}

#[test]
fn the_command_follows_features_and_has_rustc_audit() {
    let project = Project::new(&[
        ("Cargo.toml", &manifest("user", 2024, &format!("{}\n[features]\nextra = []", by_path()))),
        ("src/lib.rs", "pub mod nested; #[cfg(feature = \"extra\")] mod wrong;"),
        ("src/nested/mod.rs", "mod right;"),
        ("src/nested/right.rs", TURNSTILE),
        ("src/wrong.rs", &changed(TURNSTILE, "new(0)", "new(1)")),
    ]);
    project.rg(&["check"]).expect(0, "proved `turnstile`");
    project.rg(&["check", "--features=extra"]).expect(1, "rg::init");
    project.sandbox.write(
        "src/nested/right.rs",
        changed(TURNSTILE, "let seen =", "match 1u8 { 1 => {} }\nlet seen ="),
    );
    project.rg(&["check"]).expect(2, "rustc: non-exhaustive patterns");
}

#[test]
fn an_erase_only_build_is_explicit_loud_and_for_named_packages_alone() {
    let without_solver = by_path().replace(" }", ", default-features = false }");
    let wrong =
        format!("{}\npub use turnstile::Turnstile;", changed(TURNSTILE, "new(0)", "new(1)"));
    let project = Project::new(&[
        ("Cargo.toml", &manifest("user", 2024, "library = { path = \"library\" }")),
        ("src/lib.rs", ""),
        ("library/Cargo.toml", &manifest("library", 2024, &without_solver)),
        ("library/src/lib.rs", &wrong),
    ]);
    let erasing = |packages: &str| {
        Run::of(project.command(env!("CARGO"), &["check"]).env("RG_ERASE_ONLY", packages))
    };
    assert!(!project.cargo(&["tree"]).expect(0, "rg-core").out.contains("z3"));
    erasing("library").expect(0, "built without its proof");
    project.cargo(&["check"]).expect(101, "the `verify` feature");
    erasing("user").expect(101, "the `verify` feature");

    // A crate that wants its own proof gets it, whatever its dependencies ask for.
    project.sandbox.write(
        "Cargo.toml",
        manifest("user", 2024, &format!("library = {{ path = \"library\" }}\n{}", by_path())),
    );
    project.sandbox.write("src/lib.rs", &wrong);
    erasing("library").expect(101, "could not compile `user`").expect(101, "[rg::init]");
}

#[test]
fn a_crate_that_depends_on_the_project_by_git_runs_the_stack() {
    let main = "use rg_examples::elimination_stack::{Stack, elimination_stack::EliminationStack};
        fn main() { let stack = EliminationStack::new(); stack.push('a'); println!(\"popped {:?}\", stack.pop()); }";
    let dependency = format!("rg-examples = {{ git = \"file://{}\" }}", repository().display());
    if !repository().join(".git").exists() {
        return eprintln!("skipped: this is not a git checkout");
    }
    Project::new(&[("Cargo.toml", &manifest("user", 2024, &dependency)), ("src/main.rs", main)])
        .with_the_proofs_of_this_build()
        .cargo(&["run"])
        .expect(0, "popped Some('a')");
}

#[test]
fn rustc_and_rustdoc_both_use_the_cache_in_the_target_directory() {
    let project = Project::new(&[("Cargo.toml", &manifest("user", 2024, &by_path()))]);
    project.sandbox.write("src/lib.rs", TURNSTILE);
    let cache = target_dir().join("rg-cache");
    for command in [&["build"][..], &["doc", "--no-deps"], &["test", "--doc"]] {
        let _ = std::fs::remove_dir_all(&cache);
        project.cargo(command).expect(0, "Finished");
        assert!(cache.is_dir(), "{command:?}");
    }
}

#[test]
fn no_known_false_proof_builds_and_misbehaves() {
    let Ok(cases) = std::fs::read_dir(repository().join("../shared/cases/false_proofs")) else {
        return eprintln!("skipped: ../shared/cases/false_proofs is absent");
    };
    let project = Project::new(&[("Cargo.toml", &manifest("user", 2024, &by_path()))]);
    for case in cases.map(|entry| entry.unwrap().path()).filter(|case| case.is_file()) {
        project.sandbox.write("src/main.rs", std::fs::read(&case).unwrap());
        let build = project.cargo(&["build"]);
        if build.code != 0 {
            build.expect(101, "could not compile `user`");
            continue;
        }
        let run = Command::new(target_dir().join("debug/user")).output().unwrap();
        let message = String::from_utf8_lossy(&run.stderr);
        assert!(message.contains("so the process aborts"), "{case:?}: {message}");
    }
}

fn in_a_macro(object: &str) -> String {
    format!(
        "macro_rules! write_it {{ () => {{\n{}\n}} }}\nwrite_it!();\n",
        object.replace("//!", "//")
    )
}

fn package(lib: &str) -> Project {
    Project::new(&[("Cargo.toml", &manifest("user", 2024, &by_path())), ("src/lib.rs", lib)])
}

#[test]
fn the_command_reads_the_variant_that_a_build_script_or_a_flag_selects() {
    let right = TURNSTILE.replace("//!", "//");
    let variants = |built: &str| {
        format!("#![allow(unexpected_cfgs)]\n#[cfg(not(fast))]\n{right}\n#[cfg(fast)]\n{built}")
    };
    let project = package(&variants(&changed(&right, "new(0)", "new(1)")));
    project.rg(&["check"]).expect(0, "proved `turnstile`");
    project.sandbox.write("build.rs", "fn main() { println!(\"cargo::rustc-cfg=fast\"); }");
    project.rg(&["check", "--object=turnstile"]).expect(1, "rg::init");
    project.rg(&["explore", "--threads=1"]).expect(1, "the code is wrong");

    let trusting =
        changed(&right, "let seen =", "assume!(self.count < 9, \"few calls\");\nlet seen =");
    project.sandbox.write("src/lib.rs", variants(&trusting));
    project.rg(&["check"]).expect(0, "few calls");
}

#[test]
fn objects_that_a_macro_writes_are_reported_from_the_record() {
    let trusting =
        changed(TURNSTILE, "let seen =", "assume!(self.count < 9, \"few calls\");\nlet seen =");
    let project = package(&in_a_macro(&trusting));
    // The second time, Cargo runs no macro.
    for _ in 0..2 {
        project.rg(&["check"]).expect(0, "proved `turnstile`").expect(0, "few calls");
    }
    for file in std::fs::read_dir(target_dir().join("debug/deps")).unwrap().flatten() {
        if file.path().extension().is_some_and(|extension| extension == "rg")
            && file.file_name().to_string_lossy().starts_with("user-")
        {
            std::fs::remove_file(file.path()).unwrap();
        }
    }
    project.rg(&["check", "--object=turnstile"]).expect(0, "few calls");
    project.rg(&["check", "--object=other"]).expect(2, "there is `turnstile`");

    project.sandbox.write("src/lib.rs", in_a_macro(&changed(TURNSTILE, "new(0)", "new(1)")));
    project.rg(&["check"]).expect(1, "rg::init").expect(1, "failed `turnstile`");
    project.sandbox.write("src/lib.rs", "");
    project.rg(&["check"]).expect(2, "holds no `#[rg::object]`");
}

const WHOLE: &str = "#[rg::object]
    pub mod whole {
        use super::turnstile::Turnstile;
        use rg::spec::Counter;
        pub struct Whole { #[subobject(Counter)] part: Turnstile }
        impl Whole {
            pub fn new() -> Self { Self { part: rg::fresh() } }
            pub fn get(&self) -> u64 { self.part.get() }
        }
    }";

#[test]
fn an_object_is_not_proved_while_its_part_is_wrong() {
    let wrong = changed(TURNSTILE, "new(0)", "new(1)");
    let project = package(&format!("{wrong}\n{WHOLE}"));
    project.rg(&["check", "--object=whole"]).expect(1, "failed `turnstile`");
    project.rg(&["check", "--object=whole", "src/lib.rs"]).expect(1, "failed `turnstile`");
    project.sandbox.write("src/lib.rs", in_a_macro(&wrong) + WHOLE);
    project.rg(&["check", "--object=whole"]).expect(2, "rg::init");

    // A wrong object that is no part of it does not count.
    let other = wrong.replace("//!", "//").replace("mod turnstile", "mod other");
    project.sandbox.write("src/lib.rs", format!("{TURNSTILE}\n{other}\n{WHOLE}"));
    project.rg(&["check", "--object=whole"]).expect(0, "proved `whole`");
}

#[test]
fn an_object_that_was_only_erased_is_no_part_of_a_proof() {
    let library = format!(
        "{}\n{WHOLE}",
        changed(&changed(TURNSTILE, "new(0)", "new(1)"), "mod turnstile", "pub mod turnstile")
    );
    let dependencies = format!("library = {{ path = \"library\" }}\n{}", by_path());
    let project = Project::new(&[
        ("Cargo.toml", &manifest("user", 2024, &dependencies)),
        ("src/lib.rs", &format!("use library::turnstile;\n{WHOLE}")),
        ("library/Cargo.toml", &manifest("library", 2024, &by_path())),
        ("library/src/lib.rs", &library),
    ]);
    let erasing = |packages| {
        Run::of(project.command(env!("CARGO"), &["check"]).env("RG_ERASE_ONLY", packages))
    };
    erasing("library")
        .expect(101, "could not compile `user`")
        .expect(101, "this part has no proof");
    erasing("library,user").expect(0, "Finished");
}

#[test]
fn orderings_as_written_warn_if_there_is_a_cell() {
    let as_written =
        |text: &str| changed(text, "#[rg::object]", "#[rg::object(orderings = as_written)]");
    let project = package(&as_written(&example("spin_lock")));
    project.cargo(&["check"]).expect(0, "one that is too weak is a data race");
    project.sandbox.write("src/lib.rs", as_written(TURNSTILE));
    assert!(!project.cargo(&["check"]).expect(0, "Finished").err.contains("warning"));
}
