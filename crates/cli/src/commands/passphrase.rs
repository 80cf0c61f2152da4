//! Keeping a key or a share under another passphrase.

use std::path::PathBuf;

use clap::Args;
use hubkey_sdk::owner::Profile;
use serde_json::json;

use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::keys::{self, Passphrase};
use crate::ui::output::{Page, note};
use crate::ui::terminal::taking_garbled;

#[derive(Args)]
pub struct OfHub {
    /// Change that of this device's share, where the whole key is here too
    #[arg(long, conflicts_with = "code_file")]
    share: bool,
    #[command(flatten)]
    change: Change,
}

#[derive(Args)]
pub struct Change {
    /// Read the new passphrase from this file instead of asking
    #[arg(long, value_name = "FILE")]
    new_passphrase_file: Option<PathBuf>,
    /// Use the recovery code in place of a forgotten passphrase
    #[arg(long, value_name = "FILE")]
    code_file: Option<PathBuf>,
    /// The old passphrase was typed into the first release on a terminal that is not UTF-8
    #[arg(long, conflicts_with = "code_file", hide_short_help = true)]
    not_utf8: bool,
}

impl OfHub {
    pub fn run(self, context: &Context) -> Result {
        let profile = context.hub()?;
        let has_only_share = !profile.has_key() && keys::has_share(&profile);
        if !self.share && (!has_only_share || self.change.code_file.is_some()) {
            return self.change.run(context, &profile);
        }
        let given = self.change.source()?;
        let old = taking_garbled(self.change.not_utf8, || keys::share_passphrase(context, false))?;
        let new = keys::new_passphrase(context, profile.kind(), given)?;
        context.device()?.change_passphrase(profile.did(), &old, &new)?;
        report(context, &profile, "share")
    }
}

impl Change {
    pub fn run(self, context: &Context, profile: &Profile) -> Result {
        if !profile.has_key() {
            let did = profile.did();
            return Err(Kind::Input.because(format!("the key of {did} is not on this device")));
        }
        let given = self.source()?;
        let unlock = || keys::unlock(context, profile, self.code_file.as_deref());
        let key = taking_garbled(self.not_utf8, unlock)?;
        let new = keys::new_passphrase(context, profile.kind(), given)?;
        profile.replace_key(&key, &new, context.work_factor)?;
        report(context, profile, "key")
    }

    fn source(&self) -> Result<Passphrase> {
        Passphrase::find(self.new_passphrase_file.as_deref(), "--new-passphrase-file FILE")
    }
}

fn report(context: &Context, profile: &Profile, what: &str) -> Result {
    note("Copies on other devices and in backups keep the old passphrase.");
    let did = profile.did().to_string();
    let page = Page::of(format!("The {what} of {did} has its new passphrase"));
    context.print(&page, json!({"did": did, "changed": what}))
}
