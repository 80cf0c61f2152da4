//! Asking for a schedule, and the one file that may hold its future entries.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use hubkey_sdk::core::Chain;
use hubkey_sdk::owner::{Bundle, Profile, Request, Terms, files, witnesses_named_by};

use super::Session;
use crate::failure::{Failure, Kind, Result};
use crate::ui::output::{note, shell_word, warn};
use crate::ui::{describe, input, values};

/// What a new delegation is to grant, and for how long.
#[derive(Args)]
pub struct Grant {
    /// Sign short delegations for this long, up to 398d, which the witnesses release one at a time
    /// [default: as the hub's schedule so far, if it has one]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    schedule: Option<Duration>,
    /// Leave the hub's schedule, and sign one plain delegation
    #[arg(long, conflicts_with = "schedule")]
    no_schedule: bool,
    /// How long a delegation lasts, up to 398d [default: 30d; on a schedule as so far, or 24h]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    lifetime: Option<Duration>,
    /// Grant exactly these (repeatable) [default: those held so far, or sign-hub-messages and serve-hub]
    #[arg(long = "privilege", value_name = "NAME", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    privileges: Vec<String>,
}

/// A bundle as it was read, and the schedule's file that came with it.
pub struct Signed {
    pub bundle: Bundle,
    pub schedule_file: Option<PathBuf>,
}

impl Grant {
    pub fn terms(&self) -> Terms {
        let lifetime_seconds = self.lifetime.map(|lifetime| lifetime.as_secs());
        Terms { privileges: self.privileges.clone(), lifetime_seconds }
    }

    pub fn asks_for_schedule(&self) -> bool {
        self.schedule.is_some()
    }

    /// Without either flag, the request carries the hub's schedule forward by itself.
    pub fn applied_to(&self, request: Request, known: &Chain) -> Result<Request> {
        let lifetime = self.terms().lifetime_seconds;
        let held = known.delegations().first().and_then(|(_, newest)| newest.schedule());
        Ok(match (self.schedule, held) {
            (Some(duration), _) => request.with_schedule(duration.as_secs()),
            _ if self.no_schedule => request.without_schedule(lifetime),
            // As from a script that predates the schedule. Nothing takes a released entry back.
            (None, Some(held)) if lifetime > Some(held.lifetime.unsigned_abs()) => {
                let problem = format!(
                    "on a schedule, --lifetime is how long a thief can go on, and that is {} so far",
                    describe::span(held.lifetime)
                );
                if !request.action().is_urgent() {
                    let advice = "if you mean to lengthen it, pass --schedule or --no-schedule too";
                    return Err(Kind::Unsafe.because(format!("{problem}; {advice}")));
                }
                warn(problem);
                request
            }
            _ => request,
        })
    }
}

impl Session<'_> {
    /// Fails if the request is for a schedule that no witness could take now. Signing it would use
    /// up the server's next key.
    pub async fn check_schedule(&self, request: &Request) -> Result {
        let plan = self.signer.plan(request)?;
        let Some(first) = plan.delegation().filter(|it| it.schedule().is_some()) else {
            return Ok(());
        };
        let answers = self.network.check_witnesses(&witnesses_named_by(first), first.hub).await;
        let mut causes = Vec::new();
        for answer in answers {
            let Err(error) = answer.result else { return Ok(()) };
            causes.push(format!("{}: {error}", answer.address.url()));
        }
        Err(Kind::Unreachable
            .because(format!("no witness can take a schedule now ({})", causes.join("; "))))
    }
}

/// Reads a bundle with the schedule's file beside it, or a schedule's file by itself.
pub fn read_signed(path: &Path) -> Result<Signed> {
    let text = input::text(path)?;
    let within = |error| Failure::from(error).within(path.display());
    if let Some(bundle) = Bundle::from_schedule_json(&text).map_err(within)? {
        return Ok(Signed { bundle, schedule_file: Some(path.to_owned()) });
    }
    let (mut bundle, beside) = (Bundle::default(), file_beside(path));
    bundle.extend(input::records_in(&text).map_err(within)?);
    if !bundle.delegations().any(|grant| grant.schedule().is_some()) || !beside.exists() {
        return Ok(Signed { bundle, schedule_file: None });
    }
    let whole = input::parse(&beside, Bundle::from_schedule_json).and_then(|whole| {
        whole.filter(|whole| whole.delegations().eq(bundle.delegations())).ok_or_else(|| {
            Kind::Input.because(format!("{} is not this bundle's schedule", beside.display()))
        })
    });
    match whole {
        Ok(whole) => Ok(Signed { bundle: whole, schedule_file: Some(beside) }),
        Err(failure) if bundle.has_notice() => {
            Ok(Signed { bundle, schedule_file: go_on_without(&failure) })
        }
        Err(failure) => Err(failure),
    }
}

/// For a schedule that cannot be had, where nothing may hold up the bundle.
pub fn go_on_without<T>(failure: &Failure) -> Option<T> {
    warn(format!("going on without the schedule: {}", failure.message));
    None
}

/// The profile's copy of a bundle, if that has a schedule's file beside it.
pub fn find_saved(profile: &Profile, bundle: &Bundle) -> Option<PathBuf> {
    let (saved, text) =
        (std::fs::read_dir(profile.folder().join("bundles")).ok()?, bundle.to_json());
    saved.flatten().map(|entry| entry.path()).find(|path| {
        file_beside(path).is_file() && std::fs::read_to_string(path).is_ok_and(|it| it == text)
    })
}

pub fn file_beside(bundle: &Path) -> PathBuf {
    bundle.with_added_extension("schedule")
}

/// Writes a bundle's schedule beside it, if it has one at hand, and says where.
pub fn save(bundle: &Bundle, bundle_path: &Path) -> Result<Option<PathBuf>> {
    let Some(text) = bundle.to_schedule_json()? else { return Ok(None) };
    let path = file_beside(bundle_path);
    files::create(&path, text.as_bytes())?;
    note(format!(
        "The schedule is in {}. It is SECRET: keep it off the hub's server, and out of backups and \
         mail. `hubkey apply` deletes it once every witness has it.",
        path.display()
    ));
    Ok(Some(path))
}

/// Deletes a schedule's file that every witness has confirmed.
pub fn discard(path: &Path) {
    if !path.is_file() {
        return;
    }
    match std::fs::remove_file(path) {
        Ok(()) => note(format!("Deleted {}. Delete any other copy too.", path.display())),
        Err(error) => warn(format!("delete {}, which is secret: {error}", path.display())),
    }
}

/// A warning for each schedule's file that waits in the profile.
pub fn leftovers(profile: &Profile) -> impl Iterator<Item = String> {
    let files = std::fs::read_dir(profile.folder().join("bundles")).into_iter().flatten().flatten();
    let secret =
        files.map(|it| it.path()).filter(|it| it.extension().is_some_and(|it| it == "schedule"));
    secret.map(|path| {
        let file = shell_word(path.display());
        format!("a secret schedule is on this device; deliver it with `hubkey apply {file}`, or delete it")
    })
}
