//! Transactions, and the order in which writers go.

use std::collections::BTreeSet;
use std::ops::{Deref, DerefMut};

use hubkey_core::Did;
use sqlx::{Any, AnyPool, SqlSafeStr, Transaction};
use tokio::sync::OwnedMutexGuard;

use super::sql::{Row, Value, params, query};
use super::{Dialect, Store};
use crate::error::{Fault, Result};
use crate::store::{Change, StorePosition};

/// Who writes first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WritePriority {
    /// Admins' calls.
    Urgent,
    /// Anyone's news about the chains that this server keeps.
    Reserve,
    /// Whatever strangers can cause.
    Bulk,
}

/// One consistent view of the store.
pub struct Snapshot {
    pub(in crate::store) store: Store,
    pub(in crate::store) transaction: Transaction<'static, Any>,
}

/// A write transaction. Dropping it undoes everything.
pub struct Writer {
    snapshot: Snapshot,
    first_seq: i64,
    seq: i64,
    /// What this transaction outdates in the caches.
    pub(in crate::store) touched: BTreeSet<Change>,
    _locks: (OwnedMutexGuard<()>, Option<OwnedMutexGuard<()>>),
}

impl Store {
    pub async fn read(&self) -> Result<Snapshot> {
        let begin = match self.dialect {
            Dialect::Sqlite => "BEGIN",
            Dialect::Postgres => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
        };
        self.begin(&self.readers, begin).await
    }

    pub async fn write(&self, priority: WritePriority) -> Result<Writer> {
        let queue = async {
            let queue_lock = match priority {
                WritePriority::Urgent => None,
                WritePriority::Reserve => Some(self.reserve_queue.clone().lock_owned().await),
                WritePriority::Bulk => Some(self.bulk_queue.clone().lock_owned().await),
            };
            (self.write_lock.clone().lock_owned().await, queue_lock)
        };
        let _locks = self.unless_lost(queue).await?;
        let lock = match self.dialect {
            Dialect::Sqlite => "SELECT seq, seal_check FROM state",
            Dialect::Postgres => "SELECT seq, seal_check FROM state FOR UPDATE",
        };
        let mut snapshot = self.begin_write().await?;
        let state = snapshot.row(lock, params![]).await?;
        let (seq, seal_check) = (state.integer("seq")?, state.blob("seal_check")?);
        if self.seal_check.get().is_some_and(|bound| *bound != seal_check) {
            return Err(Fault::was_reset());
        }
        Ok(Writer { snapshot, first_seq: seq, seq, touched: BTreeSet::new(), _locks })
    }

    pub(in crate::store) async fn begin_write(&self) -> Result<Snapshot> {
        let begin = match self.dialect {
            Dialect::Sqlite => "BEGIN IMMEDIATE",
            Dialect::Postgres => "BEGIN ISOLATION LEVEL READ COMMITTED",
        };
        self.begin(&self.writer, begin).await
    }

    async fn begin(&self, pool: &AnyPool, statement: &'static str) -> Result<Snapshot> {
        let transaction = self.bounded(pool.begin_with(statement)).await?;
        Ok(Snapshot { store: self.clone(), transaction })
    }

    /// Folds SQLite's log into its file and empties the log, so that a copy of the file has every
    /// record and neither has a deleted key. Says whether a reader has not kept it from finishing.
    pub async fn checkpoint(&self) -> Result<bool> {
        if self.dialect != Dialect::Sqlite {
            return Ok(true);
        }
        let _lock = self.unless_lost(self.write_lock.lock()).await?;
        // Writers wait meanwhile, so it does not wait long for a reader such as a backup.
        let sql = "PRAGMA busy_timeout = 100; PRAGMA wal_checkpoint(TRUNCATE); \
            PRAGMA busy_timeout = 5000";
        let rows = self.bounded(sqlx::raw_sql(sql).fetch_all(&self.writer)).await?;
        Ok(rows.into_iter().any(|row| Row(row).flag("busy").is_ok_and(|busy| !busy)))
    }
}

impl Snapshot {
    pub(in crate::store) async fn rows(
        &mut self,
        sql: impl SqlSafeStr,
        values: &[Value<'_>],
    ) -> Result<Vec<Row>> {
        let rows = self.store.bounded(query(sql, values).fetch_all(&mut *self.transaction)).await?;
        Ok(rows.into_iter().map(Row).collect())
    }

    /// Returns how many rows it changed.
    pub(in crate::store) async fn execute(
        &mut self,
        sql: impl SqlSafeStr,
        values: &[Value<'_>],
    ) -> Result<u64> {
        let done = self.store.bounded(query(sql, values).execute(&mut *self.transaction)).await?;
        Ok(done.rows_affected())
    }

    pub(in crate::store) async fn end(self) -> Result<()> {
        self.store.bounded(self.transaction.commit()).await
    }

    pub(in crate::store) async fn optional_row(
        &mut self,
        sql: &'static str,
        values: &[Value<'_>],
    ) -> Result<Option<Row>> {
        Ok(self.rows(sql, values).await?.pop())
    }

    pub(in crate::store) async fn row(
        &mut self,
        sql: &'static str,
        values: &[Value<'_>],
    ) -> Result<Row> {
        self.optional_row(sql, values).await?.ok_or_else(|| Fault::corrupt("a row is missing"))
    }

    pub(in crate::store) async fn integer(
        &mut self,
        sql: &'static str,
        values: &[Value<'_>],
    ) -> Result<i64> {
        self.row(sql, values).await?.integer(0)
    }
}

impl Writer {
    pub(in crate::store) fn next_seq(&mut self) -> i64 {
        self.seq += 1;
        self.seq
    }

    pub(in crate::store) fn last_seq(&self) -> i64 {
        self.seq
    }

    pub(in crate::store) fn touch(&mut self, did: Did) {
        self.touched.insert(Change::Did(did));
    }

    pub(in crate::store) fn touch_settings(&mut self) {
        self.touched.insert(Change::Settings);
    }

    /// Commits durably, and names the state that holds all that this writer saw or wrote.
    pub async fn commit(mut self) -> Result<StorePosition> {
        if self.seq != self.first_seq && self.touched.is_empty() {
            // The last sequence number is always a change's, so that it names a position.
            self.touch_settings();
        }
        if !self.touched.is_empty() {
            self.log_changes().await?;
            let seq = self.seq;
            self.execute("UPDATE state SET seq = $1", params![seq]).await?;
            self.notify().await?;
        }
        let head = self.head().await?;
        self.snapshot.end().await?;
        Ok(head)
    }
}

impl Deref for Writer {
    type Target = Snapshot;

    fn deref(&self) -> &Snapshot {
        &self.snapshot
    }
}

impl DerefMut for Writer {
    fn deref_mut(&mut self) -> &mut Snapshot {
        &mut self.snapshot
    }
}
