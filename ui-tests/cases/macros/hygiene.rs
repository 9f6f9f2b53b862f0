//! An object that a `macro_rules!` writes keeps the hygiene of its names and the grouping of its fragments.

macro_rules! object {
    ($name:ident, $label:lifetime, $sum:expr, $negative:literal) => {
        #[rg::object]
        pub mod hygiene {
            pub struct Hygiene {
                seed: u8,
            }

            impl Hygiene {
                pub fn new() -> Self {
                    Self { seed: 0 }
                }

                pub fn two_variables_of_one_name(&self) -> u8 {
                    let x = 1u8;
                    let $name = 2u8;
                    outline!(x == 1 && $name == 2);
                    assert!(x == 1);
                    x * 10 + $name
                }

                pub fn two_labels_of_one_name(&self) -> u8 {
                    let reached = 'block: {
                        $label: {
                            if self.seed == 0 {
                                break $label;
                            }
                            break 'block 1u8;
                        }
                        2
                    };
                    assert!((reached == 1) == (self.seed != 0));
                    reached
                }

                pub fn fragments(&self) -> i32 {
                    let (product, magnitude) = ($sum * 2, $negative.abs());
                    assert!(product == 6);
                    product + magnitude
                }
            }
        }
    };
}

object!(x, 'block, 1 + 2, -1i32);

pub fn main() {
    let hygiene = hygiene::Hygiene::new();
    assert_eq!(hygiene.two_variables_of_one_name(), 12);
    assert_eq!(hygiene.two_labels_of_one_name(), 2);
    assert_eq!(hygiene.fragments(), 7);
}
