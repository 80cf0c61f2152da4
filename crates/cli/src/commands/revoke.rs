//! Ending keys, and ending the hub.

use clap::Args;
use hubkey_sdk::Did;
use hubkey_sdk::owner::Action;

use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::{Signing, session};
use crate::ui::output::note;
use crate::ui::{terminal, values};

#[derive(Args)]
pub struct Revoke {
    /// The keys, as `hubkey chain --local` lists them. `hubkey recover` ends all at once
    #[arg(value_name = "KEY", required = true, value_parser = values::did)]
    keys: Vec<Did>,
    /// The keys were not stolen: what they signed before this time stands [default: now]
    #[arg(long, value_name = "TIME", num_args = 0..=1, require_equals = true, default_missing_value = "now",
        value_parser = values::time)]
    retire: Option<i64>,
    /// For people; it is public
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    reason: String,
    #[command(flatten)]
    signing: Signing,
}

#[derive(Args)]
pub struct Close {
    #[command(flatten)]
    confirmation: Confirmation,
    /// For people; it is public
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    reason: String,
    #[command(flatten)]
    signing: Signing,
}

#[derive(Args)]
pub struct Confirmation {
    /// The hub's DID, to confirm that it is to be closed for good
    #[arg(long, value_name = "DID", value_parser = values::did)]
    confirm: Option<Did>,
}

impl Revoke {
    pub async fn run(self, context: &Context) -> Result {
        let action =
            Action::Revoke { keys: self.keys, retire_at: self.retire, reason: self.reason };
        session::run(context, context.hub()?, &self.signing, action).await
    }
}

impl Close {
    pub async fn run(self, context: &Context) -> Result {
        let profile = context.hub()?;
        // A request is confirmed where it is signed.
        if !self.signing.is_deferred() {
            self.confirmation.check(profile.did())?;
        }
        session::run(context, profile, &self.signing, Action::Close { reason: self.reason }).await
    }
}

impl Confirmation {
    pub fn check(&self, hub: Did) -> Result {
        let typed = match self.confirm {
            Some(did) => did.to_string(),
            None => {
                terminal::require("--confirm with the hub's DID, to close it for good")?;
                note(format!("This ends {hub} for good. Not even its recovery code undoes it."));
                note("If only its server was stolen, run `hubkey recover` instead.");
                terminal::ask("Type the hub's DID to close it: ")?.to_string()
            }
        };
        if typed != hub.to_string() {
            return Err(Kind::Input.because(format!("that is not {hub}, so nothing was closed")));
        }
        Ok(())
    }
}
