//! Stores that each release wrote, in `tests/fixtures`, which every later release must open whole.

use std::fs;
use std::path::Path;

use hubkey_e2e::calls::{catch_up, put_schedule, sign, status};
use hubkey_e2e::{
    AUDIENCE, Backend, Owner, Server, eventually, new_key, now, on_both_databases, repository,
    stored_fixtures,
};
use hubkey_sdk::proto::{CommitRenewalRequest, GetScheduleRequest, WatchRequest};
use hubkey_sdk::{Address, Expect, Reason};

use crate::furniture::{FLAGS, SECRETS, earliest_key, furnish, inventory};
use crate::{assert_refused, assert_succeeds};

const OWNER: [u8; 32] = [1; 32];
const FORGOTTEN: [u8; 32] = [2; 32];
const SCHEDULED: [u8; 32] = [3; 32];

on_both_databases!(every_stored_fixture_opens_whole);

async fn every_stored_fixture_opens_whole(backend: Backend) {
    for fixture in stored_fixtures(backend) {
        let expected = fs::read_to_string(fixture.join("inventory.txt")).unwrap();
        let _peer = stand_in_for_the_peer(&expected).await;
        for from_backup in [false, true] {
            let mut server = Server::stopped_on(backend.database(), &FLAGS);
            fs::create_dir(server.dir()).unwrap();
            let copy = |name| fs::copy(fixture.join(name), server.dir().join(name)).unwrap();
            for name in SECRETS {
                copy(name);
            }
            if from_backup {
                let backup = fixture.join("backup.db");
                assert_succeeds(server.run_on_host(&["restore", backup.to_str().unwrap()]));
            } else if let Some(database) = &server.database {
                database.sql(&fs::read_to_string(fixture.join("dump.sql")).unwrap());
            } else {
                copy("hubkey.db");
            }
            server.resume();
            assert_eq!(inventory(&server).await, Vec::from_iter(expected.lines()));
            check_it_works(&server).await;
            let hub_did = Owner::from_seed(SCHEDULED).did.to_string();
            let asked = GetScheduleRequest { hub_did, ..Default::default() };
            let is_witness = server.anonymous().get_schedule(asked).await.unwrap().witnessed;
            assert_eq!(is_witness, fixture.join("schedule.txt").exists());
            if expected.contains("\ndropped ") {
                check_the_doubt_binds(&server).await;
            }
        }
    }
}

#[test]
fn no_command_migrates_the_store_under_a_running_server_of_an_earlier_release() {
    let fixture = repository().join("tests/fixtures/0.1.0/sqlite");
    let server = Server::stopped_on(None, &[]);
    fs::create_dir(server.dir()).unwrap();
    fs::copy(fixture.join("hubkey.db"), server.dir().join("hubkey.db")).unwrap();
    let (before, running) =
        (server.stored(), fs::File::create(server.dir().join("hubkeyd.lock")).unwrap());
    running.lock().unwrap();
    for command in ["reset-admin-token", "accept-losses", "reset"] {
        assert_refused(server.run_on_host(&[command]), "would migrate the store");
    }
    assert!(server.stored() == before);

    running.unlock().unwrap();
    for is_first in [true, false] {
        let output = server.run_on_host(&["reset-admin-token"]);
        assert_eq!(String::from_utf8_lossy(&output.stderr).contains("migrating"), is_first);
        assert_succeeds(output);
    }
}

/// The stored peer is a loopback port, which the test holds so that nothing else is dialled.
async fn stand_in_for_the_peer(inventory: &str) -> std::net::TcpListener {
    let url = inventory.lines().find_map(|line| line.strip_prefix("peer 1 ")).unwrap();
    let (port, mut listener) = (url.parse::<Address>().unwrap().port(), None);
    eventually("the peer's port is free", async || {
        listener = std::net::TcpListener::bind(("127.0.0.1", port)).ok();
        listener.is_some()
    })
    .await;
    listener.unwrap()
}

/// Both sealed keys open, and the lost notice still binds.
async fn check_it_works(server: &Server) {
    let (owner, admin) = (Owner::from_seed(OWNER), server.admin());
    let delegation = status(server).await.certificate.unwrap().delegation.unwrap();
    let key = delegation.delegated_to.parse().unwrap();
    // The stored delegation has run out by now, or will one day.
    let grant = Owner::grant(&[owner.delegation(key)]);
    admin.commit_renewal(CommitRenewalRequest { grant }).await.unwrap();
    let expect = Expect::new().audience(AUDIENCE).skip_replay_check();
    let signer = async || admin.verify(&sign(server).await.unwrap(), b"", &expect).await.unwrap();
    assert_eq!(signer().await.key, key);
    let pending = status(server).await.pending_key;
    owner.rotate(&admin, key).await;
    assert_eq!(signer().await.key.to_string(), pending);
    let thief = earliest_key(&Owner::from_seed(FORGOTTEN));
    assert!([Reason::Stale, Reason::KeyRevoked].contains(&server.verdict(&thief.proof()).await));
}

/// For a store that knows only that it lost something of a hub. Whatever is accepted for followers
/// of every DID, the server and a follower that names the hub go on doubting it.
async fn check_the_doubt_binds(server: &Server) {
    let thief = Owner::from_seed(FORGOTTEN).delegate();
    let hub = thief.delegation.statement().signer().to_string();
    assert_succeeds(server.run_on_host(&["accept-losses"]));
    let request = WatchRequest { dids: vec![hub.clone()], ..WatchRequest::default() };
    assert!(catch_up(server, request).await.dropped.iter().any(|entry| entry.did == hub));
    assert_eq!(catch_up(server, WatchRequest::default()).await.heartbeat.unwrap().stale, []);
    assert_eq!(server.verdict(&thief.proof()).await, Reason::Stale);
}

#[tokio::test]
#[ignore = "writes a new release's fixtures; run tests/fixtures/make"]
async fn write() {
    let release = repository().join("tests/fixtures").join(env!("CARGO_PKG_VERSION"));
    fs::create_dir(&release).expect("a release's fixtures are written once");
    for backend in [Backend::Sqlite, Backend::Postgres] {
        let (fixture, owner) = (release.join(backend.name()), Owner::from_seed(OWNER));
        fs::create_dir(&fixture).unwrap();
        let mut server = Server::start_on(backend.database(), &FLAGS);
        let _peer = furnish(&server, &owner, &Owner::from_seed(FORGOTTEN)).await;
        deposit_schedule(&server, &fixture.join("schedule.txt")).await;
        // The store's own tests spend this nonce again, on a clock set to this time.
        let (issued_at, nonce) = (now(), [7; 16]);
        let proof = owner.delegate().proof_with(issued_at, nonce);
        assert_eq!(server.verdict(&proof).await, Reason::Accepted);
        fs::write(fixture.join("spent.txt"), format!("{} {issued_at}\n", owner.did)).unwrap();
        fs::write(fixture.join("inventory.txt"), inventory(&server).await.join("\n") + "\n")
            .unwrap();

        assert!(server.stop().success());
        assert_succeeds(
            server.run_on_host(&["backup", fixture.join("backup.db").to_str().unwrap()]),
        );
        let store = if backend == Backend::Sqlite { "hubkey.db" } else { "dump.sql" };
        assert!(!server.dir().join("hubkey.db-wal").exists());
        fs::write(fixture.join(store), server.stored()).unwrap();
        for name in SECRETS {
            fs::copy(server.dir().join(name), fixture.join(name)).unwrap();
        }
    }
}

/// Makes the server a witness that has released one entry, and lists the IDs of all entries.
async fn deposit_schedule(server: &Server, list: &Path) {
    let (owner, start, entries) = (Owner::from_seed(SCHEDULED), now(), 9);
    owner.enrol(server).await;
    let schedule = owner.schedule(new_key().did(), [start, 86_400, entries], &[server.invite()]);
    put_schedule(server, schedule.to_wire()).await.unwrap();
    let entry =
        |index| schedule.entry_at(start + index * schedule.terms().step()).unwrap().unwrap();
    eventually("the first entry is released", async || server.holds(&entry(0)).await).await;
    fs::write(list, String::from_iter((0..entries).map(|it| format!("{}\n", entry(it).id()))))
        .unwrap();
}
