//! Spent nonces. They bypass the writers' row lock, since one unique index decides each.

use std::collections::{BTreeMap, HashSet};
use std::ops::RangeInclusive;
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
/// Nonces purged this many seconds ahead were purged by a wrong clock, and are forgotten.
const FLOOR_PATIENCE: i64 = 2 * 3600;
const PURGE_ROWS: i64 = 5000;
/// Earlier spans than these merge into the floor.
const MAX_SPANS: i64 = 256;

/// The values of `keep_until` whose nonces may have been purged. Ordinarily they are all in the
/// past. After a clock that ran fast is set back, only the spans that it really purged refuse anything.
#[derive(Default)]
pub struct PurgedNonces {
    floor: i64,
    /// In order.
    spans: Vec<RangeInclusive<i64>>,
}

impl PurgedNonces {
    pub fn covers(&self, keep_until: i64) -> bool {
        keep_until <= self.latest()
            && (keep_until <= self.floor
                || self.spans.iter().any(|span| span.contains(&keep_until)))
    }

    pub fn latest(&self) -> i64 {
        self.spans.last().map_or(self.floor, |span| self.floor.max(*span.end()))
    }
}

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

    /// Deletes the nonces that the last call marked as purged, and marks more. Every replica has thus
    /// heard of a span before the nonces in it go, and a clock set back revives none.
    pub async fn purge_nonces(&self, now: i64) -> Result<()> {
        let (expired, far_ahead) = (now - PURGE_DELAY, now + FLOOR_PATIENCE);
        let marked = self.read().await?.purged_nonces().await?;
        loop {
            let _lock = self.lock_for_nonces().await;
            let sql = "DELETE FROM nonces WHERE keep_until <= $1 AND digest IN \
                (SELECT digest FROM nonces WHERE keep_until <= $1 AND (keep_until <= $2 OR EXISTS \
                 (SELECT 1 FROM purged_nonces WHERE minute = keep_until / 60 \
                  AND keep_until BETWEEN earliest AND latest)) LIMIT $3)";
            let values = params![marked.latest().min(expired), marked.floor, PURGE_ROWS];
            if query(sql, values).execute(&self.nonce_writer).await?.rows_affected()
                < PURGE_ROWS as u64
            {
                break;
            }
        }
        let mut writer = self.write(WritePriority::Bulk).await?;
        let sql = "INSERT INTO purged_nonces (minute, earliest, latest) \
            SELECT keep_until / 60, MIN(keep_until), MAX(keep_until) FROM nonces \
            WHERE keep_until <= $1 GROUP BY keep_until / 60 ON CONFLICT (minute) DO UPDATE SET \
            earliest = CASE WHEN purged_nonces.earliest < excluded.earliest \
                THEN purged_nonces.earliest ELSE excluded.earliest END, \
            latest = CASE WHEN purged_nonces.latest > excluded.latest \
                THEN purged_nonces.latest ELSE excluded.latest END";
        let mut changed = writer.execute(sql, params![expired]).await?;
        changed += writer
            .execute("DELETE FROM purged_nonces WHERE earliest > $1", params![far_ahead])
            .await?;
        let sql = "SELECT COALESCE(MAX(latest), 0) FROM (SELECT latest FROM purged_nonces \
            ORDER BY minute DESC LIMIT 1 OFFSET $1) AS oldest";
        let floor = writer.integer(sql, params![MAX_SPANS]).await?;
        writer.execute("DELETE FROM purged_nonces WHERE latest <= $1", params![floor]).await?;
        let sql = "UPDATE state SET nonce_floor = $1 WHERE nonce_floor < $1 OR nonce_floor > $2";
        if changed + writer.execute(sql, params![floor, far_ahead]).await? > 0 {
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
    pub async fn purged_nonces(&mut self) -> Result<PurgedNonces> {
        let sql = "SELECT earliest, latest FROM purged_nonces ORDER BY minute";
        let span = |row: &Row| Ok(row.integer("earliest")?..=row.integer("latest")?);
        Ok(PurgedNonces {
            spans: self.rows(sql, params![]).await?.iter().map(span).collect::<Result<_>>()?,
            floor: self.integer("SELECT nonce_floor FROM state", params![]).await?,
        })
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
