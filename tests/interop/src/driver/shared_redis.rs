//! Processes of every language keep their nonces in one real Redis.

use anyhow::{Result, ensure};
use bytes::Bytes;
use futures_util::future::try_join_all;
use http::Request;
use hubkey_e2e::{Redis, now};
use hubkey_sdk::core::UnverifiedProof;
use hubkey_sdk::http::{PROOF_HEADER, sign};

use crate::Report;
use crate::hub::{Hub, Transport};
use crate::process::Language;
use crate::programs::{AUDIENCE, Receiver, Stage};

const REPLAYED: &str = "401 REASON_REPLAYED";

pub async fn run(report: &mut Report, languages: &[Language]) -> Result<()> {
    let (stage, redis) = (Stage::start(Transport::Plaintext).await, Redis::start());
    let (hub, url) = (&stage.hub, redis.url());
    let flags = ["--redis", &url];
    let starting =
        languages.iter().map(|language| stage.receiver(*language, "serve", "local", &flags));
    let receivers = try_join_all(starting).await?;
    for first in &receivers {
        let name = format!("Redis: what {} has accepted is a replay everywhere", first.name);
        report.add(name, check_spent_by(hub, first, &receivers, &url).await);
    }
    report.add("Redis: a proof sent to all at once is accepted once", race(hub, &receivers).await);
    println!("        Redis stops now, and each receiver should log that");
    drop(redis);
    for receiver in &receivers {
        let check = async {
            let answer = send(&signed(hub).await?, receiver).await?;
            ensure!(answer == "503 NO_VERDICT", "it answers {answer:.100}");
            Ok(())
        };
        report.add(format!("Redis: {} has no verdict once it is down", receiver.name), check.await);
    }
    Ok(())
}

async fn signed(hub: &Hub) -> Result<Request<Bytes>> {
    let mut request = Request::post("/").body("hi".into())?;
    sign(&hub.signer, &mut request, AUDIENCE).await?;
    Ok(request)
}

async fn send(request: &Request<Bytes>, receiver: &Receiver) -> Result<String> {
    let mut request = request.clone();
    *request.uri_mut() = receiver.address.parse()?;
    hubkey_interop::send(request).await
}

async fn check_spent_by(hub: &Hub, first: &Receiver, all: &[Receiver], url: &str) -> Result<()> {
    let (request, start) = (signed(hub).await?, now());
    let answer = send(&request, first).await?;
    ensure!(answer == format!("200 {}", hub.did()), "it answers {answer:.100}");

    let message =
        UnverifiedProof::parse_unverified(request.headers()[PROOF_HEADER].to_str()?)?.message;
    let key = format!("hubkey:nonce:{}:{}", hub.did(), hex::encode(message.nonce));
    let mut connection = redis::Client::open(url)?.get_connection()?;
    let ends_at: i64 = redis::cmd("EXPIRETIME").arg(&key).query(&mut connection)?;
    // The allowance for skew and the margin, plus the time that the request took.
    let kept = ends_at - message.expires_at;
    ensure!((120..=121 + now() - start).contains(&kept), "{key} outlives its message by {kept} s");

    for receiver in all {
        let answer = send(&request, receiver).await?;
        ensure!(answer == REPLAYED, "{} answers {answer:.100}", receiver.name);
    }
    Ok(())
}

async fn race(hub: &Hub, receivers: &[Receiver]) -> Result<()> {
    for _ in 0..20 {
        let request = signed(hub).await?;
        let twice_each = receivers.iter().chain(receivers).map(|receiver| send(&request, receiver));
        let mut answers = try_join_all(twice_each).await?;
        answers.retain(|answer| answer != REPLAYED);
        ensure!(answers == [format!("200 {}", hub.did())], "beside replays: {answers:?}");
    }
    Ok(())
}
