//! Commands about a DID and its key that need no server.

use std::path::{Path, PathBuf};

use clap::Args;
use hubkey_sdk::Did;
use hubkey_sdk::owner::{KeyKind, Profile, RecoveryCode, fingerprint};
use serde_json::json;

use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::keys;
use crate::signing::session::remember_peer;
use crate::ui::output::{Page, note};
use crate::ui::{input, values};

pub const FINGERPRINT_NOTE: &str =
    "These 13 words are public, and are not a recovery code. Never read out a 24-word code.";

#[derive(Args)]
pub struct ShowDid {
    /// The recovery code. With --hub, it must be that hub's
    #[arg(long, value_name = "FILE")]
    code_file: Option<PathBuf>,
    /// The DID of a Passport instead of a hub
    #[arg(long)]
    passport: bool,
}

#[derive(Args)]
pub struct Restore {
    /// The recovery code [default: ask for it]
    #[arg(long, value_name = "FILE")]
    code_file: Option<PathBuf>,
}

#[derive(Args)]
pub struct CheckCode {
    /// The recovery code [default: ask for it]
    #[arg(long, value_name = "FILE")]
    code_file: Option<PathBuf>,
}

#[derive(Args)]
pub struct Fingerprint {
    /// A hub or a Passport [default: this device's hub]
    #[arg(value_parser = values::did)]
    did: Option<Did>,
}

impl ShowDid {
    pub fn run(self, context: &Context) -> Result {
        let kind = if self.passport { KeyKind::Passport } else { KeyKind::Hub };
        let did = match &self.code_file {
            Some(path) => {
                let text = input::code(path)?;
                let code = match context.hub.filter(|_| !self.passport) {
                    Some(expected) => RecoveryCode::parse_for(&text, kind, expected)?,
                    None => RecoveryCode::parse(&text)?,
                };
                code.key(kind).did()
            }
            None if self.passport => context.passport(None)?.did(),
            None => context.hub()?.did(),
        };
        print_did(context, did)
    }
}

impl Restore {
    pub fn run(self, context: &Context) -> Result {
        restore(context, &hub_of_code(context)?, self.code_file.as_deref())
    }
}

impl CheckCode {
    pub fn run(self, context: &Context, profile: &Profile) -> Result {
        let did = keys::from_code(profile, self.code_file.as_deref())?.did();
        let page =
            Page::of(format!("This is the code of the {} {did}", keys::noun(profile.kind())));
        context.print(&page, json!({"did": did.to_string()}))
    }
}

impl Fingerprint {
    pub fn run(self, context: &Context) -> Result {
        let did = super::did_or_hub(context, self.did)?;
        note(FINGERPRINT_NOTE);
        let words = fingerprint(did);
        context.print(&Page::of(&words), json!({"did": did.to_string(), "fingerprint": words}))
    }
}

pub fn hub_of_code(context: &Context) -> Result<Profile> {
    context.find_hub()?.ok_or_else(|| {
        Kind::Input.because("pass --hub DID, so that the code can be checked against it")
    })
}

pub fn restore(context: &Context, profile: &Profile, code_file: Option<&Path>) -> Result {
    // Nobody should type 24 words in vain.
    if code_file.is_none() {
        keys::check_savable(profile)?;
    }
    keys::save(context, profile.kind(), &keys::from_code(profile, code_file)?)?;
    if profile.settings().is_ok_and(|settings| settings.keeps_no_key) {
        profile.update(|settings| settings.keeps_no_key = false)?;
    }
    // This device has no delegation to learn them from, and its next one would drop them.
    for witness in keys::sheet_witnesses() {
        profile.update(|settings| remember_peer(settings, witness))?;
    }
    print_did(context, profile.did())
}

pub fn print_did(context: &Context, did: Did) -> Result {
    context.print(&Page::of(did), json!({"did": did.to_string()}))
}
