//! The project's chores, run as `cargo xtask`.

mod annotations;
mod bench;
mod campaign;
mod confirm;
mod fuzz;
mod generate;
mod hypotheses;
mod inference;
mod install;
mod mutants;
mod mutate;
mod oldest;
mod panics;
mod programs;
mod runtime;
mod setup;
mod shell;

use std::process::ExitCode;

use campaign::Seeds;
use clap::Parser;
use shell::{Result, Tool, cargo, run};

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Get Z3 if it is missing, prove the examples and run them on threads
    Demo,
    /// Get what is missing, and run every test on the system's Z3 and on a current release
    Test,
    /// Measure the times that the docs report
    Bench(bench::Bench),
    /// Test the pointers of `rg` under loom and valgrind
    Pointers,
    /// Install `cargo rg` from git and from `cargo package`, and try each on a project elsewhere
    Install,
    /// Mutate the examples, and check that no mutant is both proved and wrong
    Mutants(mutants::Campaign),
    /// Generate sequential programs, and check the prover and the explorer against rustc
    Programs(Seeds),
    /// Generate objects with annotations, and check that whatever is proved is true of their runs
    Annotations(Seeds),
    /// Generate objects with payloads, build them, and have each clone, drop and closure panic in turn
    Panics(Seeds),
    /// Check the prover's hypotheses against real runs of the examples and the accepted programs
    Hypotheses(hypotheses::Campaign),
    /// Have cvc5 confirm each proof of the examples
    Confirm(confirm::Campaign),
    /// Check the workspace with the oldest supported Rust
    Oldest,
    /// Damage annotations and histories, and check that the command neither crashes nor hangs
    Fuzz(fuzz::Campaign),
}

fn main() -> ExitCode {
    let task = Task::parse();
    let outcome = setup::z3().and_then(|()| match task {
        Task::Demo => run(cargo().args(["run", "--package=rg-examples", "--example=demo"])),
        Task::Test => test(),
        Task::Bench(bench) => bench.run(&Tool::optimised()?),
        Task::Pointers => runtime::check_pointers(),
        Task::Install => install::run_both(),
        Task::Mutants(campaign) => campaign.run(&Tool::optimised()?),
        Task::Programs(seeds) => programs::run(&seeds, &Tool::optimised()?),
        Task::Annotations(seeds) => annotations::run(&seeds, &Tool::optimised()?),
        Task::Panics(seeds) => panics::run(&seeds),
        Task::Hypotheses(campaign) => campaign.run(&Tool::optimised()?),
        Task::Confirm(campaign) => campaign.run(&Tool::optimised()?),
        Task::Oldest => oldest::check(),
        Task::Fuzz(campaign) => campaign.run(&Tool::optimised()?),
    });
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn test() -> Result<()> {
    setup::browser()?;
    let current_z3 = setup::current_z3()?;
    let tests = ["test", "--workspace"];
    run(cargo().args(tests))?;

    // The campaigns on a seeded sample, and once with a rule left out, which they must notice.
    let tool = Tool::already_built();
    mutants::Campaign::sample(None).run(&tool)?;
    inference::check_it_restores(&tool, &["counter", "central_stack", "exchanger"])?;
    programs::run(&Seeds::first(60), &tool)?;
    annotations::run(&Seeds::first(32), &tool)?;
    panics::run(&Seeds::first(24))?;
    hypotheses::Campaign::sample().run(&tool)?;
    confirm::Campaign::sample().run(&tool)?;
    fuzz::Campaign::sample().run(&tool)?;
    println!("the next campaign ignores `rg::return`, and must fail");
    if !matches!(
        mutants::Campaign::sample(Some("return")).run(&tool),
        Err(shell::Error::Disagreement(_))
    ) {
        return Err(shell::Error::Failed(
            "the campaign did not notice a missing proof rule".into(),
        ));
    }

    let Some(library_dir) = current_z3 else { return Ok(()) };
    println!("the tests that reach the solver, on Z3 {}", setup::CURRENT_Z3);
    // Loaded after rustc's own libraries, the wheel's Z3 crashes.
    let preload = library_dir.join("libz3.so.4");
    let with_solver = ["--lib", "--test=twins", "--test=check", "--test=compile", "--test=solver"];
    run(cargo()
        .args(tests)
        .args(with_solver)
        // The command checks the same small twins as rustc, and the explorer uses no solver.
        .args(["--", "--skip=twins_are_rejected", "--skip=large_example", "--skip=_schedule"])
        .env("LD_PRELOAD", preload)
        .env("LD_LIBRARY_PATH", library_dir)
        .env("RG_EXPECTED_Z3", setup::CURRENT_Z3))
}
