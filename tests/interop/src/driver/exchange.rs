//! Each language signs HTTP requests through one real server, and each checks them through another.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use futures_util::future::{join_all, try_join_all};
use http::Request;
use hubkey_e2e::Server;
use hubkey_sdk::http::sign;
use serde_json::json;
use tokio::process::Command;

use crate::Report;
use crate::hub::{Hub, Transport};
use crate::process::{Language, ONE_STEP, Session};

const AUDIENCE: &str = "shop";

struct Receiver {
    name: String,
    url: String,
    _session: Session,
}

pub async fn run(report: &mut Report, languages: &[Language], transport: Transport) -> Result<()> {
    // The two are not peers, so the signer goes on signing after a revocation, as a thief would.
    let (hub, verifier) = (Hub::start(transport).await, transport.server());
    let kinds =
        languages.iter().flat_map(|language| ["remote", "local"].map(|kind| (*language, kind)));
    let receivers =
        try_join_all(kinds.map(|(language, kind)| listen(language, kind, &verifier, &hub))).await?;

    let sent =
        join_all(languages.iter().map(|language| send_all(*language, &hub, &receivers))).await;
    for (language, outcome) in languages.iter().zip(sent) {
        report.add(format!("{transport:?}: every receiver accepts what {language} signs"), outcome);
    }
    for receiver in &receivers {
        let name =
            format!("{transport:?}: {} refuses altered and repeated requests", receiver.name);
        report.add(name, check_refusals(&hub, receiver).await);
    }
    verifier.publish(&[hub.owner.revocation(hub.key)]).await;
    for receiver in &receivers {
        let name = format!("{transport:?}: {} refuses a key revoked while it runs", receiver.name);
        report.add(name, check_revoked(&hub, receiver).await);
    }
    Ok(())
}

fn program(language: Language, verb: &str, server: &Server, role: &str) -> Command {
    let mut command = language.interop(verb);
    command.args(["--server", &server.address().url(), "--audience", AUDIENCE]);
    command.arg("--token-file").arg(server.token_file(role));
    if server.address().is_tls() {
        command.arg("--ca-file").arg(server.dir().join("tls.crt"));
    }
    command
}

async fn listen(language: Language, kind: &str, server: &Server, hub: &Hub) -> Result<Receiver> {
    let name = format!("{language} ({kind})");
    let mut command = program(language, "serve", server, "verify");
    command.args(["--verifier", kind, "--expected-hub", &hub.did().to_string()]);
    let mut session = Session::start(&mut command)?;
    let url = session.next_line().await.context(name.clone())?;
    Ok(Receiver { name, url, _session: session })
}

/// Method, target and body of requests that HTTP libraries and frameworks tend to rewrite.
fn requests() -> Vec<(&'static str, String, Vec<u8>)> {
    let mut all = [
        "",
        "/",
        "/a%2Fb?x=1",
        "/a%2fb/%7e/%61?x=1+2&y=%c3%a9&z=%7e",
        "/caf%C3%A9/a%20b?q=%27a%20b%27&r=%5B1%5D",
        "/café?q='é'",
        "//a//b/?x=?",
        "/a;v=1/b:c@d,e=(f)*!$&+?b=2&a=1&a&=",
        "/%25%32%46?%25=%2525&nul=%00&high=%ff",
        "/empty-query?",
        "/.../.a?up=/../",
    ]
    .map(|target| ("GET", target.to_owned(), Vec::new()))
    .to_vec();
    let long = format!("/{}?{}", "%C3%A9x/".repeat(300), "key=a%20b&".repeat(300));
    all.extend([
        ("POST", long, b"{\"a\": 1}\r\n".to_vec()),
        ("POST", "/empty".to_owned(), Vec::new()),
        ("PUT", "/binary".to_owned(), (0..=255).cycle().take(100_000).collect()),
        ("PATCH", "/form?a=1".to_owned(), b"a=2&b=%20".to_vec()),
        ("DELETE", "/a/1".to_owned(), Vec::new()),
    ]);
    all
}

async fn send_all(language: Language, hub: &Hub, receivers: &[Receiver]) -> Result<()> {
    let mut sender = Session::start(&mut program(language, "send", &hub.server, "sign"))?;
    let mut faults = String::new();
    for (method, target, body) in requests() {
        let body = STANDARD.encode(body);
        for Receiver { name, url, .. } in receivers {
            let order = json!({"method": method, "url": format!("{url}{target}"), "body": body});
            let answer = sender.ask(&order.to_string()).await?;
            if answer != format!("200 {}", hub.did()) {
                faults += &format!("\n  {method} {target:.60} to {name}: {answer:.100}");
            }
        }
    }
    ensure!(faults.is_empty(), "{faults}");
    Ok(())
}

async fn signed(hub: &Hub, receiver: &Receiver, audience: &str) -> Result<Request<Bytes>> {
    let mut request =
        Request::post(format!("{}/a%2Fb/c?x=1+2&y", receiver.url)).body("hi".into())?;
    sign(&hub.signer, &mut request, audience).await?;
    Ok(request)
}

async fn check_refusals(hub: &Hub, receiver: &Receiver) -> Result<()> {
    let honest = signed(hub, receiver, AUDIENCE).await?;
    let edited = |edit: &dyn Fn(&mut Request<Bytes>)| {
        let mut request = honest.clone();
        edit(&mut request);
        request
    };
    let mismatch = "401 REASON_BODY_MISMATCH";
    let mut steps = Vec::new();
    for target in [
        "/a/b/c?x=1+2&y",
        "/%61%2Fb/c?x=1+2&y",
        "/a%2Fb/c/?x=1+2&y",
        "/a%2Fb//c?x=1+2&y",
        "/a%2Fb/c;d?x=1+2&y",
        "/a%2Fb/c?x=1%202&y",
        "/a%2Fb/c?y&x=1+2",
        "/a%2Fb/c?x=1+2&y=",
        "/a%2Fb/c%3Fx=1+2&y",
    ] {
        let uri: http::Uri = format!("{}{target}", receiver.url).parse()?;
        steps.push((target, edited(&|it| *it.uri_mut() = uri.clone()), mismatch));
    }
    let accepted = format!("200 {}", hub.did());
    let twice = |request: &mut Request<Bytes>| {
        for (name, value) in honest.headers() {
            request.headers_mut().append(name, value.clone());
        }
    };
    steps.extend([
        ("another method", edited(&|it| *it.method_mut() = http::Method::PUT), mismatch),
        ("another body", edited(&|it| *it.body_mut() = "ho".into()), mismatch),
        ("no proof", edited(&|it| it.headers_mut().clear()), "401 REASON_MALFORMED"),
        ("two proofs", edited(&twice), "401 REASON_MALFORMED"),
        ("another audience", signed(hub, receiver, "bank").await?, "401 REASON_WRONG_AUDIENCE"),
        ("the request as signed", honest.clone(), &accepted),
        ("a replay", honest.clone(), "401 REASON_REPLAYED"),
    ]);
    for (name, request, expected) in steps {
        let answer = hubkey_interop::send(request).await.context(name)?;
        ensure!(answer == expected, "{name}: expected {expected}, found {answer:.100}");
    }
    Ok(())
}

async fn check_revoked(hub: &Hub, receiver: &Receiver) -> Result<()> {
    let start = Instant::now();
    loop {
        let answer = hubkey_interop::send(signed(hub, receiver, AUDIENCE).await?).await?;
        if answer == "401 REASON_KEY_REVOKED" {
            return Ok(());
        }
        ensure!(answer.starts_with("200 ") && start.elapsed() < ONE_STEP, "it answers {answer}");
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}
