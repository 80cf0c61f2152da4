//! Throwaway PostgreSQL clusters on loopback, made with the binaries on the `PATH`.

use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, LazyLock};

use crate::server::free_port;
use crate::{random, signal, skip};

/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65_534;

/// Waits for its input to close, which happens however the test process ends.
const JANITOR: &str = r#"read -r _
if pid=$(head -n 1 "$1/data/postmaster.pid"); then
  kill -s CONT "$pid" $(cat /proc/"$pid"/task/*/children)
  pg_ctl stop -D "$1/data" -m immediate
fi
rm -rf "$1""#;

/// A running cluster. It is stopped and removed when it is dropped, or the test process ends.
pub struct Cluster {
    dir: PathBuf,
    port: u16,
    password: String,
    janitor: Child,
}

/// One database in a cluster, dropped with this value.
pub struct Database {
    pub cluster: Arc<Cluster>,
    name: String,
}

impl Cluster {
    /// Whether clusters can be started. If not, it says that the test is skipped.
    pub fn available() -> bool {
        let path = std::env::var_os("PATH").unwrap_or_default();
        let found = std::env::split_paths(&path).any(|dir| dir.join("initdb").exists());
        if !found {
            skip("there is no PostgreSQL on the PATH; use scripts/with-postgres");
        }
        found
    }

    /// The cluster for all the tests of this process that leave it running.
    pub fn shared() -> Arc<Self> {
        static SHARED: LazyLock<Arc<Cluster>> = LazyLock::new(Cluster::start);
        SHARED.clone()
    }

    /// One with no data yet.
    fn empty(password: String) -> Self {
        let dir = tempfile::Builder::new().prefix("hubkey-postgres").tempdir().unwrap().keep();
        if is_root(&dir) {
            chown(&dir, Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let mut janitor = as_owner(&dir, "sh");
        janitor.args(["-c", JANITOR, "janitor"]).arg(&dir).process_group(0);
        let janitor = janitor.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        Self { janitor: janitor.spawn().unwrap(), dir, port: free_port(), password }
    }

    /// A cluster that the test may stop or freeze.
    pub fn start() -> Arc<Self> {
        let cluster = Self::empty(format!("{:x}", u128::from_be_bytes(random())));
        cluster.write("password", &cluster.password);
        let mut initdb = as_owner(&cluster.dir, "initdb");
        initdb.args(["-D", "data", "-U", "hubkey", "-A", "password", "--pwfile=password"]);
        run(initdb.args(["--no-sync", "--no-locale", "-E", "UTF8"]), "");
        // The tests kill processes and never the machine, so nothing needs to reach the disk.
        cluster.configure(&format!(
            "port = {}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\n\
             max_connections = 400\nshared_buffers = 32MB\nfsync = off",
            cluster.port
        ));
        cluster.resume();
        Arc::new(cluster)
    }

    /// A running copy that follows this one, without holding up its commits.
    pub fn standby(&self) -> Arc<Self> {
        let standby = Self::empty(self.password.clone());
        let mut copy = as_owner(&standby.dir, "pg_basebackup");
        run(
            copy.args(["-D", "data", "--checkpoint=fast", "--no-sync", "-d", &self.conninfo()]),
            "",
        );
        standby.configure(&format!("port = {}", standby.port));
        standby.follow(self);
        Arc::new(standby)
    }

    /// Starts a stopped cluster as a standby of another.
    pub fn follow(&self, primary: &Self) {
        self.write("data/standby.signal", "");
        self.configure(&format!("primary_conninfo = '{}'", primary.conninfo()));
        self.resume();
    }

    pub fn promote(&self) {
        run(as_owner(&self.dir, "pg_ctl").args(["promote", "-D", "data"]), "");
    }

    /// Stops it once its standbys have everything.
    pub fn shut_down(&self) {
        run(as_owner(&self.dir, "pg_ctl").args(["stop", "-D", "data", "-m", "fast"]), "");
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    pub fn sql(&self, statements: &str) -> String {
        run(&mut self.psql("postgres"), statements).trim().to_owned()
    }

    fn conninfo(&self) -> String {
        format!("host=127.0.0.1 port={} user=hubkey password={}", self.port, self.password)
    }

    /// Restarts it so that it takes TLS connections only, with these PEM texts.
    pub fn require_tls(&self, certificate: &str, key: &str) {
        self.stop();
        self.write("data/server.crt", certificate);
        self.write("data/server.key", key);
        self.write("data/pg_hba.conf", "hostssl all all 127.0.0.1/32 password\n");
        self.configure("ssl = on");
        self.resume();
    }

    /// Stops it as a crash would: the next start has to recover from the log.
    pub fn stop(&self) {
        run(as_owner(&self.dir, "pg_ctl").args(["stop", "-D", "data", "-m", "immediate"]), "");
    }

    pub fn resume(&self) {
        run(as_owner(&self.dir, "pg_ctl").args(["start", "-D", "data", "-l", "log"]), "");
    }

    /// Sends a signal, such as `STOP`, to the postmaster and then to each of its children.
    pub fn signal(&self, name: &str) {
        let pids = std::fs::read_to_string(self.dir.join("data/postmaster.pid")).unwrap();
        let postmaster = pids.lines().next().unwrap();
        assert!(signal(name, postmaster));
        let children = format!("/proc/{postmaster}/task/{postmaster}/children");
        // One that has just ended is no loss.
        signal(name, &std::fs::read_to_string(children).unwrap());
    }

    pub fn create_database(self: &Arc<Self>) -> Arc<Database> {
        let name = format!("hubkey_{:x}", u64::from_be_bytes(random()));
        run(&mut self.psql("postgres"), &format!("CREATE DATABASE {name}"));
        Arc::new(Database { cluster: self.clone(), name })
    }

    fn configure(&self, settings: &str) {
        let held = std::fs::read_to_string(self.dir.join("data/postgresql.conf")).unwrap();
        self.write("data/postgresql.conf", &format!("{held}\n{settings}\n"));
    }

    fn write(&self, name: &str, content: &str) {
        let (path, owner) = (self.dir.join(name), self.dir.metadata().unwrap());
        std::fs::write(&path, content).unwrap();
        std::fs::set_permissions(&path, PermissionsExt::from_mode(0o600)).unwrap();
        chown(&path, Some(owner.uid()), Some(owner.gid())).unwrap();
    }

    fn psql(&self, database: &str) -> Command {
        let mut psql = self.client("psql", database);
        psql.args(["-XqAt", "-v", "ON_ERROR_STOP=1"]);
        psql
    }

    fn client(&self, program: &str, database: &str) -> Command {
        let mut command = as_owner(&self.dir, program);
        command.args(["-h", "127.0.0.1", "-p", &self.port.to_string(), "-U", "hubkey"]);
        command.args(["-d", database]).env("PGPASSWORD", &self.password);
        command
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // Waiting closes its input.
        self.janitor.wait().unwrap();
    }
}

impl Database {
    pub fn url(&self) -> String {
        let Cluster { password, port, .. } = &*self.cluster;
        format!("postgres://hubkey:{password}@127.0.0.1:{port}/{}", self.name)
    }

    /// Runs statements, and returns the rows, one a line.
    pub fn sql(&self, statements: &str) -> String {
        run(&mut self.cluster.psql(&self.name), statements).trim().to_owned()
    }

    /// Statements that make a copy of it. An unchanged database gives the same text.
    pub fn dump(&self) -> String {
        let dump = run(self.cluster.client("pg_dump", &self.name).arg("--no-owner"), "");
        let is_random =
            |line: &str| line.starts_with("\\restrict") || line.starts_with("\\unrestrict");
        dump.split_inclusive('\n').filter(|line| !is_random(line)).collect()
    }

    pub fn copy(&self) -> Arc<Self> {
        let copy = self.cluster.create_database();
        copy.sql(&self.dump());
        copy
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        // A cluster that goes with it, or that a failing test left frozen, needs no tidying.
        if Arc::strong_count(&self.cluster) > 1 && !std::thread::panicking() {
            let statement = format!("DROP DATABASE {} WITH (FORCE)", self.name);
            drop(self.cluster.psql("postgres").args(["-c", &statement]).output());
        }
    }
}

fn is_root(own_file: &Path) -> bool {
    own_file.metadata().unwrap().uid() == 0
}

/// A command run by the owner of `dir`, deaf to the `PG*` variables that could name another cluster.
fn as_owner(dir: &Path, program: &str) -> Command {
    let (mut command, owner) = (Command::new(program), dir.metadata().unwrap());
    command.current_dir(dir).env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
    if owner.uid() == NOBODY {
        command.uid(NOBODY).gid(NOBODY);
    }
    command
}

fn run(command: &mut Command, input: &str) -> String {
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().unwrap();
    // If it ends early, its own error says why.
    drop(child.stdin.take().unwrap().write_all(input.as_bytes()));
    let output = child.wait_with_output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{:?} failed: {error}", command.get_program());
    String::from_utf8(output.stdout).unwrap()
}

/// The kind of database that a server keeps its store in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Sqlite,
    Postgres,
}

impl Backend {
    /// SQLite, unless `E2E_DATABASE` is `postgres`.
    pub fn chosen() -> Self {
        match std::env::var("E2E_DATABASE").as_deref() {
            Err(_) | Ok("sqlite") => Self::Sqlite,
            Ok("postgres") if Cluster::available() => Self::Postgres,
            // The whole run was to be on PostgreSQL.
            Ok("postgres") => std::process::exit(0),
            Ok(other) => panic!("E2E_DATABASE must be sqlite or postgres, not {other}"),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Sqlite => "sqlite",
            Self::Postgres => "postgres",
        }
    }

    /// A new, empty database; `None` stands for a file in the data directory.
    pub fn database(self) -> Option<Arc<Database>> {
        (self == Self::Postgres).then(|| Cluster::shared().create_database())
    }
}

/// Makes a test for each database out of `async fn name(backend: Backend)`.
#[macro_export]
macro_rules! on_both_databases {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            #[tokio::test]
            async fn sqlite() {
                super::$name($crate::Backend::Sqlite).await;
            }

            #[tokio::test]
            async fn postgres() {
                if $crate::Cluster::available() {
                    super::$name($crate::Backend::Postgres).await;
                }
            }
        }
    )*};
}
