//! Layers as an axum application has them.

use axum::Router;
use axum::routing::any;
use http::Request;
use http_body_util::BodyExt;
use hubkey_sdk::http::VerifyLayer;
use hubkey_sdk::testing::TestHub;
use hubkey_sdk::{Expect, VerifyError};
use tower::ServiceExt;

fn signed(hub: &TestHub, uri: &str) -> Request<String> {
    let mut request = Request::post(uri).body("hi".to_owned()).unwrap();
    hub.sign_request(&mut request, "shop");
    request
}

fn echo() -> Router {
    Router::new().route("/{*rest}", any(async |body: String| body))
}

async fn send(app: &Router, request: Request<String>) -> String {
    let body = app.clone().oneshot(request).await.unwrap().collect().await.unwrap();
    String::from_utf8(body.to_bytes().into()).unwrap()
}

#[tokio::test]
async fn a_nested_layer_applies_its_own_expectations_and_the_nonce_is_spent_once() {
    let (admin, customer) = (TestHub::new(), TestHub::new());
    let verifier = customer.verifier("shop");
    let layer = |expect| VerifyLayer::in_process(verifier.clone(), expect);
    let both = Expect::new().hubs([admin.did(), customer.did()]).unwrap();
    // Whichever of the two spends the nonce, a replay is refused.
    for outer in [both.clone(), both.skip_replay_check()] {
        let nested = echo().layer(layer(Expect::new().hub(admin.did())));
        let app = echo().nest("/admin", nested).layer(layer(outer));
        let request = signed(&admin, "/admin/orders?x=1");
        assert_eq!(send(&app, request.clone()).await, "hi");
        assert_eq!(send(&app, request).await, "REASON_REPLAYED");
        assert_eq!(send(&app, signed(&customer, "/admin/orders")).await, "REASON_WRONG_HUB");
        assert_eq!(send(&app, signed(&customer, "/orders")).await, "hi");
    }
}

#[tokio::test]
async fn only_the_exact_raw_path_is_exempt() {
    let layer = VerifyLayer::in_process(TestHub::new().verifier("shop"), Expect::new());
    let app = echo().layer(layer.exempt(["/health", "ready", "/*"]));
    let unsigned = async |uri| send(&app, Request::post(uri).body("hi".to_owned()).unwrap()).await;
    assert_eq!(unsigned("/health?x=1").await, "hi");
    for uri in
        ["/health/", "/health/../a", "/healthy", "/%68ealth", "/Health", "//health", "/ready", "/*"]
    {
        assert_eq!(unsigned(uri).await, "REASON_MALFORMED", "{uri}");
    }
}

#[tokio::test]
async fn a_denied_hub_spends_no_nonce() {
    let hub = TestHub::new();
    let layer = VerifyLayer::in_process(hub.verifier("shop"), Expect::new().hub(hub.did()));
    let (denying, request) = (echo().layer(layer.clone().deny([hub.did()])), signed(&hub, "/a"));
    assert_eq!(send(&denying, request.clone()).await, "REASON_BLOCKED");
    assert_eq!(send(&echo().layer(layer.deny([TestHub::new().did()])), request).await, "hi");
}

#[tokio::test]
async fn a_refusal_names_what_was_bound_to_the_receiver_alone() {
    let hub = TestHub::new();
    let app = echo().layer(VerifyLayer::in_process(hub.verifier("shop"), Expect::new()));
    let mut rewritten = signed(&hub, "/api/orders");
    *rewritten.uri_mut() = "/orders?q=\u{202e}".parse().unwrap();
    let response = app.clone().oneshot(rewritten.clone()).await.unwrap();
    let error = response.extensions().get::<VerifyError>().unwrap().to_string();
    assert!(error.contains("POST /orders?q=%E2%80%AE"), "{error}");
    assert_eq!(send(&app, rewritten).await, "REASON_BODY_MISMATCH");
}

#[tokio::test]
async fn verifiers_made_before_and_after_a_test_hubs_revocation_refuse_it() {
    let hub = TestHub::new();
    let before = hub.verifier("shop");
    hub.revoke();
    for verifier in [before, hub.verifier("shop")] {
        let app = echo().layer(VerifyLayer::in_process(verifier, Expect::new()));
        assert_eq!(send(&app, signed(&hub, "/a")).await, "REASON_KEY_REVOKED");
    }
}

#[test]
fn a_signer_copies_a_query_of_up_to_2048_bytes_into_a_header() {
    let hub = TestHub::new();
    let mut request = signed(&hub, "/a?q=%c3%a9&r=[?]");
    assert_eq!(request.headers()["hubkey-query"], "q=%C3%A9&r=%5B?%5D");
    for (length, copied) in [(0, false), (2048, true), (2049, false)] {
        *request.uri_mut() = format!("/a?{}", "x".repeat(length)).parse().unwrap();
        hub.sign_request(&mut request, "shop");
        assert_eq!(request.headers().contains_key("hubkey-query"), copied, "{length}");
    }
}
