//! What whoever signs a recovery's notice has to decide.

use std::path::{Path, PathBuf};

use clap::Args;
use hubkey_sdk::Did;
use hubkey_sdk::core::{Claim, SecretKey, Statement};
use hubkey_sdk::owner::{KeyKind, Plan, Profile, RecoveryCode, utc};
use hubkey_sdk::support::now;

use super::outcome::resume_command;
use crate::commands::claims::{ceremony_confirmation, recovery_confirmation};
use crate::failure::{Kind, Result};
use crate::signing::{Signer, keys};
use crate::ui::output::warn;
use crate::ui::{input, values};

/// The options of whoever signs a recovery's notice.
#[derive(Args)]
pub struct Notice {
    /// Sign a new notice although this device holds one under an hour old, or left one unfinished
    #[arg(long)]
    again: bool,
    /// Have this Passport confirm the recovery [default: one on this device that owns the hub]
    #[arg(long, value_name = "DID", value_parser = values::did)]
    passport: Option<Did>,
    /// That Passport's recovery code, where its key is not on this device
    #[arg(long, value_name = "FILE")]
    passport_code_file: Option<PathBuf>,
}

impl Notice {
    /// A second notice would void the first recovery's key, and lock its server until a reset.
    /// Only what the profile holds stops it. A notice that turns up later is a warning in the plan.
    pub fn check_not_repeated(&self, profile: &Profile, installs_here: bool) -> Result {
        let settings = profile.settings().unwrap_or_default();
        let unfinished = settings.recovery.as_ref().filter(|last| last.unfinished && installs_here);
        let fresh = settings.fresh_recovery(&profile.chain().0, now());
        let earlier = fresh.or(unfinished.map(|last| last.signed_at));
        let Some(time) = earlier.filter(|_| !self.again) else { return Ok(()) };
        let own = settings.recovery.as_ref().filter(|last| last.signed_at >= time);
        let (who, bundle) = match own {
            Some(last) => ("this device", last.bundle.as_path()),
            None => ("another device", Path::new("BUNDLE")),
        };
        Err(Kind::Unsafe.because(format!(
            "{who} signed a recovery at {}, and a second would void its new key; finish or resend \
             that one with `{}`, or pass --again if the new server was stolen too",
            utc(time),
            resume_command(bundle),
        )))
    }

    /// The confirmation that a ceremony is to sign along, if a Passport is named.
    pub fn ceremony_claims(&self, hub: Did) -> Vec<Claim> {
        Vec::from_iter(self.passport.map(|passport| ceremony_confirmation(passport, hub)))
    }

    /// Adds a Passport's confirmation to the plan, and returns that Passport's key. A Passport
    /// that will not open costs a warning, never the recovery.
    pub fn add_confirmation(&self, signer: &Signer, plan: &mut Plan) -> Option<SecretKey> {
        let mut attempt = || -> Result<_> {
            let Some(passport) = self.passport(signer)? else { return Ok(None) };
            let key = keys::unlock(signer.context, &passport, self.passport_code_file.as_deref())?;
            let mut drafts = plan.drafts().iter();
            if let Some(notice) =
                drafts.find(|draft| matches!(draft.statement(), Statement::CompromiseNotice(_)))
            {
                plan.add_claim(recovery_confirmation(key.did(), plan.signer(), notice.id()))?;
            }
            Ok(Some(key))
        };
        attempt().unwrap_or_else(|failure| {
            let later = "`hubkey passport confirm-recovery` adds it later";
            warn(format!(
                "going on without a Passport's confirmation: {}; {later}",
                failure.message
            ));
            None
        })
    }

    /// Unless it is named, only a Passport that is already linked: a confirmation is public.
    fn passport(&self, signer: &Signer) -> Result<Option<Profile>> {
        let context = signer.context;
        if self.passport.is_some() {
            return context.passport(self.passport).map(Some);
        }
        let owners = signer.known.standing().ownerships(now());
        if let Some(path) = &self.passport_code_file {
            let text = input::code(path)?;
            let derives =
                |did: &Did| RecoveryCode::parse_for(&text, KeyKind::Passport, *did).is_ok();
            let Some(did) = owners.map(|owner| owner.passport).find(derives) else {
                let did = RecoveryCode::parse(&text)?.key(KeyKind::Passport).did();
                return Err(Kind::WrongSecret
                    .because(format!("{did} is no known owner, and --passport does not name it")));
            };
            return context.passport(Some(did)).map(Some);
        }
        let mut at_hand = owners.filter_map(|owner| {
            let profile = context.passport(Some(owner.passport)).ok().filter(Profile::has_key)?;
            (!profile.chain().0.standing().has_withdrawn(&owner.claim)).then_some(profile)
        });
        Ok(at_hand.next())
    }
}
