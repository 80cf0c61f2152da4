//! SIGKILL at random moments. `E2E_ROUNDS` sets how often, and `E2E_SEED` which moments.

use std::cell::Cell;
use std::time::Duration;

use futures_util::future::join_all;
use hubkey_e2e::calls::ACCEPT;
use hubkey_e2e::{Backend, Server, eventually, on_both_databases};
use hubkey_sdk::Error;

use crate::ledger::Ledger;

on_both_databases!(nothing_acknowledged_is_undone);

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect(name))
}

async fn nothing_acknowledged_is_undone(backend: Backend) {
    let (rounds, seed) = (setting("E2E_ROUNDS", 6), setting("E2E_SEED", 1));
    let mut moments = fastrand::Rng::with_seed(seed);
    let mut server = Server::start_on(backend.database(), &[ACCEPT]);
    let ledger = Ledger::open(&server).await;

    for round in 0..rounds {
        let (admin, anyone, killed) = (server.admin(), server.anonymous(), Cell::new(false));
        let publishing = || repeat(&killed, async || ledger.publish(&anyone).await);
        let verifying = || {
            repeat(&killed, async || ledger.verify(&admin, &ledger.messages(&admin).await?).await)
        };
        let killing = async {
            // Progress sets the moment, so that a slow machine tests as much as a fast one.
            let goal = ledger.done().map(|done| done + moments.usize(..3));
            eventually(&format!("round {round} makes progress"), async || {
                ledger.done().iter().zip(goal).all(|(done, goal)| *done >= goal)
            })
            .await;
            tokio::time::sleep(Duration::from_micros(moments.u64(..40_000))).await;
            killed.set(true);
            server.kill();
        };
        tokio::join!(
            join_all([publishing(), publishing()]),
            join_all([verifying(), verifying(), verifying()]),
            repeat(&killed, async || ledger.rotate(&admin).await),
            killing
        );
        server.resume();
        ledger.audit(&server).await;
    }
    ledger.full_audit(&server).await;
    let [publications, acceptances, rotations] = ledger.done();
    println!(
        "{backend:?}, seed {seed}: {rounds} kills among {publications} publications, \
         {acceptances} acceptances and {rotations} rotations"
    );
}

/// Until the first error, which only the kill may cause.
async fn repeat(killed: &Cell<bool>, call: impl AsyncFn() -> Result<(), Error>) {
    loop {
        if let Err(error) = call().await {
            return assert!(killed.get(), "{error}");
        }
    }
}
