//! Bounds on calls, bytes and connections, and that the admin gets through them all.

use std::cell::Cell;
use std::convert::Infallible;
use std::time::Duration;

use bytes::Bytes;
use futures_util::future::{join_all, select_all};
use futures_util::{StreamExt, stream};
use http_body::Frame;
use hubkey_e2e::calls::{ACCEPT, assert_fails, catch_up, publication, status};
use hubkey_e2e::{
    AUDIENCE, Backend, Owner, PATIENCE, Server, eventually, on_both_databases, publish,
};
use hubkey_sdk::proto::record_service_client::RecordServiceClient;
use hubkey_sdk::proto::{GetIdentityRequest, PublishRequest, RevokeRequest, WatchRequest};
use hubkey_sdk::{Client, Code, Error, Expect, Reason};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tonic::Status;
use tonic::transport::Channel;
use tower::ServiceExt;

use crate::probe::{METRICS, channel, metric};

on_both_databases!(floods_are_shed_and_do_not_lock_out_a_revocation);

async fn floods_are_shed_and_do_not_lock_out_a_revocation(backend: Backend) {
    let server = Server::start_on(backend.database(), &[ACCEPT, "--publish-rate=1"]);
    let (hub, admin) = (Owner::new(), server.admin());
    let (thief, key) = (hub.delegate(), hub.claim(&server).await);
    let shed = [Cell::new(false), Cell::new(false)];
    let note = async |kind: usize, outcome: Result<(), Error>| {
        if let Err(error) = outcome {
            assert_eq!(error.code(), Some(Code::ResourceExhausted), "{error}");
            shed[kind].set(true);
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    };

    let batch = vec![Expect::new().audience(AUDIENCE).request(&thief.proof(), b""); 1000];
    let verifying = join_all((0..12).map(async |_| {
        let client = server.client("verify");
        loop {
            note(0, client.verify_batch(batch.clone()).await.map(drop)).await;
        }
    }));
    // A record of the server's own hub is let past the rate limit, and so is the worst case.
    let anyone = server.anonymous();
    let publishing = join_all((0..64).map(async |_| {
        loop {
            let request = publication(&[hub.delegation(key)]);
            note(1, anyone.publish(request).await.map(drop)).await;
        }
    }));
    let revoking = async {
        eventually("both floods are shed", async || shed.iter().all(Cell::get)).await;
        let records = vec![hub.revocation(thief.key.did()).to_envelope()];
        admin.revoke(RevokeRequest { records, deliver_to: Vec::new() }).await.unwrap();
    };
    // The floods last until the revocation is in, and are then dropped.
    tokio::select! {
        () = revoking => {}
        _ = async { tokio::join!(verifying, publishing) } => unreachable!(),
    }
    let (client, expect) = (server.client("verify"), Expect::new().audience(AUDIENCE));
    eventually("there is a verdict again", async || {
        client.verify_batch(vec![expect.request(&thief.proof(), b"")]).await.is_ok()
    })
    .await;
    assert_eq!(server.verdict(&thief.proof()).await, Reason::KeyRevoked);
}

/// Starts a `Publish` of 4 MiB with no token, sends only this much of it, and returns the answer.
async fn stalled_upload(channel: Channel, bytes: usize) -> Status {
    let start = Bytes::from([&[0, 0, 0x40, 0, 0], &vec![0; bytes][..]].concat());
    let frames = stream::iter([Ok::<_, Infallible>(Frame::data(start))]).chain(stream::pending());
    let request = http::Request::post("/hubkey.v1.RecordService/Publish")
        .header("content-type", "application/grpc")
        .body(tonic::body::Body::new(http_body_util::StreamBody::new(frames)));
    let response = timeout(PATIENCE, channel.oneshot(request.unwrap())).await.unwrap().unwrap();
    Status::from_header_map(response.headers()).unwrap()
}

#[tokio::test]
async fn one_address_can_have_only_so_many_bytes_buffered() {
    let server = Server::start_on(None, &[ACCEPT]);
    let channel = channel(&server).await;
    let uploads = (0..9).map(|_| Box::pin(stalled_upload(channel.clone(), 4_000_000)));
    let (answer, _, held) = select_all(uploads).await;
    assert_eq!(answer.code(), Code::ResourceExhausted, "{answer}");

    // Callers with a token, from the same address, have room of their own.
    let (proof, expect) = (Owner::new().delegate().proof(), Expect::new().audience(AUDIENCE));
    let large = vec![expect.request(&proof, b""); 1000];
    for role in ["verify", "admin"] {
        server.client(role).verify_batch(large.clone()).await.unwrap();
    }
    drop((held, channel));
    let mut request = publication(&[Owner::new().notice()]);
    request.records[0].payload = vec![0; 4_000_000];
    let anyone = server.anonymous();
    eventually("the room is free again", async || anyone.publish(request.clone()).await.is_ok())
        .await;
}

#[tokio::test]
async fn a_small_request_cannot_stand_for_much_memory() {
    let (server, mut request) =
        (Server::start_on(None, &[]), publication(&[Owner::new().notice()]));
    request.records[0].signatures = vec![Default::default(); 20_000];
    assert_fails(server.anonymous().publish(request).await, Code::InvalidArgument, "signatures");
}

#[tokio::test]
async fn tokens_are_checked_and_entries_counted_before_anything_is_decoded() {
    let server = Server::start_on(None, &[]);
    let publication =
        PublishRequest { records: vec![Default::default(); 1_000_000], relayed: false };
    let before = server.peak_memory();
    let verify =
        async |client: Client| client.verify_batch(vec![Default::default(); 500_000]).await;
    assert_fails(verify(server.anonymous()).await, Code::Unauthenticated, "needs a token");
    assert_fails(verify(server.client("verify")).await, Code::InvalidArgument, "requests");
    assert_fails(server.anonymous().publish(publication).await, Code::InvalidArgument, "records");
    assert!(server.peak_memory() < before + 32, "{before} MiB, then {}", server.peak_memory());
}

#[tokio::test]
async fn streams_that_nobody_reads_shut_no_door_and_are_ended() {
    let (server, hub) = (Server::start_on(None, &[]), Owner::new());
    for passport in (0..8).map(|_| Owner::new()) {
        publish(&server.admin(), &Vec::from_iter((0..54).map(|_| passport.large_claim()))).await;
    }
    let before = server.peak_memory();
    let endpoint = Channel::from_shared(server.invite()).unwrap().initial_stream_window_size(1024);
    let (mut stub, mut streams) =
        (RecordServiceClient::new(endpoint.connect().await.unwrap()), vec![]);
    for _ in 0..100 {
        streams.push(stub.watch(WatchRequest::default()).await.unwrap());
    }

    // All from the same address, and with no token.
    let notice = hub.notice();
    server.publish(std::slice::from_ref(&notice)).await;
    assert!(server.holds(&notice).await);
    assert_eq!(catch_up(&server, WatchRequest::default()).await.records.len(), 8 * 54 + 1);
    assert!(server.peak_memory() < before + 64, "{before} MiB, then {}", server.peak_memory());

    let anyone = server.anonymous();
    eventually("their places are free again", async || {
        let request = WatchRequest { dids: vec![hub.did.to_string()], ..WatchRequest::default() };
        join_all((0..29).map(|_| anyone.watch(request.clone()))).await.iter().all(Result::is_ok)
    })
    .await;
}

async fn is_closed_by_the_server(mut socket: TcpStream) -> bool {
    timeout(PATIENCE, socket.read_to_end(&mut Vec::new())).await.is_ok()
}

#[tokio::test]
async fn slow_and_silent_callers_are_cut_off_and_busy_ones_are_not() {
    let server = Server::start_on(None, &[]);
    let mut watching = server.anonymous().watch(WatchRequest::default()).await.unwrap();
    let open = async |greeting: &[u8]| {
        let mut socket = TcpStream::connect(("127.0.0.1", server.port())).await.unwrap();
        socket.write_all(greeting).await.unwrap();
        assert!(is_closed_by_the_server(socket).await, "{greeting:?}");
    };
    let (upload, ..) = tokio::join!(
        stalled_upload(channel(&server).await, 10),
        open(b""),
        open(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0"),
        open(b"POST /hubkey.v1.RecordService/Publish HTTP/1.1\r\n"),
    );
    assert!(upload.message().contains("too slowly"), "{upload}");

    server.publish(&[Owner::new().notice()]).await;
    while watching.message().await.unwrap().unwrap().records.is_empty() {}
}

#[tokio::test]
async fn a_client_that_does_not_answer_holds_up_no_stop() {
    let mut server = Server::start_on(None, &[]);
    let admin = server.admin();
    admin.get_identity(GetIdentityRequest::default()).await.unwrap();
    // This blocks the thread that serves the client's connection.
    assert!(server.stop().success());
    assert!(!server.log().contains("in time") && !server.dir().join("hubkey.db-wal").exists());
}

#[tokio::test]
async fn connections_run_out_before_file_descriptors_do() {
    let mut server = Server::stopped_on(None, &[METRICS]);
    server.launcher = vec!["prlimit".to_owned(), "--nofile=150".to_owned()];
    if std::process::Command::new("prlimit").output().is_err() {
        return hubkey_e2e::skip("there is no prlimit");
    }
    server.resume();
    let admin = server.admin();
    admin.get_identity(GetIdentityRequest::default()).await.unwrap();

    let mut sockets = Vec::new();
    for _ in 0..200 {
        sockets.push(TcpStream::connect(("127.0.0.1", server.port())).await.unwrap());
    }
    eventually("the excess is refused", async || {
        metric(&server, "hubkey_refused_connections_total").await > Some(100.0)
    })
    .await;
    let records = vec![Owner::new().notice().to_envelope()];
    admin.revoke(RevokeRequest { records, deliver_to: Vec::new() }).await.unwrap();
    assert!(!server.log().contains("cannot accept"));

    drop(sockets);
    eventually("there is room again", async || {
        server.anonymous().get_identity(GetIdentityRequest::default()).await.is_ok()
    })
    .await;
    status(&server).await;
}
