//! A coin that is tossed in advance, but whose side the real code picks only when it is shown.

#[rg::spec]
pub trait Coin {
    state! { side: Option<bool> = None }

    /// Fixes the side, unless it is fixed already.
    fn toss(&self);
    /// Tosses the coin, and returns the side.
    fn show(&self) -> bool;

    #[element]
    fn tossed(&mut self, t: Tid, side: bool) {
        require(self.side.is_none_or(|fixed| fixed == side));
        op(t, self.toss(), ());
        self.side = Some(side);
    }

    #[element]
    fn shown(&mut self, t: Tid, side: bool) {
        require(self.side.is_none_or(|fixed| fixed == side));
        op(t, self.show(), side);
        self.side = Some(side);
    }
}

#[rg::object]
pub mod prophecy {
    use super::Coin;
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    const HIDDEN: u8 = 0;
    const HEADS: u8 = 1;
    const TAILS: u8 = 2;

    pub struct LazyCoin {
        face: AtomicU8,
        #[ghost]
        heads: Prophecy<bool>,
        #[ghost]
        spins: Int,
    }

    impl LazyCoin {
        pub fn new() -> Self {
            Self { face: AtomicU8::new(HIDDEN), spins: 3 }
        }

        #[invariant]
        fn the_side_is_as_foretold(&self) -> bool {
            model(self).side.is_none_or(|side| side == self.heads[0])
                && (self.face == HIDDEN) == (self.heads.len() == 0)
                && implies(self.face != HIDDEN, (self.face == HEADS) == self.heads[0])
        }

        #[action]
        fn spin(&mut self) {
            require(self.spins > 0);
            self.spins -= 1;
        }

        #[action]
        fn land(&mut self) {
            require(pending(me, self.toss()) && self.spins <= 0);
            trace(tossed(me, self.heads[0]));
        }

        #[action]
        fn pick(&mut self, face: u8) {
            require(self.face == HIDDEN && face != HIDDEN);
            resolve(self.heads, face == HEADS);
            self.face = face;
        }

        #[action]
        fn look(&mut self) {
            require(pending(me, self.show()));
            trace(shown(me, self.heads[0]));
        }
    }

    impl Coin for LazyCoin {
        fn toss(&self) {
            action!(spin(), until = self.spins <= 0, decreases = self.spins);
            outline!(self.spins <= 0);
            action!(land());
        }

        fn show(&self) -> bool {
            let face = if rg::any_below(2) == 0 { HEADS } else { TAILS };
            #[action(pick(face))]
            let _ = self.face.compare_exchange(HIDDEN, face, SeqCst, SeqCst);
            outline!(self.face != HIDDEN);
            #[action(look())]
            let face = self.face.load(SeqCst);
            face == HEADS
        }
    }
}
