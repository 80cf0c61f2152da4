use std::sync::Arc;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use http::Request;
use http_body_util::{BodyExt, Full};
use tonic::Status;
use tonic::body::Body;
use tower::{BoxError, Layer, Service, ServiceExt};

use super::methods::Treatment;
use super::{Methods, check_frame};
use crate::http::sign;
use crate::{Client, Reason};

/// A tower layer for a tonic channel, which has each unary call signed by the client's server.
///
/// A proof is good for one call, so anything that retries belongs outside this layer.
#[derive(Clone, Debug)]
#[must_use]
pub struct SignLayer {
    client: Client,
    audience: Arc<str>,
    methods: Arc<Methods>,
}

/// The service that a [`SignLayer`] makes. Give it to a generated client in place of the channel.
#[derive(Clone, Debug)]
pub struct SignService<S> {
    layer: SignLayer,
    inner: S,
}

impl SignLayer {
    /// Signs for `audience`. A call that cannot be signed fails, and is not sent.
    pub fn new(client: Client, audience: &str, methods: Methods) -> Self {
        Self { client, audience: audience.into(), methods: Arc::new(methods) }
    }

    async fn prepare(&self, request: Request<Body>) -> Result<Request<Body>, Status> {
        match self.methods.treatment(request.uri().path()) {
            Treatment::Signed => {}
            Treatment::Exempt => return Ok(request),
            Treatment::Refused(why) => {
                tracing::warn!("did not send a gRPC call: {why}");
                return Err(Status::unauthenticated(Reason::Malformed.as_str_name()));
            }
        }
        let (head, body) = request.into_parts();
        let frame = body.collect().await?.to_bytes();
        check_frame(&frame)
            .map_err(|why| Status::failed_precondition(format!("cannot sign the call: {why}")))?;
        let mut request = Request::from_parts(head, frame);
        (sign(&self.client, &mut request, &self.audience).await)
            .map_err(|why| Status::unavailable(format!("cannot sign the call: {why}")))?;
        Ok(request.map(|frame| Body::new(Full::new(frame))))
    }
}

impl<S> Layer<S> for SignLayer {
    type Service = SignService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        SignService { layer: self.clone(), inner }
    }
}

impl<S> Service<Request<Body>> for SignService<S>
where
    S: Service<Request<Body>, Error: Into<BoxError>, Future: Send> + Clone + Send + 'static,
{
    type Response = S::Response;
    type Error = BoxError;
    type Future = BoxFuture<'static, Result<S::Response, BoxError>>;

    // The channel's capacity is claimed only once a call is signed.
    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let Self { layer, inner } = self.clone();
        Box::pin(async move {
            let request = layer.prepare(request).await?;
            inner.oneshot(request).await.map_err(Into::into)
        })
    }
}
