use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::Arc;

use hubkey_sdk::core::Record;
use hubkey_sdk::proto::PublishResult;
use hubkey_sdk::{Address, Client, Expect, Reason, VerifyError};
use tempfile::TempDir;

use crate::calls::publication;
use crate::{AUDIENCE, Backend, Database, PATIENCE, binary, random};

/// A `hubkeyd` process with a data directory of its own. Dropping it kills the process.
pub struct Server {
    home: TempDir,
    /// The flags of the next start, beside `--data-dir` and `--listen`.
    pub flags: Vec<String>,
    /// `None` for SQLite in the data directory.
    pub database: Option<Arc<Database>>,
    /// A command that the next start goes through, such as `prlimit`. It must `exec` the server.
    pub launcher: Vec<String>,
    variables: Vec<(String, String)>,
    port: u16,
    process: Option<Child>,
    address: Option<Address>,
}

impl Server {
    /// Starts a server on an empty data directory, and waits until it is ready.
    pub fn start(flags: &[&str]) -> Self {
        Self::start_on(Backend::chosen().database(), flags)
    }

    /// A server that has not started yet, and whose data directory does not exist.
    pub fn stopped(flags: &[&str]) -> Self {
        Self::stopped_on(Backend::chosen().database(), flags)
    }

    /// Like [`start`](Self::start), on this database whatever `E2E_DATABASE` says.
    pub fn start_on(database: Option<Arc<Database>>, flags: &[&str]) -> Self {
        let mut server = Self::stopped_on(database, flags);
        server.resume();
        server
    }

    /// Like [`stopped`](Self::stopped), on this database whatever `E2E_DATABASE` says.
    pub fn stopped_on(database: Option<Arc<Database>>, flags: &[&str]) -> Self {
        let flags = flags.iter().map(|flag| flag.to_string()).collect();
        Self {
            home: TempDir::new().unwrap(),
            flags,
            database,
            launcher: Vec::new(),
            variables: Vec::new(),
            port: free_port(),
            process: None,
            address: None,
        }
    }

    /// For a stopped server whose port something else must know beforehand.
    pub fn on_port(mut self, port: u16) -> Self {
        self.port = port;
        self
    }

    /// Sets a variable for the next start, and for host commands.
    pub fn set_variable(&mut self, name: &str, value: &str) {
        self.variables.push((name.to_owned(), value.to_owned()));
    }

    /// A stopped server with a copy of this one's data directory and database, as a thief or a
    /// backup has them. This server should be idle or stopped.
    pub fn copy(&self) -> Self {
        let mut copy = Self::stopped_on(self.database.as_deref().map(Database::copy), &[]);
        copy.flags.clone_from(&self.flags);
        copy_dir(&self.dir(), &copy.dir());
        copy
    }

    /// Stops this server, and replaces its data directory and database with another's.
    pub fn restore(&mut self, backup: &Self) {
        self.kill();
        std::fs::remove_dir_all(self.dir()).unwrap();
        copy_dir(&backup.dir(), &self.dir());
        self.database = backup.database.as_deref().map(Database::copy);
    }

    /// Gives another server's directory copies of these files from this one's.
    pub fn share_files(&self, other: &Self, names: &[&str]) {
        std::fs::create_dir_all(other.dir()).unwrap();
        for name in names {
            std::fs::copy(self.dir().join(name), other.dir().join(name)).unwrap();
        }
    }

    /// All that the store holds, as its files' bytes or as a dump.
    pub fn stored(&self) -> Vec<u8> {
        let file = |name| std::fs::read(self.dir().join(name)).unwrap_or_default();
        match &self.database {
            None => ["hubkey.db", "hubkey.db-wal"].map(file).concat(),
            Some(database) => database.dump().into(),
        }
    }

    /// Starts the process, on the same port as before.
    pub fn resume(&mut self) {
        if let Err(log) = self.try_resume() {
            panic!("hubkeyd did not start:\n{log}");
        }
    }

    /// Starts the process, or returns what it logged.
    pub fn try_resume(&mut self) -> Result<(), String> {
        assert!(self.process.is_none(), "the server is running");
        let log = File::options().append(true).create(true).open(self.log_file()).unwrap();
        let mut command = self.command();
        command.args(["--listen", &format!("127.0.0.1:{}", self.port)]).args(&self.flags);
        let mut process = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let Some(invite) = line.strip_prefix("invite: ") else {
            assert!(!process.wait().unwrap().success());
            return Err(self.log());
        };
        (self.process, self.address) = (Some(process), Some(invite.parse().unwrap()));
        Ok(())
    }

    /// SIGKILL.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().unwrap();
            process.wait().unwrap();
        }
    }

    /// SIGTERM, and waits for the exit.
    pub fn stop(&mut self) -> ExitStatus {
        self.signal("TERM");
        self.process.take().unwrap().wait().unwrap()
    }

    /// Sends a signal by name, such as `STOP`.
    pub fn signal(&self, name: &str) {
        assert!(crate::signal(name, &self.pid().to_string()));
    }

    pub fn pid(&self) -> u32 {
        self.process.as_ref().expect("the server is running").id()
    }

    /// The most memory that the process has had, in MiB.
    pub fn peak_memory(&self) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.pid())).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        line.trim_end_matches("kB").trim().parse::<u64>().unwrap() / 1024
    }

    /// Runs a host command, such as `reset`, on this data directory.
    pub fn run_on_host(&self, arguments: &[&str]) -> Output {
        self.command().args(arguments).output().unwrap()
    }

    pub fn dir(&self) -> PathBuf {
        self.home.path().join("data")
    }

    /// All that the server has logged, over all its starts.
    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log_file()).unwrap()
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    pub fn address(&self) -> Address {
        self.address.clone().expect("the server has started")
    }

    /// The URL, with the pin under TLS.
    pub fn invite(&self) -> String {
        self.address().to_string()
    }

    /// `role` is "admin", "sign" or "verify".
    pub fn token_file(&self, role: &str) -> PathBuf {
        self.dir().join(format!("{role}.token"))
    }

    pub fn token(&self, role: &str) -> String {
        std::fs::read_to_string(self.token_file(role)).unwrap().trim().to_owned()
    }

    /// A new connection with the token of this role.
    pub fn client(&self, role: &str) -> Client {
        Client::builder(self.address()).token(&self.token(role)).timeout(PATIENCE).build().unwrap()
    }

    pub fn admin(&self) -> Client {
        self.client("admin")
    }

    /// A new connection with no token.
    pub fn anonymous(&self) -> Client {
        Client::builder(self.address()).timeout(PATIENCE).build().unwrap()
    }

    /// The verdict on a proof for the empty body and [`AUDIENCE`].
    pub async fn verdict(&self, proof: &str) -> Reason {
        reason(&self.client("verify"), proof, Expect::new()).await
    }

    /// Publishes without a token, and requires that every record is stored.
    pub async fn publish(&self, records: &[Record]) {
        for result in publish(&self.anonymous(), records).await {
            assert!(result.stored, "{}", result.detail);
        }
    }

    /// Whether the server hands this record out to anyone.
    pub async fn holds(&self, record: &Record) -> bool {
        let chain = self.anonymous().chain(record.statement().signer()).await.unwrap();
        chain.records().any(|held| held == record)
    }

    /// `hubkeyd`, set up for this data directory and database.
    pub fn command(&self) -> Command {
        let mut words = self.launcher.iter().map(PathBuf::from).chain([binary("hubkeyd")]);
        let mut command = Command::new(words.next().unwrap());
        command.args(words);
        let is_setting = |name: &str| name.starts_with("HUBKEY_") || name.starts_with("PG");
        for (name, _) in std::env::vars().filter(|(name, _)| is_setting(name)) {
            command.env_remove(name);
        }
        command.envs(self.database.as_ref().map(|it| ("HUBKEY_DATABASE_URL", it.url())));
        command.envs(self.variables.iter().cloned());
        command.arg("--data-dir").arg(self.dir()).stdin(Stdio::null());
        command
    }

    fn log_file(&self) -> PathBuf {
        self.home.path().join("log")
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() && self.log_file().exists() {
            eprintln!("--- log of the server on port {}\n{}", self.port, self.log());
        }
    }
}

/// The verdict on a proof for the empty body and [`AUDIENCE`].
pub async fn reason(client: &Client, proof: &str, expect: Expect) -> Reason {
    match client.verify(proof, b"", &expect.audience(AUDIENCE)).await {
        Ok(_) => Reason::Accepted,
        Err(VerifyError::Refused(refusal)) => refusal.reason,
        Err(VerifyError::NoVerdict(error)) => panic!("no verdict: {error}"),
    }
}

pub async fn publish(client: &Client, records: &[Record]) -> Vec<PublishResult> {
    client.publish(publication(records)).await.unwrap().results
}

/// A port below the range that outgoing connections use, so that it is still free at a restart.
pub fn free_port() -> u16 {
    static TAKEN: std::sync::Mutex<Vec<u16>> = std::sync::Mutex::new(Vec::new());
    let mut taken = TAKEN.lock().unwrap();
    let mut candidates = std::iter::repeat_with(|| 10_000 + u16::from_be_bytes(random()) % 22_000);
    // Bound but never listening, so a child that inherits it for a moment blocks nobody.
    let is_free = |port: &u16| {
        let socket = tokio::net::TcpSocket::new_v4().unwrap();
        socket.set_reuseaddr(true).unwrap();
        !taken.contains(port) && socket.bind(([127, 0, 0, 1], *port).into()).is_ok()
    };
    let port = candidates.find(is_free).unwrap();
    taken.push(port);
    port
}

fn copy_dir(from: &Path, to: &Path) {
    std::fs::create_dir(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap() {
        let entry = entry.unwrap();
        std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
    }
}
