//! What every call passes before its request is decoded: its token is checked, its entries are
//! counted, it is charged for its memory, and it is timed.

use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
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

#[derive(Clone)]
pub struct Middleware<S> {
    pub app: Arc<App>,
    pub inner: S,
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
            let code = status.map_or(Code::Ok, |code| Code::from_bytes(code.as_bytes()));
            METRICS.count_call(method, code, started.elapsed());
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
        let access = facts.map_or(Access::Read, |facts| facts.access);
        let memory = match (role, access) {
            (Ok(TokenRole::Admin), _) => limits.admin_memory.share(None),
            (Ok(_), _) => limits.memory.share(None),
            (Err(fault), Access::Token) => return Err(fault),
            (Err(_), Access::Read) => limits.memory.share(Some(caller.source)),
            (Err(_), Access::Poll) => limits.poll_memory.share(Some(caller.source)),
            (Err(_), Access::Write) => limits.publish_memory.share(Some(caller.source)),
        };
        Call::begin(memory, matches!(access, Access::Read | Access::Poll), activity)
    }
}

/// Every request of ours is one message, and is read whole. Others pass as they come.
async fn receive(
    request: Request<Body>,
    call: Arc<Call>,
    facts: Option<&MethodFacts>,
) -> Result<(Request<Body>, Arc<Call>), Status> {
    let (mut head, body) = request.into_parts();
    head.extensions.insert(call.clone());
    let body = RequestBody::new(body, call.clone());
    let Some(facts) = facts else { return Ok((Request::from_parts(head, Body::new(body)), call)) };
    let bytes = read_whole(body).await?;
    if bytes.len() >= entries::WORTH_COUNTING {
        entries::check(&bytes, &facts.request)?;
    }
    Ok((Request::from_parts(head, Body::new(Full::new(bytes))), call))
}

async fn read_whole(mut body: RequestBody) -> Result<Bytes, Status> {
    // Copied, since a frame may keep a much larger buffer of the connection alive.
    let mut whole = Vec::new();
    while let Some(frame) = body.frame().await {
        whole.extend_from_slice(&frame?.into_data().unwrap_or_default());
        let announced = entries::announced_length(&whole).unwrap_or(0);
        let size = announced.max(whole.len().saturating_sub(entries::PREFIX));
        if size > MAX_MESSAGE {
            return Err(Status::out_of_range(format!(
                "the request is too large: it has {size} bytes, and the limit is {MAX_MESSAGE}"
            )));
        }
    }
    Ok(whole.into())
}
