//! A sender, a receiver's `hubkeyd` and a plain service, and ways to send them exact bytes.

use std::convert::Infallible;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};

use bytes::Bytes;
use http::{HeaderMap, Request};
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use hubkey_e2e::calls::ACCEPT;
use hubkey_e2e::{Envoy, EnvoyFile, Owner, PATIENCE, PlainService, Server};
use hubkey_sdk::Did;
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::sync::mpsc;

pub const NO_VERDICT: &str = "503 NO_VERDICT";
pub const TOO_LARGE: &str = "413 BODY_TOO_LARGE";

pub struct Stage {
    pub owner: Owner,
    pub key: Did,
    pub signer: Server,
    pub verifier: Server,
    pub service: PlainService,
}

impl Stage {
    /// Its verifier trusts every hub.
    pub async fn start() -> Self {
        Self::with_flags(&[ACCEPT, "--audience=shop", "--metrics-listen=127.0.0.1:0"]).await
    }

    pub async fn with_flags(flags: &[&str]) -> Self {
        let (owner, signer) = (Owner::new(), Server::start(&[]));
        let key = owner.claim(&signer).await;
        Self { owner, key, signer, verifier: Server::start(flags), service: PlainService::start() }
    }

    pub fn incoming(&self) -> EnvoyFile {
        EnvoyFile::incoming(&self.verifier, self.service.port)
    }

    /// The answer to a request that has reached the service.
    pub fn accepted(&self) -> String {
        format!("200 {}", self.owner.did)
    }

    pub async fn proof(&self, method: &str, target: &str, body: &[u8]) -> String {
        let mut request = Request::builder().method(method).uri(target).body(body).unwrap();
        hubkey_sdk::http::sign(&self.signer.client("sign"), &mut request, "shop").await.unwrap();
        request.headers()["hubkey-proof"].to_str().unwrap().to_owned()
    }

    /// The answer to an honest `GET`.
    pub async fn get(&self, envoy: &Envoy, target: &str) -> String {
        let proof = self.proof("GET", target, b"").await;
        http1(envoy, &format!("GET {target}"), &proof, "\r\n")
    }

    /// The answer to an honest `POST /`.
    pub async fn post(&self, envoy: &Envoy, body: &[u8]) -> String {
        let proof = format!("hubkey-proof: {}", self.proof("POST", "/", body).await);
        curl(&envoy.url("/"), &["-H", &proof], Some(body))
    }

    #[track_caller]
    pub fn assert_nothing_arrived(&self) {
        let arrivals = self.service.take();
        assert!(arrivals.is_empty(), "{arrivals:?}");
    }
}

#[track_caller]
pub fn assert_logged(server: &Server, words: &str) {
    assert!(server.log().contains(words), "the log does not name {words:?}");
}

/// `STATUS BODY`.
pub fn curl(url: &str, flags: &[&str], body: Option<&[u8]>) -> String {
    let mut command = Command::new("curl");
    command
        .args(["-q", "-sSg", "--noproxy", "*", "-m", "60", "-w", "%{http_code}", url])
        .args(flags);
    command.args(body.iter().flat_map(|_| ["--data-binary", "@-"]));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(body.unwrap_or_default()).unwrap();
    let text = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    let (body, status) = text.split_at(text.len() - 3);
    format!("{status} {body}")
}

/// Sends a request line, a proof and the `rest` as they are, and returns `STATUS BODY`.
pub fn http1(envoy: &Envoy, line: &str, proof: &str, rest: &str) -> String {
    let mut stream = std::net::TcpStream::connect(("127.0.0.1", envoy.port)).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    let request = format!("{line} HTTP/1.1\r\nhost: shop\r\nhubkey-proof: {proof}\r\n{rest}");
    stream.write_all(request.as_bytes()).unwrap();
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map(Result::unwrap);
    let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
    let length = head.iter().find_map(|line| line.strip_prefix("content-length: "));
    let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).unwrap();
    format!("{} {}", &head[0][9..12], String::from_utf8(body).unwrap())
}

/// A `POST` over HTTP/2, whose body stays open after its frames unless `ends`. Returns the
/// response's headers and trailers, and `STATUS BODY`.
pub async fn http2(
    port: u16,
    target: &str,
    headers: &[(&str, &str)],
    frames: Vec<Frame<Bytes>>,
    ends: bool,
) -> (HeaderMap, String) {
    let stream = TokioIo::new(tokio::net::TcpStream::connect(("127.0.0.1", port)).await.unwrap());
    let handshake = hyper::client::conn::http2::handshake(TokioExecutor::new(), stream);
    let (mut client, connection) = handshake.await.unwrap();
    tokio::spawn(connection);
    let (sender, mut receiver) = mpsc::unbounded_channel();
    frames.into_iter().for_each(|frame| sender.send(Ok::<_, Infallible>(frame)).unwrap());
    let _open = (!ends).then_some(sender);
    let body = StreamBody::new(futures_util::stream::poll_fn(move |cx| receiver.poll_recv(cx)));
    let request = Request::post(format!("http://127.0.0.1:{port}{target}"));
    let request =
        headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
    let response = tokio::time::timeout(PATIENCE, client.send_request(request.body(body).unwrap()));
    let (mut head, body) = response.await.unwrap().unwrap().into_parts();
    let body = body.collect().await.unwrap();
    head.headers.extend(body.trailers().cloned().unwrap_or_default());
    let text = format!("{} {}", head.status.as_u16(), String::from_utf8_lossy(&body.to_bytes()));
    (head.headers, text)
}

pub fn data(bytes: &[u8]) -> Frame<Bytes> {
    Frame::data(Bytes::copy_from_slice(bytes))
}

pub const GRPC: (&str, &str) = ("content-type", "application/grpc");

pub fn grpc_frame(message: &[u8]) -> Vec<u8> {
    [&[0][..], &(message.len() as u32).to_be_bytes(), message].concat()
}
