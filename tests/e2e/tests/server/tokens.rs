//! Tokens, roles and the audit log.

use hubkey_e2e::{AUDIENCE, Owner, Server, eventually};
use hubkey_sdk::proto::{
    self, CreateTokenRequest, ListAuditEventsRequest, ListTokensRequest, RevokeTokenRequest,
    SubjectKind, TokenRole, Trust,
};
use hubkey_sdk::{Client, Code};

use crate::{add_peer, assert_fails, decide};

#[tokio::test]
async fn every_guarded_call_refuses_a_missing_unknown_or_lesser_token() {
    let server = Server::start(&[]);
    let unknown = Client::new(&server.invite(), "hkt_guess").unwrap();
    for (client, code) in [
        (server.anonymous(), Code::Unauthenticated),
        (unknown.clone(), Code::Unauthenticated),
        (server.client("sign"), Code::PermissionDenied),
        (server.client("verify"), Code::PermissionDenied),
    ] {
        macro_rules! refused {
            ($($call:ident)*) => {$(assert_fails(client.$call(Default::default()).await, code, "token");)*};
        }
        refused!(prepare_claim claim prepare_rotation commit_rotation prepare_renewal commit_renewal revoke);
        refused!(create_token list_tokens revoke_token add_peer list_peers remove_peer list_audit_events);
        refused!(decide forget confirm_recovery list_decisions list_reviews get_evidence);
    }
    assert_fails(
        server.client("verify").sign(b"", AUDIENCE, "").await,
        Code::PermissionDenied,
        "role sign",
    );
    assert_fails(
        server.client("sign").verify_batch(Vec::new()).await,
        Code::PermissionDenied,
        "role verify",
    );
    assert_fails(
        server.anonymous().get_status(Default::default()).await,
        Code::Unauthenticated,
        "token",
    );
    assert!(hubkey_e2e::publish(&unknown, &[Owner::new().notice()]).await[0].stored);
}

#[tokio::test]
async fn a_named_token_works_until_it_is_revoked() {
    let server = Server::start(&[]);
    let admin = server.admin();
    let create = async |name: &str| {
        admin
            .create_token(CreateTokenRequest {
                name: name.to_owned(),
                role: TokenRole::Verify.into(),
            })
            .await
    };
    let revoke =
        async |name: &str| admin.revoke_token(RevokeTokenRequest { name: name.to_owned() }).await;

    let created = create("shop").await.unwrap();
    assert!(!format!("{created:?}").contains(&created.secret));
    assert_fails(create("shop").await, Code::AlreadyExists, "shop");
    assert_fails(create("a\nb").await, Code::InvalidArgument, "name");
    let listed = admin.list_tokens(ListTokensRequest {}).await.unwrap().tokens;
    assert_eq!(
        Vec::from_iter(listed.iter().map(|token| &token.name)),
        ["admin", "shop", "sign", "verify"]
    );

    let shop = Client::new(&server.invite(), &created.secret).unwrap();
    shop.verify_batch(Vec::new()).await.unwrap();
    revoke("shop").await.unwrap();
    assert_fails(shop.verify_batch(Vec::new()).await, Code::Unauthenticated, "token");
    assert_fails(revoke("shop").await, Code::NotFound, "shop");
    assert_fails(revoke("admin").await, Code::FailedPrecondition, "last admin");
}

#[tokio::test]
async fn a_lost_admin_token_is_reset_on_the_host_while_the_server_runs() {
    let server = Server::start(&[]);
    let (lost, verifier) = (server.admin(), server.client("verify"));
    assert!(server.run_on_host(&["reset-admin-token"]).status.success());
    eventually("the new token works", async || {
        server.admin().list_tokens(ListTokensRequest {}).await.is_ok()
    })
    .await;
    assert_fails(lost.list_tokens(ListTokensRequest {}).await, Code::Unauthenticated, "token");
    verifier.verify_batch(Vec::new()).await.unwrap();
}

#[tokio::test]
async fn admin_actions_are_listed_with_the_token_that_took_them() {
    let (server, peer, owner) = (Server::start(&[]), Server::start(&[]), Owner::new());
    let key = owner.claim(&server).await;
    let request = CreateTokenRequest { name: "ops".to_owned(), role: TokenRole::Admin.into() };
    let ops =
        Client::new(&server.invite(), &server.admin().create_token(request).await.unwrap().secret)
            .unwrap();
    owner.rotate(&ops, key).await;
    add_peer(&server, &peer.address()).await;
    ops.remove_peer(proto::RemovePeerRequest { url: peer.invite() }).await.unwrap();
    decide(&server, Owner::new().did, SubjectKind::Hub, Trust::Blocked).await;

    let mut request = ListAuditEventsRequest { page_size: 5, page_token: String::new() };
    let first = ops.list_audit_events(request.clone()).await.unwrap();
    request.page_token = first.next_page_token;
    let events = [first.events, ops.list_audit_events(request).await.unwrap().events].concat();
    assert_eq!(
        Vec::from_iter(
            events.iter().rev().map(|event| format!("{} {}", event.actor, event.action))
        ),
        [
            "(host) first-start",
            "admin claim",
            "admin token.create",
            "ops key.prepare",
            "ops rotate",
            "admin peer.add",
            "ops peer.remove",
            "admin trust.decide"
        ]
    );
    assert!(events.iter().all(|event| (event.at - hubkey_e2e::now()).abs() < 600));
}
