//! `Sign`, `Verify`, `VerifyBatch`, `Publish` and look-ups.

use futures_util::future::join_all;
use hubkey_e2e::calls::no_verdict;
use hubkey_e2e::{AUDIENCE, Owner, Server, new_key, now, reason};
use hubkey_sdk::proto::verify_request::Content;
use hubkey_sdk::proto::{
    Envelope, GetChainRequest, ListCertificatesRequest, PublishRequest, SignRequest, VerifyRequest,
};
use hubkey_sdk::{Code, Expect, Reason, VerifyError};

use crate::{ACCEPT, assert_fails};

#[tokio::test]
async fn one_hub_verifies_another_and_learns_the_facts() {
    let (alice, bob, alices, bobs) =
        (Owner::new(), Owner::new(), Server::start(&[]), Server::start(&[]));
    let key = alice.claim(&alices).await;
    bob.claim(&bobs).await;
    let signed =
        alices.client("sign").sign(b"hello", &bob.did.to_string(), "greeting").await.unwrap();
    let (verifier, expect) = (bobs.client("verify"), Expect::new().purpose("greeting"));

    let refusal = |outcome| match outcome {
        Err(VerifyError::Refused(refusal)) => refusal.reason,
        other => panic!("{other:?}"),
    };
    assert_eq!(refusal(verifier.verify(&signed.proof, b"hello", &expect).await), Reason::Untrusted);
    let expect = expect.hub(alice.did);
    assert_eq!(
        refusal(verifier.verify(&signed.proof, b"hullo", &expect).await),
        Reason::BodyMismatch
    );
    let elsewhere = alices.client("verify").verify(&signed.proof, b"hello", &expect).await;
    assert_eq!(refusal(elsewhere), Reason::WrongAudience);

    let message = verifier.verify(&signed.proof, b"hello", &expect).await.unwrap();
    assert_eq!((message.hub, message.key, message.id), (alice.did, key, signed.id));
    assert_eq!(message.privileges, ["sign-hub-messages", "serve-hub"]);
    assert!(message.delegation_expires_at > now() + 29 * 86_400);
    assert_eq!(refusal(verifier.verify(&signed.proof, b"hello", &expect).await), Reason::Replayed);
    verifier.verify(&signed.proof, b"hello", &expect.received_at(now())).await.unwrap();
}

#[tokio::test]
async fn a_batch_gives_the_verdicts_of_one_by_one() {
    let (honest, robbed) = (Owner::new().delegate(), Owner::new());
    let stolen = robbed.delegate();
    let expect = Expect::new().audience(AUDIENCE);
    let mut requests = Vec::new();
    for _ in 0..20 {
        let proof = honest.proof();
        requests.extend([
            expect.request(&proof, b"another body"),
            expect.clone().skip_replay_check().request(&proof, b""),
            expect.request(&proof, b""),
            expect.request(&stolen.proof(), b""),
            expect.request(&proof, b""),
            expect.request("hk1.!", b""),
        ]);
    }
    let expected = [
        Reason::BodyMismatch,
        Reason::Accepted,
        Reason::Accepted,
        Reason::KeyRevoked,
        Reason::Replayed,
        Reason::Malformed,
    ];

    let (batched, single) = (Server::start(&[ACCEPT]), Server::start(&[ACCEPT]));
    for server in [&batched, &single] {
        server.publish(&[robbed.revocation(stolen.key.did())]).await;
    }
    let verdicts = batched.client("verify").verify_batch(requests.clone()).await.unwrap();
    let client = single.client("verify");
    for ((request, verdict), expected) in
        requests.into_iter().zip(verdicts).zip(expected.iter().cycle())
    {
        assert_eq!(
            verdict.as_ref().map_or_else(|refusal| refusal.reason, |_| Reason::Accepted),
            *expected
        );
        assert_eq!(client.verify_with(request).await.ok(), verdict.ok());
    }
}

#[tokio::test]
async fn racing_callers_get_one_acceptance_and_it_survives_a_kill() {
    let mut server = Server::start(&[ACCEPT]);
    let (owner, client) = (Owner::new(), server.client("verify"));
    let (honest, stolen) = (owner.delegate(), owner.delegate());
    let proofs: Vec<_> = (0..25).map(|_| honest.proof()).collect();
    let calls = proofs.iter().cycle().take(100).map(|proof| reason(&client, proof, Expect::new()));
    let reasons = join_all(calls).await;
    for index in 0..25 {
        assert_eq!(
            reasons
                .iter()
                .skip(index)
                .step_by(25)
                .filter(|reason| **reason == Reason::Accepted)
                .count(),
            1
        );
    }
    server.publish(&[owner.revocation(stolen.key.did())]).await;

    server.kill();
    server.resume();
    for proof in &proofs {
        assert_eq!(server.verdict(proof).await, Reason::Replayed);
    }
    assert_eq!(server.verdict(&stolen.proof()).await, Reason::KeyRevoked);
    assert_eq!(server.verdict(&honest.proof()).await, Reason::Accepted);
}

#[tokio::test]
async fn bad_requests_get_no_verdict_and_spend_nothing() {
    let server = Server::start(&[ACCEPT]);
    let client = server.client("verify");
    let good = Expect::new().audience(AUDIENCE).request(&Owner::new().delegate().proof(), b"");
    for (bad, cause) in [
        (VerifyRequest { audience: String::new(), ..good.clone() }, "audience"),
        (
            VerifyRequest { content: Some(Content::BodySha256(vec![0; 31])), ..good.clone() },
            "body_sha256",
        ),
        (
            VerifyRequest { expected_hub: "did:web:hub.example".to_owned(), ..good.clone() },
            "\"web\"",
        ),
        (VerifyRequest { owner_passport: "x".repeat(100_000), ..good.clone() }, "owner_passport"),
        (VerifyRequest { received_at: now() * 1000, ..good.clone() }, "received_at"),
    ] {
        assert_fails(
            no_verdict(client.verify_with(bad.clone()).await),
            Code::InvalidArgument,
            cause,
        );
        assert_fails(
            client.verify_batch(vec![good.clone(), bad]).await,
            Code::InvalidArgument,
            "requests[1]",
        );
    }
    assert_fails(
        client.verify_batch(vec![good.clone(); 1001]).await,
        Code::InvalidArgument,
        "limit of 1000",
    );
    let huge = VerifyRequest { content: Some(Content::Body(vec![0; 4 << 20])), ..good.clone() };
    assert_fails(no_verdict(client.verify_with(huge).await), Code::OutOfRange, "too large");
    assert_eq!(client.verify_batch(Vec::new()).await.unwrap(), []);

    let verdicts = client.verify_batch(vec![good; 1000]).await.unwrap();
    assert!(verdicts[0].is_ok() && verdicts[1..].iter().all(Result::is_err));
}

#[tokio::test]
async fn bad_sign_requests_name_their_field() {
    let server = Server::start(&[]);
    Owner::new().claim(&server).await;
    let good = SignRequest {
        audience: AUDIENCE.to_owned(),
        lifetime_seconds: 3600,
        ..SignRequest::default()
    };
    for (bad, cause) in [
        (SignRequest { audience: String::new(), ..good.clone() }, "audience: is required"),
        (SignRequest { purpose: "é".repeat(513), ..good.clone() }, "purpose: 1026 bytes"),
        (SignRequest { lifetime_seconds: 3601, ..good.clone() }, "lifetime_seconds"),
    ] {
        assert_fails(server.client("sign").sign_with(bad).await, Code::InvalidArgument, cause);
    }
    let proof = server.client("sign").sign_with(good).await.unwrap().proof;
    assert_eq!(server.verdict(&proof).await, Reason::Accepted, "a server trusts its own hub");
}

#[tokio::test]
async fn publish_judges_each_record_and_chains_come_in_pages() {
    let (server, owner) = (Server::start(&[]), Owner::new());
    let client = server.anonymous();
    let good = owner.notice().to_envelope();
    let mut forged = owner.notice().to_envelope();
    forged.signatures[0].sig[0] ^= 1;
    let unknown = Envelope { payload_type: "application/x-future".to_owned(), ..good.clone() };
    let records = vec![forged, good.clone(), unknown, good.clone()];
    let results = client.publish(PublishRequest { records, relayed: false }).await.unwrap().results;
    assert_eq!(
        Vec::from_iter(results.iter().map(|result| result.stored)),
        [false, true, false, true]
    );
    assert!(results[0].detail.contains("bad signature") && results[2].detail.contains("x-future"));
    assert_fails(
        client.publish(PublishRequest { records: vec![good; 1001], relayed: false }).await,
        Code::InvalidArgument,
        "limit",
    );

    let delegations: Vec<_> = (0..230).map(|_| owner.delegation(new_key().did())).collect();
    server.publish(&delegations).await;
    assert_eq!(client.chain(owner.did).await.unwrap().records().count(), 231);
    let request =
        GetChainRequest { did: owner.did.to_string(), page_size: 0, page_token: "?".to_owned() };
    assert_fails(client.get_chain(request).await, Code::InvalidArgument, "page_token");

    let mut request =
        ListCertificatesRequest { hub_did: owner.did.to_string(), ..Default::default() };
    let mut listed = Vec::new();
    for _ in 0..3 {
        let page = client.list_certificates(request.clone()).await.unwrap();
        listed.extend(page.certificates.into_iter().map(|certificate| certificate.record_id));
        request.page_token = page.next_page_token;
    }
    assert_eq!(request.page_token, "");
    assert_eq!(
        listed,
        Vec::from_iter(delegations.iter().rev().map(|record| record.id().as_bytes().to_vec()))
    );
}
