//! When Rust evaluates things, and whether it does. `main` runs the assertions that the proof shows.

#[rg::object]
pub mod order {
    use std::sync::Mutex;

    struct Step {
        size: u8,
    }

    pub struct Order {
        level: Mutex<u8>,
    }

    impl Order {
        pub fn new() -> Self {
            Self { level: Mutex::new(0) }
        }

        pub fn each_place_has_its_own_guard(&self) {
            let last;
            (*self.level.lock().unwrap(), *self.level.lock().unwrap(), last) = (1, 2, 3);
            assert!(last == 3);
        }

        pub fn the_right_side_comes_first(&self, mut index: usize) {
            let mut counts = [0u8, 0];
            if index == 0 {
                counts[index] += &{
                    index = 1;
                    2
                };
                assert!(counts[1] == 2);
                counts[0] += Step { size: 1 }.size;
                assert!(counts[0] == 1);
            }
        }

        pub fn constants_are_checked<const N: usize, const K: u8>(&self) {
            const { assert!(N > 0) };
            const { assert!(K > 0) };
            assert!(N > 0 && K > 0);
        }
    }
}

pub fn main() {
    let order = order::Order::new();
    order.each_place_has_its_own_guard();
    order.the_right_side_comes_first(0);
    order.constants_are_checked::<1, 1>();
}
