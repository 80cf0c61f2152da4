//! A verifier whose knowledge and decisions a test sets.

use std::collections::HashMap;

use hubkey_core::*;
use hubkey_proto::v1::VerifyRequest;
use hubkey_proto::v1::verify_request::Content;

use crate::fixture::{BODY, NOW};

#[derive(Default)]
pub struct World {
    pub chains: HashMap<Did, Chain>,
    pub hubs: HashMap<Did, HubDecision>,
    pub passports: HashMap<Did, Trust>,
    pub unknown_hubs: UnknownHubs,
    /// Each is a signer and what its lost record ends.
    pub gaps: Vec<(Did, [u8; 32])>,
    pub stale: bool,
    pub authenticator: Authenticator,
}

pub fn request(proof: String) -> VerifyRequest {
    VerifyRequest { proof, content: Some(Content::Body(BODY.into())), ..Default::default() }
}

impl World {
    pub fn accepting() -> Self {
        Self { unknown_hubs: UnknownHubs::Accept, ..Self::default() }
    }

    pub fn add(&mut self, record: &Record) {
        for did in record.signers() {
            self.chains.entry(did).or_insert_with(|| Chain::new(did)).insert(record.clone());
        }
    }

    pub fn verdict(&self, request: VerifyRequest) -> Result<VerifiedMessage, Refusal> {
        let question = Question::new(request, Some("shop"), NOW).unwrap();
        self.authenticator.authenticate(question)?.judge(self)?.conclude(|_| true)
    }

    pub fn reason(&self, request: &VerifyRequest) -> Reason {
        self.verdict(request.clone()).map_or_else(|refusal| refusal.reason, |_| Reason::Accepted)
    }
}

impl Knowledge for World {
    fn standing(&self, did: &Did) -> Option<&Standing> {
        self.chains.get(did).map(Chain::standing)
    }

    fn staleness(&self, _: &Did) -> Option<String> {
        self.stale.then(|| "cut off".to_owned())
    }

    fn gap(&self, signer: &Did, target: &[u8; 32]) -> Option<String> {
        self.gaps.contains(&(*signer, *target)).then(|| "dropped".to_owned())
    }

    fn hub_decision(&self, hub: &Did) -> HubDecision {
        self.hubs.get(hub).copied().unwrap_or_default()
    }

    fn passport_trust(&self, passport: &Did) -> Trust {
        self.passports.get(passport).copied().unwrap_or_default()
    }

    fn unknown_hubs(&self) -> UnknownHubs {
        self.unknown_hubs
    }
}
