//! A contract for a call that takes two steps, and clients that fork and join.

#[rg::spec]
pub trait Entrance {
    state! {
        knocks: Map<Int, Tid> = Map::empty(),
        waiting: Set<Tid> = Set::empty(),
        is_open: bool = false,
    }

    /// Knocks, and then opens the door.
    #[ensures(self.is_open)]
    #[ensures(mine(self.knocks).len() == old(mine(self.knocks).len()) + 1)]
    #[ensures(others(self.knocks).len() >= old(others(self.knocks).len()))]
    fn enter(&self);

    #[requires(self.is_open)]
    #[ensures(result)]
    fn look(&self) -> bool;

    #[invariant]
    fn knocks_are_numbered(&self, i: Int) -> bool {
        self.knocks.contains_key(i) == (0 <= i && i < self.knocks.len())
    }

    #[element]
    fn knocked(&mut self, t: Tid) {
        require(!self.waiting.contains(t));
        during(t, self.enter());
        self.knocks.insert(self.knocks.len(), t);
        self.waiting.insert(t);
    }

    #[element]
    fn opened(&mut self, t: Tid) {
        require(self.waiting.contains(t));
        op(t, self.enter(), ());
        self.waiting.remove(t);
        self.is_open = true;
    }

    #[element]
    fn looked(&self, t: Tid) {
        op(t, self.look(), self.is_open);
    }
}

#[rg::object]
pub mod door {
    use super::Entrance;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    pub struct Door {
        open: AtomicBool,
    }

    impl Door {
        pub fn new() -> Self {
            Self { open: AtomicBool::new(false) }
        }

        #[invariant]
        fn matches_the_model(&self, t: Tid) -> bool {
            self.open == model(self).is_open
                && implies(model(self).waiting.contains(t), pending(t, self.enter()))
        }

        #[predicate]
        fn has_shares(&self, own: Int, rest: Int) -> bool {
            mine(model(self).knocks).len() == own && others(model(self).knocks).len() >= rest
        }

        #[action]
        fn knock(&mut self) {
            require(pending(me, self.enter()) && !model(self).waiting.contains(me));
            trace(knocked(me));
        }

        #[action]
        fn push(&mut self) {
            require(model(self).waiting.contains(me));
            self.open = true;
            trace(opened(me));
        }
    }

    impl Entrance for Door {
        fn enter(&self) {
            #[ghost]
            let (own, rest) = (mine(model(self).knocks).len(), others(model(self).knocks).len());
            outline!(self.has_shares(own, rest) && !model(self).waiting.contains(me));
            action!(knock());
            outline!(self.has_shares(own + 1, rest) && model(self).waiting.contains(me));
            #[action(push())]
            self.open.store(true, SeqCst);
        }

        fn look(&self) -> bool {
            #[ghost]
            let was_open = self.open;
            outline!(implies(was_open, self.open));
            self.open.load(SeqCst)
        }
    }
}

#[rg::client]
pub mod visitors {
    use super::{Entrance, door::Door};
    use std::thread;

    struct Scene {
        #[subobject(Entrance)]
        door: Door,
    }

    #[ensures(result == gift)]
    pub fn visit(gift: u8) -> u8 {
        #[ghost]
        let (host, guest) = (new_thread(), new_thread());
        let scene = Scene { door: rg::fresh() };
        let brought = thread::scope(|scope| {
            #[thread(host)]
            #[ensures(mine(model(scene.door).knocks).len() == 1)]
            scope.spawn(|| scene.door.enter());
            #[thread(guest)]
            #[ensures(result == gift && model(scene.door).is_open)]
            #[ensures(mine(model(scene.door).knocks).len() == 1)]
            let second = scope.spawn(|| {
                scene.door.enter();
                gift
            });
            outline!(running() == 2);
            let brought = second.join().unwrap();
            outline!(running() == 1 && mine(model(scene.door).knocks).len() == 1);
            assert!(scene.door.look());
            brought
        });
        outline!(others(model(scene.door).knocks).is_empty());
        outline!(model(scene.door).knocks.contains_key(1) && model(scene.door).knocks.len() == 2);
        brought
    }
}

pub fn main() {
    assert_eq!(visitors::visit(7), 7);
}
