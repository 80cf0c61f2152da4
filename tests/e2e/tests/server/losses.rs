//! What is left of a stranger's revocation that a flood has evicted.

use std::slice;

use hubkey_e2e::calls::{PRIVATE, becomes, flood, publication, warns};
use hubkey_e2e::{Owner, Proxy, Server, eventually, minted_revocations, new_key, now, reason};
use hubkey_sdk::core::Record;
use hubkey_sdk::proto::{PublishRequest, SubjectKind, Trust};
use hubkey_sdk::{Expect, Reason};

use crate::flood::{SMALL_POOL, accept_incomplete, follow};
use crate::{ACCEPT, add_peer, decide, status};

const STRICT: &str = "--max-staleness=1m";

/// Enough to outlast the traces of a small pool.
const LONG_FLOOD: usize = 1300;

async fn publish_as_a_relay(server: &Server, record: &Record) {
    let request = PublishRequest { relayed: true, ..publication(slice::from_ref(record)) };
    assert!(server.anonymous().publish(request).await.unwrap().results[0].stored);
}

#[tokio::test]
async fn an_evicted_ending_goes_on_ending_exactly_what_it_did() {
    let mut server = Server::start(&[ACCEPT, SMALL_POOL]);
    let [revoker, recovered, rotated, owned, passport] = std::array::from_fn(|_| Owner::new());
    let (thief, voided, retiring) = (revoker.delegate(), recovered.delegate(), rotated.delegate());
    let claim = owned.owned_by(&passport);
    let endings = [
        revoker.revocation(thief.key.did()),
        recovered.notice(),
        rotated.retirement(retiring.key.did(), now() + 3600),
        passport.withdrawal(&claim),
    ];
    server.publish(&endings).await;
    server.publish(&minted_revocations(150)).await;
    server.kill();
    server.resume();
    assert!(!server.holds(&endings[3]).await);

    for sender in [&thief, &voided] {
        assert_eq!(server.verdict(&sender.proof()).await, Reason::KeyRevoked);
    }
    for sender in [revoker.delegate(), recovered.delegate(), retiring, owned.delegate()] {
        assert_eq!(server.verdict(&sender.proof()).await, Reason::Accepted);
    }
    server.publish(&[claim]).await;
    // Their hubs have been met now, so these traces no longer age.
    flood(&server.admin(), &minted_revocations(LONG_FLOOD)).await;
    assert_eq!(server.verdict(&thief.proof()).await, Reason::KeyRevoked);
    let expect = Expect::new().owner(passport.did);
    assert_eq!(
        reason(&server.admin(), &owned.delegate().proof(), expect).await,
        Reason::OwnershipUnproven
    );
}

#[tokio::test]
async fn a_flood_locks_no_honest_hub_out_of_a_default_verifier_or_its_followers() {
    let (server, rotated) = (Server::start(&[ACCEPT, SMALL_POOL]), Owner::new());
    server.publish(&[rotated.retirement(new_key().did(), now())]).await;
    flood(&server.anonymous(), &minted_revocations(LONG_FLOOD)).await;
    for hub in (0..20).map(|_| Owner::new()).chain([rotated]) {
        assert_eq!(server.verdict(&hub.delegate().proof()).await, Reason::Accepted);
    }
    let mut responses = follow(&server, Vec::new()).await;
    assert!(responses.iter().all(|response| response.dropped.is_empty()));
    assert_eq!(responses.pop().unwrap().heartbeat.unwrap().stale, []);
    assert!(warns(&server, "lost for lack of room").await);
}

#[tokio::test]
async fn a_verifier_that_has_evicted_asks_its_peers_when_it_first_meets_a_hub() {
    let (peer, hub) = (Server::start(&[]), Owner::new());
    let server = Server::start(&[ACCEPT, SMALL_POOL, "--peer", &peer.invite()]);
    let private = Server::start(&[ACCEPT, SMALL_POOL, "--peer", &peer.invite(), "--no-ask-peers"]);
    let (thief, minted) = (hub.delegate(), minted_revocations(LONG_FLOOD));
    peer.publish(&[hub.notice()]).await;
    flood(&Proxy::start(&peer, 2).anonymous(), &minted).await;
    for server in [&server, &private] {
        eventually("the flood has arrived", async || server.holds(&minted[LONG_FLOOD - 1]).await)
            .await;
    }
    assert_eq!(server.verdict(&thief.proof()).await, Reason::KeyRevoked);
    assert_eq!(private.verdict(&thief.proof()).await, Reason::Accepted);
}

#[tokio::test]
async fn a_strict_verifier_that_has_forgotten_refuses_just_the_unmet_hubs_with_no_witness() {
    let (peer, witness) = (Server::start(&[]), Server::start(&["--tls"]));
    let server = Server::start(&[ACCEPT, PRIVATE, STRICT, SMALL_POOL, "--peer", &peer.invite()]);
    let [met, witnessed, unmet, other] = std::array::from_fn(|_| Owner::new());
    witnessed.enrol(&witness).await;
    becomes(&server, &met.delegate(), Reason::Accepted).await;
    flood(&server.anonymous(), &minted_revocations(LONG_FLOOD)).await;

    assert_eq!(server.verdict(&met.delegate().proof()).await, Reason::Accepted);
    let sender = witnessed.delegate_naming(&[witness.invite()]);
    assert_eq!(server.verdict(&sender.proof()).await, Reason::Accepted);
    for hub in [&unmet, &unmet, &other] {
        assert_eq!(server.verdict(&hub.delegate().proof()).await, Reason::Stale);
    }
    assert!(warns(&server, "accept-losses").await);
    let told = async || follow(&server, Vec::new()).await.pop().unwrap().heartbeat.unwrap().stale;
    assert_eq!(told().await[0].hub_did, "");

    accept_incomplete(&server, &unmet).await;
    assert_eq!(server.verdict(&unmet.delegate().proof()).await, Reason::Accepted);
    assert_eq!(server.verdict(&other.delegate().proof()).await, Reason::Stale);
    assert!(server.run_on_host(&["accept-losses"]).status.success());
    becomes(&server, &other.delegate(), Reason::Accepted).await;
    assert_eq!(told().await, []);
}

#[tokio::test]
async fn a_relay_that_lost_a_notice_does_not_count_for_a_strict_peer_that_was_away() {
    let (relay, hub) = (Server::start(&[SMALL_POOL]), Owner::new());
    let server = Server::start(&[STRICT]);
    decide(&server, hub.did, SubjectKind::Hub, Trust::Trusted).await;
    let (thief, notice) = (hub.delegate(), hub.notice());
    relay.publish(&[slice::from_ref(&notice), &minted_revocations(150)].concat()).await;
    add_peer(&server, &relay.address()).await;
    eventually("it has caught up", async || {
        assert_eq!(server.verdict(&thief.proof()).await, Reason::Stale);
        !status(&server).await.stale
    })
    .await;
    assert_eq!(server.verdict(&thief.proof()).await, Reason::Stale);
    assert!(warns(&server, "lost for lack of room").await);

    publish_as_a_relay(&relay, &notice).await;
    becomes(&server, &thief, Reason::KeyRevoked).await;
}

#[tokio::test]
async fn a_notice_that_comes_back_as_if_relayed_is_hidden_from_no_lagging_peer() {
    let (relay, hub) = (Server::start(&[SMALL_POOL]), Owner::new());
    let (trusting, meeting) = (Server::start(&[STRICT]), Server::start(&[ACCEPT]));
    decide(&trusting, hub.did, SubjectKind::Hub, Trust::Trusted).await;
    let (thief, notice) = (hub.delegate(), hub.notice());
    relay.publish(&[slice::from_ref(&notice), &minted_revocations(150)].concat()).await;
    publish_as_a_relay(&relay, &notice).await;
    for server in [&trusting, &meeting] {
        add_peer(server, &relay.address()).await;
        eventually("it has caught up", async || status(server).await.peers[0].heard_at > 0).await;
        assert_eq!(server.verdict(&thief.proof()).await, Reason::KeyRevoked);
        assert_eq!(server.verdict(&hub.delegate().proof()).await, Reason::Accepted);
    }
}

#[tokio::test]
async fn a_stripped_claim_does_not_replace_a_confirmed_one_that_was_once_evicted() {
    let (server, hub, passport) = (Server::start(&[SMALL_POOL]), Owner::new(), Owner::new());
    let stripped = passport.ownership_claim(hub.did);
    let confirmed = stripped.clone().cosign(&hub.key).unwrap();
    server.publish(slice::from_ref(&confirmed)).await;
    server.publish(&Vec::from_iter((0..150).map(|_| Owner::new().delegate().delegation))).await;
    assert!(!server.holds(&confirmed).await);
    publish_as_a_relay(&server, &confirmed).await;
    server.publish(&[stripped]).await;
    assert!(server.holds(&confirmed).await);
}
