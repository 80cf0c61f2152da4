//! Bounds on what strangers can store, and that none of them lets a thief back in.

use std::slice;

use hubkey_e2e::calls::flood;
use hubkey_e2e::{Owner, Proxy, Server, eventually, minted_revocations, new_key, publish, reason};
use hubkey_sdk::proto::{
    DecideRequest, ForgetRequest, PublishRequest, SubjectKind, Trust, WatchRequest, WatchResponse,
};
use hubkey_sdk::{Code, Expect, Reason};

use crate::{ACCEPT, add_peer, assert_fails, decide, decision, status};

/// Room for about 100 records.
pub const SMALL_POOL: &str = "--pool-bytes=32768";

pub async fn accept_incomplete(server: &Server, hub: &Owner) {
    let request = decision(hub.did, SubjectKind::Hub, Trust::Trusted);
    server.admin().decide(DecideRequest { accept_incomplete: true, ..request }).await.unwrap();
}

/// All that a new follower gets, up to the first heartbeat.
pub async fn follow(server: &Server, dids: Vec<String>) -> Vec<WatchResponse> {
    let mut stream =
        server.anonymous().watch(WatchRequest { dids, ..Default::default() }).await.unwrap();
    let mut responses = vec![stream.message().await.unwrap().unwrap()];
    while responses.last().unwrap().heartbeat.is_none() {
        responses.extend(stream.message().await.unwrap());
    }
    responses
}

#[tokio::test]
async fn a_flood_evicts_nothing_of_a_known_hub_or_its_owner() {
    let server = Server::start(&[SMALL_POOL]);
    let [own, accepted, trusted, blocked, passport] = std::array::from_fn(|_| Owner::new());
    let claim = accepted.owned_by(&passport);
    let mut records = vec![claim.clone(), passport.withdrawal(&claim)];
    records
        .extend([&own, &accepted, &trusted, &blocked].map(|hub| hub.revocation(new_key().did())));
    server.publish(&records).await;
    own.claim(&server).await;
    let sender = accepted.delegate();
    assert_eq!(
        reason(&server.admin(), &sender.proof(), Expect::new().hub(accepted.did)).await,
        Reason::Accepted
    );
    decide(&server, trusted.did, SubjectKind::Hub, Trust::Trusted).await;
    decide(&server, blocked.did, SubjectKind::Hub, Trust::Blocked).await;

    server.publish(&minted_revocations(400)).await;
    for record in &records {
        assert!(server.holds(record).await, "{record:?}");
    }
    assert_eq!(
        reason(&server.admin(), &sender.proof(), Expect::new().hub(accepted.did)).await,
        Reason::Accepted
    );
    let held: usize =
        follow(&server, Vec::new()).await.iter().map(|response| response.records.len()).sum();
    assert!((50..130).contains(&held), "{held} records are held");
}

#[tokio::test]
async fn revocations_leave_the_pool_last() {
    let (server, hub) = (Server::start(&[ACCEPT, SMALL_POOL]), Owner::new());
    let thief = hub.delegate();
    server.publish(&[hub.notice()]).await;
    server.publish(&Vec::from_iter((0..300).map(|_| Owner::new().delegate().delegation))).await;
    assert_eq!(server.verdict(&thief.proof()).await, Reason::KeyRevoked);
}

#[tokio::test]
async fn a_flood_from_one_address_displaces_only_itself_even_if_it_was_first_with_the_notice() {
    let (server, hub, other) = (Server::start(&[SMALL_POOL]), Owner::new(), Owner::new());
    let (owner, thief) = (Proxy::start(&server, 2), Proxy::start(&server, 3));
    let records = [hub.notice(), other.notice(), other.announcement(&server.address())];
    flood(&thief.anonymous(), &records[..1]).await;
    flood(&owner.anonymous(), &records).await;
    flood(&thief.anonymous(), &records).await;
    let minted = minted_revocations(300);
    flood(&thief.anonymous(), &minted).await;
    assert!(!server.holds(&minted[0]).await);
    for record in &records {
        assert!(server.holds(record).await, "{record:?}");
    }
}

#[tokio::test]
async fn a_hub_and_its_passports_share_one_budget_which_forgetting_frees() {
    let (server, hub) = (Server::start(&[ACCEPT, SMALL_POOL]), Owner::new());
    assert_eq!(server.verdict(&hub.delegate().proof()).await, Reason::Accepted);
    let (notice, passports) = (hub.notice(), Vec::from_iter((0..5).map(|_| Owner::new())));
    server.publish(slice::from_ref(&notice)).await;
    for passport in &passports {
        server.publish(&[hub.owned_by(passport)]).await;
        server.publish(&Vec::from_iter((0..10).map(|_| passport.large_claim()))).await;
    }
    server.publish(&Vec::from_iter((0..30).map(|_| hub.large_claim()))).await;
    let held = async || -> usize {
        let records = follow(&server, Vec::new()).await.into_iter().flat_map(|it| it.records);
        records.map(|envelope| envelope.payload.len()).sum()
    };
    assert!((64 << 10..160 << 10).contains(&held().await));
    assert!(server.holds(&notice).await);

    let request = ForgetRequest { did: hub.did.to_string(), kind: SubjectKind::Hub.into() };
    server.admin().forget(request.clone()).await.unwrap();
    assert!(held().await <= 32 << 10);
    assert_fails(server.admin().forget(request).await, Code::NotFound, "nothing is decided");
}

#[tokio::test]
async fn the_rate_limit_lets_a_known_hubs_revocation_through_directly_and_by_relay() {
    let (server, relay, hub) =
        (Server::start(&[ACCEPT, "--publish-rate=1"]), Server::start(&[]), Owner::new());
    let (first, second) = (hub.delegate(), hub.delegate());
    assert_eq!(server.verdict(&first.proof()).await, Reason::Accepted);

    let flood = minted_revocations(600);
    let results = publish(&server.anonymous(), &flood).await;
    assert!(
        results[..10].iter().all(|it| it.stored)
            && results[100..].iter().all(|it| it.deferred && !it.stored)
    );
    let again = async || {
        server
            .anonymous()
            .publish(PublishRequest {
                records: vec![flood[599].to_envelope(); 500],
                relayed: false,
            })
            .await
    };
    eventually("the bucket is empty", async || {
        again().await.is_err_and(|it| it.code() == Some(Code::ResourceExhausted))
    })
    .await;
    server.publish(&[hub.revocation(first.key.did())]).await;

    relay.publish(&flood).await;
    relay.publish(&[hub.revocation(second.key.did())]).await;
    add_peer(&relay, &server.address()).await;
    eventually("it overtakes the flood", async || {
        server.verdict(&second.proof()).await == Reason::KeyRevoked
    })
    .await;
    assert!(!server.holds(&flood[598]).await);
}

#[tokio::test]
async fn a_relay_sends_again_what_the_rate_limit_deferred() {
    let server = Server::start(&["--publish-rate=20"]);
    let (relay, records) = (Server::start(&["--peer", &server.invite()]), minted_revocations(250));
    relay.publish(&records).await;
    let held = async || {
        follow(&server, Vec::new())
            .await
            .iter()
            .map(|response| response.records.len())
            .sum::<usize>()
    };
    eventually("all arrive", async || held().await == 250).await;
}

#[tokio::test]
async fn a_flood_larger_than_the_pools_does_not_circle() {
    let ring: Vec<_> = (0..3).map(|_| Server::start(&[SMALL_POOL])).collect();
    for (index, server) in ring.iter().enumerate() {
        add_peer(server, &ring[(index + 1) % 3].address()).await;
    }
    for _ in 0..8 {
        ring[0].publish(&minted_revocations(25)).await;
    }
    let mut last = (Vec::new(), 0);
    eventually("the links carry heartbeats only", async || {
        let (mut traffic, mut heard_at) = (Vec::new(), i64::MAX);
        for server in &ring {
            let link = status(server).await.peers.remove(0);
            traffic.push((link.records_sent, link.records_received));
            heard_at = heard_at.min(link.heard_at);
        }
        if traffic != last.0 {
            last = (traffic, hubkey_e2e::now());
        }
        heard_at > last.1 + 2
    })
    .await;
    assert!(last.0.iter().any(|(sent, _)| *sent > 0));
}

#[tokio::test]
async fn a_cap_admits_the_newest_notice_and_leaves_no_revoked_key_accepted() {
    let (server, hub) = (Server::start(&[ACCEPT]), Owner::new());
    let admin = server.admin();
    let oldest = hub.notice();
    server.publish(&Vec::from_iter((0..64).map(|_| hub.notice()))).await;
    let voided = hub.delegate();
    server.publish(&[hub.notice()]).await;
    assert_eq!(server.verdict(&voided.proof()).await, Reason::KeyRevoked);
    assert!(publish(&admin, &[oldest]).await[0].detail.contains("all newer"));

    for _ in 0..8 {
        let revocations =
            (0..512).map(|_| hub.revocation(hubkey_sdk::Did::from_bytes(hubkey_e2e::random())));
        assert!(
            publish(&admin, &Vec::from_iter(revocations)).await.iter().all(|result| result.stored)
        );
    }
    let thief = hub.delegate();
    let result = &publish(&admin, &[hub.revocation(thief.key.did())]).await[0];
    assert!(!result.stored && result.detail.contains("limit of revocations"));
    accept_incomplete(&server, &hub).await;
    assert_eq!(server.verdict(&thief.proof()).await, Reason::KeyRevoked);
    assert_eq!(server.verdict(&hub.delegate().proof()).await, Reason::Accepted);
}

#[tokio::test]
async fn one_address_gets_a_limited_number_of_streams() {
    let server = Server::start(&[]);
    let (client, mut streams) = (server.anonymous(), Vec::new());
    for _ in 0..128 {
        streams.push(client.watch(WatchRequest::default()).await.unwrap());
    }
    assert_fails(client.watch(WatchRequest::default()).await, Code::ResourceExhausted, "streams");
    server.client("verify").watch(WatchRequest::default()).await.unwrap();
    streams.clear();
    eventually("the places are free", async || client.watch(WatchRequest::default()).await.is_ok())
        .await;
}

#[tokio::test]
async fn a_pool_full_of_revocations_still_takes_a_new_endpoint_and_a_trusted_passports_hub() {
    let (server, stranger, hub, passport) =
        (Server::start(&[SMALL_POOL]), Owner::new(), Owner::new(), Owner::new());
    decide(&server, passport.did, SubjectKind::Passport, Trust::Trusted).await;
    let notice = hub.notice();
    server.publish(&[notice.clone(), hub.owned_by(&passport)]).await;
    server.publish(&minted_revocations(150)).await;
    let announcement = stranger.announcement(&server.address());
    server.publish(slice::from_ref(&announcement)).await;
    assert!(server.holds(&announcement).await && server.holds(&notice).await);
}
