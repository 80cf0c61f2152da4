//! An operational key's answers to a caller's challenge.

use hubkey_proto::v1::{self as wire, Envelope};

use crate::envelope::Payload;
use crate::{Did, Endpoint, InvalidRecord, Malformed, SecretKey, field};

/// A key that asks to be delegated to shows that it is held.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyPossession {
    /// The hub that it would serve.
    pub hub: Did,
    /// The key, which signs.
    pub key: Did,
    /// The caller's random bytes.
    pub challenge: [u8; 32],
}

/// A server shows that it holds a hub's key, here and now.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ServeProof {
    /// The hub that it serves.
    pub hub: Did,
    /// The key, which signs.
    pub key: Did,
    /// The server's own URL and the pin of the certificate that it presents.
    pub endpoint: Endpoint,
    /// The caller's random bytes.
    pub challenge: [u8; 32],
}

impl KeyPossession {
    /// Signs with the key that it names.
    pub fn sign(&self, key: &SecretKey) -> Result<Envelope, Malformed> {
        self.wrap(key)
    }

    /// Checks form and signature. The caller compares the hub and the challenge.
    pub fn verify(envelope: &Envelope) -> Result<Self, InvalidRecord> {
        Self::open(envelope, |possession| possession.key)
    }
}

impl ServeProof {
    /// Signs with the key that it names.
    pub fn sign(&self, key: &SecretKey) -> Result<Envelope, Malformed> {
        self.wrap(key)
    }

    /// Checks form and signature. The caller compares every field, and checks the key's delegation.
    pub fn verify(envelope: &Envelope) -> Result<Self, InvalidRecord> {
        Self::open(envelope, |proof| proof.key)
    }
}

impl Payload for KeyPossession {
    const TYPE: &'static str = "application/vnd.hubkey.key-possession.v1+protobuf";
    type Wire = wire::KeyPossession;

    fn from_wire(wire: Self::Wire) -> Result<Self, Malformed> {
        Ok(Self {
            hub: field::did("hub_did", &wire.hub_did)?,
            key: field::did("key", &wire.key)?,
            challenge: field::bytes("challenge", &wire.challenge)?,
        })
    }
}

impl From<&KeyPossession> for wire::KeyPossession {
    fn from(possession: &KeyPossession) -> Self {
        Self {
            hub_did: possession.hub.to_string(),
            key: possession.key.to_string(),
            challenge: possession.challenge.to_vec(),
        }
    }
}

impl Payload for ServeProof {
    const TYPE: &'static str = "application/vnd.hubkey.serve-proof.v1+protobuf";
    type Wire = wire::ServeProof;

    fn from_wire(wire: Self::Wire) -> Result<Self, Malformed> {
        let wire::ServeProof { hub_did, key, url, challenge, tls_pin } = wire;
        Ok(Self {
            hub: field::did("hub_did", &hub_did)?,
            key: field::did("key", &key)?,
            endpoint: wire::Endpoint { url, tls_pin }.try_into()?,
            challenge: field::bytes("challenge", &challenge)?,
        })
    }
}

impl From<&ServeProof> for wire::ServeProof {
    fn from(proof: &ServeProof) -> Self {
        let wire::Endpoint { url, tls_pin } = (&proof.endpoint).into();
        Self {
            hub_did: proof.hub.to_string(),
            key: proof.key.to_string(),
            url,
            challenge: proof.challenge.to_vec(),
            tls_pin,
        }
    }
}
