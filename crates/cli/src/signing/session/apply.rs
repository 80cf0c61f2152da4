//! Sending a bundle out, and reporting who has it.

use std::path::Path;

use hubkey_sdk::owner::{Bundle, Delivery, Settings, witnesses_named_by};
use hubkey_sdk::support::now;

use super::Session;
use crate::failure::Result;
use crate::signing::report::has_stored;
use crate::signing::{Report, keys, told};
use crate::ui::output::warn;

impl Session<'_> {
    /// Installs and broadcasts a bundle that is saved at `path`.
    pub async fn apply(&mut self, bundle: &Bundle, path: &Path) -> Result<Report> {
        let outcome = self.network.apply(bundle, self.known()).await;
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
        let mut report =
            Report::new(&self.signer.profile, bundle, path, self.network.server(), outcome);
        if bundle.has_notice() {
            report.last_word = self.last_word(&report, path);
        }
        if installed && let Some(news) = self.sheet_news(bundle) {
            report.page.section("The recovery sheet should now list:", news);
        }
        Ok(report)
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

    /// The sheet's list of witnesses, if the bundle changes it.
    fn sheet_news(&self, bundle: &Bundle) -> Option<Vec<String>> {
        let new = bundle.delegations().next()?;
        let (_, old) =
            self.known().delegations().into_iter().find(|(_, old)| old.serial < new.serial)?;
        let witnesses = witnesses_named_by(new);
        (witnesses != witnesses_named_by(old))
            .then(|| witnesses.iter().map(keys::sheet_line).collect())
    }
}
