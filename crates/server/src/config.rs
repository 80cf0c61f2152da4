//! The command line. Every flag is also a `HUBKEY_*` variable.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{BoolishValueParser, PathBufValueParser, TypedValueParser};
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};
use hubkey_sdk::Address;

/// The hubkey server: signs for one hub, and verifies the messages of all others.
#[derive(Parser)]
#[command(name = "hubkeyd", version)]
pub struct CommandLine {
    #[command(flatten)]
    pub storage: Storage,
    #[command(flatten)]
    pub config: Config,
    /// How the log on standard error is written
    #[arg(
        long,
        global = true,
        env = "HUBKEY_LOG_FORMAT",
        value_name = "FORMAT",
        default_value = "text"
    )]
    pub log_format: LogFormat,
    #[command(subcommand)]
    pub command: Option<Command>,
}

impl CommandLine {
    /// An empty variable counts as unset, since that is how templates leave one out.
    pub fn read() -> Self {
        let command = Self::command().mut_args(|argument| {
            let value = argument.get_env().and_then(std::env::var_os);
            if value.is_some_and(|value| value.is_empty()) { argument.env(None) } else { argument }
        });
        Self::from_arg_matches(&command.get_matches()).unwrap_or_else(|error| error.exit())
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// After a theft: replace the tokens, the seal key, the generated TLS key and every
    /// operational key. Records and decisions stay. Stop the server first.
    Reset,
    /// Replace the token named "admin", and write it to admin.token.
    ResetAdminToken,
    /// After a flood: do without the strangers' revocations that are lost so far. It ends the
    /// warning, and the refusals that --max-staleness makes because of them.
    AcceptLosses,
    /// Ask the server that runs in DIR whether it is serving, and exit with 0 if it is.
    Health,
    /// Copy the store to a new file, while the server runs. The seal key is not in it.
    Backup {
        #[arg(value_parser = PathBufValueParser::new().try_map(real_file))]
        file: PathBuf,
    },
    /// Fill an empty store, on either database, from a backup.
    Restore {
        #[arg(value_parser = PathBufValueParser::new().try_map(real_file))]
        file: PathBuf,
    },
    /// Move DIR/hubkey.db to the empty PostgreSQL database that --database-url names, with
    /// nothing lost. Stop the server first.
    Move,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

/// Where the server's state lives.
#[derive(Args, Clone)]
pub struct Storage {
    /// Holds the SQLite store, the first tokens and the seal key
    #[arg(
        long,
        global = true,
        env = "HUBKEY_DATA_DIR",
        value_name = "DIR",
        default_value = "hubkey-data",
        value_parser = PathBufValueParser::new().try_map(real_file)
    )]
    pub data_dir: PathBuf,
    /// postgres://… or sqlite:FILE, instead of DIR/hubkey.db. Give a password through the variable
    #[arg(
        long,
        global = true,
        env = "HUBKEY_DATABASE_URL",
        value_name = "URL",
        hide_env_values = true
    )]
    pub database_url: Option<String>,
    /// The key that seals the private keys in the store [default: DIR/seal.key]
    #[arg(long, global = true, env = "HUBKEY_SEAL_KEY_FILE", value_name = "FILE",
        value_parser = PathBufValueParser::new().try_map(real_file))]
    pub seal_key_file: Option<PathBuf>,
}

/// How the server runs.
#[derive(Args, Clone)]
pub struct Config {
    /// Loopback is plaintext unless --tls is given; any other address is always TLS
    #[arg(long, env = "HUBKEY_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:7420", value_parser = socket_address)]
    pub listen: SocketAddr,
    /// The URL at which others reach this server [default: from --listen]
    #[arg(long, env = "HUBKEY_PUBLIC_URL", value_name = "URL")]
    pub public_url: Option<Address>,
    /// Use TLS on loopback too
    #[arg(long, env = "HUBKEY_TLS", value_parser = BoolishValueParser::new())]
    pub tls: bool,
    /// A PEM certificate chain, instead of a self-signed one. Reloaded when it changes
    #[arg(long, env = "HUBKEY_TLS_CERT", value_name = "FILE", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,
    /// The PEM private key of --tls-cert
    #[arg(long, env = "HUBKEY_TLS_KEY", value_name = "FILE", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,
    /// Leave the pin out of the invite: a proxy in front ends TLS, or a private CA vouches
    #[arg(long, env = "HUBKEY_NO_PIN", value_parser = BoolishValueParser::new())]
    pub no_pin: bool,
    /// Let in only clients and peers with a certificate from one of the CAs in this PEM file.
    /// Reloaded when it changes
    #[arg(long, env = "HUBKEY_TLS_CLIENT_CA", value_name = "FILE")]
    pub tls_client_ca: Option<PathBuf>,
    /// A PEM certificate chain to show to the peers that ask for one. Read for each connection
    #[arg(
        long,
        global = true,
        env = "HUBKEY_PEER_CERT",
        value_name = "FILE",
        requires = "peer_key"
    )]
    pub peer_cert: Option<PathBuf>,
    /// The PEM private key of --peer-cert
    #[arg(
        long,
        global = true,
        env = "HUBKEY_PEER_KEY",
        value_name = "FILE",
        requires = "peer_cert"
    )]
    pub peer_key: Option<PathBuf>,
    /// Serve Prometheus metrics at http://ADDR/metrics, with no TLS and no token
    #[arg(long, env = "HUBKEY_METRICS_LISTEN", value_name = "ADDR", value_parser = socket_address)]
    pub metrics_listen: Option<SocketAddr>,
    /// A server to exchange records with, as a URL or an invite. Repeat it, or use commas
    #[arg(long = "peer", env = "HUBKEY_PEER", value_name = "URL", value_delimiter = ',')]
    pub peers: Vec<Address>,
    /// What to do with a valid message from a hub that nothing trusts
    #[arg(long, env = "HUBKEY_UNKNOWN_HUBS", value_name = "POLICY", default_value = "review")]
    pub unknown_hubs: UnknownHubs,
    /// The audience that Verify expects when a request names none [default: the hub's DID]
    #[arg(long, env = "HUBKEY_AUDIENCE", value_name = "TEXT")]
    pub audience: Option<String>,
    /// Answer STALE after this long without being caught up with a configured peer, such as 5m
    #[arg(long, env = "HUBKEY_MAX_STALENESS", value_name = "DURATION", value_parser = staleness)]
    pub max_staleness: Option<Duration>,
    /// Whether to ask a hub's witnesses, which its delegation names, for news of a theft
    #[arg(long, env = "HUBKEY_WITNESSES", value_name = "POLICY", default_value = "ask")]
    pub witnesses: Witnesses,
    /// How many hubs this server will be a witness of
    #[arg(long, env = "HUBKEY_WITNESS_CAPACITY", value_name = "COUNT", default_value_t = 1000)]
    pub witness_capacity: u32,
    /// Do not ask peers for chains by name, which tells them whom this server talks to
    #[arg(long, env = "HUBKEY_NO_ASK_PEERS", value_parser = BoolishValueParser::new())]
    pub no_ask_peers: bool,
    /// Dial witnesses and trusted hubs at loopback, private and link-local addresses too
    #[arg(long, env = "HUBKEY_ALLOW_PRIVATE_ENDPOINTS", value_parser = BoolishValueParser::new())]
    pub allow_private_endpoints: bool,
    /// Dial witnesses and trusted hubs through HTTPS_PROXY too. The proxy must then keep private
    /// addresses out of reach, since this server cannot see where a name leads
    #[arg(long, env = "HUBKEY_PROXY_ALL", value_parser = BoolishValueParser::new())]
    pub proxy_all: bool,
    /// PostgreSQL only ever promotes a synchronous standby, so a failover loses no spent nonce
    #[arg(long, env = "HUBKEY_LOSSLESS_FAILOVER", value_parser = BoolishValueParser::new())]
    pub lossless_failover: bool,
    /// Leave every signature to ed25519-dalek's verify_strict, and none to hubkey's faster code
    #[arg(long, env = "HUBKEY_NO_FAST_VERIFY", value_parser = BoolishValueParser::new())]
    pub no_fast_verify: bool,
    /// How many spent nonces to hold, at least 1000, each in 30 to 60 bytes of memory. With that
    /// many, Verify accepts nothing until some are purged
    #[arg(long, env = "HUBKEY_MAX_NONCES", value_name = "COUNT", default_value_t = 25_000_000,
        value_parser = clap::value_parser!(u32).range(1000..))]
    pub max_nonces: u32,
    /// The room for strangers' records
    #[arg(long, env = "HUBKEY_POOL_BYTES", value_name = "BYTES", default_value_t = 64 << 20,
        value_parser = clap::value_parser!(i64).range(4096..))]
    pub pool_bytes: i64,
    /// Records a second that one address may publish, with bursts of ten times that
    #[arg(long, env = "HUBKEY_PUBLISH_RATE", value_name = "COUNT", default_value_t = 500,
        value_parser = clap::value_parser!(u32).range(1..))]
    pub publish_rate: u32,
    /// A web origin that may call by gRPC-Web. Repeat it, or use commas
    #[arg(long = "web-origin", env = "HUBKEY_WEB_ORIGIN", value_name = "ORIGIN", value_delimiter = ',',
        default_values = ["http://127.0.0.1:7421", "http://localhost:7421"], value_parser = origin)]
    pub web_origins: Vec<http::HeaderValue>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum UnknownHubs {
    /// Accept it
    Accept,
    /// Refuse it, and list the hub for a person
    Review,
    /// Refuse it
    Deny,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Witnesses {
    /// Ask them, and wait 2 seconds at most. Their silence refuses nothing
    Ask,
    /// Answer STALE unless one of them has answered within a minute
    Require,
    /// Never dial them
    Ignore,
}

impl Config {
    pub fn uses_tls(&self) -> bool {
        self.tls
            || self.tls_cert.is_some()
            || self.tls_client_ca.is_some()
            || !self.listen.ip().is_loopback()
    }
}

fn real_file(path: PathBuf) -> Result<PathBuf, &'static str> {
    match path.to_str() {
        Some("-") => Err("this cannot go through standard input or output; name a file or folder"),
        _ => Ok(path),
    }
}

fn socket_address(text: &str) -> Result<SocketAddr, &'static str> {
    let numeric = text.strip_prefix("localhost:").map(|port| format!("127.0.0.1:{port}"));
    let text = numeric.as_deref().unwrap_or(text);
    text.parse().map_err(|_| "expected an IP address and a port, such as 0.0.0.0:7420")
}

fn staleness(text: &str) -> Result<Duration, String> {
    let limit = match text.parse() {
        Ok(seconds) => Duration::from_secs(seconds),
        Err(_) => humantime::parse_duration(text).map_err(|error| error.to_string())?,
    };
    if limit < Duration::from_secs(2) {
        return Err("peers send a heartbeat every second, so the least is 2s".to_owned());
    }
    Ok(limit)
}

fn origin(text: &str) -> Result<http::HeaderValue, &'static str> {
    let url = url::Url::parse(text).ok().filter(|url| url.path() == "/" && url.origin().is_tuple());
    url.and_then(|url| url.origin().ascii_serialization().parse().ok())
        .ok_or("expected an origin with no path, such as https://console.example")
}
