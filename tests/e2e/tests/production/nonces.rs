//! The table of spent nonces that each server holds in memory.

use futures_util::future::join_all;
use hubkey_e2e::calls::{ACCEPT, assert_fails, status};
use hubkey_e2e::{AUDIENCE, Backend, Delegate, Owner, Server, eventually, on_both_databases};
use hubkey_sdk::proto::VerifyRequest;
use hubkey_sdk::{Code, Expect, Reason};

use crate::furniture::SECRETS;
use crate::probe::{METRICS, metric};

on_both_databases!(processes_on_one_store_accept_each_message_once);

fn requests(sender: &Delegate, count: usize) -> Vec<VerifyRequest> {
    let expect = Expect::new().audience(AUDIENCE);
    (0..count).map(|_| expect.request(&sender.proof(), b"")).collect()
}

async fn processes_on_one_store_accept_each_message_once(backend: Backend) {
    let one = Server::start_on(backend.database(), &[ACCEPT]);
    let flags = [ACCEPT, METRICS, "--no-fast-verify"];
    let mut other = Server::stopped_on(one.database.clone(), &flags);
    if backend == Backend::Sqlite {
        let url = format!("sqlite:{}", one.dir().join("hubkey.db").display());
        other.set_variable("HUBKEY_DATABASE_URL", &url);
    }
    one.share_files(&other, &SECRETS);
    other.resume();
    assert!(one.log().contains("checked by hubkey's faster code"));
    assert!(other.log().contains("checked by ed25519-dalek's verify_strict"));

    let sender = Owner::new().delegate();
    let batch = requests(&sender, 200);
    let accepted = join_all([(&one, 3), (&other, 4)].map(async |(server, size)| {
        let (client, mut accepted) = (server.client("verify"), Vec::new());
        for part in batch.chunks(size) {
            let verdicts = client.verify_batch(part.to_vec()).await.unwrap();
            accepted.extend(verdicts.iter().map(Result::is_ok));
        }
        accepted
    }))
    .await;
    assert!(accepted[0].iter().zip(&accepted[1]).all(|(here, there)| here != there));

    let proof = sender.proof();
    assert_eq!(one.verdict(&proof).await, Reason::Accepted);
    eventually("the idle process follows", async || {
        metric(&other, "hubkey_spent_nonces").await == Some(201.0)
    })
    .await;
    assert_eq!(other.verdict(&proof).await, Reason::Replayed);
}

#[tokio::test]
async fn a_server_with_no_room_for_a_nonce_gives_no_verdict_and_says_why() {
    let mut server = Server::start(&[ACCEPT, "--max-nonces=1000"]);
    let (sender, client) = (Owner::new().delegate(), server.client("verify"));
    let (held, more) = (requests(&sender, 999), requests(&sender, 2));
    assert!(client.verify_batch(held.clone()).await.unwrap().iter().all(Result::is_ok));
    let refused = client.verify_batch(more.clone()).await;
    assert_fails(refused, Code::ResourceExhausted, "raise --max-nonces");
    let warns = async |words| status(&server).await.warnings.iter().any(|it| it.contains(words));
    assert!(
        warns("999 spent nonces, and --max-nonces is 1000").await && !warns("nothing now").await
    );
    assert_eq!(server.verdict(&sender.proof()).await, Reason::Accepted);
    assert!(warns("Verify accepts nothing now").await);
    assert_eq!(server.verdict(&held[0].proof).await, Reason::Replayed);

    server.kill();
    server.flags.pop();
    server.resume();
    assert_eq!(server.verdict(&held[998].proof).await, Reason::Replayed);
    assert!(server.client("verify").verify_batch(more).await.unwrap().iter().all(Result::is_ok));
}
