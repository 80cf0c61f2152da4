//! Losses that put one DID in doubt, until the record returns or a person accepts the loss.
//!
//! The first release noted every eviction this way: by name in `dropped`, and later in a Bloom
//! filter. Those notes go on binding, and its relays still report such names. Evictions add none.

use hubkey_core::{Did, RecordId};
use sha2::{Digest, Sha256};

use crate::error::Result;
use crate::store::db::sql::params;
use crate::store::{Snapshot, Writer};
use crate::support::clock;

const WORD_INDEX_BITS: u32 = 20;
const BITS_PER_MARK: usize = 5;

/// For one peer and DID. Beyond it, the gap has no name and no record closes it.
const MAX_GAP_NAMES: i64 = 16;

/// The numbers are part of the filter's hash.
#[derive(Clone, Copy)]
pub(super) enum Mark {
    /// A revocation, notice or withdrawal of the DID was dropped.
    Doubted = 0,
    /// A cap turned away one of its revocations or withdrawals.
    Overflowed = 1,
    /// That record would have ended the target.
    Ended = 2,
}

impl Snapshot {
    /// Whether a cap may have turned away `signer`'s revocation or withdrawal of `target`.
    pub async fn overflow_ends(&mut self, signer: Did, target: [u8; 32]) -> Result<bool> {
        self.is_marked(Mark::Ended, signer, target).await
    }

    pub(super) async fn doubted_and_overflowed(&mut self, did: Did) -> Result<(bool, bool)> {
        if !self.has_filter().await? {
            return Ok((false, false));
        }
        Ok((
            self.is_marked(Mark::Doubted, did, [0; 32]).await?,
            self.is_marked(Mark::Overflowed, did, [0; 32]).await?,
        ))
    }

    /// Those of `dids` that lack a record which cannot be named.
    pub async fn doubted_among(&mut self, dids: &[Did]) -> Result<Vec<Did>> {
        let mut doubted = Vec::new();
        // A chain that is put in doubt today is in `dropped` too.
        for did in if self.has_filter().await? { dids } else { &[] } {
            doubted.extend(self.did_state(*did).await?.doubted.then_some(*did));
        }
        Ok(doubted)
    }

    async fn has_filter(&mut self) -> Result<bool> {
        Ok(self.optional_row("SELECT word FROM filter_words LIMIT 1", params![]).await?.is_some())
    }

    async fn is_marked(&mut self, mark: Mark, did: Did, target: [u8; 32]) -> Result<bool> {
        let salt =
            self.row("SELECT filter_salt FROM state", params![]).await?.blob("filter_salt")?;
        let digest = Sha256::digest([&salt[..], &[mark as u8], did.as_bytes(), &target].concat());
        let word = u32::from_be_bytes([digest[0], digest[1], digest[2], digest[3]])
            >> (32 - WORD_INDEX_BITS);
        let bits: i64 =
            digest[4..][..BITS_PER_MARK].iter().fold(0, |bits, byte| bits | 1 << (byte % 64));
        let sql = "SELECT COUNT(*) FROM filter_words WHERE word = $1 AND bits & $2 = $2";
        Ok(self.integer(sql, params![i64::from(word), bits]).await? > 0)
    }

    /// Each DID of which a peer dropped a record that this server lacks, with the peer's URL.
    pub async fn peer_gaps(&mut self) -> Result<Vec<(Did, String)>> {
        let rows = self.rows("SELECT DISTINCT did, url FROM peer_gaps", params![]).await?;
        rows.iter().map(|row| Ok((row.did("did")?, row.text("url")?))).collect()
    }

    pub(super) async fn peers_with_gaps(&mut self, did: Did) -> Result<Vec<String>> {
        let rows =
            self.rows("SELECT DISTINCT url FROM peer_gaps WHERE did = $1", params![&did]).await?;
        rows.iter().map(|row| row.text("url")).collect()
    }
}

impl Writer {
    /// Notes that a peer dropped this record of a kept chain. Nothing proves such a report, so it
    /// only stops that peer from counting toward freshness about that DID.
    pub async fn open_peer_gap(&mut self, url: &str, did: Did, id: Option<RecordId>) -> Result<()> {
        let sql = "SELECT COUNT(*) FROM peer_gaps WHERE did = $1 AND url = $2";
        let has_room = self.integer(sql, params![&did, url]).await? < MAX_GAP_NAMES;
        let id = id.as_ref().filter(|_| has_room).map_or(&[][..], |id| id.as_bytes());
        let sql = "INSERT INTO peer_gaps (did, id, url) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING";
        if self.execute(sql, params![&did, id, url]).await? > 0 {
            tracing::warn!(
                peer = url,
                "dropped a revocation, notice or withdrawal of {did} that this server lacks"
            );
            self.touch(did);
        }
        Ok(())
    }

    /// Tells readers that this chain has endings which they cannot get here.
    pub(super) async fn report_dropped(&mut self, did: Did) -> Result<()> {
        let seq = self.next_seq();
        let sql = "INSERT INTO dropped (did, id, seq) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING";
        self.execute(sql, params![&did, &[], seq]).await.map(drop)
    }

    pub(super) async fn doubt_chain(&mut self, did: Did) -> Result<()> {
        let sql = "UPDATE chains SET doubted = $2 WHERE did = $1";
        self.execute(sql, params![&did, true]).await.map(drop)
    }

    /// Ends the doubts that the loss of this very record caused.
    pub(super) async fn end_doubts(&mut self, did: Did, id: &RecordId) -> Result<()> {
        self.execute("DELETE FROM dropped WHERE did = $1 AND id = $2", params![&did, id]).await?;
        self.execute("DELETE FROM peer_gaps WHERE did = $1 AND id = $2", params![&did, id]).await?;
        Ok(())
    }

    /// A person takes the chain as it is. Traces, and revocations that a cap turned away, still bind.
    pub async fn clear_doubt(&mut self, did: Did) -> Result<()> {
        self.execute("DELETE FROM dropped WHERE did = $1 AND id <> $2", params![&did, &[]]).await?;
        self.execute("DELETE FROM peer_gaps WHERE did = $1", params![&did]).await?;
        let sql = "UPDATE chains SET doubted = $2, losses_accepted_at = $3 WHERE did = $1";
        self.execute(sql, params![&did, false, clock::now()]).await?;
        self.touch(did);
        Ok(())
    }
}
