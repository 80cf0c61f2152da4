//! Who each record is held for, and how many bytes that comes to.

use hubkey_core::Did;
use sha2::{Digest, Sha256};

use crate::error::Result;
use crate::store::Writer;
use crate::store::db::sql::{Row, params};

/// A kept chain, or a source of strangers' records.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Account(pub(super) Vec<u8>);

/// What a hold notes of its record.
#[derive(Clone)]
pub(super) struct Held {
    pub(super) id: Vec<u8>,
    pub(super) ending: bool,
    pub(super) seq: i64,
    pub(super) size: i64,
}

impl Account {
    pub(super) fn kept(did: Did) -> Self {
        Self(did.as_bytes().to_vec())
    }

    pub(super) fn source(name: &str) -> Self {
        Self(Sha256::digest(name)[..16].to_vec())
    }

    /// The source of records that a kept chain has had to give up.
    pub(super) fn released() -> Self {
        Self::source("released")
    }

    fn is_in_pool(&self) -> bool {
        self.0.len() != size_of::<[u8; 32]>()
    }
}

impl Held {
    pub(super) fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.blob("id")?,
            ending: row.flag("ending")?,
            seq: row.integer("seq")?,
            size: row.integer("size")?,
        })
    }
}

impl Writer {
    pub(super) async fn hold(&mut self, held: &Held, account: &Account) -> Result<()> {
        let sql = "INSERT INTO record_holds (id, account, ending, seq, size) VALUES ($1, $2, $3, $4, $5) \
            ON CONFLICT DO NOTHING";
        let values = params![&held.id, &account.0, held.ending, held.seq, held.size];
        if self.execute(sql, values).await? > 0 {
            self.charge(account, held.size, held.ending).await?;
        }
        Ok(())
    }

    pub(super) async fn unhold(&mut self, held: &Held, account: &Account) -> Result<()> {
        let sql = "DELETE FROM record_holds WHERE id = $1 AND account = $2";
        if self.execute(sql, params![&held.id, &account.0]).await? > 0 {
            self.charge(account, -held.size, held.ending).await?;
        }
        Ok(())
    }

    /// Holds the record for a kept chain, and no longer for any source.
    pub(super) async fn hold_for_chain(&mut self, held: &Held, did: Did) -> Result<()> {
        for (held, account) in self.holds_of(&held.id).await? {
            if account.is_in_pool() {
                self.unhold(&held, &account).await?;
            }
        }
        self.hold(held, &Account::kept(did)).await
    }

    /// Holds a stranger's record for one more source. A kept one needs none.
    pub(super) async fn share_hold(&mut self, id: &[u8], source: &Account) -> Result<()> {
        match self.holds_of(id).await?.as_slice() {
            [(held, account), ..] if account.is_in_pool() => self.hold(held, source).await,
            _ => Ok(()),
        }
    }

    /// Moves a record from a kept chain to the pool, unless another kept chain has it too.
    pub(super) async fn move_to_pool(&mut self, held: &Held, did: Did) -> Result<()> {
        self.unhold(held, &Account::kept(did)).await?;
        if self.holds_of(&held.id).await?.is_empty() {
            self.hold(held, &Account::released()).await?;
        }
        Ok(())
    }

    pub(super) async fn holds_of(&mut self, id: &[u8]) -> Result<Vec<(Held, Account)>> {
        let sql = "SELECT id, account, ending, seq, size FROM record_holds WHERE id = $1";
        let rows = self.rows(sql, params![id]).await?;
        rows.iter().map(|row| Ok((Held::read(row)?, Account(row.blob("account")?)))).collect()
    }

    pub(super) async fn delete_record(&mut self, id: &[u8]) -> Result<()> {
        for (held, account) in self.holds_of(id).await? {
            self.unhold(&held, &account).await?;
        }
        self.execute("DELETE FROM schedule_entries WHERE id = $1", params![id]).await?;
        self.execute("DELETE FROM records WHERE id = $1", params![id]).await.map(drop)
    }

    async fn charge(&mut self, account: &Account, bytes: i64, ending: bool) -> Result<()> {
        let sql = "INSERT INTO record_accounts (account, in_pool, bytes, ending_bytes) VALUES ($1, $2, $3, $4) \
            ON CONFLICT (account) DO UPDATE SET bytes = record_accounts.bytes + $3, \
            ending_bytes = record_accounts.ending_bytes + $4 RETURNING bytes";
        let ending_bytes = if ending { bytes } else { 0 };
        let values = params![&account.0, account.is_in_pool(), bytes, ending_bytes];
        if self.integer(sql, values).await? == 0 {
            self.execute("DELETE FROM record_accounts WHERE account = $1", params![&account.0])
                .await?;
        }
        if account.is_in_pool() {
            self.execute("UPDATE state SET pool_bytes = pool_bytes + $1", params![bytes]).await?;
        }
        Ok(())
    }
}
