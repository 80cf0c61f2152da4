//! The database itself: connections, transactions, the schema and copies.

mod connect;
mod copy;
mod notify;
mod outage;
mod postgres;
mod postgres_url;
mod schema;
pub(super) mod sql;
mod transaction;

use std::sync::{Arc, OnceLock};

use sqlx::{AnyConnection, AnyPool};
use tokio::sync::Mutex;

pub use self::connect::{Access, Location};
pub use self::copy::Dormant;
use self::outage::Outage;
use self::postgres::Postgres;
pub(super) use self::schema::refuse_newer;
pub use self::transaction::{Snapshot, WritePriority, Writer};
use super::rewinds::RecentEndings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    Sqlite,
    Postgres,
}

#[derive(Clone)]
pub struct Store {
    pub(super) dialect: Dialect,
    pub(super) readers: AnyPool,
    /// See [`Store::for_cache`].
    cache_reader: AnyPool,
    writer: AnyPool,
    pub(super) nonce_writer: AnyPool,
    /// On SQLite, a connection taken from `nonce_writer` for good. The pool tests each one that it
    /// gets back, which would wake SQLite's thread a second time for every commit.
    pub(super) nonce_appender: Arc<Mutex<Option<AnyConnection>>>,
    /// Held by whoever writes. Queueing here is fair, unlike SQLite's own busy waiting.
    pub(super) write_lock: Arc<Mutex<()>>,
    /// The other priorities queue here first, so that at most one of each is ahead of an urgent writer.
    bulk_queue: Arc<Mutex<()>>,
    reserve_queue: Arc<Mutex<()>>,
    outage: Arc<Outage>,
    postgres: Option<Arc<Postgres>>,
    pub(super) recent_endings: Arc<RecentEndings>,
    /// That of the seal key which this server started with.
    seal_check: Arc<OnceLock<Vec<u8>>>,
}

impl Store {
    /// This store, read through a connection that no call uses, so that overload is never taken
    /// for an outage.
    pub fn for_cache(&self) -> Self {
        Self { readers: self.cache_reader.clone(), ..self.clone() }
    }

    /// That of the PostgreSQL server in use; zero where there is none to know.
    pub(super) fn timeline(&self) -> i64 {
        self.postgres.as_ref().map_or(0, |postgres| postgres.current().timeline)
    }

    fn all_connections(&self) -> [&AnyPool; 4] {
        [&self.readers, &self.cache_reader, &self.nonce_writer, &self.writer]
    }

    /// Refuses every write once the store has been reset. Otherwise a call that passed with a
    /// stolen token just before the reset could commit just after it.
    pub fn bind_to_seal(&self, seal_check: Vec<u8>) {
        self.seal_check.get_or_init(|| seal_check);
    }
}
