//! Each language signs HTTP requests through one real server, and each checks them through another.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use futures_util::future::join_all;
use http::Request;
use hubkey_sdk::http::sign;
use serde_json::json;

use crate::Report;
use crate::hub::{Hub, Transport};
use crate::process::{Language, ONE_STEP};
use crate::programs::{AUDIENCE, Receiver, Stage};

/// A method, a target and a body.
pub type Sample = (&'static str, String, Vec<u8>);

pub async fn run(report: &mut Report, languages: &[Language], transport: Transport) -> Result<()> {
    let stage = Stage::start(transport).await;
    let Stage { hub, verifier } = &stage;
    let (receivers, requests) = (stage.receivers(languages, "serve").await?, requests());

    let sent = languages.iter().map(|language| send_all(*language, &stage, &receivers, &requests));
    let sent = join_all(sent).await;
    for (language, outcome) in languages.iter().zip(sent) {
        report.add(format!("{transport:?}: every receiver accepts what {language} signs"), outcome);
    }
    for receiver in &receivers {
        let name =
            format!("{transport:?}: {} refuses altered and repeated requests", receiver.name);
        report.add(name, check_refusals(hub, receiver).await);
    }
    verifier.publish(&[hub.owner.revocation(hub.key)]).await;
    for receiver in &receivers {
        let name = format!("{transport:?}: {} refuses a key revoked while it runs", receiver.name);
        report.add(name, check_revoked(hub, receiver).await);
    }
    Ok(())
}

/// Requests that HTTP libraries and frameworks tend to rewrite.
pub fn requests() -> Vec<Sample> {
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

pub async fn send_all(
    language: Language,
    stage: &Stage,
    receivers: &[Receiver],
    requests: &[Sample],
) -> Result<()> {
    let mut sender = stage.sender(language, "send")?;
    let mut faults = String::new();
    for (method, target, body) in requests {
        let body = STANDARD.encode(body);
        for Receiver { name, address, .. } in receivers {
            let order =
                json!({"method": method, "url": format!("{address}{target}"), "body": body});
            let answer = sender.ask(&order.to_string()).await?;
            if answer != format!("200 {}", stage.hub.did()) {
                faults += &format!("\n  {method} {target:.60} to {name}: {answer:.100}");
            }
        }
    }
    ensure!(faults.is_empty(), "{faults}");
    Ok(())
}

async fn signed(hub: &Hub, receiver: &Receiver, audience: &str) -> Result<Request<Bytes>> {
    let mut request =
        Request::post(format!("{}/a%2Fb/c?x=1+2&y", receiver.address)).body("hi".into())?;
    sign(&hub.signer, &mut request, audience).await?;
    Ok(request)
}

pub async fn check_refusals(hub: &Hub, receiver: &Receiver) -> Result<()> {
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
        let uri: http::Uri = format!("{}{target}", receiver.address).parse()?;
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
