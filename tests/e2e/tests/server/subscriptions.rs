//! A verifier and the witnesses that delegations name.

use std::net::TcpListener;
use std::slice;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use hubkey_e2e::calls::{PRIVATE, becomes, catch_up, warns};
use hubkey_e2e::{AUDIENCE, Delegate, Owner, Proxy, Server, eventually, new_key, now, reason};
use hubkey_sdk::core::Record;
use hubkey_sdk::proto::{
    DelegationReport, GetStatusRequest, Heartbeat, PollChainsRequest, ReportDelegationsRequest,
    UnheardCause, WatchRequest,
};
use hubkey_sdk::{Expect, Reason};

use crate::{ACCEPT, add_peer, status};

const REQUIRE: &str = "--witnesses=require";

fn witness() -> Server {
    Server::start(&["--tls"])
}

async fn witnessed_hub(witness: &Server) -> (Owner, Delegate) {
    let hub = Owner::new();
    hub.enrol(witness).await;
    let sender = hub.delegate_naming(&[witness.invite()]);
    (hub, sender)
}

/// A port that takes connections and never answers, and its invite.
fn trap() -> (TcpListener, String) {
    let trap = TcpListener::bind("127.0.0.1:0").unwrap();
    trap.set_nonblocking(true).unwrap();
    let invite = format!("https://{}#sha256={}", trap.local_addr().unwrap(), "A".repeat(43));
    (trap, invite)
}

async fn unheard(server: &Server, hub: &Owner) -> Option<(UnheardCause, String)> {
    let all = status(server).await.unheard_hubs;
    all.into_iter().find(|it| it.hub_did == hub.did.to_string()).map(|it| (it.cause(), it.detail))
}

async fn report(server: &Server, sender: &Delegate) -> DelegationReport {
    let request = ReportDelegationsRequest { delegations: vec![sender.delegation.to_envelope()] };
    server.client("verify").report_delegations(request).await.unwrap().reports.remove(0)
}

#[tokio::test]
async fn a_recovery_reaches_a_verifier_that_knew_the_hub_and_one_that_meets_the_thief_first() {
    let (witness, old, new) = (witness(), Server::start(&[PRIVATE]), Server::start(&[PRIVATE]));
    let (hub, thief) = witnessed_hub(&witness).await;
    let verdict = async |server: &Server, sender: &Delegate| {
        reason(&server.client("verify"), &sender.proof(), Expect::new().hub(hub.did)).await
    };
    assert_eq!(verdict(&old, &thief).await, Reason::Accepted);
    assert_eq!(status(&old).await.warnings, [""; 0]);

    let notice = hub.notice();
    let honest = hub.delegate_naming(&[witness.invite()]);
    witness.publish(&[notice.clone(), honest.delegation.clone()]).await;
    // Every call of a burst waits, and not only the one that subscribes.
    let burst = join_all((0..20).map(|_| verdict(&new, &thief))).await;
    assert_eq!(burst, [Reason::KeyRevoked; 20]);
    eventually("the news binds", async || verdict(&old, &thief).await == Reason::KeyRevoked).await;
    for server in [&old, &new] {
        assert_eq!(verdict(server, &honest).await, Reason::Accepted);
        assert_eq!(catch_up(server, WatchRequest::default()).await.records, [notice.to_envelope()]);
    }
}

/// More than a page.
fn retirements(hub: &Owner) -> Vec<Record> {
    (0..210).map(|_| hub.retirement(new_key().did(), now())).collect()
}

#[tokio::test]
async fn a_notice_at_the_end_of_a_long_chain_comes_in_the_first_answer() {
    let witness = witness();
    let (hub, _) = witnessed_hub(&witness).await;
    let notice = hub.notice();
    witness.publish(&[retirements(&hub), vec![notice.clone()], retirements(&hub)].concat()).await;
    let request = PollChainsRequest { dids: vec![hub.did.to_string()], ..Default::default() };
    let first = witness.anonymous().poll_chains(request).await.unwrap();
    assert!(!first.complete && first.records.contains(&notice.to_envelope()));
}

#[tokio::test]
async fn a_named_server_that_is_no_witness_of_the_hub_is_still_read_to_the_end() {
    let (named, server, hub) = (witness(), Server::start(&[ACCEPT, PRIVATE]), Owner::new());
    let thief = hub.delegate_naming(&[named.invite()]);
    let revocation = vec![hub.revocation(thief.key.did())];
    named.publish(&[retirements(&hub), revocation, retirements(&hub)].concat()).await;
    becomes(&server, &thief, Reason::KeyRevoked).await;
}

#[tokio::test]
async fn one_honest_witness_of_several_is_enough_and_they_all_share_one_connection() {
    let (withholding, honest, server) = (witness(), witness(), Server::start(&[ACCEPT, PRIVATE]));
    let (link, mut requests) = (Proxy::start(&honest, 1), Vec::new());
    link.delay(Duration::from_millis(20));
    for number in 0..10 {
        let (hub, _) = witnessed_hub(&withholding).await;
        hub.enrol(&honest).await;
        let sender = hub.delegate_naming(&[withholding.address(), link.address()]);
        honest.publish(&Vec::from_iter((number % 2 == 0).then(|| hub.notice()))).await;
        requests.push(Expect::new().audience(AUDIENCE).request(&sender.proof(), b""));
    }
    for requests in requests.chunks(4) {
        let verdicts = server.client("verify").verify_batch(requests.to_vec()).await.unwrap();
        for (number, verdict) in verdicts.into_iter().enumerate() {
            assert_eq!(
                verdict.err().map(|it| it.reason),
                (number % 2 == 0).then_some(Reason::KeyRevoked)
            );
        }
    }
    assert_eq!(link.connections(), 1);
}

#[tokio::test]
async fn a_thief_who_shows_an_older_delegation_is_asked_about_at_the_newer_ones_witness() {
    let (witness, server) = (witness(), Server::start(&[ACCEPT, PRIVATE]));
    let (hub, newer) = witnessed_hub(&witness).await;
    let thief = hub.delegate();
    server.publish(&[newer.delegation]).await;
    witness.publish(&[hub.notice()]).await;
    assert_eq!(server.verdict(&thief.proof()).await, Reason::KeyRevoked);
}

#[tokio::test]
async fn nothing_is_dialled_for_a_refused_message_or_against_the_address_rules() {
    let ((trap, invite), hub) = (trap(), Owner::new());
    let sender = hub.delegate_naming(&[&invite]);
    assert_eq!(Server::start(&[PRIVATE]).verdict(&sender.proof()).await, Reason::Untrusted);

    let guarded = Server::start(&[ACCEPT]);
    assert_eq!(guarded.verdict(&sender.proof()).await, Reason::Accepted);
    let (cause, detail) = unheard(&guarded, &hub).await.unwrap();
    assert!(cause == UnheardCause::Silent && detail.contains("loopback, private"), "{detail}");

    let ignoring = Server::start(&[ACCEPT, PRIVATE, "--witnesses=ignore"]);
    assert_eq!(ignoring.verdict(&sender.proof()).await, Reason::Accepted);
    assert_eq!(unheard(&ignoring, &hub).await.unwrap().0, UnheardCause::Ignored);

    let (lenient, plaintext) =
        (Server::start(&[ACCEPT, PRIVATE]), format!("http://{}", trap.local_addr().unwrap()));
    let skipped = hub.delegate_naming(&["", "\u{1b}[2J", "ftp://127.0.0.1", &plaintext, &invite]);
    assert_eq!(lenient.verdict(&skipped.proof()).await, Reason::Accepted);
    assert_eq!(unheard(&lenient, &hub).await.unwrap().0, UnheardCause::NoWitness);
    assert!(trap.accept().is_err());
}

#[tokio::test]
async fn a_silent_witness_refuses_nothing_and_is_waited_for_once() {
    let ((_trap, invite), server) = (trap(), Server::start(&[ACCEPT, PRIVATE]));
    let hubs = Vec::from_iter((0..30).map(|_| Owner::new()));
    let started = Instant::now();
    for hub in hubs.iter().chain(&hubs) {
        assert_eq!(
            server.verdict(&hub.delegate_naming(&[&invite]).proof()).await,
            Reason::Accepted
        );
    }
    // Waiting for each hub would take a minute.
    assert!((2..50).contains(&started.elapsed().as_secs()), "{:?}", started.elapsed());
    assert_eq!(unheard(&server, &hubs[7]).await.unwrap().0, UnheardCause::Silent);
    assert!(warns(&server, "might not hear of a theft").await);

    let backend = server.client("verify").get_status(GetStatusRequest {}).await.unwrap();
    assert!(backend.unheard_hubs.is_empty() && backend.witnesses.is_empty());
}

#[tokio::test]
async fn a_subscription_outlasts_a_partition_and_the_witnesss_restart() {
    let (mut witness, server) = (witness(), Server::start(&[ACCEPT, PRIVATE]));
    let ((hub, _), link) = (witnessed_hub(&witness).await, Proxy::start(&witness, 1));
    let thief = hub.delegate_naming(&[link.address()]);
    assert_eq!(server.verdict(&thief.proof()).await, Reason::Accepted);
    link.cut(true);
    eventually("it says so", async || unheard(&server, &hub).await.is_some()).await;
    witness.publish(&[hub.notice()]).await;
    witness.kill();
    witness.resume();
    assert_eq!(server.verdict(&thief.proof()).await, Reason::Accepted);
    link.cut(false);
    becomes(&server, &thief, Reason::KeyRevoked).await;
    eventually("all is well", async || unheard(&server, &hub).await.is_none()).await;
}

#[tokio::test]
async fn a_subscription_works_at_a_witness_whose_streams_and_waiting_room_are_taken() {
    let (witness, server) = (witness(), Server::start(&[ACCEPT, PRIVATE]));
    let ((hub, thief), anyone) = (witnessed_hub(&witness).await, witness.anonymous());
    let streams = join_all((0..129).map(|_| anyone.watch(WatchRequest::default()))).await;
    assert!(streams.iter().any(Result::is_err));
    let request = hubkey_sdk::proto::PollChainsRequest {
        dids: vec![Owner::new().did.to_string()],
        cursor: String::new(),
        wait_ms: 30_000,
    };
    let polls = (0..257).map(|_| Box::pin(anyone.poll_chains(request.clone())));
    let (_, _, _waiting) = futures_util::future::select_all(polls).await;

    assert_eq!(server.verdict(&thief.proof()).await, Reason::Accepted);
    witness.publish(&[hub.notice()]).await;
    becomes(&server, &thief, Reason::KeyRevoked).await;
}

#[tokio::test]
async fn a_hub_with_no_witness_is_named_until_an_independent_peer_is_connected() {
    let (server, own, hub) = (Server::start(&[ACCEPT]), Server::start(&[]), Owner::new());
    hub.claim(&own).await;
    add_peer(&server, &own.address()).await;
    eventually("the link is up", async || status(&server).await.peers[0].heard_at > 0).await;
    assert_eq!(server.verdict(&hub.delegate().proof()).await, Reason::Accepted);
    assert!(warns(&server, &format!("{}: it has no witness", hub.did)).await);
    let independent = Server::start(&[]);
    add_peer(&server, &independent.address()).await;
    eventually("it is content", async || status(&server).await.warnings.is_empty()).await;
}

#[tokio::test]
async fn require_takes_only_the_word_of_a_named_witness_that_is_not_the_hubs_server() {
    let (witness, server) = (witness(), Server::start(&[ACCEPT, PRIVATE, REQUIRE]));
    let (hub, sender) = witnessed_hub(&witness).await;
    assert_eq!(server.verdict(&sender.proof()).await, Reason::Accepted);
    let (unnamed, stranger) = (hub.delegate(), Owner::new());
    let unenrolled = stranger.delegate_naming(&[witness.invite()]);
    for sender in [&unnamed, &unenrolled, &Owner::new().delegate()] {
        assert_eq!(server.verdict(&sender.proof()).await, Reason::Stale);
    }
    assert_eq!(unheard(&server, &stranger).await.unwrap().0, UnheardCause::NotWitnessed);

    let (moved_in, its_key) = witnessed_hub(&witness).await;
    moved_in.claim(&witness).await;
    assert_eq!(server.verdict(&its_key.proof()).await, Reason::Stale);
}

#[tokio::test]
async fn a_witness_never_satisfies_max_staleness_and_a_stale_hub_is_still_subscribed_to() {
    let (witness, server) = (witness(), Server::start(&[ACCEPT, PRIVATE, "--max-staleness=1m"]));
    let (hub, thief) = witnessed_hub(&witness).await;
    assert_eq!(server.verdict(&thief.proof()).await, Reason::Stale);
    let notice = hub.notice();
    witness.publish(slice::from_ref(&notice)).await;
    eventually("it arrives unasked", async || server.holds(&notice).await).await;
}

#[tokio::test]
async fn a_followers_report_makes_its_server_subscribe() {
    let (witness, server) = (witness(), Server::start(&[PRIVATE]));
    let ((hub, thief), (robbed, known_thief)) =
        (witnessed_hub(&witness).await, witnessed_hub(&witness).await);
    witness.publish(&[robbed.notice()]).await;
    assert_eq!(report(&server, &known_thief).await.reason(), Reason::KeyRevoked);
    assert_eq!(report(&server, &thief).await.reason(), Reason::Accepted);
    let notice = hub.notice();
    witness.publish(slice::from_ref(&notice)).await;
    eventually("followers can read it", async || server.holds(&notice).await).await;

    let request =
        ReportDelegationsRequest { delegations: vec![notice.to_envelope(), Default::default()] };
    assert!(server.anonymous().report_delegations(request.clone()).await.is_err());
    let reports = server.client("sign").report_delegations(request).await.unwrap().reports;
    assert_eq!(Vec::from_iter(reports.iter().map(|it| it.reason())), [Reason::Malformed; 2]);
}

#[tokio::test]
async fn under_require_no_kind_of_follower_accepts_what_the_server_would_not() {
    let (witness, server) = (witness(), Server::start(&[PRIVATE, REQUIRE]));
    let ((hub, sender), bare) = (witnessed_hub(&witness).await, Owner::new());
    assert_eq!(report(&server, &sender).await.reason(), Reason::Accepted);
    assert_eq!(report(&server, &bare.delegate()).await.reason(), Reason::Stale);

    let stale = |beat: Heartbeat| Vec::from_iter(beat.stale.into_iter().map(|it| it.hub_did));
    let reporting = WatchRequest { reports: true, ..WatchRequest::default() };
    let mut stream = server.client("verify").watch(reporting.clone()).await.unwrap();
    let beat = stream.message().await.unwrap().unwrap().heartbeat.unwrap();
    assert!(beat.report_first && beat.stale.is_empty() && beat.elapsed_ms.is_some());
    assert_eq!(
        stale(catch_up(&server, reporting).await.heartbeat.unwrap()),
        [""],
        "it has no token"
    );
    let dids = [hub.did, bare.did].map(|did| did.to_string()).into();
    let filtered = catch_up(&server, WatchRequest { dids, ..WatchRequest::default() }).await;
    assert_eq!(stale(filtered.heartbeat.unwrap()), [bare.did.to_string()]);
}
