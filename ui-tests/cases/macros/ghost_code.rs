//! Erasing ghost code changes neither a type, a drop nor the flow of control.

#[rg::object]
pub mod ghosts {
    pub struct Ghosts {
        rounds: u8,
    }

    impl Ghosts {
        pub fn new() -> Self {
            Self { rounds: 2 }
        }

        /// Only ghost code compares `wide` with a `u64`, so it is an `i32`.
        pub fn inferred_type(&self, bound: u64) -> u64 {
            let wide = 1 << 30;
            #[ghost]
            let is_below = wide < bound;
            outline!(implies(bound == 0, !is_below));
            let flipped = !wide;
            assert!(flipped < 0);
            bound
        }

        pub fn keeps_its_payload<T>(&self, payload: T) -> T {
            #[ghost]
            let copy = payload;
            outline!(copy == payload);
            payload
        }

        pub fn counts(&self) -> u8 {
            let mut real = 0u8;
            #[ghost]
            let mut shadow: Int = 0;
            #[invariant(shadow == real)]
            while real < self.rounds {
                real += 1;
                #[ghost]
                shadow += 1;
            }
            real
        }
    }
}

pub fn main() {
    let ghosts = ghosts::Ghosts::new();
    assert_eq!(ghosts.inferred_type(3), 3);
    assert_eq!(ghosts.keeps_its_payload(String::from("kept")), "kept");
    assert_eq!(ghosts.counts(), 2);
}
