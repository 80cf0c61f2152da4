//! The bounded pool of strangers' records. The source that holds the most gives way, so a flood
//! from one address displaces only itself.

use super::admission::Visibility;
use super::holds::{Account, Held};
use crate::error::Result;
use crate::store::Writer;
use crate::store::db::sql::params;

/// Records that end nothing keep this fraction of a source's room. Otherwise one flood of
/// revocations through a relay would keep every new endpoint from it out for good.
const OTHERS_SHARE: i64 = 8;

impl Writer {
    pub async fn trim_pool(&mut self, limit: i64) -> Result<()> {
        while self.integer("SELECT pool_bytes FROM state", params![]).await? > limit {
            let (held, source) = self.next_to_give_way().await?;
            self.unhold(&held, &source).await?;
            if self.holds_of(&held.id).await?.is_empty() {
                self.evict(&held).await?;
            }
        }
        self.trim_traces(limit).await
    }

    /// The largest source's oldest record, and one that ends something last.
    async fn next_to_give_way(&mut self) -> Result<(Held, Account)> {
        let sql = "SELECT account, bytes, ending_bytes FROM record_accounts WHERE in_pool = $1 \
            ORDER BY bytes DESC LIMIT 1";
        let largest = self.row(sql, params![true]).await?;
        let (source, bytes) = (Account(largest.blob("account")?), largest.integer("bytes")?);
        let ending = bytes - largest.integer("ending_bytes")? <= bytes / OTHERS_SHARE;
        let sql = "SELECT id, ending, seq, size FROM record_holds WHERE account = $1 AND ending = $2 \
            ORDER BY seq LIMIT 1";
        Ok((Held::read(&self.row(sql, params![&source.0, ending]).await?)?, source))
    }

    async fn evict(&mut self, held: &Held) -> Result<()> {
        let sql = "SELECT envelope, seq, visibility FROM records WHERE id = $1";
        let row = self.row(sql, params![&held.id]).await?;
        let (record, seq) = (row.record("envelope")?, row.integer("seq")?);
        if self.keep_for_owned_hub(&record, held).await? {
            return Ok(());
        }
        self.delete_record(&held.id).await?;
        if row.integer("visibility")? != Visibility::Private as i64 {
            self.leave_trace(&record, seq).await?;
        }
        for did in record.signers() {
            self.close_chain_if_empty(did).await?;
            self.touch(did);
        }
        Ok(())
    }
}
