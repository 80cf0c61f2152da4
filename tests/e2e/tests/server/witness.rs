//! Being a witness: tickets, the chains that it keeps, and `PollChains`.

use std::slice;

use hubkey_e2e::calls::{flood, warns};
use hubkey_e2e::{Owner, Server, eventually, minted_revocations, now};
use hubkey_sdk::proto::{
    ClaimRequest, CreateTicketRequest, ForgetRequest, PollChainsRequest, PollChainsResponse,
    ServerState, SubjectKind,
};
use hubkey_sdk::{Code, Did};

use crate::flood::SMALL_POOL;
use crate::{assert_fails, status};

async fn ticket(witness: &Server, lifetime_seconds: u32) -> String {
    witness.admin().create_ticket(CreateTicketRequest { lifetime_seconds }).await.unwrap().secret
}

fn request(dids: &[Did], cursor: &str, wait_ms: u32) -> PollChainsRequest {
    let dids = dids.iter().map(Did::to_string).collect();
    PollChainsRequest { dids, cursor: cursor.to_owned(), wait_ms }
}

async fn poll(server: &Server, dids: &[Did], cursor: &str, wait_ms: u32) -> PollChainsResponse {
    server.anonymous().poll_chains(request(dids, cursor, wait_ms)).await.unwrap()
}

#[tokio::test]
async fn a_ticket_enrols_one_hub_before_it_expires() {
    let (witness, hub, other) = (Server::start(&["--tls"]), Owner::new(), Owner::new());
    let (secret, brief, made_at) = (ticket(&witness, 0).await, ticket(&witness, 1).await, now());
    for _ in 0..2 {
        hub.spend_ticket(&witness, &secret).await.unwrap();
    }
    let denied = Code::PermissionDenied;
    assert_fails(other.spend_ticket(&witness, &secret).await, denied, "spent on another hub");
    assert_fails(other.spend_ticket(&witness, "hkw_guess").await, denied, "not this witness's");
    eventually("a second has passed", async || now() > made_at).await;
    assert_fails(other.spend_ticket(&witness, &brief).await, denied, "expired at");
    assert_eq!(poll(&witness, &[other.did, hub.did], "", 0).await.witnessed, [1]);
    assert_eq!(status(&witness).await.witnessed_hubs, 1);
    assert!(!String::from_utf8_lossy(&witness.stored()).contains(&secret));
    assert!(!witness.log().contains(&secret));
}

#[tokio::test]
async fn no_ticket_is_made_or_spent_where_it_could_not_protect() {
    let create = async |server: &Server, role| {
        server.client(role).create_ticket(CreateTicketRequest::default()).await
    };
    assert_fails(create(&Server::start(&[]), "admin").await, Code::FailedPrecondition, "--tls");

    let (mut witness, own, hub) =
        (Server::start(&["--tls", "--witness-capacity=1"]), Owner::new(), Owner::new());
    assert_fails(create(&witness, "verify").await, Code::PermissionDenied, "admin");
    own.claim(&witness).await;
    let secret = ticket(&witness, 0).await;
    assert_fails(own.spend_ticket(&witness, &secret).await, Code::FailedPrecondition, "own server");

    Owner::new().enrol(&witness).await;
    assert_fails(hub.spend_ticket(&witness, &secret).await, Code::ResourceExhausted, "full");
    witness.kill();
    witness.flags = vec!["--tls".to_owned()];
    witness.resume();
    hub.spend_ticket(&witness, &secret).await.unwrap();

    let stolen = ticket(&witness, 0).await;
    witness.kill();
    assert!(witness.run_on_host(&["reset"]).status.success());
    witness.resume();
    assert_fails(
        Owner::new().spend_ticket(&witness, &stolen).await,
        Code::PermissionDenied,
        "ticket",
    );
    assert_eq!(status(&witness).await.witnessed_hubs, 2);
}

#[tokio::test]
async fn a_witnessed_chain_outlasts_a_flood_a_kill_and_an_admins_forget() {
    let (mut witness, hub) = (Server::start(&["--tls", SMALL_POOL]), Owner::new());
    let delegation = hub.delegate_naming(&[witness.invite()]).delegation;
    witness.publish(slice::from_ref(&delegation)).await;
    hub.enrol(&witness).await;
    let notice = hub.notice();
    witness.publish(slice::from_ref(&notice)).await;
    let forget = ForgetRequest { did: hub.did.to_string(), kind: SubjectKind::Hub.into() };
    assert_fails(witness.admin().forget(forget).await, Code::NotFound, "nothing is decided");
    flood(&witness.anonymous(), &minted_revocations(300)).await;
    witness.kill();
    witness.resume();
    let answer = poll(&witness, &[hub.did], "", 0).await;
    assert_eq!(answer.records, [delegation.to_envelope(), notice.to_envelope()]);
    assert_eq!((answer.complete, answer.witnessed), (true, vec![0]));
}

#[tokio::test]
async fn a_poll_pages_by_bytes_and_waits_for_its_own_news_only() {
    let (server, hub) = (Server::start(&[]), Owner::new());
    server.publish(&Vec::from_iter((0..12).map(|_| hub.large_claim()))).await;
    let first = poll(&server, &[hub.did], "rubbish", 30_000).await;
    let second = poll(&server, &[hub.did], &first.cursor, 30_000).await;
    assert_eq!((first.records.len(), first.complete), (8, false));
    assert_eq!((second.records.len(), second.complete), (4, true));

    let notice = hub.notice();
    let (third, ()) =
        tokio::join!(poll(&server, slice::from_ref(&hub.did), &second.cursor, 30_000), async {
            server.publish(&[Owner::new().notice()]).await;
            server.verdict(&hub.delegate().proof()).await;
            server.publish(slice::from_ref(&notice)).await;
        });
    assert_eq!(third.records, [notice.to_envelope()]);
    assert_eq!(poll(&server, &[hub.did], &third.cursor, 50).await.records, []);
    assert_fails(
        server.anonymous().poll_chains(request(&[], "", 0)).await,
        Code::InvalidArgument,
        "dids",
    );
}

#[tokio::test]
async fn a_hubs_server_follows_its_own_witness_and_says_what_is_wrong_with_it() {
    let (server, witness, hub) = (Server::start(&[]), Server::start(&["--tls"]), Owner::new());
    let key = hub.prepare_claim(&server.admin(), false).await.unwrap();
    let grant = Owner::grant(&[hub.delegation_naming(key, now() + 86_400, &[witness.invite()])]);
    server.admin().claim(ClaimRequest { grant }).await.unwrap();
    eventually("it warns", async || warns(&server, "is not this hub's witness").await).await;

    hub.enrol(&witness).await;
    eventually("all is well", async || status(&server).await.warnings.is_empty()).await;
    let link = status(&server).await.witnesses.remove(0);
    assert!(link.own && link.connected && link.hubs == 1, "{link:?}");
    witness.publish(&[hub.notice()]).await;
    eventually("it stops", async || status(&server).await.state() == ServerState::NeedsReset).await;
}
