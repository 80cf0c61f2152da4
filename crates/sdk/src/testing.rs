//! A throwaway hub in memory, so that a handler's tests need no server.
//!
//! ```
//! use hubkey_sdk::testing::TestHub;
//! use hubkey_sdk::{Expect, Reason, VerifyError};
//!
//! # #[tokio::main] async fn main() {
//! let hub = TestHub::new();
//! let (verifier, any) = (hub.verifier("shop"), Expect::new());
//! let message = verifier.verify(&hub.sign(b"hi", "shop", ""), b"hi", &any).await.unwrap();
//! assert_eq!(message.hub, hub.did());
//!
//! hub.revoke();
//! let verdict = verifier.verify(&hub.sign(b"hi", "shop", ""), b"hi", &any).await;
//! assert!(matches!(verdict, Err(VerifyError::Refused(no)) if no.reason == Reason::KeyRevoked));
//! # }
//! ```

use std::sync::{Mutex, MutexGuard, PoisonError};

use http::Request;
use hubkey_core::limits::CLOCK_SKEW;
use hubkey_core::{
    Delegation, Draft, HubMessage, Record, Revocation, RevocationKind, SERVE_HUB,
    SIGN_HUB_MESSAGES, SecretKey, Statement,
};
use sha2::{Digest, Sha256};

use crate::http::{PURPOSE, Unsigned};
use crate::support::now;
use crate::{Did, Verifier};

/// A hub with new keys and a delegation for a day. Its methods panic where a server would
/// answer with an error, as for an empty audience.
#[derive(Debug)]
pub struct TestHub {
    owner: SecretKey,
    key: SecretKey,
    delegation: Record,
    listeners: Mutex<Listeners>,
}

#[derive(Debug, Default)]
struct Listeners {
    verifiers: Vec<Verifier>,
    revocation: Option<Record>,
}

impl TestHub {
    /// Mints a hub.
    pub fn new() -> Self {
        let [owner, key] = [(); 2].map(|()| SecretKey::from_seed(&random()));
        let terms = Delegation {
            hub: owner.did(),
            key: key.did(),
            privileges: vec![SIGN_HUB_MESSAGES.to_owned(), SERVE_HUB.to_owned()],
            issued_at: now() - CLOCK_SKEW,
            expires_at: now() + 86_400,
            serial: 1,
        };
        Self { delegation: record(terms, &owner), owner, key, listeners: Mutex::default() }
    }

    /// The hub's DID.
    pub fn did(&self) -> Did {
        self.owner.did()
    }

    /// A proof of `body`, valid for 60 seconds.
    pub fn sign(&self, body: &[u8], audience: &str, purpose: &str) -> String {
        let issued_at = now();
        let message = HubMessage {
            hub: self.did(),
            key: self.key.did(),
            audience: audience.to_owned(),
            purpose: purpose.to_owned(),
            body_sha256: Sha256::digest(body).into(),
            nonce: random(),
            issued_at,
            expires_at: issued_at + 60,
        };
        message.sign(&self.key, &self.delegation).expect("the message cannot be signed").0
    }

    /// Signs an HTTP request, as [`http::sign`](crate::http::sign) does.
    pub fn sign_request<B: AsRef<[u8]>>(&self, request: &mut Request<B>, audience: &str) {
        let signed = Unsigned::new(request).and_then(|unsigned| {
            let proof = self.sign(unsigned.lines().as_bytes(), audience, PURPOSE);
            unsigned.attach(proof)
        });
        signed.expect("the request cannot be signed");
    }

    /// A new verifier for this audience, which trusts the hub and hears of [`revoke`](Self::revoke).
    pub fn verifier(&self, audience: &str) -> Verifier {
        let verifier = Verifier::builder().audience(audience).allow([self.did()]).build();
        let mut listeners = self.listeners();
        listeners.verifiers.push(verifier.clone());
        listeners.tell();
        verifier
    }

    /// Revokes the hub's key. The hub goes on signing with it, as a thief would.
    pub fn revoke(&self) {
        let revocation = Revocation {
            hub: self.did(),
            key: self.key.did(),
            reason: String::new(),
            revoked_at: now(),
            kind: RevocationKind::Compromised,
        };
        let mut listeners = self.listeners();
        listeners.revocation = Some(record(revocation, &self.owner));
        listeners.tell();
    }

    fn listeners(&self) -> MutexGuard<'_, Listeners> {
        self.listeners.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Default for TestHub {
    fn default() -> Self {
        Self::new()
    }
}

impl Listeners {
    fn tell(&mut self) {
        let Some(revocation) = &self.revocation else { return };
        for verifier in self.verifiers.drain(..) {
            verifier.add_record(&revocation.to_envelope()).expect("the revocation is valid");
        }
    }
}

fn record(statement: impl Into<Statement>, owner: &SecretKey) -> Record {
    Draft::new(statement).and_then(|draft| draft.sign(owner)).expect("the record is well-formed")
}

fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the system gave no randomness");
    bytes
}
