use hubkey_core::limits::MAX_MESSAGE_LIFETIME;
use hubkey_core::{HubMessage, SIGN_HUB_MESSAGES};
use hubkey_proto::v1::sign_request::Content;
use hubkey_proto::v1::signing_service_server::SigningService;
use hubkey_proto::v1::{SignRequest, SignResponse, TokenRole};
use sha2::{Digest, Sha256};
use tonic::{Request, Response};

use super::{Api, Reply, field};
use crate::clock;
use crate::fault::Fault;

const DEFAULT_LIFETIME: i64 = 60;

#[tonic::async_trait]
impl SigningService for Api {
    async fn sign(&self, request: Request<SignRequest>) -> Reply<SignResponse> {
        self.require(TokenRole::Sign, &request).await?;
        let request = request.into_inner();
        let body_sha256 = match request.content {
            None => Sha256::digest([]).into(),
            Some(Content::Body(body)) => Sha256::digest(body).into(),
            Some(Content::BodySha256(digest)) => field::bytes32("body_sha256", &digest)?,
        };
        let lifetime = match request.lifetime_seconds.into() {
            0 => DEFAULT_LIFETIME,
            seconds @ ..=MAX_MESSAGE_LIFETIME => seconds,
            seconds => Err(Fault::invalid(
                "lifetime_seconds",
                format!("{seconds} is over the limit of {MAX_MESSAGE_LIFETIME}"),
            ))?,
        };

        let settings = self.0.view.settings().await?;
        let (hub, now) = (settings.keyring.claimed()?.delegation.hub, clock::now());
        let own = self.0.view.subject(hub).await?;
        let active = settings.keyring.usable(&own.standing, SIGN_HUB_MESSAGES, now)?;
        let message = HubMessage {
            hub,
            key: active.delegation.key,
            audience: request.audience,
            purpose: request.purpose,
            body_sha256,
            nonce: clock::random(),
            issued_at: now,
            expires_at: now + lifetime,
        };
        let (proof, id) = message
            .sign(&active.secret, &active.record)
            .map_err(|error| Fault::invalid("request", error))?;
        Ok(Response::new(SignResponse {
            proof,
            message_id: id.as_bytes().to_vec(),
            hub_did: hub.to_string(),
            expires_at: message.expires_at,
        }))
    }
}
