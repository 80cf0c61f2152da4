//! Each language signs requests for a real Next.js, which rewrites a query before a route sees it.

use anyhow::{Result, ensure};
use bytes::Bytes;
use futures_util::future::join_all;
use http::Request;
use hubkey_sdk::http::sign;

use crate::Report;
use crate::exchange::send_all;
use crate::hub::{Hub, Transport};
use crate::process::Language;
use crate::programs::{AUDIENCE, Receiver, Stage};

pub async fn run(report: &mut Report, languages: &[Language]) -> Result<()> {
    let stage = Stage::start(Transport::Plaintext).await;
    let next =
        [stage.receiver(Language::Typescript, "serve", "remote", &["--framework", "next"]).await?];
    let mut requests = [
        "/a",
        "/a?q=a%20b",
        "/a?q=a+b",
        "/a?ids=1,2",
        "/a?flag",
        "/a?at=2026-01-02T03:04:05Z",
        &format!("/a?hub={}", stage.hub.did()),
        "/a?b=2&a=1&b=3&7=x",
        "/a%2Fb/caf%C3%A9?q=%c3%a9~&r=%5B1%5D",
        "/café?q='é'",
    ]
    .map(|target| ("GET", target.to_owned(), Vec::new()))
    .to_vec();
    requests.push(("POST", "/a?q=a%20b".to_owned(), (0..=255).collect()));

    let sent = languages.iter().map(|language| send_all(*language, &stage, &next, &requests));
    for (language, outcome) in languages.iter().zip(join_all(sent).await) {
        report.add(format!("Next.js accepts what {language} signs"), outcome);
    }
    report.add("Next.js refuses an altered query", check_refusals(&stage.hub, &next[0]).await);
    Ok(())
}

async fn check_refusals(hub: &Hub, next: &Receiver) -> Result<()> {
    let mut honest = Request::get("/a?q=a%20b").body(Bytes::new())?;
    sign(&hub.signer, &mut honest, AUDIENCE).await?;
    let (accepted, mismatch) = (format!("200 {}", hub.did()), "401 REASON_BODY_MISMATCH");
    // The query in the URL, and its copy in the header.
    for (query, copy, expected) in [
        ("q=c", "q=a%20b", mismatch),
        ("q=a%20b&admin", "q=a%20b", mismatch),
        ("", "q=a%20b", mismatch),
        ("q=c", "q=c", mismatch),
        ("q=a%20b", "q=a%20b", &accepted),
        ("q=a%20b", "q=a%20b", "401 REASON_REPLAYED"),
    ] {
        let mut request = honest.clone();
        *request.uri_mut() = format!("{}/a?{query}", next.address).parse()?;
        request.headers_mut().insert("hubkey-query", copy.parse()?);
        let answer = hubkey_interop::send(request).await?;
        ensure!(
            answer == expected,
            "?{query} and {copy}: expected {expected}, found {answer:.100}"
        );
    }
    Ok(())
}
