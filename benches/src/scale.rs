//! The same 1,000 senders against a store of 1,000 hubs and one of 1,000,000.

use std::time::Instant;

use futures_util::{StreamExt, stream};
use hubkey_e2e::{Delegate, Owner, Server, publish};

use crate::measure::median_ratio;
use crate::server::{FLAGS, batches, throughput};
use crate::{messages, report};

const SENDERS: usize = 1000;
const HUBS: usize = 1_000_000;
const ROUNDS: usize = 5;
const MESSAGES: usize = 20_000;

/// A store with one published delegation for each hub, and the seconds that a restart on it took.
async fn filled(senders: &[Delegate], hubs: usize) -> (Server, f64) {
    let mut server = Server::start(&[FLAGS, &["--pool-bytes=2000000000"]].concat());
    let admin = server.admin();
    let fill = stream::iter(senders.chunks(SENDERS * 1000 / hubs)).for_each_concurrent(
        2,
        async |senders| {
            let known = senders.iter().map(|sender| sender.delegation.clone());
            let records: Vec<_> = known
                .chain(std::iter::repeat_with(|| Owner::new().delegate().delegation))
                .take(1000)
                .collect();
            assert!(publish(&admin, &records).await.iter().all(|result| result.stored));
        },
    );
    fill.await;
    server.kill();
    let start = Instant::now();
    server.resume();
    (server, start.elapsed().as_secs_f64())
}

pub async fn run() {
    let senders = Vec::from_iter((0..SENDERS).map(|_| Owner::new().delegate()));
    let ((large, ready), (small, _)) =
        (filled(&senders, HUBS).await, filled(&senders, SENDERS).await);
    let mut costs = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        for (server, costs) in [&large, &small].into_iter().zip(&mut costs) {
            costs.push(batches(server, messages::requests(&senders, MESSAGES)).await);
        }
    }
    let [many, few] =
        costs.each_ref().map(|costs| Vec::from_iter(costs.iter().map(|cost| cost.per_second)));
    let (ratio, resident) = (median_ratio(&many, &few), large.peak_memory());
    let result = format!("{:.0} verdicts a second, {ratio:.2}×", throughput(&costs[0]));
    report::target(
        "1,000,000 stored hubs, 1,000 senders",
        &result,
        "≥ 0.8× that with 1,000 stored",
        ratio >= 0.8,
    );
    report::target(
        "The same, peak resident memory",
        &format!("{resident} MiB"),
        "< 256 MiB",
        resident < 256,
    );
    report::target("The same, ready after a kill", &format!("{ready:.2} s"), "< 2 s", ready < 2.0);
}
