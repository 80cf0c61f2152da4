use hubkey_core::limits::MAX_MESSAGE_LIFETIME;
use hubkey_proto::v1::sign_request::Content;
use hubkey_proto::v1::signing_service_server::SigningService;
use hubkey_proto::v1::{SignRequest, SignResponse, TokenRole};
use sha2::{Digest, Sha256};
use tonic::{Request, Response};

use super::{Api, Reply};
use crate::api::fields;
use crate::error::Fault;
use crate::service::sign::{self, DEFAULT_LIFETIME, Unsigned};

#[tonic::async_trait]
impl SigningService for Api {
    async fn sign(&self, request: Request<SignRequest>) -> Reply<SignResponse> {
        self.require(TokenRole::Sign, &request).await?;
        let request = request.into_inner();
        let body_sha256 = match request.content {
            None => Sha256::digest([]).into(),
            Some(Content::Body(body)) => Sha256::digest(body).into(),
            Some(Content::BodySha256(digest)) => fields::bytes32("body_sha256", &digest)?,
        };
        let lifetime = match request.lifetime_seconds.into() {
            0 => DEFAULT_LIFETIME,
            seconds @ ..=MAX_MESSAGE_LIFETIME => seconds,
            seconds => Err(Fault::invalid(
                "lifetime_seconds",
                format!("{seconds} is over the limit of {MAX_MESSAGE_LIFETIME}"),
            ))?,
        };

        let SignRequest { audience, purpose, .. } = request;
        let unsigned = Unsigned { audience, purpose, body_sha256, lifetime };
        Ok(Response::new(sign::message(&self.0, unsigned).await?))
    }
}
