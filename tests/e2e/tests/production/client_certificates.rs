//! `--tls-client-ca`, for callers and for peers.

use std::slice;

use hubkey_e2e::{Authority, Owner, Server, eventually};
use hubkey_sdk::Client;
use hubkey_sdk::proto::{GetIdentityRequest, GetStatusRequest};

/// A new CA's certificate, and the certificate and key of one client of it, as PEM.
fn issue() -> [String; 3] {
    let authority = Authority::default();
    let client = authority.issue();
    [authority.pem(), client.certificate, client.key]
}

#[tokio::test]
async fn only_callers_and_peers_with_a_certificate_from_the_ca_get_in() {
    let ([ca, certificate, key], [_, foreign, foreign_key]) = (issue(), issue());
    let files = tempfile::tempdir().unwrap();
    let flag = |name: &str, content: &str| {
        std::fs::write(files.path().join(name), content).unwrap();
        format!("--{name}={}", files.path().join(name).display())
    };
    let unusable = Server::stopped(&[&flag("tls-client-ca", "")]).try_resume().unwrap_err();
    assert!(unusable.contains("tls-client-ca holds no PEM certificate"), "{unusable}");

    let server = Server::start(&[&flag("tls-client-ca", &ca)]);
    let with = |certificate: &str, key: &str| {
        let builder = Client::builder(server.address());
        builder.identity_pem(certificate.as_bytes(), key.as_bytes()).build().unwrap()
    };
    let member = with(&certificate, &key);
    member.get_identity(GetIdentityRequest::default()).await.unwrap();
    let refusal = member.get_status(GetStatusRequest {}).await.unwrap_err();
    assert!(refusal.to_string().contains("needs a token"), "a certificate is no token");
    for outsider in [server.admin(), with(&foreign, &foreign_key)] {
        outsider.get_identity(GetIdentityRequest::default()).await.unwrap_err();
    }

    // The peer starts with the wrong certificate, and is given the right one while it runs.
    let identity = [flag("peer-cert", &foreign), flag("peer-key", &foreign_key)];
    let peer = Server::start(&["--peer", &server.invite(), &identity[0], &identity[1]]);
    let (hub, notice) = (Owner::new(), Owner::new().notice());
    peer.publish(slice::from_ref(&notice)).await;
    let arrived =
        async || member.chain(notice.statement().signer()).await.unwrap().records().count() == 1;
    eventually("the link fails", async || peer.log().contains("WARN")).await;
    assert!(!arrived().await);
    flag("peer-cert", &certificate);
    flag("peer-key", &key);
    eventually("the record arrives", arrived).await;
    let back = hub.notice();
    hubkey_e2e::publish(&member, slice::from_ref(&back)).await;
    eventually("one comes back", async || peer.holds(&back).await).await;
}
