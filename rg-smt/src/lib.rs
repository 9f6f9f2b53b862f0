//! Decides the prover's queries with Z3, by way of SMT-LIB text.
//!
//! Internal to `rely-guarantee`: any release may change anything here.

mod cache;
mod print;
mod run;
mod session;
mod trigger;

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

pub use cache::cache_dir_in;
use rg_core::logic::{Session, Solver};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Where verdicts are remembered; `None` remembers nothing.
    pub cache_dir: Option<PathBuf>,
    /// Where each query is written before it is solved.
    pub dump_dir: Option<PathBuf>,
    /// `None` uses every core.
    pub jobs: Option<usize>,
    pub seed: u32,
}

#[derive(Debug, Default)]
pub struct Z3 {
    options: Options,
    calls: AtomicUsize,
}

impl Z3 {
    pub fn new(options: Options) -> Z3 {
        Z3 { options, ..Z3::default() }
    }

    /// How many queries reached Z3 rather than the cache.
    pub fn calls(&self) -> usize {
        self.calls.load(Ordering::Relaxed)
    }
}

/// The version of the library that is loaded, such as `4.8.12`.
pub fn version() -> String {
    let version = z3::full_version().trim_start_matches("Z3 ");
    version.split(['.', ' ']).take(3).collect::<Vec<_>>().join(".")
}

impl Solver for Z3 {
    fn with_session(&self, label: &str, budget: u32, work: &mut dyn FnMut(&mut dyn Session)) {
        let mut session = session::Z3Session::new(self, label, budget);
        work(&mut session);
        session.finish();
    }

    fn jobs(&self) -> usize {
        self.options
            .jobs
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    fn recall(&self, label: &str, question: &str) -> Option<String> {
        let mut cache = cache::Cache::open(self.options.cache_dir.as_deref(), label);
        cache.get(self.key(question)).filter(|_| self.options.dump_dir.is_none())
    }

    fn remember(&self, label: &str, question: &str, answer: &str) {
        let mut cache = cache::Cache::open(self.options.cache_dir.as_deref(), label);
        cache.put(self.key(question), answer.to_owned());
        cache.save(cache::KEPT_OBJECTS);
    }
}

impl Z3 {
    fn key(&self, question: &str) -> u128 {
        // A whole proof also rests on how its queries are written and judged.
        let [print, run, session] =
            [include_str!("print.rs"), include_str!("run.rs"), include_str!("session.rs")];
        let seed = self.options.seed.to_string();
        cache::key(&[z3::full_version(), print, run, session, &seed, question])
    }
}
