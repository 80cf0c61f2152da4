//! The one Ed25519 rule, where libraries differ.

use curve25519_dalek::constants::EIGHT_TORSION;
use hubkey_sdk::Reason::*;

use super::Suite;
use crate::key::{Key, add_group_order};
use crate::scene::*;
use crate::signed::Envelope;

/// How a key or an R is chosen.
#[derive(Clone, Copy)]
enum Point {
    /// A point of prime order plus this multiple of a point of order 8.
    Large(usize),
    /// Exactly these bytes, whose secret is zero or unknown.
    Fixed([u8; 32]),
}

use Point::{Fixed, Large};

struct Edge {
    name: String,
    key: Point,
    nonce: Point,
    /// Whether the cofactorless equation is made to hold.
    balanced: bool,
    /// What is done to the finished signature.
    tweak: Option<fn(&mut [u8])>,
}

pub(super) fn add(suite: &mut Suite) {
    for edge in edges() {
        let Edge { name, key, nonce, balanced, tweak } = &edge;
        let valid = matches!((key, nonce, balanced, tweak), (Large(_), Large(_), true, None));
        let pick = |if_valid, otherwise| if valid { if_valid } else { otherwise };

        let (hub, envelope) = edge.sign(|hub| Draft::delegation(hub, &KEY));
        let sent = Scene::of(&hub, &KEY).swap(Part::Delegation, envelope);
        suite.check(
            format!("delegation with {name}"),
            sent,
            pick(Accepted, BadDelegationSignature),
        );

        let (signer, envelope) = edge.sign(|signer| Draft::message(&OWNER, signer));
        let sent = Scene::of(&OWNER, &signer).swap(Part::Message, envelope);
        suite.check(format!("message with {name}"), sent, pick(Accepted, BadMessageSignature));

        // A revocation shows only where its hub can also make a valid delegation.
        if let Large(_) = key {
            let (hub, envelope) = edge.sign(|hub| Draft::revocation(hub, COMPROMISED, NOW));
            let held = Scene::of(&hub, &KEY).record(&envelope);
            suite.check(format!("revocation with {name}"), held, pick(KeyRevoked, Accepted));
        } else {
            let (passport, envelope) = edge.sign(|passport| Draft::claim(passport, &OWNER));
            let held = scene().owned_by(&passport).record(&envelope.signed(&OWNER));
            suite.check(format!("claim with {name}"), held, OwnershipUnproven);
        }
    }
    let unusable = Key::spelled(low(2, 0)).did();
    suite.check("an expected hub that is no point", scene().ask("expectedHub", unusable), WrongHub);
}

fn edges() -> Vec<Edge> {
    let mut all = Vec::new();
    let mut add = |name: &str, key, nonce, balanced, tweak| {
        all.push(Edge { name: name.to_owned(), key, nonce, balanced, tweak });
    };
    let (prime, small) = (Large(0), |multiple: usize| Fixed(EIGHT_TORSION[multiple].compress().0));

    for (multiple, order) in [(4, 2), (2, 4), (1, 8)] {
        let (mixed, part) = (Large(multiple), format!("a part of order {order}"));
        add(&format!("{part} in A, balanced"), mixed, prime, true, None);
        add(&format!("{part} in A, true only with the cofactor"), mixed, prime, false, None);
        add(&format!("{part} in R, true only with the cofactor"), prime, mixed, false, None);
        add(&format!("{part} in both A and R, balanced"), mixed, mixed, true, None);
    }
    for multiple in 0..8 {
        add(&format!("small-order A number {multiple}"), small(multiple), prime, true, None);
        let key = Large(multiple.min(1));
        add(&format!("small-order R number {multiple}"), key, small(multiple), true, None);
    }
    add("the identity as A and R, and S zero", small(0), small(0), true, None);

    for (name, bytes) in [
        ("y = 1 and a negative zero", low(1, 0x80)),
        ("y = -1 and a negative zero", high(0xec, 0xff)),
        ("y = p", high(0xed, 0x7f)),
        ("y = p and the sign bit", high(0xed, 0xff)),
        ("y = p + 1", high(0xee, 0x7f)),
        ("y = p + 1 and the sign bit", high(0xee, 0xff)),
    ] {
        add(&format!("A spelled {name}"), Fixed(bytes), prime, true, None);
        add(&format!("R spelled {name}"), Large(1), Fixed(bytes), true, None);
    }
    // Nobody knows the secrets of these, so they show only that a library's failure is a refusal.
    for (name, bytes) in [("off the curve", low(2, 0)), ("spelled y = p + 3", high(0xf0, 0x7f))] {
        add(&format!("A {name}"), Fixed(bytes), prime, true, None);
        add(&format!("R {name}"), prime, Fixed(bytes), true, None);
    }

    add("S plus the group order", prime, prime, true, Some(add_group_order));
    let eight_times = |signature: &mut [u8]| (0..8).for_each(|_| add_group_order(signature));
    add("S plus eight times the group order", prime, prime, true, Some(eight_times));
    add("the top bit of S set", prime, prime, true, Some(|signature| signature[63] |= 0x80));
    add("the sign of R flipped", prime, prime, true, Some(|signature| signature[31] ^= 0x80));
    add("a signature of zeros", prime, prime, true, Some(|signature| signature.fill(0)));
    all
}

fn low(first: u8, last: u8) -> [u8; 32] {
    spell(first, 0, last)
}

fn high(first: u8, last: u8) -> [u8; 32] {
    spell(first, 0xff, last)
}

fn spell(first: u8, middle: u8, last: u8) -> [u8; 32] {
    let mut bytes = [middle; 32];
    (bytes[0], bytes[31]) = (first, last);
    bytes
}

impl Edge {
    /// Tries keys and nonces until the equation comes out as wanted.
    fn sign(&self, draft: impl Fn(&Key) -> Draft) -> (Key, Envelope) {
        let attempt = |number: u32| {
            let choose = |point, role| match point {
                Large(multiple) => Key::mixed(format!("{role} {number}"), multiple),
                Fixed(bytes) => Key::spelled(bytes),
            };
            let key = choose(self.key, "key");
            let envelope = draft(&key).by(&[]).seal();
            let (mut signature, balanced) =
                key.sign_with(&choose(self.nonce, "nonce"), &envelope.signing_input());
            if let Some(tweak) = self.tweak {
                tweak(&mut signature);
            }
            (balanced == self.balanced).then(|| (key, envelope.with_signature(signature)))
        };
        (0..1000).find_map(attempt).expect("at least one try in eight succeeds")
    }
}
