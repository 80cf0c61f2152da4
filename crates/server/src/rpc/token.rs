use hubkey_core::quoted;
use hubkey_proto::v1::token_service_server::TokenService;
use hubkey_proto::v1::{
    CreateTokenRequest, CreateTokenResponse, ListTokensRequest, ListTokensResponse,
    RevokeTokenRequest, RevokeTokenResponse, TokenRole,
};
use tonic::{Request, Response};

use super::{Api, Reply};
use crate::fault::{Fault, Precondition};
use crate::store::Lane;
use crate::token;

const MAX_TOKENS: usize = 1000;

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

        let mut writer = self.0.store.write(Lane::Urgent).await?;
        let held = writer.tokens().await?;
        if held.values().any(|token| token.name == *name) {
            Err(Fault::Exists(format!("there is already a token named {name}")))?;
        }
        if held.len() >= MAX_TOKENS {
            Err(Fault::Limit(format!("there are already {MAX_TOKENS} tokens; revoke one first")))?;
        }
        let secret = token::generate();
        let token = writer.insert_token(name, role, &token::hash(&secret)).await?;
        writer
            .audit(&actor, "token.create", &format!("{name}, role {}", token::role_name(role)))
            .await?;
        self.0.commit(writer).await?;
        Ok(Response::new(CreateTokenResponse { token: Some(token), secret: secret.to_string() }))
    }

    async fn list_tokens(&self, request: Request<ListTokensRequest>) -> Reply<ListTokensResponse> {
        self.admin(&request).await?;
        let mut tokens: Vec<_> = self.0.view.settings().await?.tokens.values().cloned().collect();
        tokens.sort_by(|one, other| one.name.cmp(&other.name));
        Ok(Response::new(ListTokensResponse { tokens }))
    }

    async fn revoke_token(
        &self,
        request: Request<RevokeTokenRequest>,
    ) -> Reply<RevokeTokenResponse> {
        let actor = self.admin(&request).await?;
        let name = &request.get_ref().name;
        let mut writer = self.0.store.write(Lane::Urgent).await?;
        let (named, others): (Vec<_>, Vec<_>) =
            writer.tokens().await?.into_values().partition(|token| token.name == *name);
        if named.is_empty() {
            Err(Fault::NotFound(format!("there is no token named {}", quoted(name))))?;
        }
        if !others.iter().any(|token| token.role() == TokenRole::Admin) {
            Err(Fault::Precondition(
                Precondition::Other,
                "this is the last admin token; create another first".to_owned(),
            ))?;
        }
        writer.delete_token(name).await?;
        writer.audit(&actor, "token.revoke", name).await?;
        self.0.commit(writer).await?;
        Ok(Response::new(RevokeTokenResponse {}))
    }
}
