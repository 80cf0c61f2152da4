use hubkey_proto::v1::revocation_service_server::RevocationService;
use hubkey_proto::v1::{
    GetRevocationRequest, GetRevocationResponse, RevokeRequest, RevokeResponse,
};
use tonic::{Request, Response};

use super::{Api, Reply};
use crate::api::auth::source;
use crate::api::fields;
use crate::service::{lookup, revoke};

#[tonic::async_trait]
impl RevocationService for Api {
    async fn revoke(&self, request: Request<RevokeRequest>) -> Reply<RevokeResponse> {
        let actor = self.admin(&request).await?;
        let request = request.into_inner();
        let (deliver_to, records) =
            (fields::deliver_to(request.deliver_to)?, fields::records(request.records).await?);

        revoke::revoke(&self.0, &actor, &records, &deliver_to).await?;
        Ok(Response::new(RevokeResponse {}))
    }

    async fn get_revocation(
        &self,
        request: Request<GetRevocationRequest>,
    ) -> Reply<GetRevocationResponse> {
        let _permit = self.lookup(source(&request)).await?;
        let (hub, key) = (
            fields::did("hub_did", &request.get_ref().hub_did)?,
            fields::did("key", &request.get_ref().key)?,
        );
        Ok(Response::new(lookup::revocation(&self.0, hub, key).await?))
    }
}
