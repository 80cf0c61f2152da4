use hubkey_proto::v1::hub_service_server::HubService;
use hubkey_proto::v1::{
    ClaimRequest, ClaimResponse, GetIdentityRequest, GetIdentityResponse, GetStatusRequest,
    GetStatusResponse, PrepareClaimRequest, PrepareClaimResponse, TokenRole,
};
use tonic::{Request, Response};

use super::{Api, Reply};
use crate::api::fields;
use crate::service::delegate::{Change, Offer};
use crate::service::{peers, sign, status};

#[tonic::async_trait]
impl HubService for Api {
    async fn get_identity(
        &self,
        request: Request<GetIdentityRequest>,
    ) -> Reply<GetIdentityResponse> {
        let challenge = Some(&request.get_ref().challenge).filter(|bytes| !bytes.is_empty());
        let challenge = challenge.map(|bytes| fields::bytes32("challenge", bytes)).transpose()?;
        Ok(Response::new(sign::identity(&self.0, challenge).await?))
    }

    async fn get_status(&self, request: Request<GetStatusRequest>) -> Reply<GetStatusResponse> {
        let token = match self.any_token(&request).await {
            Err(fault) if self.was_admin(&request) => return Err(fault.reveal()),
            token => token?,
        };
        let mut status = status::report(&self.0).await?.response;
        if token.role() == TokenRole::Admin {
            status.peers = peers::list(&self.0).await?;
        } else {
            (status.witnesses, status.unheard_hubs) = Default::default();
        }
        Ok(Response::new(status))
    }

    async fn prepare_claim(
        &self,
        request: Request<PrepareClaimRequest>,
    ) -> Reply<PrepareClaimResponse> {
        let actor = self.admin(&request).await?;
        let PrepareClaimRequest { hub_did, challenge, recovery } = request.into_inner();
        let offer = Offer::Claim { hub: fields::did("hub_did", &hub_did)?, recovery };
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
