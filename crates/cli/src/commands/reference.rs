//! A hub's links to websites, organisations and other hubs.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use hubkey_sdk::core::{self, Chain, Statement, StatementState};
use hubkey_sdk::owner::{Action, files, website};
use hubkey_sdk::proto::{self, ReferenceStatus};
use hubkey_sdk::support::now;
use hubkey_sdk::{Client, Did, Reach};
use serde_json::json;

use super::claims::find;
use crate::context::Context;
use crate::failure::{Failure, Kind, Result};
use crate::signing::{Signing, session};
use crate::ui::output::{self, Page, note};
use crate::ui::{describe, input, json, values};

#[derive(Subcommand)]
pub enum Reference {
    /// Link the hub to something. It is one side's word until the other agrees
    Add {
        /// website, organization, vouches-for, or an application's own
        relation: String,
        /// An https URL for a website, and otherwise usually a DID
        uri: String,
        /// When it ends: such as 90d, or 2030-01-31T18:00:00Z [default: when withdrawn]
        #[arg(long, value_name = "TIME", value_parser = values::time)]
        expires: Option<i64>,
        #[command(flatten)]
        signing: Signing,
    },
    /// End a reference
    Withdraw {
        /// Its ID or the ID's first digits, or a bundle that holds it
        reference: String,
        #[command(flatten)]
        signing: Signing,
    },
    /// List a hub's references. No website is contacted
    List {
        /// The hub [default: this device's]
        #[arg(value_parser = values::did)]
        did: Option<Did>,
    },
    /// List them, and ask each website whether it agrees
    Check(Check),
    /// Write the file with which a website agrees
    SiteFile {
        /// The site's root folder. Hubs that its file already lists stay [default: print the file]
        #[arg(value_name = "DIR")]
        root: Option<PathBuf>,
    },
}

#[derive(Args)]
pub struct Check {
    /// The hub [default: this device's]
    #[arg(value_parser = values::did)]
    did: Option<Did>,
    /// Check websites against these CAs (PEM) instead of the system's
    #[arg(long, value_name = "FILE")]
    site_ca_file: Option<PathBuf>,
    /// Also contact websites at loopback and private addresses
    #[arg(long)]
    allow_private_sites: bool,
}

impl Reference {
    pub async fn run(self, context: &Context) -> Result {
        match self {
            Self::Add { relation, uri, expires, signing } => {
                let uri = uri.trim().to_owned();
                match relation.as_str() {
                    core::Reference::WEBSITE => {
                        website::origin(&uri)?;
                        note(
                            "The site agrees by serving the file that `hubkey reference site-file` writes.",
                        );
                    }
                    _ if relation == core::Reference::VOUCHES_FOR
                        || uri.starts_with("did:key:") =>
                    {
                        values::did(&uri).map_err(|problem| Kind::Input.because(problem))?;
                    }
                    _ => {}
                }
                let action = Action::Refer { relation, uri, expires_at: expires };
                session::run(context, context.hub()?, &signing, action).await
            }
            Self::Withdraw { reference, signing } => {
                let is_reference = |said: &Statement| matches!(said, Statement::Reference(_));
                let record = find(context, &reference, &signing.sources, is_reference).await?;
                session::run(context, context.hub()?, &signing, Action::Withdraw { record }).await
            }
            Self::List { did } => {
                let all =
                    statuses(&context.public_client()?, super::did_or_hub(context, did)?).await?;
                print(context, &all)
            }
            Self::Check(check) => check.run(context).await,
            Self::SiteFile { root: None } => {
                output::raw(&website::file(None, context.hub()?.did())?)
            }
            Self::SiteFile { root: Some(root) } => write_site_file(context, &root),
        }
    }
}

impl Check {
    async fn run(self, context: &Context) -> Result {
        let hub = super::did_or_hub(context, self.did)?;
        let ca = self.site_ca_file.as_deref().map(input::text).transpose()?;
        let reach = if self.allow_private_sites { Reach::Any } else { Reach::Public };
        let mut all = statuses(&context.public_client()?, hub).await?;
        let (mut asked, mut faults) = (0, Vec::new());
        for status in
            all.iter_mut().filter(|status| status.state() == proto::StatementState::Standing)
        {
            if let Some(link) =
                status.reference.as_ref().filter(|link| link.relation == core::Reference::WEBSITE)
            {
                let answer =
                    website::check(&link.uri, hub, reach, ca.as_ref().map(|pem| pem.as_bytes()))
                        .await;
                (status.mutual, asked) = (answer.is_ok(), asked + 1);
                faults.extend(answer.err().map(|error| error.to_string()));
            }
        }
        print(context, &all)?;
        match (asked, faults.is_empty()) {
            (0, _) => Err(Kind::Refused.because("the hub names no website")),
            (_, true) => Ok(()),
            (_, false) => Err(Kind::Refused.because(faults.join("; "))),
        }
    }
}

/// Judged here from signed records, so that it needs no admin token.
async fn statuses(client: &Client, hub: Did) -> Result<Vec<ReferenceStatus>> {
    let (chain, mut all) = (client.chain(hub).await?, Vec::new());
    for (id, link, state) in references(&chain) {
        let mut mutual = false;
        if let (Ok(other), StatementState::Standing) = (link.uri.parse::<Did>(), state) {
            let points_back = |(_, back, state): (_, &core::Reference, _)| {
                state == StatementState::Standing && back.uri == hub.to_string()
            };
            mutual = other != hub && references(&client.chain(other).await?).any(points_back);
        }
        let state = match state {
            StatementState::Standing => proto::StatementState::Standing,
            StatementState::Expired => proto::StatementState::Expired,
            StatementState::Withdrawn => proto::StatementState::Withdrawn,
        };
        let record_id = id.as_bytes().to_vec();
        all.push(ReferenceStatus {
            record_id,
            reference: Some(link.into()),
            state: state.into(),
            mutual,
        });
    }
    all.sort_by_key(|status| status.reference.as_ref().map(|link| link.issued_at));
    Ok(all)
}

fn references(
    chain: &Chain,
) -> impl Iterator<Item = (core::RecordId, &core::Reference, StatementState)> {
    chain.records().filter_map(|record| {
        let Statement::Reference(link) = record.statement() else { return None };
        let state = StatementState::of(&record.id(), link.expires_at, &[chain.standing()], now());
        Some((record.id(), link, state))
    })
}

fn print(context: &Context, all: &[ReferenceStatus]) -> Result {
    let entry = |status| json::merged(json!({"mutual": false}), json::message(status));
    context.print(
        &all.iter().map(describe::reference_status).collect(),
        all.iter().map(entry).collect(),
    )
}

fn write_site_file(context: &Context, root: &Path) -> Result {
    if !root.is_dir() {
        return Err(Kind::Input.because(format!("{} is not a folder", root.display())));
    }
    let (hub, path) = (context.hub()?.did(), root.join(website::PATH.trim_start_matches('/')));
    let text = match path.exists() {
        true => input::parse(&path, |existing| website::file(Some(existing), hub))?,
        false => website::file(None, hub)?,
    };
    let within = |error: std::io::Error| Failure::from(error).within(path.display());
    std::fs::create_dir_all(path.parent().unwrap_or(root)).map_err(within)?;
    files::replace(&path, text.as_bytes())?;
    // The web server runs as another user.
    #[cfg(unix)]
    std::fs::set_permissions(&path, std::os::unix::fs::PermissionsExt::from_mode(0o644))
        .map_err(within)?;
    context.print(&Page::of(path.display()), json!({"file": path.to_string_lossy()}))
}
