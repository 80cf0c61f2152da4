//! Signing and verifying messages. Only a body's digest goes to the server.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use http::Method;
use hubkey_sdk::http::binding::{PURPOSE, query_copy};
use hubkey_sdk::owner::{find_proof, utc};
use hubkey_sdk::proto::{SignRequest, VerifyRequest, VerifyResponse, sign_request, verify_request};
use hubkey_sdk::{Did, Reason, VerifyError};
use serde_json::json;

use super::http_request;
use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::ui::output::Page;
use crate::ui::{input, json, values};

const NO_PROOF: &str = "the file holds no proof, which is a long word that starts with \"hk1.\"";

#[derive(Args)]
pub struct Sign {
    /// The message, byte for byte; - is standard input [default: -, or with --url no body]
    #[arg(value_name = "BODY")]
    body: Option<PathBuf>,
    /// Whom the message is for, usually the receiver's hub DID
    #[arg(long, value_name = "TEXT")]
    audience: String,
    /// What the message is for; the verifier must expect the same
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    purpose: String,
    /// How long the proof lasts, up to 1h
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = values::duration)]
    lifetime: Duration,
    /// Sign an HTTP request to this URL, and print its header for `curl -H`
    #[arg(long, value_name = "URL", conflicts_with = "purpose", value_parser = http_request::target)]
    url: Option<String>,
    /// That request's method [default: POST with a BODY, else GET]
    #[arg(long, value_name = "METHOD", requires = "url")]
    method: Option<Method>,
}

#[derive(Args)]
pub struct Verify {
    /// The message, byte for byte; - is standard input
    #[arg(value_name = "BODY", default_value = "-")]
    body: PathBuf,
    /// The file that holds the proof
    #[arg(long, value_name = "FILE")]
    proof_file: PathBuf,
    /// Whom the message must be for [default: the verifier's own hub]
    #[arg(long, value_name = "TEXT")]
    audience: Option<String>,
    /// What the message must be for
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    purpose: String,
    /// The hub that must have sent it, and is thereby trusted for this message
    #[arg(long, value_name = "DID", value_parser = values::did)]
    from: Option<Did>,
    /// A Passport that must be a confirmed owner of the sender
    #[arg(long, value_name = "DID", value_parser = values::did)]
    owner: Option<Did>,
    /// A privilege that the sender's key must hold (repeatable)
    #[arg(long = "privilege", value_name = "NAME")]
    privileges: Vec<String>,
    /// Judge a stored message at the time when it arrived, with no replay check
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    received_at: Option<i64>,
    /// Neither look up nor spend the nonce
    #[arg(long)]
    skip_replay_check: bool,
}

impl Sign {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client()?;
        let body = self.body.as_deref();
        let (digest, purpose) = match &self.url {
            Some(target) => (http_request::digest(self.method, target, body)?, PURPOSE.to_owned()),
            None => (input::digest(body.unwrap_or("-".as_ref()))?, self.purpose),
        };
        let request = SignRequest {
            content: Some(sign_request::Content::BodySha256(digest)),
            audience: self.audience,
            purpose,
            lifetime_seconds: self.lifetime.as_secs().try_into().unwrap_or(u32::MAX),
        };
        let signed = client.sign_with(request).await?;
        let mut json = json!({
            "proof": signed.proof,
            "messageId": signed.id.to_string(),
            "hubDid": signed.hub.to_string(),
            "expiresAt": signed.expires_at,
            "expiresAtUtc": utc(signed.expires_at),
        });
        let Some(target) = self.url else { return context.print(&Page::of(&signed.proof), json) };
        json["headers"] = json!({"Hubkey-Proof": signed.proof});
        if let Some(query) = query_copy(&target) {
            json["headers"]["Hubkey-Query"] = query.into();
        }
        context.print(&Page::of(format!("Hubkey-Proof: {}", signed.proof)), json)
    }
}

impl Verify {
    pub async fn run(self, context: &Context) -> Result {
        if self.body == self.proof_file {
            return Err(
                Kind::Input.because("the proof and the body cannot come from the same place")
            );
        }
        let client = context.client()?;
        // Other text is not sent, since it could be a secret that was named by mistake.
        let proof = match find_proof(&input::text(&self.proof_file)?) {
            Ok(Some(proof)) => proof,
            Ok(None) => return refuse(context, Reason::Malformed, NO_PROOF),
            Err(error) => return refuse(context, Reason::Malformed, &error.to_string()),
        };
        let text = |did: Option<Did>| did.map(|did| did.to_string()).unwrap_or_default();
        let request = VerifyRequest {
            proof,
            content: Some(verify_request::Content::BodySha256(input::digest(&self.body)?)),
            audience: self.audience.unwrap_or_default(),
            purpose: self.purpose,
            expected_hub: text(self.from),
            required_privileges: self.privileges,
            owner_passport: text(self.owner),
            received_at: self.received_at.unwrap_or(0),
            skip_replay_check: self.skip_replay_check,
        };
        let message = match client.verify_with(request).await {
            Ok(message) => message,
            Err(VerifyError::Refused(refusal)) => {
                return refuse(context, refusal.reason, &refusal.detail);
            }
            Err(VerifyError::NoVerdict(error)) => return Err(error.into()),
        };
        let mut page = Page::of("ACCEPTED");
        page.field("Hub", message.hub);
        page.field("Key", format!("{} until {}", message.key, utc(message.delegation_expires_at)));
        page.field("Privileges", format!("{:?}", message.privileges));
        message.owners.iter().for_each(|owner| page.field("Owner", owner));
        page.field("Message", message.id);
        context.print(&page, json::message(&VerifyResponse::from(message)))
    }
}

fn refuse(context: &Context, reason: Reason, detail: &str) -> Result {
    let name = reason.as_str_name();
    let json = json!({"accepted": false, "reason": name, "detail": detail});
    context.print(&Page::of(name.trim_start_matches("REASON_")), json)?;
    Err(Kind::Refused.because(format!("the message is refused: {detail}")))
}
