//! Operands, guards and short circuits run in Rust's order, and as often as in Rust.

#[rg::object]
pub mod evaluation {
    pub struct Evaluation {
        table: [u8; 2],
    }

    struct Pair {
        first: u8,
        second: u8,
    }

    impl Evaluation {
        pub fn new() -> Self {
            Self { table: [1, 2] }
        }

        pub fn left_operand_first(&self) -> u8 {
            let mut x = 1;
            let sum = x + {
                x = 10;
                x
            };
            assert!(sum == 11);
            sum
        }

        pub fn right_side_of_a_compound_assignment_first(&self) -> u8 {
            let mut y = 1;
            y += {
                y *= 10;
                2
            };
            assert!(y == 12);
            y
        }

        pub fn fields_as_written(&self) -> u8 {
            let mut z = 1;
            let pair = Pair {
                second: z,
                first: {
                    z += 1;
                    z
                },
            };
            assert!(pair.second == 1);
            pair.first
        }

        pub fn short_circuit(&self, index: usize) -> bool {
            index < 2 && self.table[index] == 1
        }

        pub fn lazy_default(&self, n: u8) -> Option<u8> {
            (n > 0).then(|| n - 1)
        }

        pub fn guard_runs_for_each_alternative(&self) -> u8 {
            let pair = (1, 2);
            let chosen = match pair {
                (n, _) | (_, n) if n == 2 => n,
                _ => 0,
            };
            assert!(chosen == 2);
            chosen
        }

        pub fn guard_sees_a_copy(&self) -> u8 {
            let mut scrutinee = 1;
            let seen = match scrutinee {
                _ if scrutinee == 5 => 0,
                other => other,
            };
            assert!(seen == 1);
            scrutinee += seen;
            scrutinee
        }
    }
}

pub fn main() {
    let evaluation = evaluation::Evaluation::new();
    assert_eq!(evaluation.left_operand_first(), 11);
    assert_eq!(evaluation.right_side_of_a_compound_assignment_first(), 12);
    assert_eq!(evaluation.fields_as_written(), 2);
    assert_eq!(evaluation.guard_runs_for_each_alternative(), 2);
    assert_eq!(evaluation.guard_sees_a_copy(), 2);
}
