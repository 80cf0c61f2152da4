//! What every call passes before its body is read. It is charged for the memory that it takes,
//! must keep sending, and is timed.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::header::AUTHORIZATION;
use http::{Request, Response};
use http_body::{Frame, SizeHint};
use hubkey_proto::v1::TokenRole;
use parking_lot::Mutex;
use tokio::time::{Instant, Sleep};
use tonic::body::Body;
use tonic::{Code, Status};
use tower::Service;

use super::auth;
use super::listener::{Activity, Caller};
use crate::error::Result;
use crate::limits::Permit;
use crate::state::App;
use crate::telemetry::{METRICS, Method};

/// What a call costs beside its messages, which also bounds the number of calls.
const CALL_BYTES: usize = 16 << 10;
/// A request has this long to arrive, and one more second for each [`BYTES_PER_SECOND`] it sends.
const GRACE: Duration = Duration::from_secs(10);
const BYTES_PER_SECOND: f64 = 65_536.0;

#[derive(Clone)]
pub struct Middleware<S> {
    pub app: Arc<App>,
    pub inner: S,
}

/// It lasts until the last of the response has been sent.
struct Call {
    memory: Mutex<Permit>,
    answered: AtomicBool,
    _activity: Activity,
}

struct RequestBody {
    inner: Body,
    call: Arc<Call>,
    deadline: Instant,
    timer: Option<Pin<Box<Sleep>>>,
}

struct ResponseBody<B> {
    inner: B,
    call: Arc<Call>,
}

impl<S> Service<Request<Body>> for Middleware<S>
where
    S: Service<Request<Body>, Response = Response<Body>, Future: Send + 'static>,
{
    type Response = Response<Body>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Response<Body>, S::Error>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let (started, method) = (Instant::now(), Method::of(request.uri().path()));
        let admitted = self.admit(&request).map(|call| {
            let deadline = started + GRACE;
            let body = |inner| RequestBody { inner, call: call.clone(), deadline, timer: None };
            (self.inner.call(request.map(|inner| Body::new(body(inner)))), call)
        });
        Box::pin(async move {
            let response = match admitted {
                Ok((answer, call)) => {
                    let response = answer.await?;
                    call.answered.store(true, Relaxed);
                    response.map(|inner| Body::new(ResponseBody { inner, call }))
                }
                Err(fault) => Status::from(fault).into_http(),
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
    /// Strangers, backends and admins each have memory of their own, so that none can crowd out
    /// the next. This grants nothing: the handler checks the token again, on a recent cache.
    fn admit(&self, request: &Request<Body>) -> Result<Arc<Call>> {
        let caller: &Caller = request.extensions().get().expect("the listener names every caller");
        let (settings, limits) = (self.app.cache.last_settings(), &self.app.limits);
        let header = request.headers().get(AUTHORIZATION);
        let token = header.and_then(|header| auth::token(&settings, header.as_bytes()).ok());
        let memory = match token.map(|token| token.role()) {
            None => limits.memory.take(Some(caller.source), CALL_BYTES),
            Some(TokenRole::Admin) => limits.admin_memory.take(None, CALL_BYTES),
            Some(_) => limits.memory.take(None, CALL_BYTES),
        };
        let _activity = caller.begin_call(token.is_some());
        Ok(Arc::new(Call { memory: Mutex::new(memory?), answered: false.into(), _activity }))
    }
}

impl http_body::Body for RequestBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let Poll::Ready(frame) = Pin::new(&mut self.inner).poll_frame(cx) else {
            // Reflection goes on reading after its first answer, at the caller's pace.
            if self.call.answered.load(Relaxed) {
                return Poll::Pending;
            }
            let deadline = self.deadline;
            let timer =
                self.timer.get_or_insert_with(|| Box::pin(tokio::time::sleep_until(deadline)));
            if timer.deadline() != deadline {
                timer.as_mut().reset(deadline);
            }
            ready!(timer.as_mut().poll(cx));
            return Poll::Ready(Some(Err(Status::deadline_exceeded(
                "the request is arriving too slowly",
            ))));
        };
        let size = data_size(frame.as_ref());
        self.deadline += Duration::from_secs_f64(size as f64 / BYTES_PER_SECOND);
        self.call.memory.lock().grow(size)?;
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.inner.size_hint()
    }
}

impl<B: http_body::Body<Data = Bytes> + Unpin> http_body::Body for ResponseBody<B> {
    type Data = Bytes;
    type Error = B::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, B::Error>>> {
        let frame = ready!(Pin::new(&mut self.inner).poll_frame(cx));
        // The work is done, so the answer is never refused. A caller who does not read it finds
        // less room for the next call.
        self.call.memory.lock().set(CALL_BYTES + data_size(frame.as_ref()));
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.inner.size_hint()
    }
}

fn data_size<E>(frame: Option<&Result<Frame<Bytes>, E>>) -> usize {
    frame.and_then(|frame| frame.as_ref().ok()?.data_ref()).map_or(0, Bytes::len)
}
