//! The bounded pool of strangers' records, and the memory of what left it.
//!
//! Losing a revocation must not revive a key. So an evicted record is first remembered by name
//! in `dropped`, where its own return clears it. When that table is full in turn, only the DID
//! is remembered, in the filter, and only a person clears that.

use hubkey_core::{Did, RecordId};

use super::Writer;
use super::filter::Mark;
use super::sql::params;
use crate::fault::Result;

/// Of each kind, `dropped` holds one name for this many bytes of pool.
const POOL_BYTES_PER_NAME: i64 = 256;

impl Writer {
    pub(super) async fn grow_pool(&mut self, bytes: i64) -> Result<()> {
        self.execute("UPDATE state SET pool_bytes = pool_bytes + $1", params![bytes])
            .await
            .map(drop)
    }

    /// Returns the size that it freed in the pool.
    pub(super) async fn delete_record(&mut self, id: &[u8]) -> Result<i64> {
        let row =
            self.row("DELETE FROM records WHERE id = $1 RETURNING size, pool", params![id]).await?;
        let freed = if row.flag(1)? { row.integer(0)? } else { 0 };
        self.grow_pool(-freed).await?;
        Ok(freed)
    }

    /// Evicts the oldest records, and those that end something last.
    pub(super) async fn trim_pool(&mut self, limit: i64) -> Result<()> {
        let mut excess = self.integer("SELECT pool_bytes FROM state", params![]).await? - limit;
        while excess > 0 {
            let sql = "SELECT id, signer, cosigner, pool, visibility FROM records WHERE pool > 0 \
                ORDER BY pool, seq LIMIT 1";
            let row = self.row(sql, params![]).await?;
            let (id, signer) = (row.blob(0)?, row.did(1)?);
            excess -= self.delete_record(&id).await?;
            if row.flag(4)? {
                self.remember_dropped(signer, &id, row.integer(3)? > 1).await?;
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
        let count = if ending {
            "UPDATE state SET endings_dropped = endings_dropped + 1 RETURNING endings_dropped"
        } else {
            "UPDATE state SET others_dropped = others_dropped + 1 RETURNING others_dropped"
        };
        let (ordinal, seq) = (self.integer(count, params![]).await?, self.next_seq());
        let sql = "INSERT INTO dropped (did, id, ending, ordinal, seq) VALUES ($1, $2, $3, $4, $5) \
            ON CONFLICT (did, id) DO UPDATE SET ordinal = excluded.ordinal";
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
        self.execute("UPDATE chains SET doubted = 0 WHERE did = $1", params![&did]).await?;
        self.touch(did);
        Ok(())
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
