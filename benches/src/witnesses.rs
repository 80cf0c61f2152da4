//! What witnesses cost, and how quickly their news binds, with a real process for each server.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use futures_util::{StreamExt, stream};
use hubkey_e2e::calls::{ACCEPT, PRIVATE, publication, status};
use hubkey_e2e::{Delegate, Owner, Proxy, Server, minted_revocations, reason};
use hubkey_sdk::proto::{CreateTicketRequest, EnrolRequest, WatchRequest};
use hubkey_sdk::{Client, Expect, Reason};

use crate::measure::{median, median_ratio, quantile};
use crate::server::batches;
use crate::{messages, report};

const VERIFIERS: usize = 50;
const ROUNDS: usize = 11;
/// A pool that the flood fills within seconds.
const SMALL_POOL: &str = "--pool-bytes=65536";
const ROUND_TRIP: Duration = Duration::from_millis(50);

pub async fn run() {
    spread().await;
    first_meeting().await;
    subscribed_verdict().await;
    many_hubs().await;
}

async fn spread() {
    let witness = Server::start(&["--tls", SMALL_POOL]);
    let servers = Vec::from_iter((0..VERIFIERS).map(|_| Server::start(&[PRIVATE, SMALL_POOL])));
    let verifiers = Vec::from_iter(servers.iter().map(|server| server.client("verify")));
    let name = "From a witness's confirmation to refusal at 50 verifiers";
    report_spread(name, &recoveries(&witness, &verifiers).await);

    let proxies =
        Vec::from_iter([&witness].into_iter().chain(&servers).map(|it| Proxy::start(it, 2)));
    let targets = Vec::from_iter(proxies.iter().map(Proxy::anonymous));
    let stored = std::cell::Cell::new(0);
    let flood = async |targets: &[Client]| {
        for target in targets.iter().cycle() {
            match target.publish(publication(&minted_revocations(100))).await {
                Ok(done) => {
                    stored.update(|sum| sum + done.results.iter().filter(|it| it.stored).count())
                }
                Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
            }
        }
    };
    let measuring = async {
        // Until the pools are full, so that every record evicts another.
        while stored.get() < 600 * targets.len() {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        let (before, start) = (stored.get(), Instant::now());
        let times = recoveries(&witness, &verifiers).await;
        (times, (stored.get() - before) as f64 / start.elapsed().as_secs_f64())
    };
    let shares = [&targets[..1]].into_iter().chain(targets[1..].chunks(VERIFIERS / 2));
    let (times, rate) = tokio::select! {
        measured = measuring => measured,
        _ = join_all(shares.map(&flood)) => unreachable!(),
    };
    report_spread(
        &format!("The same, while they all share a flood of {rate:.0} records a second"),
        &times,
    );
}

/// The time in ms that each of some recoveries takes to bind at every verifier.
async fn recoveries(witness: &Server, verifiers: &[Client]) -> Vec<f64> {
    let mut times = Vec::new();
    for _ in 0..ROUNDS {
        let owner = Owner::new();
        owner.enrol(witness).await;
        let (thief, expect) =
            (owner.delegate_naming(&[witness.invite()]), Expect::new().hub(owner.did));
        let (before, after, mut streams) = (thief.proof(), thief.proof(), Vec::new());
        for verifier in verifiers {
            assert_eq!(reason(verifier, &before, expect.clone()).await, Reason::Accepted);
            let request = WatchRequest { dids: vec![owner.did.to_string()], ..Default::default() };
            streams.push(verifier.watch(request).await.unwrap());
        }
        witness.publish(&[owner.notice()]).await;
        // Asking each verifier once, when it shows the record, keeps polling from slowing the rest.
        let start = Instant::now();
        join_all(verifiers.iter().zip(&mut streams).map(async |(verifier, stream)| {
            while stream.message().await.unwrap().unwrap().records.is_empty() {}
            while reason(verifier, &after, expect.clone()).await != Reason::KeyRevoked {}
        }))
        .await;
        times.push(start.elapsed().as_secs_f64() * 1e3);
    }
    times
}

fn report_spread(name: &str, times: &[f64]) {
    let (typical, worst) = (median(times), quantile(times, 1.0));
    let result = format!("median {typical:.0} ms, worst {worst:.0} ms");
    report::target(name, &result, "< 1000 ms", worst < 1000.0);
}

async fn first_meeting() {
    let (witness, server) = (Server::start(&["--tls"]), Server::start(&[ACCEPT, PRIVATE]));
    let (link, client) = (Proxy::start(&witness, 1), server.client("verify"));
    link.delay(ROUND_TRIP);
    let time = async |sender: Delegate| {
        let (proof, start) = (sender.proof(), Instant::now());
        assert_eq!(reason(&client, &proof, Expect::new()).await, Reason::Accepted);
        start.elapsed().as_secs_f64() * 1e3
    };
    let (mut witnessed, mut plain) = (Vec::new(), Vec::new());
    for _ in 0..=2 * ROUNDS {
        let owner = Owner::new();
        owner.enrol(&witness).await;
        witnessed.push(time(owner.delegate_naming(&[link.address()])).await);
        plain.push(time(Owner::new().delegate()).await);
    }
    let trips = |ms: f64| (ms - median(&plain)) / ROUND_TRIP.as_millis() as f64;
    let (first, later) = (witnessed[0], median(&witnessed[1..]));
    let result =
        format!("{later:.0} ms, {:.2} round trips more than with no witness", trips(later));
    let name = "A first meeting, with the witness 50 ms away";
    report::target(name, &result, "one round trip", trips(later) < 1.5);
    report::fact("The same, with a TLS handshake first", &format!("{first:.0} ms"));
}

/// With `HUBKEY_BASELINE`, the path of another build's `hubkeyd`, it compares with that one.
async fn subscribed_verdict() {
    let (witness, server) = (Server::start(&["--tls"]), Server::start(&[ACCEPT, PRIVATE]));
    let mut baseline = Server::stopped(&[ACCEPT, "--witnesses=ignore"]);
    let mut baseline_name = "`--witnesses ignore`";
    if let Ok(program) = std::env::var("HUBKEY_BASELINE") {
        baseline.launcher =
            ["sh", "-c", r#"shift; exec "$0" "$@""#, &program].map(String::from).into();
        (baseline.flags, baseline_name) = (vec![ACCEPT.to_owned()], "the baseline build");
    }
    baseline.resume();
    let mut senders = Vec::new();
    for owner in (0..8).map(|_| Owner::new()) {
        owner.enrol(&witness).await;
        senders.push(owner.delegate_naming(&[witness.invite()]));
    }
    let mut costs = [Vec::new(), Vec::new()];
    for _ in 0..=ROUNDS {
        for (server, costs) in [&server, &baseline].into_iter().zip(&mut costs) {
            costs.push(batches(server, messages::requests(&senders, 10_000)).await.cpu);
        }
    }
    let (subscribed, plain) = (&costs[0][1..], &costs[1][1..]);
    let name = "`VerifyBatch` for subscribed hubs, server CPU a message";
    report::ratio(name, median(subscribed), median_ratio(subscribed, plain), 1.05, baseline_name);
}

/// One real witness stands for a hundred, behind as many ports.
async fn many_hubs() {
    const HUBS: usize = 10_000;
    let (witness, server) =
        (Server::start(&["--tls", "--witness-capacity=10000"]), Server::start(&[ACCEPT, PRIVATE]));
    let (ports, admin) =
        (Vec::from_iter((0..100).map(|it| Proxy::start(&witness, 100 + it))), witness.admin());
    let enrolling = stream::iter(ports.iter().cycle().take(HUBS)).map(async |port| {
        let (owner, endpoint) = (Owner::new(), Some((&port.address()).into()));
        let secret = admin.create_ticket(CreateTicketRequest::default()).await.unwrap().secret;
        admin
            .enrol(EnrolRequest { secret, hub_did: owner.did.to_string(), endpoint })
            .await
            .unwrap();
        owner.delegate_naming(&[port.address()])
    });
    let senders: Vec<Delegate> = enrolling.buffered(4).collect().await;
    for _ in 0..2 {
        batches(&server, messages::requests(&senders, HUBS)).await;
    }
    let status = status(&server).await;
    let subscribed = status.witnesses.iter().filter(|it| it.connected).map(|it| it.hubs as usize);
    assert_eq!((subscribed.sum::<usize>(), status.unheard_hubs.len()), (HUBS, 0));
    let (name, resident) =
        ("10,000 hubs on 100 witnesses, a verifier's peak memory", server.peak_memory());
    report::target(name, &format!("{resident} MiB"), "< 256 MiB", resident < 256);
}
