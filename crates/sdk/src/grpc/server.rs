use std::sync::Arc;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use http::request::Parts;
use http::{Request, Response};
use http_body_util::Full;
use tonic::body::Body;
use tonic::server::NamedService;
use tonic::{Code, Status};
use tower::{Layer, Service, ServiceExt};

use super::methods::Treatment;
use super::{BadFrame, Methods, check_frame};
use crate::http::{Guard, Judge, Rejection};
use crate::{Client, Did, Expect, Verifier, VerifyError};

/// A tower layer for a tonic server, or for one of its services. It lets only accepted calls
/// through, each with its [`VerifiedMessage`](crate::VerifiedMessage) as an extension.
///
/// A refusal is `UNAUTHENTICATED` with the reason's name, and no verdict is `UNAVAILABLE`.
#[derive(Clone, Debug)]
#[must_use]
pub struct VerifyLayer {
    guard: Guard,
    methods: Arc<Methods>,
}

/// The service that a [`VerifyLayer`] makes.
#[derive(Clone, Debug)]
pub struct VerifyService<S> {
    layer: VerifyLayer,
    inner: S,
}

impl VerifyLayer {
    /// Asks the client's server about each call. The purpose in `expect` is ignored.
    pub fn remote(client: Client, expect: Expect, methods: Methods) -> Self {
        Self { guard: Guard::new(Judge::Remote(client), expect), methods: Arc::new(methods) }
    }

    /// Judges each call in this process. The purpose in `expect` is ignored.
    pub fn in_process(verifier: Verifier, expect: Expect, methods: Methods) -> Self {
        Self { guard: Guard::new(Judge::InProcess(verifier), expect), methods: Arc::new(methods) }
    }

    /// The largest message that it reads, in bytes with its 5 of framing; 1 MiB by default.
    pub fn max_body(mut self, bytes: usize) -> Self {
        self.guard.max_body = bytes;
        self
    }

    /// Refuses these hubs as [`Blocked`](crate::Reason::Blocked), whatever else would trust them.
    pub fn deny(mut self, hubs: impl IntoIterator<Item = Did>) -> Self {
        self.guard.deny(hubs);
        self
    }

    async fn admit(&self, head: &mut Parts, body: Body) -> Result<Body, Rejection> {
        match self.methods.treatment(head.uri.path()) {
            Treatment::Signed => {
                let check = |body: &[u8]| Ok(check_frame(body)?);
                Ok(Body::new(Full::new(self.guard.admit(head, body, check).await?)))
            }
            Treatment::Exempt => Ok(body),
            Treatment::Refused(why) => {
                tracing::warn!("refused a gRPC call: {why}");
                Err(Rejection::malformed(why))
            }
        }
    }
}

impl From<BadFrame> for Rejection {
    fn from(fault: BadFrame) -> Self {
        match fault {
            // Its proof may be good, but the bytes that were signed are out of this layer's reach.
            BadFrame::Compressed => Self::no_verdict(fault.to_string()),
            BadFrame::NotOne => Self::malformed(fault.to_string()),
        }
    }
}

impl<S> Layer<S> for VerifyLayer {
    type Service = VerifyService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        VerifyService { layer: self.clone(), inner }
    }
}

impl<S: NamedService> NamedService for VerifyService<S> {
    const NAME: &'static str = S::NAME;
}

impl<S, R> Service<Request<Body>> for VerifyService<S>
where
    S: Service<Request<Body>, Response = Response<R>, Future: Send> + Clone + Send + 'static,
    R: Default,
{
    type Response = Response<R>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Response<R>, S::Error>>;

    // As in the HTTP layer, a stranger's slow message holds none of the inner service's capacity.
    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let Self { layer, inner } = self.clone();
        Box::pin(async move {
            let (mut head, body) = request.into_parts();
            match layer.admit(&mut head, body).await {
                Ok(body) => inner.oneshot(Request::from_parts(head, body)).await,
                Err(rejection) => Ok(respond(rejection, &head)),
            }
        })
    }
}

fn respond<R: Default>(rejection: Rejection, request: &Parts) -> Response<R> {
    let code = match &rejection {
        Rejection::TooLarge => Code::ResourceExhausted,
        Rejection::Unaccepted(VerifyError::Refused(_)) => Code::Unauthenticated,
        Rejection::Unaccepted(VerifyError::NoVerdict(_)) => Code::Unavailable,
    };
    let mut response = Status::new(code, rejection.text()).into_http();
    rejection.record(request, response.extensions_mut());
    response
}
