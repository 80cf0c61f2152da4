//! Listing and reading records.

use std::path::PathBuf;

use clap::Args;
use hubkey_sdk::Did;
use hubkey_sdk::core::{self, DelegationState, Record, Statement, UnverifiedProof};
use hubkey_sdk::owner::{self, Bundle, KeyKind, Request, files};
use hubkey_sdk::proto::{self, ResolveRequest};
use hubkey_sdk::support::now;
use serde_json::{Value, json};

use crate::context::Context;
use crate::failure::{Failure, Kind, Result};
use crate::ui::output::{self, Page, note, warn};
use crate::ui::{describe, input, json, values};

#[derive(Args)]
pub struct Chain {
    /// A hub or a Passport [default: this device's hub]
    #[arg(value_parser = values::did)]
    did: Option<Did>,
    /// Read this device's profile instead of asking a server
    #[arg(long)]
    local: bool,
    /// Also save the records as a bundle
    #[arg(long, value_name = "FILE", value_parser = values::destination())]
    out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Resolve {
    /// The hub [default: this device's]
    #[arg(value_parser = values::did)]
    did: Option<Did>,
}

#[derive(Args)]
pub struct Inspect {
    /// The file; - is standard input
    file: PathBuf,
}

impl Chain {
    pub async fn run(self, context: &Context) -> Result {
        let did = super::did_or_hub(context, self.did)?;
        let mut chain = core::Chain::new(did);
        if self.local {
            for kind in [KeyKind::Hub, KeyKind::Passport] {
                let (kept, faults) = context.profile(kind, did)?.chain();
                faults.iter().for_each(warn);
                chain.extend(kept.records().cloned());
            }
        } else {
            chain = context.public_client()?.chain(did).await?;
        }
        let mut records: Vec<_> = chain.records().cloned().collect();
        records.sort_by_key(|record| (signed_at(record.statement()), record.statement().serial()));
        context.keep(&records).unwrap_or_else(|failure| warn(failure.message));
        if records.is_empty() {
            note(format!("No record of {did} is known there."));
        }
        if let Some(path) = &self.out {
            let mut bundle = Bundle::default();
            bundle.extend(records.iter().cloned());
            files::create(path, bundle.to_json().as_bytes())?;
        }
        let line = |record: &Record| {
            let state =
                state(&chain, record).map(|state| format!("[{state}] ")).unwrap_or_default();
            let id = describe::short_id(record.id().as_bytes());
            format!("{id}  {state}{}", describe::statement(record.statement()))
        };
        let entry = |record: &Record| {
            json::merged(json::record(record), json!({"state": state(&chain, record)}))
        };
        context.print(&records.iter().map(line).collect(), records.iter().map(entry).collect())
    }
}

fn signed_at(statement: &Statement) -> i64 {
    match statement {
        Statement::Revocation(it) => it.revoked_at,
        Statement::Claim(it) => it.issued_at,
        Statement::Reference(it) => it.issued_at,
        Statement::Withdrawal(it) => it.issued_at,
        Statement::CompromiseNotice(it) => it.issued_at,
        Statement::Announcement(it) => it.issued_at,
        Statement::Delegation(it) => describe::delegated_at(it.issued_at, it.serial),
        _ => 0,
    }
}

/// What this one chain says has become of a record.
fn state(chain: &core::Chain, record: &Record) -> Option<&'static str> {
    let withdrawn = chain.standing().has_withdrawn(&record.id());
    Some(match record.statement() {
        Statement::Delegation(grant) => match DelegationState::of(grant, chain.standing(), now()) {
            DelegationState::Valid => "valid",
            DelegationState::NotYetValid => "not yet valid",
            DelegationState::Expired => "expired",
            DelegationState::Retired => "retired",
            DelegationState::Compromised => "compromised",
        },
        Statement::Announcement(news) if chain.announcement() == Some(news) => "current",
        Statement::Announcement(_) => "superseded",
        Statement::Claim(_) | Statement::Reference(_) if withdrawn => "withdrawn",
        Statement::Claim(_) if record.is_confirmed() => "confirmed",
        Statement::Claim(_) => "asserted only",
        Statement::Reference(_) => "the hub's word",
        _ => return None,
    })
}

impl Resolve {
    pub async fn run(self, context: &Context) -> Result {
        let did = super::did_or_hub(context, self.did)?;
        let document = did.document().map_err(|error| Kind::Input.because(error))?;
        let client = context.public_client()?;
        let stale = client.resolve(ResolveRequest { did: did.to_string() }).await?.stale;
        // From the signed records, so that the server can withhold but not invent.
        let chain = client.chain(did).await?;
        let announced = chain.announcement().map_or(&[][..], |news| &news.endpoints);
        let endpoints: Vec<proto::Endpoint> = announced.iter().map(Into::into).collect();
        let mut keys = chain.delegations();
        let mut seen = std::collections::BTreeSet::new();
        keys.retain(|(_, grant)| {
            chain.standing().check_delegation(grant, now()).is_ok() && seen.insert(grant.key)
        });
        let closed = chain.standing().is_closed();

        let mut page = Page::default();
        page.field("Hub", did);
        if closed {
            page.line("The owner has closed this hub for good.");
        } else if endpoints.is_empty() {
            page.field("Endpoint", "none is known");
        }
        endpoints.iter().for_each(|endpoint| page.field("Endpoint", describe::endpoint(endpoint)));
        for (_, grant) in &keys {
            page.field(
                "Key",
                format!(
                    "{} until {}, {:?}",
                    grant.key,
                    owner::utc(grant.expires_at),
                    grant.privileges
                ),
            );
        }
        page.section("DID document:", format!("{document:#}").lines().map(str::to_owned));
        if stale {
            warn("the server may lack a revocation for this hub");
        }
        let endpoints: Vec<_> = endpoints
            .iter()
            .map(|endpoint| {
                json::merged(
                    json::message(endpoint),
                    json!({"invite": describe::endpoint(endpoint)}),
                )
            })
            .collect();
        let keys: Vec<_> = keys.iter().map(|(record, _)| json::record(record)).collect();
        context.print(
            &page,
            json!({"did": did.to_string(), "endpoints": endpoints, "keys": keys, "closed": closed,
                "stale": stale, "didDocument": document}),
        )
    }
}

impl Inspect {
    pub fn run(self) -> Result {
        let text = input::text(&self.file)?;
        let value = inspect(&text).map_err(|failure| failure.within(self.file.display()))?;
        output::print_json(&value)?;
        if value.as_array().into_iter().flatten().any(|entry| entry["valid"] == false) {
            return Err(Kind::Refused.because("a record in it is not valid"));
        }
        Ok(())
    }
}

fn inspect(text: &str) -> Result<Value, Failure> {
    if text.contains("hubkey-request/") {
        let request = Request::from_json(text)?;
        let plan = request.plan(&core::Chain::new(request.signer()), owner::now_ms())?;
        note("This is a request. Signed now, it would give these records:");
        return Ok(plan.drafts().iter().map(|draft| json::statement(draft.statement())).collect());
    }
    if let Some(proof) = owner::find_proof(text)? {
        let proof = UnverifiedProof::parse_unverified(&proof)
            .map_err(|error| Kind::Input.because(error))?;
        note("The message's signature is not checked here; `hubkey verify` does that.");
        let message = json::merged(
            json!({"record": "message"}),
            json::message(&proto::HubMessage::from(&proof.message)),
        );
        // A mail may hold a bundle too.
        let mut envelopes = vec![proof.delegation_envelope];
        envelopes.extend(Bundle::parse_unverified(text).unwrap_or_default());
        return Ok([message].into_iter().chain(envelopes.iter().map(json::envelope)).collect());
    }
    Ok(Bundle::parse_unverified(text)?.iter().map(json::envelope).collect())
}
