//! The options of every command that signs.

use std::path::PathBuf;

use clap::Args;
use hubkey_sdk::Address;
use hubkey_sdk::owner::{Profile, files};

use super::keys;
use crate::failure::Result;

/// Who signs, and where the result goes.
#[derive(Args, Default)]
pub struct Signing {
    /// Sign with the key of this recovery code instead of the key file
    #[arg(long, value_name = "FILE")]
    pub code_file: Option<PathBuf>,
    /// Sign nothing: write a request for `hubkey sign-request` on another machine
    #[arg(long, value_name = "FILE", conflicts_with_all = ["code_file", "out"])]
    pub request: Option<PathBuf>,
    /// Save the signed bundle here [default: in the profile]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub sources: Sources,
}

/// Whom to ask and tell, besides the server.
#[derive(Args, Default)]
pub struct Sources {
    /// Also send the records to this server, and remember it (repeatable)
    #[arg(long = "peer", value_name = "INVITE")]
    pub peers: Vec<Address>,
    /// Also learn from this bundle or proof (repeatable)
    #[arg(long = "records", value_name = "FILE")]
    pub records: Vec<PathBuf>,
    /// Contact no server and no peer
    #[arg(long, conflicts_with = "peers")]
    pub offline: bool,
}

impl Signing {
    /// Fails before any server is asked, if the command could not be finished.
    pub fn check(&self, profile: &Profile) -> Result {
        self.check_paths()?;
        if self.code_file.is_none() && self.request.is_none() {
            keys::check_present(profile)?;
        }
        Ok(())
    }

    pub fn check_paths(&self) -> Result {
        Ok(self
            .out
            .iter()
            .chain(&self.request)
            .try_for_each(|path| files::check_creatable(path))?)
    }
}
