//! Hub messages and the proof text that carries them.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hubkey_proto::v1::{self as wire, Envelope};
use prost::Message;

use crate::envelope::{Payload, bare, decode_minimal, signing_input};
use crate::limits::{MAX_MESSAGE_LIFETIME, MAX_PROOF_TEXT};
use crate::{Delegation, Did, Malformed, Record, RecordId, SecretKey, field};

const PREFIX: &str = "hk1.";

/// What an operational key signs about a body.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HubMessage {
    /// The hub that speaks.
    pub hub: Did,
    /// The operational key that signs.
    pub key: Did,
    /// Whom it is for.
    pub audience: String,
    /// What it is for. May be empty.
    pub purpose: String,
    /// The body's digest.
    pub body_sha256: [u8; 32],
    /// Random, so that a verifier accepts the message once.
    pub nonce: [u8; 16],
    /// When it was signed.
    pub issued_at: i64,
    /// When it runs out, before the allowance for clock skew.
    pub expires_at: i64,
}

impl HubMessage {
    /// Signs the message, and returns its proof text and its ID.
    pub fn sign(
        &self,
        key: &SecretKey,
        delegation: &Record,
    ) -> Result<(String, RecordId), Malformed> {
        let payload = self.encode_checked()?;
        let signed = signing_input(Self::TYPE, &payload);
        // No `keyid`: the payloads name both keys, and a proof travels in a header.
        let signatures = vec![bare(key.sign_raw(&signed))];
        let message = Envelope { payload, payload_type: Self::TYPE.to_owned(), signatures };
        let delegation = delegation.to_bare_envelope();
        let proof = wire::Proof { message: Some(message), delegation: Some(delegation) };
        let mut text = PREFIX.to_owned();
        URL_SAFE_NO_PAD.encode_string(proof.encode_to_vec(), &mut text);
        Ok((text, RecordId::of(&signed)))
    }
}

impl Payload for HubMessage {
    const TYPE: &'static str = "application/vnd.hubkey.message.v1+protobuf";
    type Wire = wire::HubMessage;

    fn from_wire(wire: Self::Wire) -> Result<Self, Malformed> {
        Ok(Self {
            hub: field::did("hub_did", &wire.hub_did)?,
            key: field::did("key", &wire.key)?,
            audience: field::text("audience", wire.audience)?,
            purpose: field::optional_text("purpose", wire.purpose)?,
            body_sha256: field::bytes("body_sha256", &wire.body_sha256)?,
            nonce: field::bytes("nonce", &wire.nonce)?,
            issued_at: field::time("issued_at", wire.issued_at)?,
            expires_at: field::expiry(wire.issued_at, wire.expires_at, MAX_MESSAGE_LIFETIME)?,
        })
    }
}

impl From<&HubMessage> for wire::HubMessage {
    fn from(message: &HubMessage) -> Self {
        Self {
            hub_did: message.hub.to_string(),
            key: message.key.to_string(),
            audience: message.audience.clone(),
            purpose: message.purpose.clone(),
            body_sha256: message.body_sha256.to_vec(),
            nonce: message.nonce.to_vec(),
            issued_at: message.issued_at,
            expires_at: message.expires_at,
        }
    }
}

/// What a well-formed proof says, for inspection. Nothing in it has been checked.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UnverifiedProof {
    /// The message.
    pub message: HubMessage,
    /// The delegation that comes with it.
    pub delegation: Delegation,
    /// The delegation's envelope, which [`Record::verify`] can check.
    pub delegation_envelope: Envelope,
}

impl UnverifiedProof {
    /// Reads proof text and checks no signature.
    pub fn parse_unverified(text: &str) -> Result<Self, Malformed> {
        let (message, delegation) = split_proof(text)?;
        Ok(Self {
            message: HubMessage::parse_unverified(&message)
                .map_err(|error| error.within("message"))?
                .0,
            delegation: Delegation::parse_unverified(&delegation)
                .map_err(|error| error.within("delegation"))?
                .0,
            delegation_envelope: delegation,
        })
    }
}

/// The message's and the delegation's envelopes.
pub(crate) fn split_proof(text: &str) -> Result<(Envelope, Envelope), Malformed> {
    let bad = |problem: &str| Malformed::new(format!("the proof {problem}"));
    if text.len() > MAX_PROOF_TEXT {
        return Err(bad(&format!("has {} bytes, over the limit of {MAX_PROOF_TEXT}", text.len())));
    }
    let encoded = text.strip_prefix(PREFIX).ok_or_else(|| bad("does not start with \"hk1.\""))?;
    let bytes = URL_SAFE_NO_PAD
        .decode(encoded)
        .map_err(|error| bad(&format!("is not canonical unpadded base64url: {error}")))?;
    let proof: wire::Proof = decode_minimal(&bytes).map_err(|error| error.within("proof"))?;
    Ok((
        proof.message.ok_or_else(|| bad("has no message"))?,
        proof.delegation.ok_or_else(|| bad("has no delegation"))?,
    ))
}
