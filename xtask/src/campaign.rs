//! What the seeded campaigns share: which seeds run, for how long, and the tally.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::shell::{Error, Result, in_parallel};

#[derive(clap::Args)]
pub struct Seeds {
    /// How many programs
    #[arg(long, default_value_t = 2000)]
    count: u64,
    /// The seed of the first program; the others follow on
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Begin no program after this many seconds
    #[arg(long)]
    seconds: Option<u64>,
    /// Begin no program after the first disagreement
    #[arg(long)]
    fail_fast: bool,
}

pub trait Outcome: Copy + Debug + Ord + Send {
    const DISAGREEMENT: Self;
}

impl Seeds {
    pub fn first(count: u64) -> Seeds {
        Seeds { count, seed: 0, seconds: None, fail_fast: false }
    }

    /// Judges the seeds in batches of this size, on every core, and prints the tally.
    pub fn run<O: Outcome>(
        &self,
        batch: usize,
        judge: impl Fn(&[u64]) -> Result<Vec<O>> + Sync,
    ) -> Result<()> {
        let seeds = Vec::from_iter(self.seed..self.seed + self.count);
        let (start, has_failed) = (Instant::now(), AtomicBool::new(false));
        let outcomes = in_parallel(&Vec::from_iter(seeds.chunks(batch)), |batch| {
            let is_late = self.seconds.is_some_and(|limit| start.elapsed().as_secs() >= limit);
            if is_late || self.fail_fast && has_failed.load(Ordering::Relaxed) {
                return Ok(Vec::new());
            }
            let outcomes = judge(batch)?;
            has_failed.fetch_or(outcomes.contains(&O::DISAGREEMENT), Ordering::Relaxed);
            Ok(outcomes)
        })?;
        let mut counts: BTreeMap<O, usize> = BTreeMap::new();
        outcomes.iter().flatten().for_each(|outcome| *counts.entry(*outcome).or_default() += 1);
        println!(
            "{} programs in {} s: {counts:?}",
            counts.values().sum::<usize>(),
            start.elapsed().as_secs()
        );
        counts.get(&O::DISAGREEMENT).map_or(Ok(()), |count| Err(Error::Disagreement(*count)))
    }
}

pub fn pick<T: Clone>(rng: &mut fastrand::Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())].clone()
}
