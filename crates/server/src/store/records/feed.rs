//! Reading the store in the order in which it was written, for followers and peers.

use hubkey_core::Did;
use hubkey_proto::v1::{DroppedRecord, Envelope};

use super::admission::Visibility;
use crate::error::Result;
use crate::store::db::sql::{Value, params, with_list};
use crate::store::{Snapshot, StorePosition};

/// Records of the largest size still fit a 4 MiB message at this count.
const PAGE_RECORDS: usize = 200;
const PAGE_DROPPED: usize = 2000;

/// What a reader wants.
#[derive(Clone, Default)]
pub struct Feed {
    /// Only these chains. Empty: all.
    pub dids: Vec<Did>,
    /// The reader is a relay.
    pub relay: bool,
}

pub struct Page {
    /// With their sequence numbers.
    pub records: Vec<(i64, Envelope)>,
    pub dropped: Vec<DroppedRecord>,
    /// Where the next page starts.
    pub position: i64,
    pub head: StorePosition,
    /// The reader came too late for some dropped record's name.
    pub missed_names: bool,
}

impl Page {
    pub fn is_last(&self) -> bool {
        self.position >= self.head.seq
    }
}

impl Snapshot {
    pub async fn page(&mut self, feed: &Feed, after: i64) -> Result<Page> {
        let head = self.head().await?;
        let mut page = Page {
            records: Vec::new(),
            dropped: Vec::new(),
            position: head.seq,
            head,
            missed_names: false,
        };
        let filtered = !feed.dids.is_empty();
        let values = |second: i64, limit: usize| -> Vec<Value<'_>> {
            let fixed = [after, second, limit as i64].map(Value::from);
            fixed.into_iter().chain(feed.dids.iter().map(Value::from)).collect()
        };

        let sql = if filtered {
            "SELECT seq, envelope FROM records WHERE (signer IN ({list}) OR cosigner IN ({list})) \
             AND seq + 0 > $1 AND visibility >= $2 ORDER BY seq + 0 LIMIT $3"
        } else {
            "SELECT seq, envelope FROM records WHERE seq > $1 AND visibility >= $2 ORDER BY seq LIMIT $3"
        };
        let least = if feed.relay { Visibility::Relayed } else { Visibility::Returned };
        for row in self
            .rows(with_list(sql, 3, feed.dids.len()), &values(least as i64, PAGE_RECORDS))
            .await?
        {
            page.records.push((row.integer(0)?, row.envelope(1)?));
        }
        if let Some((seq, _)) = page.records.get(PAGE_RECORDS - 1) {
            page.position = *seq;
        }

        let sql = if filtered {
            "SELECT seq, did, id FROM dropped WHERE did IN ({list}) AND ending + 0 = 1 \
             AND seq > $1 AND seq <= $2 ORDER BY seq LIMIT $3"
        } else {
            "SELECT seq, did, id FROM dropped WHERE ending = 1 AND seq > $1 AND seq <= $2 ORDER BY seq LIMIT $3"
        };
        let rows = self
            .rows(with_list(sql, 3, feed.dids.len()), &values(page.position, PAGE_DROPPED))
            .await?;
        if let Some(last) = rows.get(PAGE_DROPPED - 1) {
            page.position = last.integer(0)?;
            page.records.retain(|(seq, _)| *seq <= page.position);
        }
        for row in rows {
            page.dropped
                .push(DroppedRecord { did: row.did(1)?.to_string(), record_id: row.blob(2)? });
        }
        page.missed_names = after < self.integer("SELECT folded_seq FROM state", params![]).await?;
        Ok(page)
    }
}
