//! An honest message and its hub's records, for cases to alter.

use std::sync::LazyLock;

use serde_json::json;
use sha2::{Digest, Sha256};

use crate::key::Key;
use crate::signed::{Envelope, base64, proof_text};
use crate::wire::{Fields, Value};

pub const NOW: i64 = 1_800_000_000;
pub const DAY: i64 = 86_400;
pub const SERIAL: i64 = 1_799_000_000_000;
pub const MAX_TIME: i64 = 253_402_300_799;
pub const MAX_SERIAL: i64 = (1 << 53) - 1;
pub const BODY: &[u8] = b"hello";
pub const SIGN: &str = "sign-hub-messages";
pub const COMPROMISED: i64 = 1;
pub const RETIRED: i64 = 2;

pub static OWNER: LazyLock<Key> = LazyLock::new(|| Key::named("owner"));
pub static KEY: LazyLock<Key> = LazyLock::new(|| Key::named("operational"));
pub static PASSPORT: LazyLock<Key> = LazyLock::new(|| Key::named("passport"));
pub static STRANGER: LazyLock<Key> = LazyLock::new(|| Key::named("stranger"));

macro_rules! field_numbers {
    ($($payload:ident { $($name:ident = $number:literal),* })*) => {$(
        pub mod $payload {
            $(pub const $name: u64 = $number;)*
        }
    )*};
}

field_numbers! {
    message { HUB = 1, KEY = 2, AUDIENCE = 3, PURPOSE = 4, DIGEST = 5, NONCE = 6, ISSUED = 7, EXPIRES = 8 }
    delegation { HUB = 1, KEY = 2, PRIVILEGES = 3, ISSUED = 4, EXPIRES = 5, SERIAL = 6 }
    revocation { HUB = 1, KEY = 2, REASON = 3, AT = 4, KIND = 5 }
    notice { HUB = 1, REASON = 2, ISSUED = 3, SERIAL = 4 }
    claim { SUBJECT = 1, TYPE = 2, HUB = 3, ROLE = 4, ATTRIBUTES = 5, ISSUED = 6, EXPIRES = 7 }
    withdrawal { ISSUER = 1, RECORD = 2, ISSUED = 3 }
}

/// A payload, with its type and those who will sign it.
#[derive(Clone)]
pub struct Draft {
    pub name: &'static str,
    pub fields: Fields,
    pub signers: Vec<Key>,
}

impl Draft {
    fn new(name: &'static str, signer: &Key) -> Self {
        // Every payload starts with a DID, and in all but the message that is its signer's.
        Self { name, fields: Fields::default().set(1, signer.did()), signers: vec![*signer] }
    }

    pub fn message(hub: &Key, key: &Key) -> Self {
        Self::new("message", key)
            .set(message::HUB, hub.did())
            .set(message::KEY, key.did())
            .set(message::AUDIENCE, "shop")
            .set(message::PURPOSE, "order")
            .set(message::DIGEST, Sha256::digest(BODY).to_vec())
            .set(message::NONCE, vec![7; 16])
            .set(message::ISSUED, NOW)
            .set(message::EXPIRES, NOW + 60)
    }

    pub fn delegation(hub: &Key, key: &Key) -> Self {
        Self::new("delegation", hub)
            .set(delegation::KEY, key.did())
            .set(delegation::PRIVILEGES, SIGN)
            .set(delegation::ISSUED, NOW - DAY)
            .set(delegation::EXPIRES, NOW + DAY)
            .set(delegation::SERIAL, SERIAL)
    }

    pub fn revocation(hub: &Key, kind: i64, at: i64) -> Self {
        Self::new("revocation", hub)
            .set(revocation::KEY, KEY.did())
            .set(revocation::AT, at)
            .set(revocation::KIND, kind)
    }

    pub fn notice(hub: &Key, serial: i64) -> Self {
        Self::new("compromise-notice", hub).set(notice::ISSUED, NOW).set(notice::SERIAL, serial)
    }

    /// A confirmed ownership claim.
    pub fn claim(passport: &Key, hub: &Key) -> Self {
        Self::new("claim", passport)
            .set(claim::TYPE, "HubOwnership")
            .set(claim::HUB, hub.did())
            .set(claim::ROLE, "owner")
            .set(claim::ISSUED, NOW - DAY)
            .by(&[passport, hub])
    }

    pub fn withdrawal(issuer: &Key, record: &Envelope) -> Self {
        Self::new("withdrawal", issuer)
            .set(withdrawal::RECORD, record.id())
            .set(withdrawal::ISSUED, NOW)
    }

    pub fn set(self, number: u64, value: impl Into<Value>) -> Self {
        Self { fields: self.fields.set(number, value), ..self }
    }

    pub fn list<V: Into<Value>>(self, number: u64, all: impl IntoIterator<Item = V>) -> Self {
        Self { fields: self.fields.list(number, all), ..self }
    }

    pub fn by(self, signers: &[&Key]) -> Self {
        Self { signers: signers.iter().map(|signer| **signer).collect(), ..self }
    }

    pub fn seal(&self) -> Envelope {
        self.seal_bytes(self.fields.encode())
    }

    /// Validly signs other bytes in the payload's place.
    pub fn seal_bytes(&self, payload: Vec<u8>) -> Envelope {
        self.signers.iter().fold(Envelope::new(self.name, payload), Envelope::signed)
    }
}

/// One request and the records that precede it. Unaltered, it is accepted.
#[derive(Clone)]
pub struct Scene {
    pub now: i64,
    pub message: Draft,
    pub delegation: Draft,
    pub records: Vec<serde_json::Value>,
    request: serde_json::Map<String, serde_json::Value>,
}

pub fn scene() -> Scene {
    Scene::of(&OWNER, &KEY)
}

impl Scene {
    pub fn of(hub: &Key, key: &Key) -> Self {
        let (message, delegation) = (Draft::message(hub, key), Draft::delegation(hub, key));
        Self { now: NOW, message, delegation, records: Vec::new(), request: Default::default() }
            .ask("body", base64(BODY))
            .ask("audience", "shop")
            .ask("purpose", "order")
    }

    pub fn at(self, now: i64) -> Self {
        Self { now, ..self }
    }

    pub fn message(self, number: u64, value: impl Into<Value>) -> Self {
        Self { message: self.message.set(number, value), ..self }
    }

    pub fn delegation(self, number: u64, value: impl Into<Value>) -> Self {
        Self { delegation: self.delegation.set(number, value), ..self }
    }

    pub fn message_period(self, issued_at: i64, expires_at: i64) -> Self {
        self.message(message::ISSUED, issued_at).message(message::EXPIRES, expires_at)
    }

    pub fn delegation_period(self, issued_at: i64, expires_at: i64) -> Self {
        self.delegation(delegation::ISSUED, issued_at).delegation(delegation::EXPIRES, expires_at)
    }

    pub fn privileges<V: Into<Value>>(self, all: impl IntoIterator<Item = V>) -> Self {
        Self { delegation: self.delegation.list(delegation::PRIVILEGES, all), ..self }
    }

    pub fn message_by(self, signer: &Key) -> Self {
        Self { message: self.message.by(&[signer]), ..self }
    }

    pub fn delegation_by(self, signer: &Key) -> Self {
        Self { delegation: self.delegation.by(&[signer]), ..self }
    }

    pub fn record(mut self, record: &Envelope) -> Self {
        self.records.push(record.json());
        self
    }

    /// Sets a field of the request.
    pub fn ask(mut self, name: &str, value: impl Into<serde_json::Value>) -> Self {
        self.request.insert(name.to_owned(), value.into());
        self
    }

    /// Leaves a field out of the request.
    pub fn omit(mut self, name: &str) -> Self {
        self.request.shift_remove(name);
        self
    }

    pub fn owned_by(self, passport: &Key) -> Self {
        self.ask("ownerPassport", passport.did())
    }

    pub fn proof(&self) -> Fields {
        Fields::default().set(1, self.message.seal()).set(2, self.delegation.seal())
    }

    /// Sends these bytes as the proof.
    pub fn proof_bytes(self, bytes: &[u8]) -> Self {
        self.ask("proof", proof_text(bytes))
    }

    /// Sends this in the place of one envelope of the proof.
    pub fn swap(self, part: Part, envelope: impl Into<Value>) -> Self {
        let proof = self.proof().list(part as u64, [envelope]);
        self.proof_bytes(&proof.encode())
    }

    pub fn draft(&self, part: Part) -> &Draft {
        match part {
            Part::Message => &self.message,
            Part::Delegation => &self.delegation,
        }
    }

    pub fn request(&self) -> serde_json::Value {
        let mut request = self.request.clone();
        request.entry("proof").or_insert_with(|| json!(proof_text(&self.proof().encode())));
        request.into()
    }
}

/// An envelope of a proof, by its field number.
#[derive(Clone, Copy, Debug)]
pub enum Part {
    Message = 1,
    Delegation = 2,
}
