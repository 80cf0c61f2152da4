//! Proofs, as text and as the bytes inside it.
#![no_main]

use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hubkey_sdk::core::{Authenticator, Question, Record, UnverifiedProof};
use hubkey_sdk::{Expect, Reason};

static AUTHENTICATOR: LazyLock<Authenticator> = LazyLock::new(Authenticator::default);

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    check(&String::from_utf8_lossy(data));
    check(&format!("hk1.{}", URL_SAFE_NO_PAD.encode(data)));
});

fn check(proof: &str) {
    let question = Question::new(Expect::new().request(proof, b""), Some("audience"), 1).unwrap();
    let reason = AUTHENTICATOR.authenticate(question).err().map(|refusal| refusal.reason);
    let parsed = UnverifiedProof::parse_unverified(proof);
    assert_eq!(parsed.is_err(), reason == Some(Reason::Malformed));
    if let Ok(parsed) = parsed {
        let forged = Record::verify(&parsed.delegation_envelope).is_err();
        assert_eq!(forged, reason == Some(Reason::BadDelegationSignature));
    }
}
