//! Lemmas: one by induction, one that builds on it, and a trigger.

#[rg::object]
pub mod lemma {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    /// No mark rises above the next one, which the lemmas extend to all later ones.
    pub struct Marks<const N: usize> {
        marks: [AtomicU64; N],
    }

    impl<const N: usize> Marks<N> {
        pub fn new() -> Self {
            Self { marks: std::array::from_fn(|_| AtomicU64::new(0)) }
        }

        /// The trigger applies it only to two marks that a proof already speaks of.
        #[invariant]
        fn neighbours_are_in_order(&self, i: usize, j: usize) -> bool {
            let are_named = trigger(self.marks[i], self.marks[j]);
            implies(are_named && j == i + 1 && j < N, self.marks[i] <= self.marks[j])
        }

        /// The first conclusion names `j - 1`, where the second needs the induction hypothesis.
        #[lemma(decreases = j)]
        fn all_are_in_order(&self, i: usize, j: usize) -> bool {
            implies(
                i < j && j < N,
                self.marks[j - 1] <= self.marks[j] && self.marks[i] <= self.marks[j],
            )
        }

        #[lemma]
        fn the_last_is_highest(&self, i: usize) -> bool {
            implies(i < N, self.marks[i] <= self.marks[N - 1])
        }

        #[action]
        fn rise(&mut self, i: usize) {
            require(i < N && self.marks[i] < u64::MAX);
            require(i + 1 == N || self.marks[i] < self.marks[i + 1]);
            self.marks[i] += 1;
        }

        pub fn raise(&self, i: usize) {
            if i >= N {
                return;
            }
            let limit = if i + 1 < N { self.marks[i + 1].load(SeqCst) } else { u64::MAX };
            outline!(i + 1 == N || limit <= self.marks[i + 1]);
            #[action(rise(i))]
            let _ = self.marks[i].fetch_update(SeqCst, SeqCst, |m| (m < limit).then(|| m + 1));
        }

        /// How far this mark is behind the last.
        pub fn lag(&self, i: usize) -> Option<u64> {
            if i >= N {
                return None;
            }
            let mark = self.marks[i].load(SeqCst);
            outline!(mark <= self.marks[i]);
            Some(self.marks[N - 1].load(SeqCst) - mark)
        }
    }
}
