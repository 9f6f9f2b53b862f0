//! The restricted double-compare single-swap of Harris, Fraser and Pratt (DISC 2002), on `N`
//! control words and `N` data words.
//!
//! A call puts a descriptor of itself in its data word. Each thread that meets the descriptor reads
//! the control word, and tries to replace the descriptor by the new value or the old. They may read
//! different things, and only one succeeds. So each descriptor has a prophecy of the value that
//! will replace it, and the call takes effect at the first read of the control word that agrees.
//!
//! The paper tells a descriptor from a value by a low bit. Here a data word is a pointer and a
//! value, whose compare-and-set does not say what it found, so a load comes first.

#[rg::spec]
pub trait DoubleCompare<const N: usize> {
    state! { control: Seq<u64> = Seq::from_fn(N, |_| 0), data: Seq<u64> = Seq::from_fn(N, |_| 0) }

    /// Sets data word `d` to `new` if it is `old` and control word `c` is `expected`. Returns what
    /// the data word was. Like every method, it panics unless its indices are below `N`.
    fn rdcss(&self, c: usize, expected: u64, d: usize, old: u64, new: u64) -> u64;
    fn read(&self, d: usize) -> u64;
    fn read_control(&self, c: usize) -> u64;
    fn write_control(&self, c: usize, value: u64);

    #[element]
    fn matched(&mut self, t: Tid, c: usize, expected: u64, d: usize, old: u64, new: u64) {
        require(self.data[d] == old);
        op(t, self.rdcss(c, expected, d, old, new), old);
        if self.control[c] == expected {
            self.data[d] = new;
        }
    }

    #[element]
    fn differed(&self, t: Tid, c: usize, expected: u64, d: usize, old: u64, new: u64) {
        require(self.data[d] != old);
        op(t, self.rdcss(c, expected, d, old, new), self.data[d]);
    }

    #[element]
    fn data_read(&self, t: Tid, d: usize) {
        op(t, self.read(d), self.data[d]);
    }

    #[element]
    fn control_read(&self, t: Tid, c: usize) {
        op(t, self.read_control(c), self.control[c]);
    }

    #[element]
    fn control_written(&mut self, t: Tid, c: usize, value: u64) {
        op(t, self.write_control(c, value), ());
        self.control[c] = value;
    }
}

#[rg::object]
pub mod rdcss {
    use super::DoubleCompare;
    use rg::{AtomicMarkedRef, Ref};
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    struct Descriptor {
        c: usize,
        expected: u64,
        d: usize,
        old: u64,
        new: u64,
        #[ghost]
        owner: Tid,
        /// Resolved once, with the value that replaces the descriptor.
        #[ghost]
        outcome: Prophecy<u64>,
        /// The call has yet to take effect.
        #[ghost]
        is_open: bool,
    }

    impl Descriptor {
        fn replacement(&self, control: u64) -> u64 {
            if control == self.expected { self.new } else { self.old }
        }
    }

    pub struct Rdcss<const N: usize> {
        control: [AtomicU64; N],
        /// Each is `(None, value)` or `(Some(descriptor), 0)`.
        data: [AtomicMarkedRef<Descriptor, u64>; N],
    }

    impl<const N: usize> Rdcss<N> {
        pub fn new() -> Self {
            Self {
                control: std::array::from_fn(|_| AtomicU64::new(0)),
                data: std::array::from_fn(|_| AtomicMarkedRef::new(None, 0)),
            }
        }

        #[predicate]
        fn is_installed(&self, n: Ref<Descriptor>) -> bool {
            self.data[n.d] == (Some(n), 0)
        }

        #[predicate]
        fn is_call_of(&self, t: Tid, n: Ref<Descriptor>) -> bool {
            pending(t, self.rdcss(n.c, n.expected, n.d, n.old, n.new))
        }

        #[predicate]
        fn no_open_descriptor_is_mine(&self) -> bool {
            forall(|n: Ref<Descriptor>| implies(n.is_open, n.owner != me))
        }

        #[invariant]
        fn the_model_has_every_word(&self) -> bool {
            model(self).control.len() == N && model(self).data.len() == N
        }

        #[invariant]
        fn control_words_hold_the_model(&self, c: usize) -> bool {
            implies(c < N, model(self).control[c] == self.control[c])
        }

        #[invariant]
        fn data_words_hold_the_model(&self, d: usize) -> bool {
            let (descriptor, value) = self.data[d];
            implies(d < N && descriptor.is_none(), model(self).data[d] == value)
                && implies(d < N, descriptor.is_none_or(|n| n.d == d && value == 0))
        }

        #[invariant]
        fn a_descriptor_stands_for_a_value(&self, n: Ref<Descriptor>) -> bool {
            let value = if n.is_open { n.old } else { n.outcome[0] };
            implies(self.is_installed(n), model(self).data[n.d] == value)
        }

        #[invariant]
        fn a_descriptor_stays_until_it_is_resolved(&self, n: Ref<Descriptor>) -> bool {
            n.c < N && n.d < N && self.is_installed(n) == (n.outcome.len() == 0)
        }

        #[invariant]
        fn an_open_descriptor_is_a_pending_call(&self, n: Ref<Descriptor>) -> bool {
            implies(n.is_open, self.is_installed(n) && self.is_call_of(n.owner, n))
        }

        #[action]
        fn install(&mut self, n: Ref<Descriptor>) {
            require(private(n) && n.owner == me && self.is_call_of(me, n));
            require(n.is_open && n.outcome.len() == 0);
            require(n.c < N && n.d < N && self.data[n.d] == (None, n.old));
            self.data[n.d] = (Some(n), 0);
        }

        #[action]
        fn decide(&mut self, n: Ref<Descriptor>) {
            if n.is_open && n.outcome[0] == n.replacement(self.control[n.c]) {
                n.is_open = false;
                trace(matched(n.owner, n.c, n.expected, n.d, n.old, n.new));
            }
        }

        #[action]
        fn remove(&mut self, n: Ref<Descriptor>, value: u64) {
            require(self.is_installed(n) && implies(n.outcome[0] == value, !n.is_open));
            resolve(n.outcome, value);
            self.data[n.d] = (None, value);
        }

        #[action]
        fn set_control(&mut self, c: usize, value: u64) {
            require(c < N && pending(me, self.write_control(c, value)));
            self.control[c] = value;
            trace(control_written(me, c, value));
        }

        fn complete(&self, n: &Ref<Descriptor>) {
            #[action(decide(n))]
            let value = n.replacement(self.control[n.c].load(SeqCst));
            outline!(implies(n.outcome[0] == value, !n.is_open));
            #[action(remove(n, value))]
            self.data[n.d].compare_and_set(n, 0, None, value);
        }
    }

    impl<const N: usize> DoubleCompare<N> for Rdcss<N> {
        fn rdcss(&self, c: usize, expected: u64, d: usize, old: u64, new: u64) -> u64 {
            #[may_panic]
            assert!(c < N && d < N);
            let n = Ref::new(Descriptor { c, expected, d, old, new, owner: me, is_open: true });
            outline!(self.no_open_descriptor_is_mine());
            loop {
                match self.data[d].load() {
                    (Some(other), _) => self.complete(&other),
                    (None, value) if value != old => return value,
                    (None, _) => {
                        #[action(install(n))]
                        let installed = self.data[d].compare_and_set(None, old, &n, 0);
                        if installed {
                            break;
                        }
                    }
                }
            }
            outline!(n.is_open || done(me, self.rdcss(c, expected, d, old, new), old));
            self.complete(&n);
            old
        }

        fn read(&self, d: usize) -> u64 {
            #[may_panic]
            assert!(d < N);
            loop {
                match self.data[d].load() {
                    (Some(n), _) => self.complete(&n),
                    (None, value) => return value,
                }
            }
        }

        fn read_control(&self, c: usize) -> u64 {
            #[may_panic]
            assert!(c < N);
            self.control[c].load(SeqCst)
        }

        fn write_control(&self, c: usize, value: u64) {
            #[may_panic]
            assert!(c < N);
            #[action(set_control(c, value))]
            self.control[c].store(value, SeqCst);
        }
    }
}
