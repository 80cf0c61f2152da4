//! PostgreSQL as it is found in the wild: shared schemas, odd encodings, TLS settings and PgBouncer.

use std::net::TcpStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use hubkey_e2e::calls::{ACCEPT, sign, status};
use hubkey_e2e::{Authority, Cluster, Database, Owner, Server, eventually, free_port, skip};
use hubkey_sdk::Reason;

#[tokio::test]
async fn a_schema_made_later_does_not_hide_the_store() {
    let Some(database) = Cluster::available().then(|| Cluster::shared().create_database()) else {
        return;
    };
    database.sql("CREATE TABLE accounts (another_program TEXT)");
    let (mut server, hub) = (Server::start_on(Some(database.clone()), &[]), Owner::new());
    hub.claim(&server).await;
    database.sql("CREATE SCHEMA hubkey AUTHORIZATION hubkey");
    server.kill();
    server.resume();
    assert_eq!(status(&server).await.hub_did, hub.did.to_string());
    sign(&server).await.unwrap();

    server.kill();
    database.sql("CREATE TABLE hubkey.state (seal_check BYTEA)");
    assert!(server.try_resume().unwrap_err().contains("each hold a store"));
}

#[tokio::test]
async fn another_programs_tables_and_a_wrong_encoding_are_named() {
    let Some(database) = Cluster::available().then(|| Cluster::shared().create_database()) else {
        return;
    };
    database.sql("CREATE TABLE tokens (id INT); CREATE TABLE audit (id INT)");
    let mut server = Server::stopped_on(Some(database.clone()), &[]);
    assert!(server.try_resume().unwrap_err().contains("another program's tables (tokens, audit)"));
    assert_eq!(database.sql("SELECT COUNT(*) FROM pg_tables WHERE schemaname = 'public'"), "2");

    database.sql("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0");
    let url = database.url();
    server
        .set_variable("HUBKEY_DATABASE_URL", &format!("{}/latin", url.rsplit_once('/').unwrap().0));
    assert!(server.try_resume().unwrap_err().contains("encoding is LATIN1"));
}

#[tokio::test]
async fn a_tls_setting_is_honoured_or_refused_as_psql_would() {
    let Some(cluster) = Cluster::available().then(Cluster::start) else { return };
    let (database, authority, files) =
        (cluster.create_database(), Authority::default(), tempfile::tempdir().unwrap());
    let mut mistyped = Server::stopped_on(Some(database.clone()), &[]);
    mistyped.set_variable("PGSSLMODE", "verify_full");
    assert!(mistyped.try_resume().unwrap_err().contains("PGSSLMODE"));

    let issued = authority.issue();
    cluster.require_tls(&issued.certificate, &issued.key);
    let start = |root: &Authority| {
        let (mut server, file) =
            (Server::stopped_on(Some(database.clone()), &[]), files.path().join("ca"));
        std::fs::write(&file, root.pem()).unwrap();
        let url = format!(
            "{}?sslmode=require&sslrootcert={}&keepalive=secret",
            database.url(),
            file.display()
        );
        server.set_variable("HUBKEY_DATABASE_URL", &url);
        server.try_resume().map(|()| server.log())
    };
    assert!(start(&Authority::default()).unwrap_err().contains("sslrootcert"));
    let log = start(&authority).unwrap();
    assert!(log.contains("ignoring \"keepalive\"") && !log.contains("secret"), "{log}");
}

struct PgBouncer(Child);

impl PgBouncer {
    /// Also returns the database's URL through it.
    async fn start(database: &Database, settings: &str) -> Option<(Self, String)> {
        let (folder, port, url) = (tempfile::tempdir().unwrap(), free_port(), database.url());
        let (password, upstream) = (url.split([':', '@']).nth(2).unwrap(), database.cluster.port());
        let configuration = format!(
            "[databases]\n* = host=127.0.0.1 port={upstream} user=hubkey password={password}\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
             auth_type = any\n{settings}\n"
        );
        let file = folder.path().join("pgbouncer.ini");
        std::fs::write(&file, configuration).unwrap();
        let readable = std::os::unix::fs::PermissionsExt::from_mode(0o755);
        std::fs::set_permissions(folder.path(), readable).unwrap();
        let is_root = std::os::unix::fs::MetadataExt::uid(&file.metadata().unwrap()) == 0;
        let spawn = |program| {
            let mut command = Command::new(program);
            // It refuses to run as root.
            if is_root {
                command.uid(65_534);
            }
            command.arg(&file).stderr(Stdio::null()).spawn().ok().map(Self)
        };
        let Some(process) = ["pgbouncer", "/usr/sbin/pgbouncer"].into_iter().find_map(spawn) else {
            skip("PgBouncer is not installed");
            return None;
        };
        eventually("it listens", async || TcpStream::connect(("127.0.0.1", port)).is_ok()).await;
        Some((process, url.replace(&format!(":{upstream}/"), &format!(":{port}/"))))
    }
}

impl Drop for PgBouncer {
    fn drop(&mut self) {
        drop((self.0.kill(), self.0.wait()));
    }
}

#[tokio::test]
async fn pgbouncer_works_with_the_settings_that_the_runbook_and_the_error_give() {
    let Some(database) = Cluster::available().then(|| Cluster::shared().create_database()) else {
        return;
    };
    let mut server = Server::stopped_on(Some(database.clone()), &[ACCEPT]);
    let Some((_plain, url)) = PgBouncer::start(&database, "").await else { return };
    server.set_variable("HUBKEY_DATABASE_URL", &url);
    assert!(server.try_resume().unwrap_err().contains("ignore_startup_parameters"));

    let (_set_up, url) = PgBouncer::start(&database, &crate::runbook_block("ini")).await.unwrap();
    server.set_variable("HUBKEY_DATABASE_URL", &url);
    server.resume();
    let proof = Owner::new().delegate().proof();
    assert_eq!(
        [server.verdict(&proof).await, server.verdict(&proof).await],
        [Reason::Accepted, Reason::Replayed]
    );
}

#[tokio::test]
async fn a_wrong_port_database_or_privilege_is_put_into_words() {
    let Some(database) = Cluster::available().then(|| Cluster::shared().create_database()) else {
        return;
    };
    database.sql("REVOKE CREATE ON SCHEMA public FROM PUBLIC; CREATE USER guest PASSWORD 'guest'");
    let url = format!("postgres://guest:guest@{}", database.url().split_once('@').unwrap().1);
    let mut server = Server::stopped_on(None, &[]);
    let other = Server::start_on(None, &[]);
    server.set_variable("HUBKEY_DATABASE_URL", &format!("postgres://127.0.0.1:{}", other.port()));
    assert!(server.try_resume().unwrap_err().contains("is not PostgreSQL"));
    server.set_variable("HUBKEY_DATABASE_URL", &format!("{url}_mistyped"));
    assert!(server.try_resume().unwrap_err().contains("does not exist"));
    server.set_variable("HUBKEY_DATABASE_URL", &url);
    let log = server.try_resume().unwrap_err();
    assert!(log.contains("GRANT CREATE ON SCHEMA public TO") && !log.contains("at line"), "{log}");
    database.sql("GRANT CREATE ON SCHEMA public TO guest");
    server.resume();
}
