//! A server whose PostgreSQL is stopped, frozen or behind TLS, or whose SQLite file is locked.

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Duration;

use futures_util::future::join_all;
use hubkey_e2e::calls::{ACCEPT, assert_fails, no_verdict, publication, sign};
use hubkey_e2e::{AUDIENCE, Cluster, Owner, Server, eventually, signal};
use hubkey_sdk::proto::{GetIdentityRequest, ResolveRequest, RevokeRequest, WatchRequest};
use hubkey_sdk::{Code, Expect, Reason};
use tonic_health::pb::health_check_response::ServingStatus;

use crate::probe::{METRICS, health_becomes, metric};

#[tokio::test]
async fn a_stopped_database_means_no_verdict_until_it_is_back() {
    survives(Cluster::stop, Cluster::resume).await;
}

#[tokio::test]
async fn a_frozen_database_means_no_verdict_and_no_hanging_call_until_it_thaws() {
    survives(|cluster| cluster.signal("STOP"), |cluster| cluster.signal("CONT")).await;
}

async fn survives(lose: fn(&Cluster), regain: fn(&Cluster)) {
    if !Cluster::available() {
        return;
    }
    let database = Cluster::start().create_database();
    let (server, owner) = (Server::start_on(Some(database.clone()), &[METRICS]), Owner::new());
    owner.claim(&server).await;
    let (admin, spent) = (server.admin(), owner.delegate().proof());
    assert_eq!(server.verdict(&spent).await, Reason::Accepted);
    // This question needs nothing but the cache.
    let cached = Expect::new().audience(AUDIENCE).skip_replay_check();
    admin.verify(&spent, b"", &cached).await.unwrap();
    let mut stream = admin.watch(WatchRequest::default()).await.unwrap();
    let logged = server.log().lines().count();

    lose(&database.cluster);
    // These queue up behind each other before the server has noticed. A call that hangs would
    // end in the client's own deadline, which has another code.
    let writes = join_all((0..40).map(async |_| {
        let records = vec![Owner::new().notice().to_envelope()];
        let (revoked, published) = tokio::join!(
            admin.revoke(RevokeRequest { records, deliver_to: Vec::new() }),
            admin.publish(publication(&[Owner::new().notice()]))
        );
        assert_fails(revoked, Code::Unavailable, "store");
        assert_fails(published, Code::Unavailable, "store");
    }));
    let spending = async {
        let (proof, expect) = (owner.delegate().proof(), Expect::new().audience(AUDIENCE));
        assert_fails(
            no_verdict(admin.verify(&proof, b"", &expect).await),
            Code::Unavailable,
            "store",
        );
    };
    let reads = async {
        tokio::time::sleep(Duration::from_secs(1)).await;
        for _ in 0..50 {
            let verdict = no_verdict(admin.verify(&spent, b"", &cached).await);
            assert_fails(verdict, Code::Unavailable, "store");
            assert_fails(admin.sign(b"", AUDIENCE, "").await, Code::Unavailable, "store");
            let identity = admin.get_identity(GetIdentityRequest::default()).await;
            assert_fails(identity, Code::Unavailable, "store");
        }
        let resolved = admin.resolve(ResolveRequest { did: owner.did.to_string() }).await;
        assert_fails(resolved, Code::Unavailable, "store");
    };
    tokio::join!(writes, spending, reads);
    eventually("the stream ends", async || stream.message().await.is_err()).await;
    health_becomes(&server, ServingStatus::NotServing).await;
    assert_eq!(metric(&server, "hubkey_store_up").await, Some(0.0));
    assert!(
        metric(&server, r#"hubkey_store_errors_total{kind="unavailable"}"#).await > Some(200.0)
    );

    regain(&database.cluster);
    health_becomes(&server, ServingStatus::Serving).await;
    assert_eq!(server.verdict(&spent).await, Reason::Replayed);
    assert_eq!(server.verdict(&sign(&server).await.unwrap()).await, Reason::Accepted);
    server.publish(&[owner.notice()]).await;
    assert!(server.log().lines().count() < logged + 10, "a line was logged for each refused call");
}

#[tokio::test]
async fn a_locked_sqlite_file_means_not_serving_until_the_lock_is_gone() {
    let (server, sender) = (Server::start_on(None, &[ACCEPT, METRICS]), Owner::new().delegate());
    let (spent, waiting, admin) = (sender.proof(), sender.proof(), server.admin());
    assert_eq!(server.verdict(&spent).await, Reason::Accepted);
    let script = "import sqlite3, sys; db = sqlite3.connect(sys.argv[1]); \
        db.execute('BEGIN IMMEDIATE'); print(flush=True); sys.stdin.read()";
    let mut holder = Command::new("python3");
    holder.args(["-c", script]).arg(server.dir().join("hubkey.db"));
    let mut holder = holder.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    holder.stdout.take().unwrap().read_exact(&mut [0]).unwrap();

    let expect = Expect::new().audience(AUDIENCE);
    assert_fails(
        no_verdict(admin.verify(&waiting, b"", &expect).await),
        Code::Unavailable,
        "store",
    );
    health_becomes(&server, ServingStatus::NotServing).await;
    assert_eq!(metric(&server, "hubkey_store_up").await, Some(0.0));
    assert_fails(admin.get_status(Default::default()).await, Code::Unavailable, "write lock");

    // This closes its input, which ends it.
    holder.wait().unwrap();
    health_becomes(&server, ServingStatus::Serving).await;
    assert_eq!(server.verdict(&spent).await, Reason::Replayed);
    assert_eq!(server.verdict(&waiting).await, Reason::Accepted);
}

/// As after a failover that sends no reset: the old connections stay open and say nothing.
#[tokio::test]
async fn connections_that_go_silent_are_replaced() {
    if !Cluster::available() {
        return;
    }
    let database = Cluster::start().create_database();
    let server = Server::start_on(Some(database.clone()), &[ACCEPT]);
    let (hub, others) = (
        Owner::new(),
        "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()",
    );
    let thief = hub.delegate();
    assert_eq!(server.verdict(&thief.proof()).await, Reason::Accepted);
    // One that froze in a transaction would hold its locks, which a failover does not.
    let busy = format!("SELECT COUNT(*) {others} AND state <> 'idle'");
    eventually("the start-up chores are done", async || database.sql(&busy) == "0").await;
    let pids = database.sql(&format!("SELECT string_agg(pid::text, ' ') {others}"));
    assert!(signal("STOP", &pids));

    let (client, records) = (server.anonymous(), [hub.notice()]);
    eventually("a write succeeds", async || client.publish(publication(&records)).await.is_ok())
        .await;
    let (verifier, expect) = (server.client("verify"), Expect::new().audience(AUDIENCE));
    eventually("a message is accepted", async || {
        verifier.verify(&hub.delegate().proof(), b"", &expect).await.is_ok()
    })
    .await;
    assert_eq!(server.verdict(&thief.proof()).await, Reason::KeyRevoked);
}

#[tokio::test]
async fn the_database_is_reached_over_tls_and_its_certificate_is_checked() {
    if !Cluster::available() {
        return;
    }
    let (database, files) = (Cluster::start().create_database(), tempfile::tempdir().unwrap());
    let [real, other] = ["real.crt", "other.crt"].map(|name| {
        let issued = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        std::fs::write(files.path().join(name), issued.cert.pem()).unwrap();
        (format!("sslmode=verify-full&sslrootcert={}", files.path().join(name).display()), issued)
    });
    let with = |options: &str| {
        let url = format!("--database-url={}?{options}", database.url());
        Server::stopped_on(None, &[&url, ACCEPT, METRICS])
    };
    let refusal = |options: &str| with(options).try_resume().unwrap_err();
    assert!(refusal(&real.0).contains("does not support TLS"));

    database.cluster.require_tls(&real.1.cert.pem(), &real.1.signing_key.serialize_pem());
    assert!(refusal(&other.0).contains("certificate"));
    let plaintext = refusal("sslmode=disable");
    let password = database.url().split([':', '@']).nth(2).unwrap().to_owned();
    assert!(plaintext.contains("no encryption") && !plaintext.contains(&password), "{plaintext}");

    let mut server = with(&real.0);
    server.resume();
    eventually("notifications arrive over TLS too", async || {
        assert_eq!(server.verdict(&Owner::new().delegate().proof()).await, Reason::Accepted);
        metric(&server, "hubkey_store_notifications_total").await > Some(0.0)
    })
    .await;
}
