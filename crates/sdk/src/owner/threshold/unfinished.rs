//! A device that has a new share, and has not seen the end of the ceremony that made it. If that
//! ceremony has ended, the others have dropped their old shares, and if not, they may lack new ones.

use std::path::Path;

use super::journal::Entry;
use super::{Ceremony, Device, Group, Kind, Proposal, Share};
use crate::owner::{Error, Profile};

impl Device {
    /// Notes where the end of a ceremony will show, in case nobody takes the last step here.
    pub(super) fn note_unfinished(&self, ceremony: &Ceremony, folder: &Path) {
        if let (Some(hub), Kind::Refresh | Kind::Split) = (ceremony.hub(), ceremony.kind()) {
            // Without it, `catch_up` still points the holder to the step.
            let folder = std::path::absolute(folder).ok();
            let _ = self.profile(hub).update(|settings| settings.unfinished_ceremony = folder);
        }
    }

    /// A device that starts a ceremony with the new shares has seen their test. That is only its
    /// word, so the old share stays.
    pub(super) fn note_epoch_in_use(&self, ceremony: &Ceremony) {
        let Some(group) = ceremony.charter.group() else { return };
        let profile = self.profile(group.hub());
        if unconfirmed(&profile).is_ok_and(|new| new.as_ref() == Some(group)) {
            let _ = profile.update(|settings| settings.adopted_epoch = Some(group.epoch()));
        }
    }

    /// Says whether the ceremony was one that could hold up the next.
    pub(super) fn note_stalled(&self, entry: &Entry) -> Result<bool, Error> {
        let Some(group) = entry.tested() else { return Ok(false) };
        let profile = self.profile(group.hub());
        if unconfirmed(&profile)?.as_ref() != Some(group) {
            return Ok(false);
        }
        profile.update(|settings| settings.stalled_ceremony = Some(entry.id.clone()))?;
        Ok(true)
    }

    /// Takes the last step if the noted folder shows the end, and goes on if it shows that a device
    /// is still missing. With no sign of either, only what ends keys may start.
    pub(super) fn catch_up(&self, proposal: &Proposal) -> Result<(), Error> {
        let Some(profile) = proposal.hub().map(|hub| self.profile(hub)) else { return Ok(()) };
        if Share::list(&profile)?.last().is_none_or(|newest| newest.tested) {
            return Ok(());
        }
        let (settings, journal) = (profile.settings().unwrap_or_default(), self.journal());
        let _lock = journal.lock()?;
        let noted = settings.unfinished_ceremony.and_then(|folder| Ceremony::open(&folder).ok());
        // Only the very ceremony whose fingerprint this device confirmed may cost it an old share.
        let noted = noted.filter(|ceremony| matches!(self.name_in(ceremony), Ok(Some(_))));
        if let Some(group) = noted.as_ref().and_then(Ceremony::group) {
            Share::promote(&profile, group)?;
        }
        let is_urgent =
            matches!(proposal, Proposal::Sign { request, .. } if request.action().is_urgent());
        let Some(new) = unconfirmed(&profile)?.filter(|_| !is_urgent) else { return Ok(()) };
        let mut entries = journal.all()?.into_iter().flatten();
        // The test cannot pass before this device has signed it.
        let Some(Entry { id, .. }) = entries.find(|entry| entry.tested() == Some(&new)) else {
            return Ok(());
        };
        if noted.is_some_and(|it| it.id() == id) || settings.stalled_ceremony.as_ref() == Some(&id)
        {
            return Ok(());
        }
        Err(Error::Unsafe(format!(
            "this device has not seen the end of the ceremony that made its share of epoch {}, and \
             the others may have dropped the older shares; run `hubkey threshold step` on all its \
             files here, or start on another device; if that ceremony has stalled, run `hubkey \
             threshold abandon {id}`",
            new.epoch()
        )))
    }

    /// For a ceremony that starts from `group` all the same.
    pub(super) fn epoch_caveat(&self, group: &Group) -> Result<Option<String>, Error> {
        Ok(unconfirmed(&self.profile(group.hub()))?.map(|new| {
            format!(
                "this device has not seen the end of the ceremony that made its share of epoch {}, \
                 so this one uses epoch {}, which fails on any device that has; unless that ceremony \
                 has stalled, run `hubkey threshold step` on all its files here, and start again",
                new.epoch(),
                group.epoch()
            )
        }))
    }
}

/// The group of the newest share, if new ceremonies still start from an older one.
fn unconfirmed(profile: &Profile) -> Result<Option<Group>, Error> {
    let Some(newest) = Share::list(profile)?.pop() else { return Ok(None) };
    Ok((newest != Share::current(profile)?).then_some(newest.group))
}
