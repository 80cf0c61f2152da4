//! The options of every command that signs.

use std::path::PathBuf;

use clap::Args;
use hubkey_sdk::Address;
use hubkey_sdk::owner::{KeyKind, Profile, files};

use super::keys;
use crate::failure::Result;
use crate::ui::values;

/// Who signs, and where the result goes.
#[derive(Args, Default)]
pub struct Signing {
    /// Sign with the key of this recovery code instead of the key file
    #[arg(long, value_name = "FILE")]
    pub code_file: Option<PathBuf>,
    /// Sign nothing: write a request for `hubkey sign-request` on another machine
    #[arg(long, value_name = "FILE", conflicts_with_all = ["code_file", "out"], value_parser = values::destination())]
    pub request: Option<PathBuf>,
    /// Sign with shares: start a ceremony in this new folder, and take this device's first step
    #[arg(long, value_name = "DIR", requires = "signers", conflicts_with_all = ["code_file", "request", "out"], value_parser = values::destination())]
    pub ceremony: Option<PathBuf>,
    /// The devices that are to sign in that ceremony, with commas between them
    #[arg(long, value_name = "NAMES", requires = "ceremony", value_delimiter = ',', value_parser = values::device_name)]
    pub signers: Vec<String>,
    /// Save the signed bundle here [default: in the profile]
    #[arg(long, value_name = "FILE", value_parser = values::destination())]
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
    /// Also ask and tell this witness, as the recovery sheet lists it. It leads to the others
    #[arg(long = "witness", value_name = "INVITE")]
    pub witnesses: Vec<Address>,
    /// Also learn from this bundle or proof (repeatable)
    #[arg(long = "records", value_name = "FILE")]
    pub records: Vec<PathBuf>,
    /// Contact no server, witness or peer
    #[arg(long, conflicts_with_all = ["peers", "witnesses"])]
    pub offline: bool,
}

/// For commands that announce a server.
#[derive(Args, Clone, Copy)]
pub struct OldPin {
    /// Accept a server with a stolen one's TLS pin: a reset host that keeps a certificate of your own
    #[arg(long)]
    pub same_certificate: bool,
}

impl Signing {
    /// Whether the signing happens later, and elsewhere.
    pub fn is_deferred(&self) -> bool {
        self.request.is_some() || self.ceremony.is_some()
    }

    /// Fails before any server is asked, if the command could not be finished. It also notes the
    /// witnesses on a named sheet, so that they are asked too.
    pub fn check(&self, profile: &Profile) -> Result {
        self.check_paths()?;
        if self.code_file.is_none() && !self.is_deferred() {
            keys::check_present(profile)?;
        }
        if let (Some(path), KeyKind::Hub) = (&self.code_file, profile.kind()) {
            keys::read_sheet_witnesses(path);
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
