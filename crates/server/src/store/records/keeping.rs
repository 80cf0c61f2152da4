//! Which chains are kept out of the strangers' pool, and within what budget.

use std::collections::HashSet;

use hubkey_core::{Did, Record, Statement, Trust};

use super::admission::Visibility;
use super::class::Class;
use super::holds::{Account, Held};
use crate::error::Result;
use crate::store::db::sql::{did_list, params};
use crate::store::{Snapshot, Writer};
use crate::support::clock;

/// Chains that are kept for an accepted message, of each of the two kinds.
const MAX_ACCEPTED: i64 = 16_384;

/// Seconds after its last message at which such a chain makes way for another, if there is no room.
/// A flood of minted hubs therefore displaces no hub that is in use.
const LONG_SILENT: i64 = 7 * 86_400;

/// Why a chain is kept. The greater reason wins. The numbers are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Keep {
    #[default]
    No = 0,
    /// A message was accepted though nothing here trusts the hub, as anyone can bring about.
    Stranger = 1,
    /// A message was accepted from a hub or an owner that the caller named.
    Expected = 2,
    /// It is the server's own, witnessed, decided about, or owned by a trusted Passport.
    Chosen = 3,
}

impl Keep {
    pub(super) fn from_stored(number: i64) -> Self {
        let lesser = [Self::No, Self::Stranger, Self::Expected];
        lesser.into_iter().find(|keep| *keep as i64 == number).unwrap_or(Self::Chosen)
    }

    /// In bytes, for the chain and its owners' withdrawals together.
    fn budget(self) -> i64 {
        if self == Self::Stranger { 128 << 10 } else { 4 << 20 }
    }
}

impl Snapshot {
    /// Those of `dids` whose chains are kept.
    pub async fn kept_among(&mut self, dids: &[Did]) -> Result<HashSet<Did>> {
        if dids.is_empty() {
            return Ok(HashSet::new());
        }
        let sql = "SELECT did FROM chains WHERE keep + 0 > $1 AND did IN ({list})";
        let (sql, values) = did_list(sql, params![Keep::No as i64], dids);
        self.rows(sql, &values).await?.iter().map(|row| row.did("did")).collect()
    }

    /// The kept chains and their confirmed owners, those with the greater reason first.
    pub async fn kept_dids(&mut self, limit: usize) -> Result<Vec<Did>> {
        let sql = "SELECT did, 2 * keep + 1 AS precedence FROM chains WHERE keep > $1 UNION ALL \
            SELECT signer, 2 * keep FROM chains JOIN records ON cosigner = did AND class = $2 \
            WHERE keep > $1 ORDER BY precedence DESC LIMIT $3";
        let values = params![Keep::No as i64, Class::Ownership as i64, limit as i64];
        self.rows(sql, values).await?.iter().map(|row| row.did("did")).collect()
    }

    /// Rises whenever [`Self::kept_dids`] may have changed.
    pub async fn kept_version(&mut self) -> Result<i64> {
        self.integer("SELECT kept_version FROM state", params![]).await
    }

    pub(super) async fn keep_of(&mut self, did: Did) -> Result<Keep> {
        let sql = "SELECT COALESCE(MAX(keep), 0) FROM chains WHERE did = $1";
        self.integer(sql, params![&did]).await.map(Keep::from_stored)
    }

    /// The Passports that have a confirmed claim to own the hub, withdrawn or not.
    async fn claimed_owners(&mut self, hub: Did) -> Result<Vec<Did>> {
        let sql = "SELECT DISTINCT signer FROM records WHERE cosigner = $1 AND class = $2";
        let rows = self.rows(sql, params![&hub, Class::Ownership as i64]).await?;
        rows.iter().map(|row| row.did("signer")).collect()
    }

    async fn is_chosen(&mut self, did: Did) -> Result<bool> {
        if self.hub().await? == Some(did)
            || !self.decisions(did).await?.is_empty()
            || !self.witnessed_among(&[did]).await?.is_empty()
        {
            return Ok(true);
        }
        for owner in self.claimed_owners(did).await? {
            if self.trust_in(owner).await?.1 == Trust::Trusted {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Writer {
    /// Takes a chain out of the pool, or notes that it is still in use. Says whether there was room.
    pub async fn keep(&mut self, did: Did, keep: Keep) -> Result<bool> {
        let before = self.keep_of(did).await?;
        if before < keep && !self.make_room_for_chain(keep).await? {
            return Ok(false);
        }
        self.open_chain(did).await?;
        let sql = "UPDATE chains SET keep = $2, used_at = $3 WHERE did = $1";
        self.execute(sql, params![&did, before.max(keep) as i64, clock::now()]).await?;
        self.touch(did);
        if before == Keep::No {
            let sql = "UPDATE chains SET forgotten_at_ms = (SELECT forgotten_at_ms FROM state) \
                WHERE did = $1";
            self.execute(sql, params![&did]).await?;
        }
        if before < keep {
            self.take_from_pool(did).await?;
            self.note_owners_changed(did).await?;
            self.fit_budget(did, keep).await?;
        }
        Ok(true)
    }

    /// Keeps the chains of the hubs that have confirmed a Passport's ownership.
    pub(in crate::store) async fn keep_hubs_of(&mut self, passport: Did) -> Result<()> {
        for (hub, _) in self.did_state(passport).await?.owned {
            self.keep(hub, Keep::Chosen).await?;
        }
        Ok(())
    }

    /// Returns a chain to the pool unless it is still chosen, and says whether that freed it.
    /// Chains that were chosen only because of this one go with it.
    pub async fn release(&mut self, did: Did) -> Result<bool> {
        let owned = self.did_state(did).await?.owned.into_iter().map(|(hub, _)| hub);
        for other in owned.chain(self.claimed_owners(did).await?) {
            if self.keep_of(other).await? == Keep::Chosen && !self.is_chosen(other).await? {
                self.return_to_pool(other).await?;
            }
        }
        let freed = self.keep_of(did).await? != Keep::No && !self.is_chosen(did).await?;
        if freed {
            self.return_to_pool(did).await?;
        }
        Ok(freed)
    }

    async fn make_room_for_chain(&mut self, keep: Keep) -> Result<bool> {
        let sql = "SELECT COUNT(*) FROM chains WHERE keep = $1";
        if keep == Keep::Chosen || self.integer(sql, params![keep as i64]).await? < MAX_ACCEPTED {
            return Ok(true);
        }
        let sql =
            "SELECT did FROM chains WHERE keep = $1 AND used_at < $2 ORDER BY used_at LIMIT 1";
        match self.optional_row(sql, params![keep as i64, clock::now() - LONG_SILENT]).await? {
            Some(silent) => self.return_to_pool(silent.did("did")?).await.map(|()| true),
            None => Ok(false),
        }
    }

    async fn take_from_pool(&mut self, did: Did) -> Result<()> {
        let sql = "SELECT id, CAST(CASE WHEN class >= $2 THEN 1 ELSE 0 END AS BIGINT) AS ending, \
            seq, size, visibility FROM records WHERE signer = $1 OR cosigner = $1";
        for row in self.rows(sql, params![&did, Class::FIRST_ENDING as i64]).await? {
            let held = Held::read(&row)?;
            self.hold_for_chain(&held, did).await?;
            // It is not about to be evicted again, and so will not circle.
            if row.integer("visibility")? == Visibility::Returned as i64 {
                self.show(&held.id, Visibility::Relayed).await?;
            }
        }
        Ok(())
    }

    async fn return_to_pool(&mut self, did: Did) -> Result<()> {
        let sql = "SELECT id, ending, seq, size FROM record_holds WHERE account = $1";
        for row in self.rows(sql, params![&Account::kept(did).0]).await? {
            self.move_to_pool(&Held::read(&row)?, did).await?;
        }
        let sql = "UPDATE chains SET keep = $2 WHERE did = $1";
        self.execute(sql, params![&did, Keep::No as i64]).await?;
        self.note_owners_changed(did).await?;
        self.close_chain_if_empty(did).await?;
        self.touch(did);
        Ok(())
    }

    /// For a chain that has begun or ceased to be kept, or is kept and has gained an owner.
    pub(super) async fn note_owners_changed(&mut self, did: Did) -> Result<()> {
        let kept = self.keep_of(did).await? != Keep::No;
        self.keep_traces(did, kept).await?;
        self.execute("UPDATE state SET kept_version = kept_version + 1", params![]).await.map(drop)
    }

    /// Moves the oldest records to the pool, and those that end something last. Notices and owners'
    /// withdrawals always stay; the caps bound them.
    pub(super) async fn fit_budget(&mut self, did: Did, keep: Keep) -> Result<()> {
        let account = Account::kept(did);
        let sql = "SELECT COUNT(*) FROM record_accounts WHERE account = $1 AND bytes > $2";
        while self.integer(sql, params![&account.0, keep.budget()]).await? > 0
            && self.hub().await? != Some(did)
        {
            let sql = "SELECT record_holds.id AS id, ending, record_holds.seq AS seq, record_holds.size AS size \
                FROM record_holds JOIN records ON records.id = record_holds.id \
                WHERE account = $1 AND class <> $2 AND (signer = $3 OR cosigner = $3) \
                ORDER BY ending, record_holds.seq LIMIT 1";
            let values = params![&account.0, Class::Notice as i64, &did];
            let Some(oldest) = self.optional_row(sql, values).await? else { break };
            self.move_to_pool(&Held::read(&oldest)?, did).await?;
        }
        Ok(())
    }

    /// Saves a Passport's withdrawal from eviction if it is the first to end a claim to a kept hub.
    /// Nothing else in an owner's chain bears on a verdict, so nothing else is kept for the hub.
    pub(super) async fn keep_for_owned_hub(
        &mut self,
        record: &Record,
        held: &Held,
    ) -> Result<bool> {
        let Some(hub) = self.kept_hub_disowned_by(record).await? else { return Ok(false) };
        if self.has_kept_trace(record).await? {
            return Ok(false);
        }
        // The trace marks the claim as dealt with. No reader has missed anything.
        self.save_trace(record, 0, true).await?;
        self.hold_for_chain(held, hub).await.map(|()| true)
    }

    async fn kept_hub_disowned_by(&mut self, record: &Record) -> Result<Option<Did>> {
        let Statement::Withdrawal(withdrawal) = record.statement() else { return Ok(None) };
        let sql = "SELECT did FROM records JOIN chains ON did = cosigner \
            WHERE id = $1 AND signer = $2 AND class = $3 AND keep + 0 > $4";
        let values = params![
            &withdrawal.record,
            &withdrawal.issuer,
            Class::Ownership as i64,
            Keep::No as i64
        ];
        self.optional_row(sql, values).await?.map(|row| row.did("did")).transpose()
    }
}
