//! Schedules: many short delegations to one key, signed at once and published one at a time.
//!
//! No verdict looks at any of this. To a verifier, each entry is an ordinary delegation.

use std::fmt;

use hubkey_proto::v1 as wire;

use crate::limits::{MAX_DELEGATION_LIFETIME, MAX_TIME};
use crate::{Delegation, Draft, InvalidRecord, Malformed, Record, Statement};

const PREFIX: &str = "schedule:";

/// What each entry of a schedule says of the whole, in the privilege `schedule:END/LIFETIME`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScheduleTerms {
    /// When the last entry expires.
    pub end: i64,
    /// Seconds from an entry's release to its expiry.
    pub lifetime: i64,
}

/// The entries of one schedule, each checked. Those that are not yet due are secret, so `Debug`
/// shows none.
#[doc(hidden)]
#[derive(Clone, PartialEq, Eq)]
pub struct Schedule {
    last: Record,
    /// Of the other entries, the earliest first. Their payloads follow from the last one.
    signatures: Vec<[u8; 64]>,
}

impl ScheduleTerms {
    /// Entries in one schedule.
    pub const MAX_ENTRIES: i64 = 10_000;
    /// The shortest lifetime, in seconds.
    pub const MIN_LIFETIME: i64 = 6;
    /// Seconds by which an entry's `issued_at` precedes its release, for slow clocks.
    pub const BACKDATING: i64 = 300;

    /// The terms in a privilege, if it is a schedule's.
    pub fn from_privilege(privilege: &str) -> Option<Self> {
        let (end, lifetime) = privilege.strip_prefix(PREFIX)?.split_once('/')?;
        let terms = Self { end: end.parse().ok()?, lifetime: lifetime.parse().ok()? };
        let is_valid = (1..=MAX_TIME).contains(&terms.end)
            && (Self::MIN_LIFETIME..=MAX_DELEGATION_LIFETIME).contains(&terms.lifetime);
        (is_valid && terms.to_privilege() == privilege).then_some(terms)
    }

    /// The privilege that marks each entry.
    pub fn to_privilege(self) -> String {
        format!("{PREFIX}{}/{}", self.end, self.lifetime)
    }

    /// Seconds from one entry to the next.
    pub fn step(self) -> i64 {
        self.lifetime / 3
    }

    /// When the entry expires that was released last by `now`; `None` once the schedule is over.
    pub fn due_at(self, now: i64) -> Option<i64> {
        let unreleased = (self.end - self.lifetime).saturating_sub(now).max(0);
        let steps = unreleased.unsigned_abs().div_ceil(self.step().unsigned_abs()) as i64;
        (now < self.end).then(|| self.end - steps * self.step())
    }
}

impl Delegation {
    /// The terms of the schedule that it is an entry of. A delegation whose dates do not fit its
    /// mark is none: a tool that knows nothing of schedules copies the mark into a plain one.
    pub fn schedule(&self) -> Option<ScheduleTerms> {
        let terms = self.privileges.iter().find_map(|it| ScheduleTerms::from_privilege(it))?;
        let left = terms.end.checked_sub(self.expires_at)?;
        let fits = left % terms.step() == 0
            && (0..ScheduleTerms::MAX_ENTRIES).contains(&(left / terms.step()))
            && self.issued_at == self.expires_at - terms.lifetime - ScheduleTerms::BACKDATING;
        fits.then_some(terms)
    }

    /// When it expires or, for an entry, when its schedule ends.
    pub fn last_expiry(&self) -> i64 {
        self.schedule().map_or(self.expires_at, |terms| terms.end)
    }

    /// The same delegation, lasting as its whole schedule does. It is for judging, not for signing.
    #[doc(hidden)]
    pub fn through_schedule(&self) -> Self {
        Self { expires_at: self.last_expiry(), ..self.clone() }
    }

    /// Whether both are entries of one schedule.
    #[doc(hidden)]
    pub fn shares_schedule(&self, other: &Self) -> bool {
        self.schedule().is_some()
            && other.schedule().is_some()
            && *self == other.expiring_at(self.expires_at)
    }

    /// Whether the two break the rule that a key with a schedule has no other delegation.
    #[doc(hidden)]
    pub fn conflicts_with(&self, other: &Self) -> bool {
        self.key == other.key
            && (self.schedule().is_some() || other.schedule().is_some())
            && !self.shares_schedule(other)
    }

    /// The entries after this one, in order. A plain delegation has none.
    #[doc(hidden)]
    pub fn later_entries(&self) -> impl Iterator<Item = Self> {
        let (step, end) = self.schedule().map_or((1, 0), |terms| (terms.step(), terms.end));
        let expiries = (1..).map(move |count| self.expires_at + count * step);
        expiries.take_while(move |time| *time <= end).map(|time| self.expiring_at(time))
    }

    fn expiring_at(&self, expires_at: i64) -> Self {
        let issued_at = self.issued_at + (expires_at - self.expires_at);
        Self { issued_at, expires_at, ..self.clone() }
    }
}

impl Schedule {
    /// Checks the signatures of `first` and of each later entry, in that order.
    pub fn new(first: &Delegation, mut signatures: Vec<[u8; 64]>) -> Result<Self, InvalidRecord> {
        let miscounted = || Malformed::new("a schedule takes one signature for each entry");
        if signatures.len() != first.later_entries().count() + 1 {
            return Err(miscounted().into());
        }
        let last = Draft::new(first.expiring_at(first.last_expiry()))?;
        let last = last.with_signature(signatures.pop().ok_or_else(miscounted)?)?;
        Self::of(last, signatures)?.checked()
    }

    /// Checks the form and the last entry. Only the owner, and whoever was given the schedule, has
    /// that signature, so this cheaply turns anyone else away. Call [`checked`](Self::checked) next.
    pub fn verify_last(wire: &wire::Schedule) -> Result<Self, InvalidRecord> {
        let (signatures, rest) = wire.earlier_signatures.as_chunks();
        if !rest.is_empty() {
            return Err(Malformed::new("earlier_signatures: each has 64 bytes").into());
        }
        Self::of(Record::verify(&wire.last.clone().unwrap_or_default())?, signatures.to_vec())
    }

    /// Checks every other entry's signature.
    pub fn checked(self) -> Result<Self, InvalidRecord> {
        (0..self.signatures.len()).rev().try_for_each(|index| self.entry(index).map(drop))?;
        Ok(self)
    }

    /// As it is sent to a witness.
    pub fn to_wire(&self) -> wire::Schedule {
        let earlier_signatures = self.signatures.as_flattened().to_vec();
        wire::Schedule { last: Some(self.last.to_envelope()), earlier_signatures }
    }

    /// The last entry, by which the whole is judged.
    pub fn last(&self) -> &Delegation {
        match self.last.statement() {
            Statement::Delegation(last) => last,
            _ => unreachable!("a schedule is made only of a delegation"),
        }
    }

    pub fn terms(&self) -> ScheduleTerms {
        self.last().schedule().expect("a schedule is made only of a marked delegation")
    }

    /// When the first entry is released.
    pub fn start(&self) -> i64 {
        self.expiry(0) - self.terms().lifetime
    }

    /// The entry that was released last by `now`. `None` before the start and after the end.
    pub fn entry_at(&self, now: i64) -> Result<Option<Record>, InvalidRecord> {
        let terms = self.terms();
        let due = terms.due_at(now).filter(|_| now >= self.start());
        due.map(|due| self.entry(((due - self.expiry(0)) / terms.step()) as usize)).transpose()
    }

    fn of(last: Record, signatures: Vec<[u8; 64]>) -> Result<Self, InvalidRecord> {
        let terms = match last.statement() {
            Statement::Delegation(it) => it.schedule().filter(|terms| terms.end == it.expires_at),
            _ => None,
        };
        let terms = terms.ok_or_else(|| Malformed::new("last: is no schedule's last entry"))?;
        let earlier = signatures.len() as i64;
        if earlier >= ScheduleTerms::MAX_ENTRIES
            || earlier * terms.step() + terms.lifetime > MAX_DELEGATION_LIFETIME
        {
            return Err(Malformed::new("a schedule has at most 10,000 entries and 398 days").into());
        }
        Ok(Self { last, signatures })
    }

    fn expiry(&self, index: usize) -> i64 {
        let terms = self.terms();
        terms.end - (self.signatures.len() - index) as i64 * terms.step()
    }

    fn entry(&self, index: usize) -> Result<Record, InvalidRecord> {
        let Some(signature) = self.signatures.get(index) else { return Ok(self.last.clone()) };
        Draft::new(self.last().expiring_at(self.expiry(index)))?.with_signature(*signature)
    }
}

impl fmt::Debug for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Schedule({}, {:?})", self.last().key, self.terms())
    }
}
