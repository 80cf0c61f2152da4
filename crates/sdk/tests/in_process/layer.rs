use std::convert::Infallible;

use bytes::Bytes;
use http::{Request, Response};
use http_body::{Body, Frame};
use http_body_util::{BodyExt, Full, StreamBody};
use hubkey_sdk::http::{PROOF_HEADER, VerifyLayer};
use hubkey_sdk::{Expect, MemoryReplayStore, VerifiedMessage, VerifierBuilder, VerifyError};
use sha2::{Digest, Sha256};
use tower::{Layer, ServiceExt, service_fn};

use crate::Clock;
use crate::fixture::Hub;

fn layer(settings: VerifierBuilder) -> VerifyLayer {
    VerifyLayer::in_process(settings.build(), Expect::new().hub(Hub::new(1).did())).max_body(5)
}

/// Carries the proof of `POST /a%2Fb?x=1&y=2` with the body "hello".
fn request(method: &str, uri: &str, body: &'static str) -> Request<Full<Bytes>> {
    let digest = hex::encode(Sha256::digest("hello"));
    let lines = format!("hubkey-http-v1\nPOST\n/a%2Fb?x=1&y=2\n{digest}");
    let proof = Hub::new(1).proof_of(lines.as_bytes(), "hubkey-http-v1", 0);
    Request::builder()
        .method(method)
        .uri(uri)
        .header(PROOF_HEADER, proof)
        .body(body.into())
        .unwrap()
}

fn honest() -> Request<Full<Bytes>> {
    request("POST", "/a%2fb?x=1&y=2", "hello")
}

/// The status and body from a service that echoes the sender and the body.
async fn send<B>(layer: &VerifyLayer, request: Request<B>) -> String
where
    B: Body<Data = Bytes, Error: Into<tower::BoxError>> + Send + 'static,
{
    let echo = service_fn(async |request: Request<Full<Bytes>>| {
        let hub = request.extensions().get::<VerifiedMessage>().unwrap().hub;
        assert_eq!(hub, Hub::new(1).did());
        Ok::<_, Infallible>(Response::new(request.into_body()))
    });
    let (head, body) = layer.layer(echo).oneshot(request).await.unwrap().into_parts();
    let text = String::from_utf8(body.collect().await.unwrap().to_bytes().into()).unwrap();
    let challenge = head.headers.get("www-authenticate");
    assert_eq!(challenge.is_some_and(|scheme| scheme == "Hubkey"), head.status == 401);
    if text == "REASON_REPLAYED" {
        assert!(matches!(head.extensions.get(), Some(VerifyError::Refused(_))));
    }
    format!("{} {text}", head.status.as_u16())
}

#[tokio::test]
async fn only_the_request_that_was_signed_gets_through_and_only_once() {
    let layer = layer(Clock::default().verifier());
    for altered in [
        request("PUT", "/a%2Fb?x=1&y=2", "hello"),
        request("post", "/a%2Fb?x=1&y=2", "hello"),
        request("POST", "/a/b?x=1&y=2", "hello"),
        request("POST", "/%61%2Fb?x=1&y=2", "hello"),
        request("POST", "/c/../a%2Fb?x=1&y=2", "hello"),
        request("POST", "/a%2Fb?y=2&x=1", "hello"),
        request("POST", "/a%2Fb?x=1&y=2", "hell"),
    ] {
        assert_eq!(send(&layer, altered).await, "401 REASON_BODY_MISMATCH");
    }
    assert_eq!(send(&layer, honest()).await, "200 hello");
    assert_eq!(send(&layer, honest()).await, "401 REASON_REPLAYED");
}

#[tokio::test]
async fn it_takes_exactly_one_readable_proof() {
    let layer = layer(Clock::default().verifier());
    let proof = honest().headers()[PROOF_HEADER].clone();
    for values in [vec![], vec![proof.clone(), proof], vec![b"hk1.\xff"[..].try_into().unwrap()]] {
        let mut request = honest();
        *request.headers_mut() = values.into_iter().map(|value| (PROOF_HEADER, value)).collect();
        assert_eq!(send(&layer, request).await, "401 REASON_MALFORMED");
    }
}

#[tokio::test]
async fn the_body_is_bounded_whether_or_not_its_size_is_declared() {
    let layer = layer(Clock::default().verifier());
    assert_eq!(send(&layer, request("POST", "/", "hello!")).await, "413 BODY_TOO_LARGE");
    let endless =
        futures_util::stream::repeat_with(|| Ok::<_, Infallible>(Frame::data("x".into())));
    assert_eq!(
        send(&layer, honest().map(|_| StreamBody::new(endless))).await,
        "413 BODY_TOO_LARGE"
    );
}

#[tokio::test]
async fn no_verdict_is_a_refusal() {
    let full = layer(Clock::default().verifier().replay_store(MemoryReplayStore::new(0)));
    assert_eq!(send(&full, honest()).await, "503 NO_VERDICT");
    let layer = layer(Clock::default().verifier());
    assert_eq!(send(&layer, request("CONNECT", "localhost:1", "")).await, "503 NO_VERDICT");
    let cut = futures_util::stream::iter([Ok(Frame::data("hello".into())), Err("reset")]);
    assert_eq!(send(&layer, honest().map(|_| StreamBody::new(cut))).await, "503 NO_VERDICT");
}
