//! How long a revocation takes to bind everywhere, with a real process for each hub.

use std::time::Instant;

use futures_util::future::join_all;
use hubkey_e2e::{Owner, Server, eventually, publish, reason};
use hubkey_sdk::proto::{AddPeerRequest, ListPeersRequest, Peer, WatchRequest};
use hubkey_sdk::{Client, Expect, Reason};

use crate::measure::{median, quantile};
use crate::report;
use crate::server::FLAGS;

const ROUNDS: usize = 11;

pub async fn run() {
    let line = (1..6).map(|hub| (hub, hub - 1));
    measure("A revocation across a line of 6 hubs", 6, line.collect(), 250.0).await;
    let ring = (0..50).map(|hub| (hub, (hub + 1) % 50));
    let chords = (0..50).step_by(2).map(|hub| (hub, (hub + 7) % 50));
    measure("A revocation on all of a 50-hub mesh", 50, ring.chain(chords).collect(), 1000.0).await;
}

async fn links(admins: &[Client]) -> Vec<Peer> {
    let lists = join_all(admins.iter().map(|admin| admin.list_peers(ListPeersRequest {}))).await;
    lists.into_iter().flat_map(|list| list.unwrap().peers).collect()
}

async fn measure(name: &str, hubs: usize, edges: Vec<(usize, usize)>, limit_ms: f64) {
    let servers = Vec::from_iter((0..hubs).map(|_| Server::start(FLAGS)));
    let admins = Vec::from_iter(servers.iter().map(Server::admin));
    for &(from, to) in &edges {
        admins[from]
            .add_peer(AddPeerRequest { endpoint: Some((&servers[to].address()).into()) })
            .await
            .unwrap();
    }
    eventually("every link is up", async || {
        links(&admins).await.iter().all(|link| link.heard_at > 0)
    })
    .await;

    let mut times = Vec::new();
    for _ in 0..ROUNDS {
        let owner = Owner::new();
        let thief = owner.delegate();
        let (before, after, revocation) =
            (thief.proof(), thief.proof(), owner.revocation(thief.key.did()));
        let mut streams = Vec::new();
        for admin in &admins {
            assert_eq!(reason(admin, &before, Expect::new()).await, Reason::Accepted);
            streams.push(
                admin
                    .watch(WatchRequest { dids: vec![owner.did.to_string()], ..Default::default() })
                    .await
                    .unwrap(),
            );
        }

        // Asking each hub once, when it shows the record, keeps polling from slowing the spread.
        let start = Instant::now();
        let refusals = admins.iter().zip(&mut streams).map(async |(admin, stream)| {
            while stream.message().await.unwrap().unwrap().records.is_empty() {}
            while reason(admin, &after, Expect::new()).await != Reason::KeyRevoked {}
        });
        let records = [revocation];
        tokio::join!(publish(&admins[0], &records), join_all(refusals));
        times.push(start.elapsed().as_secs_f64() * 1e3);
    }

    let finished = hubkey_e2e::now();
    eventually("the links are quiet", async || {
        links(&admins).await.iter().all(|link| link.heard_at > finished)
    })
    .await;
    let sent: u64 =
        links(&admins).await.iter().map(|link| link.records_sent + link.records_received).sum();
    let (typical, worst) = (median(&times), quantile(&times, 1.0));
    let result = format!(
        "median {typical:.0} ms, worst {worst:.0} ms; {:.0} messages over {} links",
        sent as f64 / ROUNDS as f64,
        edges.len()
    );
    report::target(name, &result, &format!("< {limit_ms} ms"), worst < limit_ms);
}
