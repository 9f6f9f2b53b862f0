//! A name means the binding that rustc gives it, in real and in ghost code.

#[rg::object]
pub mod names {
    pub struct Names {
        limit: u8,
    }

    impl Names {
        pub fn new() -> Self {
            Self { limit: 3 }
        }

        pub fn shadow_in_a_block(&self) -> u8 {
            let x = 1;
            let inner = {
                let x = x + 1;
                x * 2
            };
            assert!(x == 1 && inner == 4);
            x
        }

        pub fn assertion_before_a_later_let(&self) -> u8 {
            let y = 1u8;
            outline!(y == 1);
            let y = y + 1;
            outline!(y == 2);
            y
        }

        pub fn binding_ends_with_its_arm(&self, given: Option<u8>) -> u8 {
            let z = 7;
            if let Some(z) = given {
                return z;
            }
            assert!(z == 7);
            self.limit
        }

        pub fn loop_changes_a_variable(&self) -> u8 {
            let mut count = 0u8;
            #[invariant(count <= 2)]
            while count < 2 {
                count += 1;
            }
            assert!(count == 2);
            count
        }

        pub fn constant_in_a_pattern(&self, n: u8) {
            let is_top = match n {
                TOP => 1,
                _ => 0,
            };
            assert!(is_top == u8::from(n == 255));
        }
    }

    const TOP: u8 = u8::MAX;
}

pub fn main() {
    let names = names::Names::new();
    assert_eq!(names.shadow_in_a_block(), 1);
    assert_eq!(names.assertion_before_a_later_let(), 2);
    assert_eq!(names.binding_ends_with_its_arm(None), 3);
    assert_eq!(names.loop_changes_a_variable(), 2);
    names.constant_in_a_pattern(1);
}
