//! `hubkeyd backup`, `restore` and `move`.

use std::cell::Cell;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::slice;

use hubkey_e2e::calls::{ACCEPT, add_peer, assert_fails, catch_up, sign, status};
use hubkey_e2e::{
    AUDIENCE, Backend, Cluster, Delegate, Owner, Server, eventually, now, on_both_databases,
    random, reason,
};
use hubkey_sdk::proto::{CommitRenewalRequest, ServerState, WatchRequest};
use hubkey_sdk::{Code, Expect, Reason};

use crate::furniture::{FLAGS, SECRETS, earliest_key, furnish, inventory};
use crate::ledger::Ledger;
use crate::{assert_refused, assert_succeeds};

on_both_databases!(
    a_backup_restores_whole_on_either_database,
    a_backup_under_load_is_one_consistent_state,
    a_restored_store_revives_no_message_and_gets_its_revocations_back,
    nothing_is_overwritten_and_nothing_damaged_is_restored,
);

fn back_up(server: &Server) -> String {
    let file = server.dir().with_file_name(format!("{}.backup", u32::from_be_bytes(random())));
    let file = file.to_str().unwrap().to_owned();
    assert_succeeds(server.run_on_host(&["backup", &file]));
    file
}

fn restored(original: &Server, file: &str, backend: Backend) -> Server {
    let mut server = Server::stopped_on(backend.database(), &[]);
    server.flags.clone_from(&original.flags);
    assert_succeeds(server.run_on_host(&["restore", file]));
    original.share_files(&server, &SECRETS);
    server.resume();
    server
}

/// Dated as far ahead as any verifier allows.
fn early_proof(sender: &Delegate) -> String {
    sender.proof_with(now() + 60, random())
}

#[test]
fn a_restore_says_when_the_seal_key_is_missing_or_wrong() {
    let (server, stranger) = (Server::start_on(None, &[]), Server::start_on(None, &[]));
    let file = back_up(&server);
    let said = [None, Some(&stranger), Some(&server)].map(|source| {
        let copy = Server::stopped_on(None, &[]);
        source.inspect(|source| source.share_files(&copy, &["seal.key"]));
        let output = copy.run_on_host(&["restore", &file]);
        assert!(output.status.success());
        String::from_utf8(output.stderr).unwrap()
    });
    assert!(said[0].contains("seal key is not at"), "{}", said[0]);
    assert!(said[1].contains("is not this store's seal key"), "{}", said[1]);
    assert!(!said[2].contains("seal key"), "{}", said[2]);
}

async fn a_backup_restores_whole_on_either_database(backend: Backend) {
    let (server, forgotten) = (Server::start_on(backend.database(), &FLAGS), Owner::new());
    let _peer = furnish(&server, &Owner::new(), &forgotten).await;
    let file = back_up(&server);
    assert_eq!(Path::new(&file).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let postgres = Cluster::available().then_some(Backend::Postgres);
    for target in [Backend::Sqlite].into_iter().chain(postgres) {
        let copy = restored(&server, &file, target);
        assert_eq!(inventory(&copy).await, inventory(&server).await);
        assert_eq!(copy.verdict(&earliest_key(&forgotten).proof()).await, Reason::KeyRevoked);
        sign(&copy).await.unwrap();
    }
}

async fn a_backup_under_load_is_one_consistent_state(backend: Backend) {
    let server = Server::start_on(backend.database(), &[ACCEPT]);
    let (ledger, admin, done) = (Ledger::open(&server).await, server.admin(), Cell::new(false));
    let file = server.dir().join("backup").to_str().unwrap().to_owned();
    let traffic = async {
        while !done.get() {
            ledger.publish(&admin).await.unwrap();
            ledger.rotate(&admin).await.unwrap();
        }
    };
    let copying = async {
        eventually("the traffic flows", async || ledger.done()[2] > 3).await;
        let before = catch_up(&server, WatchRequest::default()).await.records;
        let mut command = tokio::process::Command::from(server.command());
        assert_succeeds(command.args(["backup", &file]).output().await.unwrap());
        done.set(true);
        before
    };
    let ((), before) = tokio::join!(traffic, copying);

    let copy = restored(&server, &file, backend);
    let held = catch_up(&copy, WatchRequest::default()).await.records;
    assert!(held.starts_with(&before));
    assert!(catch_up(&server, WatchRequest::default()).await.records.starts_with(&held));
    // The key in use is that of the last rotation among the records.
    let chain = copy.admin().chain(ledger.owner.did).await.unwrap();
    let certificate = status(&copy).await.certificate.unwrap();
    assert_eq!(certificate.record_id, chain.delegations()[0].0.id().as_bytes());
    assert_eq!(server.verdict(&sign(&copy).await.unwrap()).await, Reason::Accepted);
}

async fn a_restored_store_revives_no_message_and_gets_its_revocations_back(backend: Backend) {
    let (mut server, peer) =
        (Server::start_on(backend.database(), &[ACCEPT]), Server::start_on(None, &[]));
    let (owner, sender) = (Owner::new(), Owner::new().delegate());
    let key = owner.claim(&server).await;
    add_peer(&server, &peer.address()).await;
    let file = back_up(&server);
    let since = [sender.proof(), early_proof(&sender)];
    for proof in &since {
        assert_eq!(server.verdict(proof).await, Reason::Accepted);
    }
    let notice = owner.notice();
    server.publish(slice::from_ref(&notice)).await;
    eventually("the peer has the notice", async || peer.holds(&notice).await).await;
    server.kill();

    let copy = restored(&server, &file, backend);
    let (admin, expect) = (copy.admin(), Expect::new().audience(AUDIENCE));
    // A caller who tries again gets the same cause.
    for proof in since.iter().chain(&since) {
        let refusal = admin.verify(proof, b"", &expect).await.unwrap_err().to_string();
        assert!(refusal.contains("REPLAYED") && refusal.contains("restored"), "{refusal}");
        assert_eq!(
            reason(&admin, proof, Expect::new().skip_replay_check()).await,
            Reason::Accepted
        );
    }
    eventually("a message from after the fence is accepted", async || {
        copy.verdict(&early_proof(&sender)).await == Reason::Accepted
    })
    .await;

    eventually("the notice is back", async || {
        status(&copy).await.state() == ServerState::NeedsReset
    })
    .await;
    let grant = Owner::grant(&[owner.delegation(key)]);
    let renewal = admin.commit_renewal(CommitRenewalRequest { grant }).await;
    assert_fails(renewal, Code::FailedPrecondition, "hubkeyd reset");
    let news = Owner::new().notice();
    copy.publish(slice::from_ref(&news)).await;
    eventually("the peer hears the restored store's news", async || peer.holds(&news).await).await;
}

async fn nothing_is_overwritten_and_nothing_damaged_is_restored(backend: Backend) {
    let (mut server, revocation) =
        (Server::start_on(backend.database(), &[]), Owner::new().notice());
    server.publish(slice::from_ref(&revocation)).await;
    let file = back_up(&server);
    server.stop();
    let (content, before) = (std::fs::read(&file).unwrap(), server.stored());
    assert_refused(server.run_on_host(&["backup", &file]), "already exists");
    assert_refused(server.run_on_host(&["restore", &file]), "already holds a store");
    let served = Server::stopped_on(None, &[&format!("--database-url=sqlite:{file}")]).try_resume();
    assert!(served.unwrap_err().contains("hubkeyd restore"));
    assert!(std::fs::read(&file).unwrap() == content && server.stored() == before);

    let (target, bad) = (Server::stopped_on(backend.database(), &[]), format!("{file}.bad"));
    assert_refused(target.run_on_host(&["backup", &bad]), "store");
    assert_refused(target.run_on_host(&["restore", &bad]), "No such file");
    let signature = revocation.to_envelope().signatures.remove(0).sig;
    let mut flipped = content.clone();
    flipped[content.windows(64).position(|bytes| bytes == signature).unwrap()] ^= 1;
    for (damaged, cause) in [
        (&flipped[..], "checksum does not match"),
        (&content[..content.len() / 2], "malformed"),
        (b"", "not a file from `hubkeyd backup`"),
        (&[b'x'; 4096], "not a database"),
    ] {
        std::fs::write(&bad, damaged).unwrap();
        assert_refused(target.run_on_host(&["restore", &bad]), cause);
    }
    assert_succeeds(target.run_on_host(&["restore", &file]));
}

#[tokio::test]
async fn a_move_to_postgresql_keeps_everything_and_closes_the_old_store() {
    if !Cluster::available() {
        return;
    }
    let (mut server, owner) = (Server::start_on(None, &FLAGS), Owner::new());
    let _peer = furnish(&server, &owner, &Owner::new()).await;
    let sender = owner.delegate();
    let (spent, unspent) = (sender.proof(), sender.proof());
    assert_eq!(server.verdict(&spent).await, Reason::Accepted);
    let (before, feed) =
        (inventory(&server).await, catch_up(&server, WatchRequest::default()).await);

    assert_refused(server.run_on_host(&["move"]), "HUBKEY_DATABASE_URL");
    let occupied = Server::start_on(Backend::Postgres.database(), &[]);
    server.database.clone_from(&occupied.database);
    assert_refused(server.run_on_host(&["move"]), "another hubkeyd is running");
    server.kill();
    assert_refused(server.run_on_host(&["move"]), "already holds a store");
    server.database = Backend::Postgres.database();
    assert_succeeds(server.run_on_host(&["move"]));

    server.resume();
    assert_eq!(inventory(&server).await, before);
    assert_eq!(server.verdict(&spent).await, Reason::Replayed);
    assert_eq!(server.verdict(&unspent).await, Reason::Accepted);
    let resumed =
        catch_up(&server, WatchRequest { cursor: feed.cursor, ..Default::default() }).await;
    assert!(!resumed.restarted && resumed.records.is_empty());

    server.kill();
    server.database = None;
    assert!(server.try_resume().unwrap_err().contains("has moved"));
    server.database = Backend::Postgres.database();
    assert!(server.try_resume().unwrap_err().contains("check the URL"));
}

#[tokio::test]
async fn a_start_on_an_empty_database_leaves_no_used_store_behind() {
    if !Cluster::available() {
        return;
    }
    let (mut server, owner) = (Server::start_on(None, &[]), Owner::new());
    owner.claim(&server).await;
    let (token, backup) = (server.token("admin"), back_up(&server));
    server.kill();
    let elsewhere = server.dir().join("other.db");
    server.flags = vec![format!("--database-url=sqlite:{}", elsewhere.display())];
    assert!(server.try_resume().unwrap_err().contains("leave the URL out") && !elsewhere.exists());

    let database = Cluster::shared().create_database();
    (server.flags, server.database) = (Vec::new(), Some(database.clone()));
    assert!(server.try_resume().unwrap_err().contains("run `hubkeyd move` first"));
    assert_eq!(database.sql("SELECT COUNT(*) FROM pg_tables WHERE schemaname = 'public'"), "0");
    assert_eq!(server.token("admin"), token);

    // Whoever came by way of a backup has the old file still, and rightly.
    assert_succeeds(server.run_on_host(&["restore", &backup]));
    server.resume();
    assert_eq!(status(&server).await.hub_did, owner.did.to_string());
    assert!(!server.log().contains("never moved"));

    server.kill();
    let mut hasty = Server::stopped_on(Backend::Postgres.database(), &[]);
    server.share_files(&hasty, &["seal.key"]);
    hasty.resume();
    server.database.clone_from(&hasty.database);
    assert_refused(server.run_on_host(&["move"]), "move to a new, empty database");
    server.resume();
    assert!(server.log().contains("never moved"));

    let mut unused = Server::start_on(None, &[]);
    unused.kill();
    unused.database = Backend::Postgres.database();
    unused.resume();
}
