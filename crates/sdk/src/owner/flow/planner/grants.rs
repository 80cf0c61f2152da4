//! Delegations and announcements: all that could bring a thief back.

use std::collections::BTreeSet;

use hubkey_core::limits::{MAX_DELEGATION_LIFETIME, MAX_SERIAL};
use hubkey_core::{Announcement, Delegation, Did, KeyEnd, ScheduleTerms};

use super::Planner;
use crate::Address;
use crate::owner::flow::serial::CLOCK_TOLERANCE;
use crate::owner::flow::servers::has_old_pin;
use crate::owner::flow::witnesses;
use crate::owner::{Action, Error, Offer, Terms};

const DEFAULT_LIFETIME: u64 = 30 * 86_400;

impl<'a> Planner<'a> {
    /// Delegates to a new server, and announces it.
    pub(super) fn serve(
        &mut self,
        key: Did,
        offer: &Offer,
        terms: &Terms,
        at: &[Address],
    ) -> Result<(), Error> {
        self.delegate(key, terms)?;
        self.announce(if at.is_empty() { std::slice::from_ref(&offer.endpoint) } else { at })
    }

    pub(super) fn delegate(&mut self, key: Did, terms: &Terms) -> Result<(), Error> {
        let serial = self.serials.for_grant()?;
        self.check_uncompromised(key)?;
        if self.key_end(key).is_some() {
            let problem = format!("{key} is retired for good; `hubkey rotate` replaces it");
            return Err(Error::Unsafe(problem));
        }
        self.check_above_notice(serial)?;
        let before = self.request.predecessor(self.chain);
        let privileges = terms.granted(before.filter(|_| self.request.action.stays_on_server()));
        self.check_witnesses(key, &privileges, before)?;
        let issued_at = self.now - CLOCK_TOLERANCE;
        let mut grant =
            Delegation { hub: self.hub, key, privileges, issued_at, expires_at: 0, serial };
        match self.schedule(&grant)? {
            Some(schedule) => {
                grant.privileges.push(schedule.to_privilege());
                grant.issued_at = self.now - ScheduleTerms::BACKDATING;
                grant.expires_at = self.now + schedule.lifetime;
            }
            None => {
                // A lifetime that was meant for a schedule's entries would soon stop the hub.
                let asked = terms.lifetime_seconds.filter(|_| self.request.schedule.is_none());
                let lifetime = i64::try_from(asked.unwrap_or(DEFAULT_LIFETIME)).ok();
                let lifetime = lifetime.filter(|it| (1..=MAX_DELEGATION_LIFETIME).contains(it));
                let lifetime = lifetime.ok_or_else(|| {
                    Error::Invalid("a delegation lasts 1 second to 398 days".to_owned())
                })?;
                grant.expires_at = (self.now + lifetime).min(issued_at + MAX_DELEGATION_LIFETIME);
            }
        }
        self.check_one_schedule(&grant)?;
        self.add(grant)
    }

    /// The terms of the schedule that `grant` is to begin. A recovery goes on without one that
    /// cannot be had.
    fn schedule(&mut self, grant: &Delegation) -> Result<Option<ScheduleTerms>, Error> {
        let Some(asked) = self.request.schedule else { return Ok(None) };
        let terms = if witnesses::witnesses_named_by(grant).is_empty() {
            Err(Error::Invalid(
                "a schedule needs a witness to release its entries; give it one with a ticket, or \
                 pass --no-schedule"
                    .to_owned(),
            ))
        } else if self.request.offer.as_ref().is_some_and(|offer| offer.predates_schedules) {
            Err(Error::Unsafe(
                "this hubkeyd is too old to follow a schedule, and would stop signing after the \
                 first entry; upgrade it, or pass --no-schedule"
                    .to_owned(),
            ))
        } else {
            asked.terms(self.now)
        };
        match terms {
            Err(error) if self.request.action.is_recovery() => {
                let warning = format!("the new key gets a plain delegation of 30 days: {error}");
                self.plan.warnings.push(warning);
                Ok(None)
            }
            terms => terms.map(Some),
        }
    }

    /// A schedule bounds nothing if its key has any other delegation.
    fn check_one_schedule(&self, grant: &Delegation) -> Result<(), Error> {
        let recorded = self.chain.delegations().into_iter().map(|(_, old)| old);
        if !recorded.chain(self.memory.delegations()).any(|old| old.conflicts_with(grant)) {
            return Ok(());
        }
        let key = grant.key;
        let advice = match self.request.action {
            Action::Renew { .. } => "`hubkey rotate` moves to a new key".to_owned(),
            _ => format!(
                "apply the bundle that was signed for it, or run `hubkey revoke --retire {key}`, \
                 which makes the server offer another key"
            ),
        };
        Err(Error::Unsafe(format!(
            "{key} has a delegation already, and a key with a schedule never has another; {advice}"
        )))
    }

    pub(super) fn announce(&mut self, endpoints: &[Address]) -> Result<(), Error> {
        let serial = self.serials.for_grant()?;
        self.check_pins()?;
        self.check_above_notice(serial)?;
        let endpoints = endpoints.iter().map(Into::into).collect();
        self.add(Announcement { hub: self.hub, endpoints, issued_at: self.now, serial })
    }

    /// The newest delegation of the key that the server says it uses.
    pub(super) fn current(&self, offer: &Offer) -> Result<&'a Delegation, Error> {
        let key = offer.current_key(self.hub);
        let mut all = self.chain.delegations().into_iter().map(|(_, delegation)| delegation);
        let current = all.find(|delegation| Some(delegation.key) == key).ok_or_else(|| {
            Error::Unsafe(format!("the server shows no delegation from {}", self.hub))
        })?;
        // Whoever took the old key holds the next one too.
        self.check_uncompromised(current.key)?;
        self.check_not_superseded(current, offer.key(self.hub)?)?;
        Ok(current)
    }

    /// A server could show an earlier key's delegation, to hide what became of its real key.
    fn check_not_superseded(&self, current: &Delegation, offered: Did) -> Result<(), Error> {
        let shown = current.key;
        for (_, newer) in self.chain.delegations() {
            let key = newer.key;
            if newer.serial <= current.serial || key == offered {
                continue;
            }
            match self.key_end(key) {
                None => {
                    return Err(Error::Unsafe(format!(
                        "the server shows the key {shown}, and {key} has a newer delegation; use \
                         the server that holds that key, or, if it was never installed or is given \
                         up, run `hubkey revoke --retire {key}` first"
                    )));
                }
                // A rotation may have led from the one to the other, on this very server.
                Some(KeyEnd::Compromised) if self.key_end(shown).is_some() => {
                    let fate = format!("is retired, and the later key {key} is compromised");
                    return Err(needs_reset(shown, &fate));
                }
                Some(_) => {}
            }
        }
        Ok(())
    }

    /// A new delegation would lift a stolen key over the notice that voided it.
    fn check_uncompromised(&self, key: Did) -> Result<(), Error> {
        let standing = self.chain.standing();
        let recorded = self.chain.delegations().into_iter().filter(|(_, old)| old.key == key);
        let first = recorded.map(|(_, old)| old.serial).min().or(self.memory.first_serial(key));
        let is_voided_by = |notice: u64| first.is_some_and(|serial| serial <= notice);
        let fate = if standing.key_end(&key) == Some(KeyEnd::Compromised) {
            "is revoked as compromised"
        } else if is_voided_by(standing.notice_serial()) {
            "was voided by a compromise notice"
        } else if self.key_end(key) == Some(KeyEnd::Compromised) {
            "is revoked as compromised, by a record that this device helped to sign"
        } else if is_voided_by(self.memory.notice_serial()) {
            "was voided by a compromise notice that this device knows of, and holds no record of"
        } else {
            return Ok(());
        };
        Err(needs_reset(key, fate))
    }

    /// Only a record can lift a serial, so a notice that is merely remembered stops the grant.
    fn check_above_notice(&self, serial: u64) -> Result<(), Error> {
        if serial <= self.memory.notice_serial() {
            return Err(Error::Unsafe(
                "this device knows of a compromise notice that would void this at once; give it \
                 that recovery's bundle with --records, and start again from this device"
                    .to_owned(),
            ));
        }
        Ok(())
    }

    /// Whoever stole a server can answer under its pin for good.
    fn check_pins(&mut self) -> Result<(), Error> {
        let is_recovery = self.request.action.is_recovery();
        let known = self.chain.standing().notice_serial().max(self.memory.notice_serial());
        let notice = if is_recovery { MAX_SERIAL } else { known };
        let is_old = |at: &Address| has_old_pin(at, self.chain, notice, &self.memory.stolen);
        let Some(server) = self.request.own_servers().into_iter().find(is_old) else {
            return Ok(());
        };
        let problem =
            format!("{} has the old server's TLS pin, whose key the thief holds", server.url());
        // The first release checks this before it writes a request, and notes no consent there.
        if self.request.same_certificate || (is_recovery && self.rules.is_first()) {
            self.plan.warnings.push(problem);
            return Ok(());
        }
        Err(Error::Unsafe(format!(
            "{problem}; use the invite of a new server or the one printed after `hubkeyd reset`, or \
             pass --same-certificate if the reset host keeps a certificate of your own"
        )))
    }

    fn check_witnesses(
        &mut self,
        key: Did,
        privileges: &[String],
        before: Option<&Delegation>,
    ) -> Result<(), Error> {
        let (named, own) = (witnesses::invites(privileges), self.request.own_servers());
        let earlier =
            before.map(|before| witnesses::invites(&before.privileges)).unwrap_or_default();
        witnesses::check_added(&named, &earlier, &own)?;
        if !self.request.action.stays_on_server() {
            named.iter().try_for_each(|invite| witnesses::check_not_own(invite, &own))?;
        }
        // A thief shows whichever of a key's delegations suits him.
        let newest = self.chain.delegations().into_iter().find(|(_, old)| old.key == key);
        let for_life =
            newest.map(|(_, old)| BTreeSet::from_iter(witnesses::invites(&old.privileges)));
        if for_life.is_some_and(|set| set != named.iter().copied().collect()) {
            return Err(Error::Unsafe(format!(
                "{key} has a delegation with other witnesses, and a key has one set of witnesses for \
                 life; `hubkey witness add` and `remove` rotate the key, and if this one was never \
                 installed, `hubkey revoke --retire {key}` makes the server offer another"
            )));
        }
        let dropped = earlier.iter().filter(|invite| !named.contains(invite));
        self.plan.warnings.extend(dropped.map(|invite| format!("{invite} is no longer a witness")));
        Ok(())
    }

    /// The strictest end of a key that the signer knows of, from any source.
    fn key_end(&self, key: Did) -> Option<KeyEnd> {
        [self.chain.standing().key_end(&key), self.memory.key_end(key)].into_iter().flatten().min()
    }
}

pub(super) fn needs_reset(key: Did, fate: &str) -> Error {
    Error::Unsafe(format!(
        "the server's key {key} {fate}; use a new server, or run `hubkeyd reset` on this one's host"
    ))
}
