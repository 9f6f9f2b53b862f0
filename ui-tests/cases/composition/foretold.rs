//! A part that foretells its first caller, whose name the whole keeps in a set.

#[rg::spec]
pub trait Oracle {
    state! { first: Option<Tid> = None, used: bool = false }
    #[ensures(self.first.is_some())]
    fn arm(&self);
    fn call(&self) -> bool;

    #[element]
    fn armed(&mut self, t: Tid, u: Tid) {
        op(t, self.arm(), ());
        if self.first.is_none() {
            self.first = Some(u);
        }
    }

    #[element]
    fn called(&mut self, t: Tid) {
        require(self.used || self.first.is_none_or(|u| u == t));
        op(t, self.call(), !self.used);
        self.used = true;
    }
}

#[rg::object]
pub mod oracle {
    use super::Oracle;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    pub struct Seer {
        used: AtomicBool,
        #[ghost]
        callers: Prophecy<Tid>,
    }

    impl Seer {
        pub fn new() -> Self {
            Self { used: AtomicBool::new(false) }
        }

        #[invariant]
        fn foretold(&self) -> bool {
            model(self).first.is_none_or(|u| u == self.callers[0])
                && self.used == model(self).used
                && (model(self).used || self.callers.len() == 0)
        }

        #[action]
        fn do_arm(&mut self) {
            require(pending(me, self.arm()));
            trace(armed(me, self.callers[0]));
        }

        #[action]
        fn do_call(&mut self) {
            require(pending(me, self.call()));
            resolve(self.callers, me);
            self.used = true;
            trace(called(me));
        }
    }

    impl Oracle for Seer {
        fn arm(&self) {
            action!(do_arm());
        }
        fn call(&self) -> bool {
            #[action(do_call())]
            let was = self.used.swap(true, SeqCst);
            !was
        }
    }
}

#[rg::object]
pub mod whole {
    use super::{Oracle, oracle::Seer};

    pub struct Whole {
        #[subobject(Oracle)]
        seer: Seer,
        #[ghost]
        named: Set<Tid>,
    }

    pub struct Armed<'a> {
        whole: &'a Whole,
    }

    impl Whole {
        pub fn new() -> Self {
            Self { seer: rg::fresh(), named: Set::empty() }
        }

        #[invariant]
        fn noted(&self) -> bool {
            model(self.seer).first.is_none_or(|u| self.named.contains(u))
        }

        #[view(seer.armed)]
        fn note(&mut self, t: Tid, u: Tid) {
            if model(self.seer).first.is_none() {
                self.named.insert(u);
            }
        }

        pub fn arm(&self) -> Armed<'_> {
            self.seer.arm();
            Armed { whole: self }
        }
    }

    impl Armed<'_> {
        #[invariant]
        fn armed(&self) -> bool {
            model(self.whole.seer).first.is_some()
        }

        pub fn call(&self) -> bool {
            self.whole.seer.call()
        }
    }
}

pub fn main() {
    assert!(whole::Whole::new().arm().call());
}
