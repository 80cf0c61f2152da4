//! From a request to the exact bytes to sign.

use std::collections::BTreeSet;

use hubkey_core::limits::{MAX_DELEGATION_LIFETIME, MAX_SERIAL};
use hubkey_core::{
    Announcement, Chain, Claim, CompromiseNotice, Delegation, DelegationState, Did, Draft, KeyEnd,
    Record, Reference, Revocation, RevocationKind, SERVE_HUB, SIGN_HUB_MESSAGES, SecretKey,
    Statement, Withdrawal,
};

use super::serial::{CLOCK_TOLERANCE, Serials};
use crate::Address;
use crate::owner::{Action, Bundle, Error, Offer, PartialClaim, Request, Terms, seconds, utc};
use crate::proto::Envelope;

const DEFAULT_LIFETIME: u64 = 30 * 86_400;
/// Lets messages that the old key signed just before a rotation arrive.
const DEFAULT_OVERLAP: i64 = 300;

/// The drafts that one key is to sign.
#[derive(Clone, Debug)]
pub struct Plan {
    signer: Did,
    drafts: Vec<Draft>,
    /// The other side's signature, for a draft that is a claim.
    partial: Option<PartialClaim>,
    pub(crate) warnings: Vec<String>,
}

impl Request {
    /// Checks the request against what the signer knows itself, and fixes the bytes to sign.
    ///
    /// It reads no clock and no random source: signers that pass the same records and the same
    /// time arrive at the same bytes.
    pub fn plan(&self, known: &Chain, now_ms: u64) -> Result<Plan, Error> {
        let mut chain = Chain::new(self.signer);
        chain.extend(known.records().chain(self.records()).cloned());
        let mut planner = Planner {
            plan: Plan { signer: self.signer, drafts: vec![], partial: None, warnings: vec![] },
            hub: self.signer,
            serials: Serials::new(&chain, now_ms),
            now: seconds(now_ms),
            chain: &chain,
        };
        planner.check_clock(self)?;
        planner.action(&self.action, self.offer.as_ref())?;
        Ok(planner.plan)
    }
}

impl Plan {
    /// Whose signatures it needs.
    pub fn signer(&self) -> Did {
        self.signer
    }

    /// What is to be signed. Show these to the signer: each is decoded from its own bytes.
    pub fn drafts(&self) -> &[Draft] {
        &self.drafts
    }

    /// What the signer should know first.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Adds a claim for the same key to sign. Its other side signs the bundle afterwards.
    pub fn add_claim(&mut self, claim: Claim) -> Result<(), Error> {
        let claim = PartialClaim::new(claim)?;
        claim.check_party(self.signer)?;
        self.drafts.push(claim.draft().clone());
        Ok(())
    }

    /// Signs every draft.
    pub fn sign(self, key: &SecretKey) -> Result<Bundle, Error> {
        if key.did() != self.signer {
            let (found, wanted) = (key.did(), self.signer);
            return Err(Error::WrongSecret(format!("this is the key of {found}, not of {wanted}")));
        }
        let signatures = self.drafts.iter().map(|draft| key.sign_raw(&draft.signing_input()));
        let signatures: Vec<_> = signatures.collect();
        self.with_signatures(&signatures)
    }

    /// Checks and attaches signatures made elsewhere: one for each draft, in order.
    pub fn with_signatures(self, signatures: &[[u8; 64]]) -> Result<Bundle, Error> {
        if signatures.len() != self.drafts.len() {
            let (found, wanted) = (signatures.len(), self.drafts.len());
            return Err(Error::Invalid(format!("{found} signatures came for {wanted} drafts")));
        }
        let mut bundle = Bundle::default();
        for (draft, signature) in self.drafts.into_iter().zip(signatures) {
            if let Statement::Claim(claim) = draft.statement() {
                let begun = self.partial.clone().filter(|begun| *begun.draft() == draft);
                let claim = begun.map_or_else(|| PartialClaim::new(claim.clone()), Ok)?;
                bundle.add_claim(claim.with_signature(self.signer, *signature)?)?;
            } else {
                bundle.extend([draft.with_signature(*signature)?]);
            }
        }
        Ok(bundle)
    }
}

struct Planner<'a> {
    plan: Plan,
    hub: Did,
    chain: &'a Chain,
    serials: Serials,
    now: i64,
}

impl<'a> Planner<'a> {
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
            DelegationState::of(held, self.chain.standing(), self.now) == DelegationState::Valid
        });
        for other in live.map(|held| held.key).collect::<BTreeSet<_>>() {
            if other != key && !abandon.contains(&other) {
                self.plan
                    .warnings
                    .push(format!("{other} stays valid until `hubkey revoke` ends it"));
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
        self.delegate(key, terms, Some(current))
    }

    fn rotate(&mut self, offer: &Offer, terms: &Terms, cutover: Option<i64>) -> Result<(), Error> {
        let (key, current) = (offer.key(self.hub)?, self.current(offer)?);
        if key == current.key {
            return Err(Error::Unsafe("the server offers the key that it already has".to_owned()));
        }
        // A repeated rotation keeps what the first one granted.
        let mut newest = self.chain.delegations().into_iter().map(|(_, held)| held);
        self.delegate(key, terms, newest.find(|held| [key, current.key].contains(&held.key)))?;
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
        let serial = self.serials.for_notice()?;
        self.notice(serial, reason)?;
        let old: BTreeSet<_> = self.chain.delegations().iter().map(|(_, old)| old.key).collect();
        for key in &old {
            if self.chain.standing().key_end(key) != Some(KeyEnd::Compromised) {
                self.revoke(*key, KeyEnd::Compromised, reason)?;
            }
        }
        let Some(offer) = offer else { return Ok(()) };
        let endings = self.plan.drafts.len();
        let served = offer.key(self.hub).and_then(|key| match old.contains(&key) {
            true => Err(needs_reset(key, "was delegated to before this recovery")),
            false => self.serve(key, offer, terms, endpoints),
        });
        if let Err(error) = served {
            self.plan.drafts.truncate(endings);
            self.plan.warnings.push(format!("the new server gets no delegation: {error}"));
        }
        Ok(())
    }

    fn serve(
        &mut self,
        key: Did,
        offer: &Offer,
        terms: &Terms,
        at: &[Address],
    ) -> Result<(), Error> {
        self.delegate(key, terms, None)?;
        self.announce(if at.is_empty() { std::slice::from_ref(&offer.endpoint) } else { at })
    }

    /// The newest delegation of the key in use, so that a server cannot pick a more generous one.
    fn current(&self, offer: &Offer) -> Result<&'a Delegation, Error> {
        let key = match offer.current.as_ref().map(Record::statement) {
            Some(Statement::Delegation(current)) if current.hub == self.hub => Some(current.key),
            _ => None,
        };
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
        let (standing, shown) = (self.chain.standing(), current.key);
        for (_, newer) in self.chain.delegations() {
            let key = newer.key;
            if newer.serial <= current.serial || key == offered {
                continue;
            }
            match standing.key_end(&key) {
                None => {
                    return Err(Error::Unsafe(format!(
                        "the server shows the key {shown}, and {key} has a newer delegation; use \
                         the server that holds that key, or, if it was never installed or is given \
                         up, run `hubkey revoke --retire {key}` first"
                    )));
                }
                // A rotation may have led from the one to the other, on this very server.
                Some(KeyEnd::Compromised) if standing.key_end(&shown).is_some() => {
                    let fate = format!("is retired, and the later key {key} is compromised");
                    return Err(needs_reset(shown, &fate));
                }
                Some(_) => {}
            }
        }
        Ok(())
    }

    fn delegate(
        &mut self,
        key: Did,
        terms: &Terms,
        held: Option<&Delegation>,
    ) -> Result<(), Error> {
        let serial = self.serials.for_grant()?;
        self.check_uncompromised(key)?;
        if self.chain.standing().key_end(&key).is_some() {
            let problem = format!("{key} is retired for good; `hubkey rotate` replaces it");
            return Err(Error::Unsafe(problem));
        }
        let privileges = match (terms.privileges.as_slice(), held) {
            ([], Some(held)) => held.privileges.clone(),
            ([], None) => vec![SIGN_HUB_MESSAGES.to_owned(), SERVE_HUB.to_owned()],
            (named, _) => named.to_vec(),
        };
        let lifetime = i64::try_from(terms.lifetime_seconds.unwrap_or(DEFAULT_LIFETIME)).ok();
        let lifetime = lifetime
            .filter(|lifetime| (1..=MAX_DELEGATION_LIFETIME).contains(lifetime))
            .ok_or_else(|| Error::Invalid("a delegation lasts 1 second to 398 days".to_owned()))?;
        let issued_at = self.now - CLOCK_TOLERANCE;
        let expires_at = (self.now + lifetime).min(issued_at + MAX_DELEGATION_LIFETIME);
        self.add(Delegation { hub: self.hub, key, privileges, issued_at, expires_at, serial })
    }

    /// A new delegation would lift a stolen key over the notice that voided it.
    fn check_uncompromised(&self, key: Did) -> Result<(), Error> {
        let standing = self.chain.standing();
        if standing.key_end(&key) == Some(KeyEnd::Compromised) {
            return Err(needs_reset(key, "is revoked as compromised"));
        }
        let voided = |old: &Delegation| old.key == key && old.serial <= standing.notice_serial();
        if self.chain.delegations().iter().any(|(_, old)| voided(old)) {
            return Err(needs_reset(key, "was voided by a compromise notice"));
        }
        Ok(())
    }

    fn announce(&mut self, endpoints: &[Address]) -> Result<(), Error> {
        let serial = self.serials.for_grant()?;
        let endpoints = endpoints.iter().map(Into::into).collect();
        self.add(Announcement { hub: self.hub, endpoints, issued_at: self.now, serial })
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

fn needs_reset(key: Did, fate: &str) -> Error {
    Error::Unsafe(format!(
        "the server's key {key} {fate}; use a new server, or run `hubkeyd reset` on this one's host"
    ))
}
