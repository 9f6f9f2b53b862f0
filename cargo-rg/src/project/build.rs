//! Runs `cargo check`: rustc audits the erased code, and the macros record what they proved.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::SystemTime;

use cargo_metadata::cargo_platform::Cfg;
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel};
use cargo_metadata::{Artifact, Message, PackageId};
use rg_core::Code;
use rg_core::record::{self, CrateRecord};

use super::cargo::{feature_flags, program};
use super::sources::shown_path;
use crate::arguments::Selection;
use crate::report::{Location, Problem};

#[derive(Default)]
pub struct Build {
    pub errors: Vec<Problem>,
    /// Of every crate that has objects, dependencies too.
    pub records: Vec<CrateRecord>,
    /// Whether some objects were built by a version of the macros that keeps no record.
    pub is_unrecorded: bool,
    /// The crates whose record should be there, and is not.
    lost: Vec<String>,
    script_cfg: Vec<(PackageId, Vec<String>)>,
}

impl Build {
    pub fn run(selection: &Selection, root: &Path) -> Build {
        let mut build = Build::once(selection, root, None);
        if !build.lost.is_empty() {
            // A new value has Cargo build each crate with objects again.
            build = Build::once(selection, root, Some(format!("{:?}", SystemTime::now())));
        }
        let lost = build.lost.iter().map(|name| {
            Problem::new(Code::Type, format!("the build left no record of the objects in `{name}`, so the report could miss some"))
        });
        build.errors.extend(lost.collect::<Vec<_>>());
        build
    }

    fn once(selection: &Selection, root: &Path, again: Option<String>) -> Build {
        let mut command = program("CARGO", "cargo");
        command
            .args(["check", "--quiet", "--message-format=json"])
            .args(feature_flags(selection))
            .args(selection.workspace.then_some("--workspace"))
            .args(selection.package.iter().map(|name| format!("--package={name}")))
            .envs(again.map(|value| (record::VARIABLE, value)))
            .stdin(Stdio::null());
        let (mut build, start) = (Build::default(), SystemTime::now());
        let output = match command.output() {
            Ok(output) => output,
            Err(error) => {
                build
                    .errors
                    .push(Problem::new(Code::Type, format!("cannot run `cargo check`: {error}")));
                return build;
            }
        };
        let mut finished = BTreeSet::new();
        for message in Message::parse_stream(&output.stdout[..]).flatten() {
            match message {
                Message::CompilerMessage(message) => {
                    build.errors.extend(problem(&message.message, root))
                }
                Message::BuildScriptExecuted(script) => {
                    build.script_cfg.push((script.package_id, script.cfgs))
                }
                Message::CompilerArtifact(artifact) => {
                    finished.extend(build.read_record_of(&artifact))
                }
                _ => {}
            }
        }
        if !output.status.success() {
            build.read_records_of_failures(&finished, start);
            let reason =
                format!("`cargo check` failed: {}", String::from_utf8_lossy(&output.stderr).trim());
            build.errors.extend(build.errors.is_empty().then(|| Problem::new(Code::Type, reason)));
        }
        build
    }

    /// Gives the place of the record. An old one may lie there if the crate no longer has objects.
    fn read_record_of(&mut self, artifact: &Artifact) -> Option<PathBuf> {
        let output = artifact.filenames.iter().find(|file| file.extension() == Some("rmeta"))?;
        let file = PathBuf::from(output.with_file_name(output.file_name()?.strip_prefix("lib")?))
            .with_extension(record::EXTENSION);
        let dependencies = fs::read_to_string(file.with_extension("d")).ok();
        let names = |variable: &str| {
            dependencies.as_ref().map(|text| text.contains(&format!("# env-dep:{variable}")))
        };
        match (names(record::VARIABLE), read(&file)) {
            (Some(true) | None, Some(record)) => self.records.push(record),
            (Some(true), None) => self.lost.push(artifact.target.name.clone()),
            _ => self.is_unrecorded |= names("RG_ERASE_ONLY") == Some(true),
        }
        Some(file)
    }

    /// Cargo does not say where a crate that failed would have gone, but it has just been compiled.
    fn read_records_of_failures(&mut self, finished: &BTreeSet<PathBuf>, start: SystemTime) {
        let directories: BTreeSet<&Path> =
            finished.iter().filter_map(|file| file.parent()).collect();
        let entries = directories.into_iter().flat_map(fs::read_dir).flatten().flatten();
        let is_new = |file: &PathBuf| {
            file.extension().is_some_and(|extension| extension == record::EXTENSION)
                && !finished.contains(file)
                && file
                    .metadata()
                    .and_then(|about| about.modified())
                    .is_ok_and(|time| time >= start)
        };
        self.records.extend(
            entries.map(|entry| entry.path()).filter(is_new).filter_map(|file| read(&file)),
        );
    }

    /// What the package's build script and rustc's flags have set, beyond its features.
    pub fn cfg_of(&self, package: &PackageId, folder: &Path) -> Vec<Cfg> {
        let scripted =
            self.script_cfg.iter().filter(|(id, _)| id == package).flat_map(|(_, cfg)| cfg);
        let recorded = self
            .records
            .iter()
            .filter(|record| record.package == folder)
            .flat_map(|record| &record.cfg);
        scripted
            .chain(recorded)
            .filter(|cfg| !cfg.starts_with("feature="))
            .filter_map(|cfg| cfg.parse().ok())
            .collect()
    }
}

fn read(file: &Path) -> Option<CrateRecord> {
    CrateRecord::read(&fs::read_to_string(file).ok()?)
}

fn problem(error: &Diagnostic, root: &Path) -> Option<Problem> {
    if error.level != DiagnosticLevel::Error || error.spans.is_empty() {
        return None;
    }
    let location = error.spans.iter().find(|span| span.is_primary).map(|span| Location {
        file: shown_path(&root.join(&span.file_name)),
        line: span.line_start,
        column: span.column_start,
        end_line: span.line_end,
        end_column: span.column_end,
    });
    let coded = error.message.strip_prefix('[').and_then(|rest| rest.split_once("] "));
    let coded = coded.and_then(|(code, text)| Some((Code::from_name(code)?, text)));
    let (code, text) = coded.unwrap_or((Code::Type, &error.message));
    Some(Problem { location, ..Problem::new(code, format!("rustc: {text}")) })
}
