//! The in-process Rust verifier and the alternatives, in interleaved rounds.

use std::hint::black_box;

use futures_util::FutureExt;
use hubkey_e2e::{AUDIENCE, Delegate, Owner, random};
use hubkey_sdk::{Did, Expect, Verifier};

use crate::measure::{each, median, median_ratio};
use crate::{messages, peers, report};

const ROUNDS: usize = 31;
const MESSAGES: usize = 500;

pub fn run() {
    let builder = || Verifier::builder().audience(AUDIENCE).accept_unknown_hubs();
    let senders = |count| Vec::from_iter((0..count).map(|_| Owner::new().delegate()));
    let judge = |verifier: &Verifier, senders: &[Delegate]| {
        let signed = Vec::from_iter(senders.iter().cycle().take(MESSAGES).map(messages::signed));
        let expect = Expect::new();
        each(&signed, |(proof, body)| {
            verifier.verify(proof, body, &expect).now_or_never().unwrap().unwrap();
        })
    };
    let (busy, plain, frequent) =
        (builder().build(), builder().no_fast_verify().build(), senders(100));
    for _ in 0..14 {
        judge(&busy, &frequent);
    }

    let mut samples: [Vec<f64>; 12] = Default::default();
    for _ in 0..ROUNDS {
        let (fresh, strangers) = (builder().build(), senders(MESSAGES));
        let [own_base58, general_base58] = base58();
        let round = [
            judge(&busy, &frequent[..1]),
            peers::aws_lc(MESSAGES),
            judge(&fresh, &strangers),
            peers::dalek("verify", MESSAGES, 1),
            judge(&fresh, &strangers),
            judge(&busy, &frequent),
            judge(&plain, &frequent[..1]),
            peers::jwt(MESSAGES),
            peers::x509(MESSAGES),
            peers::biscuit(MESSAGES),
            own_base58,
            general_base58,
        ];
        samples.iter_mut().zip(round).for_each(|(samples, cost)| samples.push(cost));
    }

    let [steady, aws_lc, first, strict, rare, many, untabled, jwt, x509, biscuit, own, general] =
        &samples;
    for (name, costs) in [
        ("Bare Ed25519, `aws-lc-rs`", aws_lc),
        ("Bare Ed25519, dalek's `verify_strict`", strict),
        ("EdDSA JWT, `jsonwebtoken`", jwt),
        ("X.509 leaf and message signature, `rustls-webpki`", x509),
        ("Two-block token, `biscuit-auth`", biscuit),
    ] {
        report::fact(name, &format!("{:.1} µs", median(costs)));
    }
    let (aws_lc, strict) = (("`aws-lc-rs`", aws_lc), ("`verify_strict`", strict));
    let (untabled_baseline, rare_limit, first_limit) =
        if uses_ifma() { (aws_lc, 0.9, 1.9) } else { (strict, 1.12, 2.44) };
    for (name, costs, limit, (baseline, baselines)) in [
        ("In process, a key in steady use", steady, 0.65, aws_lc),
        ("In process, delegation known, key rarely used", rare, rare_limit, untabled_baseline),
        ("In process, first sight of a hub", first, first_limit, untabled_baseline),
    ] {
        report::ratio(name, median(costs), median_ratio(costs, baselines), limit, baseline);
    }
    for (name, costs) in [
        ("In process, 100 keys in steady use, in turn", many),
        ("In process, a key in steady use, with `no_fast_verify`", untabled),
        ("Reading two DIDs and writing two, with hubkey's base58", own),
        ("The same with `bs58`", general),
    ] {
        report::fact(name, &format!("{:.1} µs", median(costs)));
    }
}

fn uses_ifma() -> bool {
    #[cfg(curve25519_dalek_backend = "avx512")]
    return is_x86_feature_detected!("avx512ifma") && is_x86_feature_detected!("avx512vl");
    #[cfg(not(curve25519_dalek_backend = "avx512"))]
    false
}

/// What a server's verdict does with DIDs, with hubkey's code and with the general library.
fn base58() -> [f64; 2] {
    let texts = Vec::from_iter((0..MESSAGES).map(|_| Did::from_bytes(random()).to_string()));
    let own = each(&texts, |text| _ = black_box(text.parse::<Did>().unwrap().to_string()));
    let general = each(&texts, |text| {
        let (mut bytes, mut again) = ([0; 34], String::with_capacity(56) + "did:key:z");
        bs58::decode(&text[9..]).onto(&mut bytes).unwrap();
        bs58::encode(bytes).onto(&mut again).unwrap();
        black_box(again);
    });
    [2.0 * own, 2.0 * general]
}
