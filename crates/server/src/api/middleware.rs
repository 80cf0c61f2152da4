//! What every call passes before its request is decoded: its token is checked, its entries are
//! counted, it is charged for its memory, and it is timed.

use std::io::Read;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
use flate2::read::GzDecoder;
use futures_util::future::BoxFuture;
use http::header::AUTHORIZATION;
use http::{Request, Response};
use http_body_util::{BodyExt, Full};
use hubkey_proto::v1::TokenRole;
use tokio::time::Instant;
use tonic::body::Body;
use tonic::{Code, Status};
use tower::{Service, ServiceExt};

use super::body::{Call, RequestBody, ResponseBody};
use super::listener::Caller;
use super::methods::{self, Access, MethodFacts};
use super::{auth, entries};
use crate::error::Result;
use crate::state::App;
use crate::telemetry::{METRICS, Method};

/// gRPC's usual limit, which the decoder applies too.
const MAX_MESSAGE: usize = 4 << 20;
const ENCODING: &str = "grpc-encoding";

#[derive(Clone)]
pub struct Middleware<S> {
    pub app: Arc<App>,
    pub inner: S,
}

/// Counts a call, also one that its caller gives up on.
struct Timing {
    method: Method,
    started: Instant,
    code: Code,
}

impl Timing {
    fn finish(mut self, code: Code) {
        self.code = code;
    }
}

impl Drop for Timing {
    fn drop(&mut self) {
        METRICS.count_call(self.method, self.code, self.started.elapsed());
    }
}

/// The call that a request belongs to.
pub fn memory<T>(request: &tonic::Request<T>) -> Arc<Call> {
    request.extensions().get().cloned().expect("the middleware admits every call")
}

impl<S> Service<Request<Body>> for Middleware<S>
where
    S: Service<Request<Body>, Response = Response<Body>, Future: Send> + Clone + Send + 'static,
{
    type Response = Response<Body>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Response<Body>, S::Error>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let (started, method) = (Instant::now(), Method::of(request.uri().path()));
        let facts = methods::facts(request.uri().path());
        let (admitted, inner) = (self.admit(&request, facts), self.inner.clone());
        Box::pin(async move {
            let timing = Timing { method, started, code: Code::Cancelled };
            let received = async { receive(request, admitted?, facts).await };
            let response = match received.await {
                Ok((request, call)) => inner
                    .oneshot(request)
                    .await?
                    .map(|body| Body::new(ResponseBody::new(body, call))),
                Err(status) => status.into_http(),
            };
            // An error comes in the headers, and success in the trailers.
            let status = response.headers().get(Status::GRPC_STATUS);
            timing.finish(status.map_or(Code::Ok, |code| Code::from_bytes(code.as_bytes())));
            Ok(response)
        })
    }
}

impl<S> Middleware<S> {
    /// Each kind of caller has memory of its own, so that none can crowd out the next. This grants
    /// nothing: the handler checks the token again, on a recent cache.
    fn admit(&self, request: &Request<Body>, facts: Option<&MethodFacts>) -> Result<Arc<Call>> {
        let caller: &Caller = request.extensions().get().expect("the listener names every caller");
        let (settings, limits) = (self.app.cache.last_settings(), &self.app.limits);
        let header = request.headers().get(AUTHORIZATION).ok_or(auth::NO_TOKEN);
        let role = header.and_then(|it| Ok(auth::token(&settings, it.as_bytes())?.role()));
        let activity = caller.begin_call(role.is_ok());
        let access = facts.map_or(Access::Standard, |facts| facts.access);
        let memory = match (role, access) {
            (_, Access::Standard) => limits.standard_memory.share(Some(caller.source)),
            (Ok(TokenRole::Admin), _) => limits.admin_memory.share(None),
            (Ok(_), _) => limits.memory.share(None),
            (Err(fault), Access::Token) => return Err(fault),
            (Err(_), Access::Read) => limits.memory.share(Some(caller.source)),
            (Err(_), Access::Poll) => limits.poll_memory.share(Some(caller.source)),
            (Err(_), Access::Write) => limits.publish_memory.share(Some(caller.source)),
        };
        Call::begin(
            memory,
            matches!(access, Access::Read | Access::Poll | Access::Standard),
            activity,
        )
    }
}

/// A request is one message, and is read whole. Only reflection's passes as it comes.
async fn receive(
    request: Request<Body>,
    call: Arc<Call>,
    facts: Option<&MethodFacts>,
) -> Result<(Request<Body>, Arc<Call>), Status> {
    let (mut head, body) = request.into_parts();
    head.extensions.insert(call.clone());
    let body = RequestBody::new(body, call.clone());
    if facts.is_none() && !head.uri.path().starts_with("/grpc.health.") {
        return Ok((Request::from_parts(head, Body::new(body)), call));
    }
    let mut bytes = read_whole(body).await?;
    if head.headers.get(ENCODING).is_some_and(|encoding| encoding == "gzip") {
        head.headers.remove(ENCODING);
        bytes = gunzip(bytes)?;
        call.hold_more(bytes.len())?;
    }
    if let Some(facts) = facts.filter(|_| bytes.len() >= entries::WORTH_COUNTING) {
        entries::check(&bytes, &facts.request)?;
    }
    Ok((Request::from_parts(head, Body::new(Full::new(bytes))), call))
}

/// Here and not in the decoder, so that the result is charged for and its entries are counted.
fn gunzip(body: Bytes) -> Result<Bytes, Status> {
    let Some(([1, ..], compressed)) = body.split_first_chunk::<{ entries::PREFIX }>() else {
        return Ok(body);
    };
    let mut plain = vec![0; entries::PREFIX];
    let size = GzDecoder::new(compressed).take(MAX_MESSAGE as u64 + 1).read_to_end(&mut plain);
    let size = size
        .map_err(|error| Status::invalid_argument(format!("the request is not gzip: {error}")))?;
    check_size(size)?;
    plain[1..entries::PREFIX].copy_from_slice(&(size as u32).to_be_bytes());
    Ok(plain.into())
}

async fn read_whole(mut body: RequestBody) -> Result<Bytes, Status> {
    // Copied, since a frame may keep a much larger buffer of the connection alive.
    let mut whole = Vec::new();
    while let Some(frame) = body.frame().await {
        whole.extend_from_slice(&frame?.into_data().unwrap_or_default());
        let announced = entries::announced_length(&whole).unwrap_or(0);
        check_size(announced.max(whole.len().saturating_sub(entries::PREFIX)))?;
    }
    Ok(whole.into())
}

fn check_size(size: usize) -> Result<(), Status> {
    match size {
        ..=MAX_MESSAGE => Ok(()),
        _ => Err(Status::out_of_range("the request is too large: the limit is 4 MiB")),
    }
}
