//! Finding the database, and opening connections to it.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use sqlx::any::{AnyConnectOptions, AnyPoolOptions};
use sqlx::{AnyConnection, AnyPool, AssertSqlSafe, ConnectOptions, Connection, Executor};
use url::Url;

use super::outage::Outage;
use super::postgres::Postgres;
use super::postgres_url::PostgresUrl;
use super::{Dialect, Store};
use crate::config::Storage;
use crate::error::in_words;
use crate::support::files;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
/// Bounds how long a call waits for a database that is down.
const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(5);
/// A connection that was used more recently than this needs no test.
const TRUSTED_IDLE: Duration = Duration::from_secs(1);

/// Where a store is. It has no `Debug`, since a URL may hold a password.
pub enum Location {
    Sqlite(PathBuf),
    Postgres(PostgresUrl),
}

/// What a store is opened for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// A standby will do.
    Read,
    Write,
}

impl Storage {
    pub fn sqlite_file(&self) -> PathBuf {
        self.data_dir.join("hubkey.db")
    }

    pub fn location(&self) -> Result<Location> {
        let Some(url) = &self.database_url else { return Ok(Location::Sqlite(self.sqlite_file())) };
        match url.split_once(':') {
            Some(("postgres" | "postgresql", _)) => {
                let url = PostgresUrl::parse(url, |name| std::env::var(name).ok());
                Ok(Location::Postgres(url.context("cannot use --database-url")?))
            }
            Some(("sqlite", file)) => {
                let file = file.strip_prefix("//").unwrap_or(file);
                if matches!(file, "" | "-") || file.starts_with(':') {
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
    pub async fn connect(location: &Location, access: Access) -> Result<Self> {
        sqlx::any::install_default_drivers();
        // A pool reports only that it timed out; a bare connection names the cause.
        let (dialect, postgres, options) = match location {
            Location::Sqlite(file) => {
                let options = AnyConnectOptions::from_str(&sqlite_url(file)?)?;
                let probe = async { options.connect().await?.close().await };
                probe
                    .await
                    .map_err(|error| anyhow!("cannot open the store: {}", explain(error)))?;
                (Dialect::Sqlite, None, options.disable_statement_logging())
            }
            Location::Postgres(url) => {
                let found = Postgres::find(url, access, CONNECT_TIMEOUT).await;
                let (postgres, options) = found.context("cannot open the store")?;
                (Dialect::Postgres, Some(Arc::new(postgres)), options)
            }
        };

        let [reading, writing, spending] = match dialect {
            // Records are synced to disk. Nonces reach the operating system before the reply,
            // which a killed process cannot undo, and the disk a moment later.
            Dialect::Sqlite => [
                "PRAGMA query_only = ON",
                "PRAGMA synchronous = FULL; PRAGMA secure_delete = ON",
                // With 32 MiB of log, few calls wait for a checkpoint.
                "PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = 8192",
            ]
            .map(Arc::<str>::from),
            // A replica that freezes while writing must not hold the others up for long. A
            // commit waits for the disk, and for standbys as the operator has set it.
            Dialect::Postgres => {
                let common = "SET idle_in_transaction_session_timeout = '10s'; \
                    SET default_transaction_isolation = 'read committed'; \
                    SELECT set_config('synchronous_commit', 'on', false) \
                    WHERE current_setting('synchronous_commit') = 'off'";
                // Nor must one that is cut off in the middle of a statement. And a plan that was
                // made for an empty log must serve a long one.
                let spending = "SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 1; \
                    SET tcp_keepalives_count = 5; SET enable_seqscan = off; SET jit = off";
                [common.into(), common.into(), format!("{common}; {spending}").into()]
            }
        };
        let outage = Arc::<Outage>::default();
        let connections =
            |size, setup| connections(postgres.clone(), &outage, &options, size, setup);
        Ok(Self {
            dialect,
            readers: connections(8, reading.clone()),
            cache_reader: connections(1, reading),
            writer: connections(1, writing),
            // One can write while the other is tested on its way back into the pool.
            nonce_writer: connections(if dialect == Dialect::Postgres { 2 } else { 1 }, spending),
            nonce_appender: Default::default(),
            write_lock: Default::default(),
            bulk_queue: Default::default(),
            reserve_queue: Default::default(),
            recent_endings: Default::default(),
            seal_check: Default::default(),
            outage,
            postgres,
        })
    }

    /// Closes every connection, which also folds SQLite's log into its file.
    pub async fn close(&self) {
        if let Some(connection) = self.nonce_appender.lock().await.take() {
            drop(connection.close().await);
        }
        for connections in self.all_connections() {
            connections.close().await;
        }
    }
}

/// Words a failure to connect.
pub(super) fn explain(error: sqlx::Error) -> String {
    let text = in_words(&error);
    if text.contains("unexpected response from SSLRequest") {
        return "what answers there is not PostgreSQL; check the host and port in its URL"
            .to_owned();
    }
    let advice = match error {
        sqlx::Error::Tls(_) => "; check sslmode and sslrootcert in its URL",
        _ if text.contains("certificate") => "; check sslmode and sslrootcert in its URL",
        _ if text.contains("extra_float_digits") => {
            "; PgBouncer needs pool_mode = session and ignore_startup_parameters = extra_float_digits"
        }
        _ => "",
    };
    text + advice
}

fn connections(
    postgres: Option<Arc<Postgres>>,
    outage: &Arc<Outage>,
    options: &AnyConnectOptions,
    size: u32,
    setup: Arc<str>,
) -> AnyPool {
    let (admitting, outage) = (postgres.clone(), outage.clone());
    let mut pool = AnyPoolOptions::new()
        .max_connections(size)
        .acquire_timeout(ACQUIRE_TIMEOUT)
        .test_before_acquire(false)
        .after_connect(move |connection, _| {
            let (postgres, outage, setup) = (admitting.clone(), outage.clone(), setup.clone());
            Box::pin(async move {
                if let Some(postgres) = postgres
                    && let Some(trouble) = postgres.admit(connection).await?
                {
                    return Err(sqlx::Error::Protocol(outage.declare(trouble).to_string()));
                }
                connection.execute(AssertSqlSafe(setup)).await.map(drop)
            })
        });
    if let Some(postgres) = postgres {
        pool = pool
            .before_acquire(move |connection, state| {
                let is_current = state.age <= postgres.current().since.elapsed();
                Box::pin(async move {
                    Ok(is_current && (state.idle_for < TRUSTED_IDLE || test(connection).await?))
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
    if !files::exists(file)? {
        files::open_private(file)?;
    }
    let file = std::fs::canonicalize(file)?;
    let url = Url::from_file_path(&file).ok().filter(|_| file.to_str().is_some());
    let url = url.with_context(|| format!("{} is not a UTF-8 path", file.display()))?;
    Ok(format!("sqlite://{}", url.path()))
}
