//! What Cargo knows: the packages, their features and their dependencies.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;

use cargo_metadata::cargo_platform::Cfg;

use cargo_metadata::{Metadata, MetadataCommand, Package, PackageId};
use rg_core::Code;

use super::build::Build;
use super::tree::{Crate, CrateId, Tree};
use crate::arguments::Selection;
use crate::report::Problem;

pub struct Packages {
    /// The crates of the selected packages.
    pub crates: Vec<CrateId>,
    pub target_dir: PathBuf,
    pub workspace: Workspace,
}

#[derive(Clone)]
pub struct Workspace {
    pub root: PathBuf,
    /// The folders of the selected packages.
    pub selected: Vec<PathBuf>,
}

fn folder(package: &Package) -> PathBuf {
    package.manifest_path.parent().unwrap_or(&package.manifest_path).into()
}

pub(super) fn program(variable: &str, default: &str) -> Command {
    Command::new(std::env::var_os(variable).unwrap_or_else(|| default.into()))
}

pub(super) fn feature_flags(selection: &Selection) -> Vec<String> {
    let switches = [
        (selection.all_features, "--all-features"),
        (selection.no_default_features, "--no-default-features"),
    ];
    let switches =
        switches.into_iter().filter(|(is_on, _)| *is_on).map(|(_, flag)| flag.to_owned());
    switches
        .chain(selection.features.iter().map(|features| format!("--features={features}")))
        .collect()
}

/// The first line that a tool of the toolchain prints for `--version`.
pub fn tool_version(variable: &str, default: &str) -> Option<String> {
    let output = program(variable, default)
        .arg("--version")
        .output()
        .ok()
        .filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).lines().next()?.to_owned())
}

fn host_cfg() -> Vec<Cfg> {
    let output = program("RUSTC", "rustc").args(["--print", "cfg"]).output();
    output.map_or(Vec::new(), |output| {
        String::from_utf8_lossy(&output.stdout)
            .lines()
            .filter_map(|line| line.parse().ok())
            .collect()
    })
}

pub fn load(
    tree: &mut Tree,
    selection: &Selection,
    ready_made: CrateId,
    build: Option<&Build>,
) -> Result<Packages, Problem> {
    let metadata = MetadataCommand::new().other_options(feature_flags(selection)).exec();
    let metadata = metadata.map_err(|error| {
        Problem::new(
            Code::Syntax,
            format!(
                "no files were named, and Cargo cannot read a package here: {}",
                error.to_string().trim()
            ),
        )
    })?;
    let nodes = metadata.resolve.as_ref().map_or(&[][..], |resolve| &resolve.nodes);
    let is_library = |target: &&cargo_metadata::Target| {
        target.is_lib()
            || target.is_rlib()
            || target.is_dylib()
            || target.is_cdylib()
            || target.is_staticlib()
    };

    let mut libraries: BTreeMap<&PackageId, CrateId> = BTreeMap::new();
    for package in &metadata.packages {
        if package.name == "rely-guarantee" {
            libraries.insert(&package.id, ready_made);
        } else if let Some(target) = package.targets.iter().find(is_library) {
            libraries.insert(
                &package.id,
                tree.add_crate(Crate {
                    file: Some(target.src_path.clone().into()),
                    ..Crate::default()
                }),
            );
        }
    }
    let (host, selected) = (host_cfg(), selected(&metadata, selection)?);
    let mut crates = Vec::new();
    for node in nodes {
        let features = node
            .features
            .iter()
            .filter_map(|feature| format!("feature = \"{feature}\"").parse().ok());
        let built = build
            .into_iter()
            .flat_map(|build| build.cfg_of(&node.id, &folder(&metadata[&node.id])));
        let cfg: Vec<Cfg> = host.iter().cloned().chain(features).chain(built).collect();
        let mut externs: BTreeMap<String, CrateId> = node
            .deps
            .iter()
            .filter_map(|dep| Some((dep.name.clone(), *libraries.get(&dep.pkg)?)))
            .collect();
        let library = libraries.get(&node.id).copied().filter(|library| *library != ready_made);
        if let Some(library) = library {
            (tree.crates[library.0].cfg, tree.crates[library.0].externs) =
                (cfg.clone(), externs.clone());
        }
        let Some(package) = selected.iter().find(|package| package.id == node.id) else { continue };
        crates.extend(library);
        externs.extend(
            package
                .targets
                .iter()
                .find(is_library)
                .map(|target| target.name.replace('-', "_"))
                .zip(library),
        );
        let is_built = |target: &&cargo_metadata::Target| {
            target.is_bin()
                && target
                    .required_features
                    .iter()
                    .all(|needed| node.features.iter().any(|on| **on == *needed))
        };
        for binary in package.targets.iter().filter(is_built) {
            crates.push(tree.add_crate(Crate {
                file: Some(binary.src_path.clone().into()),
                cfg: cfg.clone(),
                externs: externs.clone(),
                ..Crate::default()
            }));
        }
    }
    Ok(Packages {
        crates,
        target_dir: metadata.target_directory.clone().into(),
        workspace: Workspace {
            root: metadata.workspace_root.clone().into(),
            selected: selected.into_iter().map(folder).collect(),
        },
    })
}

fn selected<'m>(
    metadata: &'m Metadata,
    selection: &Selection,
) -> Result<Vec<&'m Package>, Problem> {
    if selection.workspace {
        return Ok(metadata.workspace_packages());
    }
    if selection.package.is_empty() {
        return Ok(metadata.workspace_default_packages());
    }
    let find =
        |name: &String| {
            metadata.packages.iter().find(|package| *package.name == *name).ok_or_else(|| {
                Problem::new(Code::Syntax, format!("there is no package `{name}` here"))
            })
        };
    selection.package.iter().map(find).collect()
}
