//! `cargo rg`: the command line of rely-guarantee. It holds no proof rules.

mod arguments;
mod check;
mod cross_check;
mod doctor;
mod explain;
mod explore;
mod history;
mod infer;
mod output;
mod project;
mod report;
mod scenarios;

use std::io::Write;
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use output::{Exit, Failure};

fn main() -> ExitCode {
    // Cargo passes the subcommand's name on.
    let words = std::env::args_os()
        .enumerate()
        .filter(|(index, word)| *index != 1 || word != "rg")
        .map(|(_, word)| word);
    let command = Arguments::parse_from(words).command;
    // Parsers recurse, so the work runs on a deep stack.
    let outcome = rg_core::parallel::map(&[command], 1, |command| {
        run(command).map_err(|failure| failure.to_string())
    })
    .remove(0);
    let exit = outcome
        .map_err(|panic| format!("this is a bug in cargo-rg: {panic}"))
        .and_then(|result| result)
        .unwrap_or_else(|message| {
            let _ = writeln!(anstream::stderr(), "error: {message}");
            Exit::Unjudged
        });
    ExitCode::from(exit as u8)
}

fn run(command: &Command) -> Result<Exit, Failure> {
    match command {
        Command::Check(arguments) => check::run(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "cargo-rg", &mut script);
            output::write_output(None, &String::from_utf8_lossy(&script)).map(|()| Exit::Fine)
        }
        Command::CrossCheck(arguments) => cross_check::run(arguments),
        Command::Explore(arguments) => explore::run(arguments),
        Command::History(arguments) => history::run(arguments),
        Command::Infer(arguments) => infer::run(arguments),
        Command::Scenarios(arguments) => scenarios::run(arguments),
        Command::Explain { code } => explain::run(code.as_deref()),
        Command::Doctor => doctor::run(),
    }
}
