use hubkey_proto::v1::passport_service_server::PassportService;
use hubkey_proto::v1::{
    GetOwnersRequest, GetOwnersResponse, GetProfileRequest, GetProfileResponse,
};
use tonic::{Request, Response};

use super::{Api, Reply};
use crate::api::auth::source;
use crate::api::fields;
use crate::service::lookup;

#[tonic::async_trait]
impl PassportService for Api {
    async fn get_profile(&self, request: Request<GetProfileRequest>) -> Reply<GetProfileResponse> {
        let _permit = self.lookup(source(&request)).await?;
        let passport = fields::did("passport", &request.get_ref().passport)?;
        let claims = lookup::profile(&self.0, passport).await?;
        Ok(Response::new(GetProfileResponse { claims }))
    }

    async fn get_owners(&self, request: Request<GetOwnersRequest>) -> Reply<GetOwnersResponse> {
        let _permit = self.lookup(source(&request)).await?;
        let hub = fields::did("hub_did", &request.get_ref().hub_did)?;
        let owners = lookup::owners(&self.0, hub).await?;
        Ok(Response::new(GetOwnersResponse {
            owners: owners.iter().map(ToString::to_string).collect(),
        }))
    }
}
