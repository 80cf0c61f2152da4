use std::collections::BTreeSet;

use hubkey_core::{Did, UnverifiedProof};
use sha2::{Digest, Sha256};

use crate::Error;
use crate::proto::{VerifyRequest, verify_request};

/// What a receiver requires of a message, beyond a valid proof.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Expect {
    request: VerifyRequest,
    /// Empty: any trusted hub.
    hubs: BTreeSet<Did>,
}

impl Expect {
    /// A message for the verifier's own audience, with an empty purpose, from any trusted hub.
    pub fn new() -> Self {
        Self::default()
    }

    /// The message must be for this audience.
    pub fn audience(mut self, audience: impl Into<String>) -> Self {
        self.request.audience = audience.into();
        self
    }

    /// The message must have exactly this purpose.
    pub fn purpose(mut self, purpose: impl Into<String>) -> Self {
        self.request.purpose = purpose.into();
        self
    }

    /// The message must be from this hub, which is thereby trusted for this call.
    pub fn hub(mut self, hub: Did) -> Self {
        self.hubs = BTreeSet::from([hub]);
        self
    }

    /// The message must be from one of these hubs, which is thereby trusted for this call.
    /// An empty list is an error, since it would otherwise let in any trusted hub.
    pub fn hubs(mut self, hubs: impl IntoIterator<Item = Did>) -> Result<Self, Error> {
        self.hubs = hubs.into_iter().collect();
        if self.hubs.is_empty() {
            return Err(Error::Invalid("the list of expected hubs is empty".to_owned()));
        }
        Ok(self)
    }

    /// The delegation must grant this privilege too.
    pub fn privilege(mut self, privilege: impl Into<String>) -> Self {
        self.request.required_privileges.push(privilege.into());
        self
    }

    /// This Passport must be a confirmed owner of the hub, which is thereby trusted for this call.
    pub fn owner(mut self, passport: Did) -> Self {
        self.request.owner_passport = passport.to_string();
        self
    }

    /// Judges a stored message at the Unix time when it arrived, with no replay check.
    pub fn received_at(mut self, time: i64) -> Self {
        self.request.received_at = time;
        self
    }

    /// Neither looks up nor spends the nonce, so that a replay is accepted.
    pub fn skip_replay_check(mut self) -> Self {
        self.request.skip_replay_check = true;
        self
    }

    /// The request that asks this of one message. It holds the body's digest, not the body.
    pub fn request(&self, proof: &str, body: &[u8]) -> VerifyRequest {
        VerifyRequest {
            proof: proof.to_owned(),
            content: Some(verify_request::Content::BodySha256(Sha256::digest(body).to_vec())),
            expected_hub: self.hub_for(proof).map(|hub| hub.to_string()).unwrap_or_default(),
            ..self.request.clone()
        }
    }

    pub(crate) fn has_audience(&self) -> bool {
        !self.request.audience.is_empty()
    }

    pub(crate) fn spends_nonce(&self) -> bool {
        !self.request.skip_replay_check && self.request.received_at == 0
    }

    /// The unverified proof only picks among the listed hubs. For any other sender the first
    /// stands in, and the verdict is `WrongHub`.
    fn hub_for(&self, proof: &str) -> Option<Did> {
        let claimed = (self.hubs.len() > 1).then(|| UnverifiedProof::parse_unverified(proof).ok());
        let listed = claimed.flatten().and_then(|proof| self.hubs.get(&proof.message.hub));
        listed.or(self.hubs.first()).copied()
    }
}
