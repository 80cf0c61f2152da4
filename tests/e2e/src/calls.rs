//! Short forms of the calls that many tests make.

use hubkey_sdk::core::Record;
use hubkey_sdk::proto::{
    AddPeerRequest, DecideRequest, GetStatusRequest, GetStatusResponse, PublishRequest,
    PutScheduleRequest, Schedule, SubjectKind, Trust, WatchRequest, WatchResponse,
};
use hubkey_sdk::{Address, Client, Code, Did, Error, Reason, VerifyError};

use crate::{AUDIENCE, Delegate, Server, eventually};

pub const ACCEPT: &str = "--unknown-hubs=accept";
pub const PRIVATE: &str = "--allow-private-endpoints";

#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(outcome: Result<T, Error>, code: Code, cause: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.code(), Some(code), "{error}");
    assert!(error.to_string().contains(cause), "{error:?} does not name {cause:?}");
}

pub async fn sign(server: &Server) -> Result<String, Error> {
    Ok(server.client("sign").sign(b"", AUDIENCE, "").await?.proof)
}

pub async fn status(server: &Server) -> GetStatusResponse {
    server.admin().get_status(GetStatusRequest {}).await.unwrap()
}

pub async fn add_peer(server: &Server, peer: &Address) {
    server.admin().add_peer(AddPeerRequest { endpoint: Some(peer.into()) }).await.unwrap();
}

pub fn decision(did: Did, kind: SubjectKind, trust: Trust) -> DecideRequest {
    DecideRequest {
        did: did.to_string(),
        kind: kind.into(),
        trust: trust.into(),
        ..DecideRequest::default()
    }
}

pub async fn decide(server: &Server, did: Did, kind: SubjectKind, trust: Trust) {
    server.admin().decide(decision(did, kind, trust)).await.unwrap();
}

/// Reads a stream up to its mark for "caught up".
pub async fn catch_up(server: &Server, request: WatchRequest) -> WatchResponse {
    let mut stream = server.anonymous().watch(request).await.unwrap();
    let mut all = stream.message().await.unwrap().unwrap();
    while all.heartbeat.is_none() {
        let next = stream.message().await.unwrap().unwrap();
        all = WatchResponse {
            records: [all.records, next.records].concat(),
            dropped: [all.dropped, next.dropped].concat(),
            restarted: all.restarted,
            ..next
        };
    }
    all
}

pub fn no_verdict<T>(outcome: Result<T, VerifyError>) -> Result<T, Error> {
    outcome.map_err(|error| match error {
        VerifyError::NoVerdict(error) => error,
        refused => panic!("{refused}"),
    })
}

pub fn publication(records: &[Record]) -> PublishRequest {
    PublishRequest { records: records.iter().map(Record::to_envelope).collect(), relayed: false }
}

/// Publishes, and leaves it to the server what it stores.
pub async fn flood(client: &Client, records: &[Record]) {
    for records in records.chunks(200) {
        client.publish(publication(records)).await.unwrap();
    }
}

/// Waits until the sender's new messages get this verdict.
pub async fn becomes(server: &Server, sender: &Delegate, reason: Reason) {
    eventually(reason.as_str_name(), async || server.verdict(&sender.proof()).await == reason)
        .await;
}

pub async fn warns(server: &Server, words: &str) -> bool {
    status(server).await.warnings.iter().any(|warning| warning.contains(words))
}

pub async fn put_schedule(witness: &Server, schedule: Schedule) -> Result<(), Error> {
    witness
        .anonymous()
        .put_schedule(PutScheduleRequest { schedule: Some(schedule) })
        .await
        .map(drop)
}
