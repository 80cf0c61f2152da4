//! Shared ownership: ceremonies between the devices that hold shares of the owner key.

mod start;
mod status;
mod step;

use std::path::PathBuf;

use clap::Subcommand;
use hubkey_sdk::owner::threshold::Ceremony;
use serde_json::json;

use crate::context::Context;
use crate::failure::Result;
use crate::signing::ceremony;
use crate::ui::output::Page;

#[derive(Subcommand)]
pub enum Threshold {
    /// Start a ceremony that creates a hub whose owner key is never in one place
    Create(start::Create),
    /// Start a ceremony that splits this hub's owner key into shares
    Split(start::Split),
    /// Start a ceremony that signs a request file
    Sign(start::Sign),
    /// Start a ceremony that gives a new device the share of a lost one
    Repair(start::Repair),
    /// Start a ceremony that replaces every share, so that a stolen one no longer combines
    Refresh(start::Refresh),
    /// Do this device's part of a ceremony, as far as the files that are there allow
    Step(step::Step),
    /// Save the bundle that a complete ceremony has signed, and its schedule on the device that started it
    Finish(step::Finish),
    /// Say who is still missing in a ceremony, or list this device's shares and open ceremonies
    Status {
        /// The ceremony's folder
        #[arg(value_name = "DIR")]
        folder: Option<PathBuf>,
    },
    /// Destroy this device's nonces and keys for a ceremony that will not be finished
    Abandon {
        /// As `hubkey threshold status` lists it
        #[arg(value_name = "ID")]
        id: String,
    },
}

impl Threshold {
    pub fn run(self, context: &Context) -> Result {
        let device = &context.device()?;
        match self {
            Self::Create(command) => command.run(context),
            Self::Split(command) => command.run(context),
            Self::Sign(command) => command.run(context),
            Self::Repair(command) => command.run(context),
            Self::Refresh(command) => command.run(context),
            Self::Step(command) => command.run(context, device),
            Self::Finish(command) => command.run(context),
            Self::Status { folder: Some(folder) } => {
                ceremony::print(context, &Ceremony::open(&folder)?, &folder)
            }
            Self::Status { folder: None } => status::of_device(context, device),
            Self::Abandon { id } => {
                device.abandon(&id)?;
                context.print(&Page::of(format!("Abandoned {id}")), json!({"abandoned": id}))
            }
        }
    }
}
