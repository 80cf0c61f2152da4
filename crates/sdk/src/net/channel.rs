//! The connection that calls go through, which words the failures that gRPC garbles.

use std::error::Error;
use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use http::{Request, Response, StatusCode};
use tonic::body::Body;
use tonic::{Code, Status};
use tower::Service;

use super::Dialer;
use super::transport::Unconnected;

type Failure = Box<dyn Error + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Channel {
    inner: tonic::transport::Channel,
    shared: Arc<Shared>,
}

struct Shared {
    dialer: Dialer,
    /// The last call got an answer, so the next failure is not one of set-up.
    worked: AtomicBool,
}

impl Channel {
    pub(super) fn new(inner: tonic::transport::Channel, dialer: Dialer) -> Self {
        Self { inner, shared: Arc::new(Shared { dialer, worked: false.into() }) }
    }
}

impl Service<Request<Body>> for Channel {
    type Response = Response<Body>;
    type Error = Failure;
    type Future = BoxFuture<'static, Result<Response<Body>, Failure>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Failure>> {
        self.inner.poll_ready(cx).map_err(Into::into)
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let (answer, shared) = (self.inner.call(request), self.shared.clone());
        Box::pin(async move {
            let outcome = answer.await;
            let worked = shared.worked.swap(outcome.is_ok(), Relaxed);
            match outcome {
                Ok(response) if is_from_a_proxy(&response) => {
                    Err(refusal(response.status(), &shared.dialer.url()).into())
                }
                Ok(response) => Ok(response),
                Err(error) if worked || is_in_words(&error) => Err(error.into()),
                Err(error) => Err(match shared.dialer.diagnose().await {
                    Some(cause) => Status::unavailable(cause).into(),
                    None => error.into(),
                }),
            }
        })
    }
}

fn is_from_a_proxy(response: &Response<Body>) -> bool {
    response.status() != StatusCode::OK && !response.headers().contains_key(Status::GRPC_STATUS)
}

fn is_in_words(error: &(dyn Error + 'static)) -> bool {
    std::iter::successors(Some(error), |error| (*error).source()).any(|error| {
        let inner = error.downcast_ref::<io::Error>().and_then(io::Error::get_ref);
        error.is::<tonic::TimeoutExpired>() || inner.is_some_and(|inner| inner.is::<Unconnected>())
    })
}

/// The codes are gRPC's own for these statuses, but for a request that is too large.
fn refusal(status: StatusCode, url: &str) -> Status {
    let (code, advice) = match status.as_u16() {
        413 => (Code::OutOfRange, "raise its limit on a request's size to 4 MiB"),
        429 | 502..=504 => (Code::Unavailable, "check that hubkeyd is up behind it"),
        401 => (Code::Unauthenticated, "it wants credentials of its own"),
        403 => (Code::PermissionDenied, "it does not let this caller through"),
        404 => (Code::Unimplemented, "check that it passes gRPC on to hubkeyd"),
        _ => (Code::Unavailable, "check that it passes gRPC on to hubkeyd"),
    };
    Status::new(code, format!("a proxy or web server at {url} answered {status}; {advice}"))
}
