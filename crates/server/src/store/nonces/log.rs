//! The log of spent nonces. It bypasses the writers' row lock, and each change is one statement, so
//! a replica that freezes holds up no other.

use futures_util::TryStreamExt;
use tokio::sync::MutexGuard;

use super::Entry;
use crate::error::{Fault, Result};
use crate::store::Store;
use crate::store::db::Dialect;
use crate::store::db::sql::{Row, Value, params, query};
use crate::support::random;

/// Groups that are read, or deleted, at a time.
const GROUPS_AT_ONCE: usize = 256;

/// Names a group, and with it all the groups before.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Position {
    id: i64,
    tag: i64,
}

impl Position {
    pub const START: Self = Self { id: 0, tag: 0 };
}

/// Appends only if the log ends at group `$5` with tag `$6`, since a row with no tag is ignored.
/// It returns no row, which a lone caller would have to wait for.
const EXTEND_ON_SQLITE: &str = "INSERT OR IGNORE INTO nonce_groups (tag, latest, digests, leads) \
    VALUES ((SELECT CASE WHEN id = $5 AND tag = $6 THEN $1 END \
    FROM nonce_groups ORDER BY id DESC LIMIT 1), $2, $3, $4)";

/// SQLite has one writer at a time, and gives a row the id after the highest.
const APPEND_ON_SQLITE: &str = "INSERT INTO nonce_groups (tag, latest, digests, leads) \
    VALUES ($1, $2, $3, $4) RETURNING id, COALESCE((SELECT tag FROM nonce_groups AS previous \
    WHERE previous.id = nonce_groups.id - 1), 0) AS parent";

/// The lock on `nonce_turn` lasts until the commit, so ids commit in order. That row is missing or
/// behind in a store that comes from SQLite.
const APPEND_ON_POSTGRES: &str = "WITH turn AS ( \
      INSERT INTO nonce_turn SELECT 1, COALESCE(MAX(id), 0) + 1, $1, 0 FROM nonce_groups \
      ON CONFLICT (one) DO UPDATE SET id = GREATEST(nonce_turn.id + 1, excluded.id), \
      tag = excluded.tag, parent = nonce_turn.tag RETURNING id, parent), \
    appended AS (INSERT INTO nonce_groups SELECT id, $1, $2, $3, $4 FROM turn) \
    SELECT id, parent FROM turn";

impl Store {
    /// Commits a group, most cheaply if the log still ends at `end`. Returns the position before
    /// the group, or one that names no group, and its own.
    pub(super) async fn append_group(
        &self,
        end: Position,
        group: &[Entry],
    ) -> Result<(Position, Position)> {
        let tag = i64::from_be_bytes(random()) & i64::MAX | 1;
        let (latest, digests, leads) = encode(group);
        let _lock = self.lock_for_nonces().await;
        let sql = match self.dialect {
            Dialect::Sqlite => {
                let values = params![tag, latest, &digests, &leads, end.id, end.tag];
                if self.extend_log(values).await? {
                    return Ok((end, Position { id: end.id + 1, tag }));
                }
                APPEND_ON_SQLITE
            }
            Dialect::Postgres => APPEND_ON_POSTGRES,
        };
        let append = query(sql, params![tag, latest]).bind(digests).bind(leads);
        // All rows, since the commit comes after the first.
        let row = append.fetch_all(&self.nonce_writer).await?.pop().map(Row);
        let row = row.ok_or_else(|| Fault::corrupt("a row is missing"))?;
        let id = row.integer("id")?;
        Ok((Position { id: id - 1, tag: row.integer("parent")? }, Position { id, tag }))
    }

    async fn extend_log(&self, values: &[Value<'_>]) -> Result<bool> {
        let mut kept = self.nonce_appender.lock().await;
        // A connection that fails, or is given up on, is not used again.
        let mut connection = match kept.take() {
            Some(connection) => connection,
            None => self.nonce_writer.acquire().await?.detach(),
        };
        let done = query(EXTEND_ON_SQLITE, values).execute(&mut connection).await?;
        *kept = Some(connection);
        Ok(done.rows_affected() == 1)
    }

    /// Hands over each group after `from` and before `until`, out of one state of the log. Says
    /// whether both ends are in that state, and hands over nothing if `from` is not.
    pub(super) async fn read_groups(
        &self,
        from: Position,
        until: Option<Position>,
        mut take_in: impl FnMut(Position, &[Entry]),
    ) -> Result<bool> {
        // The two ends are only looked for.
        let sql = "SELECT id, tag, latest, \
            CASE WHEN id IN ($1, $2) THEN $3 ELSE digests END AS digests, \
            CASE WHEN id IN ($1, $2) THEN $3 ELSE leads END AS leads \
            FROM nonce_groups WHERE id BETWEEN $1 AND $2 ORDER BY id";
        let last_id = until.map_or(i64::MAX, |until| until.id);
        let rows = query(sql, params![from.id, last_id, &[]]).fetch(&self.nonce_writer);
        let mut batches = rows.map_ok(Row).try_chunks(GROUPS_AT_ONCE);
        let (mut is_anchored, mut has_ended) = (from == Position::START, until.is_none());
        while let Some(batch) =
            self.bounded(async { batches.try_next().await.map_err(|it| it.1) }).await?
        {
            for row in batch {
                let position = Position { id: row.integer("id")?, tag: row.integer("tag")? };
                if !is_anchored {
                    if position != from {
                        return Ok(false);
                    }
                    is_anchored = true;
                } else if position.id == last_id {
                    has_ended = Some(position) == until;
                } else {
                    take_in(position, &decode(&row)?);
                }
            }
        }
        Ok(is_anchored && has_ended)
    }

    /// Deletes the groups before `position` that hold no nonce to be kept past `latest`.
    pub(super) async fn delete_groups(&self, position: Position, latest: i64) -> Result<()> {
        let sql = "DELETE FROM nonce_groups WHERE latest <= $1 AND id IN (SELECT id FROM \
            nonce_groups WHERE latest <= $1 AND id < $2 ORDER BY latest LIMIT $3)";
        loop {
            let delete = query(sql, params![latest, position.id, GROUPS_AT_ONCE as i64]);
            let deleted = self.bounded(async {
                let _lock = self.lock_for_nonces().await;
                delete.execute(&self.nonce_writer).await
            });
            if deleted.await?.rows_affected() < GROUPS_AT_ONCE as u64 {
                return Ok(());
            }
        }
    }

    async fn lock_for_nonces(&self) -> Option<MutexGuard<'_, ()>> {
        match self.dialect {
            Dialect::Sqlite => Some(self.write_lock.lock().await),
            Dialect::Postgres => None,
        }
    }
}

/// The columns `latest`, `digests` and `leads`.
fn encode(group: &[Entry]) -> (i64, Vec<u8>, Vec<u8>) {
    let latest = group.iter().map(|entry| entry.keep_until).max().unwrap_or(0);
    // A lead that is cut short keeps its nonce longer.
    let lead = |entry: &Entry| u32::try_from(latest - entry.keep_until).unwrap_or(u32::MAX);
    let mut leads = Vec::new();
    if group.iter().any(|entry| entry.keep_until < latest) {
        leads.extend(group.iter().flat_map(|entry| lead(entry).to_be_bytes()));
    }
    (latest, group.iter().flat_map(|entry| entry.digest).collect(), leads)
}

fn decode(row: &Row) -> Result<Vec<Entry>> {
    let damaged = || Fault::corrupt("a group of nonces has the wrong length");
    let (digests, leads) = (row.blob("digests")?, row.blob("leads")?);
    let ((digests, []), (leads, [])) = (digests.as_chunks::<16>(), leads.as_chunks::<4>()) else {
        return Err(damaged());
    };
    if digests.is_empty() || ![0, digests.len()].contains(&leads.len()) {
        return Err(damaged());
    }
    let latest = row.integer("latest")?;
    let leads = leads.iter().map(|lead| u32::from_be_bytes(*lead)).chain(std::iter::repeat(0));
    let entry = |(&digest, lead)| Entry { digest, keep_until: latest - i64::from(lead) };
    Ok(digests.iter().zip(leads).map(entry).collect())
}
