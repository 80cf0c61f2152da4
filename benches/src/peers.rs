//! The alternatives. Each function checks `count` distinct messages and returns the µs for each.

use std::process::Command;
use std::time::Duration;

use aws_lc_rs::signature::{ED25519, Ed25519KeyPair, KeyPair as _, ParsedPublicKey};
use biscuit_auth::macros::{authorizer, biscuit, block};
use biscuit_auth::{AuthorizerLimits, Biscuit};
use ed25519_dalek::{Signature, Signer, SigningKey};
use hubkey_e2e::{AUDIENCE, binary, now, random};
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, PKCS_ED25519, SigningKey as _,
};
use rustls_pki_types::UnixTime;
use serde::{Deserialize, Serialize};
use webpki::{EndEntityCert, KeyUsage};

use crate::measure::each;
use crate::messages::Body;

fn bodies(count: usize) -> impl Iterator<Item = Body> {
    std::iter::repeat_with(random).take(count)
}

fn bare_messages(count: usize) -> (SigningKey, Vec<(Body, Signature)>) {
    let key = SigningKey::from_bytes(&random());
    let messages = bodies(count).map(|body| (body, key.sign(&body))).collect();
    (key, messages)
}

/// "verify" or "sign" on dalek's default build, with this many threads at it at once.
pub fn dalek(operation: &str, count: usize, threads: usize) -> f64 {
    let mut baseline = Command::new(binary("hubkey-baseline"));
    let output = baseline.args([operation, &count.to_string(), &threads.to_string()]).output();
    String::from_utf8(output.unwrap().stdout).unwrap().trim().parse().unwrap()
}

pub fn aws_lc(count: usize) -> f64 {
    let (key, messages) = bare_messages(count);
    let public = ParsedPublicKey::new(&ED25519, key.verifying_key().as_bytes()).unwrap();
    each(&messages, |(body, signature)| public.verify_sig(body, &signature.to_bytes()).unwrap())
}

#[derive(Serialize, Deserialize)]
struct Claims {
    aud: String,
    exp: i64,
    body: String,
}

/// A body's worth of text.
fn text(body: &Body) -> String {
    body.iter().map(|byte| char::from(b'a' + byte % 26)).collect()
}

pub fn jwt(count: usize) -> f64 {
    let pair = Ed25519KeyPair::generate().unwrap();
    let private = EncodingKey::from_ed_der(pair.to_pkcs8v1().unwrap().as_ref());
    let public = DecodingKey::from_ed_der(pair.public_key().as_ref());
    let issue = |body| {
        let claims = Claims { aud: AUDIENCE.to_owned(), exp: now() + 60, body: text(&body) };
        jsonwebtoken::encode(&Header::new(Algorithm::EdDSA), &claims, &private).unwrap()
    };
    let mut validation = Validation::new(Algorithm::EdDSA);
    validation.set_audience(&[AUDIENCE]);
    each(&Vec::from_iter(bodies(count).map(issue)), |token| {
        jsonwebtoken::decode::<Claims>(token, &public, &validation).unwrap();
    })
}

pub fn x509(count: usize) -> f64 {
    let new_key = || rcgen::KeyPair::generate_for(&PKCS_ED25519).unwrap();
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let (root, key) = (CertifiedIssuer::self_signed(params, new_key()).unwrap(), new_key());
    let leaf =
        CertificateParams::new(["hub.example".to_owned()]).unwrap().signed_by(&key, &root).unwrap();
    let anchors = [webpki::anchor_from_trusted_cert(root.der()).unwrap()];
    let algorithm = webpki::aws_lc_rs::ED25519;
    let messages = Vec::from_iter(bodies(count).map(|body| (body, key.sign(&body).unwrap())));
    each(&messages, |(body, signature)| {
        let leaf = EndEntityCert::try_from(leaf.der()).unwrap();
        leaf.verify_for_usage(
            &[algorithm],
            &anchors,
            &[],
            UnixTime::now(),
            KeyUsage::client_auth(),
            None,
            None,
        )
        .unwrap();
        leaf.verify_signature(algorithm, body, signature).unwrap();
    })
}

pub fn biscuit(count: usize) -> f64 {
    let root = biscuit_auth::KeyPair::new();
    let authority = biscuit!(r#"right("sign-hub-messages");"#).build(&root).unwrap();
    let issue = |body| {
        authority.append(block!("body({body});", body = text(&body))).unwrap().to_vec().unwrap()
    };
    let public = root.public();
    each(&Vec::from_iter(bodies(count).map(issue)), |token| {
        let limits = AuthorizerLimits { max_time: Duration::from_secs(5), ..Default::default() };
        let policy = authorizer!(r#"allow if right("sign-hub-messages");"#).set_limits(limits);
        policy.build(&Biscuit::from(token, public).unwrap()).unwrap().authorize().unwrap();
    })
}
