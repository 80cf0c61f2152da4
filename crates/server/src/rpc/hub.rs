use hubkey_core::{SERVE_HUB, ServeProof};
use hubkey_proto::v1::hub_service_server::HubService;
use hubkey_proto::v1::{
    ClaimRequest, ClaimResponse, GetIdentityRequest, GetIdentityResponse, GetStatusRequest,
    GetStatusResponse, PrepareClaimRequest, PrepareClaimResponse, TokenRole,
};
use tonic::{Request, Response};

use super::{Api, Reply, field};
use crate::ceremony::{Change, Offer};
use crate::fault::Fault;
use crate::{clock, relay, status};

#[tonic::async_trait]
impl HubService for Api {
    async fn get_identity(
        &self,
        request: Request<GetIdentityRequest>,
    ) -> Reply<GetIdentityResponse> {
        let settings = self.0.view.settings().await?;
        let (keyring, address, now) = (&settings.keyring, self.0.address(), clock::now());
        let mut serve_proof = None;
        if !request.get_ref().challenge.is_empty() {
            let challenge = field::bytes32("challenge", &request.get_ref().challenge)?;
            let hub = keyring.claimed()?.delegation.hub;
            let active =
                keyring.usable(&self.0.view.subject(hub).await?.standing, SERVE_HUB, now)?;
            let proof = ServeProof {
                hub,
                key: active.delegation.key,
                endpoint: (&address).into(),
                challenge,
            };
            serve_proof = Some(proof.sign(&active.secret).map_err(Fault::corrupt)?);
        }
        Ok(Response::new(GetIdentityResponse {
            hub_did: settings.hub_did.clone().unwrap_or_default(),
            delegation: keyring.active.as_ref().map(|active| active.record.to_envelope()),
            serve_proof,
            endpoint: Some((&address).into()),
            server_time: now,
        }))
    }

    async fn get_status(&self, request: Request<GetStatusRequest>) -> Reply<GetStatusResponse> {
        let token = self.any_token(&request).await?;
        let mut status = status::report(&self.0).await?;
        if token.role() == TokenRole::Admin {
            status.peers = relay::list(&self.0).await?;
        }
        Ok(Response::new(status))
    }

    async fn prepare_claim(
        &self,
        request: Request<PrepareClaimRequest>,
    ) -> Reply<PrepareClaimResponse> {
        let actor = self.admin(&request).await?;
        let PrepareClaimRequest { hub_did, challenge, recovery } = request.into_inner();
        let offer = Offer::Claim { hub: field::did("hub_did", &hub_did)?, recovery };
        Ok(Response::new(PrepareClaimResponse {
            offer: self.offer(&actor, offer, &challenge).await?,
        }))
    }

    async fn claim(&self, request: Request<ClaimRequest>) -> Reply<ClaimResponse> {
        let actor = self.admin(&request).await?;
        let installation = self.install(&actor, Change::Claim, request.into_inner().grant).await?;
        Ok(Response::new(ClaimResponse { installation }))
    }
}
