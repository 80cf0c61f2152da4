//! Decisions, reviews, Passports and evidence.

use hubkey_e2e::{AUDIENCE, Owner, Server, reason};
use hubkey_sdk::core::Reference;
use hubkey_sdk::proto::SubjectKind::{Hub, Passport};
use hubkey_sdk::proto::{
    ConfirmRecoveryRequest, DecideRequest, ForgetRequest, GetEvidenceRequest, GetEvidenceResponse,
    GetOwnersRequest, GetProfileRequest, ListDecisionsRequest, ListReviewsRequest, StatementState,
    Trust,
};
use hubkey_sdk::{Code, Did, Expect, Reason};

use crate::{ACCEPT, assert_fails, decide, decision};

async fn in_review(server: &Server) -> Vec<String> {
    let reviews = server.admin().list_reviews(ListReviewsRequest {}).await.unwrap().reviews;
    reviews.into_iter().map(|review| review.hub_did).collect()
}

async fn evidence(server: &Server, did: Did) -> GetEvidenceResponse {
    server.admin().get_evidence(GetEvidenceRequest { did: did.to_string() }).await.unwrap()
}

#[tokio::test]
async fn an_unknown_hub_waits_for_a_person_whose_decisions_bind_on_the_next_call() {
    let (mut server, hub) = (Server::start(&[]), Owner::new());
    let sender = hub.delegate();
    let proof = sender.proof();
    assert_eq!(server.verdict(&proof).await, Reason::Untrusted);
    assert_eq!(in_review(&server).await, [hub.did.to_string()]);
    assert!(evidence(&server, hub.did).await.first_seen_at > 0);

    decide(&server, hub.did, Passport, Trust::Trusted).await;
    assert_eq!(server.verdict(&proof).await, Reason::Untrusted, "trusted as a Passport only");
    decide(&server, hub.did, Hub, Trust::Trusted).await;
    assert_eq!(server.verdict(&proof).await, Reason::Accepted);
    assert_eq!(in_review(&server).await, [""; 0]);

    decide(&server, hub.did, Hub, Trust::Blocked).await;
    server.kill();
    server.resume();
    assert_eq!(
        reason(&server.admin(), &sender.proof(), Expect::new().hub(hub.did)).await,
        Reason::Blocked
    );

    let mut request = ListDecisionsRequest { page_size: 1, page_token: String::new() };
    for kind in [Hub, Passport] {
        let page = server.admin().list_decisions(request.clone()).await.unwrap();
        assert_eq!(
            (page.decisions[0].kind(), page.next_page_token.is_empty()),
            (kind, kind == Passport)
        );
        request.page_token = page.next_page_token;
    }
    let forget = ForgetRequest { did: hub.did.to_string(), kind: Hub.into() };
    server.admin().forget(forget.clone()).await.unwrap();
    assert_fails(server.admin().forget(forget).await, Code::NotFound, "nothing is decided");
    assert_eq!(server.verdict(&sender.proof()).await, Reason::Untrusted);
}

#[tokio::test]
async fn deny_only_refuses_and_the_review_list_is_bounded() {
    let (denying, reviewing) = (Server::start(&["--unknown-hubs=deny"]), Server::start(&[]));
    let (first, expect) = (Owner::new(), Expect::new().audience(AUDIENCE));
    for server in [&denying, &reviewing] {
        assert_eq!(server.verdict(&first.delegate().proof()).await, Reason::Untrusted);
    }
    assert_eq!(in_review(&denying).await, [""; 0]);

    let strangers = (0..1000).map(|_| expect.request(&Owner::new().delegate().proof(), b""));
    reviewing.admin().verify_batch(strangers.collect()).await.unwrap();
    let listed = in_review(&reviewing).await;
    assert!(listed.len() == 1000 && !listed.contains(&first.did.to_string()));
}

#[tokio::test]
async fn only_a_confirmed_standing_claim_carries_a_passports_trust_or_block() {
    let (server, hub, passport) = (Server::start(&[]), Owner::new(), Owner::new());
    let (sender, client) = (hub.delegate(), server.client("verify"));
    let as_owner =
        async || reason(&client, &sender.proof(), Expect::new().owner(passport.did)).await;
    let owners = async || {
        client.get_owners(GetOwnersRequest { hub_did: hub.did.to_string() }).await.unwrap().owners
    };
    let profile = async || {
        let claims = client
            .get_profile(GetProfileRequest { passport: passport.did.to_string() })
            .await
            .unwrap()
            .claims;
        Vec::from_iter(claims.iter().map(|status| (status.confirmed, status.state())))
    };
    decide(&server, passport.did, Passport, Trust::Trusted).await;

    let asserted = passport.ownership_claim(hub.did);
    server.publish(std::slice::from_ref(&asserted)).await;
    assert_eq!(
        (server.verdict(&sender.proof()).await, as_owner().await),
        (Reason::Untrusted, Reason::OwnershipUnproven)
    );
    assert_eq!(profile().await, [(false, StatementState::Standing)]);
    assert_eq!(server.anonymous().chain(hub.did).await.unwrap().records().count(), 0);

    server.publish(&[asserted.clone().cosign(&hub.key).unwrap(), asserted.clone()]).await;
    assert_eq!(profile().await, [(true, StatementState::Standing)]);
    assert_eq!(owners().await, [passport.did.to_string()]);
    let message =
        client.verify(&sender.proof(), b"", &Expect::new().audience(AUDIENCE)).await.unwrap();
    assert_eq!(message.owners, [passport.did]);

    decide(&server, passport.did, Passport, Trust::Blocked).await;
    server.publish(&[Owner::new().withdrawal(&asserted)]).await;
    assert_eq!(as_owner().await, Reason::Blocked);

    server.publish(&[passport.withdrawal(&asserted)]).await;
    assert_eq!(as_owner().await, Reason::OwnershipUnproven);
    assert_eq!(
        (profile().await, owners().await),
        (vec![(true, StatementState::Withdrawn)], vec![])
    );
}

#[tokio::test]
async fn after_a_recovery_a_marked_hub_waits_for_a_person_whatever_else_trusts_it() {
    let (server, hub) = (Server::start(&[ACCEPT]), Owner::new());
    let admin = server.admin();
    let verdict =
        async || reason(&admin, &hub.delegate().proof(), Expect::new().hub(hub.did)).await;
    let confirm = async |notice_serial| {
        admin
            .confirm_recovery(ConfirmRecoveryRequest {
                hub_did: hub.did.to_string(),
                notice_serial,
            })
            .await
    };
    server.publish(&[hub.notice()]).await;
    admin
        .decide(DecideRequest {
            ask_after_recovery: Some(true),
            ..decision(hub.did, Hub, Trust::Trusted)
        })
        .await
        .unwrap();
    assert_eq!(verdict().await, Reason::Accepted);

    server.publish(&[hub.notice()]).await;
    decide(&server, hub.did, Hub, Trust::Trusted).await;
    assert_eq!(verdict().await, Reason::Untrusted);
    assert_eq!(in_review(&server).await, [hub.did.to_string()]);
    let seen = evidence(&server, hub.did).await;
    assert!(seen.awaits_confirmation);

    server.publish(&[hub.notice()]).await;
    assert_fails(
        confirm(seen.notice_serial).await,
        Code::FailedPrecondition,
        "look at the evidence again",
    );
    confirm(evidence(&server, hub.did).await.notice_serial).await.unwrap();
    assert_eq!(verdict().await, Reason::Accepted);
}

#[tokio::test]
async fn vouching_is_evidence_and_grants_nothing() {
    let (server, hub, friend, stranger) =
        (Server::start(&[]), Owner::new(), Owner::new(), Owner::new());
    decide(&server, friend.did, Hub, Trust::Trusted).await;
    let vouch = friend.reference(Reference::VOUCHES_FOR, hub.did);
    server.publish(&[vouch.clone(), stranger.reference(Reference::VOUCHES_FOR, hub.did)]).await;
    server.publish(&[hub.reference(Reference::ORGANIZATION, friend.did)]).await;

    let found = evidence(&server, hub.did).await;
    assert_eq!(found.vouched_by, [friend.did.to_string()]);
    assert!(found.references[0].mutual);
    assert_eq!(server.verdict(&hub.delegate().proof()).await, Reason::Untrusted);

    server.publish(&[friend.withdrawal(&vouch)]).await;
    let found = evidence(&server, hub.did).await;
    assert!(found.vouched_by.is_empty() && !found.references[0].mutual);
}

#[tokio::test]
async fn a_note_is_kept_whole_and_stays_text_in_the_log() {
    let (server, did) = (Server::start(&[]), Owner::new().did);
    let note = "met'); DROP TABLE records;--\n\u{1b}[2J\u{202e}";
    server
        .admin()
        .decide(DecideRequest { note: Some(note.to_owned()), ..decision(did, Hub, Trust::Trusted) })
        .await
        .unwrap();
    decide(&server, did, Hub, Trust::Blocked).await;
    assert_eq!(evidence(&server, did).await.decisions[0].note, note);
    assert!(server.log().contains("DROP TABLE") && !server.log().contains(['\u{1b}', '\u{202e}']));
}
