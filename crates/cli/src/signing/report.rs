//! Who has confirmed a bundle, and what remains to be done.

use std::path::Path;

use hubkey_sdk::core::Statement;
use hubkey_sdk::owner::{self, Bundle, Delivery, KeyKind, Outcome, Profile, utc};
use hubkey_sdk::{Address, Client};
use serde_json::{Value, json};

use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::ui::describe;
use crate::ui::output::{Page, note, shell_word, warn, with_dates};

pub struct Report {
    pub page: Page,
    pub json: Value,
    /// Why the server did not take the bundle.
    pub refusal: Option<String>,
    /// The command that tries the server again.
    pub retry: String,
    /// Whatever else is undone.
    pub remaining: Vec<String>,
    /// The witnesses that were sent the bundle.
    pub witnesses: Vec<Address>,
    /// Those of them that have confirmed.
    pub confirmed: Vec<Address>,
    /// What a recovery has not achieved. It is printed after all else.
    pub last_word: Option<String>,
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
                    page.field("Key", format!("{} until {}", grant.key, utc(grant.last_expiry())));
                    if let Some(terms) = grant.schedule() {
                        let lifetime = describe::span(terms.lifetime);
                        page.field(
                            "Schedule",
                            format!("to that date, in delegations of {lifetime} each"),
                        );
                    }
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
        json["witnesses"] = deliveries(&mut page, "Witness", &outcome.witnesses);
        if !outcome.schedule.is_empty() {
            json["schedule"] = deliveries(&mut page, "Schedule at", &outcome.schedule);
        }
        json["peers"] = deliveries(&mut page, "Peer", &outcome.peers);
        outcome.witnesses.iter().for_each(warn_if_not_witnessed);
        let others = || outcome.witnesses.iter().chain(&outcome.peers);
        let silent = others().filter(|other| !has_stored(other)).count();
        let whom = if outcome.witnesses.is_empty() { "peers" } else { "witnesses and peers" };
        let mut remaining = Vec::new();
        let is_partial = refusal.is_some() && bundle.delegations().next().is_some();
        if silent > 0 && outcome.retried {
            page.line(format!("The server keeps trying the {whom} that have not confirmed."));
        } else if silent > 0 && !is_partial {
            remaining.push(format!(
                "{silent} of the {whom} did not confirm: `hubkey publish {file}` tries again"
            ));
        } else if server.is_none() && others().next().is_none() && !bundle.records().is_empty() {
            note(format!(
                "Nothing was sent. `hubkey publish {file} --server INVITE` sends it to any server."
            ));
        }
        let server = server.map_or("INVITE".to_owned(), |server| shell_word(server.address()));
        let retry = format!("hubkey apply {file} --server {server} --token-file FILE");
        let witnesses = outcome.witnesses.iter().map(|it| it.address.clone()).collect();
        let confirmed = outcome.witnesses.into_iter().filter(|it| it.result.is_ok());
        let confirmed = confirmed.map(|it| it.address).collect();
        Self { page, json, refusal, retry, remaining, witnesses, confirmed, last_word: None }
    }

    pub fn print(mut self, context: &Context) -> Result {
        if let Some(refusal) = &self.refusal {
            let step = format!("no server has taken it ({refusal}): finish with `{}`", self.retry);
            self.remaining.insert(0, step);
        }
        if let Some(last_word) = &self.last_word {
            self.page.line(last_word);
            self.json["caution"] = json!(last_word);
            if context.json {
                warn(last_word);
            }
        }
        self.json["remaining"] = json!(self.remaining);
        context.print(&self.page, self.json)?;
        if !self.remaining.is_empty() {
            let remaining = self.remaining.join("; and ");
            let last_word = self.last_word.map(|word| format!(". {word}")).unwrap_or_default();
            let problem = format!("the bundle is signed and saved, but {remaining}{last_word}");
            return Err(Kind::Unfinished.because(problem));
        }
        Ok(())
    }
}

/// Sending again would change nothing for a former witness that has the records.
pub fn has_stored(delivery: &Delivery) -> bool {
    matches!(delivery.result, Ok(()) | Err(owner::Error::NotWitnessed))
}

pub fn warn_if_not_witnessed(delivery: &Delivery) {
    if let Err(owner::Error::NotWitnessed) = delivery.result {
        warn(format!(
            "{} no longer witnesses this hub, so verifiers cannot rely on it; give a new ticket of \
             its admin's to `hubkey witness add`, or run `hubkey witness remove`",
            delivery.address.url()
        ));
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
        Some(error) => page.field(label, with_dates(&format!("{url} NOT confirmed: {error}"))),
    }
    json!({"url": url, "confirmed": error.is_none(), "error": error.map(ToString::to_string)})
}
