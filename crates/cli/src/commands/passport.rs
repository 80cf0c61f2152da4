//! Passports: a person's own keys.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use hubkey_sdk::Did;
use hubkey_sdk::owner::{KeyKind, import_key};
use hubkey_sdk::proto::{GetOwnersRequest, GetProfileRequest};
use serde_json::json;

use super::identity::{CheckCode, print_did, restore};
use super::{claims, passphrase};
use crate::context::Context;
use crate::failure::Result;
use crate::signing::keys::{self, NewKey};
use crate::ui::output::{Page, note};
use crate::ui::{describe, input, json, values};

#[derive(Subcommand)]
pub enum Passport {
    /// Create a Passport and its recovery code, and print its DID
    Create {
        /// Write the recovery code to this new file instead of showing it
        #[arg(long, value_name = "FILE", value_parser = values::destination())]
        code_out: Option<PathBuf>,
    },
    /// Put a Passport's key on this device from its recovery code
    Restore(Restore),
    /// The same as `passport restore`. Unlike `hubkey recover`, it ends nothing
    Recover(Restore),
    /// Test your copy of a Passport's recovery code. Nothing is kept
    Check {
        /// The Passport [default: the only one on this device]
        #[arg(value_parser = values::did)]
        did: Option<Did>,
        #[command(flatten)]
        check: CheckCode,
    },
    /// Change the passphrase of a Passport's key on this device
    Passphrase {
        /// The Passport [default: the only one on this device]
        #[arg(value_parser = values::did)]
        did: Option<Did>,
        #[command(flatten)]
        change: passphrase::Change,
    },
    /// Use an existing Ed25519 key as a Passport
    Import {
        /// The private key, as PKCS#8 PEM, a JWK or a JWK set with one key; - is standard input
        file: PathBuf,
    },
    /// List the Passports whose keys are on this device
    List,
    /// Show a Passport's hubs and roles, as a server knows them
    Show {
        /// The Passport [default: the only one on this device]
        #[arg(value_parser = values::did)]
        did: Option<Did>,
    },
    /// Make a claim about a Passport and a hub, and sign it with those of their keys that are here
    Claim(claims::New),
    /// Add the missing signature to a claim that the other side has signed
    Cosign(claims::Cosign),
    /// Claim that the hub's latest recovery was yours
    ConfirmRecovery(claims::ConfirmRecovery),
    /// End a claim, as its Passport or as its hub
    Withdraw(claims::Withdraw),
    /// Print a confirmed ownership claim as a W3C Verifiable Credential (a JWT)
    Export(claims::Export),
}

#[derive(Args)]
pub struct Restore {
    /// The Passport's DID, which the code must derive
    #[arg(value_parser = values::did)]
    did: Did,
    /// The recovery code [default: ask for it]
    #[arg(long, value_name = "FILE")]
    code_file: Option<PathBuf>,
}

#[derive(Args)]
pub struct Owners {
    /// The hub [default: this device's]
    #[arg(value_parser = values::did)]
    did: Option<Did>,
}

impl Passport {
    pub async fn run(self, context: &Context) -> Result {
        match self {
            Self::Create { code_out } => {
                let new =
                    NewKey::new(context, KeyKind::Passport, code_out.as_deref(), "--code-out")?;
                print_did(context, new.establish(context, &[])?.did())
            }
            Self::Restore(Restore { did, code_file })
            | Self::Recover(Restore { did, code_file }) => {
                restore(context, &context.passport(Some(did))?, code_file.as_deref())
            }
            Self::Check { did, check } => check.run(context, &context.passport(did)?),
            Self::Passphrase { did, change } => change.run(context, &context.passport(did)?),
            Self::Import { file } => {
                let key = import_key(&input::secret("key", &file)?)?;
                keys::save(context, KeyKind::Passport, &key)?;
                note("An imported Passport has no recovery code: keep the original key safe.");
                print_did(context, key.did())
            }
            Self::List => {
                let all = context.profiles(KeyKind::Passport)?;
                let dids: Vec<_> = all
                    .iter()
                    .filter(|own| own.has_key())
                    .map(|own| own.did().to_string())
                    .collect();
                context.print(&dids.iter().cloned().collect(), json!(dids))
            }
            Self::Show { did } => {
                let passport = did
                    .map_or_else(|| context.passport(None).map(|own| own.did()), Ok)?
                    .to_string();
                let request = GetProfileRequest { passport: passport.clone() };
                let claims = context.public_client()?.get_profile(request).await?.claims;
                let mut page = Page::default();
                page.field("Passport", &passport);
                page.section(
                    "Claims (anyone can assert one; a confirmed one has the hub's signature too):",
                    claims.iter().map(describe::claim_status),
                );
                let entry =
                    |status| json::merged(json!({"confirmed": false}), json::message(status));
                let claims: Vec<_> = claims.iter().map(entry).collect();
                context.print(&page, json!({"passport": passport, "claims": claims}))
            }
            Self::Claim(command) => command.run(context).await,
            Self::Cosign(command) => command.run(context).await,
            Self::ConfirmRecovery(command) => command.run(context).await,
            Self::Withdraw(command) => command.run(context).await,
            Self::Export(command) => command.run(context).await,
        }
    }
}

impl Owners {
    pub async fn run(self, context: &Context) -> Result {
        let hub_did = super::did_or_hub(context, self.did)?.to_string();
        let owners =
            context.public_client()?.get_owners(GetOwnersRequest { hub_did }).await?.owners;
        if owners.is_empty() {
            note("The server knows of no confirmed owner.");
        }
        context.print(&owners.iter().cloned().collect(), json!(owners))
    }
}
