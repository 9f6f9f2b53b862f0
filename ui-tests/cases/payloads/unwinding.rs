//! A handle's invariant may be broken only across statements that cannot panic.

#[rg::spec]
pub trait Tick {
    fn tick(&self, is_allowed: bool);

    #[element]
    fn ticked(&self, t: Tid, is_allowed: bool) {
        op(t, self.tick(is_allowed), ());
    }
}

#[rg::object]
pub mod editor {
    use super::Tick;
    use std::marker::PhantomData;
    use std::sync::Mutex;

    pub struct Document<T, C> {
        saves: Mutex<u8>,
        #[subobject(Tick)]
        clock: C,
        text: PhantomData<T>,
    }

    pub struct Editor<'a, T, C> {
        document: &'a Document<T, C>,
        is_midway: bool,
    }

    /// A handle with a payload and no `Drop` of its own.
    pub struct Draft<'a, T, C> {
        _document: &'a Document<T, C>,
        _text: T,
    }

    struct Clipping<T> {
        _text: T,
    }

    impl<T> Clipping<T> {
        fn discard(self) -> u8 {
            1
        }
    }

    impl<T, C: Tick> Document<T, C> {
        pub fn new() -> Self {
            Self { saves: Mutex::new(0), clock: rg::fresh(), text: PhantomData }
        }

        pub fn edit(&self) -> Editor<'_, T, C> {
            self.clock.tick(true);
            Editor { document: self, is_midway: false }
        }
    }

    impl<T, C: Tick> Editor<'_, T, C> {
        #[invariant]
        fn is_at_rest(&self) -> bool {
            !self.is_midway
        }

        /// Each statement after the second assignment can panic.
        pub fn work(&mut self, texts: (T, T, T), room: usize) -> bool {
            let (maybe, failure) = (Some(texts.0), Err::<u8, T>(texts.1));
            let clipping = Clipping { _text: texts.2 };
            self.is_midway = true;
            let had_text = maybe.is_some();
            self.is_midway = false;
            let _ = maybe.map_or(0u8, |_| 1);
            failure.unwrap_or(0);
            clipping.discard();
            let _saves = *self.document.saves.lock().unwrap();
            let _lines: Vec<u8> = Vec::with_capacity(room);
            had_text
        }

        pub fn abandon(&mut self, text: T) {
            let draft = Draft { _document: self.document, _text: text };
            drop(draft);
            self.is_midway = true;
            self.is_midway = false;
        }
    }

    impl<T, C> Drop for Editor<'_, T, C> {
        fn drop(&mut self) {
            assert!(!self.is_midway);
        }
    }
}
