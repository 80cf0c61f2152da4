//! A Bloom filter of at most 2^20 words. It may hold a mark that nobody set, and never loses one.

use hubkey_core::Did;
use sha2::{Digest, Sha256};

use crate::error::Result;
use crate::store::db::sql::params;
use crate::store::{Snapshot, Writer};

const WORD_INDEX_BITS: u32 = 20;
const BITS_PER_MARK: usize = 5;

#[derive(Clone, Copy)]
pub(super) enum Mark {
    /// A revocation, notice or withdrawal of this DID was dropped.
    Doubted(Did),
    /// A cap turned away a revocation or withdrawal of this DID.
    Overflowed(Did),
    /// It would have ended this key or record.
    Ended(Did, [u8; 32]),
}

impl Snapshot {
    /// Whether a cap may have turned away `signer`'s revocation or withdrawal of `target`.
    pub async fn overflow_ends(&mut self, signer: Did, target: [u8; 32]) -> Result<bool> {
        self.is_marked(Mark::Ended(signer, target)).await
    }

    pub(super) async fn doubted_and_overflowed(&mut self, did: Did) -> Result<(bool, bool)> {
        if self.optional_row("SELECT word FROM filter_words LIMIT 1", params![]).await?.is_none() {
            return Ok((false, false));
        }
        Ok((
            self.is_marked(Mark::Doubted(did)).await?,
            self.is_marked(Mark::Overflowed(did)).await?,
        ))
    }

    async fn is_marked(&mut self, mark: Mark) -> Result<bool> {
        let (word, bits) = self.locate(mark).await?;
        let row = self
            .optional_row("SELECT bits FROM filter_words WHERE word = $1", params![word])
            .await?;
        Ok(row.map(|row| row.integer(0)).transpose()?.is_some_and(|held| held & bits == bits))
    }

    /// The secret salt keeps anyone from minting DIDs that set a chosen hub's bits.
    async fn locate(&mut self, mark: Mark) -> Result<(i64, i64)> {
        let salt = self.row("SELECT filter_salt FROM state", params![]).await?.blob(0)?;
        let (kind, did, target) = match mark {
            Mark::Doubted(did) => (0, did, [0; 32]),
            Mark::Overflowed(did) => (1, did, [0; 32]),
            Mark::Ended(did, target) => (2, did, target),
        };
        let digest = Sha256::digest([&salt[..], &[kind], did.as_bytes(), &target].concat());
        let word = u32::from_be_bytes([digest[0], digest[1], digest[2], digest[3]])
            >> (32 - WORD_INDEX_BITS);
        let bits =
            digest[4..][..BITS_PER_MARK].iter().fold(0, |bits, byte| bits | 1 << (byte % 64));
        Ok((word.into(), bits))
    }
}

impl Writer {
    pub(super) async fn mark(&mut self, mark: Mark) -> Result<()> {
        let (word, bits) = self.locate(mark).await?;
        let sql = "INSERT INTO filter_words (word, bits) VALUES ($1, $2) \
            ON CONFLICT (word) DO UPDATE SET bits = filter_words.bits | excluded.bits";
        self.execute(sql, params![word, bits]).await.map(drop)
    }
}
