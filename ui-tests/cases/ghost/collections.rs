//! Sequences, sets and maps: their sizes, and what happens out of range.

#[rg::object]
pub mod ledger {
    pub struct Ledger {
        _sealed: (),
        #[ghost]
        log: Seq<u8>,
        #[ghost]
        seen: Set<u8>,
        #[ghost]
        position: Map<u8, Int>,
    }

    impl Ledger {
        pub fn new() -> Self {
            Self { _sealed: (), log: Seq::empty(), seen: Set::empty(), position: Map::empty() }
        }

        #[invariant]
        fn sizes_agree(&self) -> bool {
            self.log.len() == self.seen.len() && self.position.len() == self.seen.len()
        }

        #[invariant]
        fn positions_are_right(&self, v: u8) -> bool {
            self.seen.contains(v) == self.position.contains_key(v)
                && self.position.get(v).is_none_or(|i| self.log.get(i) == Some(v))
        }

        #[action]
        fn record(&mut self, v: u8) {
            if !self.seen.contains(v) {
                self.position.insert(v, self.log.len());
                self.seen.insert(v);
                self.log.push(v);
            }
        }

        pub fn add(&self, value: u8) {
            action!(record(value));
            outline!(self.seen.contains(value) && self.log.contains(value) && self.seen.len() > 0);
        }

        pub fn laws(&self, a: u8, b: u8) {
            #[ghost]
            let mut s: Seq<Int> = [1, 2];
            outline!(s.get(-1).is_none() && s.get(2).is_none() && s[1] == 2);
            #[ghost]
            s.insert(5, 9);
            #[ghost]
            s.remove(-1);
            #[ghost]
            s.push_front(0);
            outline!(s == Seq::from_fn(3, |i| i));
            #[ghost]
            s.pop();
            outline!(s == [0, 1]);
            #[ghost]
            let mut both: Set<u8> = Set::empty();
            #[ghost]
            both.insert(a);
            #[ghost]
            both.insert(b);
            outline!(both.len() == if a == b { 1 } else { 2 });
            let _ = (a, b);
        }
    }
}
