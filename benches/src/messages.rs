//! Distinct messages with 256-byte bodies.

use hubkey_e2e::{AUDIENCE, Delegate, now, random};
use hubkey_sdk::Expect;
use hubkey_sdk::core::HubMessage;
use hubkey_sdk::proto::VerifyRequest;
use sha2::{Digest, Sha256};

pub type Body = [u8; 256];

pub fn signed(sender: &Delegate) -> (String, Body) {
    let (body, issued_at) = (random(), now());
    let message = HubMessage {
        hub: sender.delegation.statement().signer(),
        key: sender.key.did(),
        audience: AUDIENCE.to_owned(),
        purpose: String::new(),
        body_sha256: Sha256::digest(body).into(),
        nonce: random(),
        issued_at,
        expires_at: issued_at + 60,
    };
    (message.sign(&sender.key, &sender.delegation).unwrap().0, body)
}

/// From each sender in turn.
pub fn requests(senders: &[Delegate], count: usize) -> Vec<VerifyRequest> {
    let expect = Expect::new().audience(AUDIENCE);
    let messages = senders.iter().cycle().take(count).map(signed);
    messages.map(|(proof, body)| expect.request(&proof, &body)).collect()
}
