//! A service that knows nothing of hubkey, as one behind Envoy does.

use std::convert::Infallible;
use std::future::ready;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use http::request::Parts;
use http::{HeaderMap, Request, Response};
use http_body_util::combinators::BoxBody;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::server::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;

type Arrivals = Arc<Mutex<Vec<Arc<Mutex<Arrival>>>>>;

/// Answers with the `hubkey-hub` header's value: as text, or to a gRPC call as `GetChain`'s
/// `next_page_token`. It has a thread of its own, which ends when it is dropped.
pub struct PlainService {
    pub port: u16,
    arrivals: Arrivals,
    _stop: oneshot::Sender<()>,
}

/// A request, from the moment when its head is in.
#[derive(Clone, Debug)]
pub struct Arrival {
    pub head: Parts,
    pub body: Vec<u8>,
    pub trailers: HeaderMap,
}

impl PlainService {
    pub fn start() -> Self {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let (port, arrivals) = (listener.local_addr().unwrap().port(), Arrivals::default());
        let ((_stop, stopped), shared) = (oneshot::channel(), arrivals.clone());
        std::thread::spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            let runtime = runtime.unwrap();
            runtime.spawn(async move {
                let listener = TcpListener::from_std(listener).unwrap();
                while let Ok((stream, _)) = listener.accept().await {
                    tokio::spawn(serve(stream, shared.clone()));
                }
            });
            _ = runtime.block_on(stopped);
        });
        Self { port, arrivals, _stop }
    }

    /// The requests that have arrived since the last call.
    pub fn take(&self) -> Vec<Arrival> {
        self.arrivals.lock().unwrap().drain(..).map(|it| it.lock().unwrap().clone()).collect()
    }
}

async fn serve(stream: TcpStream, arrivals: Arrivals) {
    let mut start = [0; 3];
    drop((stream.set_nodelay(true), stream.peek(&mut start).await));
    let service = hyper::service::service_fn(move |request| answer(request, arrivals.clone()));
    let stream = TokioIo::new(stream);
    drop(match &start {
        b"PRI" => http2::Builder::new(TokioExecutor::new()).serve_connection(stream, service).await,
        _ => http1::Builder::new().serve_connection(stream, service).await,
    });
}

async fn answer(
    request: Request<Incoming>,
    arrivals: Arrivals,
) -> hyper::Result<Response<BoxBody<Bytes, Infallible>>> {
    let (head, mut body) = request.into_parts();
    let hub = head.headers.get("hubkey-hub").map_or(Vec::new(), |hub| hub.as_bytes().to_vec());
    let kind = head.headers.get("content-type");
    let is_grpc = kind.is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc"));
    let arrival = Arrival { head, body: Vec::new(), trailers: HeaderMap::new() };
    let arrival = Arc::new(Mutex::new(arrival));
    arrivals.lock().unwrap().push(arrival.clone());
    while let Some(frame) = body.frame().await {
        let mut arrival = arrival.lock().unwrap();
        match frame?.into_data() {
            Ok(data) => arrival.body.extend_from_slice(&data),
            Err(frame) => arrival.trailers = frame.into_trailers().unwrap(),
        }
    }
    if !is_grpc {
        return Ok(Response::new(Full::from(hub).boxed()));
    }
    // One frame, which holds a string as field 2.
    let length = hub.len() as u8;
    let frame = [&[0, 0, 0, 0, length + 2, 0x12, length], &hub[..]].concat();
    let status = HeaderMap::from_iter([("grpc-status".parse().unwrap(), 0.into())]);
    let body = Full::from(frame).with_trailers(ready(Some(Ok(status))));
    Ok(Response::builder().header("content-type", "application/grpc").body(body.boxed()).unwrap())
}
