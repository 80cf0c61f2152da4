//! What the files in `deploy/` add to a request, beside Envoy's own check of an EdDSA token.

use std::time::Instant;

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use futures_util::future::join_all;
use futures_util::{StreamExt, stream};
use http_body_util::{BodyExt, Full};
use hubkey_e2e::{Envoy, EnvoyFile, Owner, PlainService, Server, now, random};
use hyper::Request;
use hyper::body::Bytes;
use hyper::client::conn::http1;
use hyper_util::rt::TokioIo;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::json;
use tokio::net::TcpStream;

use crate::measure::{median, process_cpu, quantile};
use crate::messages::Body;
use crate::report;

const ROUNDS: usize = 5;
/// In each round: by one caller for the latency, and by [`CALLERS`] for the CPU time.
const LONE_REQUESTS: usize = 1000;
const REQUESTS: usize = 6400;
const CALLERS: usize = 32;
const FILTERS: (&str, &str) = ("- name: hubkey_strip", "- name: envoy.filters.http.router");

#[derive(Clone, Copy, PartialEq)]
enum Credential {
    None,
    Token,
    Proof,
}

/// One Envoy's measurements.
#[derive(Default)]
struct Costs {
    /// Each lone request's time, in ms.
    times: Vec<f64>,
    /// Each round's CPU time a request, in µs.
    envoy: Vec<f64>,
    hubkeyd: Vec<f64>,
}

pub async fn run() {
    let (signer, hub, service) = (Server::start(&[]), Owner::new(), PlainService::start());
    let verifier = Server::start(&["--audience=shop", "--unknown-hubs=accept"]);
    hub.claim(&signer).await;
    let issuer = Ed25519KeyPair::generate().unwrap();
    let issuer_key = EncodingKey::from_ed_der(issuer.to_pkcs8v1().unwrap().as_ref());

    let incoming = EnvoyFile::incoming(&verifier, service.port);
    let with_filters = |filters: &str| incoming.clone().edit_span(FILTERS.0, FILTERS.1, filters);
    let outgoing = EnvoyFile::outgoing(&signer, service.port);
    let mut ways = Vec::new();
    for (name, file, credential, server) in [
        ("Envoy with no check", with_filters(""), Credential::None, None),
        ("Envoy's `jwt_authn`, EdDSA", with_filters(&jwt_filter(&issuer)), Credential::Token, None),
        ("Envoy checks with `hubkeyd`", incoming.clone(), Credential::Proof, Some(&verifier)),
        ("Envoy signs with `hubkeyd`", outgoing, Credential::None, Some(&signer)),
    ] {
        let envoy = file.start().await.expect("benches/run installs Envoy");
        ways.push((name, envoy, credential, server, Costs::default()));
    }

    // The first round only warms up.
    for round in 0..=ROUNDS {
        for (_, envoy, credential, server, costs) in &mut ways {
            let make =
                async |count| requests(count, envoy, *credential, &signer, &issuer_key).await;
            let times = send(envoy, &make(LONE_REQUESTS).await).await;
            let requests = make(REQUESTS).await;
            let cpu = || [process_cpu(envoy.pid()), server.map_or(0.0, |it| process_cpu(it.pid()))];
            let before = cpu();
            join_all(requests.chunks(REQUESTS / CALLERS).map(|share| send(envoy, share))).await;
            let after = cpu();
            assert_eq!(service.take().len(), LONE_REQUESTS + REQUESTS);
            if round > 0 {
                costs.times.extend(times);
                costs.envoy.push((after[0] - before[0]) / REQUESTS as f64);
                costs.hubkeyd.push((after[1] - before[1]) / REQUESTS as f64);
            }
        }
    }

    let totals =
        |costs: &Costs| (median(&costs.times), median(&costs.envoy) + median(&costs.hubkeyd));
    let floor = totals(&ways[0].4);
    for (name, .., costs) in &ways {
        let ((time, cpu), p99) = (totals(costs), quantile(&costs.times, 0.99));
        let (added_time, added_cpu, own) = (time - floor.0, cpu - floor.1, median(&costs.hubkeyd));
        let result = format!(
            "median {time:.2} ms ({added_time:+.2}), p99 {p99:.2} ms; CPU {cpu:.0} µs \
             ({added_cpu:+.0}), of which `hubkeyd` {own:.0}"
        );
        report::fact(name, &result);
    }
}

fn jwt_filter(issuer: &Ed25519KeyPair) -> String {
    let public = URL_SAFE_NO_PAD.encode(issuer.public_key());
    let keys = json!({"keys": [{"kty": "OKP", "crv": "Ed25519", "alg": "EdDSA", "x": public}]});
    let config = json!({
        "@type": "type.googleapis.com/envoy.extensions.filters.http.jwt_authn.v3.JwtAuthentication",
        "providers": {"hub": {"audiences": ["shop"], "local_jwks": {"inline_string": keys.to_string()}}},
        "rules": [{"match": {"prefix": "/"}, "requires": {"provider_name": "hub"}}],
    });
    // The router's entry follows, as deep as it was.
    format!("- {}\n{:18}", json!({"name": "jwt", "typed_config": config}), "")
}

/// Distinct requests, each with a credential of its own.
async fn requests(
    count: usize,
    envoy: &Envoy,
    credential: Credential,
    signer: &Server,
    issuer: &EncodingKey,
) -> Vec<Request<Bytes>> {
    let client = signer.client("sign");
    let requests = stream::iter(0..count).map(async |_| {
        let body: Body = random();
        let mut request =
            Request::post("/orders").header("host", format!("127.0.0.1:{}", envoy.port));
        if credential == Credential::Token {
            let id = URL_SAFE_NO_PAD.encode(random::<16>());
            let claims = json!({"aud": "shop", "exp": now() + 60, "jti": id});
            let token = jsonwebtoken::encode(&Header::new(Algorithm::EdDSA), &claims, issuer);
            request = request.header("authorization", format!("Bearer {}", token.unwrap()));
        }
        let mut request = request.body(Bytes::copy_from_slice(&body)).unwrap();
        if credential == Credential::Proof {
            hubkey_sdk::http::sign(&client, &mut request, "shop").await.unwrap();
        }
        request
    });
    requests.buffer_unordered(CALLERS).collect().await
}

/// Sends the requests in turn on one connection, and returns the time of each in ms.
async fn send(envoy: &Envoy, requests: &[Request<Bytes>]) -> Vec<f64> {
    let stream = TcpStream::connect(("127.0.0.1", envoy.port)).await.unwrap();
    stream.set_nodelay(true).unwrap();
    let (mut client, connection) = http1::handshake(TokioIo::new(stream)).await.unwrap();
    tokio::spawn(connection);
    let mut times = Vec::new();
    for request in requests {
        client.ready().await.unwrap();
        let (request, start) = (request.clone().map(Full::new), Instant::now());
        let (head, body) = client.send_request(request).await.unwrap().into_parts();
        let body = body.collect().await.unwrap().to_bytes();
        times.push(start.elapsed().as_secs_f64() * 1e3);
        assert!(head.status.is_success(), "{} {body:?}", head.status);
    }
    times
}
