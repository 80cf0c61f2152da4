//! Signals, probes, variables, clocks and files, as a supervisor or a container brings them.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::process::Stdio;

use hubkey_e2e::calls::ACCEPT;
use hubkey_e2e::{Cluster, Owner, Server, eventually, new_key, now, random, skip};
use hubkey_sdk::Reason;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;

use crate::furniture::SECRETS;
use crate::probe::{METRICS, channel, get};
use crate::{assert_refused, assert_succeeds};

const NOBODY: u32 = 65_534;

#[tokio::test]
async fn probes_follow_the_server_which_outlives_sighup_and_stops_past_a_health_watch() {
    let mut server = Server::start_on(None, &[METRICS]);
    let mut health = HealthClient::new(channel(&server).await);
    let _watch = health.watch(HealthCheckRequest::default()).await.unwrap();
    server.signal("HUP");
    eventually("it has heard", async || server.log().contains("SIGHUP")).await;
    assert_eq!(server.run_on_host(&["health"]).stdout, b"SERVING\n");
    assert!(get(&server, "/ready").await.starts_with("HTTP/1.1 200"));

    assert!(server.stop().success() && !server.log().contains("in time"));
    assert_refused(server.run_on_host(&["health"]), "NOT_SERVING");
}

#[tokio::test]
async fn sigterm_ends_a_start_that_waits_for_its_database() {
    let silent = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut server = Server::stopped_on(None, &[]);
    server.set_variable(
        "HUBKEY_DATABASE_URL",
        &format!("postgres://{}/hubkey", silent.local_addr().unwrap()),
    );
    let mut process = server.command().arg("--listen=127.0.0.1:0").spawn().unwrap();
    let _connection = silent.accept().await.unwrap();
    assert!(hubkey_e2e::signal("TERM", &process.id().to_string()));
    assert!(process.wait().unwrap().success());
}

#[tokio::test]
async fn empty_variables_are_unset_and_pipes_and_dashes_do_no_harm() {
    let mut server = Server::stopped_on(None, &[]);
    for name in
        "DATABASE_URL PEER TLS TLS_CERT SEAL_KEY_FILE MAX_STALENESS LOG LOG_FORMAT".split(' ')
    {
        server.set_variable(&format!("HUBKEY_{name}"), "");
    }
    server.resume();
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    let status = |words: &[&str]| {
        server.command().args(words).stdout(closed()).stderr(closed()).status().unwrap()
    };
    assert_eq!(
        [status(&["reset-admin-token"]).code(), status(&["reset"]).code()],
        [Some(0), Some(1)]
    );
    assert_refused(
        server.command().args(["backup", "-"]).current_dir(server.dir()).output().unwrap(),
        "name a file",
    );
    for flag in ["--seal-key-file=-", "--database-url=sqlite:-"] {
        let mut command = server.command();
        command.args([flag, "reset-admin-token"]).current_dir(server.dir());
        assert_refused(command.output().unwrap(), "name a file");
    }
    assert!(!server.dir().join("-").exists());
}

#[tokio::test]
async fn roots_host_commands_leave_files_that_the_service_can_open_and_it_names_one_it_cannot() {
    let mut server = Server::start_on(None, &[]);
    server.stop();
    if server.dir().metadata().unwrap().uid() != 0 {
        return skip("it needs root");
    }
    let (home, program) = (server.dir().with_file_name(""), server.dir().with_file_name("hubkeyd"));
    fs::set_permissions(&home, PermissionsExt::from_mode(0o755)).unwrap();
    let files =
        || Vec::from_iter(fs::read_dir(server.dir()).unwrap().map(|entry| entry.unwrap().path()));
    for path in files().into_iter().chain([server.dir()]) {
        chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
    }
    assert_succeeds(server.run_on_host(&["reset"]));
    assert_succeeds(server.run_on_host(&["backup", server.dir().join("backup").to_str().unwrap()]));
    assert!(files().iter().all(|path| path.metadata().unwrap().uid() == NOBODY));

    // A copy, since the service may not be able to enter the build's folder.
    fs::copy(hubkey_e2e::binary("hubkeyd"), &program).unwrap();
    let secrets = tempfile::tempdir().unwrap();
    fs::set_permissions(secrets.path(), PermissionsExt::from_mode(0o700)).unwrap();
    let mut service = std::process::Command::new(program);
    std::os::unix::process::CommandExt::uid(&mut service, NOBODY)
        .env_clear()
        .arg("--listen=127.0.0.1:0");
    service
        .arg("--data-dir")
        .arg(server.dir())
        .arg("--seal-key-file")
        .arg(secrets.path().join("seal.key"));
    let error = String::from_utf8(service.output().unwrap().stderr).unwrap();
    assert!(error.contains("Permission denied") && !error.contains("reset"), "{error}");
}

#[tokio::test]
async fn a_copy_of_the_database_file_soon_has_a_revocation_and_no_rotated_out_seed() {
    let (server, hub) = (Server::start_on(None, &[]), Owner::new());
    let old = hub.claim(&server).await;
    let file = || fs::read(server.dir().join("hubkey.db")).unwrap();
    let holds = |stored: &[u8], bytes: &[u8]| memchr::memmem::find(stored, bytes).is_some();
    // A key's row has its DID, and then its sealed seed: a format byte, a nonce and the ciphertext.
    let sealed_seed = |stored: Vec<u8>| {
        let mut places = memchr::memmem::find_iter(&stored, old.as_bytes()).map(|at| at + 32);
        places
            .find(|at| stored[*at..].starts_with(&[2, 1]))
            .map(|at| stored[at + 2..][..72].to_vec())
    };
    eventually("the key is in the file", async || sealed_seed(file()).is_some()).await;
    let (seed, revocation) = (sealed_seed(file()).unwrap(), hub.revocation(new_key().did()));
    hub.rotate(&server.admin(), old).await;
    server.publish(std::slice::from_ref(&revocation)).await;
    eventually("the files are up to date", async || {
        holds(&file(), revocation.id().as_bytes()) && !holds(&server.stored(), &seed)
    })
    .await;
}

#[tokio::test]
async fn a_restore_dated_by_a_fast_clock_refuses_for_a_minute_and_not_for_a_year() {
    let Some(database) = Cluster::available().then(|| Cluster::shared().create_database()) else {
        return;
    };
    let (original, sender) = (Server::start_on(None, &[]), Owner::new().delegate());
    let backup = original.dir().join("backup.db").display().to_string();
    assert_succeeds(original.run_on_host(&["backup", &backup]));
    let mut server = Server::stopped_on(Some(database.clone()), &[ACCEPT]);
    assert_succeeds(server.run_on_host(&["restore", &backup]));
    database.sql("UPDATE state SET restored_at = restored_at + 365 * 86400");
    original.share_files(&server, &SECRETS);
    server.resume();
    eventually("the fence ends", async || {
        server.verdict(&sender.proof_with(now() + 60, random())).await == Reason::Accepted
    })
    .await;
    assert_eq!(server.verdict(&sender.proof()).await, Reason::Replayed);
}

#[tokio::test]
async fn a_message_that_a_fast_clock_could_have_forgotten_is_refused_with_that_cause() {
    let Some(database) = Cluster::available().then(|| Cluster::shared().create_database()) else {
        return;
    };
    let (mut server, sender) =
        (Server::start_on(Some(database.clone()), &[ACCEPT]), Owner::new().delegate());
    let (issued_at, kept_until) = (now(), now() + 3660);
    server.kill();
    database.sql(&format!(
        "INSERT INTO purged_nonces VALUES ({}, {}, {})",
        kept_until / 60,
        kept_until - 2,
        kept_until + 2
    ));
    server.resume();
    let expect = hubkey_sdk::Expect::new().audience(hubkey_e2e::AUDIENCE);
    let refusal = server
        .admin()
        .verify(&sender.proof_with(issued_at, random()), b"", &expect)
        .await
        .unwrap_err();
    assert!(refusal.to_string().contains("clock was set back"), "{refusal}");
    assert_eq!(
        server.verdict(&sender.proof_with(issued_at - 10, random())).await,
        Reason::Accepted
    );
    assert!(hubkey_e2e::calls::warns(&server, "clock was set back").await);
}
