//! Finding the database, and opening connections to it.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use sqlx::any::{AnyConnectOptions, AnyPoolOptions};
use sqlx::postgres::PgConnectOptions;
use sqlx::{AnyConnection, AnyPool, ConnectOptions, Connection, Executor};
use url::Url;

use super::{Dialect, Store};
use crate::config::Storage;
use crate::support::files;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
/// Bounds how long a call waits for a database that is down.
const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(5);
/// A connection that was used more recently than this needs no test.
const TRUSTED_IDLE: Duration = Duration::from_secs(1);

/// Where a store is. It has no `Debug`, since a URL may hold a password.
pub enum Location {
    Sqlite(PathBuf),
    Postgres(Url),
}

impl Storage {
    pub fn sqlite_file(&self) -> PathBuf {
        self.data_dir.join("hubkey.db")
    }

    pub fn location(&self) -> Result<Location> {
        let Some(url) = &self.database_url else { return Ok(Location::Sqlite(self.sqlite_file())) };
        match url.split_once(':') {
            Some(("postgres" | "postgresql", _)) => {
                let url = postgres_url(url, std::env::var_os("PGSSLMODE").is_some());
                Ok(Location::Postgres(url.context("--database-url is not a valid URL")?))
            }
            Some(("sqlite", file)) => {
                let file = file.strip_prefix("//").unwrap_or(file);
                if file.is_empty() || file.starts_with(':') {
                    bail!("--database-url must name a file after sqlite:");
                }
                Ok(Location::Sqlite(file.split('?').next().unwrap_or(file).into()))
            }
            _ => bail!("--database-url must start with postgres:// or sqlite:"),
        }
    }
}

impl Store {
    /// Connects, and changes nothing but to create a missing SQLite file.
    pub async fn connect(location: &Location) -> Result<Self> {
        sqlx::any::install_default_drivers();
        let (dialect, url) = match location {
            Location::Sqlite(file) => (Dialect::Sqlite, sqlite_url(file)?),
            Location::Postgres(url) => (Dialect::Postgres, url.to_string()),
        };
        let options = AnyConnectOptions::from_str(&url)?.disable_statement_logging();
        // A pool reports only that it timed out; a bare connection names the cause.
        let probe = async { options.connect().await?.close().await };
        match tokio::time::timeout(CONNECT_TIMEOUT, probe).await {
            Ok(Ok(())) => {}
            Ok(Err(error @ sqlx::Error::Tls(_))) => {
                bail!("cannot open the store: {error}; check sslmode and sslrootcert in its URL")
            }
            Ok(Err(error)) => bail!("cannot open the store: {error}"),
            Err(_) => bail!("cannot open the store: it does not answer"),
        }

        let [reading, writing, spending] = match dialect {
            // Records are synced to disk. Nonces reach the operating system before the reply,
            // which a killed process cannot undo, and the disk a moment later.
            Dialect::Sqlite => [
                "PRAGMA query_only = ON",
                "PRAGMA synchronous = FULL; PRAGMA secure_delete = ON",
                // Nonces land on random pages. With 32 MiB each of cache and log, few are read
                // back, and few calls wait for a checkpoint.
                "PRAGMA synchronous = NORMAL; PRAGMA cache_size = -32768; \
                 PRAGMA wal_autocheckpoint = 8192",
            ],
            // A replica that freezes while writing must not hold the others up for long. A
            // commit waits for the disk, and for standbys as the operator has set it.
            Dialect::Postgres => {
                ["SET idle_in_transaction_session_timeout = '10s'; \
                  SELECT set_config('synchronous_commit', 'on', false) \
                  WHERE current_setting('synchronous_commit') = 'off'"; 3]
            }
        };
        let connections = |size, setup| connections(dialect, &options, size, setup);
        Ok(Self {
            dialect,
            readers: connections(8, reading),
            cache_reader: connections(1, reading),
            writer: connections(1, writing),
            // One can write while the other is tested on its way back into the pool.
            nonce_writer: connections(if dialect == Dialect::Postgres { 2 } else { 1 }, spending),
            write_lock: Default::default(),
            bulk_queue: Default::default(),
            reserve_queue: Default::default(),
            outage: Default::default(),
            seal_check: Default::default(),
        })
    }

    /// Closes every connection, which also folds SQLite's log into its file.
    pub async fn close(&self) {
        for pool in [&self.readers, &self.cache_reader, &self.nonce_writer, &self.writer] {
            pool.close().await;
        }
    }
}

fn connections(
    dialect: Dialect,
    options: &AnyConnectOptions,
    size: u32,
    setup: &'static str,
) -> AnyPool {
    let mut pool = AnyPoolOptions::new()
        .max_connections(size)
        .acquire_timeout(ACQUIRE_TIMEOUT)
        .test_before_acquire(false)
        .after_connect(move |connection, _| {
            Box::pin(async move { connection.execute(setup).await.map(drop) })
        });
    if dialect == Dialect::Postgres {
        pool = pool
            .before_acquire(|connection, state| {
                Box::pin(async move {
                    if state.idle_for < TRUSTED_IDLE { Ok(true) } else { test(connection).await }
                })
            })
            // The pool's own test has no deadline, so a connection that has gone silent would
            // keep its place after the database is back.
            .after_release(|connection, _| Box::pin(test(connection)));
    }
    pool.connect_lazy_with(options.clone())
}

async fn test(connection: &mut AnyConnection) -> sqlx::Result<bool> {
    let answer = tokio::time::timeout(ACQUIRE_TIMEOUT / 2, connection.ping()).await;
    answer.map_err(std::io::Error::from)?.map(|()| true)
}

/// Creates the file first, since SQLite would let everyone read it.
fn sqlite_url(file: &Path) -> Result<String> {
    if !file.exists() {
        files::open_private(file)?;
    }
    let file = std::fs::canonicalize(file)?;
    let url = Url::from_file_path(&file).ok().filter(|_| file.to_str().is_some());
    let url = url.with_context(|| format!("{} is not a UTF-8 path", file.display()))?;
    Ok(format!("sqlite://{}", url.path()))
}

/// Whoever can alter the database's answers can hide a revocation. So another host must prove
/// itself by TLS unless the operator says otherwise, where PostgreSQL's default checks nothing.
fn postgres_url(text: &str, mode_in_environment: bool) -> Result<Url> {
    let mut url: Url = text.parse()?;
    let options = PgConnectOptions::from_url(&url)?;
    let is_local = |host: &str| {
        let ip = host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
        host == "localhost" || host.starts_with('/') || ip.is_ok_and(|ip| ip.is_loopback())
    };
    let given = |names: &[&str]| url.query_pairs().any(|(name, _)| names.contains(&&*name));
    let local =
        options.get_socket().is_some() || (is_local(options.get_host()) && !given(&["hostaddr"]));
    if !(local || mode_in_environment || given(&["sslmode", "ssl-mode"])) {
        url.query_pairs_mut().append_pair("sslmode", "verify-full");
    }
    Ok(url)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_host_is_checked_by_tls_unless_a_mode_is_chosen() {
        for (url, added) in [
            ("postgres://db.example/hubkey", "?sslmode=verify-full"),
            ("postgres://localhost/hubkey?host=db.example", "&sslmode=verify-full"),
            ("postgres://db.example/hubkey?sslmod=disable", "&sslmode=verify-full"),
            ("postgres://db.example/hubkey?sslmode=disable", ""),
            ("postgres://127.0.0.1:5433/hubkey", ""),
            ("postgres://[::1]/hubkey", ""),
            ("postgres:///hubkey?host=/run/postgresql", ""),
        ] {
            assert_eq!(postgres_url(url, false).unwrap().as_str(), format!("{url}{added}"));
            assert_eq!(postgres_url(url, true).unwrap().as_str(), url);
        }
    }
}
