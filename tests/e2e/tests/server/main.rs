//! The server, through its RPCs and its host commands.

mod flood;
mod follow;
mod freshness;
mod keys;
mod relay;
mod start;
mod theft;
mod tokens;
mod trust;
mod verify;

use hubkey_e2e::{AUDIENCE, Server};
use hubkey_sdk::proto::{
    AddPeerRequest, DecideRequest, GetStatusRequest, GetStatusResponse, SubjectKind, Trust,
};
use hubkey_sdk::{Address, Code, Did, Error};

const ACCEPT: &str = "--unknown-hubs=accept";

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(outcome: Result<T, Error>, code: Code, cause: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.code(), Some(code), "{error}");
    assert!(error.to_string().contains(cause), "{error:?} does not name {cause:?}");
}

async fn sign(server: &Server) -> Result<String, Error> {
    Ok(server.client("sign").sign(b"", AUDIENCE, "").await?.proof)
}

async fn status(server: &Server) -> GetStatusResponse {
    server.admin().get_status(GetStatusRequest {}).await.unwrap()
}

async fn add_peer(server: &Server, peer: &Address) {
    server.admin().add_peer(AddPeerRequest { endpoint: Some(peer.into()) }).await.unwrap();
}

fn decision(did: Did, kind: SubjectKind, trust: Trust) -> DecideRequest {
    DecideRequest {
        did: did.to_string(),
        kind: kind.into(),
        trust: trust.into(),
        ..DecideRequest::default()
    }
}

async fn decide(server: &Server, did: Did, kind: SubjectKind, trust: Trust) {
    server.admin().decide(decision(did, kind, trust)).await.unwrap();
}
