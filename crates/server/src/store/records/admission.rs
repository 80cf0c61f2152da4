//! Taking records in, within the caps on each DID.

use hubkey_core::{Did, Record, Statement, Trust};
use prost::Message;

use super::filter::Mark;
use super::pool;
use crate::error::Result;
use crate::store::db::sql::params;
use crate::store::{Keep, Writer};

/// A cap of N records is also a cap of N times this many bytes.
const BYTES_PER_SLOT: i64 = 1024;

/// How a record reached this server.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Published,
    /// From another server, which may have had it from this one.
    Relayed,
    /// In a proof. Passing it on would show whom this server talks to.
    Seen,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Admission {
    Stored,
    AlreadyHeld,
    Refused(String),
}

/// Who gets a record. The numbers are stored.
#[derive(Clone, Copy)]
pub(super) enum Visibility {
    /// Callers with a token.
    Private = 0,
    /// Anyone who asks, but no relay: it left the pool and a relay brought it back, so it would go round for ever.
    Returned = 1,
    Relayed = 2,
}

/// Records that share a cap. The numbers are stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Delegation = 0,
    Statement = 1,
    Ownership = 2,
    Announcement = 3,
    Notice = 4,
    Revocation = 5,
    Withdrawal = 6,
}

impl Origin {
    fn least_visibility(self) -> Visibility {
        match self {
            Self::Published => Visibility::Relayed,
            Self::Relayed => Visibility::Returned,
            Self::Seen => Visibility::Private,
        }
    }
}

impl Class {
    fn of(statement: &Statement) -> Self {
        match statement {
            Statement::Delegation(_) => Self::Delegation,
            Statement::Claim(claim) if claim.is_ownership() => Self::Ownership,
            Statement::Announcement(_) => Self::Announcement,
            Statement::CompromiseNotice(_) => Self::Notice,
            Statement::Revocation(_) => Self::Revocation,
            Statement::Withdrawal(_) => Self::Withdrawal,
            _ => Self::Statement,
        }
    }

    fn cap(self) -> (i64, &'static str) {
        match self {
            Self::Delegation => (1024, "delegations"),
            Self::Statement => (1024, "claims and references"),
            // Each one keeps a Passport's chain too.
            Self::Ownership => (256, "ownership claims"),
            Self::Announcement => (64, "announcements"),
            Self::Notice => (64, "compromise notices"),
            // Eleven years of daily rotation.
            Self::Revocation => (4096, "revocations"),
            Self::Withdrawal => (2048, "withdrawals"),
        }
    }
}

impl Writer {
    /// Files records, and then evicts strangers' records down to `pool_bytes`.
    pub async fn admit(
        &mut self,
        records: &[Record],
        origin: Origin,
        pool_bytes: i64,
    ) -> Result<Vec<Admission>> {
        let own_hub = self.hub().await?;
        let mut admissions = Vec::with_capacity(records.len());
        for record in records {
            admissions.push(self.admit_one(record, origin, own_hub).await?);
        }
        if admissions.iter().any(|admission| *admission != Admission::AlreadyHeld) {
            self.trim_pool(pool_bytes).await?;
        }
        Ok(admissions)
    }

    async fn admit_one(
        &mut self,
        record: &Record,
        origin: Origin,
        own_hub: Option<Did>,
    ) -> Result<Admission> {
        let (id, statement) = (record.id(), record.statement());
        let (signer, cosigner) = (statement.signer(), record.signers().nth(1));
        let class = Class::of(statement);
        let envelope = record.to_envelope().encode_to_vec();
        let size = envelope.len() as i64;

        let sql = "SELECT cosigner, visibility FROM records WHERE id = $1";
        let held = self.optional_row(sql, params![&id]).await?;
        // The DIDs in whose chains it takes up new room.
        let newcomers: Vec<Did> = match &held {
            None => record.signers().collect(),
            Some(row) if cosigner.is_some() && row.optional_did(0)?.is_none() => {
                Vec::from_iter(cosigner)
            }
            Some(row) if row.integer(1)? < origin.least_visibility() as i64 => Vec::new(),
            Some(_) => return Ok(Admission::AlreadyHeld),
        };
        for did in newcomers.into_iter().filter(|did| Some(*did) != own_hub) {
            if let Some(refusal) = self.make_room(did, record, class, size).await? {
                return Ok(Admission::Refused(refusal));
            }
        }
        if held.is_some() {
            self.delete_record(id.as_bytes()).await?;
        }

        let mut keeps = Vec::new();
        for did in record.signers() {
            keeps.push(self.open_chain(did).await?);
            self.touch(did);
        }
        if let Some(hub) = cosigner.filter(|_| class == Class::Ownership) {
            if self.trust_in(signer).await?.1 == Trust::Trusted {
                self.keep(hub, Keep::AsHub).await?;
                keeps[1] = Keep::AsHub;
            }
            if keeps[1] == Keep::AsHub {
                self.keep(signer, Keep::AsPassport).await?;
            }
        }
        let kept = keeps.iter().any(|keep| *keep != Keep::No);
        let was_dropped = origin != Origin::Seen && self.forget_dropped(signer, &id).await?;
        if kept && statement.is_ending() {
            self.close_peer_gaps(signer, Some(&id)).await?;
        }
        let visibility = match origin {
            Origin::Relayed if kept || !was_dropped || held.is_some() => Visibility::Relayed,
            _ => origin.least_visibility(),
        };
        let pool = match (kept, statement.is_ending()) {
            (true, _) => pool::KEPT,
            (false, false) => pool::OTHERS,
            (false, true) => pool::ENDINGS,
        };
        let (seq, serial) = (self.next_seq(), statement.serial().unwrap_or(0) as i64);
        self.execute(
            "INSERT INTO records (id, seq, envelope, signer, cosigner, class, serial, size, visibility, pool) \
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)",
            params![&id, seq, &envelope, &signer, &cosigner, class as i64, serial, size, visibility as i64, pool],
        )
        .await?;
        self.grow_pool(pool, size).await?;
        Ok(Admission::Stored)
    }

    /// Applies the cap on `did`'s records of this class, and says why if the record cannot stay.
    async fn make_room(
        &mut self,
        did: Did,
        record: &Record,
        class: Class,
        size: i64,
    ) -> Result<Option<String>> {
        let (cap, plural) = class.cap();
        let full = || format!("this server holds its limit of {plural} by {did}");
        loop {
            let sql = "SELECT COUNT(*), CAST(COALESCE(SUM(size), 0) AS BIGINT) FROM ( \
                SELECT size FROM records WHERE signer = $1 AND class = $2 UNION ALL \
                SELECT size FROM records WHERE cosigner = $1 AND class = $2) AS held";
            let held = self.row(sql, params![&did, class as i64]).await?;
            if held.integer(0)? < cap && held.integer(1)? + size <= cap * BYTES_PER_SLOT {
                return Ok(None);
            }
            // Among records with a serial the newest stay, so a newer notice always gets in.
            let Some(serial) = record.statement().serial() else { break };
            let sql = "SELECT serial, id FROM records WHERE signer = $1 AND class = $2 \
                ORDER BY serial, id LIMIT 1";
            let oldest = self.row(sql, params![&did, class as i64]).await?;
            let oldest_id = oldest.blob(1)?;
            if (serial, &record.id().as_bytes()[..]) < (oldest.serial(0)?, &oldest_id[..]) {
                return Ok(Some(format!("{}, all newer than this one", full())));
            }
            self.delete_record(&oldest_id).await?;
            self.touch(did);
        }
        let target = match record.statement() {
            Statement::Revocation(revocation) => *revocation.key.as_bytes(),
            Statement::Withdrawal(withdrawal) => *withdrawal.record.as_bytes(),
            _ => return Ok(Some(full())),
        };
        self.mark(Mark::Overflowed(did)).await?;
        self.execute("UPDATE chains SET overflowed = 1 WHERE did = $1", params![&did]).await?;
        self.touch(did);
        self.mark(Mark::Ended(did, target)).await?;
        self.remember_dropped(did, &[], true).await?;
        Ok(Some(format!(
            "{}; it no longer accepts what this one ends, but cannot pass it on",
            full()
        )))
    }
}
