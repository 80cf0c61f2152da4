//! A call that needs no token carries none that belongs to another server.

use std::sync::{Arc, Mutex};

use hubkey_e2e::Server;
use tonic::transport::server::TcpIncoming;
use tower::util::MapRequestLayer;

use crate::device::Device;

/// For each call, whether it had a token.
type Calls = Arc<Mutex<Vec<bool>>>;

/// A server that takes note of each call, and knows none of hubkey's.
async fn stranger(calls: Calls) -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let note = move |request: http::Request<tonic::body::Body>| {
        calls.lock().unwrap().push(request.headers().contains_key("authorization"));
        request
    };
    let serving = tonic::transport::Server::builder()
        .layer(MapRequestLayer::new(note))
        .add_service(tonic_health::server::health_reporter().1)
        .serve_with_incoming(TcpIncoming::from(listener));
    tokio::spawn(serving);
    url
}

#[tokio::test(flavor = "multi_thread")]
async fn an_exported_token_goes_only_to_its_own_server() {
    let (server, calls) = (Server::start(&[]), Calls::default());
    let (other, (owner, hub)) = (stranger(calls.clone()).await, Device::with_hub(&server));
    let (reader, token) = (Device::new(), server.token_file("admin").display().to_string());
    owner.exits(0, "reference add app urn:example --out bundle");
    reader.write("bundle", owner.read("bundle"));
    let sends_token = |device: &Device, exported_server: Option<&str>, line: &str| {
        let mut variables = vec![("HUBKEY_TOKEN_FILE", token.clone())];
        variables.extend(exported_server.map(|invite| ("HUBKEY_SERVER", invite.to_owned())));
        let ran = device.run_with(&variables, line);
        let calls = std::mem::take(&mut *calls.lock().unwrap());
        assert!(!calls.is_empty(), "{line} made no call: {}", ran.err);
        calls.contains(&true)
    };

    let lookups =
        ["resolve", "chain", "owners", "passport show", "reference list", "reference check"];
    let lookups = lookups.map(|command| format!("{command} {hub}"));
    for line in lookups.iter().map(String::as_str).chain(["publish bundle"]) {
        let typed = format!("{line} --server {other}");
        assert!(!sends_token(&reader, None, &typed), "{typed}");
        assert!(!sends_token(&reader, Some(&server.invite()), &typed), "{typed}");
        assert!(sends_token(&reader, None, &format!("{typed} --token-file {token}")), "{typed}");
        assert!(sends_token(&reader, Some(&other), line), "{line}");
        // This device knows whose token it is.
        assert!(!sends_token(&owner, Some(&other), line), "{line}");
    }
    let key = hubkey_e2e::new_key().did();
    let revoke = format!("revoke {key}");
    for line in ["announce", "reference add app urn:other", "apply bundle", "witness list", &revoke]
    {
        assert!(!sends_token(&owner, None, &format!("{line} --server {other}")), "{line}");
    }
    assert!(sends_token(&reader, None, &format!("status --server {other}")));

    let profile = format!(".config/hubkey/hubs/{}/profile.json", &hub["did:key:".len()..]);
    owner.write(&profile, owner.read(&profile).replace(&server.invite(), &other));
    assert!(sends_token(&owner, None, "resolve"), "the remembered server gets its token");
}
