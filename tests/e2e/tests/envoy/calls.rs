//! `Check` called directly, with what no Envoy would send.

use hubkey_e2e::Server;
use prost::encoding::{WireType, encode_key, encode_varint};

use crate::stage::{GRPC, data, grpc_frame, http2};

fn field(number: u32, value: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode_key(number, WireType::LengthDelimited, &mut bytes);
    encode_varint(value.len() as u64, &mut bytes);
    [&bytes, value].concat()
}

/// A `CheckRequest` round the fields of an `HttpRequest`.
fn about(http: &[u8]) -> Vec<u8> {
    field(1, &field(4, &field(2, http)))
}

#[tokio::test]
async fn every_fault_is_a_denial_that_names_its_cause() {
    let server = Server::start(&["--audience=shop"]);
    let token = format!("Bearer {}", server.token("verify"));
    let get = |path: &[u8]| about(&[field(2, b"GET"), field(4, path)].concat());
    for (token, ended, message, cause) in [
        ("Bearer wrong", "0", get(b"/"), "does not know that token"),
        (&token, "0", Vec::new(), "use the HTTP filter"),
        (&token, "0", vec![0xff], "failed to decode"),
        (&token, "0", about(&field(3, b"").repeat(100_000)), "far more entries"),
        (&token, "0", get(b"*"), "no path to bind"),
        (&token, "-", get(b"/"), "hubkey-request-ended"),
        (&token, "%REQUEST_DURATION%", get(b"/"), "hubkey-request-ended"),
        (&token, "0", get(b"/\xff"), "REASON_MALFORMED"),
    ] {
        let headers = [GRPC, ("authorization", token), ("hubkey-request-ended", ended)];
        let (path, body) = ("/envoy.service.auth.v3.Authorization/Check", grpc_frame(&message));
        let (answer, text) = http2(server.port(), path, &headers, vec![data(&body)], true).await;
        assert_eq!(answer["grpc-status"], "0", "{cause}");
        let ending = if cause.starts_with("REASON") { cause } else { "NO_VERDICT" };
        assert!(text.contains(cause) && text.ends_with(ending), "{text:?}");
    }
    assert_eq!(server.log().matches("hubkey-request-ended").count(), 1);
}
