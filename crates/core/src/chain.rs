use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::{Announcement, Delegation, Did, KeyEnd, Reason, Record, RecordId, Standing, Statement};

/// The set of records that one DID signed. It only grows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    did: Did,
    records: BTreeMap<RecordId, Record>,
    standing: Standing,
}

/// What has become of a delegation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DelegationState {
    /// Its key speaks for the hub.
    Valid,
    /// It starts later.
    NotYetValid,
    /// It has run out.
    Expired,
    /// Its key's retirement has taken effect.
    Retired,
    /// Its key is revoked as compromised, or a notice voids it.
    Compromised,
}

/// What has become of a claim or a reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StatementState {
    /// It holds.
    Standing,
    /// It has run out.
    Expired,
    /// One of its parties has ended it.
    Withdrawn,
}

impl Chain {
    /// An empty chain.
    pub fn new(did: Did) -> Self {
        Self { did, records: BTreeMap::new(), standing: Standing::default() }
    }

    /// Whose chain it is.
    pub fn did(&self) -> Did {
        self.did
    }

    /// Files a record if this DID signed it, and says whether the chain changed.
    /// A confirmed claim replaces its asserted copy, never the other way round.
    pub fn insert(&mut self, record: Record) -> bool {
        let held = self.records.get(&record.id());
        let is_news = held.is_none_or(|held| record.is_confirmed() && !held.is_confirmed());
        if !is_news || !record.signers().any(|signer| signer == self.did) {
            return false;
        }
        self.standing.apply(&self.did, &record);
        self.records.insert(record.id(), record);
        true
    }

    /// The records, ordered by ID.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.records.values()
    }

    /// What verdicts depend on.
    pub fn standing(&self) -> &Standing {
        &self.standing
    }

    /// The highest serial in any record, or zero.
    pub fn highest_serial(&self) -> u64 {
        let serials = self.records().filter_map(|record| record.statement().serial());
        serials.max().unwrap_or(0)
    }

    /// Every delegation, whatever has become of it, newest first.
    pub fn delegations(&self) -> Vec<(&Record, &Delegation)> {
        let mut all: Vec<_> = self
            .records()
            .filter_map(|record| match record.statement() {
                Statement::Delegation(delegation) => Some((record, delegation)),
                _ => None,
            })
            .collect();
        // A schedule's entries share their serial.
        let entry_end = |it: &Delegation| it.schedule().map(|_| it.expires_at);
        all.sort_by_cached_key(|(record, it)| Reverse((it.serial, entry_end(it), record.id())));
        all
    }

    /// The unvoided announcement with the highest serial; in a tie, that with the highest ID.
    pub fn announcement(&self) -> Option<&Announcement> {
        self.records()
            .filter_map(|record| match record.statement() {
                Statement::Announcement(announcement) => Some((record.id(), announcement)),
                _ => None,
            })
            .filter(|(_, announcement)| announcement.serial > self.standing.notice_serial())
            .max_by_key(|(id, announcement)| (announcement.serial, *id))
            .map(|(_, announcement)| announcement)
    }
}

impl Extend<Record> for Chain {
    fn extend<I: IntoIterator<Item = Record>>(&mut self, records: I) {
        for record in records {
            self.insert(record);
        }
    }
}

impl DelegationState {
    /// The state of a delegation at `now`, given its hub's standing.
    pub fn of(delegation: &Delegation, hub: &Standing, now: i64) -> Self {
        let compromised = delegation.serial <= hub.notice_serial()
            || hub.key_end(&delegation.key) == Some(KeyEnd::Compromised);
        match hub.check_delegation(delegation, now).map_err(|refusal| refusal.reason) {
            Ok(()) => Self::Valid,
            Err(Reason::DelegationNotYetValid) => Self::NotYetValid,
            Err(Reason::DelegationExpired) => Self::Expired,
            Err(_) if compromised => Self::Compromised,
            Err(_) => Self::Retired,
        }
    }
}

impl StatementState {
    /// The state at `now` of the claim or reference `id`, given the standings of its parties.
    pub fn of(id: &RecordId, expires_at: Option<i64>, parties: &[&Standing], now: i64) -> Self {
        if parties.iter().any(|party| party.has_withdrawn(id)) {
            Self::Withdrawn
        } else if expires_at.is_some_and(|end| now >= end) {
            Self::Expired
        } else {
            Self::Standing
        }
    }
}
