//! A hub that signs real records and messages.

use hubkey_core::*;
use sha2::{Digest, Sha256};

pub const NOW: i64 = 1_800_000_000;
pub const SERIAL: u64 = 100;
pub const BODY: &[u8] = b"hello";

pub struct Hub {
    pub owner: SecretKey,
    pub key: SecretKey,
}

pub fn key(seed: u8) -> SecretKey {
    SecretKey::from_seed(&[seed; 32])
}

pub fn record(statement: impl Into<Statement>, signer: &SecretKey) -> Record {
    Draft::new(statement).unwrap().sign(signer).unwrap()
}

pub fn withdrawal(issuer: &SecretKey, of: &Record) -> Record {
    record(Withdrawal { issuer: issuer.did(), record: of.id(), issued_at: NOW }, issuer)
}

impl Hub {
    pub fn new(seed: u8) -> Self {
        Self { owner: key(seed), key: key(!seed) }
    }

    pub fn did(&self) -> Did {
        self.owner.did()
    }

    pub fn delegation(&self, serial: u64) -> Record {
        let delegation = Delegation {
            hub: self.did(),
            key: self.key.did(),
            privileges: vec![SIGN_HUB_MESSAGES.to_owned()],
            issued_at: NOW - 300,
            expires_at: NOW + 86_400,
            serial,
        };
        record(delegation, &self.owner)
    }

    /// A proof of [`BODY`] for the audience "shop", under the delegation with [`SERIAL`].
    pub fn proof(&self, nonce: u8) -> String {
        self.proof_of(BODY, "", nonce)
    }

    pub fn proof_of(&self, body: &[u8], purpose: &str, nonce: u8) -> String {
        let message = HubMessage {
            hub: self.did(),
            key: self.key.did(),
            audience: "shop".to_owned(),
            purpose: purpose.to_owned(),
            body_sha256: Sha256::digest(body).into(),
            nonce: [nonce; 16],
            issued_at: NOW,
            expires_at: NOW + 3600,
        };
        message.sign(&self.key, &self.delegation(SERIAL)).unwrap().0
    }

    pub fn revocation(&self, kind: RevocationKind, revoked_at: i64) -> Record {
        let (hub, key, reason) = (self.did(), self.key.did(), String::new());
        record(Revocation { hub, key, reason, revoked_at, kind }, &self.owner)
    }

    pub fn notice(&self, serial: u64) -> Record {
        let (hub, reason) = (self.did(), String::new());
        record(CompromiseNotice { hub, reason, issued_at: NOW, serial }, &self.owner)
    }

    pub fn asserted(&self, passport: &SecretKey) -> Record {
        let claim = Claim {
            subject: passport.did(),
            claim_type: Claim::HUB_OWNERSHIP.to_owned(),
            hub: self.did(),
            role: Claim::OWNER.to_owned(),
            attributes: Vec::new(),
            issued_at: NOW,
            expires_at: None,
        };
        record(claim, passport)
    }

    pub fn confirmed(&self, passport: &SecretKey) -> Record {
        self.asserted(passport).cosign(&self.owner).unwrap()
    }
}
