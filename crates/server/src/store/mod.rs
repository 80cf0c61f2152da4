//! The store. One implementation, with one set of queries, serves SQLite and PostgreSQL.
//!
//! Reads go through a [`Snapshot`] and writes through a [`Writer`]. Writers take turns, across
//! replicas too, so sequence numbers commit in order and a reader that has seen one has seen all
//! below it.

mod admit;
mod audit;
mod chains;
mod changes;
mod feed;
mod filter;
mod keys;
mod nonces;
mod peers;
mod pool;
mod schema;
mod sql;
mod tokens;
mod transaction;
mod trust;

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use sqlx::any::{AnyConnectOptions, AnyPoolOptions};
use sqlx::{AnyPool, ConnectOptions, Executor};
use tokio::sync::Mutex;

pub use self::admit::{Admission, Origin};
pub use self::chains::{Keep, Scope, Subject};
pub use self::changes::{Anchor, Changes};
pub use self::feed::Feed;
pub use self::keys::{GeneratedTls, KeyStage};
pub use self::peers::{Delivery, Progress};
pub use self::transaction::{Lane, Snapshot, Writer};
use crate::config::Storage;
use crate::files;

/// Bounds how long a call waits for a database that is down.
const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Dialect {
    Sqlite,
    Postgres,
}

#[derive(Clone)]
pub struct Store {
    dialect: Dialect,
    readers: AnyPool,
    writer: AnyPool,
    nonce_writer: AnyPool,
    /// Held by whoever writes. Queueing here is fair, unlike SQLite's own busy waiting.
    turn: Arc<Mutex<()>>,
    /// Bulk writers queue here first, so that at most one is ever ahead of an urgent one.
    bulk_turn: Arc<Mutex<()>>,
}

impl Storage {
    pub fn sqlite_file(&self) -> PathBuf {
        self.data_dir.join("hubkey.db")
    }
}

impl Store {
    /// Connects, and changes nothing but to create a missing SQLite file.
    pub async fn connect(storage: &Storage) -> anyhow::Result<Self> {
        sqlx::any::install_default_drivers();
        let (dialect, url) =
            match storage.database_url.as_deref().map(|url| (url, url.split_once(':'))) {
                None => (Dialect::Sqlite, sqlite_url(storage.sqlite_file())?),
                Some((url, Some(("postgres" | "postgresql", _)))) => {
                    (Dialect::Postgres, url.to_owned())
                }
                Some((_, Some(("sqlite", file)))) => {
                    let file = file.strip_prefix("//").unwrap_or(file);
                    if file.is_empty() || file.starts_with(':') {
                        bail!("--database-url must name a file after sqlite:");
                    }
                    (Dialect::Sqlite, sqlite_url(file.split('?').next().unwrap_or(file).into())?)
                }
                Some(_) => bail!("--database-url must start with postgres:// or sqlite:"),
            };
        let options =
            AnyConnectOptions::from_str(&url).context("--database-url is not a valid URL")?;
        let options = options.disable_statement_logging();
        // A pool reports only that it timed out; a bare connection names the cause.
        sqlx::Connection::close(options.connect().await.context("cannot open the store")?).await?;

        let pool = |size: u32, setup: &'static str| {
            AnyPoolOptions::new()
                .max_connections(size)
                .acquire_timeout(ACQUIRE_TIMEOUT)
                .test_before_acquire(dialect == Dialect::Postgres)
                .after_connect(move |connection, _| {
                    Box::pin(async move { connection.execute(setup).await.map(drop) })
                })
                .connect_lazy_with(options.clone())
        };
        let [reading, writing, spending] = match dialect {
            // Records are synced to disk. Nonces reach the operating system before the reply,
            // which a killed process cannot undo, and the disk a moment later.
            Dialect::Sqlite => [
                "PRAGMA query_only = ON",
                "PRAGMA synchronous = FULL; PRAGMA secure_delete = ON",
                "PRAGMA synchronous = NORMAL",
            ],
            // A replica that freezes while writing must not hold the others' turn for long.
            Dialect::Postgres => {
                ["SET idle_in_transaction_session_timeout = '10s'; SET synchronous_commit = on"; 3]
            }
        };
        Ok(Self {
            dialect,
            readers: pool(6, reading),
            writer: pool(1, writing),
            nonce_writer: pool(1, spending),
            turn: Arc::default(),
            bulk_turn: Arc::default(),
        })
    }

    /// Closes every connection, which also folds SQLite's log into its file.
    pub async fn close(&self) {
        for pool in [&self.readers, &self.nonce_writer, &self.writer] {
            pool.close().await;
        }
    }
}

/// Creates the file first, since SQLite would let everyone read it.
fn sqlite_url(file: PathBuf) -> anyhow::Result<String> {
    if !file.exists() {
        files::open_private(&file)?;
    }
    let file = std::fs::canonicalize(&file)?;
    let url = url::Url::from_file_path(&file).ok().filter(|_| file.to_str().is_some());
    let url = url.with_context(|| format!("{} is not a UTF-8 path", file.display()))?;
    Ok(format!("sqlite://{}", url.path()))
}
