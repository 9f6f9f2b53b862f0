//! What a thread's keys, and the state in which it starts, do and do not give it.

#[rg::spec]
pub trait Token {
    state! { keys: Map<Int, Tid> = Map::empty() }

    #[ensures(self.keys.contains_key(0))]
    fn take(&self);

    fn is_taken(&self) -> bool;

    #[element]
    fn taken(&mut self, t: Tid) {
        op(t, self.take(), ());
        if !self.keys.contains_key(0) {
            self.keys.insert(0, t);
        }
    }

    #[element]
    fn seen(&self, t: Tid) {
        op(t, self.is_taken(), self.keys.contains_key(0));
    }
}

#[rg::object]
pub mod token {
    use super::Token;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    pub struct Flag {
        up: AtomicBool,
    }

    impl Flag {
        pub fn new() -> Self {
            Self { up: AtomicBool::new(false) }
        }

        #[invariant]
        fn is_up_once_taken(&self) -> bool {
            self.up == model(self).keys.contains_key(0)
        }

        #[action]
        fn raise(&mut self) {
            require(pending(me, self.take()));
            self.up = true;
            trace(taken(me));
        }
    }

    impl Token for Flag {
        fn take(&self) {
            #[action(raise())]
            self.up.store(true, SeqCst);
        }

        fn is_taken(&self) -> bool {
            let was_up = self.up.load(SeqCst);
            self.up.load(SeqCst);
            was_up
        }
    }
}

#[rg::client]
pub mod keeper {
    use super::{Token, token::Flag};
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
    use std::thread;

    struct Scene {
        #[subobject(Token)]
        token: Flag,
        data: rg::Cell<u8>,
        marked: AtomicBool,
        #[ghost]
        is_open: bool,
        #[ghost]
        taker: Tid,
        #[ghost]
        first: Option<Tid>,
    }

    impl Scene {
        #[invariant]
        fn only_the_taker_calls(&self, t: Tid) -> bool {
            idle(t, self.token) || t == self.taker
        }

        #[writer(self.data)]
        fn has_the_key(&self) -> bool {
            mine(model(self.token).keys).contains(0)
        }

        #[action]
        fn open(&mut self) {
            require(self.has_the_key());
            self.is_open = true;
        }

        #[action]
        fn grab(&mut self) {
            require(self.first.is_none());
            self.first = Some(me);
        }

        #[action]
        fn mark(&mut self) {
            require(self.is_open);
            self.marked = true;
        }
    }

    pub fn run() {
        #[ghost]
        let taker = new_thread();
        let (data, marked) = (rg::Cell::new(0), AtomicBool::new(false));
        let scene = Scene { token: rg::fresh(), data, marked, is_open: false, taker, first: None };
        thread::scope(|scope| {
            #[thread(taker)]
            #[ensures(!scene.marked && scene.has_the_key())]
            scope.spawn(|| {
                outline!(!scene.marked && !scene.is_open);
                outline!(model(scene.token).keys.get(0).is_none_or(|t| t == me));
                scene.token.take();
                scene.data.read()
            });
        });
        assert!(!scene.marked.load(SeqCst));
        action!(open());
        outline!(scene.has_the_key());
        thread::scope(|scope| {
            scope.spawn(|| {
                outline!(scene.is_open);
                action!(
                    grab(),
                    until = scene.first.is_some(),
                    decreases = scene.first.map_or(1, |_| 0)
                );
                #[action(mark())]
                scene.marked.store(true, SeqCst);
            });
        });
        scene.data.replace(7);
    }
}

pub fn main() {
    keeper::run();
}
