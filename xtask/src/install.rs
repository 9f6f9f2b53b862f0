//! Installs the command as users do, and has it check a project outside the checkout.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::shell::{Result, cargo, root, run, scratch, target_dir};

const LIBRARIES: [&str; 5] = ["rely-guarantee", "rg-core", "rg-explore", "rg-macros", "rg-smt"];

pub fn run_both() -> Result<()> {
    let dir = scratch("install")?;
    let install = |name: &str| {
        let mut command = cargo();
        command
            .args(["install", "--debug", "--root"])
            .arg(dir.join(name))
            .arg("--target-dir")
            .arg(dir.join("target"));
        command.env("CARGO_PROFILE_DEV_DEBUG", "false");
        command
    };
    run(install("git")
        .args(["--locked", "cargo-rg", "--git"])
        .arg(format!("file://{}", root().display())))?;
    check_outside(&dir, "git", &root().join("rg"))?;

    let packages = || LIBRARIES.into_iter().chain(["cargo-rg"]);
    run(cargo()
        .args(["package", "--no-verify", "--allow-dirty"])
        .args(packages().map(|name| format!("--package={name}"))))?;
    // Outside the checkout, or Cargo would take the unpacked crates for members of its workspace.
    let unpacked = std::env::temp_dir().join(format!("rg-packages-{}", std::process::id()));
    fs::create_dir_all(&unpacked)?;
    let folder = |name: &str| format!("{name}-{}", env!("CARGO_PKG_VERSION"));
    for name in packages() {
        run(Command::new("tar")
            .arg("-xf")
            .arg(target_dir().join(format!("package/{}.crate", folder(name))))
            .arg("-C")
            .arg(&unpacked))?;
    }
    // The libraries are not in a registry yet, so their own packages stand in.
    let patches = LIBRARIES.map(|name| {
        format!("--config=patch.crates-io.{name}.path={:?}", unpacked.join(folder(name)))
    });
    run(install("package").args(patches).arg("--path").arg(unpacked.join(folder("cargo-rg"))))?;
    check_outside(&dir, "package", &root().join("rg"))?;
    Ok(fs::remove_dir_all(unpacked)?)
}

fn check_outside(dir: &Path, installation: &str, library: &Path) -> Result<()> {
    let project = std::env::temp_dir().join(format!("rg-user-{}", std::process::id()));
    fs::create_dir_all(project.join("src"))?;
    fs::write(
        project.join("Cargo.toml"),
        format!(
            "[package]\nname = \"user\"\nedition = \"2024\"\n[dependencies]\nrely-guarantee = {{ path = {library:?} }}\n"
        ),
    )?;
    fs::copy(root().join("examples/src/ms_queue.rs"), project.join("src/lib.rs"))?;
    let path = std::env::var_os("PATH").unwrap_or_default();
    let path = std::env::join_paths(
        [dir.join(installation).join("bin")].into_iter().chain(std::env::split_paths(&path)),
    )
    .map_err(std::io::Error::other)?;
    let mut check = cargo();
    check
        .args(["rg", "check"])
        .current_dir(&project)
        .env("PATH", path)
        .env("CARGO_TARGET_DIR", dir.join("target"));
    run(check.env("CARGO_PROFILE_DEV_DEBUG", "false"))?;
    Ok(fs::remove_dir_all(project)?)
}
