//! The rules that lead from a request to its drafts.

mod grants;

use std::collections::BTreeSet;

use hubkey_core::limits::MAX_SERIAL;
use hubkey_core::{
    Chain, CompromiseNotice, DelegationState, Did, Draft, KeyEnd, Reference, Revocation,
    RevocationKind, Statement, Withdrawal,
};

use self::grants::needs_reset;
use super::memory::Memory;
use super::serial::{CLOCK_TOLERANCE, Rules, Serials};
use crate::Address;
use crate::owner::{Action, Error, Offer, PartialClaim, Plan, Request, Terms, seconds, utc};
use crate::proto::Envelope;

/// Lets messages that the old key signed just before a rotation arrive.
const DEFAULT_OVERLAP: i64 = 300;
/// Within this many seconds, another recovery is more likely a slip than a second theft.
pub(crate) const REPEAT_WINDOW: u64 = 3_600;

impl Request {
    /// Plans the request as it is written: it carries no witness forward.
    pub(crate) fn plan_by(
        &self,
        rules: Rules,
        known: &Chain,
        memory: &Memory,
        now_ms: u64,
    ) -> Result<Plan, Error> {
        let chain = self.chain(known);
        let mut planner = Planner {
            plan: Plan { signer: self.signer, drafts: vec![], partial: None, warnings: vec![] },
            request: self,
            hub: self.signer,
            chain: &chain,
            memory,
            rules,
            serials: Serials::new(&chain, now_ms),
            now: seconds(now_ms),
        };
        planner.check_clock(self)?;
        planner.action(&self.action, self.offer.as_ref())?;
        Ok(planner.plan)
    }
}

/// When a recovery among these statements was signed, if that is within an hour of `now`.
pub(crate) fn fresh_recovery<'a>(
    all: impl Iterator<Item = &'a Statement>,
    now: i64,
) -> Option<i64> {
    let times = all.filter_map(|said| match said {
        Statement::CompromiseNotice(notice) if notice.serial < MAX_SERIAL => Some(notice.issued_at),
        _ => None,
    });
    times.filter(|time| time.abs_diff(now) < REPEAT_WINDOW).max()
}

struct Planner<'a> {
    plan: Plan,
    request: &'a Request,
    hub: Did,
    chain: &'a Chain,
    memory: &'a Memory,
    rules: Rules,
    serials: Serials,
    now: i64,
}

impl Planner<'_> {
    /// An offline signer sees no server's clock, so the request's date is its only comparison.
    fn check_clock(&mut self, request: &Request) -> Result<(), Error> {
        let (made, now) = (utc(request.created_at), utc(self.now));
        let dates = format!("the request was made at {made}, and this machine's clock says {now}");
        let age = self.now.saturating_sub(request.created_at);
        if age < -CLOCK_TOLERANCE && !request.action.is_urgent() {
            return Err(Error::Unsafe(format!("{dates}; set the wrong clock right")));
        }
        if !(-CLOCK_TOLERANCE..3_600).contains(&age) {
            self.plan.warnings.push(format!("{dates}; go on only if this clock is right"));
        }
        Ok(())
    }

    fn action(&mut self, action: &Action, offer: Option<&Offer>) -> Result<(), Error> {
        let missing = || Error::Invalid("the request holds no server's offer of a key".to_owned());
        match action {
            Action::Claim { terms, endpoints, abandon } => {
                self.claim(offer.ok_or_else(missing)?, terms, endpoints, abandon)
            }
            Action::Renew { terms } => self.renew(offer.ok_or_else(missing)?, terms),
            Action::Rotate { terms, cutover } => {
                self.rotate(offer.ok_or_else(missing)?, terms, *cutover)
            }
            Action::Recover { terms, endpoints, reason } => {
                self.recover(offer, terms, endpoints, reason)
            }
            Action::Announce { endpoints } => self.announce(endpoints),
            Action::Revoke { keys, .. } if keys.is_empty() => {
                Err(Error::Invalid("the request names no key to revoke".to_owned()))
            }
            Action::Revoke { keys, retire_at, reason } => {
                let end = retire_at.map_or(KeyEnd::Compromised, KeyEnd::RetiredAt);
                keys.iter().try_for_each(|key| self.revoke(*key, end, reason))
            }
            Action::Close { reason } => self.notice(MAX_SERIAL, reason),
            Action::SignClaim { claim } => self.sign_claim(claim),
            Action::Refer { relation, uri, expires_at } => self.refer(relation, uri, *expires_at),
            Action::Withdraw { record } => self.withdraw(record),
        }
    }

    fn claim(
        &mut self,
        offer: &Offer,
        terms: &Terms,
        endpoints: &[Address],
        abandon: &[Did],
    ) -> Result<(), Error> {
        let key = offer.key(self.hub)?;
        for other in abandon.iter().filter(|other| **other != key) {
            self.revoke(*other, KeyEnd::Compromised, "never installed")?;
        }
        let live = self.chain.delegations().into_iter().map(|(_, held)| held).filter(|held| {
            let held = held.through_schedule();
            DelegationState::of(&held, self.chain.standing(), self.now) == DelegationState::Valid
        });
        for other in live.map(|held| held.key).collect::<BTreeSet<_>>() {
            if other != key && !abandon.contains(&other) {
                self.plan.warnings.push(format!(
                    "{other} stays valid until `hubkey revoke --retire {other}` ends it"
                ));
            }
        }
        self.serve(key, offer, terms, endpoints)
    }

    fn renew(&mut self, offer: &Offer, terms: &Terms) -> Result<(), Error> {
        let (key, current) = (offer.key(self.hub)?, self.current(offer)?);
        if key != current.key {
            return Err(Error::Unsafe(format!(
                "a renewal keeps the key {}, and the server offers {key}",
                current.key
            )));
        }
        self.delegate(key, terms)
    }

    fn rotate(&mut self, offer: &Offer, terms: &Terms, cutover: Option<i64>) -> Result<(), Error> {
        let (key, current) = (offer.key(self.hub)?, self.current(offer)?);
        if key == current.key {
            return Err(Error::Unsafe("the server offers the key that it already has".to_owned()));
        }
        self.delegate(key, terms)?;
        let cutover = cutover.unwrap_or(self.now + DEFAULT_OVERLAP);
        if cutover < self.now {
            let warning = "the cutover time has passed, so messages on their way will be refused";
            self.plan.warnings.push(warning.to_owned());
        }
        self.revoke(current.key, KeyEnd::RetiredAt(cutover), "rotated")
    }

    fn recover(
        &mut self,
        offer: Option<&Offer>,
        terms: &Terms,
        endpoints: &[Address],
        reason: &str,
    ) -> Result<(), Error> {
        let serial = self.serials.for_notice(self.rules)?;
        self.notice(serial, reason)?;
        let known = self.chain.records().map(|record| record.statement());
        if let Some(time) = fresh_recovery(known.chain(&self.memory.signed), self.now) {
            self.plan.warnings.push(format!(
                "the hub was already recovered at {}, and this voids that recovery's key too; go on \
                 only if the new server was stolen as well",
                utc(time)
            ));
        }
        let old: BTreeSet<_> = self.chain.delegations().iter().map(|(_, old)| old.key).collect();
        for key in &old {
            if self.chain.standing().key_end(key) != Some(KeyEnd::Compromised) {
                self.revoke(*key, KeyEnd::Compromised, reason)?;
            }
        }
        let Some(offer) = offer else { return Ok(()) };
        let (endings, warned) = (self.plan.drafts.len(), self.plan.warnings.len());
        let served = offer.key(self.hub).and_then(|key| match old.contains(&key) {
            true => Err(needs_reset(key, "was delegated to before this recovery")),
            false => self.serve(key, offer, terms, endpoints),
        });
        if let Err(error) = served {
            self.plan.drafts.truncate(endings);
            self.plan.warnings.truncate(warned);
            self.plan.warnings.push(format!("the new server gets no delegation: {error}"));
        }
        Ok(())
    }

    fn revoke(&mut self, key: Did, end: KeyEnd, reason: &str) -> Result<(), Error> {
        if key == self.hub {
            return Err(Error::Invalid(format!(
                "{key} is the hub itself, not a server's key; `hubkey close` ends a hub"
            )));
        }
        if !self.chain.delegations().iter().any(|(_, known)| known.key == key) {
            self.plan.warnings.push(format!("no known delegation names {key}; check its spelling"));
        }
        let (kind, revoked_at) = match end {
            KeyEnd::Compromised => (RevocationKind::Compromised, self.now),
            KeyEnd::RetiredAt(time) => (RevocationKind::Retired, time),
        };
        self.add(Revocation { hub: self.hub, key, reason: reason.to_owned(), revoked_at, kind })
    }

    fn notice(&mut self, serial: u64, reason: &str) -> Result<(), Error> {
        let reason = reason.to_owned();
        self.add(CompromiseNotice { hub: self.hub, reason, issued_at: self.now, serial })
    }

    fn sign_claim(&mut self, claim: &Envelope) -> Result<(), Error> {
        let claim = PartialClaim::verify(claim)?;
        claim.check_party(self.hub)?;
        if self.chain.standing().has_withdrawn(&claim.draft().id()) {
            return Err(Error::Unsafe(
                "this claim was withdrawn for good; make a new one".to_owned(),
            ));
        }
        if let Some(end) = claim.claim().expires_at.filter(|end| *end <= self.now) {
            return Err(Error::Invalid(format!("this claim expired at {}", utc(end))));
        }
        self.plan.drafts.push(claim.draft().clone());
        self.plan.partial = Some(claim);
        Ok(())
    }

    fn refer(&mut self, relation: &str, uri: &str, expires_at: Option<i64>) -> Result<(), Error> {
        let (relation, uri) = (relation.to_owned(), uri.to_owned());
        let mut link = Reference { hub: self.hub, relation, uri, issued_at: self.now, expires_at };
        // In the same second it would be the very record that was withdrawn.
        while self.chain.standing().has_withdrawn(&Draft::new(link.clone())?.id()) {
            link.issued_at += 1;
        }
        self.add(link)
    }

    fn withdraw(&mut self, record: &Envelope) -> Result<(), Error> {
        let (issuer, target) = (self.hub, Draft::parse_unverified(record)?);
        let parties = match target.statement() {
            Statement::Claim(claim) => [claim.subject, claim.hub],
            Statement::Reference(reference) => [reference.hub; 2],
            _ => return Err(Error::Invalid("only claims and references can be withdrawn".into())),
        };
        if !parties.contains(&issuer) {
            return Err(Error::Invalid(format!("{issuer} is no party to {}", target.id())));
        }
        self.add(Withdrawal { issuer, record: target.id(), issued_at: self.now })
    }

    fn add(&mut self, statement: impl Into<Statement>) -> Result<(), Error> {
        self.plan.drafts.push(Draft::new(statement)?);
        Ok(())
    }
}
