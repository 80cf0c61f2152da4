//! Taking part in a ceremony, and collecting what it signed.

use std::path::PathBuf;

use clap::Args;
use hubkey_sdk::Did;
use hubkey_sdk::core::SecretKey;
use hubkey_sdk::owner::threshold::{self, Ceremony, Device, Holder};
use hubkey_sdk::owner::{Action, KeyKind, Plan, Request, files, now_ms};
use serde_json::json;
use zeroize::Zeroizing;

use crate::commands::revoke::Confirmation;
use crate::context::{Context, current_settings};
use crate::failure::{Failure, Kind, Result};
use crate::signing::{ceremony, keys, schedule};
use crate::ui::output::{Page, note, warn};
use crate::ui::{input, json, terminal, values};

#[derive(Args)]
pub struct Step {
    /// The ceremony's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// This device's name, when it joins without a share
    #[arg(long = "as", value_name = "NAME", value_parser = values::device_name)]
    name: Option<String>,
    /// The fingerprint that every other device shows, as its holder read it out to you
    #[arg(long, value_name = "WORDS")]
    fingerprint: Option<String>,
    /// Sign without asking. It confirms no fingerprint
    #[arg(long)]
    yes: bool,
    /// Also learn the hub's records from this bundle or proof (repeatable)
    #[arg(long, value_name = "FILE")]
    records: Vec<PathBuf>,
    /// On the dealer of a split: take the owner key from this recovery code
    #[arg(long, value_name = "FILE")]
    code_file: Option<PathBuf>,
    /// Remove this device's key file, if the shares of a split have signed their test
    #[arg(long)]
    remove_key: bool,
    #[command(flatten)]
    closing: Confirmation,
}

#[derive(Args)]
pub struct Finish {
    /// The ceremony's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Save the signed bundle here
    #[arg(long, value_name = "FILE", value_parser = values::destination())]
    out: PathBuf,
}

/// Answers the ceremony's questions from the flags, or on the terminal.
struct Person<'a> {
    context: &'a Context,
    flags: &'a Step,
}

impl Step {
    pub fn run(self, context: &Context, device: &Device) -> Result {
        let hub = ceremony::open(context, &self.folder)?.hub();
        let profile = hub.map(|hub| context.profile(KeyKind::Hub, hub)).transpose()?;
        self.records.iter().try_for_each(|path| context.keep(&input::records(path)?))?;
        let person = &mut Person { context, flags: &self };
        let stepped = device.step(&self.folder, self.name.as_deref(), person, now_ms());
        // A step that is refused has learned records too.
        if let Some(Err(failure)) = profile.as_ref().map(current_settings) {
            warn(failure.message);
        }
        let ceremony = stepped?;
        let tested = ceremony.group().filter(|_| ceremony.kind() == threshold::Kind::Split);
        match (tested, device.name_in(&ceremony)?) {
            (Some(group), Some(_)) => self.offer_removal(context, device, group.hub())?,
            _ if self.remove_key => {
                warn("no key file is removed until a split's shares have signed")
            }
            _ => {}
        }
        if ceremony.waiting().is_none() {
            ceremony::caution(&ceremony);
        }
        ceremony::print(context, &ceremony, &self.folder)
    }

    fn offer_removal(&self, context: &Context, device: &Device, hub: Did) -> Result {
        let profile = context.profile(KeyKind::Hub, hub)?;
        if !profile.has_key() {
            return Ok(());
        }
        let path = profile.key_path().display().to_string();
        let question = "The shares have signed their test. Remove this device's key file?";
        if terminal::confirm(question, self.remove_key).is_ok() {
            device.remove_key(hub)?;
            note(format!("Removed {path}"));
        } else {
            warn(format!("{path} still signs alone; this command with --remove-key removes it"));
        }
        Ok(())
    }
}

impl Holder for Person<'_> {
    type Error = Failure;

    fn passphrase(&mut self, is_new: bool) -> Result<Zeroizing<String>> {
        keys::share_passphrase(self.context, is_new)
    }

    fn approve(&mut self, request: &Request, plan: &Plan) -> Result {
        ceremony::signer(self.context, request)?.show(request, plan);
        match request.action() {
            Action::Close { .. } => self.flags.closing.check(request.signer()),
            _ => terminal::confirm("Sign this?", self.flags.yes),
        }
    }

    fn confirm(&mut self, ceremony: &Ceremony, fingerprint: &str) -> Result {
        note(format!("This ceremony is to {}.", ceremony.summary()));
        ceremony::caution(ceremony);
        note(format!("Its fingerprint on this device: {fingerprint}"));
        let Some(given) = &self.flags.fingerprint else {
            terminal::require("--fingerprint with the words that every other device shows")?;
            note(
                "Compare it with each holder in person or by phone, not the way that the files came.",
            );
            return terminal::confirm("Does every other device show the same words?", false);
        };
        let given = given.to_lowercase();
        let words = given.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
        if !words.eq(fingerprint.split('-')) {
            return Err(Kind::Unsafe.because(
                "the fingerprints differ, so no secret was sent; unless a word is mistyped, someone \
                 has altered the ceremony's files",
            ));
        }
        Ok(())
    }

    fn owner_key(&mut self, hub: Did) -> Result<SecretKey> {
        let profile = self.context.profile(KeyKind::Hub, hub)?;
        keys::unlock_or_derive(self.context, &profile, self.flags.code_file.as_deref())
    }
}

impl Finish {
    pub fn run(self, context: &Context) -> Result {
        let ceremony = ceremony::open(context, &self.folder)?;
        let (request, bundle) = ceremony::result_of(&ceremony)?;
        let is_finisher = ceremony::is_finisher(context, &ceremony).unwrap_or(false);
        if is_finisher {
            files::check_creatable(&self.out)?;
            files::check_creatable(&schedule::file_beside(&self.out))?;
        }
        let whole = match ceremony::open_schedule(context, &ceremony, &self.folder) {
            Err(failure) if !is_finisher || bundle.has_notice() => {
                schedule::go_on_without(&failure)
            }
            opened => opened?,
        };
        let path = ceremony::save_bundle(context, &ceremony, Some(&self.out))?;
        let schedule_file = schedule::save(whole.as_ref().unwrap_or(bundle), &path)?;
        let apply = ceremony::apply_command(request, &path);
        note(match schedule_file {
            Some(_) => format!(
                "Next, with both files: `{apply}`. If another device does that, run `hubkey \
                 threshold abandon {}` here afterwards, which destroys this one's key to the schedule.",
                ceremony.id()
            ),
            None => format!("Next: `{apply}`"),
        });
        let mut page = Page::default();
        page.field("Bundle", path.display());
        let records: Vec<_> = bundle.envelopes().iter().map(json::envelope).collect();
        let (did, path) = (request.signer().to_string(), path.to_string_lossy());
        let mut json = json!({"did": did, "bundle": path, "records": records});
        if let Some(file) = schedule_file {
            page.field("Schedule", file.display());
            json["scheduleFile"] = file.to_string_lossy().into();
        }
        context.print(&page, json)
    }
}
