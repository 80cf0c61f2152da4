//! Reading the store in the order in which it was written, for followers and peers.

use hubkey_core::Did;
use hubkey_proto::v1::{DroppedRecord, Envelope};

use super::admission::Visibility;
use super::class::Class;
use crate::error::Result;
use crate::store::db::sql::{Row, Value, did_list, params, with_list};
use crate::store::{Snapshot, StorePosition};

/// Of envelopes in any page of records. It is far below what proxies allow by default, and small
/// enough for every stream to have one under way.
pub const PAGE_BYTES: usize = 128 << 10;
const PAGE_RECORDS: usize = 200;
const PAGE_DROPPED: usize = 200;
const ENDINGS_AHEAD: usize = 64;

/// What a reader wants.
#[derive(Clone, Default)]
pub struct Feed {
    /// Only these chains. Empty: all.
    pub dids: Vec<Did>,
    /// The reader is a relay.
    pub relay: bool,
}

/// Records with their sequence numbers, in that order.
pub struct Records {
    pub envelopes: Vec<(i64, Envelope)>,
    /// More follow.
    pub is_cut: bool,
}

pub struct Page {
    pub records: Vec<(i64, Envelope)>,
    /// The sequence number after which the next page starts.
    pub reached: i64,
    pub head: StorePosition,
    /// Not zero: the reader came too late for an ending, which was lost by this time.
    pub lost_at: i64,
}

impl Page {
    pub fn is_last(&self) -> bool {
        self.reached >= self.head.seq
    }
}

impl Snapshot {
    pub async fn page(&mut self, feed: &Feed, after: i64) -> Result<Page> {
        let head = self.head().await?;
        let mut page = Page { records: Vec::new(), reached: head.seq, head, lost_at: 0 };
        if after >= head.seq {
            return Ok(page);
        }
        let sql = if feed.dids.is_empty() {
            // A schedule's entries would fill a released server's room for the hub's delegations.
            "SELECT seq, size FROM records WHERE seq > $1 AND visibility >= $2 \
             AND NOT EXISTS (SELECT 1 FROM schedule_entries WHERE schedule_entries.id = records.id) \
             ORDER BY seq LIMIT $3"
        } else {
            "SELECT seq, size FROM records WHERE (signer IN ({list}) OR cosigner IN ({list})) \
             AND seq + 0 > $1 AND visibility >= $2 ORDER BY seq + 0 LIMIT $3"
        };
        // What is asked for by name does not circle, since the reader keeps it.
        let is_general_feed = feed.relay && feed.dids.is_empty();
        let least = if is_general_feed { Visibility::Relayed } else { Visibility::Returned };
        let (sql, values) =
            did_list(sql, params![after, least as i64, PAGE_RECORDS as i64 + 1], &feed.dids);
        let listed = self.rows(sql, &values).await?;
        let Records { envelopes, is_cut } = self.fill_page(&listed, PAGE_RECORDS).await?;
        if let Some((seq, _)) = envelopes.last().filter(|_| is_cut) {
            page.reached = *seq;
        }
        page.records = envelopes;
        page.lost_at = self.missed(&feed.dids, after).await?;
        Ok(page)
    }

    /// Of the chains' endings after this sequence number, notices first and then the latest others.
    pub async fn endings_ahead(&mut self, dids: &[Did], after: i64) -> Result<Vec<Envelope>> {
        let sql = "SELECT seq, size FROM records WHERE signer IN ({list}) AND class >= $1 \
            AND seq + 0 > $2 AND visibility >= $3 ORDER BY class, seq + 0 DESC LIMIT $4";
        let (class, least) = (Class::FIRST_ENDING as i64, Visibility::Returned as i64);
        let (sql, values) = did_list(sql, params![class, after, least, ENDINGS_AHEAD as i64], dids);
        let listed = self.rows(sql, &values).await?;
        let records = self.fill_page(&listed, ENDINGS_AHEAD).await?;
        Ok(records.envelopes.into_iter().map(|(_, envelope)| envelope).collect())
    }

    /// The dropped records that belong in this page, which ends earlier if they are many.
    pub async fn dropped(
        &mut self,
        feed: &Feed,
        after: i64,
        page: &mut Page,
    ) -> Result<Vec<DroppedRecord>> {
        let sql = if feed.dids.is_empty() {
            "SELECT seq, did, id FROM dropped WHERE seq > $1 AND seq <= $2 ORDER BY seq LIMIT $3"
        } else {
            "SELECT seq, did, id FROM dropped WHERE did IN ({list}) \
             AND seq + 0 > $1 AND seq + 0 <= $2 ORDER BY seq + 0 LIMIT $3"
        };
        let (sql, values) =
            did_list(sql, params![after, page.reached, PAGE_DROPPED as i64], &feed.dids);
        let rows = self.rows(sql, &values).await?;
        if let Some(last) = rows.get(PAGE_DROPPED - 1) {
            page.reached = last.integer("seq")?;
            page.records.retain(|(seq, _)| *seq <= page.reached);
        }
        let entry = |row: &Row| {
            Ok(DroppedRecord { did: row.did("did")?.to_string(), record_id: row.blob("id")? })
        };
        rows.iter().map(entry).collect()
    }

    /// Whether a reader who has come this far is too late for the name of a dropped record.
    pub async fn missed_names(&mut self, after: i64) -> Result<bool> {
        Ok(after < self.integer("SELECT folded_seq FROM state", params![]).await?)
    }

    /// Reads as many of the records, listed by `seq` and `size`, as fit a page.
    pub(super) async fn fill_page(&mut self, listed: &[Row], limit: usize) -> Result<Records> {
        let (mut seqs, mut bytes) = (Vec::new(), 0);
        for row in listed.iter().take(limit) {
            bytes += row.integer("size")?;
            if bytes > PAGE_BYTES as i64 && !seqs.is_empty() {
                break;
            }
            seqs.push(Value::from(row.integer("seq")?));
        }
        let mut records = Records { envelopes: Vec::new(), is_cut: seqs.len() < listed.len() };
        if !seqs.is_empty() {
            let sql = "SELECT seq, envelope FROM records WHERE seq IN ({list}) ORDER BY seq";
            let (sql, values) = with_list(sql, params![], seqs);
            for row in self.rows(sql, &values).await? {
                records.envelopes.push((row.integer("seq")?, row.envelope("envelope")?));
            }
        }
        Ok(records)
    }
}
