//! The store. One implementation, with one set of queries, serves SQLite and PostgreSQL.
//!
//! Reads go through a [`Snapshot`] and writes through a [`Writer`]. Writers take turns, across
//! replicas too, so sequence numbers commit in order and a reader that has seen one has seen all
//! below it.

mod admit;
mod audit;
mod chains;
mod changes;
mod connect;
mod copy;
mod feed;
mod filter;
mod gaps;
mod keys;
mod nonces;
mod notify;
mod outage;
mod peers;
mod pool;
mod schema;
mod sql;
#[cfg(test)]
mod tests;
mod tokens;
mod transaction;
mod trust;

use std::sync::{Arc, OnceLock};

use sqlx::AnyPool;
use tokio::sync::{Mutex, Notify};

pub use self::admit::{Admission, Origin};
pub use self::chains::{Keep, Scope, Subject};
pub use self::changes::{Anchor, Changes};
pub use self::connect::Location;
pub use self::copy::Dormant;
pub use self::feed::Feed;
pub use self::keys::{GeneratedTls, KeyStage};
pub use self::peers::{Delivery, Progress};
pub use self::transaction::{Lane, Snapshot, Writer};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Dialect {
    Sqlite,
    Postgres,
}

#[derive(Clone)]
pub struct Store {
    dialect: Dialect,
    readers: AnyPool,
    /// See [`Store::for_view`].
    follower: AnyPool,
    writer: AnyPool,
    nonce_writer: AnyPool,
    /// Held by whoever writes. Queueing here is fair, unlike SQLite's own busy waiting.
    turn: Arc<Mutex<()>>,
    /// The other lanes queue here first, so that at most one of each is ahead of an urgent writer.
    bulk_turn: Arc<Mutex<()>>,
    reserve_turn: Arc<Mutex<()>>,
    outage: Arc<Notify>,
    /// That of the seal key which this server started with.
    seal_check: Arc<OnceLock<Vec<u8>>>,
}

impl Store {
    /// This store, read through a connection that no call uses, so that overload is never taken
    /// for an outage.
    pub fn for_view(&self) -> Self {
        Self { readers: self.follower.clone(), ..self.clone() }
    }

    /// Refuses every write once the store has been reset. Otherwise a call that passed with a
    /// stolen token just before the reset could commit just after it.
    pub fn bind_to_seal(&self, seal_check: Vec<u8>) {
        self.seal_check.get_or_init(|| seal_check);
    }
}
