//! Taking the owner key off this device.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::keys;
use crate::ui::output::{Page, note};

#[derive(Args)]
pub struct RemoveKey {
    /// The recovery code, as your paper has it [default: ask for it]
    #[arg(long, value_name = "FILE")]
    code_file: Option<PathBuf>,
}

impl RemoveKey {
    pub fn run(self, context: &Context) -> Result {
        let profile = context.hub()?;
        let (did, path) = (profile.did(), profile.key_path());
        if !profile.has_key() {
            return Err(Kind::Input.because(format!("the key of {did} is not on this device")));
        }
        keys::from_code(&profile, self.code_file.as_deref())?;
        profile.update(|settings| settings.keeps_no_key = true)?;
        std::fs::remove_file(&path)
            .map_err(|error| Kind::Input.because(format!("{}: {error}", path.display())))?;
        note(
            "Commands that sign now ask for the code. Backups of this device still hold the key file.",
        );
        let page = Page::of(format!("The code is right, and the key of {did} is off this device"));
        context.print(&page, json!({"did": did.to_string(), "removed": path.to_string_lossy()}))
    }
}
