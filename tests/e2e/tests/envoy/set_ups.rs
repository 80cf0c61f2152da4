//! No wrong set-up lets an unsigned byte through. Most of these send a good proof with more bytes
//! than it covers.

use hubkey_e2e::EnvoyFile;

use crate::stage::*;

const CHUNKED: &str = "transfer-encoding: chunked\r\n\r\n";
const WEBSOCKET: &str = "connection: upgrade\r\nupgrade: websocket\r\n";

fn failing_open(stage: &Stage) -> EnvoyFile {
    stage.incoming().edit("failure_mode_allow: false", "failure_mode_allow: true")
}

/// The file with all that is not hubkeyd's own doing taken out of the way.
fn unguarded(stage: &Stage) -> EnvoyFile {
    let router = "- name: envoy.filters.http.router";
    failing_open(stage).edit_span("- name: hubkey_backstop", router, "")
}

#[tokio::test]
async fn with_buffering_off_no_body_passes() {
    let stage = Stage::start().await;
    let off = unguarded(&stage).edit("with_request_body:", "# ");
    // A filter before the check holds the body, so the request has ended when Envoy asks.
    let buffer = "- {name: buffer, typed_config: {max_request_bytes: 1000, \
        '@type': type.googleapis.com/envoy.extensions.filters.http.buffer.v3.Buffer}}";
    let held = off.clone().add_after("http_filters:", &format!("  {buffer}"));
    let no_length = "disallowed_headers: {patterns: [{exact: content-length}]}";
    for file in [
        off,
        held.add_after("encode_raw_headers:", no_length),
        unguarded(&stage).check_settings("disable_request_body_buffering: true"),
    ] {
        let Some(envoy) = file.start().await else { return };
        let proof = stage.proof("POST", "/", b"").await;
        for rest in [
            "content-length: 4\r\n\r\nmore",
            &format!("{CHUNKED}4\r\nmore\r\n0\r\n\r\n"),
            &format!(
                "x-envoy-auth-partial-body: false\r\nhubkey-request-ended: 1\r\n{CHUNKED}4\r\nmore\r\n0\r\n\r\n"
            ),
        ] {
            assert_eq!(http1(&envoy, "POST /", &proof, rest), NO_VERDICT, "{rest}");
        }
        let headers = [("hubkey-proof", &*proof)];
        assert_eq!(http2(envoy.port, "/", &headers, vec![data(b"more")], true).await.1, NO_VERDICT);
        assert_eq!(stage.post(&envoy, b"honest").await, NO_VERDICT);
        stage.assert_nothing_arrived();
        // The proof was good all along, and none of that has spent it.
        assert_eq!(http1(&envoy, "POST /", &proof, "content-length: 0\r\n\r\n"), stage.accepted());
        stage.service.take();
    }
    assert_logged(&stage.verifier, "set with_request_body");
}

#[tokio::test]
async fn with_partial_bodies_allowed_a_signed_start_does_not_pass() {
    let stage = Stage::start().await;
    let file = unguarded(&stage)
        .edit("1048576, allow_partial_message: false", "6, allow_partial_message: true");
    let Some(envoy) = file.start().await else { return };
    let proof = stage.proof("POST", "/", b"signed").await;
    assert_eq!(http1(&envoy, "POST /", &proof, "content-length: 10\r\n\r\nsignedmore"), TOO_LARGE);
    // The buffer is exactly full and the rest is held back, so Envoy says that nothing is missing.
    for rest in ["content-length: 10\r\n\r\nsigned", &format!("{CHUNKED}6\r\nsigned\r\n")] {
        assert_eq!(http1(&envoy, "POST /", &proof, rest), NO_VERDICT, "{rest}");
    }
    let headers = [("hubkey-proof", &*proof)];
    assert_eq!(http2(envoy.port, "/", &headers, vec![data(b"signed")], false).await.1, NO_VERDICT);
    assert_logged(&stage.verifier, "allow_partial_message");
    stage.assert_nothing_arrived();
    assert_eq!(stage.post(&envoy, b"short").await, stage.accepted());
}

#[tokio::test]
async fn a_body_sent_as_text_does_not_pass() {
    let stage = Stage::start().await;
    let file = unguarded(&stage).edit("pack_as_bytes: true", "pack_as_bytes: false");
    let Some(envoy) = file.start().await else { return };
    for signed in [&b"!"[..], b"\xff", b""] {
        let header = format!("hubkey-proof: {}", stage.proof("POST", "/", signed).await);
        assert_eq!(curl(&envoy.url("/"), &["-H", &header], Some(b"\xff")), NO_VERDICT);
    }
    assert_logged(&stage.verifier, "pack_as_bytes");
    stage.assert_nothing_arrived();
}

#[tokio::test]
async fn no_proof_opens_a_tunnel() {
    let stage = Stage::start().await;
    let upgrades = "upgrade_configs: [{upgrade_type: websocket}, {upgrade_type: CONNECT}]";
    let file = unguarded(&stage)
        .add_after("stat_prefix:", upgrades)
        .add_after("routes:", "  - {match: {connect_matcher: {}}, route: {cluster: service_grpc}}");
    let hiding = "allowed_headers: {patterns: [{exact: hubkey-proof}, {exact: content-length}]}";
    for file in [file.clone(), file.clone().add_after("encode_raw_headers:", hiding)] {
        let Some(envoy) = file.start().await else { return };
        let proof = stage.proof("GET", "/", b"").await;
        for rest in ["\r\nmore", "content-length: 0\r\n\r\nmore"] {
            assert_eq!(http1(&envoy, "GET /", &proof, &format!("{WEBSOCKET}{rest}")), NO_VERDICT);
        }
        stage.assert_nothing_arrived();
        assert_eq!(http1(&envoy, "GET /", &proof, "\r\n"), stage.accepted());
        stage.service.take();
    }
    assert_logged(&stage.verifier, "upgrade_configs");

    // With buffering on, Envoy waits for the tunnel's end, and never asks.
    let envoy = file.edit("with_request_body:", "# ").start().await.unwrap();
    let connect = format!("CONNECT 127.0.0.1:{}", stage.service.port);
    let proof = stage.proof("CONNECT", "/", b"").await;
    assert_eq!(http1(&envoy, &connect, &proof, "\r\n"), NO_VERDICT);
    stage.assert_nothing_arrived();
}

#[tokio::test]
async fn without_word_of_the_end_only_a_body_of_declared_length_passes() {
    let stage = Stage::start().await;
    let file = unguarded(&stage).edit("- {key: hubkey-request-ended", "# ");
    let Some(envoy) = file.start().await else { return };
    assert_eq!(stage.get(&envoy, "/").await, NO_VERDICT);
    let proof = stage.proof("POST", "/", b"signed").await;
    let chunked = format!("{CHUNKED}6\r\nsigned\r\n0\r\n\r\n");
    assert_eq!(http1(&envoy, "POST /", &proof, &chunked), NO_VERDICT);
    assert_logged(&stage.verifier, "hubkey-request-ended with the value %REQUEST_DURATION%");
    stage.assert_nothing_arrived();
    assert_eq!(stage.post(&envoy, b"signed").await, stage.accepted());
}

#[tokio::test]
async fn with_paths_normalised_the_service_gets_only_a_path_that_was_signed() {
    let stage = Stage::start().await;
    let file = unguarded(&stage)
        .edit("normalize_path: false", "normalize_path: true")
        .edit("merge_slashes: false", "merge_slashes: true");
    let Some(envoy) = file.start().await else { return };
    assert_eq!(stage.get(&envoy, "/a//b").await, "401 REASON_BODY_MISMATCH");
    let proof = stage.proof("GET", "/a", b"").await;
    assert_eq!(http1(&envoy, "GET /b/../a", &proof, "\r\n"), stage.accepted());
    assert_eq!(stage.service.take()[0].head.uri, "/a");
}

#[tokio::test]
async fn a_wrong_token_lets_nothing_in_although_envoy_fails_open() {
    let stage = Stage::start().await;
    // Claimed, so that it could sign if it took a sign token as an order to.
    let file = unguarded(&stage).extensions("audience: shop");
    hubkey_e2e::Owner::new().claim(&stage.verifier).await;
    for (token, cause) in [
        (stage.verifier.token("sign"), "role verify, not sign"),
        (stage.signer.token("verify"), "does not know that token"),
    ] {
        let mut file = file.clone();
        file.token = token;
        let Some(envoy) = file.start().await else { return };
        assert_eq!(stage.get(&envoy, "/").await, NO_VERDICT);
        assert_eq!(stage.post(&envoy, &vec![0; 1 << 20]).await, NO_VERDICT);
        assert_logged(&stage.verifier, cause);
    }
    stage.assert_nothing_arrived();
}

#[tokio::test]
async fn a_stranger_cannot_make_the_call_fail_and_so_get_in() {
    let stage = Stage::start().await;
    let file = unguarded(&stage).edit("1048576", "8000000");
    let Some(envoy) = file.start().await else { return };
    assert_eq!(curl(&envoy.url("/"), &[], Some(&vec![0; 5 << 20])), TOO_LARGE);
    stage.assert_nothing_arrived();
}

#[tokio::test]
async fn nothing_passes_while_hubkeyd_is_down_or_unheeded() {
    let mut stage = Stage::start().await;
    let forged = "hubkey-hub: forged\r\n\r\n";
    let shadow = stage.incoming().add_after("encode_raw_headers:", "shadow_mode: true");
    let Some(shadow) = shadow.start().await else { return };
    assert!(http1(&shadow, "GET /", "", forged).starts_with("403 "));

    let shipped = stage.incoming().start().await.unwrap();
    let open = failing_open(&stage).start().await.unwrap();
    stage.verifier.kill();
    assert_eq!(stage.get(&shipped, "/").await, NO_VERDICT);
    assert!(http1(&open, "GET /", "", forged).starts_with("403 "));
    stage.assert_nothing_arrived();
}
