//! Spent nonces. They bypass the writers' row lock, since one unique index decides each.

use std::collections::{BTreeMap, HashSet};
use std::sync::LazyLock;

use hubkey_core::Nonce;
use sha2::{Digest, Sha256};
use sqlx::{AnyConnection, AssertSqlSafe, Connection, SqlSafeStr, SqlStr};
use tokio::sync::MutexGuard;

use super::db::Dialect;
use super::db::sql::{Row, Value, params, query};
use super::{Snapshot, Store, WritePriority};
use crate::error::Result;

/// Seconds that an expired nonce stays, for replicas whose clocks are behind.
const PURGE_DELAY: i64 = 60;
/// A floor this many seconds ahead was set by a wrong clock, and would refuse every message.
const FLOOR_PATIENCE: i64 = 2 * 3600;
const PURGE_ROWS: i64 = 5000;

/// SQLite finds a parameter by searching all of them, so long statements cost more for each row.
/// One statement of each length also has to fit a connection's cache of 100.
const INSERT_ROWS: usize = 64;

/// Inserts of 1, 2, 3 … rows. An expired entry gives way, but only to a message that expires
/// later, and so never to its own replay.
static INSERTS: LazyLock<[SqlStr; INSERT_ROWS]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let rows: Vec<_> =
            (1..=index + 1).map(|row| format!("(${}, ${})", 2 * row, 2 * row + 1)).collect();
        let sql = format!(
            "INSERT INTO nonces (digest, keep_until) VALUES {} \
             ON CONFLICT (digest) DO UPDATE SET keep_until = excluded.keep_until \
             WHERE nonces.keep_until <= $1 AND nonces.keep_until < excluded.keep_until RETURNING digest",
            rows.join(", ")
        );
        AssertSqlSafe(std::sync::Arc::<str>::from(sql)).into_sql_str()
    })
});

impl Store {
    /// Commits the nonces together, and says for each whether this was its first use.
    pub async fn spend(&self, nonces: &[Nonce], now: i64) -> Result<Vec<bool>> {
        let digests: Vec<_> = nonces.iter().map(digest).collect();
        // Sorted, so that replicas lock rows in one order. The first of two equal nonces wins.
        let firsts: BTreeMap<_, _> = digests
            .iter()
            .zip(nonces)
            .rev()
            .map(|(digest, nonce)| (*digest, nonce.keep_until))
            .collect();
        let rows = Vec::from_iter(firsts);

        let _lock = self.lock_for_nonces().await;
        let mut connection = self.nonce_writer.acquire().await?;
        let mut fresh = if rows.len() <= INSERT_ROWS {
            insert(&mut connection, &rows, now).await?
        } else {
            let mut transaction = connection.begin().await?;
            let fresh = insert(&mut transaction, &rows, now).await?;
            transaction.commit().await?;
            fresh
        };
        Ok(digests.iter().map(|digest| fresh.remove(&digest[..])).collect())
    }

    /// Deletes the nonces below the floor that the last call set, and raises it. Every replica has
    /// thus heard of a floor before the nonces under it go, and a clock set back revives none.
    pub async fn purge_nonces(&self, now: i64) -> Result<()> {
        let floor = self.read().await?.nonce_floor().await?.min(now - PURGE_DELAY);
        loop {
            let _lock = self.lock_for_nonces().await;
            let sql = "DELETE FROM nonces WHERE keep_until <= $1 AND digest IN \
                (SELECT digest FROM nonces WHERE keep_until <= $1 LIMIT $2)";
            let deleted =
                query(sql, params![floor, PURGE_ROWS]).execute(&self.nonce_writer).await?;
            if deleted.rows_affected() < PURGE_ROWS as u64 {
                break;
            }
        }
        let mut writer = self.write(WritePriority::Bulk).await?;
        let sql = "SELECT COALESCE(MAX(keep_until), 0) FROM nonces WHERE keep_until <= $1";
        let floor = writer.integer(sql, params![now - PURGE_DELAY]).await?;
        let sql = "UPDATE state SET nonce_floor = $1 WHERE nonce_floor < $1 OR nonce_floor > $2";
        if writer.execute(sql, params![floor, now + FLOOR_PATIENCE]).await? > 0 {
            writer.touch_settings();
        }
        writer.commit().await.map(drop)
    }

    async fn lock_for_nonces(&self) -> Option<MutexGuard<'_, ()>> {
        match self.dialect {
            Dialect::Sqlite => Some(self.write_lock.lock().await),
            Dialect::Postgres => None,
        }
    }
}

impl Snapshot {
    /// Nonces kept until this time or earlier may have been purged.
    pub async fn nonce_floor(&mut self) -> Result<i64> {
        self.integer("SELECT nonce_floor FROM state", params![]).await
    }
}

async fn insert(
    connection: &mut AnyConnection,
    rows: &[([u8; 16], i64)],
    now: i64,
) -> Result<HashSet<Vec<u8>>> {
    let mut fresh = HashSet::with_capacity(rows.len());
    for chunk in rows.chunks(INSERT_ROWS) {
        let pairs =
            chunk.iter().flat_map(|(digest, keep_until)| [digest.into(), (*keep_until).into()]);
        let values: Vec<Value<'_>> = std::iter::once(now.into()).chain(pairs).collect();
        for row in
            query(INSERTS[chunk.len() - 1].clone(), &values).fetch_all(&mut *connection).await?
        {
            fresh.insert(Row(row).blob("digest")?);
        }
    }
    Ok(fresh)
}

/// A third of the size of hub and nonce. A collision could only refuse a message.
fn digest(nonce: &Nonce) -> [u8; 16] {
    let full =
        Sha256::new().chain_update(nonce.hub.as_bytes()).chain_update(nonce.value).finalize();
    std::array::from_fn(|index| full[index])
}
