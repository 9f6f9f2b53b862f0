//! Checks the workspace with the oldest Rust that it claims to support.

use std::process::Command;

use crate::shell::{Error, Result, root, run, succeeds, target_dir};

const VERSION: &str = env!("CARGO_PKG_RUST_VERSION");

/// That version's Cargo, from rustup or else from conda-forge.
fn cargo() -> Result<Command> {
    let (prefix, package) =
        (target_dir().join(format!("rust-{VERSION}")), format!("rust={VERSION}"));
    let program = prefix.join("bin/cargo");
    let from_rustup = || {
        succeeds("rustup", &["run", VERSION, "cargo", "--version"])
            || succeeds(
                "rustup",
                &["toolchain", "install", VERSION, "--profile=minimal", "--no-self-update"],
            )
    };
    if !program.exists() {
        println!("getting Rust {VERSION}");
        if succeeds("micromamba", &["--version"]) {
            run(Command::new("micromamba")
                .args(["create", "--yes", "--quiet", "--channel=conda-forge", &package, "--prefix"])
                .arg(&prefix))?;
        } else if from_rustup() {
            let mut command = Command::new("rustup");
            command.args(["run", VERSION, "cargo"]);
            return Ok(command);
        } else {
            return Err(Error::Failed(format!(
                "Rust {VERSION} is missing. Install it with:\n\n    rustup toolchain install {VERSION}\n"
            )));
        }
    }
    let mut command = Command::new(program);
    command.env("RUSTC", prefix.join("bin/rustc"));
    Ok(command)
}

/// Checking the examples also runs the macros, and checks the code that they write.
pub fn check() -> Result<()> {
    // In the same target directory the proofs are already cached, and then the macro need not be fast.
    let unoptimised = ["rg-core", "rg-smt"]
        .map(|name| format!("--config=profile.dev.package.{name}.opt-level=0"));
    run(cargo()?.current_dir(root()).args(["check", "--workspace", "--locked"]).args(unoptimised))
}
