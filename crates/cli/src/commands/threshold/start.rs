//! The commands that write a ceremony's first file. None of them needs a secret.

use std::path::{Path, PathBuf};

use clap::Args;
use hubkey_sdk::Did;
use hubkey_sdk::core::Statement;
use hubkey_sdk::owner::threshold::{Device, Proposal};
use hubkey_sdk::owner::{Action, KeyKind, Request, now_ms};

use super::status;
use crate::commands::claims::recovery_confirmation;
use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::{Damage, Signer};
use crate::ui::{input, values};

#[derive(Args)]
pub struct Create {
    /// A new folder for the ceremony's files
    #[arg(value_name = "DIR")]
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
    #[arg(value_name = "DIR")]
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
    #[arg(value_name = "DIR")]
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
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Drop these devices for good. To replace one, repair its share first instead
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = values::device_name)]
    without: Vec<String>,
}

impl Create {
    pub fn run(self, context: &Context, device: &Device) -> Result {
        let Self { folder, threshold, devices } = self;
        start(context, device, &folder, Proposal::Create { threshold, devices }, now_ms())
    }
}

impl Split {
    pub fn run(self, context: &Context, device: &Device) -> Result {
        let (Create { folder, threshold, devices }, dealer) = (self.shares, self.dealer);
        let proposal = Proposal::Split { hub: context.hub()?.did(), threshold, devices, dealer };
        start(context, device, &folder, proposal, now_ms())
    }
}

impl Sign {
    pub fn run(self, context: &Context, device: &Device) -> Result {
        let request = Box::new(input::parse(&self.request, Request::from_json)?);
        let (hub, now, mut claims) = (request.signer(), now_ms(), Vec::new());
        if let Some(passport) = self.passport {
            if !matches!(request.action(), Action::Recover { .. }) {
                return Err(Kind::Input.because("--passport is only for a recovery"));
            }
            let signer = Signer::open(context, context.profile(KeyKind::Hub, hub)?, Damage::Warns)?;
            let plan = request.plan(&signer.known, device.signing_time(&request, now)?)?;
            let drafts = plan.drafts().iter();
            let notices =
                drafts.filter(|d| matches!(d.statement(), Statement::CompromiseNotice(_)));
            claims.extend(notices.map(|notice| recovery_confirmation(passport, hub, notice.id())));
        }
        context.check_hub(hub)?;
        let proposal = Proposal::Sign { request, signers: self.signers, claims };
        start(context, device, &self.folder, proposal, now)
    }
}

impl Repair {
    pub fn run(self, context: &Context, device: &Device) -> Result {
        let Self { folder, lost, helpers } = self;
        let proposal = Proposal::Repair { hub: context.hub()?.did(), lost, helpers };
        start(context, device, &folder, proposal, now_ms())
    }
}

impl Refresh {
    pub fn run(self, context: &Context, device: &Device) -> Result {
        let proposal = Proposal::Refresh { hub: context.hub()?.did(), without: self.without };
        start(context, device, &self.folder, proposal, now_ms())
    }
}

fn start(context: &Context, device: &Device, folder: &Path, what: Proposal, now: u64) -> Result {
    let ceremony = device.start(folder, what, now)?;
    status::caution(&ceremony);
    status::print(context, device, &ceremony, folder)
}
