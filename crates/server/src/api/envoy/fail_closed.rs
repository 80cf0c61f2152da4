//! Answers every `Check` that fails with a denial. Under `failure_mode_allow` Envoy lets a request
//! through on any gRPC error, and a stranger can bring some about, with a large body or with many.

use std::collections::HashMap;
use std::sync::LazyLock;
use std::task::{Context, Poll};

use futures_util::future::{BoxFuture, Either};
use futures_util::{FutureExt, TryFutureExt, stream};
use http::header::CONTENT_TYPE;
use http::{Request, Response};
use parking_lot::Mutex;
use tonic::body::Body;
use tonic::codec::{Codec, EncodeBody};
use tonic::metadata::GRPC_CONTENT_TYPE;
use tonic::{Code, Status};
use tonic_prost::ProstCodec;
use tower::Service;

use super::answer;
use super::wire::CheckResponse;
use crate::telemetry::Throttle;

const CHECK: &str = "/envoy.service.auth.v3.Authorization/Check";
const CAUSES_REMEMBERED: usize = 64;

/// Goes outside the middleware, which has errors of its own, and counts each as an error.
#[derive(Clone)]
pub struct FailClosed<S>(pub S);

impl<S> Service<Request<Body>> for FailClosed<S>
where
    S: Service<Request<Body>, Response = Response<Body>, Future: Send + 'static, Error: 'static>,
{
    type Response = Response<Body>;
    type Error = S::Error;
    type Future = Either<S::Future, BoxFuture<'static, Result<Response<Body>, S::Error>>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.0.poll_ready(cx)
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        match request.uri().path() {
            CHECK => Either::Right(self.0.call(request).map_ok(deny_on_error).boxed()),
            _ => Either::Left(self.0.call(request)),
        }
    }
}

fn deny_on_error(response: Response<Body>) -> Response<Body> {
    let error = Status::from_header_map(response.headers()).filter(|it| it.code() != Code::Ok);
    let Some(error) = error else { return response };
    log(error.message());
    let encoder = ProstCodec::<CheckResponse, ()>::default().encoder();
    let denial = stream::iter([Ok(answer::failed(&error))]);
    let body = EncodeBody::new_server(encoder, denial, None, Default::default(), None);
    let mut response = Response::new(Body::new(body));
    response.headers_mut().insert(CONTENT_TYPE, GRPC_CONTENT_TYPE);
    response
}

/// Each cause has a throttle of its own, so that a stranger's bad token hides no wrong setting.
fn log(cause: &str) {
    static CAUSES: LazyLock<Mutex<HashMap<String, Throttle>>> = LazyLock::new(Mutex::default);
    let mut causes = CAUSES.lock();
    if causes.len() > CAUSES_REMEMBERED {
        causes.clear();
    }
    let is_due = causes.entry(cause.to_owned()).or_insert_with(Throttle::new).is_due();
    drop(causes);
    if is_due {
        tracing::warn!("told Envoy to turn a request away: {cause}");
    }
}
