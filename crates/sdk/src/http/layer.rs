use std::collections::HashSet;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
use http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use http::request::Parts;
use http::{HeaderValue, Request, Response, StatusCode};
use http_body::Body;
use http_body_util::{Either, Full};
use hubkey_core::quoted;
use tower::{BoxError, Layer, Service, ServiceExt};

use super::guard::{Guard, Judge, Rejection, sent_uri};
use crate::{Client, Did, Expect, Verifier, VerifyError};

/// A tower layer that lets only accepted requests through, each with its
/// [`VerifiedMessage`](crate::VerifiedMessage) as an extension.
///
/// It binds the URI that it sees, so put it outside anything that rewrites one or reads the body:
/// in axum, on the outermost router. Further layers may then sit anywhere inside, even in a
/// `nest`: each applies its own expectations, and the nonce is spent once.
///
/// When a request is refused or gets no verdict, the response has the [`VerifyError`] as an
/// extension, for logging.
#[derive(Clone, Debug)]
#[must_use]
pub struct VerifyLayer {
    guard: Guard,
    exempt: Arc<HashSet<String>>,
}

/// The service that a [`VerifyLayer`] makes.
#[derive(Clone, Debug)]
pub struct VerifyService<S> {
    layer: VerifyLayer,
    inner: S,
}

impl VerifyLayer {
    /// Asks the client's server about each request. The purpose in `expect` is ignored.
    pub fn remote(client: Client, expect: Expect) -> Self {
        Self::new(Judge::Remote(client), expect)
    }

    /// Judges each request in this process. The purpose in `expect` is ignored.
    pub fn in_process(verifier: Verifier, expect: Expect) -> Self {
        Self::new(Judge::InProcess(verifier), expect)
    }

    fn new(judge: Judge, expect: Expect) -> Self {
        Self { guard: Guard::new(judge, expect), exempt: Arc::default() }
    }

    /// The largest body that it reads, in bytes; 1 MiB by default.
    pub fn max_body(mut self, bytes: usize) -> Self {
        self.guard.max_body = bytes;
        self
    }

    /// Lets requests for these paths through with no proof, and so with no `VerifiedMessage`.
    /// A path matches exactly as it was sent, without its query. The limit on bodies still holds.
    pub fn exempt(mut self, paths: impl IntoIterator<Item: Into<String>>) -> Self {
        for path in paths.into_iter().map(Into::into) {
            if path.starts_with('/') && !path.contains(['?', '#', '*', '{']) {
                Arc::make_mut(&mut self.exempt).insert(path);
            } else {
                tracing::warn!(
                    "{} is not an exact path such as \"/health\", so it exempts nothing",
                    quoted(&path)
                );
            }
        }
        self
    }

    /// Refuses these hubs as [`Blocked`](crate::Reason::Blocked), whatever else would trust them.
    pub fn deny(mut self, hubs: impl IntoIterator<Item = Did>) -> Self {
        self.guard.deny(hubs);
        self
    }

    async fn admit<B>(&self, head: &mut Parts, body: B) -> Result<Bytes, Rejection>
    where
        B: Body<Error: Into<BoxError>>,
    {
        if self.exempt.contains(sent_uri(head).path()) {
            return self.guard.read_body(head, body).await;
        }
        self.guard.admit(head, body, |_| Ok(())).await
    }
}

impl<S> Layer<S> for VerifyLayer {
    type Service = VerifyService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        VerifyService { layer: self.clone(), inner }
    }
}

impl<S, B, R> Service<Request<B>> for VerifyService<S>
where
    S: Service<Request<Full<Bytes>>, Response = Response<R>, Future: Send> + Clone + Send + 'static,
    B: Body<Data: Send, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<Either<R, Full<Bytes>>>;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<Self::Response, S::Error>> + Send>>;

    // The inner service's capacity is claimed only once a request is accepted, so that a slow
    // body from a stranger holds none of it.
    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let Self { layer, inner } = self.clone();
        Box::pin(async move {
            let (mut head, body) = request.into_parts();
            Ok(match layer.admit(&mut head, body).await {
                Ok(body) => {
                    let request = Request::from_parts(head, Full::new(body));
                    inner.oneshot(request).await?.map(Either::Left)
                }
                Err(rejection) => respond(rejection, &head).map(Either::Right),
            })
        })
    }
}

fn respond(rejection: Rejection, request: &Parts) -> Response<Full<Bytes>> {
    let status = match &rejection {
        Rejection::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        Rejection::Unaccepted(VerifyError::Refused(_)) => StatusCode::UNAUTHORIZED,
        Rejection::Unaccepted(VerifyError::NoVerdict(_)) => StatusCode::SERVICE_UNAVAILABLE,
    };
    let mut response = Response::new(Full::from(rejection.text()));
    *response.status_mut() = status;
    let headers = response.headers_mut();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
    if status == StatusCode::UNAUTHORIZED {
        headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Hubkey"));
    }
    rejection.record(request, response.extensions_mut());
    response
}
