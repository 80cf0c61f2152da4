//! The checks that depend on time and stored state: `KEY_REVOKED` to `REPLAYED`.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use hubkey_proto::v1::VerifyResponse;

use crate::authenticate::Delegate;
use crate::limits::CLOCK_SKEW;
use crate::{
    Authentic, Did, HubDecision, Ownership, Reason, RecordId, Refusal, SIGN_HUB_MESSAGES, Standing,
    Trust, UnknownHubs, field, quoted,
};

/// What a verifier knows and has decided.
pub trait Knowledge {
    /// The standing of a hub or a Passport; `None` if no record of it is held.
    fn standing(&self, did: &Did) -> Option<&Standing>;

    /// Why news about this hub may not have arrived, if that is so.
    fn staleness(&self, hub: &Did) -> Option<String>;

    /// Why `signer`'s chain may lack the record that ends `target`, a key or a claim's ID,
    /// if that is so.
    fn gap(&self, signer: &Did, target: &[u8; 32]) -> Option<String>;

    /// The decision about a hub. A verifier's own hub counts as trusted unless it is blocked.
    fn hub_decision(&self, hub: &Did) -> HubDecision;

    /// The decision about a Passport.
    fn passport_trust(&self, passport: &Did) -> Trust;

    /// The policy for hubs that nothing else trusts.
    fn unknown_hubs(&self) -> UnknownHubs;

    /// The hub's confirmed ownership claims that neither side has withdrawn.
    fn owners(&self, hub: &Did, now: i64) -> Vec<Ownership> {
        let claims = self.standing(hub).into_iter().flat_map(|hub| hub.ownerships(now));
        claims
            .filter(|ownership| {
                let passport = self.standing(&ownership.passport);
                !passport.is_some_and(|passport| passport.has_withdrawn(&ownership.claim))
            })
            .copied()
            .collect()
    }
}

impl Authentic {
    /// Runs every remaining check but the last, in the order of [`Reason`].
    pub fn judge(&self, knowledge: &impl Knowledge) -> Result<Admissible, Refusal> {
        let (hub, now) = (self.hub(), self.question.now);
        let unknown = Standing::default();
        let standing = knowledge.standing(&hub).unwrap_or(&unknown);
        let delegation = &self.delegate.delegation;

        standing.check_delegation(delegation, now)?;
        self.check_privileges()?;
        self.check_period()?;
        if let Some(why) =
            knowledge.staleness(&hub).or_else(|| knowledge.gap(&hub, self.key().as_bytes()))
        {
            return Err(Refusal::new(Reason::Stale, why));
        }
        let owners = self.check_trust(knowledge, standing)?;

        Ok(Admissible {
            delegate: self.delegate.clone(),
            nonce: self.question.check_replay.then_some(Nonce {
                hub,
                value: self.message.nonce,
                keep_until: self.message.expires_at + CLOCK_SKEW,
            }),
            message: VerifiedMessage {
                hub,
                key: self.key(),
                privileges: delegation.privileges.clone(),
                delegation_expires_at: delegation.expires_at,
                id: self.id,
                owners,
            },
        })
    }

    fn check_privileges(&self) -> Result<(), Refusal> {
        let required = self.question.required_privileges.iter().map(String::as_str);
        for privilege in std::iter::once(SIGN_HUB_MESSAGES).chain(required) {
            if !self.delegate.delegation.grants(privilege) {
                let detail = format!("the delegation does not grant {}", quoted(privilege));
                return Err(Refusal::new(Reason::MissingPrivilege, detail));
            }
        }
        Ok(())
    }

    fn check_period(&self) -> Result<(), Refusal> {
        let (now, issued_at, expires_at) =
            (self.question.now, self.message.issued_at, self.message.expires_at);
        if issued_at > now.saturating_add(CLOCK_SKEW) {
            let detail = format!("the message is dated {issued_at}; the time is {now}");
            return Err(Refusal::new(Reason::MessageNotYetValid, detail));
        }
        if now >= expires_at + CLOCK_SKEW {
            let detail = format!("the message expired at {expires_at}; the time is {now}");
            return Err(Refusal::new(Reason::MessageExpired, detail));
        }
        Ok(())
    }

    /// Runs the checks from `STALE` for a doubted owner to `UNTRUSTED`, and returns the owners to
    /// report.
    fn check_trust(
        &self,
        knowledge: &impl Knowledge,
        standing: &Standing,
    ) -> Result<Vec<Did>, Refusal> {
        let hub = self.hub();
        let decision = knowledge.hub_decision(&hub);
        let owners = Owners::of(&hub, knowledge, self.question.now);
        let is_trusted = self.is_trusted(&decision, &owners, knowledge);
        let unproven_owner =
            self.question.owner_passport.filter(|passport| !owners.proven.contains(passport));

        for (passport, why) in &owners.doubted {
            let would_prove = unproven_owner == Some(*passport);
            let would_trust = !is_trusted && knowledge.passport_trust(passport) == Trust::Trusted;
            if would_prove || would_trust {
                return Err(Refusal::new(Reason::Stale, why));
            }
        }
        if decision.trust == Trust::Blocked {
            return Err(Refusal::new(Reason::Blocked, format!("{hub} is blocked here")));
        }
        let is_blocked = |owner: &&Did| knowledge.passport_trust(owner) == Trust::Blocked;
        if let Some(owner) = owners.possible().find(is_blocked) {
            let detail = format!("the hub's owner {owner} is blocked here");
            return Err(Refusal::new(Reason::Blocked, detail));
        }
        if let Some(passport) = unproven_owner {
            let detail = format!("no confirmed, standing claim makes {passport} an owner of {hub}");
            return Err(Refusal::new(Reason::OwnershipUnproven, detail));
        }
        if decision.awaits_confirmation(standing.notice_serial()) {
            let detail = format!("{hub} has been recovered, and a person has yet to confirm that");
            return Err(Refusal::new(Reason::Untrusted, detail));
        }
        if !is_trusted {
            let detail = format!("the message is valid, but nothing here trusts {hub}");
            return Err(Refusal::new(Reason::Untrusted, detail));
        }
        Ok(owners.proven)
    }

    /// Whether the verifier or the request trusts the hub, or one of its proven owners.
    fn is_trusted(
        &self,
        decision: &HubDecision,
        owners: &Owners,
        knowledge: &impl Knowledge,
    ) -> bool {
        let is_trusted_owner = |passport: &Did| {
            self.question.owner_passport == Some(*passport)
                || knowledge.passport_trust(passport) == Trust::Trusted
        };
        decision.trust == Trust::Trusted
            || self.question.expected_hub.is_some()
            || owners.proven.iter().any(is_trusted_owner)
            || knowledge.unknown_hubs() == UnknownHubs::Accept
    }
}

/// A hub's confirmed owners.
#[derive(Default)]
struct Owners {
    /// In order, each once.
    proven: Vec<Did>,
    /// Those whose claim's withdrawal may have been lost, and why. They can still block the hub,
    /// but cannot help it.
    doubted: Vec<(Did, String)>,
}

impl Owners {
    fn of(hub: &Did, knowledge: &impl Knowledge, now: i64) -> Self {
        let mut owners = Self::default();
        for Ownership { passport, claim, .. } in knowledge.owners(hub, now) {
            let gap = |signer| knowledge.gap(signer, claim.as_bytes());
            match gap(&passport).or_else(|| gap(hub)) {
                None => owners.proven.push(passport),
                Some(why) => owners.doubted.push((passport, why)),
            }
        }
        owners.proven.sort_unstable();
        owners.proven.dedup();
        owners
    }

    fn possible(&self) -> impl Iterator<Item = &Did> {
        self.proven.iter().chain(self.doubted.iter().map(|(passport, _)| passport))
    }
}

/// A message's nonce, as a replay store keeps it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Nonce {
    /// With `value`, the key.
    pub hub: Did,
    /// The message's random bytes.
    pub value: [u8; 16],
    /// The first second at which the message counts as expired, and the entry may go.
    pub keep_until: i64,
}

/// A message that is accepted unless it is a replay.
#[derive(Debug)]
#[must_use]
pub struct Admissible {
    delegate: Arc<Delegate>,
    nonce: Option<Nonce>,
    message: VerifiedMessage,
}

impl Admissible {
    /// The nonce to spend; `None` if the request skips the replay check.
    pub fn nonce(&self) -> Option<Nonce> {
        self.nonce
    }

    /// The last check. `spend` records the nonce and says whether it was unspent.
    pub fn conclude(self, spend: impl FnOnce(Nonce) -> bool) -> Result<VerifiedMessage, Refusal> {
        if !self.nonce.is_none_or(spend) {
            return Err(Refusal::new(Reason::Replayed, "the message's nonce has been spent"));
        }
        self.delegate.accepted.fetch_add(1, Ordering::Relaxed);
        Ok(self.message)
    }
}

/// The facts about an accepted message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VerifiedMessage {
    /// The hub that sent it.
    pub hub: Did,
    /// The operational key that signed it.
    pub key: Did,
    /// All that the key's delegation grants.
    pub privileges: Vec<String>,
    /// When that delegation runs out.
    pub delegation_expires_at: i64,
    /// The message's ID.
    pub id: RecordId,
    /// The Passports that are confirmed owners of the hub.
    pub owners: Vec<Did>,
}

impl VerifiedMessage {
    /// Reads the verdict of a server that the caller trusts. The outer error means that the
    /// response holds no verdict.
    pub fn from_response(
        response: VerifyResponse,
    ) -> Result<Result<Self, Refusal>, crate::Malformed> {
        let reason = response.reason();
        if response.accepted != (reason == Reason::Accepted) {
            return Err(crate::Malformed::new("`accepted` and `reason` disagree"));
        }
        if !response.accepted {
            return Ok(Err(Refusal::new(reason, response.detail)));
        }
        let owners = response.owners.iter().map(|owner| field::did("owners", owner));
        Ok(Ok(Self {
            hub: field::did("hub_did", &response.hub_did)?,
            key: field::did("key", &response.key)?,
            privileges: response.privileges,
            delegation_expires_at: response.delegation_expires_at,
            id: RecordId::from_bytes(field::bytes("message_id", &response.message_id)?),
            owners: owners.collect::<Result<_, _>>()?,
        }))
    }
}

impl From<VerifiedMessage> for VerifyResponse {
    fn from(message: VerifiedMessage) -> Self {
        Self {
            accepted: true,
            reason: Reason::Accepted.into(),
            hub_did: message.hub.to_string(),
            key: message.key.to_string(),
            privileges: message.privileges,
            delegation_expires_at: message.delegation_expires_at,
            message_id: message.id.as_bytes().to_vec(),
            owners: message.owners.iter().map(Did::to_string).collect(),
            ..Self::default()
        }
    }
}
