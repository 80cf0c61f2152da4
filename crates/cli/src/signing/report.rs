//! Who has confirmed a bundle, and what remains to be done.

use std::path::Path;

use hubkey_sdk::core::Statement;
use hubkey_sdk::owner::{self, Bundle, Delivery, KeyKind, Outcome, Profile, utc};
use hubkey_sdk::{Address, Client};
use serde_json::{Value, json};

use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::ui::output::{Page, note, shell_word, warn};

pub struct Report {
    pub page: Page,
    pub json: Value,
    /// Why the server did not take the bundle.
    pub refusal: Option<String>,
    /// The command that tries the server again.
    pub retry: String,
    /// Whatever else is undone.
    pub remaining: Vec<String>,
}

impl Report {
    pub fn new(
        profile: &Profile,
        bundle: &Bundle,
        path: &Path,
        server: Option<&Client>,
        outcome: Outcome,
    ) -> Self {
        let (mut page, file) = (Page::default(), shell_word(path.display()));
        let records: Vec<_> = bundle.envelopes().iter().map(crate::ui::json::envelope).collect();
        let mut json = json!({"did": profile.did().to_string(), "bundle": path.to_string_lossy(), "records": records});
        page.field(if profile.kind() == KeyKind::Hub { "Hub" } else { "Passport" }, profile.did());
        for record in bundle.records() {
            match record.statement() {
                Statement::Delegation(grant) => {
                    page.field("Key", format!("{} until {}", grant.key, utc(grant.expires_at)));
                }
                Statement::Claim(_) if record.is_confirmed() => {
                    page.field("Claim", format!("{} (confirmed)", record.id()))
                }
                Statement::Claim(_) => {
                    page.field("Claim", format!("{} (asserted only)", record.id()));
                    note(format!(
                        "The hub's owner confirms it with `hubkey passport cosign {file}`."
                    ));
                }
                Statement::Reference(_) => page.field("Reference", record.id()),
                _ => {}
            }
        }
        for claim in bundle.waiting() {
            page.field("Claim", format!("{} (waits for its Passport)", claim.draft().id()));
            note(format!("The Passport's holder signs it with `hubkey passport cosign {file}`."));
        }
        page.field("Bundle", path.display());

        let mut refusal = None;
        if let (Some(server), Some(result), false) =
            (server, &outcome.server, bundle.records().is_empty())
        {
            json["server"] = delivery(&mut page, "Server", server.address(), result.as_ref().err());
            json["warnings"] = json!(result.as_ref().ok());
            result.iter().flatten().for_each(warn);
            refusal = result.as_ref().err().map(ToString::to_string);
        }
        json["peers"] = deliveries(&mut page, "Peer", &outcome.peers);
        let silent = outcome.peers.iter().filter(|peer| peer.result.is_err()).count();
        let mut remaining = Vec::new();
        let is_partial = refusal.is_some() && bundle.delegations().next().is_some();
        if silent > 0 && outcome.retried {
            page.line("The server keeps trying the peers that have not confirmed.");
        } else if silent > 0 && !is_partial {
            remaining.push(format!(
                "{silent} of the peers did not confirm: `hubkey publish {file}` tries again"
            ));
        } else if server.is_none() && outcome.peers.is_empty() && !bundle.records().is_empty() {
            note(format!(
                "Nothing was sent. `hubkey publish {file} --server INVITE` sends it to any server."
            ));
        }
        let server = server.map_or("INVITE".to_owned(), |server| shell_word(server.address()));
        let retry = format!("hubkey apply {file} --server {server} --token-file FILE");
        Self { page, json, refusal, retry, remaining }
    }

    pub fn print(mut self, context: &Context) -> Result {
        if let Some(refusal) = &self.refusal {
            let step = format!("no server has taken it ({refusal}): finish with `{}`", self.retry);
            self.remaining.insert(0, step);
        }
        self.json["remaining"] = json!(self.remaining);
        context.print(&self.page, self.json)?;
        if !self.remaining.is_empty() {
            let remaining = self.remaining.join("; and ");
            return Err(Kind::Unfinished
                .because(format!("the bundle is signed and saved, but {remaining}")));
        }
        Ok(())
    }
}

/// Adds a line for each server, and returns the same as JSON.
pub fn deliveries(page: &mut Page, label: &str, all: &[Delivery]) -> Value {
    all.iter().map(|one| delivery(page, label, &one.address, one.result.as_ref().err())).collect()
}

fn delivery(
    page: &mut Page,
    label: &str,
    address: &Address,
    error: Option<&owner::Error>,
) -> Value {
    let url = address.url();
    match error {
        None => page.field(label, format!("{url} confirmed")),
        Some(error) => page.field(label, format!("{url} NOT confirmed: {error}")),
    }
    json!({"url": url, "confirmed": error.is_none(), "error": error.map(ToString::to_string)})
}
