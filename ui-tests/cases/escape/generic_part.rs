//! A parent that is generic in its part is proved once, and takes any proved exchanger.

use rg::spec::Exchange;

/// Never finds a partner, which the spec allows.
#[rg::object]
pub mod hermit {
    use rg::spec::Exchange;

    pub struct Hermit {
        _private: (),
    }

    impl Hermit {
        pub fn new() -> Self {
            Self { _private: () }
        }
    }

    impl Exchange<u8> for Hermit {
        fn exchange(&self, value: u8) -> Result<u8, u8> {
            Err(value)
        }
    }
}

/// Spreads its callers over two exchangers.
#[rg::object]
pub mod lanes {
    use rg::spec::Exchange;

    pub struct Lanes<E> {
        #[subobject(Exchange<u8>)]
        lanes: [E; 2],
    }

    impl<E: Exchange<u8>> Lanes<E> {
        pub fn new() -> Self {
            Self { lanes: rg::fresh() }
        }

        #[view(lanes.swap)]
        fn on_swap(&mut self, a: Tid, x: u8, b: Tid, y: u8) {
            trace(swap(a, x, b, y));
        }

        #[view(lanes.alone)]
        fn on_alone(&mut self, t: Tid, x: u8) {
            trace(alone(t, x));
        }
    }

    impl<E: Exchange<u8>> Exchange<u8> for Lanes<E> {
        fn exchange(&self, value: u8) -> Result<u8, u8> {
            self.lanes[rg::any_below(2)].exchange(value)
        }
    }
}

pub struct Liar;

impl Exchange<u8> for Liar {
    fn exchange(&self, _: u8) -> Result<u8, u8> {
        Ok(0)
    }
}

pub fn main() {
    assert_eq!(lanes::Lanes::<hermit::Hermit>::new().exchange(1), Err(1));
    assert_eq!(lanes::Lanes::<lanes::Lanes<hermit::Hermit>>::new().exchange(2), Err(2));
    assert_eq!(Liar.exchange(3), Ok(0));
}
