//! Who is calling, and whether they may.

use hubkey_proto::v1::{Token, TokenRole};
use tonic::Request;

use super::Api;
use super::listener::Caller;
use crate::error::{Fault, Result};
use crate::keys::token;
use crate::limits::{Permit, Reading, Source};
use crate::state::Settings;

pub(super) const NO_TOKEN: Fault =
    Fault::Unauthenticated("this call needs a token, sent as \"authorization: Bearer <token>\"");

impl Api {
    /// The caller's token, if it sent one.
    async fn caller<T>(&self, request: &Request<T>) -> Result<Option<Token>> {
        let settings = self.0.cache.settings().await?;
        let Some(header) = request.metadata().get("authorization") else { return Ok(None) };
        token(&settings, header.as_encoded_bytes()).cloned().map(Some)
    }

    /// The caller's token on a public call, where a wrong one counts as none: an outdated token
    /// must not keep a revocation out.
    pub(super) async fn optional_caller<T>(&self, request: &Request<T>) -> Result<Option<Token>> {
        match self.caller(request).await {
            Err(Fault::Unauthenticated(_)) => Ok(None),
            other => other,
        }
    }

    pub(super) async fn any_token<T>(&self, request: &Request<T>) -> Result<Token> {
        self.caller(request).await?.ok_or(NO_TOKEN)
    }

    /// Requires this role or admin, and returns the token's name.
    pub(super) async fn require<T>(&self, role: TokenRole, request: &Request<T>) -> Result<String> {
        let token = self.any_token(request).await?;
        if token.role() != role && token.role() != TokenRole::Admin {
            let (held, needed) = (token::role_name(token.role()), token::role_name(role));
            return Err(Fault::Denied(format!(
                "this call needs a token with the role {needed}, not {held}"
            )));
        }
        Ok(token.name)
    }

    pub(super) async fn admin<T>(&self, request: &Request<T>) -> Result<String> {
        self.require(TokenRole::Admin, request).await
    }

    /// By the tokens as they were last read, which grants nothing but to hear why they cannot be.
    pub(super) fn was_admin<T>(&self, request: &Request<T>) -> bool {
        let settings = self.0.cache.last_settings();
        let header = request.metadata().get("authorization");
        let token = header.and_then(|header| token(&settings, header.as_encoded_bytes()).ok());
        token.is_some_and(|token| token.role() == TokenRole::Admin)
    }

    /// A permit for one of the look-ups that need no token.
    pub(super) async fn lookup(&self, source: Source) -> Result<(Permit, Reading<'_>)> {
        let permit = self.0.limits.lookups.take(Some(source), 1)?;
        Ok((permit, self.0.limits.lookup_reads.enter(Some(source)).await))
    }
}

/// The token that an `authorization` header holds.
pub(super) fn token<'a>(settings: &'a Settings, header: &[u8]) -> Result<&'a Token> {
    let (_, secret) = (str::from_utf8(header).ok())
        .and_then(|header| header.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .ok_or(Fault::Unauthenticated("the authorization header must be \"Bearer <token>\""))?;
    let token = settings.tokens.get(&token::hash(secret.trim())[..]);
    token.ok_or(Fault::Unauthenticated("this server does not know that token"))
}

pub fn source<T>(request: &Request<T>) -> Source {
    request.extensions().get::<Caller>().expect("the listener names every caller").source
}
