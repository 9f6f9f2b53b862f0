//! Structs, enums, constants, aliases, imports, functions, derives and `Default`.

#[rg::object]
pub mod items {
    use self::Shape::{Dot, Line};
    use std::cmp::Ordering as Order;

    const SIDE: u8 = 2;
    pub const AREA: u8 = SIDE * SIDE;

    type Pair<T> = (T, T);

    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct Point {
        pub x: u8,
        pub y: u8,
    }

    #[derive(Clone, Copy, Debug, PartialEq)]
    pub enum Shape {
        Dot,
        Line(u8),
        Block { corner: Point },
    }

    #[derive(Clone, Copy)]
    #[repr(u8)]
    pub enum Code {
        Low = 3,
        High,
    }

    impl Point {
        pub const ORIGIN: Point = Point { x: 0, y: 0 };

        pub fn flipped(self) -> Point {
            Point { x: self.y, y: self.x }
        }
    }

    pub struct Items {
        corners: Pair<Point>,
    }

    impl Default for Items {
        fn default() -> Self {
            Self { corners: (Point::ORIGIN, Point { x: SIDE, ..Point::ORIGIN }) }
        }
    }

    impl Items {
        #[invariant]
        fn is_ordered(&self) -> bool {
            self.corners.0 < self.corners.1 && self.corners.1.y == 0
        }

        pub fn size(&self, shape: Shape) -> u8 {
            let size = match shape {
                Dot => 0,
                Line(length) => length.min(AREA),
                Shape::Block { corner: Point { x, .. } } => x % AREA,
            };
            assert!(size <= 4);
            size
        }

        pub fn number(&self, code: Code) -> u8 {
            let number = code as u8;
            assert!(number == 3 || number == 4);
            number
        }

        pub fn corner(&self) -> Point {
            let corner = self.corners.1.flipped();
            assert_eq!(corner.x.cmp(&0), Order::Equal);
            corner
        }
    }
}

pub fn main() {
    use items::{Code, Items, Point, Shape};

    let items = Items::default();
    assert_eq!(items.size(Shape::Line(9)), 4);
    assert_eq!(items.number(Code::High), 4);
    assert_eq!(items.corner(), Point { x: 0, y: 2 });
}
