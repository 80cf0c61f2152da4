//! Plain clients, through the signing Envoy and then the checking one.

use hubkey_e2e::{EnvoyFile, Server};

use crate::stage::*;

#[tokio::test]
async fn plain_curl_reaches_a_plain_service_as_the_hub() {
    let stage = Stage::start().await;
    let Some(checking) = stage.incoming().start().await else { return };
    let signing = EnvoyFile::outgoing(&stage.signer, checking.port).start().await.unwrap();
    let binary = Vec::from_iter((0..=255).cycle().take(300_000));
    let stale = ["-H", "hubkey-proof: a", "-H", "hubkey-proof: b", "-H", "hubkey-query: c"];
    for (target, flags, body, query) in [
        ("/", &[][..], None, None),
        ("//a%2fb/%7e/?x=1+2&y=[%c3%a9]", &[], None, Some("x=1+2&y=%5B%C3%A9%5D")),
        ("/empty?", &[], Some(&b""[..]), None),
        ("/binary", &["-X", "PUT"], Some(&binary), None),
        ("/chunked", &["-H", "transfer-encoding: chunked"], Some(&binary), None),
        ("/expecting", &["-H", "expect: 100-continue"], Some(&binary), None),
        ("/h2", &["--http2-prior-knowledge"], Some(&binary), None),
        ("/h2c", &["--http2"], None, None),
        ("/stale", &stale, None, None),
    ] {
        assert_eq!(curl(&signing.url(target), flags, body), stage.accepted(), "{target}");
        let [arrival] = &stage.service.take()[..] else { panic!("{target} did not arrive once") };
        assert_eq!(arrival.head.uri, target);
        assert!(arrival.body == body.unwrap_or_default(), "{target}");
        assert_eq!(arrival.head.headers.get("hubkey-query").map(|it| it.to_str().unwrap()), query);
    }

    let call = vec![data(&grpc_frame(b"\x0a\x01a"))];
    let (answer, text) = http2(signing.port, "/a.B/C", &[GRPC], call, true).await;
    assert_eq!(answer["grpc-status"], "0");
    assert!(text.ends_with(&stage.owner.did.to_string()), "{text}");
}

#[tokio::test]
async fn what_cannot_be_signed_does_not_leave() {
    let stage = Stage::start().await;
    let file = EnvoyFile::outgoing(&stage.signer, stage.service.port);
    let Some(envoy) = file.clone().start().await else { return };
    let dotted = curl(&envoy.url("/a/%2e%2e/b"), &["--path-as-is"], None);
    assert!(dotted.starts_with("400 the path has a"), "{dotted}");
    assert_eq!(curl(&envoy.url("/"), &[], Some(&vec![0; 2 << 20])), TOO_LARGE);
    assert_eq!(curl(&envoy.url("/"), &["-H", "host: rebound.example"], None), "404 ");

    let unclaimed = Server::start(&[]);
    let verify_token = stage.signer.token("verify");
    let mut wrong_role = file.clone();
    wrong_role.token = verify_token;
    for (file, server, cause) in [
        (wrong_role, &stage.signer, "role sign, not verify"),
        (file.clone().edit("sign_for:", "audience:"), &stage.signer, "role verify, not sign"),
        (file.edit("with_request_body:", "# "), &stage.signer, "set with_request_body"),
        (EnvoyFile::outgoing(&unclaimed, stage.service.port), &unclaimed, "claim"),
    ] {
        let (envoy, before) = (file.start().await.unwrap(), server.log().len());
        assert_eq!(curl(&envoy.url("/"), &[], Some(b"order")), "503 NOT_SIGNED", "{cause}");
        assert!(server.log()[before..].contains(cause), "{cause}");
    }
    stage.assert_nothing_arrived();
}
