//! The in-process Rust verifier and the alternatives, in interleaved rounds.

use futures_util::FutureExt;
use hubkey_e2e::{AUDIENCE, Delegate, Owner};
use hubkey_sdk::{Expect, Verifier};

use crate::measure::{each, median, median_ratio};
use crate::{messages, peers, report};

const ROUNDS: usize = 31;
const MESSAGES: usize = 500;

pub fn run() {
    let verifier = || Verifier::builder().audience(AUDIENCE).accept_unknown_hubs().build();
    let senders = |count| Vec::from_iter((0..count).map(|_| Owner::new().delegate()));
    let judge = |verifier: &Verifier, senders: &[Delegate]| {
        let signed = Vec::from_iter(senders.iter().cycle().take(MESSAGES).map(messages::signed));
        let expect = Expect::new();
        each(&signed, |(proof, body)| {
            verifier.verify(proof, body, &expect).now_or_never().unwrap().unwrap();
        })
    };
    let (busy, frequent) = (verifier(), senders(1));
    judge(&busy, &frequent);

    let mut samples: [Vec<f64>; 8] = Default::default();
    for _ in 0..ROUNDS {
        let (fresh, strangers) = (verifier(), senders(MESSAGES));
        let round = [
            peers::aws_lc(MESSAGES),
            judge(&busy, &frequent),
            judge(&fresh, &strangers),
            peers::verify_strict(MESSAGES),
            judge(&fresh, &strangers),
            peers::jwt(MESSAGES),
            peers::x509(MESSAGES),
            peers::biscuit(MESSAGES),
        ];
        samples.iter_mut().zip(round).for_each(|(samples, cost)| samples.push(cost));
    }

    let [aws_lc, steady, first, strict, rare, jwt, x509, biscuit] = &samples;
    for (name, costs) in [
        ("Bare Ed25519, `aws-lc-rs`", aws_lc),
        ("Bare Ed25519, dalek's `verify_strict`", strict),
        ("EdDSA JWT, `jsonwebtoken`", jwt),
        ("X.509 leaf and message signature, `rustls-webpki`", x509),
        ("Two-block token, `biscuit-auth`", biscuit),
    ] {
        report::fact(name, &format!("{:.1} µs", median(costs)));
    }
    for (name, costs, limit, baseline, baselines) in [
        ("In process, a key in steady use", steady, 0.9, "`aws-lc-rs`", aws_lc),
        ("In process, delegation known, key rarely used", rare, 1.15, "`verify_strict`", strict),
        ("In process, first sight of a hub", first, 2.4, "`verify_strict`", strict),
    ] {
        report::ratio(name, median(costs), median_ratio(costs, baselines), limit, baseline);
    }
}
