//! The hubs that this device knows.

use clap::Subcommand;
use hubkey_sdk::owner::threshold::Share;
use hubkey_sdk::owner::{KeyKind, Profile};
use serde_json::{Value, json};

use crate::context::Context;
use crate::failure::{Failure, Kind, Result};
use crate::labels::Labels;
use crate::signing::keys;
use crate::ui::output::{Page, note, warn};
use crate::ui::terminal;
use crate::ui::values::{self, HubWord};

#[derive(Subcommand)]
pub enum Hubs {
    /// List them, with a * before the chosen one
    List,
    /// Give a hub a name, which --hub then takes. It stays on this device
    Name {
        /// The hub's DID, or its name so far
        #[arg(value_parser = values::hub, id = "which", value_name = "HUB")]
        hub: HubWord,
        /// Letters, digits and dashes
        #[arg(value_parser = values::hub_name)]
        name: String,
    },
    /// Choose the hub of commands that name none
    Use {
        /// Its name or DID
        #[arg(value_parser = values::hub, id = "which", value_name = "HUB")]
        hub: HubWord,
    },
    /// Delete all that this device keeps about a hub. The hub itself goes on
    Forget {
        /// Its name or DID
        #[arg(value_parser = values::hub, id = "which", value_name = "HUB")]
        hub: HubWord,
        /// Delete its owner key or share too. Without this, a hub that has one here stays
        #[arg(long)]
        delete_key: bool,
        /// Delete without asking
        #[arg(long)]
        yes: bool,
    },
}

impl Hubs {
    pub fn run(self, context: &Context) -> Result {
        let mut labels = context.labels()?;
        let changed = match self {
            Self::List => return list(context, &labels),
            Self::Forget { hub, delete_key, yes } => {
                return forget(context, labels, &known(context, &hub)?, delete_key, yes);
            }
            Self::Name { hub, name } => {
                let profile = known(context, &hub)?;
                labels.names.retain(|_, did| *did != profile.did());
                if let Some(other) = labels.names.insert(name.clone(), profile.did()) {
                    return Err(Kind::Input.because(format!("{name} is the name of {other}")));
                }
                profile
            }
            Self::Use { hub } => {
                let profile = known(context, &hub)?;
                labels.chosen = Some(profile.did());
                profile
            }
        };
        labels.save()?;
        let (line, json) = entry(&labels, &changed);
        context.print(&Page::of(line), json)
    }
}

fn known(context: &Context, hub: &HubWord) -> Result<Profile> {
    let did = context.did_of(hub)?;
    Some(context.profile(KeyKind::Hub, did)?).filter(Profile::exists).ok_or_else(|| {
        Kind::Input.because(format!("this device does not know {did}; see `hubkey hubs list`"))
    })
}

fn list(context: &Context, labels: &Labels) -> Result {
    let all = context.profiles(KeyKind::Hub)?;
    if all.is_empty() {
        note("This device knows no hub. `hubkey create` makes one, and `hubkey restore` adds one.");
    }
    let (lines, json): (Vec<_>, Vec<_>) = all.iter().map(|hub| entry(labels, hub)).unzip();
    context.print(&lines.into_iter().collect(), json.into())
}

fn entry(labels: &Labels, profile: &Profile) -> (String, Value) {
    let did = profile.did();
    let (name, is_chosen) = (labels.name_of(did), labels.chosen == Some(did));
    let (has_key, has_share) = (profile.has_key(), keys::has_share(profile));
    let settings = profile.settings().map_err(warn).unwrap_or_default();
    let server = settings.connection.server.map(|server| server.url());
    let held = match (has_key, has_share) {
        (true, true) => "key and share",
        (true, false) => "key",
        (false, true) => "share",
        (false, false) => "no key",
    };
    let line = format!(
        "{} {:<12} {did}  [{held}]  {}",
        if is_chosen { '*' } else { ' ' },
        name.unwrap_or("-"),
        server.as_deref().unwrap_or("no server"),
    );
    let json = json!({"did": did.to_string(), "name": name, "chosen": is_chosen, "hasKey": has_key,
        "hasShare": has_share, "server": server});
    (line, json)
}

fn forget(
    context: &Context,
    mut labels: Labels,
    profile: &Profile,
    delete_key: bool,
    yes: bool,
) -> Result {
    let (did, folder) = (profile.did(), profile.folder());
    let hub = labels.describe(did);
    // A share that cannot be listed is a share all the same.
    let has_share = Share::list(profile).map_or(true, |shares| !shares.is_empty());
    if (profile.has_key() || has_share) && !delete_key {
        return Err(Kind::Unsafe.because(format!(
            "this device holds the owner key of {hub}, or a share of it, and that may be the last \
             copy; test your paper with `hubkey check`, and then pass --delete-key"
        )));
    }
    let what = if delete_key { "key, records and bundles" } else { "records and bundles" };
    terminal::confirm(&format!("Delete this device's {what} of {hub}?"), yes)?;
    labels.names.retain(|_, named| *named != did);
    labels.chosen.take_if(|chosen| *chosen == did);
    labels.save()?;
    std::fs::remove_dir_all(folder)
        .map_err(|error| Failure::from(error).within(folder.display()))?;
    context.print(&Page::of(format!("Forgot {hub}")), json!({"forgot": did.to_string()}))
}
