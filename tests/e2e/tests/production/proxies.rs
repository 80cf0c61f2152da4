//! Proxies in front of a server and on the way out, and what stock gRPC clients do.

use std::io::Write;
use std::slice;
use std::time::Duration;

use bytes::Bytes;
use futures_util::future::join_all;
use http_body_util::{BodyExt, Full};
use hubkey_e2e::calls::{ACCEPT, PRIVATE, add_peer, assert_fails, becomes, publication, status};
use hubkey_e2e::{AUDIENCE, Authority, Nginx, Owner, Server, eventually, free_port, publish};
use hubkey_sdk::proto::{EnrolRequest, GetIdentityRequest};
use hubkey_sdk::{Address, Client, Code, Expect, Reason};
use prost::Message;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tower::ServiceExt;

use crate::certificates::Files;
use crate::probe::channel;

#[tokio::test]
async fn the_runbooks_nginx_carries_calls_peers_and_witnessing() {
    let (files, authority, upstream) = (Files::new(), Authority::default(), free_port());
    let issued = authority.issue();
    let nginx = Nginx::start(|port| {
        let block = crate::runbook_block("nginx");
        (block.strip_prefix("server {").unwrap().trim_end().strip_suffix('}').unwrap())
            .replace("listen 443", &format!("listen 127.0.0.1:{port}"))
            .replace("/etc/hubkey/chain.pem", &files.write("chain", &issued.certificate))
            .replace("/etc/hubkey/key.pem", &files.write("key", &issued.key))
            .replace("127.0.0.1:7420", &format!("127.0.0.1:{upstream}"))
    });
    let Some(nginx) = nginx.await else { return };
    let address: Address = format!("https://localhost:{}", nginx.port).parse().unwrap();
    let builder = Client::builder(address.clone()).ca_pem(authority.pem().as_bytes());
    let anyone = builder.clone().build().unwrap();
    assert_fails(
        anyone.get_identity(GetIdentityRequest::default()).await,
        Code::Unavailable,
        "502 Bad Gateway",
    );

    let mut server =
        Server::stopped_on(None, &[ACCEPT, "--public-url", &address.url()]).on_port(upstream);
    let mut other = Server::stopped_on(None, &[ACCEPT, PRIVATE]);
    other.set_variable("SSL_CERT_FILE", &files.write("roots", &authority.pem()));
    server.resume();
    other.resume();
    assert_eq!(server.address(), address);
    let (admin, hub) = (
        builder.token(&server.token("admin")).timeout(hubkey_e2e::PATIENCE).build().unwrap(),
        Owner::new(),
    );
    let thief = hub.delegate_naming(&[&address]);
    let mut large = Expect::new().audience(AUDIENCE).request(&thief.proof(), b"");
    large.content = Some(hubkey_sdk::proto::verify_request::Content::Body(vec![0; 3 << 20]));
    assert!(admin.verify_with(large).await.unwrap_err().to_string().contains("BODY_MISMATCH"));

    let secret = admin.create_ticket(Default::default()).await.unwrap().secret;
    let request =
        EnrolRequest { secret, hub_did: hub.did.to_string(), endpoint: Some((&address).into()) };
    anyone.enrol(request).await.unwrap();
    assert_eq!(other.verdict(&thief.proof()).await, Reason::Accepted);
    publish(&anyone, &[hub.notice()]).await;
    becomes(&other, &thief, Reason::KeyRevoked).await;

    let notice = Owner::new().notice();
    publish(&anyone, slice::from_ref(&notice)).await;
    add_peer(&other, &address).await;
    eventually("records cross", async || other.holds(&notice).await).await;
}

#[tokio::test]
async fn a_proxys_limit_on_size_is_put_into_words() {
    let server = Server::start_on(None, &[]);
    let upstream = server.port();
    let nginx = Nginx::start(|port| {
        format!(
            "listen 127.0.0.1:{port} http2; client_max_body_size 1k; location / {{ grpc_pass 127.0.0.1:{upstream}; }}"
        )
    });
    let Some(nginx) = nginx.await else { return };
    let client = Client::new(&format!("127.0.0.1:{}", nginx.port), "").unwrap();
    let outcome = client.publish(publication(&[Owner::new().large_claim()])).await;
    assert_fails(outcome, Code::OutOfRange, "413 Payload Too Large; raise its limit");
}

/// Takes any `CONNECT` to this port on loopback. Returns its URL, and the requests' first lines.
async fn forward_proxy(port: u16) -> (String, tokio::sync::mpsc::UnboundedReceiver<String>) {
    let (listener, (sender, requests)) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), tokio::sync::mpsc::unbounded_channel());
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((caller, _)) = listener.accept().await {
            let (mut caller, mut head) = (BufReader::new(caller), String::new());
            while caller.read_line(&mut head).await.unwrap() > "\r\n".len() {}
            drop(sender.send(head.lines().next().unwrap_or_default().to_owned()));
            caller.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await.unwrap();
            let mut server = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
            tokio::spawn(
                async move { tokio::io::copy_bidirectional(&mut caller, &mut server).await },
            );
        }
    });
    (url, requests)
}

#[tokio::test(flavor = "multi_thread")]
async fn https_proxy_serves_peers_and_the_cli_and_witnesses_only_on_request() {
    let peer = Server::start_on(None, &["--tls"]);
    let ((proxy, mut requests), hub) = (forward_proxy(peer.port()).await, Owner::new());
    let start = |flags: &[&str]| {
        let mut server = Server::stopped_on(None, flags);
        server.set_variable("HTTPS_PROXY", &proxy);
        server.resume();
        server
    };
    hub.enrol(&peer).await;
    peer.publish(&[hub.notice()]).await;
    // Dialled directly, this address is refused by the address rule, and reaches nothing.
    let unspecified = peer.invite().replace("127.0.0.1", "0.0.0.0");
    let (direct, sender) = (start(&[ACCEPT]), Owner::new().delegate_naming(&[&unspecified]));
    direct.verdict(&sender.proof()).await;
    assert!(
        status(&direct).await.witnesses[0].last_error.contains("private") && requests.is_empty()
    );

    // Only the proxy knows this name.
    let invite = peer.invite().replace("127.0.0.1", "peer.test");
    let proxied = start(&[ACCEPT, "--proxy-all"]);
    proxied.verdict(&sender.proof()).await;
    assert!(requests.is_empty(), "a literal address still falls under the rule");
    proxied.verdict(&hub.delegate_naming(&[&invite]).proof()).await;
    assert_eq!(
        requests.recv().await.unwrap(),
        format!("CONNECT peer.test:{} HTTP/1.1", peer.port())
    );

    let linked = start(&["--peer", &invite]);
    eventually("the link is up", async || status(&linked).await.peers[0].connected).await;
    let mut cli = tokio::process::Command::new(hubkey_e2e::binary("hubkey"));
    cli.args(["resolve", &hub.did.to_string(), "--server", &invite]).env_clear();
    crate::assert_succeeds(
        cli.env("HOME", linked.dir()).env("HTTPS_PROXY", &proxy).output().await.unwrap(),
    );
}

#[tokio::test]
async fn calls_that_expire_during_a_stall_do_not_end_the_connection() {
    let (server, sender) = (Server::start_on(None, &[ACCEPT]), Owner::new().delegate());
    let (client, expect) = (server.client("verify"), Expect::new().audience(AUDIENCE));
    let verify = async || client.verify(&sender.proof(), b"", &expect).await;
    verify().await.unwrap();
    server.signal("STOP");
    let hasty = async {
        join_all((0..200).map(|_| tokio::time::timeout(Duration::from_millis(300), verify())))
            .await;
        // Time for their resets to be written.
        tokio::time::sleep(Duration::from_millis(200)).await;
        server.signal("CONT");
    };
    tokio::join!(verify(), hasty).0.unwrap();
}

async fn call_with_gzip(server: &Server, path: &str, message: &[u8]) -> Code {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(message).unwrap();
    let compressed = encoder.finish().unwrap();
    let body = [&[1][..], &(compressed.len() as u32).to_be_bytes(), &compressed].concat();
    let request = http::Request::post(path)
        .header("content-type", "application/grpc")
        .header("grpc-encoding", "gzip");
    let request = request.body(tonic::body::Body::new(Full::new(Bytes::from(body)))).unwrap();
    let (head, body) = channel(server).await.oneshot(request).await.unwrap().into_parts();
    let trailers = body.collect().await.unwrap().trailers().cloned();
    tonic::Status::from_header_map(&trailers.unwrap_or(head.headers)).unwrap().code()
}

#[tokio::test]
async fn gzip_is_accepted_within_the_same_limits() {
    const PUBLISH: &str = "/hubkey.v1.RecordService/Publish";
    let (server, notice) = (Server::start_on(None, &[]), Owner::new().notice());
    let request = publication(slice::from_ref(&notice)).encode_to_vec();
    assert_eq!(call_with_gzip(&server, PUBLISH, &request).await, Code::Ok);
    assert!(server.holds(&notice).await);
    assert_eq!(call_with_gzip(&server, "/grpc.health.v1.Health/Check", &[]).await, Code::Ok);
    assert_eq!(call_with_gzip(&server, PUBLISH, &vec![0; 5 << 20]).await, Code::OutOfRange);
    assert_eq!(
        call_with_gzip(&server, PUBLISH, &[0x0a, 0].repeat(1 << 20)).await,
        Code::InvalidArgument
    );
}

#[tokio::test]
async fn a_batch_whose_answer_would_pass_four_mebibytes_spends_no_nonce() {
    let (server, hub) = (Server::start_on(None, &[ACCEPT]), Owner::new());
    server.publish(&Vec::from_iter((0..200).map(|_| hub.owned_by(&Owner::new())))).await;
    let (sender, client) = (hub.delegate(), server.client("verify"));
    let batch = Vec::from_iter(
        (0..400).map(|_| Expect::new().audience(AUDIENCE).request(&sender.proof(), b"")),
    );
    assert_fails(
        client.verify_batch(batch.clone()).await,
        Code::ResourceExhausted,
        "smaller batches",
    );
    assert!(client.verify_batch(batch[..20].to_vec()).await.unwrap().iter().all(Result::is_ok));
}
