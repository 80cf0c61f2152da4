//! Sending a bundle out, and reporting who has it.

use std::path::{Path, PathBuf};

use hubkey_sdk::Address;
use hubkey_sdk::owner::{Bundle, Delivery, Settings, witnesses_named_by};
use hubkey_sdk::support::now;

use super::Session;
use crate::failure::Result;
use crate::signing::report::has_stored;
use crate::signing::{Report, keys, schedule, told};
use crate::ui::output::{note, shell_word, warn};

impl Session<'_> {
    /// Installs and broadcasts a bundle that is saved at `path`.
    pub async fn apply(&mut self, bundle: &Bundle, path: &Path) -> Result<Report> {
        let mut outcome = self.network.apply(bundle, self.known()).await;
        let is_excused = |it: &mut Delivery| {
            it.result.is_err() && told::is_long_retired(self.known(), &it.address)
        };
        for former in outcome.witnesses.extract_if(.., is_excused) {
            note(format!(
                "The former witness {} did not confirm. That matters only if it never heard that its \
                 key was retired.",
                former.address.url()
            ));
        }
        let installed =
            matches!(outcome.server, Some(Ok(_))) && bundle.delegations().next().is_some();
        // The records are out, so a profile that cannot be written must not hide who has them.
        let mut noted = self.remember_peers();
        if installed {
            noted = noted.and(self.remember_server()).and(self.note_installation().await);
        }
        if let Err(failure) = noted {
            warn(format!("the profile was not updated: {}", failure.message));
        }
        if bundle.has_notice() {
            self.note_told(outcome.witnesses.iter().chain(&outcome.peers));
        }
        let undelivered = self.settle_schedule(bundle, path, &outcome.schedule);
        let mut report =
            Report::new(&self.signer.profile, bundle, path, self.network.server(), outcome);
        report.remaining.extend(undelivered);
        if bundle.has_notice() {
            report.last_word = self.last_word(&report, path);
        }
        if installed && let Some([before, after]) = self.witness_change(bundle) {
            // A recovery that knew too little drops witnesses, or names a mistyped one. The paper
            // that it came from is then the better list.
            let is_lost = |it: &&Address| !after.contains(it) && report.confirmed.contains(it);
            let lost =
                Vec::from_iter(before.iter().filter(is_lost).filter(|_| bundle.has_notice()));
            for witness in &lost {
                warn(format!(
                    "the new key does not name the witness {}; get a ticket from its admin, and run \
                     `hubkey witness add`",
                    witness.url()
                ));
            }
            if lost.is_empty() {
                report.page.section(
                    "The recovery sheet should now list:",
                    after.iter().map(keys::sheet_line),
                );
            }
        }
        Ok(report)
    }

    /// Notes the file to delete once it is delivered, and returns the path of a bundle that stays.
    pub fn take_schedule_file(
        &mut self,
        file: Option<PathBuf>,
        bundle: &Bundle,
        path: PathBuf,
    ) -> PathBuf {
        self.schedule_file = file;
        if self.schedule_file.as_ref() != Some(&path) {
            return path;
        }
        self.signer
            .profile
            .save_bundle("schedule", bundle)
            .inspect_err(|error| warn(error))
            .unwrap_or(path)
    }

    /// A schedule is on the disk only while a witness lacks it. Says what then remains to be done.
    fn settle_schedule(
        &mut self,
        bundle: &Bundle,
        path: &Path,
        sent: &[Delivery],
    ) -> Option<String> {
        let lacking = sent.iter().filter(|it| it.result.is_err()).count();
        if lacking == 0 {
            let entry = bundle.delegations().next().filter(|_| !sent.is_empty())?;
            self.schedule_file.take().inspect(|it| schedule::discard(it));
            let forget = || -> Result { Ok(self.signer.context.device()?.forget_schedule(entry)?) };
            if let Err(failure) = forget() {
                warn(format!("a ceremony's key to the schedule may remain: {}", failure.message));
            }
            return None;
        }
        if self.schedule_file.is_none() {
            let saved = schedule::save(bundle, path);
            self.schedule_file = saved.inspect_err(|failure| warn(&failure.message)).ok().flatten();
        }
        let again = match &self.schedule_file {
            Some(file) => format!("`hubkey apply {}` tries again", shell_word(file.display())),
            None => format!(
                "put its file at {} and apply the bundle again, or apply its ceremony's folder on \
                 the device that started it, or sign a new one with `hubkey renew`",
                schedule::file_beside(path).display()
            ),
        };
        Some(if lacking < sent.len() {
            format!("{lacking} of {} witnesses did not confirm the schedule: {again}", sent.len())
        } else if bundle.has_notice() {
            format!(
                "no witness holds the schedule, so the server stops signing when its first entry \
                 expires: {again}, and `hubkey rotate --no-schedule` does without one"
            )
        } else {
            format!("no witness confirmed the schedule: {again}")
        })
    }

    /// Notes who has been sent the latest notice.
    pub fn note_told<'b>(&mut self, sent: impl Iterator<Item = &'b Delivery>) {
        let holders: Vec<_> = sent.filter(|it| has_stored(it)).map(|it| &it.address).collect();
        let known = &self.signer.known;
        let note =
            |settings: &mut Settings| holders.iter().for_each(|it| settings.note_told(it, known));
        note(&mut self.settings);
        self.signer.update(note).unwrap_or_else(|failure| warn(failure.message));
    }

    /// Whether no witness or peer is known to hold the latest notice.
    pub fn is_untold(&self) -> bool {
        self.settings.is_recovery_untold(self.known(), now())
    }

    /// What a recovery's owner must not overlook.
    pub fn last_word(&self, report: &Report, bundle: &Path) -> Option<String> {
        if self.known().standing().is_closed() {
            None
        } else if self.is_untold() {
            Some(told::nobody_told(bundle))
        } else {
            told::beyond_witnesses(self.known(), &report.confirmed)
        }
    }

    /// The hub's witnesses before the bundle and after it, if they differ.
    fn witness_change(&self, bundle: &Bundle) -> Option<[Vec<Address>; 2]> {
        let new = bundle.delegations().next()?;
        let (_, old) =
            self.known().delegations().into_iter().find(|(_, old)| old.serial < new.serial)?;
        Some([old, new].map(witnesses_named_by)).filter(|[before, after]| before != after)
    }
}
