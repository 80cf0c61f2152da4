//! Envelopes, well-formed or not.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use serde_json::json;
use sha2::{Digest, Sha256};

use crate::key::Key;
use crate::wire::{Fields, Value};

#[derive(Clone)]
pub struct Envelope {
    pub payload: Vec<u8>,
    pub payload_type: String,
    pub signatures: Vec<Signature>,
}

#[derive(Clone)]
pub struct Signature {
    pub sig: Vec<u8>,
    pub keyid: String,
}

impl Envelope {
    /// An unsigned envelope with the payload type of this short name.
    pub fn new(name: &str, payload: Vec<u8>) -> Self {
        let payload_type = format!("application/vnd.hubkey.{name}.v1+protobuf");
        Self { payload, payload_type, signatures: Vec::new() }
    }

    /// Adds a signature.
    pub fn signed(self, key: &Key) -> Self {
        let sig = key.sign(&self.signing_input());
        self.with_signature(sig)
    }

    pub fn with_signature(mut self, sig: Vec<u8>) -> Self {
        self.signatures.push(Signature { sig, keyid: String::new() });
        self
    }

    pub fn unsigned(self) -> Self {
        Self { signatures: Vec::new(), ..self }
    }

    pub fn edited(mut self, edit: impl FnOnce(&mut Self)) -> Self {
        edit(&mut self);
        self
    }

    pub fn signing_input(&self) -> Vec<u8> {
        let Self { payload, payload_type, .. } = self;
        let mut bytes =
            format!("DSSEv1 {} {payload_type} {} ", payload_type.len(), payload.len()).into_bytes();
        bytes.extend(payload);
        bytes
    }

    pub fn id(&self) -> Vec<u8> {
        Sha256::digest(self.signing_input()).to_vec()
    }

    pub fn fields(&self) -> Fields {
        Fields::default()
            .set(1, self.payload.clone())
            .set(2, self.payload_type.clone())
            .list(3, self.signatures.iter().map(Signature::fields))
    }

    pub fn json(&self) -> serde_json::Value {
        let signatures = self.signatures.iter().map(|Signature { sig, keyid }| match keyid.len() {
            0 => json!({"sig": base64(sig)}),
            _ => json!({"sig": base64(sig), "keyid": keyid}),
        });
        json!({
            "payload": base64(&self.payload),
            "payloadType": self.payload_type,
            "signatures": signatures.collect::<Vec<_>>(),
        })
    }
}

impl Signature {
    pub fn fields(&self) -> Fields {
        Fields::default().set(1, self.sig.clone()).set(2, self.keyid.clone())
    }
}

impl From<Envelope> for Value {
    fn from(envelope: Envelope) -> Self {
        envelope.fields().into()
    }
}

/// The text form of an encoded `Proof`.
pub fn proof_text(bytes: &[u8]) -> String {
    format!("hk1.{}", URL_SAFE_NO_PAD.encode(bytes))
}

pub fn base64(bytes: &[u8]) -> String {
    STANDARD.encode(bytes)
}
