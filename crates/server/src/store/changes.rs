//! The change log, which keeps caches right and tells one history of the store from another.

use std::fmt;
use std::str::FromStr;

use hubkey_core::Did;

use super::schema::refuse_newer;
use super::sql::{Row, params, query};
use super::{Snapshot, Store, Writer};
use crate::clock;
use crate::fault::Result;

/// Sequence numbers that the log reaches back. A reader further behind starts afresh.
const RETAINED: i64 = 200_000;

/// Names one committed state of the store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Anchor {
    pub seq: i64,
    tag: i64,
}

/// What has happened since an anchor.
pub enum Changes {
    /// These DIDs changed, and the settings if `None` is among them.
    Listed(Anchor, Vec<Option<Did>>),
    /// The anchor is too old, or from another history.
    Unknown,
}

impl Store {
    pub async fn changes_since(&self, anchor: Anchor) -> Result<Changes> {
        let sql = "SELECT seq, tag, did, (SELECT MAX(version) FROM _sqlx_migrations) FROM changes \
            WHERE seq >= $1 ORDER BY seq";
        let rows = query(sql, params![anchor.seq]).fetch_all(&self.readers).await?;
        let rows: Vec<_> = rows.into_iter().map(Row).collect();
        // A newer replica may have migrated the store under this one.
        rows.first().map(|row| refuse_newer(row.integer(3)?)).transpose()?;
        match (rows.first(), rows.last()) {
            (Some(first), Some(last)) if Anchor::read(first)? == anchor => {
                let dids = rows[1..].iter().map(|row| row.optional_did(2));
                Ok(Changes::Listed(Anchor::read(last)?, dids.collect::<Result<_>>()?))
            }
            _ => Ok(Changes::Unknown),
        }
    }
}

impl Snapshot {
    pub async fn head(&mut self) -> Result<Anchor> {
        Anchor::read(
            &self.row("SELECT seq, tag FROM changes ORDER BY seq DESC LIMIT 1", params![]).await?,
        )
    }

    /// Whether the store grew out of that state.
    pub async fn descends_from(&mut self, anchor: Anchor) -> Result<bool> {
        let sql = "SELECT COUNT(*) FROM changes WHERE seq = $1 AND tag = $2";
        Ok(self.integer(sql, params![anchor.seq, anchor.tag]).await? > 0)
    }
}

impl Writer {
    pub(super) async fn log_changes(&mut self) -> Result<()> {
        let tag = i64::from_be_bytes(clock::random()) & i64::MAX;
        let mut seq = 0;
        for did in std::mem::take(&mut self.touched) {
            seq = self.next_seq();
            let sql = "INSERT INTO changes (seq, tag, did) VALUES ($1, $2, $3)";
            self.execute(sql, params![seq, tag, &did]).await?;
        }
        self.execute("DELETE FROM changes WHERE seq < $1", params![seq - RETAINED]).await?;
        Ok(())
    }
}

impl Anchor {
    fn read(row: &Row) -> Result<Self> {
        Ok(Self { seq: row.integer(0)?, tag: row.integer(1)? })
    }
}

impl fmt::Display for Anchor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.seq, self.tag)
    }
}

impl FromStr for Anchor {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (seq, tag) = text.split_once('-').unwrap_or_default();
        Ok(Self { seq: seq.parse()?, tag: tag.parse()? })
    }
}
