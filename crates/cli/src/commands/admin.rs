//! Tokens and the audit log.

use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum};
use hubkey_sdk::owner::{files, utc};
use hubkey_sdk::proto::{
    self, CreateTokenRequest, ListAuditEventsRequest, ListTokensRequest, RevokeTokenRequest,
    TokenRole,
};
use serde_json::json;

use crate::context::Context;
use crate::failure::Result;
use crate::ui::output::{Page, note};
use crate::ui::{describe, json, values};

#[derive(Subcommand)]
pub enum Token {
    /// Create a token. Its secret is given once
    Create {
        /// Letters, digits, dots, hyphens and underscores
        name: String,
        /// What it may do
        #[arg(long)]
        role: Role,
        /// Write the secret to this new file instead of printing it
        #[arg(long, value_name = "FILE", value_parser = values::destination())]
        out: Option<PathBuf>,
    },
    /// List the tokens
    List,
    /// End a token at once
    Revoke {
        /// Its name
        name: String,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Role {
    Admin,
    Sign,
    Verify,
}

#[derive(Args)]
pub struct Audit {
    /// At most this many
    #[arg(long, value_name = "COUNT", default_value_t = 100)]
    limit: usize,
}

impl Token {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client()?;
        match self {
            Self::Create { name, role, out } => {
                out.iter().try_for_each(|path| files::check_creatable(path))?;
                let role = match role {
                    Role::Admin => TokenRole::Admin,
                    Role::Sign => TokenRole::Sign,
                    Role::Verify => TokenRole::Verify,
                };
                let created =
                    client.create_token(CreateTokenRequest { name, role: role.into() }).await?;
                let Some(path) = out else {
                    note("The server keeps only this token's hash, so it cannot be shown again.");
                    return context.print(&Page::of(&created.secret), json::message(&created));
                };
                files::create(&path, format!("{}\n", created.secret).as_bytes())?;
                let token = created.token.as_ref().map(json::message);
                let page = Page::of(format!("Saved as {}", path.display()));
                context.print(&page, json!({"token": token, "file": path.to_string_lossy()}))
            }
            Self::List => {
                let tokens = client.list_tokens(ListTokensRequest {}).await?.tokens;
                let line = |token: &proto::Token| {
                    let role = describe::word(token.role().as_str_name());
                    format!("{}  {role:<6}  {}", utc(token.created_at), token.name)
                };
                context.print(
                    &tokens.iter().map(line).collect(),
                    tokens.iter().map(json::message).collect(),
                )
            }
            Self::Revoke { name } => {
                client.revoke_token(RevokeTokenRequest { name: name.clone() }).await?;
                context.print(&Page::of(format!("Revoked {name}")), json!({"revoked": name}))
            }
        }
    }
}

impl Audit {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client()?;
        let events = paged(self.limit, async |page_token| {
            let page = client
                .list_audit_events(ListAuditEventsRequest { page_size: 200, page_token })
                .await?;
            Ok((page.events, page.next_page_token))
        })
        .await?;
        let line = |event: &proto::AuditEvent| {
            format!("{}  {}  {}  {}", utc(event.at), event.actor, event.action, event.detail)
        };
        context
            .print(&events.iter().map(line).collect(), events.iter().map(json::message).collect())
    }
}

/// Follows page tokens for up to `limit` entries.
pub async fn paged<T>(
    limit: usize,
    fetch: impl AsyncFn(String) -> Result<(Vec<T>, String)>,
) -> Result<Vec<T>> {
    let (mut all, mut token) = (Vec::new(), String::new());
    loop {
        let (page, next) = fetch(token).await?;
        let is_last = page.is_empty() || next.is_empty();
        all.extend(page);
        if is_last || all.len() >= limit {
            all.truncate(limit);
            return Ok(all);
        }
        token = next;
    }
}
