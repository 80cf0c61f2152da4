//! What the driver and Rust's side of the exchange share.

use anyhow::Context;
use bytes::Bytes;
use http::Request;
use http_body_util::{BodyExt, Full};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tonic::Status;
use tonic::transport::{Channel, Endpoint};

/// Sends a request, with its target exactly as it is, and returns `STATUS BODY`.
pub async fn send(mut request: Request<Bytes>) -> anyhow::Result<String> {
    let host = request.uri().authority().context("the URL has no host")?.to_string();
    let target = match request.uri().query() {
        Some(query) => format!("{}?{query}", request.uri().path()),
        None => request.uri().path().to_owned(),
    };
    *request.uri_mut() = target.parse()?;
    request.headers_mut().insert("host", host.parse()?);

    let stream = TokioIo::new(TcpStream::connect(host).await?);
    let (mut sender, connection) = hyper::client::conn::http1::handshake(stream).await?;
    tokio::spawn(connection);
    let (head, body) = sender.send_request(request.map(Full::new)).await?.into_parts();
    let body = body.collect().await?.to_bytes();
    Ok(format!("{} {}", head.status.as_u16(), String::from_utf8_lossy(&body)))
}

/// The method that `grpc-serve` serves and `grpc-send` calls.
pub const GET_CHAIN: &str = "/hubkey.v1.RecordService/GetChain";

/// A plaintext channel to `HOST:PORT`.
pub fn channel(address: &str) -> anyhow::Result<Channel> {
    Ok(Endpoint::try_from(format!("http://{address}"))?.connect_lazy())
}

/// A failed call as `grpc-send` prints it, such as `UNAUTHENTICATED REASON_REPLAYED`.
pub fn describe(status: &Status) -> String {
    let mut name = String::new();
    for letter in format!("{:?}", status.code()).chars() {
        name.extend((letter.is_uppercase() && !name.is_empty()).then_some('_'));
        name.push(letter.to_ascii_uppercase());
    }
    format!("{name} {}", status.message())
}
