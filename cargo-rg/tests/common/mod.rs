#![allow(dead_code, reason = "each test file uses a part")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub use rg_ui_tests::repository;
use serde_json::Value;
use tempfile::TempDir;

pub const TURNSTILE: &str = include_str!("../../explanations/turnstile.rs");

#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Run {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Run {
            code: output.status.code().expect("no crash"),
            out: text(&output.stdout),
            err: text(&output.stderr),
        }
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }

    #[track_caller]
    pub fn expect(&self, code: i32, text: &str) -> &Run {
        assert!(
            self.code == code && (self.out.contains(text) || self.err.contains(text)),
            "wanted {code} and `{text}`, got {}\n{}\n{}",
            self.code,
            self.out,
            self.err
        );
        self
    }
}

/// A directory outside the repository.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(TempDir::new().unwrap())
    }

    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write(name, contents);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn command(&self, program: impl AsRef<Path>, args: &[&str]) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .args(args)
            .current_dir(self.0.path())
            .env_remove("CARGO_TARGET_DIR")
            .env_remove("CLICOLOR_FORCE")
            .env_remove("NO_COLOR");
        command
    }

    pub fn rg_command(&self, args: &[&str]) -> Command {
        self.command(env!("CARGO_BIN_EXE_cargo-rg"), args)
    }

    pub fn rg(&self, args: &[&str]) -> Run {
        Run::of(&mut self.rg_command(args))
    }
}

pub fn example(name: &str) -> String {
    fs::read_to_string(repository().join(format!("examples/src/{name}.rs"))).unwrap()
}

pub fn changed(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "`{old}` is not there");
    text.replacen(old, new, 1)
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// The code and line of each error in a JSON report.
pub fn errors(report: &Value) -> Vec<(String, usize)> {
    let failures = list(&report["objects"])
        .iter()
        .flat_map(|object| list(&object["obligations"]))
        .filter(|obligation| obligation["status"] != "proved");
    let all = list(&report["errors"]).iter().chain(failures);
    all.map(|error| {
        (
            format!("rg::{}", error["kind"].as_str().unwrap()),
            error["location"]["line"].as_u64().unwrap_or(0) as usize,
        )
    })
    .collect()
}
