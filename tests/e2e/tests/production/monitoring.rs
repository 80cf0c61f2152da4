//! Metrics, JSON logs, and the word to systemd.

use std::collections::BTreeSet;

use hubkey_e2e::calls::{ACCEPT, add_peer, sign};
use hubkey_e2e::{AUDIENCE, Owner, PATIENCE, Server, eventually, repository};
use hubkey_sdk::proto::{DecideRequest, SubjectKind, Trust};
use hubkey_sdk::{Client, Reason};
use tower::ServiceExt;

use crate::probe::{METRICS, channel, get, metric};

async fn series(server: &Server) -> BTreeSet<String> {
    let text = get(server, "/metrics").await;
    let samples = text.lines().filter(|line| line.starts_with("hubkey_"));
    samples.map(|line| line.rsplit_once(' ').unwrap().0.to_owned()).collect()
}

#[tokio::test]
async fn metrics_count_verdicts_and_show_the_key_and_the_peers() {
    let (server, mut peer) = (Server::start(&[METRICS]), Server::start(&[]));
    let value = async |series| metric(&server, series).await;
    assert_eq!(value(r#"hubkey_state{state="UNCLAIMED"}"#).await, Some(1.0));
    assert_eq!(value("hubkey_delegation_remaining_seconds").await, None);
    assert!(get(&server, "/").await.starts_with("HTTP/1.1 404"));
    assert!(!peer.log().contains("metrics"));

    Owner::new().claim(&server).await;
    let proof = sign(&server).await.unwrap();
    for reason in [Reason::Accepted, Reason::Replayed, Reason::Replayed] {
        assert_eq!(server.verdict(&proof).await, reason);
    }
    server.anonymous().sign(b"", AUDIENCE, "").await.unwrap_err();
    for (series, expected) in [
        (r#"hubkey_verdicts_total{reason="ACCEPTED"}"#, 1.0),
        (r#"hubkey_verdicts_total{reason="REPLAYED"}"#, 2.0),
        (r#"hubkey_verdicts_total{reason="KEY_REVOKED"}"#, 0.0),
        (r#"hubkey_call_duration_seconds_count{method="Verify"}"#, 3.0),
        (r#"hubkey_call_errors_total{code="Unauthenticated"}"#, 1.0),
        (r#"hubkey_state{state="ACTIVE"}"#, 1.0),
        ("hubkey_store_up", 1.0),
    ] {
        assert_eq!(value(series).await, Some(expected), "{series}");
    }
    let days = value("hubkey_delegation_remaining_seconds").await.unwrap() / 86_400.0;
    assert!((29.9..=30.0).contains(&days), "{days}");

    add_peer(&server, &peer.address()).await;
    eventually("the peer is caught up with", async || {
        value("hubkey_peers_connected").await == Some(1.0)
            && value("hubkey_peer_lag_seconds").await.is_some_and(|lag| lag <= 1.0)
    })
    .await;
    peer.kill();
    eventually("the peer lags", async || value("hubkey_peer_lag_seconds").await > Some(2.0)).await;
    assert_eq!(value("hubkey_peers_connected").await, Some(0.0));

    let (scheduled, witness) = (Server::start(&[METRICS]), Server::start(&["--tls"]));
    Owner::new().claim_scheduled(&scheduled, &[&witness], 86_400).await;
    let served = &series(&server).await | &series(&scheduled).await;
    let rules = repository().join("deploy/alerts.yml");
    let rules = std::fs::read_to_string(rules).unwrap();
    let words = rules.split(|letter: char| !letter.is_ascii_lowercase() && letter != '_');
    for name in words.filter(|word| word.starts_with("hubkey_")) {
        let is_served = served.iter().any(|series| series.split('{').next() == Some(name));
        assert!(is_served, "an alert rule uses {name}, which is not served");
    }
}

#[tokio::test]
async fn no_caller_can_add_a_series() {
    let server = Server::start(&[METRICS]);
    let before = series(&server).await;
    server.verdict(&Owner::new().delegate().proof()).await;
    let stranger = Client::new(&server.invite(), "hkt_guess").unwrap();
    stranger.sign(b"", "an audience", "a purpose").await.unwrap_err();
    let request = http::Request::post("/made.Up/Method").header("content-type", "application/grpc");
    let request = request.body(tonic::body::Body::empty()).unwrap();
    channel(&server).await.oneshot(request).await.unwrap();
    assert_eq!(series(&server).await, before);
}

#[tokio::test]
async fn every_line_of_a_json_log_is_one_object() {
    let mut server = Server::start(&["--log-format=json"]);
    let request = DecideRequest {
        note: Some("\"}\n{\"level\":\"FORGED\"}".to_owned()),
        ..hubkey_e2e::calls::decision(Owner::new().did, SubjectKind::Hub, Trust::Blocked)
    };
    server.admin().decide(request).await.unwrap();
    server.stop();
    std::fs::remove_file(server.dir().join("seal.key")).unwrap();

    let log = server.try_resume().unwrap_err();
    let events: Vec<serde_json::Value> =
        log.lines().map(|line| serde_json::from_str(line).expect(line)).collect();
    assert!(
        events.iter().all(|event| event["timestamp"].is_string() && event["level"] != "FORGED")
    );
    assert!(events.iter().any(|it| it["action"] == "trust.decide" && it["actor"] == "admin"));
    let last = events.last().unwrap();
    assert!(last["level"] == "ERROR" && last["message"].as_str().unwrap().contains("seal key"));
}

#[tokio::test]
async fn systemd_is_told_when_the_server_is_ready() {
    let (mut server, dir) = (Server::stopped(&[]), tempfile::tempdir().unwrap());
    let (path, mut message) = (dir.path().join("notify"), [0; 64]);
    let systemd = tokio::net::UnixDatagram::bind(&path).unwrap();
    server.launcher = vec!["env".to_owned(), format!("NOTIFY_SOCKET={}", path.display())];
    server.resume();
    let length = tokio::time::timeout(PATIENCE, systemd.recv(&mut message)).await.unwrap().unwrap();
    assert_eq!(message[..length].trim_ascii(), b"READY=1");
}

#[tokio::test]
async fn metrics_name_a_hub_whose_theft_would_go_unheard_of_and_a_link_that_keeps_failing() {
    let (mut peer, hub) = (Server::start_on(None, &[]), Owner::new());
    peer.kill();
    let server = Server::start_on(None, &[ACCEPT, METRICS, "--peer", &peer.invite()]);
    server.verdict(&hub.delegate().proof()).await;
    let series = format!(r#"hubkey_unheard_hub{{cause="NO_WITNESS",hub="{}"}}"#, hub.did);
    assert_eq!(metric(&server, &series).await, Some(1.0));
    assert_eq!(metric(&server, r#"hubkey_unheard_hubs{cause="NO_WITNESS"}"#).await, Some(1.0));
    assert_eq!(metric(&server, r#"hubkey_unheard_hubs{cause="SILENT"}"#).await, Some(0.0));
    let failing = async || metric(&server, "hubkey_failing_links").await;
    eventually("the link counts", async || failing().await == Some(1.0)).await;
    peer.resume();
    eventually("it is back", async || failing().await == Some(0.0)).await;
}
