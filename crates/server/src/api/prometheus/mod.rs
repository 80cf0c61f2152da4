//! `GET /metrics` and `GET /ready`, in plain HTTP on a listener of its own.

mod gauges;

use std::sync::Arc;
use std::time::Duration;

use http::header::CONTENT_TYPE;
use http::{Method, Request, Response, StatusCode};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use prometheus::{TEXT_FORMAT, TextEncoder};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use super::listener;
use crate::error::Fault;
use crate::state::App;
use crate::support::clock;
use crate::telemetry::METRICS;

const CONNECTIONS: usize = 16;
const TIMEOUT: Duration = Duration::from_secs(10);

/// Serves until it is dropped.
pub async fn serve(app: Arc<App>, socket: TcpListener) {
    let (permits, started_at) = (Arc::new(Semaphore::new(CONNECTIONS)), clock::now());
    loop {
        let (stream, _) = listener::accept(&socket).await;
        let Ok(permit) = permits.clone().try_acquire_owned() else { continue };
        let app = app.clone();
        tokio::spawn(async move {
            let service = service_fn(|request| answer(&app, started_at, request));
            let exchange = http1::Builder::new()
                .keep_alive(false)
                .serve_connection(TokioIo::new(stream), service);
            drop((tokio::time::timeout(TIMEOUT, exchange).await, permit));
        });
    }
}

async fn answer<B>(
    app: &App,
    started_at: i64,
    request: Request<B>,
) -> anyhow::Result<Response<String>> {
    let path = [Method::GET, Method::HEAD].contains(request.method()).then(|| request.uri().path());
    let (status, text) = match path {
        Some("/metrics") => {
            let families =
                [gauges::read(app, started_at).await.gather(), METRICS.registry.gather()];
            let text = TextEncoder::new().encode_to_string(&families.concat())?;
            return Ok(Response::builder().header(CONTENT_TYPE, TEXT_FORMAT).body(text)?);
        }
        Some("/ready") => match readiness(app).await {
            Ok(()) => (StatusCode::OK, "SERVING".to_owned()),
            Err(fault) => (StatusCode::SERVICE_UNAVAILABLE, format!("NOT_SERVING: {fault}")),
        },
        _ => (StatusCode::NOT_FOUND, "Only GET /metrics and /ready are served here.".to_owned()),
    };
    Ok(Response::builder().status(status).header(CONTENT_TYPE, "text/plain").body(text + "\n")?)
}

async fn readiness(app: &App) -> anyhow::Result<()> {
    anyhow::ensure!(!app.stopping.is_cancelled(), Fault::Stopping);
    let settings = tokio::time::timeout(gauges::PATIENCE, app.cache.settings()).await;
    settings.map_err(|_| Fault::unanswered())??;
    app.tls_outage().map_or(Ok(()), |cause| Err(anyhow::anyhow!(cause)))
}
