//! DSSE envelopes and the minimal form of what they carry.

use std::fmt;
use std::io::Write;
use std::str::FromStr;

use hubkey_proto::v1::{Envelope, Signature};
use prost::Message;
use sha2::{Digest, Sha256};

use crate::error::{InvalidRecord, Malformed, quoted};
use crate::limits::{MAX_KEY_ID, MAX_PAYLOAD};
use crate::{Did, SecretKey, field};

/// The SHA-256 of the bytes that an envelope's signatures cover. As text it is lower-case hex.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RecordId([u8; 32]);

impl RecordId {
    /// The ID with these bytes.
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    /// The digest.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }

    pub(crate) fn of(signing_input: &[u8]) -> Self {
        Self(Sha256::digest(signing_input).into())
    }
}

impl FromStr for RecordId {
    type Err = Malformed;

    fn from_str(text: &str) -> Result<Self, Malformed> {
        hex::FromHex::from_hex(text).map(Self).map_err(|_| {
            Malformed::new(format!("{} is not a record ID of 64 hex digits", quoted(text)))
        })
    }
}

impl fmt::Display for RecordId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl fmt::Debug for RecordId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Something signed, with its rules of form.
pub(crate) trait Payload: Sized {
    const TYPE: &'static str;
    type Wire: Message + Default + for<'a> From<&'a Self>;

    fn from_wire(wire: Self::Wire) -> Result<Self, Malformed>;

    fn encode(&self) -> Vec<u8> {
        Self::Wire::from(self).encode_to_vec()
    }

    fn decode(payload: &[u8]) -> Result<Self, Malformed> {
        if payload.len() > MAX_PAYLOAD {
            let size = payload.len();
            return Err(Malformed::new(format!(
                "a payload of {size} bytes is over the limit of {MAX_PAYLOAD}"
            )));
        }
        Self::from_wire(decode_minimal(payload)?)
    }

    /// Reads an envelope of this type and its one signature, without checking the signature.
    fn parse_unverified(envelope: &Envelope) -> Result<(Self, [u8; 64]), Malformed> {
        if envelope.payload_type != Self::TYPE {
            let (found, wanted) = (quoted(&envelope.payload_type), Self::TYPE);
            return Err(Malformed::new(format!("the payload type is {found}, not {wanted}")));
        }
        let [only] = envelope.signatures.as_slice() else {
            return Err(signature_count(envelope));
        };
        Ok((Self::decode(&envelope.payload)?, signature(only)?))
    }

    /// The payload to sign, unless a verifier would call it malformed.
    fn encode_checked(&self) -> Result<Vec<u8>, Malformed> {
        let payload = self.encode();
        Self::decode(&payload)?;
        Ok(payload)
    }

    fn wrap(&self, key: &SecretKey) -> Result<Envelope, Malformed> {
        let payload = self.encode_checked()?;
        let signature = key.sign_raw(&signing_input(Self::TYPE, &payload));
        Ok(Envelope {
            payload,
            payload_type: Self::TYPE.to_owned(),
            signatures: vec![signed_by(key.did(), signature)],
        })
    }

    /// Reads an envelope whose payload names its own signer, and checks the signature.
    fn open(envelope: &Envelope, signer: fn(&Self) -> Did) -> Result<Self, InvalidRecord> {
        let (payload, signature) = Self::parse_unverified(envelope)?;
        let signer = signer(&payload);
        if !signer.verifies_raw(&signing_input(Self::TYPE, &envelope.payload), &signature) {
            return Err(InvalidRecord::BadSignature(signer));
        }
        Ok(payload)
    }
}

/// DSSE's pre-authentication encoding.
pub(crate) fn signing_input(payload_type: &str, payload: &[u8]) -> Vec<u8> {
    let mut input = Vec::with_capacity(32 + payload_type.len() + payload.len());
    write!(input, "DSSEv1 {} {payload_type} {} ", payload_type.len(), payload.len())
        .expect("a vector takes every write");
    input.extend_from_slice(payload);
    input
}

/// Decodes only the one encoding that all protobuf runtimes read alike. prost writes that form
/// and drops unknown fields, so any other input comes back different.
pub(crate) fn decode_minimal<M: Message + Default>(bytes: &[u8]) -> Result<M, Malformed> {
    let message = M::decode(bytes).map_err(|error| Malformed::new(error.to_string()))?;
    if message.encode_to_vec() != bytes {
        return Err(Malformed::new("the protobuf encoding is not in minimal form"));
    }
    Ok(message)
}

pub(crate) fn signature(wire: &Signature) -> Result<[u8; 64], Malformed> {
    if wire.keyid.len() > MAX_KEY_ID {
        let size = wire.keyid.len();
        return Err(Malformed::new(format!(
            "keyid: {size} bytes is over the limit of {MAX_KEY_ID}"
        )));
    }
    field::bytes("sig", &wire.sig)
}

pub(crate) fn signed_by(signer: Did, signature: [u8; 64]) -> Signature {
    Signature { sig: signature.to_vec(), keyid: signer.to_string() }
}

/// With no `keyid`.
pub(crate) fn bare(signature: [u8; 64]) -> Signature {
    Signature { sig: signature.to_vec(), keyid: String::new() }
}

pub(crate) fn signature_count(envelope: &Envelope) -> Malformed {
    let count = envelope.signatures.len();
    Malformed::new(format!("the envelope has {count} signatures; it takes one, or two for a claim"))
}
