//! A ghost copy of a real `Vec` has a length that a `Vec` can have.

#[rg::object]
pub mod lengths {
    use std::sync::Mutex;

    struct Page {
        lines: Vec<u8>,
    }

    pub struct Book {
        page: Mutex<Page>,
        #[ghost]
        copy: Page,
        #[ghost]
        drafts: Seq<u8>,
        #[ghost]
        margins: [u8; 2],
    }

    impl Book {
        const WIDTH: u8 = 3;

        pub fn new() -> Self {
            Self {
                page: Mutex::new(Page { lines: Vec::new() }),
                copy: Page { lines: Vec::new() },
                margins: const { [1, 2] },
            }
        }

        #[invariant]
        fn is_current(&self) -> bool {
            self.copy.lines.len() == self.page.lines.len()
        }

        #[action]
        fn append(&mut self, line: u8) {
            require(holder(self.page) == Some(me));
            self.page.lines.push(line);
            self.copy = self.page;
        }

        pub fn write(&self, line: u8) {
            outline!(const { assert!(Self::WIDTH > 0); Self::WIDTH + 1 } == 4);
            let mut page = self.page.lock().unwrap();
            page.lines.push(line);
            #[action(append(line))]
            drop(page);
        }
    }
}
