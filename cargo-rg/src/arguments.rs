//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

/// Proves and explores the objects of a Rust project.
///
/// Exit status: 0 if all is well, 1 if something is wrong or unproved, 2 if the input could not be judged.
#[derive(Parser)]
#[command(name = "cargo-rg", bin_name = "cargo rg", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Prove objects, and report what is proved and what is trusted
    Check(Check),
    /// Run objects through every interleaving of small clients
    Explore(Explore),
    /// Find the annotations that an object lacks, and print them as a diff
    Infer(Infer),
    /// Draw an object's scenarios as a layer automaton
    Scenarios(Scenarios),
    /// Decide whether a recorded history is allowed by a spec
    History(History),
    /// Explain an error code, with a failing example and its repair
    Explain {
        /// Such as `stability` or `rg::stability`. Without one, all are listed
        code: Option<String>,
    },
    /// For the project's own campaigns: compare each proof with real runs
    #[command(hide = true)]
    CrossCheck(CrossCheck),
    /// Check the installation
    Doctor,
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args, Default)]
pub struct Selection {
    /// Source files; with none, the current package
    #[arg(value_name = "FILE", conflicts_with_all = ["package", "workspace"])]
    pub files: Vec<PathBuf>,
    /// A package to use instead of the current one
    #[arg(short, long)]
    pub package: Vec<String>,
    /// Use every package of the workspace
    #[arg(long)]
    pub workspace: bool,
    /// Only the object whose module has this name
    #[arg(long, value_name = "NAME")]
    pub object: Option<String>,
    /// Features to turn on, as for Cargo
    #[arg(short = 'F', long)]
    pub features: Vec<String>,
    /// Turn on every feature
    #[arg(long)]
    pub all_features: bool,
    /// Leave the default features off
    #[arg(long)]
    pub no_default_features: bool,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub selection: Selection,
    #[arg(long, value_enum, default_value_t = Format::Human)]
    pub format: Format,
    /// Write the report to this file instead of standard output
    #[arg(long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// Stop the proof of an object at its first failure
    #[arg(long)]
    pub fail_fast: bool,
    /// Neither read nor write the proof cache
    #[arg(long)]
    pub no_cache: bool,
    /// Write each solver query to this directory
    #[arg(long, value_name = "DIR")]
    pub dump_smt: Option<PathBuf>,
    /// How many queries to solve at once; the default is the number of cores
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub jobs: Option<u16>,
    /// The solver's random seed, to see whether a proof is robust
    #[arg(long, default_value_t = 0)]
    pub seed: u32,
}

#[derive(Args)]
pub struct Explore {
    #[command(flatten)]
    pub selection: Selection,
    /// Search up to this many threads, however long it takes
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=8))]
    pub threads: Option<u8>,
    /// Search up to this many calls in each thread, however long it takes
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=16))]
    pub calls: Option<u8>,
}

#[derive(Args)]
pub struct CrossCheck {
    #[command(flatten)]
    pub selection: Selection,
    /// How many states each stage of a search may have
    #[arg(long, default_value_t = 1500)]
    pub states: usize,
}

#[derive(Args)]
pub struct Infer {
    #[command(flatten)]
    pub selection: Selection,
    /// Apply the diff
    #[arg(long)]
    pub write: bool,
}

#[derive(Args)]
pub struct Scenarios {
    #[command(flatten)]
    pub selection: Selection,
    #[arg(long, value_enum, default_value_t = ScenarioFormat::Human)]
    pub format: ScenarioFormat,
    /// Write the result to this file instead of standard output
    #[arg(long, value_name = "PATH")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ScenarioFormat {
    Human,
    Json,
    Dot,
    Html,
}

#[derive(Args)]
pub struct History {
    /// A file that declares the spec or imports it from `rg::spec`; or its path, such as `rg::spec::Queue`
    #[arg(value_name = "SPEC.rs")]
    pub spec_file: PathBuf,
    /// One JSON event on each line
    #[arg(value_name = "HISTORY.jsonl")]
    pub history: PathBuf,
    /// Which spec, if the file has several
    #[arg(long, value_name = "NAME")]
    pub spec: Option<String>,
    /// The value of each const parameter of the spec, in order
    #[arg(long = "const", value_name = "N")]
    pub consts: Vec<i128>,
    #[arg(long, value_enum, default_value_t = HistoryFormat::Human)]
    pub format: HistoryFormat,
    /// Write the result to this file instead of standard output
    #[arg(long, value_name = "PATH")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Human,
    Json,
    Junit,
    Html,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum HistoryFormat {
    Human,
    Html,
}
