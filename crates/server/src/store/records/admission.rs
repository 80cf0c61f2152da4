//! Taking records in, within the caps on each DID.

use hubkey_core::{Delegation, Did, Record, Statement, Trust};
use prost::Message;

use super::Keep;
use super::class::Class;
use super::holds::{Account, Held};
use crate::error::Result;
use crate::limits::Source;
use crate::store::Writer;
use crate::store::db::sql::params;

/// A cap of N records is also a cap of N times this many bytes.
const BYTES_PER_SLOT: i64 = 1024;

/// How a record reached this server.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin<'a> {
    Admin,
    Published(Source),
    /// Published by a caller that says it is a relay, and so may have had the record from here.
    Pushed(Source),
    /// Read from the server at this URL, which may have had it from here.
    Pulled(&'a str),
    /// Read from the witness at this URL. Passing on more than its endings would show needlessly
    /// whom this server talks to.
    Witness(&'a str),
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
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Visibility {
    /// Callers with a token.
    Private = 0,
    /// Anyone who asks, but not a relay's general feed: it was evicted and a relay brought it back,
    /// so it would go round for ever.
    Returned = 1,
    Relayed = 2,
}

impl Origin<'_> {
    /// Whose room in the pool a stranger's record takes.
    fn account(self) -> Account {
        Account::source(&match self {
            Self::Admin => "admin".to_owned(),
            Self::Published(source) => format!("address {source}"),
            Self::Pushed(source) => format!("relay at {source}"),
            Self::Pulled(url) | Self::Witness(url) => format!("server {url}"),
            Self::Seen => "proofs".to_owned(),
        })
    }

    fn is_first_hand(self) -> bool {
        matches!(self, Self::Admin | Self::Published(_))
    }

    /// The least that a record from here gets.
    fn visibility(self, statement: &Statement) -> Visibility {
        match self {
            Self::Admin | Self::Published(_) => Visibility::Relayed,
            Self::Pushed(_) | Self::Pulled(_) => Visibility::Returned,
            Self::Witness(_) if statement.is_ending() => Visibility::Returned,
            Self::Witness(_) | Self::Seen => Visibility::Private,
        }
    }
}

impl Writer {
    /// Files records, and then evicts strangers' records down to `pool_bytes`.
    pub async fn admit(
        &mut self,
        records: &[Record],
        origin: Origin<'_>,
        pool_bytes: i64,
    ) -> Result<Vec<Admission>> {
        let own_hub = self.hub().await?;
        let mut admissions = Vec::with_capacity(records.len());
        for record in records {
            admissions.push(self.admit_one(record, origin, own_hub).await?);
            if let Some(entry) = schedule_entry(record) {
                self.prune_entries(entry).await?;
            }
        }
        self.trim_pool(pool_bytes).await?;
        Ok(admissions)
    }

    async fn admit_one(
        &mut self,
        record: &Record,
        origin: Origin<'_>,
        own_hub: Option<Did>,
    ) -> Result<Admission> {
        if let Some(entry) = schedule_entry(record)
            && self.is_needless_entry(entry, origin.visibility(record.statement())).await?
        {
            return Ok(Admission::AlreadyHeld);
        }
        let (id, cosigner) = (record.id(), record.signers().nth(1));
        let sql = "SELECT cosigner, visibility FROM records WHERE id = $1";
        let held = self.optional_row(sql, params![&id]).await?;
        // The DIDs in whose chains it takes up new room.
        let newcomers: Vec<Did> = match &held {
            None => record.signers().collect(),
            Some(row) if cosigner.is_some() && row.optional_did("cosigner")?.is_none() => {
                Vec::from_iter(cosigner)
            }
            Some(row) => return self.admit_again(record, origin, row.integer("visibility")?).await,
        };
        let envelope = record.to_envelope().encode_to_vec();
        for did in newcomers.into_iter().filter(|did| Some(*did) != own_hub) {
            if let Some(refusal) = self.make_room(did, record, envelope.len() as i64).await? {
                return Ok(Admission::Refused(refusal));
            }
        }
        if held.is_some() {
            self.delete_record(id.as_bytes()).await?;
        }
        self.insert_record(record, &envelope, origin).await?;
        Ok(Admission::Stored)
    }

    /// The stored copy stays, since the one on offer may have had a signature taken off.
    async fn admit_again(
        &mut self,
        record: &Record,
        origin: Origin<'_>,
        visibility: i64,
    ) -> Result<Admission> {
        let (id, statement) = (record.id(), record.statement());
        let is_shown_anew = visibility < origin.visibility(statement) as i64;
        // Otherwise a thief could publish a notice first, and flush it out with his own flood.
        if is_shown_anew || (origin.is_first_hand() && statement.is_ending()) {
            self.share_hold(id.as_bytes(), &origin.account()).await?;
        }
        if !is_shown_anew {
            return Ok(Admission::AlreadyHeld);
        }
        self.show(id.as_bytes(), Visibility::Relayed).await?;
        Ok(Admission::Stored)
    }

    /// Offers a stored record to readers again, to more of them than before.
    pub(super) async fn show(&mut self, id: &[u8], visibility: Visibility) -> Result<()> {
        let seq = self.next_seq();
        let sql = "UPDATE records SET visibility = $2, seq = $3 WHERE id = $1 \
            RETURNING signer, cosigner";
        let row = self.row(sql, params![id, visibility as i64, seq]).await?;
        for did in std::iter::once(row.did("signer")?).chain(row.optional_did("cosigner")?) {
            self.touch(did);
        }
        Ok(())
    }

    async fn insert_record(
        &mut self,
        record: &Record,
        envelope: &[u8],
        origin: Origin<'_>,
    ) -> Result<()> {
        let (id, statement) = (record.id(), record.statement());
        let (signer, cosigner) = (statement.signer(), record.signers().nth(1));
        let (class, ending) = (Class::of(statement), statement.is_ending());
        let owned_hub = cosigner.filter(|_| class == Class::Ownership);
        if let Some(hub) = owned_hub
            && self.trust_in(signer).await?.1 == Trust::Trusted
        {
            self.keep(hub, Keep::Chosen).await?;
        }
        let mut kept = Vec::new();
        for did in record.signers() {
            kept.extend(Some((did, self.open_chain(did).await?)).filter(|(_, it)| *it != Keep::No));
            self.touch(did);
        }

        let mut visibility = origin.visibility(statement);
        if visibility != Visibility::Private {
            let is_back = self.take_trace(record).await?;
            if !is_back || !kept.is_empty() {
                visibility = Visibility::Relayed;
            }
        }
        if ending {
            self.end_doubts(signer, &id).await?;
            self.store.recent_endings.remember(record, !kept.is_empty());
        }
        let (seq, size) = (self.next_seq(), envelope.len() as i64);
        let serial = statement.serial().unwrap_or(0) as i64;
        let sql = "INSERT INTO records (id, seq, envelope, signer, cosigner, class, serial, size, \
            visibility) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)";
        let (class, visibility) = (class as i64, visibility as i64);
        let values =
            params![&id, seq, envelope, &signer, &cosigner, class, serial, size, visibility];
        self.execute(sql, values).await?;
        if let Some(entry) = schedule_entry(record) {
            self.note_entry(&id, entry).await?;
        }

        let held = Held { id: id.as_bytes().to_vec(), ending, seq, size };
        if kept.is_empty() {
            return self.hold(&held, &origin.account()).await;
        }
        for (did, keep) in kept {
            self.hold_for_chain(&held, did).await?;
            self.fit_budget(did, keep).await?;
            match statement {
                Statement::Delegation(delegation) if keep == Keep::Chosen => {
                    self.extend_witnessing(delegation).await?;
                }
                _ if owned_hub == Some(did) => self.note_owners_changed(did).await?,
                _ => {}
            }
        }
        Ok(())
    }

    /// Applies the cap on `did`'s records of this class, and says why if the record cannot stay.
    async fn make_room(&mut self, did: Did, record: &Record, size: i64) -> Result<Option<String>> {
        let class = Class::of(record.statement());
        let (cap, plural) = class.cap();
        let full = || format!("this server holds its limit of {plural} by {did}");
        loop {
            let sql = "SELECT COUNT(*) AS count, CAST(COALESCE(SUM(size), 0) AS BIGINT) AS bytes \
                FROM (SELECT size FROM records WHERE signer = $1 AND class = $2 UNION ALL \
                SELECT size FROM records WHERE cosigner = $1 AND class = $2) AS held";
            let held = self.row(sql, params![&did, class as i64]).await?;
            if held.integer("count")? < cap && held.integer("bytes")? + size <= cap * BYTES_PER_SLOT
            {
                return Ok(None);
            }
            // Among records with a serial the newest stay, so a newer notice always gets in.
            let Some(serial) = record.statement().serial() else { break };
            let sql = "SELECT serial, id FROM records WHERE signer = $1 AND class = $2 \
                ORDER BY serial, id LIMIT 1";
            let oldest = self.row(sql, params![&did, class as i64]).await?;
            let oldest_id = oldest.blob("id")?;
            if (serial, &record.id().as_bytes()[..]) < (oldest.serial("serial")?, &oldest_id[..]) {
                return Ok(Some(format!("{}, all newer than this one", full())));
            }
            self.delete_record(&oldest_id).await?;
            self.touch(did);
        }
        if !record.statement().is_ending() {
            return Ok(Some(full()));
        }
        self.turn_away(record).await?;
        Ok(Some(format!(
            "{}; it no longer accepts what this one ends, but cannot pass it on",
            full()
        )))
    }
}

fn schedule_entry(record: &Record) -> Option<&Delegation> {
    match record.statement() {
        Statement::Delegation(entry) if entry.schedule().is_some() => Some(entry),
        _ => None,
    }
}
