//! Seeded rounds of floods, restarts, partitions and slow links over a small mesh, each followed by
//! a check of the five promises in `docs/peers.md`. `HUBKEY_MESH_SEED` picks other rounds.
//!
//! ```text
//! relay ── near ── far
//!   └───── strict
//! ```

use std::slice;
use std::time::Duration;

use hubkey_e2e::calls::{becomes, flood, warns};
use hubkey_e2e::{Delegate, Owner, Proxy, Server, eventually, minted_revocations, new_key, now};
use hubkey_sdk::Reason;
use hubkey_sdk::core::Record;
use hubkey_sdk::proto::{SubjectKind, Trust};

use crate::flood::{SMALL_POOL, follow};
use crate::{ACCEPT, decide, status};

const RELAY: usize = 0;
const NEAR: usize = 1;
const FAR: usize = 2;
const STRICT: usize = 3;

struct Mesh {
    servers: Vec<Server>,
    /// Of each server but the relay, to its peer.
    links: Vec<Proxy>,
}

#[derive(Clone, Copy, Debug)]
enum Trouble {
    Restart(usize),
    Partition(usize),
    SlowLink(usize),
}

/// A hub, the thief of its key, and the notice that ends that key.
struct Theft {
    hub: Owner,
    thief: Delegate,
    notice: Record,
}

impl Theft {
    fn new() -> Self {
        let hub = Owner::new();
        Self { thief: hub.delegate(), notice: hub.notice(), hub }
    }
}

impl Mesh {
    fn start() -> Self {
        let mut mesh = Self { servers: vec![Server::start(&[SMALL_POOL])], links: Vec::new() };
        for (peer, more) in [(RELAY, None), (NEAR, None), (RELAY, Some("--max-staleness=1m"))] {
            let link = Proxy::start(&mesh.servers[peer], 10 + mesh.links.len() as u8);
            let peer = format!("--peer={}", link.address());
            let flags = Vec::from_iter([ACCEPT, SMALL_POOL, &peer].into_iter().chain(more));
            mesh.servers.push(Server::start(&flags));
            mesh.links.push(link);
        }
        mesh
    }

    fn begin(&mut self, trouble: Trouble) {
        match trouble {
            Trouble::Restart(server) => self.servers[server].kill(),
            Trouble::Partition(link) => self.links[link].cut(true),
            Trouble::SlowLink(link) => self.links[link].delay(Duration::from_millis(300)),
        }
    }

    fn end(&mut self, trouble: Trouble) {
        match trouble {
            Trouble::Restart(server) => self.servers[server].resume(),
            Trouble::Partition(link) => self.links[link].cut(false),
            Trouble::SlowLink(link) => self.links[link].delay(Duration::ZERO),
        }
    }

    /// Waits until each link, in the order of the flow, has caught up since now.
    async fn settle(&self) {
        for server in &self.servers[1..] {
            let since = now();
            eventually("the link has caught up", async || {
                status(server).await.peers[0].heard_at > since
            })
            .await;
        }
    }
}

async fn run_round(mesh: &mut Mesh, random: &mut fastrand::Rng, trouble: Trouble) {
    let [cared_for, stranger, flushed] = std::array::from_fn(|_| Theft::new());
    let rotated = Owner::new();
    for server in &mesh.servers {
        decide(server, cared_for.hub.did, SubjectKind::Hub, Trust::Trusted).await;
    }
    let relay = &mesh.servers[RELAY];
    let (owners, flooder) = (Proxy::start(relay, 2), Proxy::start(relay, 3));
    let endpoint = stranger.hub.announcement(&relay.address());

    mesh.begin(trouble);
    if let Trouble::Restart(RELAY) = trouble {
        mesh.end(trouble);
    }
    // This notice shares the flood's address, as one behind the same proxy would.
    let shared = [flushed.notice.clone(), rotated.retirement(new_key().did(), now())];
    flood(&flooder.anonymous(), &[&shared[..], &minted_revocations(random.usize(0..60))].concat())
        .await;
    flood(&owners.anonymous(), &[stranger.notice.clone(), endpoint.clone()]).await;
    flood(&flooder.anonymous(), slice::from_ref(&cared_for.notice)).await;
    flood(&flooder.anonymous(), &minted_revocations(random.usize(150..250))).await;
    if !matches!(trouble, Trouble::Restart(RELAY)) {
        mesh.end(trouble);
    }

    // 1. No flood hides a record of a chain that is cared for, on any link.
    for server in &mesh.servers {
        becomes(server, &cared_for.thief, Reason::KeyRevoked).await;
    }
    // 2. The flood displaced only what came from its own address.
    let relay = &mesh.servers[RELAY];
    assert!(relay.holds(&stranger.notice).await && relay.holds(&endpoint).await);
    assert!(!relay.holds(&flushed.notice).await);
    mesh.settle().await;
    // 3. The relay's peers refuse that thief when they first meet him, whatever they have evicted.
    for server in [NEAR, STRICT] {
        assert_eq!(mesh.servers[server].verdict(&stranger.thief.proof()).await, Reason::KeyRevoked);
    }
    // 4. No honest hub is stale at a default verifier, or at its followers.
    for server in [NEAR, FAR].map(|index| &mesh.servers[index]) {
        for hub in [&cared_for.hub, &stranger.hub, &flushed.hub, &rotated, &Owner::new()] {
            assert_eq!(server.verdict(&hub.delegate().proof()).await, Reason::Accepted);
        }
        let mut responses = follow(server, Vec::new()).await;
        assert!(responses.iter().all(|response| response.dropped.is_empty()));
        assert_eq!(responses.pop().unwrap().heartbeat.unwrap().stale, []);
    }
    // 5. Where a revocation can be lost, a strict verifier refuses, and any other warns.
    let verdict = mesh.servers[STRICT].verdict(&flushed.thief.proof()).await;
    assert!([Reason::KeyRevoked, Reason::Stale].contains(&verdict), "{verdict:?}");
    for server in [NEAR, FAR].map(|index| &mesh.servers[index]) {
        let is_refused = server.verdict(&flushed.thief.proof()).await == Reason::KeyRevoked;
        assert!(is_refused || warns(server, "lost for lack of room").await);
    }
}

#[tokio::test]
async fn the_relay_promises_hold_through_floods_restarts_partitions_and_slow_links() {
    let seed = std::env::var("HUBKEY_MESH_SEED").map_or(1, |seed| seed.parse().unwrap());
    let (mut mesh, mut random) = (Mesh::start(), fastrand::Rng::with_seed(seed));
    let mut troubles = Vec::new();
    for _ in 0..2 {
        troubles.push(Trouble::Restart(random.usize(0..4)));
        troubles.push(Trouble::Partition(random.usize(0..3)));
        troubles.push(Trouble::SlowLink(random.usize(0..3)));
    }
    random.shuffle(&mut troubles);
    for trouble in troubles {
        eprintln!("seed {seed}: {trouble:?}");
        run_round(&mut mesh, &mut random, trouble).await;
    }
}
