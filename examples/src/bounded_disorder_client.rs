//! Two results in a row from a counting network are out of order by less than twice the number of other calls.
//!
//! This is R3 and Section 7.2 of the paper that [`crate::counting_network`] follows. The contract gives a bound
//! in the number of all calls. The joins then count them, since each hands over one entry of the history.

#[rg::client]
pub mod bounded_disorder_client {
    use crate::counting_network::{Network, counting_network::CountingNetwork};
    use std::thread;

    struct Scene {
        #[subobject(Network)]
        network: CountingNetwork,
    }

    /// Makes two calls, while `n` threads make one each.
    #[ensures(result.0 < result.1 + 2 * n)]
    pub fn two_in_a_row(n: usize) -> (u64, u64) {
        let scene = Scene { network: rg::fresh() };
        let (first, second) = thread::scope(|scope| {
            let mut threads = Vec::new();
            #[invariant(threads.len() == i && running() == i)]
            for i in 0..n {
                #[ensures(mine(model(scene.network).calls).len() == 1)]
                let thread = scope.spawn(|| scene.network.get_and_increment());
                threads.push(thread);
            }
            let first = scene.network.get_and_increment();
            outline!(
                first < model(scene.network).calls.len() && model(scene.network).results.len() > 0
            );
            let second = scene.network.get_and_increment();
            outline!(first < second + 2 * (model(scene.network).calls.len() - 2));
            #[invariant(running() == threads.len())]
            #[invariant(mine(model(scene.network).calls).len() + threads.len() == n + 2)]
            while let Some(thread) = threads.pop() {
                thread.join().unwrap();
            }
            (first, second)
        });
        assert!(u128::from(first) < u128::from(second) + 2 * n as u128);
        (first, second)
    }
}
