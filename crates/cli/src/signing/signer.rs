//! The part of signing that needs no network.

use std::path::{Path, PathBuf};

use hubkey_sdk::Address;
use hubkey_sdk::core::{Chain, Draft, SecretKey};
use hubkey_sdk::owner::{
    self, Action, Bundle, KeyKind, LastRecovery, Plan, Profile, Request, Settings, files, now_ms,
};
use hubkey_sdk::support::now;

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::signing::keys;
use crate::ui::describe;
use crate::ui::output::{Page, note, warn};

/// A profile and the verified records of its DID.
pub struct Signer<'a> {
    pub context: &'a Context,
    pub profile: Profile,
    pub known: Chain,
    damage: Damage,
}

/// What a damaged or read-only profile does to a command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Damage {
    Stops,
    /// Keys are being ended, which nothing may stop.
    Warns,
}

impl Damage {
    pub fn to(action: &Action) -> Self {
        if action.is_urgent() { Self::Warns } else { Self::Stops }
    }
}

impl<'a> Signer<'a> {
    pub fn open(context: &'a Context, profile: Profile, damage: Damage) -> Result<Self> {
        let (known, faults) = profile.chain();
        let signer = Self { context, profile, known, damage };
        for fault in faults {
            signer.tolerate::<()>(Err(fault)).map_err(|failure| {
                failure.within(
                    "a kept record is unreadable, and may be a revocation; restore or delete it",
                )
            })?;
        }
        Ok(signer)
    }

    pub fn tolerate<T>(&self, result: Result<T, owner::Error>) -> Result<Option<T>> {
        match result {
            Err(error) if self.damage == Damage::Warns => {
                warn(error);
                Ok(None)
            }
            other => Ok(Some(other?)),
        }
    }

    pub fn keep(&self) -> Result {
        self.tolerate(self.profile.keep(self.known.records())).map(drop)
    }

    /// Changes a hub's settings. A Passport has none.
    pub fn update(&self, change: impl FnOnce(&mut Settings)) -> Result {
        if self.profile.kind() == KeyKind::Hub {
            self.tolerate(self.profile.update(change))?;
        }
        Ok(())
    }

    /// For a Passport: the witnesses of the hub whose server and peers it borrows.
    pub fn borrowed_witnesses(&self) -> Vec<Address> {
        let hub = self
            .context
            .find_hub()
            .ok()
            .flatten()
            .filter(|_| self.profile.kind() == KeyKind::Passport);
        hub.map(|hub| owner::witnesses_of(&hub.chain().0, now())).unwrap_or_default()
    }

    pub fn plan(&self, request: &Request) -> Result<Plan> {
        Ok(self.context.device()?.plan(request, &self.known, now_ms())?)
    }

    /// Says what is about to be signed, decoded from the very bytes.
    pub fn show(&self, request: &Request, plan: &Plan) {
        let mut lines: Vec<_> =
            plan.drafts().iter().map(|draft| describe::statement(draft.statement())).collect();
        if let Action::Withdraw { record } = request.action()
            && let Ok(target) = Draft::parse_unverified(record)
        {
            lines.push(format!("  which is the {}", describe::statement(target.statement())));
        }
        let mut page = Page::default();
        page.section(
            &format!("To be signed by the {} {}:", keys::noun(self.profile.kind()), plan.signer()),
            lines,
        );
        page.show();
        plan.warnings().iter().for_each(warn);
    }

    pub fn unlock(&self, code_file: Option<&Path>) -> Result<SecretKey> {
        keys::unlock(self.context, &self.profile, code_file)
    }

    /// Saves a bundle before anything is sent, and keeps its records.
    pub fn save(
        &mut self,
        request: &Request,
        bundle: &Bundle,
        out: Option<&Path>,
    ) -> Result<PathBuf> {
        let path = match out {
            Some(path) => {
                files::create(path, bundle.to_json().as_bytes()).map(|()| path.to_owned())?
            }
            None => self.profile.save_bundle(label(request.action()), bundle).map_err(|error| {
                Failure::from(error)
                    .within("cannot save the bundle, which --out FILE puts elsewhere")
            })?,
        };
        note(format!("Saved as {}", path.display()));
        self.known.extend(request.records().chain(bundle.records()).cloned());
        self.keep()?;
        if bundle.records().iter().any(|record| record.is_confirmed()) {
            self.context.keep(bundle.records()).unwrap_or_else(|failure| warn(failure.message));
        }
        if let Action::Recover { .. } = request.action() {
            let bundle = std::path::absolute(&path)?;
            self.update(|settings| {
                // The next command must not go to the thief.
                settings.forget_stolen_server(&self.known);
                settings.recovery =
                    Some(LastRecovery { bundle, signed_at: now(), unfinished: true });
            })?;
        }
        Ok(path)
    }
}

fn label(action: &Action) -> &'static str {
    match action {
        Action::Claim { .. } => "claim",
        Action::Renew { .. } => "renewal",
        Action::Rotate { .. } => "rotation",
        Action::Recover { .. } => "recovery",
        Action::Announce { .. } => "announcement",
        Action::Revoke { .. } => "revocation",
        Action::Close { .. } => "closure",
        Action::SignClaim { .. } => "passport-claim",
        Action::Refer { .. } => "reference",
        Action::Withdraw { .. } => "withdrawal",
        _ => "bundle",
    }
}
