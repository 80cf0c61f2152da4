//! The change log, which keeps caches right and tells one history of the store from another.

use std::fmt;
use std::str::FromStr;

use hubkey_core::Did;

use super::db::refuse_newer;
use super::db::sql::{Row, params, query};
use super::{Snapshot, Store, Writer};
use crate::error::Result;
use crate::support::random;

/// Sequence numbers that the log reaches back. A reader further behind starts afresh.
const RETAINED: i64 = 200_000;

/// Names one committed state of the store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StorePosition {
    pub seq: i64,
    tag: i64,
}

/// What a transaction made out of date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    /// Anything that is not about one DID.
    Settings,
    Did(Did),
}

/// What has happened since a position.
pub enum Changes {
    Listed(StorePosition, Vec<Change>),
    /// The log no longer reaches back that far.
    TooMany,
    /// The store never had that position: it has lost commits.
    Rewound,
}

impl Store {
    pub async fn changes_since(&self, position: StorePosition) -> Result<Changes> {
        let sql = "SELECT seq, tag, did, (SELECT MAX(version) FROM _sqlx_migrations) AS format \
            FROM changes WHERE seq >= $1 ORDER BY seq";
        let rows = self.bounded(query(sql, params![position.seq]).fetch_all(&self.readers)).await?;
        let rows: Vec<_> = rows.into_iter().map(Row).collect();
        // A newer replica may have migrated the store under this one.
        rows.first().map(|row| refuse_newer(row.integer("format")?)).transpose()?;
        match (rows.first(), rows.last()) {
            (Some(first), Some(last)) if StorePosition::read(first)? == position => {
                let changes = rows[1..].iter().map(Change::read);
                Ok(Changes::Listed(StorePosition::read(last)?, changes.collect::<Result<_>>()?))
            }
            (_, Some(last)) if last.integer("seq")? - RETAINED > position.seq => {
                Ok(Changes::TooMany)
            }
            _ => Ok(Changes::Rewound),
        }
    }
}

impl Snapshot {
    pub async fn head(&mut self) -> Result<StorePosition> {
        StorePosition::read(
            &self.row("SELECT seq, tag FROM changes ORDER BY seq DESC LIMIT 1", params![]).await?,
        )
    }

    /// Whether the store grew out of that state.
    pub async fn descends_from(&mut self, position: StorePosition) -> Result<bool> {
        let sql = "SELECT COUNT(*) FROM changes WHERE seq = $1 AND tag = $2";
        Ok(self.integer(sql, params![position.seq, position.tag]).await? > 0)
    }
}

impl Writer {
    pub(super) async fn log_changes(&mut self) -> Result<()> {
        let tag = i64::from_be_bytes(random()) & i64::MAX;
        let mut seq = 0;
        for change in std::mem::take(&mut self.touched) {
            seq = self.next_seq();
            let sql = "INSERT INTO changes (seq, tag, did) VALUES ($1, $2, $3)";
            self.execute(sql, params![seq, tag, &change.did()]).await?;
        }
        self.execute("DELETE FROM changes WHERE seq < $1", params![seq - RETAINED]).await?;
        Ok(())
    }
}

impl Change {
    pub fn did(&self) -> Option<Did> {
        match self {
            Self::Settings => None,
            Self::Did(did) => Some(*did),
        }
    }

    fn read(row: &Row) -> Result<Self> {
        Ok(row.optional_did("did")?.map_or(Self::Settings, Self::Did))
    }
}

impl StorePosition {
    fn read(row: &Row) -> Result<Self> {
        Ok(Self { seq: row.integer("seq")?, tag: row.integer("tag")? })
    }
}

impl fmt::Display for StorePosition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.seq, self.tag)
    }
}

impl FromStr for StorePosition {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (seq, tag) = text.split_once('-').unwrap_or_default();
        Ok(Self { seq: seq.parse()?, tag: tag.parse()? })
    }
}
