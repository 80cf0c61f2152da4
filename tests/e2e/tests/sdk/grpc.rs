//! tonic's own health service stands for an application: `Check` is unary, and `Watch` streams.

use std::convert::Infallible;

use bytes::Bytes;
use http::Request;
use http_body_util::Full;
use hubkey_e2e::{AUDIENCE, Owner, Server};
use hubkey_sdk::grpc::{Methods, SignLayer, VerifyLayer};
use hubkey_sdk::testing::TestHub;
use hubkey_sdk::{Code, Expect, MemoryReplayStore, VerifiedMessage, Verifier};
use tonic::Status;
use tonic::body::Body;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Channel, Endpoint};
use tonic_health::pb::health_client::HealthClient;
use tonic_health::pb::{FILE_DESCRIPTOR_SET, HealthCheckRequest};
use tower::{Layer, ServiceExt};

use crate::log;

const CHECK: &str = "/grpc.health.v1.Health/Check";
const WATCH: &str = "/grpc.health.v1.Health/Watch";

pub fn methods() -> Methods {
    Methods::from_descriptors(FILE_DESCRIPTOR_SET).unwrap()
}

/// A port on loopback, and a channel to it.
pub fn listen() -> (TcpIncoming, Channel) {
    let incoming = TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap();
    let url = format!("http://{}", incoming.local_addr().unwrap());
    (incoming, Endpoint::try_from(url).unwrap().connect_lazy())
}

fn serve(layer: VerifyLayer) -> Channel {
    let ((incoming, channel), (_, health)) = (listen(), tonic_health::server::health_reporter());
    tokio::spawn(
        tonic::transport::Server::builder().layer(layer).serve_with_incoming(health, incoming),
    );
    channel
}

#[track_caller]
fn assert_status<T>(outcome: Result<T, Status>, code: Code, message: &str) {
    let status = outcome.err().expect("the call passed");
    assert_eq!(status.code(), code, "{status}");
    assert!(status.message().starts_with(message), "{status}");
}

#[tokio::test]
async fn signed_calls_pass_and_others_get_the_documented_status() {
    let (mut signer, mut verifier, owner) = (Server::start(&[]), Server::start(&[]), Owner::new());
    let key = owner.claim(&signer).await;
    let expect = Expect::new().audience(AUDIENCE).hub(owner.did);
    let channel =
        serve(VerifyLayer::remote(verifier.client("verify"), expect, methods()).max_body(50));
    let layer = SignLayer::new(signer.client("sign"), AUDIENCE, methods());
    let mut client = HealthClient::new(layer.layer(channel.clone()));
    let empty = HealthCheckRequest::default;

    for _ in 0..2 {
        client.check(empty()).await.unwrap();
    }
    let unknown = HealthCheckRequest { service: "x".repeat(43) };
    assert_status(client.check(unknown).await, Code::NotFound, "");
    let large = HealthCheckRequest { service: "x".repeat(44) };
    assert_status(client.check(large).await, Code::ResourceExhausted, "BODY_TOO_LARGE");
    let unsigned = HealthClient::new(channel).check(empty()).await;
    assert_status(unsigned, Code::Unauthenticated, "REASON_MALFORMED");
    assert_status(client.watch(empty()).await, Code::Unauthenticated, "REASON_MALFORMED");

    verifier.publish(&[owner.revocation(key)]).await;
    assert_status(client.check(empty()).await, Code::Unauthenticated, "REASON_KEY_REVOKED");
    verifier.kill();
    assert_status(client.check(empty()).await, Code::Unavailable, "NO_VERDICT");
    signer.kill();
    assert_status(client.check(empty()).await, Code::Unavailable, "cannot sign the call");
}

#[tokio::test]
async fn an_exempt_stream_passes_both_layers_unsigned() {
    let methods = methods().exempt([WATCH]).unwrap();
    let channel = serve(VerifyLayer::in_process(
        TestHub::new().verifier(AUDIENCE),
        Expect::new(),
        methods.clone(),
    ));
    // An unclaimed server signs nothing.
    let signer = Server::start(&[]);
    let signed = SignLayer::new(signer.client("sign"), AUDIENCE, methods).layer(channel);
    let stream = HealthClient::new(signed).watch(HealthCheckRequest::default()).await.unwrap();
    assert!(stream.into_inner().message().await.unwrap().is_some());
}

/// The status for a call that sends `sent` with a proof of `signed`.
async fn answer(
    hub: &TestHub,
    layer: &VerifyLayer,
    path: &str,
    signed: &[u8],
    sent: &[u8],
) -> String {
    let mut request = Request::post(path).body(signed).unwrap();
    hub.sign_request(&mut request, AUDIENCE);
    let handler = tower::service_fn(async |request: Request<Body>| {
        assert!(request.extensions().get::<VerifiedMessage>().is_some());
        Ok::<_, Infallible>(Status::ok("handled").into_http::<Body>())
    });
    let request = request.map(|_| Body::new(Full::new(Bytes::copy_from_slice(sent))));
    let response = layer.layer(handler).oneshot(request).await.unwrap();
    Status::from_header_map(response.headers()).unwrap().message().to_owned()
}

#[tokio::test]
async fn only_one_exact_uncompressed_frame_of_a_unary_method_passes() {
    let hub = TestHub::new();
    let layer = VerifyLayer::in_process(hub.verifier(AUDIENCE), Expect::new(), methods());
    // Both decode to the empty message.
    let (empty, padded): (&[u8], &[u8]) = (b"\0\0\0\0\0", b"\0\0\0\0\x02\x0a\0");
    assert_eq!(answer(&hub, &layer, CHECK, padded, padded).await, "handled");
    assert_eq!(answer(&hub, &layer, CHECK, empty, padded).await, "REASON_BODY_MISMATCH");
    for body in [&b""[..], &padded[..6], &[empty, empty].concat()] {
        assert_eq!(answer(&hub, &layer, CHECK, body, body).await, "REASON_MALFORMED");
    }
    log::take();
    assert_eq!(answer(&hub, &layer, CHECK, empty, b"\x01\0\0\0\0").await, "NO_VERDICT");
    assert!(log::take().contains("compress"));
    assert_eq!(answer(&hub, &layer, WATCH, empty, empty).await, "REASON_MALFORMED");
    assert!(log::take().contains("Watch\" is a streaming"));

    let full = Verifier::builder().audience(AUDIENCE).replay_store(MemoryReplayStore::new(0));
    let layer = VerifyLayer::in_process(full.build(), Expect::new().hub(hub.did()), methods());
    assert_eq!(answer(&hub, &layer.deny([hub.did()]), CHECK, empty, empty).await, "REASON_BLOCKED");
}

#[test]
fn methods_that_could_match_no_call_are_errors() {
    assert!(Methods::unary([CHECK]).is_ok());
    assert!(Methods::from_descriptors(b"").is_err());
    assert!(Methods::from_descriptors(b"\xff").is_err());
    for name in ["Check", &CHECK[1..], "/grpc.health.v1.Health/", "/grpc.health.v1.Health/*"] {
        assert!(methods().exempt([name]).unwrap_err().to_string().contains("full name"));
    }
}
