use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
use http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use http::{HeaderValue, Request, Response, StatusCode};
use http_body::Body;
use http_body_util::{BodyExt, Either, Full, LengthLimitError, Limited};
use tower::{BoxError, Layer, Service};

use super::{PROOF_HEADER, binding};
use crate::{Client, Error, Expect, Reason, Verifier, VerifyError};

/// A tower layer that lets only accepted requests through, each with its
/// [`VerifiedMessage`](crate::VerifiedMessage) as an extension.
///
/// It binds the URI that it sees, so put it outside anything that rewrites one: in axum, on the
/// outermost router and never inside a `nest`. When a verifier refuses a request or has no
/// verdict, the response has the [`VerifyError`] as an extension, for logging.
#[derive(Clone, Debug)]
#[must_use]
pub struct VerifyLayer {
    judge: Arc<Judge>,
    expect: Arc<Expect>,
    max_body: usize,
}

/// The service that a [`VerifyLayer`] makes.
#[derive(Clone, Debug)]
pub struct VerifyService<S> {
    layer: VerifyLayer,
    inner: S,
}

#[derive(Debug)]
enum Judge {
    Remote(Client),
    InProcess(Verifier),
}

enum Rejection {
    NoProof,
    TooLarge,
    Unaccepted(VerifyError),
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
        let expect = Arc::new(expect.purpose(binding::PURPOSE));
        Self { judge: Arc::new(judge), expect, max_body: 1 << 20 }
    }

    /// The largest body that it reads, in bytes; 1 MiB by default.
    pub fn max_body(mut self, bytes: usize) -> Self {
        self.max_body = bytes;
        self
    }

    async fn admit<B>(&self, request: Request<B>) -> Result<Request<Full<Bytes>>, Rejection>
    where
        B: Body<Error: Into<BoxError>>,
    {
        let no_verdict = |why: String| Rejection::Unaccepted(Error::Invalid(why).into());
        let (mut head, body) = request.into_parts();
        let proof = match Vec::from_iter(head.headers.get_all(PROOF_HEADER))[..] {
            [only] => String::from_utf8_lossy(only.as_bytes()).into_owned(),
            _ => return Err(Rejection::NoProof),
        };
        if body.size_hint().lower() > self.max_body as u64 {
            return Err(Rejection::TooLarge);
        }
        // Trailers are left behind, since the proof does not cover them.
        let body = match Limited::new(body, self.max_body).collect().await {
            Ok(collected) => collected.to_bytes(),
            Err(error) if error.is::<LengthLimitError>() => return Err(Rejection::TooLarge),
            Err(error) => return Err(no_verdict(format!("cannot read the body: {error}"))),
        };
        let target = binding::target(&head.uri)
            .ok_or_else(|| no_verdict("the request has no path to bind".to_owned()))?;
        let lines = binding::lines(&head.method, &target, &body);
        let verdict = match &*self.judge {
            Judge::Remote(client) => client.verify(&proof, lines.as_bytes(), &self.expect).await,
            Judge::InProcess(own) => own.verify(&proof, lines.as_bytes(), &self.expect).await,
        };
        head.extensions.insert(verdict.map_err(Rejection::Unaccepted)?);
        Ok(Request::from_parts(head, Full::new(body)))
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
            Ok(match layer.admit(request).await {
                Ok(request) => tower::ServiceExt::oneshot(inner, request).await?.map(Either::Left),
                Err(rejection) => rejection.into_response().map(Either::Right),
            })
        })
    }
}

impl Rejection {
    fn into_response(self) -> Response<Full<Bytes>> {
        let (status, text) = match &self {
            Self::NoProof => (StatusCode::UNAUTHORIZED, Reason::Malformed.as_str_name()),
            Self::TooLarge => (StatusCode::PAYLOAD_TOO_LARGE, "BODY_TOO_LARGE"),
            Self::Unaccepted(VerifyError::Refused(refusal)) => {
                (StatusCode::UNAUTHORIZED, refusal.reason.as_str_name())
            }
            Self::Unaccepted(VerifyError::NoVerdict(error)) => {
                tracing::warn!(%error, "no verdict on an HTTP request");
                (StatusCode::SERVICE_UNAVAILABLE, "NO_VERDICT")
            }
        };
        let mut response = Response::new(Full::from(text));
        *response.status_mut() = status;
        let headers = response.headers_mut();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
        if status == StatusCode::UNAUTHORIZED {
            headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Hubkey"));
        }
        if let Self::Unaccepted(error) = self {
            response.extensions_mut().insert(error);
        }
        response
    }
}
