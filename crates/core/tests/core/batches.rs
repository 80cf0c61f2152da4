//! A batch and the faster signature check change no verdict.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hubkey_core::{Authentic, Authenticator, Question, Reason, Refusal, SignatureCheck};
use hubkey_proto::v1::Proof;
use prost::Message;

use crate::fixture::{Hub, NOW};
use crate::world::{World, request};

/// With one bit of the message's signature flipped.
fn forged(proof: &str, byte: usize) -> String {
    let mut proof = Proof::decode(&*URL_SAFE_NO_PAD.decode(&proof[4..]).unwrap()).unwrap();
    proof.message.as_mut().unwrap().signatures[0].sig[byte] ^= 0x80;
    format!("hk1.{}", URL_SAFE_NO_PAD.encode(proof.encode_to_vec()))
}

#[test]
fn each_message_of_a_mixed_batch_gets_its_own_verdict() {
    let hubs = [1, 2, 3].map(Hub::new);
    let checks = [SignatureCheck::FastWithTables, SignatureCheck::Fast, SignatureCheck::Library];
    let worlds = checks
        .map(|check| World { authenticator: Authenticator::checking(check), ..World::accepting() });
    for (world, tables) in worlds.iter().zip(["tables: 2", "tables: 2", "tables: 0"]) {
        for hub in &hubs[..2] {
            let proof = hub.proof(0);
            (0..70).for_each(|_| drop(world.verdict(request(proof.clone())).unwrap()));
        }
        assert!(format!("{:?}", world.authenticator).contains(tables));
    }

    // The third hub has no table, and the kinds come round at another pace than the hubs.
    let (questions, expected): (Vec<_>, Vec<_>) = (0..100)
        .map(|index| {
            let hub = &hubs[usize::from(index) % 3];
            let (proof, reason) = match index % 7 {
                0 => (forged(&hub.proof(index), 3), Reason::BadMessageSignature),
                2 => (forged(&hub.proof(index), 63), Reason::BadMessageSignature),
                3 => ("hk1.".to_owned(), Reason::Malformed),
                5 => (hub.proof_of(b"another", "", index), Reason::BodyMismatch),
                _ => (hub.proof(index), Reason::Accepted),
            };
            (Question::new(request(proof), Some("shop"), NOW).unwrap(), reason)
        })
        .unzip();
    let reason = |outcome: Result<Authentic, Refusal>| {
        outcome.map_or_else(|refusal| refusal.reason, |_| Reason::Accepted)
    };
    for World { authenticator, .. } in worlds {
        let together = authenticator.authenticate_each(questions.clone());
        assert_eq!(Vec::from_iter(together.into_iter().map(reason)), expected);
        let singly = questions.iter().map(|question| authenticator.authenticate(question.clone()));
        assert_eq!(Vec::from_iter(singly.map(reason)), expected);
    }
}
