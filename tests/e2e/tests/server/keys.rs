//! Claiming, rotating and renewing.

use std::cell::Cell;

use futures_util::future::join_all;
use hubkey_e2e::{AUDIENCE, Owner, Server, eventually, new_key, now};
use hubkey_sdk::proto::{
    ClaimRequest, CommitRenewalRequest, CommitRotationRequest, PrepareRenewalRequest, ServerState,
};
use hubkey_sdk::{Code, Expect, Reason};

use crate::{ACCEPT, add_peer, assert_fails, sign, status};

#[tokio::test]
async fn a_claim_binds_the_server_to_one_hub_and_is_safe_to_retry() {
    let (server, owner, other) = (Server::start(&[]), Owner::new(), Owner::new());
    let admin = server.admin();
    let key = owner.prepare_claim(&admin, false).await.unwrap();
    assert_eq!(other.prepare_claim(&admin, false).await.unwrap(), key);
    let claim =
        async |records: &[_]| admin.claim(ClaimRequest { grant: Owner::grant(records) }).await;

    assert_fails(claim(&[owner.notice()]).await, Code::InvalidArgument, "no delegation");
    assert_fails(
        claim(&[owner.delegation(new_key().did())]).await,
        Code::InvalidArgument,
        "another server",
    );
    assert_fails(
        claim(&[owner.delegation(key), other.notice()]).await,
        Code::InvalidArgument,
        "records[1]",
    );
    assert_fails(
        claim(&[owner.delegation_until(key, now() - 1)]).await,
        Code::FailedPrecondition,
        "expired",
    );
    assert_eq!(status(&server).await.hub_did, "");
    assert_eq!(admin.chain(owner.did).await.unwrap().records().count(), 0);

    let records = [owner.delegation(key)];
    assert_eq!(claim(&records).await.unwrap(), claim(&records).await.unwrap());
    assert_fails(claim(&[other.delegation(key)]).await, Code::FailedPrecondition, "belongs to");
    assert_fails(
        owner.prepare_claim(&admin, true).await,
        Code::FailedPrecondition,
        "already serves",
    );
    assert_eq!(status(&server).await.state(), ServerState::Active);
}

#[tokio::test]
async fn a_rotation_survives_a_restart_between_its_steps_and_both_can_be_retried() {
    let (mut server, owner) = (Server::start(&[]), Owner::new());
    let old = owner.claim(&server).await;
    let new = owner.prepare_rotation(&server.admin()).await.unwrap();
    server.kill();
    server.resume();
    let admin = server.admin();
    assert_eq!(owner.prepare_rotation(&admin).await.unwrap(), new);
    let before = sign(&server).await.unwrap();
    let commit = async |records: &[_]| {
        admin.commit_rotation(CommitRotationRequest { grant: Owner::grant(records) }).await
    };

    let records = [owner.delegation(new), owner.retirement(old, now() + 300)];
    assert_fails(commit(&records[..1]).await, Code::InvalidArgument, "no retirement");
    assert!(!server.holds(&records[0]).await);
    for _ in 0..2 {
        assert_eq!(commit(&records).await.unwrap().installation.unwrap().warnings, [""; 0]);
    }
    let expect = Expect::new().audience(AUDIENCE);
    assert_eq!(admin.verify(&before, b"", &expect).await.unwrap().key, old);
    assert_eq!(admin.verify(&sign(&server).await.unwrap(), b"", &expect).await.unwrap().key, new);

    let newest = owner.rotate(&admin, new).await;
    assert_fails(commit(&records).await, Code::InvalidArgument, "no delegation");
    assert_eq!(
        admin.verify(&sign(&server).await.unwrap(), b"", &expect).await.unwrap().key,
        newest
    );
}

#[tokio::test]
async fn a_cutover_that_has_passed_brings_a_warning() {
    let (server, owner) = (Server::start(&[]), Owner::new());
    let old = owner.claim(&server).await;
    let in_flight = sign(&server).await.unwrap();
    let new = owner.prepare_rotation(&server.admin()).await.unwrap();
    let grant = Owner::grant(&[owner.delegation(new), owner.retirement(old, now() - 10)]);
    let response = server.admin().commit_rotation(CommitRotationRequest { grant }).await.unwrap();
    assert!(response.installation.unwrap().warnings[0].contains("already passed"));
    assert_eq!(server.verdict(&in_flight).await, Reason::KeyRevoked);
}

#[tokio::test]
async fn rotating_under_load_refuses_no_honest_message() {
    let (sender, receiver, owner) = (Server::start(&[]), Server::start(&[ACCEPT]), Owner::new());
    let mut key = owner.claim(&sender).await;
    add_peer(&sender, &receiver.address()).await;
    let (signer, verifier) = (sender.client("sign"), receiver.client("verify"));
    let (latest, done) = (Cell::new(None), Cell::new(false));

    let traffic = join_all((0..8).map(|_| async {
        while !done.get() {
            let proof = signer.sign(b"body", AUDIENCE, "").await.unwrap().proof;
            let message =
                verifier.verify(&proof, b"body", &Expect::new().audience(AUDIENCE)).await.unwrap();
            latest.set(Some(message.key));
        }
    }));
    let rotations = async {
        for _ in 0..10 {
            key = owner.rotate(&sender.admin(), key).await;
            eventually("the new key is in use", async || latest.get() == Some(key)).await;
        }
        eventually("the receiver has every retirement", async || {
            let chain = verifier.chain(owner.did).await.unwrap();
            chain.records().filter(|record| record.statement().is_ending()).count() == 10
        })
        .await;
        done.set(true);
    };
    tokio::join!(traffic, rotations);
}

#[tokio::test]
async fn a_delegation_is_warned_about_runs_out_and_is_renewed_with_the_same_key() {
    let (server, owner) = (Server::start(&[]), Owner::new());
    let admin = server.admin();
    let key = owner.claim(&server).await;
    let renew = async |records: &[_]| {
        admin.commit_renewal(CommitRenewalRequest { grant: Owner::grant(records) }).await
    };

    renew(&[owner.delegation_until(key, now() + 100)]).await.unwrap();
    assert!(status(&server).await.warnings[0].contains("expires at"));
    eventually("the log warns", async || server.log().contains("hubkey renew")).await;
    let mut brief = owner.delegation_until(key, now() + 2);
    while renew(std::slice::from_ref(&brief)).await.is_err() {
        brief = owner.delegation_until(key, now() + 2);
    }
    eventually("it runs out", async || status(&server).await.state() == ServerState::Lapsed).await;
    assert_fails(sign(&server).await, Code::FailedPrecondition, "expired at");

    let offer = admin
        .prepare_renewal(PrepareRenewalRequest { challenge: vec![5; 32] })
        .await
        .unwrap()
        .offer;
    assert_eq!(owner.offered_key(offer, [5; 32]), key);
    let renewed = renew(&[owner.delegation(key)]).await.unwrap();
    assert_eq!(renew(&[brief]).await.unwrap(), renewed, "a late commit does not go back");
    assert_eq!(server.verdict(&sign(&server).await.unwrap()).await, Reason::Accepted);
    let warnings = status(&server).await.warnings;
    assert!(warnings.len() == 1 && warnings[0].contains("has no witness"), "{warnings:?}");
}

#[tokio::test]
async fn a_retired_key_stops_signing_until_it_is_rotated() {
    let (server, owner) = (Server::start(&[]), Owner::new());
    let key = owner.claim(&server).await;
    server.publish(&[owner.retirement(key, now() - 1)]).await;
    assert_fails(sign(&server).await, Code::FailedPrecondition, "hubkey rotate");
    let renewal =
        server.admin().prepare_renewal(PrepareRenewalRequest { challenge: vec![5; 32] }).await;
    assert_fails(renewal, Code::FailedPrecondition, "retired");
    owner.rotate(&server.admin(), key).await;
    sign(&server).await.unwrap();
}
