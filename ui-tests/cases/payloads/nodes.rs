//! Cells in nodes: whoever unlinks a node may move its value out, so the payload needs no `Clone`.

#[rg::object]
pub mod nodes {
    use rg::{AtomicRef, Ref, Slot};

    struct Letter<T> {
        text: Slot<T>,
        #[ghost]
        taker: Option<Tid>,
    }

    pub struct Mailbox<T> {
        letter: AtomicRef<Letter<T>>,
    }

    impl<T> Mailbox<T> {
        pub fn new() -> Self {
            Self { letter: AtomicRef::null() }
        }

        #[invariant]
        fn the_letter_is_unread(&self) -> bool {
            self.letter.is_none_or(|letter| letter.taker.is_none() && letter.text.is_some())
        }

        #[writer(letter.text)]
        fn took(&self, letter: Ref<Letter<T>>) -> bool {
            letter.taker == Some(me)
        }

        #[action]
        fn deliver(&mut self, letter: Ref<Letter<T>>) {
            require(private(letter) && letter.taker.is_none() && letter.text.is_some());
            self.letter = Some(letter);
        }

        #[action]
        fn unlink(&mut self, letter: Ref<Letter<T>>) {
            require(self.letter == Some(letter));
            self.letter = None;
            letter.taker = Some(me);
        }

        /// Gives the text back if the mailbox is full.
        pub fn post(&self, text: T) -> Result<(), T> {
            let letter = Ref::new(Letter { text: Slot::empty(), taker: None });
            letter.text.put(text);
            #[action(deliver(letter))]
            if self.letter.compare_and_set(None, &letter) {
                return Ok(());
            }
            Err(letter.text.take())
        }

        pub fn collect(&self) -> Option<T> {
            let letter = self.letter.load()?;
            #[action(unlink(letter))]
            if !self.letter.compare_and_set(&letter, None) {
                return None;
            }
            outline!(self.took(letter) && letter.text.is_some());
            Some(letter.text.take())
        }
    }
}

pub fn main() {
    let mailbox = nodes::Mailbox::new();
    assert_eq!((mailbox.post(1), mailbox.post(2)), (Ok(()), Err(2)));
    assert_eq!((mailbox.collect(), mailbox.collect()), (Some(1), None));
}
