//! Randomly damaged proofs and records. They have no stated verdict: verifiers must agree.

use serde_json::json;
use sha2::{Digest, Sha256};

use crate::key::{Key, add_group_order};
use crate::scene::*;
use crate::signed::{Envelope, proof_text};
use crate::wire::{Fields, Value};

const REQUESTS_PER_CASE: usize = 10;

/// Lines of cases that hold `count` requests, rounded down to tens.
pub fn mutations(seed: u64, count: usize) -> Vec<String> {
    let mut dice = Dice { seed, throws: 0 };
    (0..count / REQUESTS_PER_CASE).map(|_| dice.case()).collect()
}

/// Random numbers that depend on the seed alone, and on no library's choice of generator.
struct Dice {
    seed: u64,
    throws: u64,
}

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.throws += 1;
        let digest = Sha256::digest([self.seed.to_le_bytes(), self.throws.to_le_bytes()].concat());
        digest[..4].iter().fold(0, |number, byte| number << 8 | usize::from(*byte)) % limit
    }

    fn pick<T: Clone>(&mut self, all: &[T]) -> T {
        all[self.below(all.len())].clone()
    }

    fn case(&mut self) -> String {
        let claim = Draft::claim(&PASSPORT, &OWNER);
        let record = self.pick(&[
            Draft::revocation(&OWNER, RETIRED, NOW).set(revocation::REASON, "rotated"),
            Draft::revocation(&OWNER, RETIRED, NOW + 1),
            Draft::notice(&OWNER, SERIAL),
            Draft::notice(&OWNER, SERIAL - 1),
            Draft::withdrawal(&PASSPORT, &claim.seal()),
            claim.clone().set(claim::ATTRIBUTES, Fields::default().set(1, "a").set(2, "b")),
        ]);
        let mut records = vec![self.envelope(&record).json()];
        if record.name != "claim" {
            records.push(claim.seal().json());
        }
        let requests = [(); REQUESTS_PER_CASE].map(|()| self.request());
        json!({"now": NOW, "records": records, "requests": requests}).to_string()
    }

    fn request(&mut self) -> serde_json::Value {
        // Few nonces, so that some repeat.
        let mut scene = scene().message(message::NONCE, vec![self.below(8) as u8; 16]);
        if self.below(3) == 0 {
            scene = scene.owned_by(&PASSPORT);
        }
        if self.below(50) == 0 {
            scene = scene.ask("expectedHub", self.pick(&[&OWNER, &STRANGER]).did());
        }
        match self.below(10) {
            0 => {
                let text = self.bytes(proof_text(&scene.proof().encode()).into_bytes());
                scene.ask("proof", text.escape_ascii().to_string())
            }
            1 => {
                let bytes = self.payload(&scene.proof());
                scene.proof_bytes(&bytes)
            }
            2 => {
                let part = self.pick(&[Part::Message, Part::Delegation]);
                let bytes = self.payload(&scene.draft(part).seal().fields());
                scene.swap(part, bytes)
            }
            _ => {
                let part = self.pick(&[Part::Message, Part::Delegation]);
                let envelope = self.envelope(scene.draft(part));
                scene.swap(part, envelope)
            }
        }
        .request()
    }

    /// Mostly a damaged payload with valid signatures, which gets past the signature checks.
    fn envelope(&mut self, draft: &Draft) -> Envelope {
        let choice = self.below(12);
        if choice > 2 {
            return draft.seal_bytes(self.payload(&draft.fields));
        }
        let mut envelope = draft.seal();
        let input = envelope.signing_input();
        let signature = &mut envelope.signatures[0].sig;
        match (choice, self.below(4)) {
            (0, _) => envelope.payload = self.payload(&draft.fields),
            (1, _) => *signature = self.bytes(signature.clone()),
            (_, 0) => add_group_order(signature),
            (_, 1) => *signature = draft.signers[0].sign_with(&Key::spelled([0; 32]), &input).0,
            _ => {
                *signature =
                    draft.signers[0].sign_with(&Key::mixed(&input, self.below(8)), &input).0
            }
        }
        envelope
    }

    fn payload(&mut self, fields: &Fields) -> Vec<u8> {
        match self.below(10) {
            0 | 1 => self.bytes(fields.encode()),
            2 => self.pick(&fields.non_minimal(None)).1,
            3 | 4 => self.shift_times(fields.clone()).encode(),
            _ => {
                let mut fields = fields.clone();
                for _ in 0..self.pick(&[1, 1, 1, 2]) {
                    let at = self.below(fields.0.len());
                    fields.0[at].1 = self.value(fields.0[at].1.clone());
                }
                fields.encode()
            }
        }
    }

    /// Moves every number by the same step, which keeps a period well-formed.
    fn shift_times(&mut self, mut fields: Fields) -> Fields {
        let step = self.pick(&[0, 60, -120, DAY + 60, -DAY, 1 << 32]) + self.pick(&[-1, 0, 1]);
        for (_, value) in &mut fields.0 {
            if let Value::Number(number) = value {
                *number = number.wrapping_add_signed(step);
            }
        }
        fields
    }

    fn value(&mut self, value: Value) -> Value {
        match (value, self.below(8)) {
            (Value::Number(number), 0..3) => Value::Number(number ^ (1 << self.below(64))),
            (Value::Number(_), _) => {
                let edges =
                    [0, 2, NOW, NOW + 3600, NOW + 397 * DAY, MAX_TIME, MAX_SERIAL, i64::MAX];
                self.pick(&edges).wrapping_add(self.pick(&[-1, 0, 1])).into()
            }
            (Value::Bytes(_), 0) => self.pick(&[&OWNER, &KEY, &STRANGER]).did().into(),
            (Value::Bytes(mut bytes), 1) => {
                bytes.resize(self.pick(&[0, 1, 16, 32, 127, 128, 1024, 1025]), b'z');
                bytes.into()
            }
            (Value::Bytes(bytes), _) => self.bytes(bytes).into(),
        }
    }

    fn bytes(&mut self, mut bytes: Vec<u8>) -> Vec<u8> {
        let at = self.below(bytes.len() + 1);
        let odd: [&[u8]; 8] = [
            b"\0",
            b"\n",
            b"=",
            b"1",
            b"\xef\xbb\xbf",
            b"\xed\xa0\x80",
            b"\xc0\x80",
            b"\xf0\x9f\x98\x80",
        ];
        match (self.below(8), bytes.get_mut(at)) {
            (0..3, Some(byte)) => *byte ^= 1 << self.below(8),
            (3, Some(byte)) => *byte = self.below(256) as u8,
            (4, Some(_)) => drop(bytes.remove(at)),
            (5, Some(_)) => bytes.truncate(at),
            _ => {
                let at = self.pick(&[0, at, bytes.len()]);
                bytes.splice(at..at, self.pick(&odd).iter().copied());
            }
        }
        bytes
    }
}
