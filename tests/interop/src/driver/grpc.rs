//! Each language's gRPC client calls each language's server.

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use futures_util::future::join_all;
use http::{HeaderMap, Request};
use http_body_util::{BodyExt, Full};
use hubkey_interop::{GET_CHAIN, channel, describe};
use hubkey_sdk::http::sign;
use hubkey_sdk::proto::{GetChainRequest, GetChainResponse};
use prost::Message;
use serde_json::json;
use tonic::body::Body;
use tonic::{Code, Status};
use tower::ServiceExt;

use crate::Report;
use crate::hub::{Hub, Transport};
use crate::process::{Language, ONE_STEP};
use crate::programs::{AUDIENCE, Receiver, Stage};

const MISMATCH: &str = "UNAUTHENTICATED REASON_BODY_MISMATCH";

/// `did: "a", page_size: 1`, as every protobuf runtime writes it.
const CANONICAL: &[u8] = b"\x0a\x01a\x10\x01";

/// Other bytes that read as the same two fields. A server that hashed a re-encoding would refuse
/// their own proofs, and accept them with that of [`CANONICAL`].
const RESPELLINGS: [(&str, &[u8]); 5] = [
    ("reordered fields", b"\x10\x01\x0a\x01a"),
    ("an unknown field", b"\xf8\x07\x05\x0a\x01a\x10\x01"),
    ("a repeated field", b"\x0a\x01b\x0a\x01a\x10\x01"),
    ("a padded number", b"\x0a\x01a\x10\x81\x00"),
    ("a default spelled out", b"\x0a\x01a\x10\x01\x1a\x00"),
];

pub async fn run(report: &mut Report, languages: &[Language]) -> Result<()> {
    let stage = Stage::start(Transport::Plaintext).await;
    let receivers = stage.receivers(languages, "grpc-serve").await?;
    let sent = languages.iter().map(|language| send_all(*language, &stage, &receivers));
    for (language, outcome) in languages.iter().zip(join_all(sent).await) {
        report.add(format!("gRPC: every server accepts what {language} signs"), outcome);
    }
    for receiver in &receivers {
        let name = format!("gRPC: {} hashes the bytes that it received", receiver.name);
        report.add(name, check_respellings(&stage.hub, receiver).await);
        let name = format!("gRPC: {} refuses altered and repeated calls", receiver.name);
        report.add(name, check_refusals(&stage.hub, receiver).await);
    }
    Ok(())
}

pub async fn send_all(language: Language, stage: &Stage, receivers: &[Receiver]) -> Result<()> {
    let mut sender = stage.sender(language, "grpc-send")?;
    let mut faults = String::new();
    // The same message twice needs two proofs, and the last spans several HTTP/2 frames.
    for did in ["", "a", "a", "café \0 東京", &"x".repeat(100_000)] {
        for Receiver { name, address, .. } in receivers {
            let answer = sender.ask(&json!({"address": address, "did": did}).to_string()).await?;
            if answer != format!("OK {}", stage.hub.did()) {
                faults += &format!("\n  {} bytes to {name}: {answer:.100}", did.len());
            }
        }
    }
    ensure!(faults.is_empty(), "{faults}");
    Ok(())
}

pub async fn check_respellings(hub: &Hub, receiver: &Receiver) -> Result<()> {
    let accepted = format!("OK {}", hub.did());
    let canonical = proof(hub, GET_CHAIN, CANONICAL, AUDIENCE).await?;
    for (name, bytes) in RESPELLINGS {
        ensure!(GetChainRequest::decode(bytes)? == GetChainRequest::decode(CANONICAL)?, "{name}");
        let own = proof(hub, GET_CHAIN, bytes, AUDIENCE).await?;
        expect(receiver, &format!("{name}, unsigned"), &canonical, bytes, MISMATCH).await?;
        expect(receiver, &format!("{name}, taken out"), &own, CANONICAL, MISMATCH).await?;
        expect(receiver, &format!("{name}, as signed"), &own, bytes, &accepted).await?;
    }
    Ok(())
}

pub async fn check_refusals(hub: &Hub, receiver: &Receiver) -> Result<()> {
    let honest = proof(hub, GET_CHAIN, CANONICAL, AUDIENCE).await?;
    let mut twice = honest.clone();
    for (name, value) in &honest {
        twice.append(name, value.clone());
    }
    let resolve = proof(hub, "/hubkey.v1.RecordService/Resolve", CANONICAL, AUDIENCE).await?;
    let bank = proof(hub, GET_CHAIN, CANONICAL, "bank").await?;
    let large = GetChainRequest { did: "x".repeat(1 << 20), ..Default::default() }.encode_to_vec();
    let (accepted, malformed) = (format!("OK {}", hub.did()), "UNAUTHENTICATED REASON_MALFORMED");
    for (name, headers, message, expected) in [
        ("another message", &honest, &b"\x0a\x01b\x10\x01"[..], MISMATCH),
        ("another method's proof", &resolve, CANONICAL, MISMATCH),
        ("no proof", &HeaderMap::new(), CANONICAL, malformed),
        ("two proofs", &twice, CANONICAL, malformed),
        ("another audience", &bank, CANONICAL, "UNAUTHENTICATED REASON_WRONG_AUDIENCE"),
        ("a large message", &honest, &large, "RESOURCE_EXHAUSTED BODY_TOO_LARGE"),
        ("the call as signed", &honest, CANONICAL, &accepted),
        ("a replay", &honest, CANONICAL, "UNAUTHENTICATED REASON_REPLAYED"),
    ] {
        expect(receiver, name, headers, message, expected).await?;
    }
    Ok(())
}

fn frame(message: &[u8]) -> Bytes {
    [&[0][..], &(message.len() as u32).to_be_bytes(), message].concat().into()
}

/// The headers of a call that is signed as a plain HTTP request.
async fn proof(hub: &Hub, method: &str, message: &[u8], audience: &str) -> Result<HeaderMap> {
    let mut request = Request::post(method).body(frame(message))?;
    sign(&hub.signer, &mut request, audience).await?;
    Ok(request.headers().clone())
}

async fn expect(
    receiver: &Receiver,
    name: &str,
    headers: &HeaderMap,
    message: &[u8],
    expected: &str,
) -> Result<()> {
    let answer = tokio::time::timeout(ONE_STEP, call(receiver, headers, message)).await?;
    let answer = answer.with_context(|| name.to_owned())?;
    ensure!(answer == expected, "{name}: expected {expected}, found {answer:.100}");
    Ok(())
}

/// Calls `GetChain` with these very bytes, which no generated client would send.
async fn call(receiver: &Receiver, headers: &HeaderMap, message: &[u8]) -> Result<String> {
    let request = Request::post(GET_CHAIN).header("content-type", "application/grpc");
    let mut request =
        request.header("te", "trailers").body(Body::new(Full::new(frame(message))))?;
    request.headers_mut().extend(headers.clone());
    let response = channel(&receiver.address)?.oneshot(request).await?;
    if let Some(status) = Status::from_header_map(response.headers()) {
        return Ok(describe(&status));
    }
    let body = response.collect().await?;
    let status = body.trailers().and_then(Status::from_header_map).context("no status came")?;
    if status.code() != Code::Ok {
        return Ok(describe(&status));
    }
    let answer = GetChainResponse::decode(body.to_bytes().get(5..).context("no message came")?)?;
    Ok(format!("OK {}", answer.next_page_token))
}
