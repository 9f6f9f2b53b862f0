//! Puts the unsafe code behind `Ref` and `AtomicRef` on trial.

use std::process::Command;

use crate::setup;
use crate::shell::{Result, cargo, run, target_dir};

const VALGRIND: &str = "target.'cfg(all())'.runner = ['valgrind', '--error-exitcode=1', '--fair-sched=yes', \
                        '--leak-check=full', '--errors-for-leak-kinds=definite']";

fn tests() -> Command {
    let mut command = cargo();
    command.args(["test", "--package=rely-guarantee", "--no-default-features"]);
    command.env("CARGO_TARGET_DIR", target_dir().join("pointers"));
    command
}

pub fn check_pointers() -> Result<()> {
    setup::valgrind()?;
    run(tests().args(["--release", "--test=loom"]).env("RUSTFLAGS", "--cfg loom"))?;
    run(tests().args(["--config", VALGRIND, "--test=pointers", "--test=memory"]))
}
