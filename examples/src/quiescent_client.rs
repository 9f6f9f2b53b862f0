//! Two results of a counting network are in order if a quiescent moment separates them, whatever runs
//! beside each call.
//!
//! This is R2 and Section 7.1 of the paper that [`crate::counting_network`] follows. The end of the first
//! scope leaves no token, so the network settles above the first result.

#[rg::client]
pub mod quiescent_client {
    use crate::counting_network::{Network, counting_network::CountingNetwork};
    use std::thread;

    struct Scene {
        #[subobject(Network)]
        network: CountingNetwork,
    }

    impl Scene {
        fn make_calls(&self, calls: usize) {
            for _ in 0..calls {
                self.network.get_and_increment();
            }
        }
    }

    /// Beside each of the two calls runs a thread for each entry of a list, which makes that many calls.
    #[ensures(result.0 < result.1)]
    pub fn in_order(early: &[usize], late: &[usize]) -> (u64, u64) {
        let scene = Scene { network: rg::fresh() };
        let first = thread::scope(|scope| {
            for calls in early {
                scope.spawn(|| scene.make_calls(*calls));
            }
            scene.network.get_and_increment()
        });
        outline!(first < model(scene.network).settled);
        let second = thread::scope(|scope| {
            for calls in late {
                scope.spawn(|| scene.make_calls(*calls));
            }
            scene.network.get_and_increment()
        });
        assert!(first < second);
        (first, second)
    }
}
