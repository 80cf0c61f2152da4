use std::convert::Infallible;

use anyhow::Result;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use http::{Request, Response};
use http_body_util::Full;
use hubkey_sdk::http::{VerifyLayer, sign};
use hubkey_sdk::{Client, VerifiedMessage};
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;
use tower::{Layer, ServiceExt};

use crate::Order;

pub async fn serve(listener: TcpListener, layer: VerifyLayer) {
    let service = layer.layer(tower::service_fn(async |request: Request<Full<Bytes>>| {
        let sender = request.extensions().get::<VerifiedMessage>().map(|it| it.hub.to_string());
        Ok::<_, Infallible>(Response::new(Full::<Bytes>::from(sender.unwrap_or_default())))
    }));
    while let Ok((stream, _)) = listener.accept().await {
        let service = service.clone();
        let handler = hyper::service::service_fn(move |request| service.clone().oneshot(request));
        tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), handler));
    }
}

pub async fn send(client: &Client, audience: &str, order: Order) -> Result<String> {
    let body = Bytes::from(STANDARD.decode(order.text("body")?)?);
    let request = Request::builder().method(order.text("method")?).uri(order.text("url")?);
    let mut request = request.body(body)?;
    sign(client, &mut request, audience).await?;
    hubkey_interop::send(request).await
}
