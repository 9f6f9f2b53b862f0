//! Under a guard, the alternatives of or-patterns are tried in turn until one passes.

#[rg::object]
pub mod alternatives {
    pub struct Chooser;

    impl Chooser {
        pub fn new() -> Self {
            Self
        }

        pub fn check(&self) {
            match (1u8, 2u8) {
                (first, _) | (_, first) if first > 0 => assert!(first == 1),
                _ => unreachable!(),
            }
            match (Some((1u8, 2u8)), (1u8, 2u8)) {
                (Some((a, _) | (_, a)), (b, _) | (_, b)) if a != b => assert!(a + b == 3),
                _ => unreachable!(),
            }
            match [(1u8, 2u8), (0, 0), (1, 2)] {
                [(c, _) | (_, c), .., (d, _) | (_, d)] if c != d => assert!(c + d == 3),
                _ => unreachable!(),
            }
        }
    }
}

fn main() {
    alternatives::Chooser::new().check();
}
