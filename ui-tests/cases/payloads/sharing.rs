//! Threads that read one cell at once need contents that are `Sync`, and no code can forge an audit's evidence.

#[rg::object]
pub mod sharing {
    pub struct Notice {
        text: rg::Cell<(u8, u8)>,
    }

    pub struct Reader<'a> {
        notice: &'a Notice,
    }

    impl Notice {
        pub fn new() -> Self {
            Self { text: rg::Cell::new((0, 1)) }
        }

        #[reader(self.text)]
        fn anyone(&self) -> bool {
            true
        }

        pub fn reader(&self) -> Reader<'_> {
            Reader { notice: self }
        }
    }

    impl Reader<'_> {
        pub fn read(&self) -> u8 {
            self.notice.text.get().0
        }
    }
}

fn main() {
    let notice = sharing::Notice::new();
    std::thread::scope(|scope| {
        scope.spawn(|| notice.reader().read());
    });
}
