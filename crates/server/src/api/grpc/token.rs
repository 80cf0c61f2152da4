use hubkey_proto::v1::token_service_server::TokenService;
use hubkey_proto::v1::{
    CreateTokenRequest, CreateTokenResponse, ListTokensRequest, ListTokensResponse,
    RevokeTokenRequest, RevokeTokenResponse, TokenRole,
};
use tonic::{Request, Response};

use super::{Api, Reply};
use crate::error::Fault;
use crate::service::tokens;

#[tonic::async_trait]
impl TokenService for Api {
    async fn create_token(
        &self,
        request: Request<CreateTokenRequest>,
    ) -> Reply<CreateTokenResponse> {
        let actor = self.admin(&request).await?;
        let (name, role) = (&request.get_ref().name, request.get_ref().role());
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
        if !(1..=64).contains(&name.len()) || !name.bytes().all(is_plain) {
            Err(Fault::invalid(
                "name",
                "must be 1 to 64 ASCII letters, digits, dots, hyphens and underscores",
            ))?;
        }
        if role == TokenRole::Unspecified {
            Err(Fault::invalid("role", "must be admin, sign or verify"))?;
        }

        Ok(Response::new(tokens::create(&self.0, &actor, name, role).await?))
    }

    async fn list_tokens(&self, request: Request<ListTokensRequest>) -> Reply<ListTokensResponse> {
        self.admin(&request).await?;
        let tokens = tokens::list(&self.0).await?;
        Ok(Response::new(ListTokensResponse { tokens }))
    }

    async fn revoke_token(
        &self,
        request: Request<RevokeTokenRequest>,
    ) -> Reply<RevokeTokenResponse> {
        let actor = self.admin(&request).await?;
        tokens::revoke(&self.0, &actor, &request.get_ref().name).await?;
        Ok(Response::new(RevokeTokenResponse {}))
    }
}
