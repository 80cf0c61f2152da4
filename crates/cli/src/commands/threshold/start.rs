//! The commands that write a ceremony's first file.

use std::path::{Path, PathBuf};

use clap::Args;
use hubkey_sdk::Did;
use hubkey_sdk::owner::threshold::Proposal;
use hubkey_sdk::owner::{Action, Request};

use crate::commands::claims::ceremony_confirmation;
use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::ceremony;
use crate::ui::{input, values};

#[derive(Args)]
pub struct Create {
    /// A new folder for the ceremony's files
    #[arg(value_name = "DIR", value_parser = values::destination())]
    folder: PathBuf,
    /// How many devices it takes to sign
    #[arg(long, value_name = "K")]
    threshold: u16,
    /// The names of the devices that get a share, with commas between them
    #[arg(long, value_name = "NAMES", value_delimiter = ',', required = true, value_parser = values::device_name)]
    devices: Vec<String>,
}

#[derive(Args)]
pub struct Split {
    #[command(flatten)]
    shares: Create,
    /// The one of the devices that has the owner key or its code
    #[arg(long, value_name = "NAME", value_parser = values::device_name)]
    dealer: String,
}

#[derive(Args)]
pub struct Sign {
    /// A new folder for the ceremony's files
    #[arg(value_name = "DIR", value_parser = values::destination())]
    folder: PathBuf,
    /// The file that a command wrote with --request
    #[arg(long, value_name = "FILE")]
    request: PathBuf,
    /// The devices that are to sign, with commas between them. Each of them has to
    #[arg(long, value_name = "NAMES", value_delimiter = ',', required = true, value_parser = values::device_name)]
    signers: Vec<String>,
    /// Add this Passport's confirmation to a recovery; it signs the bundle afterwards
    #[arg(long, value_name = "DID", value_parser = values::did)]
    passport: Option<Did>,
}

#[derive(Args)]
pub struct Repair {
    /// A new folder for the ceremony's files
    #[arg(value_name = "DIR", value_parser = values::destination())]
    folder: PathBuf,
    /// The lost device, whose name the new one takes
    #[arg(long, value_name = "NAME", value_parser = values::device_name)]
    lost: String,
    /// The devices that help, at least as many as it takes to sign [default: all the others]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = values::device_name)]
    helpers: Vec<String>,
}

#[derive(Args)]
pub struct Refresh {
    /// A new folder for the ceremony's files
    #[arg(value_name = "DIR", value_parser = values::destination())]
    folder: PathBuf,
    /// Drop these devices for good. To replace one, repair its share first instead
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = values::device_name)]
    without: Vec<String>,
}

impl Create {
    pub fn run(self, context: &Context) -> Result {
        let Self { folder, threshold, devices } = self;
        start(context, &folder, Proposal::Create { threshold, devices })
    }
}

impl Split {
    pub fn run(self, context: &Context) -> Result {
        let (Create { folder, threshold, devices }, dealer) = (self.shares, self.dealer);
        let proposal = Proposal::Split { hub: context.hub()?.did(), threshold, devices, dealer };
        start(context, &folder, proposal)
    }
}

impl Sign {
    pub fn run(self, context: &Context) -> Result {
        let request = Box::new(input::parse(&self.request, Request::from_json)?);
        let hub = request.signer();
        if self.passport.is_some() && !matches!(request.action(), Action::Recover { .. }) {
            return Err(Kind::Input.because("--passport is only for a recovery"));
        }
        context.check_hub(hub)?;
        let claims =
            Vec::from_iter(self.passport.map(|passport| ceremony_confirmation(passport, hub)));
        let proposal = Proposal::Sign { request, signers: self.signers, claims };
        let started = ceremony::start(context, &self.folder, proposal)?;
        match started.finisher() {
            // Nobody can sign until this device has published its key.
            Some(_) => ceremony::commit(context, &self.folder),
            None => ceremony::print(context, &started, &self.folder),
        }
    }
}

impl Repair {
    pub fn run(self, context: &Context) -> Result {
        let Self { folder, lost, helpers } = self;
        let proposal = Proposal::Repair { hub: context.hub()?.did(), lost, helpers };
        start(context, &folder, proposal)
    }
}

impl Refresh {
    pub fn run(self, context: &Context) -> Result {
        let proposal = Proposal::Refresh { hub: context.hub()?.did(), without: self.without };
        start(context, &self.folder, proposal)
    }
}

fn start(context: &Context, folder: &Path, proposal: Proposal) -> Result {
    ceremony::print(context, &ceremony::start(context, folder, proposal)?, folder)
}
