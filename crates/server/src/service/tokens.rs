//! Making, listing and ending tokens.

use hubkey_core::quoted;
use hubkey_proto::v1::{CreateTokenResponse, Token, TokenRole};

use crate::error::{Fault, Precondition, Result};
use crate::keys::token;
use crate::state::App;
use crate::store::WritePriority;

const MAX_TOKENS: usize = 1000;

pub async fn create(
    app: &App,
    actor: &str,
    name: &str,
    role: TokenRole,
) -> Result<CreateTokenResponse> {
    let mut writer = app.write(WritePriority::Urgent).await?;
    let held = writer.tokens().await?;
    if held.values().any(|token| token.name == name) {
        Err(Fault::Exists(format!("there is already a token named {name}")))?;
    }
    if held.len() >= MAX_TOKENS {
        Err(Fault::Limit(format!("there are already {MAX_TOKENS} tokens; revoke one first")))?;
    }
    let secret = token::generate(token::PREFIX);
    let token = writer.insert_token(name, role, &token::hash(&secret)).await?;
    writer
        .audit(actor, "token.create", &format!("{name}, role {}", token::role_name(role)))
        .await?;
    writer.commit().await?;
    Ok(CreateTokenResponse { token: Some(token), secret: secret.to_string() })
}

pub async fn list(app: &App) -> Result<Vec<Token>> {
    let mut tokens: Vec<_> = app.cache.settings().await?.tokens.values().cloned().collect();
    tokens.sort_by(|one, other| one.name.cmp(&other.name));
    Ok(tokens)
}

pub async fn revoke(app: &App, actor: &str, name: &str) -> Result<()> {
    let mut writer = app.write(WritePriority::Urgent).await?;
    let (named, others): (Vec<_>, Vec<_>) =
        writer.tokens().await?.into_values().partition(|token| token.name == name);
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
    writer.audit(actor, "token.revoke", name).await?;
    writer.commit().await.map(drop)
}
