use std::collections::{BTreeMap, BTreeSet};

use crate::limits::{CLOCK_SKEW, MAX_SERIAL};
use crate::{Delegation, Did, Reason, Record, RecordId, Refusal, RevocationKind, Statement};

/// The part of one DID's chain that verdicts depend on.
///
/// Every update is a maximum, a minimum or a union, so order and duplicates cannot matter.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Standing {
    notice_serial: u64,
    ended_keys: BTreeMap<Did, KeyEnd>,
    ownerships: BTreeMap<RecordId, Ownership>,
    withdrawn: BTreeSet<RecordId>,
}

/// How a hub's use of a key has ended. The lesser value is the stricter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum KeyEnd {
    /// At every time.
    Compromised,
    /// From this time on.
    RetiredAt(i64),
}

/// All that a revocation, notice or withdrawal means for a verdict, for a store that cannot hold the
/// record itself.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Notice { serial: u64 },
    Key(Did, KeyEnd),
    Record(RecordId),
}

impl Ending {
    /// `None` for a statement that ends nothing.
    pub fn of(statement: &Statement) -> Option<Self> {
        Some(match statement {
            Statement::CompromiseNotice(notice) => Self::Notice { serial: notice.serial },
            Statement::Revocation(revocation) => {
                let end = match revocation.kind {
                    RevocationKind::Compromised => KeyEnd::Compromised,
                    RevocationKind::Retired => KeyEnd::RetiredAt(revocation.revoked_at),
                };
                Self::Key(revocation.key, end)
            }
            Statement::Withdrawal(withdrawal) => Self::Record(withdrawal.record),
            _ => return None,
        })
    }
}

/// A confirmed ownership claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ownership {
    /// The claim's ID.
    pub claim: RecordId,
    /// The owner.
    pub passport: Did,
    /// `None`: until withdrawn.
    pub expires_at: Option<i64>,
}

impl Standing {
    /// Takes in a record of `did`'s chain. One that `did` did not sign changes nothing.
    pub fn apply(&mut self, did: &Did, record: &Record) {
        if !record.signers().any(|signer| signer == *did) {
            return;
        }
        match record.statement() {
            Statement::Claim(claim)
                if record.is_confirmed() && claim.hub == *did && claim.is_ownership() =>
            {
                let ownership = Ownership {
                    claim: record.id(),
                    passport: claim.subject,
                    expires_at: claim.expires_at,
                };
                self.ownerships.insert(record.id(), ownership);
            }
            statement => Ending::of(statement).into_iter().for_each(|ending| self.end(ending)),
        }
    }

    /// Takes in an ending whose record was checked before.
    #[doc(hidden)]
    pub fn end(&mut self, ending: Ending) {
        match ending {
            Ending::Notice { serial } => self.notice_serial = self.notice_serial.max(serial),
            Ending::Key(key, end) => {
                let held = self.ended_keys.entry(key).or_insert(end);
                *held = end.min(*held);
            }
            Ending::Record(id) => _ = self.withdrawn.insert(id),
        }
    }

    /// The serial of the highest compromise notice, or zero.
    pub fn notice_serial(&self) -> u64 {
        self.notice_serial
    }

    /// Whether the owner has closed the hub for good.
    pub fn is_closed(&self) -> bool {
        self.notice_serial == MAX_SERIAL
    }

    /// The strictest revocation of a key.
    pub fn key_end(&self, key: &Did) -> Option<KeyEnd> {
        self.ended_keys.get(key).copied()
    }

    /// Whether this DID has withdrawn the record.
    pub fn has_withdrawn(&self, record: &RecordId) -> bool {
        self.withdrawn.contains(record)
    }

    /// The hub's confirmed ownership claims that have not expired and that it has not withdrawn.
    /// Their Passports may have: see [`Knowledge::owners`](crate::Knowledge::owners).
    pub fn ownerships(&self, now: i64) -> impl Iterator<Item = &Ownership> {
        self.ownerships.values().filter(move |ownership| {
            ownership.expires_at.is_none_or(|end| now < end)
                && !self.has_withdrawn(&ownership.claim)
        })
    }

    /// How many facts it holds, as a measure of its memory.
    pub fn weight(&self) -> usize {
        1 + self.ended_keys.len() + self.ownerships.len() + self.withdrawn.len()
    }

    /// Checks that one of this hub's delegations is unrevoked and in its period at `now`.
    pub fn check_delegation(&self, delegation: &Delegation, now: i64) -> Result<(), Refusal> {
        let Delegation { key, serial, issued_at, expires_at, .. } = delegation;
        let revoked = |detail: String| Err(Refusal::new(Reason::KeyRevoked, detail));
        if self.is_closed() {
            return revoked("the owner has closed the hub".to_owned());
        }
        if *serial <= self.notice_serial {
            let notice = self.notice_serial;
            return revoked(format!(
                "a compromise notice with serial {notice} voids the delegation with serial {serial}"
            ));
        }
        match self.key_end(key) {
            Some(KeyEnd::Compromised) => {
                return revoked(format!("{key} is revoked as compromised"));
            }
            Some(KeyEnd::RetiredAt(at)) if now >= at => {
                return revoked(format!("{key} was retired at {at}; the time is {now}"));
            }
            _ => {}
        }
        if *issued_at > now.saturating_add(CLOCK_SKEW) {
            let detail = format!("the delegation starts at {issued_at}; the time is {now}");
            return Err(Refusal::new(Reason::DelegationNotYetValid, detail));
        }
        if now >= *expires_at {
            let detail = format!("the delegation expired at {expires_at}; the time is {now}");
            return Err(Refusal::new(Reason::DelegationExpired, detail));
        }
        Ok(())
    }
}
