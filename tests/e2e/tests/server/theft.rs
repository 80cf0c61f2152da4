//! What a copied data directory is good for, before and after the owner acts.

use hubkey_e2e::{Owner, Server};
use hubkey_sdk::proto::{
    ClaimRequest, CommitRenewalRequest, CommitRotationRequest, GetRevocationRequest,
    GetStatusRequest, RevocationKind, RevokeRequest, ServerState, SubjectKind, Trust,
};
use hubkey_sdk::{Client, Code, Reason};

use crate::{assert_fails, decide, sign, status};

#[tokio::test]
async fn a_compromised_server_takes_no_delegation_until_a_reset_has_replaced_every_secret() {
    let (mut server, owner, friend) = (Server::start(&["--tls"]), Owner::new(), Owner::new());
    let key = owner.claim(&server).await;
    decide(&server, friend.did, SubjectKind::Hub, Trust::Trusted).await;
    let admin = server.admin();
    let pending = owner.prepare_rotation(&admin).await.unwrap();
    let revocation = owner.revocation(key);
    admin
        .revoke(RevokeRequest { records: vec![revocation.to_envelope()], deliver_to: Vec::new() })
        .await
        .unwrap();

    let request = GetRevocationRequest { hub_did: owner.did.to_string(), key: key.to_string() };
    assert_eq!(
        server.anonymous().get_revocation(request).await.unwrap().kind(),
        RevocationKind::Compromised
    );
    assert_eq!(status(&server).await.state(), ServerState::NeedsReset);
    assert_fails(sign(&server).await, Code::FailedPrecondition, "revoked as compromised");
    assert_fails(owner.prepare_rotation(&admin).await, Code::FailedPrecondition, "hubkeyd reset");
    let grant = Owner::grant(&[owner.delegation(pending)]);
    assert_fails(
        admin.commit_rotation(CommitRotationRequest { grant }).await,
        Code::FailedPrecondition,
        "hubkeyd reset",
    );

    let secrets = |server: &Server| {
        ["admin.token", "sign.token", "verify.token", "seal.key", "tls.crt"]
            .map(|name| std::fs::read(server.dir().join(name)).unwrap())
    };
    let (before, pin, token) = (secrets(&server), server.address().pin(), server.token("admin"));
    server.kill();
    assert!(server.run_on_host(&["reset"]).status.success());
    server.resume();
    assert!(before.iter().zip(secrets(&server)).all(|(old, new)| *old != new));
    assert_ne!(server.address().pin(), pin);
    let thief = Client::new(&server.invite(), &token).unwrap();
    assert_fails(thief.get_status(GetStatusRequest {}).await, Code::Unauthenticated, "token");

    assert_fails(
        friend.prepare_claim(&server.admin(), false).await,
        Code::FailedPrecondition,
        "belongs to",
    );
    assert!(![key, pending].contains(&owner.claim(&server).await));
    assert_eq!(server.verdict(&sign(&server).await.unwrap()).await, Reason::Accepted);
    assert!(server.holds(&revocation).await);
    assert_eq!(server.verdict(&friend.delegate().proof()).await, Reason::Accepted);
}

#[tokio::test]
async fn a_backup_of_the_stolen_server_is_refused_as_soon_as_it_sees_the_notice() {
    let (mut stolen, owner) = (Server::start(&[]), Owner::new());
    let key = owner.claim(&stolen).await;
    stolen.kill();
    let mut restored = stolen.copy();
    restored.resume();

    let (notice, delegation) = (owner.notice(), owner.delegation(key));
    let grant = Owner::grant(&[notice.clone(), delegation.clone()]);
    let renewal = restored.admin().commit_renewal(CommitRenewalRequest { grant }).await;
    assert_fails(renewal, Code::FailedPrecondition, "hubkeyd reset");
    assert!(restored.holds(&notice).await && !restored.holds(&delegation).await);
    assert_fails(sign(&restored).await, Code::FailedPrecondition, "compromise notice");
}

#[tokio::test]
async fn a_backup_from_before_the_claim_never_offers_its_first_key_to_a_recovery() {
    let (mut stolen, owner) = (Server::start(&[]), Owner::new());
    stolen.kill();
    let mut restored = stolen.copy();
    stolen.resume();
    let first = owner.claim(&stolen).await;
    restored.resume();

    let admin = restored.admin();
    let offered = owner.prepare_claim(&admin, true).await.unwrap();
    assert_ne!(offered, first);
    assert_eq!(owner.prepare_claim(&admin, true).await.unwrap(), offered);
    let grant = Owner::grant(&[owner.notice(), owner.revocation(first), owner.delegation(offered)]);
    assert_fails(
        admin.claim(ClaimRequest { grant }).await,
        Code::FailedPrecondition,
        "hubkeyd reset",
    );
}

#[tokio::test]
async fn an_earlier_key_declared_compromised_locks_rotation_but_not_signing() {
    let (server, owner) = (Server::start(&[]), Owner::new());
    let old = owner.claim(&server).await;
    owner.rotate(&server.admin(), old).await;
    server.publish(&[owner.revocation(old)]).await;
    assert_fails(
        owner.prepare_rotation(&server.admin()).await,
        Code::FailedPrecondition,
        "`hubkeyd reset` on the host, then `hubkey recover`",
    );
    let warning = &status(&server).await.warnings[0];
    assert!(warning.contains(&format!("has held the key {old}")));
    assert!(warning.contains("a thief may hold its tokens"));
    sign(&server).await.unwrap();
}

#[tokio::test]
async fn revoke_takes_all_its_records_or_none() {
    let (server, owner) = (Server::start(&[]), Owner::new());
    let records = [owner.notice(), owner.delegate().delegation];
    let request = RevokeRequest {
        records: records.iter().map(|record| record.to_envelope()).collect(),
        deliver_to: Vec::new(),
    };
    assert_fails(server.admin().revoke(request).await, Code::InvalidArgument, "records[1]");
    assert!(!server.holds(&records[0]).await);
}
