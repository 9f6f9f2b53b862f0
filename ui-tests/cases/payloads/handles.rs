//! Guards that carry a right to a cell, and what rustc lets their users do with them.

#[rg::object]
pub mod lock {
    use std::ops::{Deref, DerefMut};
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    pub struct Lock<T> {
        locked: AtomicBool,
        data: rg::Cell<T>,
        #[ghost]
        owner: Option<Tid>,
    }

    pub struct Guard<'a, T> {
        lock: &'a Lock<T>,
    }

    impl<T> Lock<T> {
        pub fn new(value: T) -> Self {
            Self { locked: AtomicBool::new(false), data: rg::Cell::new(value), owner: None }
        }

        #[invariant]
        fn locked_while_owned(&self) -> bool {
            self.locked == self.owner.is_some()
        }

        #[writer(self.data)]
        fn owns(&self) -> bool {
            self.owner == Some(me)
        }

        #[action]
        fn acquire(&mut self) {
            require(!self.locked);
            (self.locked, self.owner) = (true, Some(me));
        }

        #[action]
        fn release(&mut self) {
            require(self.owns());
            (self.locked, self.owner) = (false, None);
        }

        pub fn lock(&self) -> Guard<'_, T> {
            #[action(acquire())]
            while self.locked.compare_exchange(false, true, SeqCst, SeqCst).is_err() {}
            Guard { lock: self }
        }

        pub fn replace(&self, value: T) -> T {
            let _guard = self.lock();
            self.data.replace(value)
        }
    }

    impl<T> Guard<'_, T> {
        #[invariant]
        fn holds_the_lock(&self) -> bool {
            self.lock.owns()
        }

        /// Lets a waiting thread have a turn.
        pub fn bump(&mut self) {
            #[action(release())]
            self.lock.locked.store(false, SeqCst);
            std::thread::yield_now();
            #[action(acquire())]
            while self.lock.locked.compare_exchange(false, true, SeqCst, SeqCst).is_err() {}
        }
    }

    impl<T> Deref for Guard<'_, T> {
        type Target = T;

        fn deref(&self) -> &T {
            self.lock.data.get()
        }
    }

    impl<T> DerefMut for Guard<'_, T> {
        fn deref_mut(&mut self) -> &mut T {
            self.lock.data.get_mut()
        }
    }

    impl<T> Drop for Guard<'_, T> {
        fn drop(&mut self) {
            #[action(release())]
            self.lock.locked.store(false, SeqCst);
        }
    }
}

/// The value is written by the one editor, and from then on read through any number of views.
#[rg::object]
pub mod draft {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    pub struct Draft<T> {
        is_final: AtomicBool,
        text: rg::Cell<T>,
        #[ghost]
        editor: Tid,
    }

    pub struct Editor<T> {
        draft: Arc<Draft<T>>,
    }

    pub struct View<'a, T> {
        draft: &'a Draft<T>,
    }

    pub fn start<T>(text: T) -> (Arc<Draft<T>>, Editor<T>) {
        let (is_final, text) = (AtomicBool::new(false), rg::Cell::new(text));
        let draft = Arc::new(Draft { is_final, text, editor: me });
        (draft.clone(), Editor { draft })
    }

    impl<T> Draft<T> {
        #[writer(self.text)]
        fn edits(&self) -> bool {
            !self.is_final && self.editor == me
        }

        #[reader(self.text)]
        fn reads(&self) -> bool {
            self.is_final
        }

        #[action]
        fn finalise(&mut self) {
            require(self.edits());
            self.is_final = true;
        }

        pub fn view(&self) -> Option<View<'_, T>> {
            if self.is_final.load(SeqCst) { Some(View { draft: self }) } else { None }
        }
    }

    impl<T> Editor<T> {
        #[invariant]
        fn may_edit(&self) -> bool {
            self.draft.edits()
        }

        pub fn edit(&mut self, text: T) -> T {
            self.draft.text.replace(text)
        }

        pub fn publish(self) {
            #[action(finalise())]
            self.draft.is_final.store(true, SeqCst);
        }
    }

    impl<T> View<'_, T> {
        #[invariant]
        fn may_read(&self) -> bool {
            self.draft.reads()
        }

        pub fn text(&self) -> &T {
            self.draft.text.get()
        }
    }
}

use draft::{Draft, Editor, View};
use lock::{Guard, Lock};
use std::cell::Cell;

fn is_send<T: Send>() {}
fn is_sync<T: Sync>() {}

/// The borrow of the lock may shrink. The lifetime in the payload may not.
fn shorten<'short, 'long>(guard: Guard<'long, &'long u8>) -> Guard<'short, &'long u8>
where
    'long: 'short,
{
    guard
}

pub fn main() {
    is_send::<Lock<Cell<u8>>>();
    is_sync::<Lock<Cell<u8>>>();
    is_send::<Guard<Cell<u8>>>();
    is_sync::<Guard<u8>>();
    is_sync::<Draft<u8>>();
    is_send::<Editor<u8>>();
    is_send::<View<u8>>();

    let lock = Lock::new(&1);
    let mut guard = shorten(lock.lock());
    *guard = &2;
    guard.bump();
    drop(guard);
    assert_eq!((lock.replace(&3), *lock.lock()), (&2, &3));

    let (draft, mut editor) = draft::start(1);
    assert!(editor.edit(2) == 1 && draft.view().is_none());
    editor.publish();
    assert_eq!(draft.view().unwrap().text(), &2);
}
