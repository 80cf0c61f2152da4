//! The bounded pool of strangers' records, and the memory of what left it.
//!
//! Losing a revocation must not revive a key. So an evicted record is first remembered by name
//! in `dropped`, where its own return clears it. When that table is full in turn, only the DID
//! is remembered, in the filter, and only a person clears that.

use hubkey_core::{Did, RecordId};

use super::filter::Mark;
use crate::error::Result;
use crate::store::Writer;
use crate::store::db::sql::params;

/// The values of `records.pool`.
pub(super) const KEPT: i64 = 0;
pub(super) const OTHERS: i64 = 1;
pub(super) const ENDINGS: i64 = 2;

/// Records that end nothing keep this fraction of the pool. Otherwise one flood of revocations,
/// which never age, would keep every stranger's new endpoint out for good.
const OTHERS_SHARE: i64 = 8;

/// Of each kind, `dropped` holds one name for this many bytes of pool.
const POOL_BYTES_PER_NAME: i64 = 256;

impl Writer {
    /// `pool` is the value of the record's column of that name.
    pub(super) async fn grow_pool(&mut self, pool: i64, bytes: i64) -> Result<()> {
        if pool == KEPT {
            return Ok(());
        }
        let sql = "UPDATE state SET pool_bytes = pool_bytes + $1, \
            pool_ending_bytes = pool_ending_bytes + $2";
        self.execute(sql, params![bytes, if pool == ENDINGS { bytes } else { 0 }]).await.map(drop)
    }

    pub(super) async fn delete_record(&mut self, id: &[u8]) -> Result<()> {
        let row =
            self.row("DELETE FROM records WHERE id = $1 RETURNING size, pool", params![id]).await?;
        self.grow_pool(row.integer(1)?, -row.integer(0)?).await
    }

    /// Evicts the oldest records, and those that end something last.
    pub(super) async fn trim_pool(&mut self, limit: i64) -> Result<()> {
        loop {
            let used =
                self.row("SELECT pool_bytes, pool_ending_bytes FROM state", params![]).await?;
            let (all, endings) = (used.integer(0)?, used.integer(1)?);
            if all <= limit {
                break;
            }
            let pool = if all - endings > limit / OTHERS_SHARE { OTHERS } else { ENDINGS };
            let sql = "SELECT id, signer, cosigner, visibility FROM records WHERE pool > 0 \
                AND pool = $1 ORDER BY seq LIMIT 1";
            let row = self.row(sql, params![pool]).await?;
            let (id, signer) = (row.blob(0)?, row.did(1)?);
            self.delete_record(&id).await?;
            if row.flag(3)? {
                self.remember_dropped(signer, &id, pool == ENDINGS).await?;
            }
            for did in std::iter::once(signer).chain(row.optional_did(2)?) {
                self.close_chain_if_empty(did).await?;
                self.touch(did);
            }
        }
        self.trim_dropped(limit / POOL_BYTES_PER_NAME).await
    }

    pub(super) async fn remember_dropped(
        &mut self,
        did: Did,
        id: &[u8],
        ending: bool,
    ) -> Result<()> {
        // Counting a name twice would push others out.
        let sql = "SELECT COUNT(*) FROM dropped WHERE did = $1 AND id = $2";
        if self.integer(sql, params![&did, id]).await? > 0 {
            return Ok(());
        }
        let count = if ending {
            "UPDATE state SET endings_dropped = endings_dropped + 1 RETURNING endings_dropped"
        } else {
            "UPDATE state SET others_dropped = others_dropped + 1 RETURNING others_dropped"
        };
        let (ordinal, seq) = (self.integer(count, params![]).await?, self.next_seq());
        let sql = "INSERT INTO dropped (did, id, ending, ordinal, seq) VALUES ($1, $2, $3, $4, $5)";
        self.execute(sql, params![&did, id, ending, ordinal, seq]).await?;
        self.touch(did);
        Ok(())
    }

    /// Says whether the record had been dropped.
    pub(super) async fn forget_dropped(&mut self, did: Did, id: &RecordId) -> Result<bool> {
        Ok(self
            .execute("DELETE FROM dropped WHERE did = $1 AND id = $2", params![&did, id])
            .await?
            > 0)
    }

    /// A person takes the chain as it is. Revocations that a cap turned away still bind.
    pub async fn clear_doubt(&mut self, did: Did) -> Result<()> {
        self.execute("DELETE FROM dropped WHERE did = $1 AND id <> $2", params![&did, &[]]).await?;
        self.close_peer_gaps(did, None).await?;
        self.execute("UPDATE chains SET doubted = 0 WHERE did = $1", params![&did]).await?;
        self.touch(did);
        Ok(())
    }

    /// A person lets followers of every DID do without the records that can no longer be named.
    pub async fn accept_losses(&mut self) -> Result<()> {
        self.execute("UPDATE state SET folded_seq = 0", params![]).await.map(drop)
    }

    async fn trim_dropped(&mut self, names: i64) -> Result<()> {
        let counts =
            self.row("SELECT others_dropped, endings_dropped FROM state", params![]).await?;
        let sql = "DELETE FROM dropped WHERE ending = $1 AND ordinal <= $2 RETURNING did, seq";
        self.rows(sql, params![false, counts.integer(0)? - names]).await?;
        for row in self.rows(sql, params![true, counts.integer(1)? - names]).await? {
            let (did, seq) = (row.did(0)?, row.integer(1)?);
            self.mark(Mark::Doubted(did)).await?;
            self.execute("UPDATE chains SET doubted = 1 WHERE did = $1", params![&did]).await?;
            self.execute("UPDATE state SET folded_seq = $1 WHERE folded_seq < $1", params![seq])
                .await?;
            self.touch(did);
        }
        Ok(())
    }
}
