//! The store. One implementation, with one set of queries, serves SQLite and PostgreSQL.
//!
//! Reads go through a [`Snapshot`] and writes through a [`Writer`]. Writers run one at a time, across
//! replicas too, so sequence numbers commit in order and a reader that has seen one has seen all
//! below it.

mod audit;
mod changes;
mod db;
mod keys;
mod nonces;
mod peers;
mod records;
mod rewinds;
mod schedules;
#[cfg(test)]
mod tests;
mod tokens;
mod trust;
mod witnessing;

pub use self::changes::{Change, Changes, StorePosition};
pub use self::db::{Access, Dormant, Location, Snapshot, Store, WritePriority, Writer};
pub use self::keys::{GeneratedTls, KeyStage};
pub use self::nonces::{PurgedNonces, SpentNonces};
pub use self::peers::{Delivery, Progress};
pub use self::records::{
    Admission, DidState, Feed, Keep, Losses, Origin, PAGE_BYTES, Records, Scope,
};
pub use self::rewinds::Failover;
pub use self::schedules::HeldSchedule;
