//! Several servers on one PostgreSQL database.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use hubkey_e2e::calls::{ACCEPT, add_peer, assert_fails, catch_up, decide, sign, status};
use hubkey_e2e::{AUDIENCE, Cluster, Database, Owner, Server, eventually, now};
use hubkey_sdk::proto::{
    CommitRotationRequest, GetStatusRequest, ListAuditEventsRequest, RevokeTokenRequest,
    SubjectKind, Trust, WatchRequest,
};
use hubkey_sdk::{Client, Code, Error, Expect, Reason};
use tonic_health::pb::health_check_response::ServingStatus;

use crate::assert_succeeds;
use crate::furniture::SECRETS;
use crate::ledger::Ledger;
use crate::probe::{METRICS, health_becomes, metric};

/// Each with a data directory of its own, and a copy of the first one's secrets.
fn replicas<const N: usize>(database: &Arc<Database>, flags: &[&str]) -> [Server; N] {
    let mut servers = std::array::from_fn(|_| Server::stopped_on(Some(database.clone()), flags));
    let (first, others) = servers.split_first_mut().unwrap();
    first.resume();
    for other in others {
        first.share_files(other, &SECRETS);
        other.resume();
    }
    servers
}

#[tokio::test]
async fn replicas_that_start_at_once_set_the_store_up_once() {
    if !Cluster::available() {
        return;
    }
    let (database, shared) = (Cluster::shared().create_database(), tempfile::tempdir().unwrap());
    let seal = format!("--seal-key-file={}", shared.path().join("seal.key").display());
    let start = || Server::start_on(Some(database.clone()), &["--tls", &seal]);
    let servers = std::thread::scope(|scope| {
        [(); 5].map(|()| scope.spawn(start)).map(|thread| thread.join().unwrap())
    });

    let with_tokens = Vec::from_iter(servers.iter().filter(|it| it.token_file("admin").exists()));
    assert_eq!(with_tokens.len(), 1);
    let mut identities = HashSet::new();
    for server in &servers {
        let admin = Client::new(&server.invite(), &with_tokens[0].token("admin")).unwrap();
        let events = admin.list_audit_events(ListAuditEventsRequest::default()).await.unwrap();
        assert_eq!(events.events.len(), 1);
        let status = admin.get_status(GetStatusRequest {}).await.unwrap();
        identities.insert((status.pending_key, server.address().pin()));
    }
    assert_eq!(identities.len(), 1);

    let keyless = Server::stopped_on(Some(database), &[]).try_resume().unwrap_err();
    assert!(keyless.contains("--seal-key-file"), "{keyless}");
}

#[tokio::test]
async fn every_kind_of_change_binds_on_another_replica_within_a_second() {
    if !Cluster::available() {
        return;
    }
    let [one, other] = replicas(&Cluster::shared().create_database(), &[ACCEPT, METRICS]);
    let (owner, robbed, rude) = (Owner::new(), Owner::new(), Owner::new());
    let (thief, pest, old) = (robbed.delegate(), rude.delegate(), owner.claim(&one).await);
    eventually("the claim is heard of", async || sign(&other).await.is_ok()).await;
    for sender in [&thief, &pest, &thief, &pest] {
        assert_eq!(other.verdict(&sender.proof()).await, Reason::Accepted);
    }

    let (new, peer) = (owner.rotate(&one.admin(), old).await, Server::start_on(None, &[]));
    one.publish(&[robbed.notice()]).await;
    decide(&one, rude.did, SubjectKind::Hub, Trust::Blocked).await;
    add_peer(&one, &peer.address()).await;
    one.admin().revoke_token(RevokeTokenRequest { name: "sign".to_owned() }).await.unwrap();
    // No load can make this too short: a view that is older is not used.
    tokio::time::sleep(Duration::from_secs(1)).await;

    assert_eq!(other.verdict(&thief.proof()).await, Reason::KeyRevoked);
    assert_eq!(other.verdict(&pest.proof()).await, Reason::Blocked);
    assert_fails(sign(&other).await, Code::Unauthenticated, "token");
    let proof = other.admin().sign(b"", AUDIENCE, "").await.unwrap().proof;
    let message = one.admin().verify(&proof, b"", &Expect::new().audience(AUDIENCE)).await;
    assert_eq!(message.unwrap().key, new);
    assert_eq!(other.verdict(&proof).await, Reason::Replayed);
    assert_eq!(status(&other).await.peers.len(), 1);
    assert!(metric(&other, "hubkey_store_notifications_total").await > Some(0.0));
}

#[tokio::test]
async fn of_rotations_made_at_once_on_three_replicas_exactly_one_key_comes_out() {
    if !Cluster::available() {
        return;
    }
    let servers: [_; 3] = replicas(&Cluster::shared().create_database(), &[]);
    let (owner, admins) = (Owner::new(), servers.each_ref().map(Server::admin));
    let mut key = owner.claim(&servers[0]).await;
    for _ in 0..5 {
        let offers = join_all(admins.iter().map(|admin| owner.prepare_rotation(admin))).await;
        let offers = HashSet::<_>::from_iter(offers.into_iter().map(Result::unwrap));
        assert_eq!(offers.len(), 1);
        let old = std::mem::replace(&mut key, offers.into_iter().next().unwrap());
        let commits = admins.iter().map(|admin| {
            let grant = Owner::grant(&[owner.delegation(key), owner.retirement(old, now() + 300)]);
            admin.commit_rotation(CommitRotationRequest { grant })
        });
        join_all(commits).await.into_iter().for_each(|commit| drop(commit.unwrap()));
    }
    tokio::time::sleep(Duration::from_secs(1)).await;
    for server in &servers {
        let proof = sign(server).await.unwrap();
        let message = admins[0].verify(&proof, b"", &Expect::new().audience(AUDIENCE)).await;
        assert_eq!(message.unwrap().key, key);
    }
}

#[tokio::test]
async fn a_reset_on_one_host_shuts_the_other_replicas_until_they_have_the_new_seal_key() {
    if !Cluster::available() {
        return;
    }
    let [mut one, mut other] = replicas(&Cluster::shared().create_database(), &[]);
    Owner::new().claim(&one).await;
    let stolen = other.admin();
    one.kill();
    assert_succeeds(one.run_on_host(&["reset"]));

    health_becomes(&other, ServingStatus::NotServing).await;
    assert_fails(sign(&other).await, Code::Unavailable, "store");
    assert!(other.log().contains("it was reset"));
    other.kill();
    assert!(other.try_resume().unwrap_err().contains("is not this store's seal key"));
    one.share_files(&other, &SECRETS);
    other.resume();
    status(&other).await;
    assert_fails(stolen.get_status(GetStatusRequest {}).await, Code::Unauthenticated, "token");
}

#[tokio::test]
async fn a_replica_stops_answering_when_a_newer_release_migrates_the_store() {
    if !Cluster::available() {
        return;
    }
    let database = Cluster::shared().create_database();
    let [server] = replicas(&database, &[]);
    database.sql("INSERT INTO _sqlx_migrations VALUES (9999, 'next', now(), true, '', 0)");
    health_becomes(&server, ServingStatus::NotServing).await;
    assert!(server.log().contains("from a newer release"));
}

/// Also shows that `Watch` skips nothing, while three replicas write and its reader hops
/// between them.
#[tokio::test]
async fn three_replicas_under_load_survive_a_kill_a_database_restart_and_rotations() {
    if !Cluster::available() {
        return;
    }
    let database = Cluster::start().create_database();
    let mut servers: [_; 3] = replicas(&database, &[ACCEPT]);
    let (ledger, clients) =
        (Ledger::open(&servers[0]).await, servers.each_ref().map(Server::admin));
    for server in &servers {
        eventually("the claim is heard of", async || sign(server).await.is_ok()).await;
    }
    let (troubled, done) = (Cell::new(false), Cell::new(false));
    let tolerate = async |outcome: Result<(), Error>| {
        if let Err(error) = outcome {
            assert!(troubled.get(), "{error}");
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    let traffic = join_all(clients.iter().map(async |client| {
        while !done.get() {
            tolerate(ledger.publish(client).await).await;
            let proofs = ledger.messages(client).await;
            let everywhere =
                clients.iter().map(|it| ledger.verify(it, proofs.as_deref().unwrap_or(&[])));
            for outcome in join_all(everywhere).await.into_iter().chain([proofs.map(drop)]) {
                tolerate(outcome).await;
            }
        }
    }));
    let (seen, cursor) = (RefCell::new(Vec::new()), RefCell::new(String::new()));
    let follow = async |client: &Client| {
        let cursor_now = cursor.borrow().clone();
        let mut stream =
            client.watch(WatchRequest { cursor: cursor_now, ..Default::default() }).await?;
        for _ in 0..3 {
            let response = stream.message().await?.unwrap();
            assert!(!response.restarted);
            seen.borrow_mut().extend(response.records);
            cursor.replace(response.cursor);
        }
        Ok(())
    };
    let following = async {
        for client in clients.iter().cycle().take_while(|_| !done.get()) {
            tolerate(follow(client).await).await;
        }
    };

    let carry_on = async |rotator: &Client| {
        eventually("a rotation succeeds", async || ledger.rotate(rotator).await.is_ok()).await;
        let [published, accepted, _] = ledger.done();
        eventually("the traffic flows", async || {
            ledger.done()[0] > published + 20 && ledger.done()[1] > accepted + 40
        })
        .await;
    };
    let faults = async {
        carry_on(&clients[0]).await;
        troubled.set(true);
        servers[0].kill();
        carry_on(&clients[1]).await;
        database.cluster.stop();
        health_becomes(&servers[2], ServingStatus::NotServing).await;
        database.cluster.resume();
        carry_on(&clients[2]).await;
        servers[0].resume();
        carry_on(&clients[0]).await;
        done.set(true);
    };
    tokio::join!(traffic, following, faults);

    // A replica's "caught up" may be a second behind the others' writes.
    tokio::time::sleep(Duration::from_secs(1)).await;
    let rest = WatchRequest { cursor: cursor.take(), ..WatchRequest::default() };
    ledger.check_all_among(&[seen.take(), catch_up(&servers[1], rest).await.records].concat());
    for server in &servers {
        ledger.full_audit(server).await;
    }
}

#[tokio::test]
async fn either_replica_of_a_witness_releases_a_schedule_that_the_other_took() {
    if !Cluster::available() {
        return;
    }
    let [mut first, second] = replicas(&Cluster::shared().create_database(), &["--tls"]);
    let (server, owner) = (Server::start(&[METRICS]), Owner::new());
    let schedule = owner.claim_scheduled(&server, &[&first], 6).await;
    let series = format!(
        "hubkey_schedule_witness{{state=\"RELEASING\",witness=\"{}\"}}",
        first.address().url()
    );
    eventually("the hub hears it", async || metric(&server, &series).await == Some(1.0)).await;
    assert!(metric(&server, "hubkey_schedule_remaining_seconds").await > Some(60.0));
    assert!(metric(&server, "hubkey_exposure_seconds").await.unwrap() <= 6.0);

    first.kill();
    let (killed_at, terms) = (now(), schedule.terms());
    eventually("the other goes on", async || {
        let chain = second.anonymous().chain(owner.did).await.unwrap();
        chain.delegations()[0].1.expires_at > killed_at + terms.lifetime
    })
    .await;
    // The hub knows only the address of the replica that is down.
    let is_overdue = async || metric(&server, "hubkey_schedule_overdue").await == Some(1.0);
    eventually("the hub misses a release", is_overdue).await;

    first.resume();
    first.publish(&[owner.notice()]).await;
    let told_at = now();
    eventually("two more were due", async || now() > told_at + 2 * terms.step()).await;
    let chain = second.anonymous().chain(owner.did).await.unwrap();
    assert!(chain.delegations()[0].1.expires_at <= told_at + terms.lifetime);
}
