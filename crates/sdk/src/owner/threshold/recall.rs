//! What a device remembers from earlier ceremonies and commands, and brings to the next.

use hubkey_core::limits::MAX_SERIAL;
use hubkey_core::{Chain, Did, Statement};

use super::{Ceremony, Device, Share, review};
use crate::owner::flow::memory::Memory;
use crate::owner::flow::serial::Rules;
use crate::owner::{Error, Plan, Profile, Request};

impl Device {
    /// As [`Request::plan`], for a whole key on this device. It also refuses what rests on a key or
    /// a server that only this device's settings or past ceremonies show to be ended.
    pub fn plan(&self, request: &Request, known: &Chain, now_ms: u64) -> Result<Plan, Error> {
        request.plan_remembering(known, &self.memory(request, known)?, now_ms)
    }

    /// What the holder should know about a ceremony that this device has started.
    pub fn caveats(&self, ceremony: &Ceremony) -> Result<Vec<String>, Error> {
        let (charter, mut caveats) = (&ceremony.charter, Vec::new());
        let Some(group) = charter.group() else { return Ok(caveats) };
        caveats.extend(self.epoch_caveat(group)?);
        if charter.finisher().is_some()
            && self.common_rules(group.hub(), charter.devices()).is_first()
        {
            caveats.push(
                "a signer may still run the first release, which refuses to sign a schedule; if \
                 one does, upgrade it, or start again with --no-schedule"
                    .to_owned(),
            );
        }
        if ceremony.request().is_some_and(|it| it.action().is_recovery())
            && charter.rules.is_first()
        {
            caveats.push(
                "a signer may still run the first release, so the notice follows its rule, and misses \
                 an unknown delegation from a clock that was ahead"
                    .to_owned(),
            );
        }
        Ok(caveats)
    }

    /// What cannot be read may be a revocation, so it stops all but the ending of keys.
    pub(super) fn memory(&self, request: &Request, known: &Chain) -> Result<Memory, Error> {
        let is_urgent = request.action().is_urgent();
        let mut memory = Memory::default();
        let journal = self.journal().signed(request.signer());
        for entry in journal.unwrap_or_else(|error| vec![Err(error)]) {
            let mut signed = match entry {
                Ok(signed) => signed,
                Err(_) if is_urgent => continue,
                Err(error) => {
                    let problem = "a ceremony's state is unreadable, and may tell of a revocation";
                    return Err(Error::Invalid(format!("{problem}; delete it: {error}")));
                }
            };
            // A recovery that is started over delegates to the same key, above a later notice.
            if signed.iter().any(|said| matches!(said, Statement::CompromiseNotice(_))) {
                signed.retain(Statement::is_ending);
            }
            memory.signed.extend(signed);
        }
        let settings = match self.profile(request.signer()).settings() {
            Err(_) if is_urgent => return Ok(memory),
            settings => settings?,
        };
        memory.noted_serial = settings.notice_serial;
        let notice = request.chain(known).standing().notice_serial().max(memory.notice_serial());
        let notice = if request.action().is_recovery() { MAX_SERIAL } else { notice };
        memory.stolen = settings.servers_before(notice);
        Ok(memory)
    }

    /// A notice passes the `highest` known serial by itself, so only later delegations move its date.
    pub(super) fn recovery_time(
        &self,
        hub: Did,
        rules: Rules,
        highest: u64,
        now_ms: u64,
    ) -> Result<u64, Error> {
        let granted = self.journal().granted(hub)?.into_iter();
        let unseen =
            granted.filter(|it| it.serial > highest && review::is_in_reach(it, rules, now_ms));
        let times = unseen.map(|grant| (grant.serial + 1).saturating_sub(rules.notice_lead_ms()));
        Ok(times.fold(now_ms, u64::max))
    }

    /// The latest rules that all of these signers are known to have.
    pub(super) fn common_rules(&self, hub: Did, signers: &[String]) -> Rules {
        let profile = self.profile(hub);
        let mut upgraded = profile.settings().unwrap_or_default().upgraded_devices;
        upgraded.extend(Share::current(&profile).map(|own| own.name));
        if signers.iter().all(|name| upgraded.contains(name)) {
            Rules::Second
        } else {
            Rules::First
        }
    }

    pub(super) fn note_upgrades(&self, profile: &Profile, ceremony: &Ceremony) {
        let Ok(known) = profile.settings().map(|settings| settings.upgraded_devices) else {
            return;
        };
        let mut upgraded = known.clone();
        // A repair puts another machine behind the name.
        upgraded.retain(|name| ceremony.charter.lost() != Some(name));
        upgraded.extend(ceremony.upgraded().map(str::to_owned));
        if upgraded != known {
            // Without it, recoveries follow the first release's rule, and say so.
            let _ = profile.update(|settings| settings.upgraded_devices = upgraded);
        }
    }
}
