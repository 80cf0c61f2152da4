//! The checking Envoy, as it is shipped and as its page extends it.

use std::process::Command;

use http::{HeaderMap, HeaderName};
use http_body::Frame;
use hubkey_e2e::{Owner, binary, repository};
use serde_json::Value;
use sha2::{Digest, Sha256};
use tempfile::TempDir;

use crate::stage::*;

const FORGED: [&str; 8] = [
    "hubkey-hub",
    "Hubkey-Hub",
    "hubkey-key",
    "hubkey-owners",
    "hubkey-message-id",
    "hubkey_hub",
    "HUBKEY.OWNERS",
    "hubkey-message_id",
];

fn forged_headers() -> String {
    FORGED.map(|name| format!("{name}: forged\r\n")).concat()
}

#[track_caller]
fn assert_no_forgery(headers: &HeaderMap) {
    assert!(!format!("{headers:?}").contains("forged"), "{headers:?}");
}

/// Runs `hubkey sign` beside a file named `order`.
fn sign(stage: &Stage, words: &[&str]) -> String {
    let home = TempDir::new().unwrap();
    std::fs::write(home.path().join("order"), b"\xff\0order\n").unwrap();
    let mut command = Command::new(binary("hubkey"));
    command.env_clear().env("HOME", home.path()).current_dir(&home);
    command.args(["sign", "--audience=shop", "--server", &stage.signer.invite(), "--token-file"]);
    let output = command.arg(stage.signer.token_file("sign")).args(words).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim_end().to_owned()
}

#[tokio::test]
async fn a_request_signed_in_a_shell_passes_once_until_its_key_is_revoked() {
    let stage = Stage::start().await;
    let Some(envoy) = stage.incoming().start().await else { return };
    let (url, order) = (envoy.url("/caf%c3%a9//a%2Fb?x=[1]#top"), Some(&b"\xff\0order\n"[..]));
    let header = sign(&stage, &["order", "--url", &url]);
    assert_eq!(curl(&url, &["-H", &header], Some(b"other")), "401 REASON_BODY_MISMATCH");
    assert_eq!(curl(&url, &["-H", &header], order), stage.accepted());
    assert_eq!(curl(&url, &["-H", &header], order), "401 REASON_REPLAYED");
    assert_eq!(curl(&url, &["-H", &sign(&stage, &["--url", &url])], None), stage.accepted());
    assert_eq!(stage.service.take().len(), 2);

    let signed = sign(&stage, &["--url", &url, "--method=DELETE", "--json"]);
    let signed: Value = serde_json::from_str(&signed).unwrap();
    assert_eq!(signed["headers"]["Hubkey-Query"], "x=%5B1%5D");
    let header = format!("Hubkey-Proof: {}", signed["headers"]["Hubkey-Proof"].as_str().unwrap());
    assert_eq!(curl(&url, &["-H", &header, "-X", "DELETE"], None), stage.accepted());
    let headers = stage.service.take().remove(0).head.headers;
    assert_eq!(headers["hubkey-key"], stage.key.to_string());
    assert_eq!(headers["hubkey-message-id"], signed["messageId"].as_str().unwrap());

    let unsigned = curl(&url, &["--include"], None);
    for part in ["www-authenticate: Hubkey\r\n", "type: text/plain", "\r\n\r\nREASON_MALFORMED"] {
        assert!(unsigned.starts_with("401 ") && unsigned.contains(part), "{unsigned}");
    }
    stage.verifier.publish(&[stage.owner.revocation(stage.key)]).await;
    assert_eq!(stage.get(&envoy, "/").await, "401 REASON_KEY_REVOKED");
    stage.assert_nothing_arrived();

    let log = stage.verifier.log();
    let metrics = log.split_once("metrics are at ").unwrap().1.split_whitespace().next().unwrap();
    let metrics = curl(metrics, &[], None);
    for line in [
        r#"hubkey_call_duration_seconds_count{method="Check"} 7"#,
        r#"hubkey_verdicts_total{reason="ACCEPTED"} 3"#,
        r#"hubkey_verdicts_total{reason="MALFORMED"} 1"#,
    ] {
        assert!(metrics.contains(line), "{line} is not in {metrics}");
    }
}

#[tokio::test]
async fn a_body_may_have_one_mebibyte() {
    let stage = Stage::start().await;
    let Some(envoy) = stage.incoming().start().await else { return };
    assert_eq!(stage.post(&envoy, &vec![0xff; (1 << 20) + 1]).await, TOO_LARGE);
    assert_eq!(stage.post(&envoy, &vec![0xff; 2 << 20]).await, TOO_LARGE);
    stage.assert_nothing_arrived();
    assert_eq!(stage.post(&envoy, &vec![0xff; 1 << 20]).await, stage.accepted());
}

#[tokio::test]
async fn hubkeyd_alone_replaces_forged_identity_headers() {
    let stage = Stage::start().await;
    let file = stage.incoming().edit_span("- name: hubkey_strip", "- name: hubkey\n", "");
    for raw in ["encode_raw_headers: true", "encode_raw_headers: false"] {
        let file = file.clone().edit("encode_raw_headers: true", raw);
        let Some(envoy) = file.start().await else { return };
        let proof = stage.proof("GET", "/", b"").await;
        let twice = format!("hubkey-proof: {proof}\r\n\r\n");
        assert_eq!(http1(&envoy, "GET /", &proof, &twice), "401 REASON_MALFORMED");

        let rest = forged_headers() + "connection: hubkey-key\r\n\r\n";
        assert_eq!(http1(&envoy, "GET /", &proof, &rest), stage.accepted());
        let headers = stage.service.take().remove(0).head.headers;
        assert_no_forgery(&headers);
        assert!(headers.contains_key("hubkey-key") && !headers.contains_key("hubkey-owners"));
    }
}

#[tokio::test]
async fn trailers_cannot_name_a_sender() {
    let stage = Stage::start().await;
    let Some(envoy) = stage.incoming().start().await else { return };
    let body = grpc_frame(b"");
    let proof = stage.proof("POST", "/a.B/C", &body).await;
    let mut trailers = HeaderMap::from_iter([("checksum".parse().unwrap(), 1.into())]);
    for name in FORGED {
        trailers.append(name.parse::<HeaderName>().unwrap(), "forged".parse().unwrap());
    }
    let frames = vec![data(&body), Frame::trailers(trailers)];
    let (answer, _) =
        http2(envoy.port, "/a.B/C", &[GRPC, ("hubkey-proof", &proof)], frames, true).await;
    assert_eq!(answer["grpc-status"], "0");
    let trailers = stage.service.take().remove(0).trailers;
    assert!(trailers.contains_key("checksum"));
    assert_no_forgery(&trailers);
}

#[tokio::test]
async fn the_routes_in_the_docs_exempt_one_path_and_trust_one_hub() {
    let stage = Stage::with_flags(&["--audience=shop"]).await;
    let page = std::fs::read_to_string(repository().join("docs/envoy.md")).unwrap();
    let routes = page.split_once("```yaml\n").unwrap().1.split("```").next().unwrap();
    let routes = routes.replace("did:key:z6Mk…", &stage.owner.did.to_string());
    let file =
        stage.incoming().edit_span("      routes:", "\n\n", "").add_after("domains:", &routes);
    let Some(envoy) = file.start().await else { return };

    assert_eq!(http1(&envoy, "GET /health", "", &(forged_headers() + "\r\n")), "200 ");
    assert_no_forgery(&stage.service.take().remove(0).head.headers);
    for line in ["GET /health/../a", "GET /health/", "GET /a"] {
        assert_eq!(http1(&envoy, line, "", "\r\n"), "401 REASON_MALFORMED");
    }
    assert_eq!(stage.get(&envoy, "/a").await, stage.accepted());
}

#[tokio::test]
async fn each_route_applies_its_own_settings() {
    let (stage, passport) = (Stage::with_flags(&["--audience=shop"]).await, Owner::new());
    let (hub, other) = (stage.owner.did, Owner::new().did);
    stage.verifier.publish(&[stage.owner.owned_by(&passport)]).await;
    let accepted = stage.accepted();
    let cases = [
        (String::new(), "401 REASON_UNTRUSTED"),
        (format!("hubs: '{other}, {hub}'"), &accepted),
        (format!("hubs: '{other}'"), "401 REASON_WRONG_HUB"),
        (format!("hubs: '{hub}', audience: bank"), "401 REASON_WRONG_AUDIENCE"),
        (format!("hubs: '{hub}', privileges: 'sign-hub-messages, serve-hub'"), &accepted),
        (format!("hubs: '{hub}', privileges: 'serve-hub,pay'"), "401 REASON_MISSING_PRIVILEGE"),
        (format!("owner: '{other}'"), "401 REASON_OWNERSHIP_UNPROVEN"),
        (format!("owner: '{}'", passport.did), &accepted),
    ];
    let faults = [
        (format!("hubs: '{hub}', privilege: pay"), "\"privilege\": is none of"),
        (format!("hubs: '{hub}', owner: ''"), "\"owner\": is empty"),
        (format!("hubs: '{hub},'"), "\"hubs\": has an empty entry"),
        (format!("hubs: '{hub}', owner: alice"), "\"owner\": \"alice\""),
        (format!("hubs: '{hub}', sign_for: shop"), "\"hubs\": cannot stand beside sign_for"),
        ("sign_for: shop".to_owned(), "role sign, not verify"),
    ];
    let kind = "type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute";
    let routes = cases.iter().chain(&faults).enumerate().map(|(index, (extensions, _))| {
        format!(
            "  - {{match: {{prefix: /{index}/}}, route: {{cluster: service}}, typed_per_filter_config: \
             {{hubkey: {{'@type': {kind}, check_settings: {{context_extensions: {{{extensions}}}}}}}}}}}\n"
        )
    });
    let file = stage.incoming().add_after("routes:", &String::from_iter(routes));
    let Some(envoy) = file.start().await else { return };
    for (index, (extensions, expected)) in cases.iter().enumerate() {
        assert_eq!(stage.get(&envoy, &format!("/{index}/")).await, *expected, "{extensions}");
    }
    let owners = stage.service.take().pop().unwrap().head.headers["hubkey-owners"].clone();
    assert_eq!(owners, passport.did.to_string());
    for (index, (_, cause)) in faults.iter().enumerate() {
        assert_eq!(stage.get(&envoy, &format!("/{}/", cases.len() + index)).await, NO_VERDICT);
        assert_logged(&stage.verifier, cause);
    }

    // A sender with code of its own signs a path from a route that it may use to one that it may not.
    let lines = format!("hubkey-http-v1\nGET\n/1/../2/\n{}", hex::encode(Sha256::digest([])));
    let signer = stage.signer.client("sign");
    let proof = signer.sign(lines.as_bytes(), "shop", "hubkey-http-v1").await.unwrap().proof;
    assert_eq!(http1(&envoy, "GET /1/../2/", &proof, "\r\n"), "401 REASON_MALFORMED");
    stage.assert_nothing_arrived();
}

#[tokio::test]
async fn no_content_type_gets_round_the_settings_of_the_files_route() {
    let stage = Stage::start().await;
    let settings = format!(
        "  typed_per_filter_config: {{hubkey: {{'@type': type.googleapis.com/envoy.extensions.filters.http.\
         ext_authz.v3.ExtAuthzPerRoute, check_settings: {{context_extensions: {{hubs: '{}'}}}}}}}}",
        Owner::new().did
    );
    let file = stage.incoming().add_after("- match: {prefix: /}", &settings);
    let Some(envoy) = file.start().await else { return };
    assert_eq!(stage.get(&envoy, "/").await, "401 REASON_WRONG_HUB");
    let proof = format!("hubkey-proof: {}", stage.proof("POST", "/", b"hi").await);
    let flags = ["-i", "-H", &proof, "-H", "content-type: application/grpc"];
    assert!(crate::stage::curl(&envoy.url("/"), &flags, Some(b"hi")).contains("REASON_WRONG_HUB"));
    stage.assert_nothing_arrived();
}
