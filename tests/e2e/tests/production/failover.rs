//! PostgreSQL's standbys: switchovers, failovers that lose commits, and commits that hang.

use std::cell::{Cell, RefCell};
use std::slice;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use hubkey_e2e::calls::{ACCEPT, PRIVATE, assert_fails, sign, warns};
use hubkey_e2e::{AUDIENCE, Cluster, Database, Delegate, Owner, Server, eventually, now, random};
use hubkey_sdk::proto::{CreateTokenRequest, GetStatusRequest, RevokeTokenRequest, TokenRole};
use hubkey_sdk::{Client, Code, Expect, Reason, VerifyError};
use tonic_health::pb::health_check_response::ServingStatus;

use crate::assert_succeeds;
use crate::furniture::SECRETS;
use crate::probe::{METRICS, get, health_becomes, metric};

struct Pair {
    database: Arc<Database>,
    standby: Arc<Cluster>,
}

impl Pair {
    fn start() -> Option<Self> {
        let database = Cluster::available().then(Cluster::start)?.create_database();
        Some(Self { standby: database.cluster.standby(), database })
    }

    /// A stopped server whose URL lists the standby first.
    fn server(&self, flags: &[&str]) -> Server {
        let mut server = Server::stopped_on(Some(self.database.clone()), flags);
        server.set_variable(
            "HUBKEY_DATABASE_URL",
            &self.url(&[&self.standby, &self.database.cluster]),
        );
        server
    }

    fn url(&self, hosts: &[&Cluster]) -> String {
        let hosts = Vec::from_iter(hosts.iter().map(|it| format!("127.0.0.1:{}", it.port())));
        let own = format!("127.0.0.1:{}", self.database.cluster.port());
        self.database.url().replace(&own, &hosts.join(","))
    }

    async fn replicate(&self) {
        let position = self.database.sql("SELECT pg_current_wal_lsn()");
        let query = format!("SELECT pg_last_wal_replay_lsn() >= '{position}'");
        eventually("the standby has it all", async || self.standby.sql(&query) == "t").await;
    }
}

/// `None` for no verdict.
async fn verdict(client: &Client, proof: &str) -> Option<Reason> {
    match client.verify(proof, b"", &Expect::new().audience(AUDIENCE)).await {
        Ok(_) => Some(Reason::Accepted),
        Err(VerifyError::Refused(refusal)) => Some(refusal.reason),
        Err(VerifyError::NoVerdict(_)) => None,
    }
}

/// Dated as far ahead as any verifier allows, which gets it past a fence sooner.
async fn accepts_again(server: &Server, sender: &Delegate) {
    let client = server.client("verify");
    eventually("it accepts again", async || {
        verdict(&client, &sender.proof_with(now() + 60, random())).await == Some(Reason::Accepted)
    })
    .await;
}

#[tokio::test]
async fn replicas_follow_a_switchover_under_load_and_accept_nothing_wrongly() {
    let Some(pair) = Pair::start() else { return };
    let mut servers = [(); 2].map(|()| pair.server(&[ACCEPT, "--lossless-failover"]));
    servers[0].resume();
    servers[0].share_files(&servers[1], &SECRETS);
    servers[1].resume();
    let hub = Owner::new();
    let (sender, thief) = (hub.delegate(), hub.delegate());
    servers[0].publish(&[hub.revocation(thief.key.did())]).await;

    let (accepted, clients) =
        (RefCell::new(Vec::<String>::new()), servers.each_ref().map(|it| it.client("verify")));
    let counts = [Cell::new(0), Cell::new(0)];
    let load = join_all((0..6).map(async |caller| {
        loop {
            let (client, proof) = (&clients[caller % 2], sender.proof());
            match verdict(client, &proof).await {
                Some(reason) => assert_eq!(reason, Reason::Accepted),
                None => {
                    tokio::time::sleep(Duration::from_millis(20)).await;
                    continue;
                }
            }
            accepted.borrow_mut().push(proof);
            counts[caller % 2].update(|count| count + 1);
            let earlier = fastrand::choice(accepted.borrow().iter()).unwrap().clone();
            for wrong in [earlier, thief.proof()] {
                assert_ne!(verdict(client, &wrong).await, Some(Reason::Accepted));
            }
        }
    }));
    let both_accept_more = async || {
        let before = counts.each_ref().map(Cell::get);
        eventually("both accept", async || (0..2).all(|it| counts[it].get() > before[it] + 30))
            .await;
    };
    let (primary, standby) = (pair.database.cluster.clone(), pair.standby.clone());
    let switchover = async {
        both_accept_more().await;
        // The old primary stays up as a standby, where new connections would otherwise settle.
        let switch = move || {
            primary.shut_down();
            standby.promote();
            primary.follow(&standby);
        };
        tokio::task::spawn_blocking(switch).await.unwrap();
        both_accept_more().await;
    };
    tokio::select! {
        () = switchover => {}
        _ = load => unreachable!(),
    }
    for proof in accepted.take() {
        assert_eq!(verdict(&clients[0], &proof).await, Some(Reason::Replayed));
    }
    assert!(!warns(&servers[0], "failed over").await);
}

#[tokio::test]
async fn a_server_left_on_a_read_only_database_says_so_and_a_backup_still_works() {
    let Some(pair) = Pair::start() else { return };
    let server = Server::start_on(Some(pair.database.clone()), &[METRICS]);
    Owner::new().claim(&server).await;
    let read_only = |value| {
        let statement = format!("ALTER SYSTEM SET default_transaction_read_only = {value}");
        pair.database.sql(&format!("{statement}; SELECT pg_reload_conf();"))
    };
    read_only("on");
    health_becomes(&server, ServingStatus::NotServing).await;
    assert_fails(sign(&server).await, Code::Unavailable, "store is unavailable");
    assert_fails(
        server.admin().get_status(GetStatusRequest {}).await,
        Code::Unavailable,
        "read-only",
    );
    assert!(
        get(&server, "/ready").await.starts_with("HTTP/1.1 503")
            && server.log().contains("read-only")
    );
    assert!(!server.run_on_host(&["health"]).status.success());
    read_only("off");
    health_becomes(&server, ServingStatus::Serving).await;
    sign(&server).await.unwrap();

    pair.replicate().await;
    let mut on_standby = pair.server(&[]);
    on_standby.set_variable("HUBKEY_DATABASE_URL", &pair.url(&[&pair.standby]));
    assert!(on_standby.try_resume().unwrap_err().contains("read-only"));
    let file = server.dir().join("backup.db");
    assert_succeeds(on_standby.run_on_host(&["backup", file.to_str().unwrap()]));
}

#[tokio::test]
async fn a_failover_to_a_lagging_standby_revives_no_nonce_key_or_token() {
    let Some(pair) = Pair::start() else { return };
    let (mut server, witness) =
        (pair.server(&[ACCEPT, PRIVATE]), Server::start_on(None, &["--tls"]));
    server.resume();
    let (hub, witnessed, admin) = (Owner::new(), Owner::new(), server.admin());
    witnessed.enrol(&witness).await;
    let (sender, thief, far_thief) =
        (hub.delegate(), hub.delegate(), witnessed.delegate_naming(&[witness.invite()]));
    let request = CreateTokenRequest { name: "old".to_owned(), role: TokenRole::Verify.into() };
    let removed =
        Client::new(&server.invite(), &admin.create_token(request).await.unwrap().secret).unwrap();
    pair.replicate().await;
    pair.standby.stop();

    let (spent, notice) = (sender.proof(), witnessed.notice());
    assert_eq!(server.verdict(&spent).await, Reason::Accepted);
    server.publish(&[hub.revocation(thief.key.did())]).await;
    witness.publish(slice::from_ref(&notice)).await;
    assert_eq!(server.verdict(&far_thief.proof()).await, Reason::KeyRevoked);
    admin.revoke_token(RevokeTokenRequest { name: "old".to_owned() }).await.unwrap();
    pair.database.cluster.stop();
    pair.standby.resume();
    pair.standby.promote();

    let client = server.client("verify");
    eventually("there is a verdict", async || match verdict(&client, &spent).await {
        None => false,
        Some(reason) => reason == Reason::Replayed || panic!("{reason:?}"),
    })
    .await;
    accepts_again(&server, &sender).await;
    for thief in [&thief, &far_thief] {
        assert_eq!(server.verdict(&thief.proof()).await, Reason::KeyRevoked);
    }
    assert_fails(removed.get_status(GetStatusRequest {}).await, Code::Unauthenticated, "token");
    assert!(warns(&server, "failed over").await);
}

#[tokio::test]
async fn a_failover_that_lost_only_nonces_is_noticed_by_a_server_that_starts_afterwards() {
    let Some(pair) = Pair::start() else { return };
    let (mut server, sender) = (pair.server(&[ACCEPT]), Owner::new().delegate());
    server.resume();
    assert_eq!(server.verdict(&sender.proof()).await, Reason::Accepted);
    pair.replicate().await;
    pair.standby.stop();
    let spent = sender.proof();
    assert_eq!(server.verdict(&spent).await, Reason::Accepted);
    server.kill();
    pair.database.cluster.stop();
    pair.standby.resume();
    pair.standby.promote();
    server.resume();
    assert_eq!(server.verdict(&spent).await, Reason::Replayed);
    accepts_again(&server, &sender).await;
}

#[tokio::test]
async fn commits_that_wait_for_a_missing_standby_are_named_and_do_not_pile_up() {
    let Some(database) = Cluster::available().then(|| Cluster::start().create_database()) else {
        return;
    };
    let (server, sender) =
        (Server::start_on(Some(database.clone()), &[ACCEPT, METRICS]), Owner::new().delegate());
    let wait_for = |name| {
        database.sql(&format!(
            "ALTER SYSTEM SET synchronous_standby_names = '{name}'; SELECT pg_reload_conf();"
        ))
    };
    assert_eq!(server.verdict(&sender.proof()).await, Reason::Accepted);
    wait_for("gone");
    let hasty = Client::builder(server.address()).token(&server.token("verify"));
    let hasty = hasty.timeout(Duration::from_millis(500)).build().unwrap();
    let load = join_all((0..8).map(async |_| {
        loop {
            verdict(&hasty, &Owner::new().delegate().proof()).await;
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }));
    let checks = async {
        health_becomes(&server, ServingStatus::NotServing).await;
        let failure = server.admin().get_status(GetStatusRequest {}).await;
        assert_fails(failure, Code::Unavailable, "synchronous standby");
        let since = now();
        eventually("it has tried again for a while", async || now() > since + 3).await;
    };
    tokio::select! {
        () = checks => {}
        _ = load => unreachable!(),
    }
    let others = "SELECT COUNT(*) - 1 FROM pg_stat_activity WHERE datname = current_database()";
    assert!(database.sql(others).parse::<u32>().unwrap() <= 13);
    assert!(metric(&server, r#"hubkey_call_errors_total{code="Cancelled"}"#).await > Some(0.0));
    wait_for("");
    accepts_again(&server, &sender).await;
}
