//! What the driver and Rust's side of the exchange share.

use anyhow::Context;
use bytes::Bytes;
use http::Request;
use http_body_util::{BodyExt, Full};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;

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
