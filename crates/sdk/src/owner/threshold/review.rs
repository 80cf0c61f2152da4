//! Judging a request whose bytes were fixed on another device, perhaps days ago.

use std::time::Duration;

use hubkey_core::{Chain, Claim, Delegation, Draft, RevocationKind, Statement};

use super::charter::{Charter, Task};
use crate::owner::flow::memory::Memory;
use crate::owner::flow::serial::{CLOCK_TOLERANCE, HOUR_MS, Rules};
use crate::owner::{Action, Error, Plan, Request, seconds, utc};

/// The plan of a signing. Its drafts must be those that its request and its time lead to.
pub(super) fn plan(charter: &Charter) -> Result<Option<Plan>, Error> {
    let Task::Sign { request, drafts, .. } = &charter.task else { return Ok(None) };
    let drafts = drafts.iter().map(Draft::parse_unverified).collect::<Result<Vec<_>, _>>()?;
    let mut plan = request.plan_by(
        charter.rules,
        &Chain::new(request.signer()),
        &Memory::default(),
        charter.started_at_ms,
    )?;
    for extra in drafts.iter().skip(plan.drafts().len()) {
        if let Statement::Claim(claim) = extra.statement()
            && claim.claim_type == Claim::RECOVERY_CONFIRMATION
            && request.action().is_recovery()
        {
            plan.add_claim(claim.clone())?;
        }
    }
    if plan.drafts() != drafts || plan.first_entry().is_some() != charter.finisher().is_some() {
        let problem = "its drafts are not what its request asks for, so it was altered";
        return Err(Error::Unsafe(problem.to_owned()));
    }
    Ok(Some(plan))
}

/// What one signer brings to its judgment.
pub(super) struct Reviewer<'a> {
    pub(super) known: &'a Chain,
    /// Delegations that it has helped to sign, which may be out although it holds no record.
    pub(super) granted: &'a [Delegation],
    pub(super) memory: &'a Memory,
    pub(super) rules: Rules,
    pub(super) now_ms: u64,
}

impl Reviewer<'_> {
    /// Fails if signing would break a rule by this device's records or clock, and otherwise returns
    /// what its holder should know.
    pub(super) fn judge(
        &self,
        request: &Request,
        drafts: &[Draft],
        started_at_ms: u64,
    ) -> Result<Vec<String>, Error> {
        let (began, now) = (utc(seconds(started_at_ms)), utc(seconds(self.now_ms)));
        // Serials come from that time, and a slow clock must not readily hold up a revocation.
        let is_urgent = request.action().is_urgent();
        let tolerance = if is_urgent { HOUR_MS } else { CLOCK_TOLERANCE.unsigned_abs() * 1000 };
        if started_at_ms > self.now_ms.saturating_add(tolerance) {
            return Err(Error::Unsafe(format!(
                "the ceremony is dated {began}, ahead of this machine's clock ({now}), so its \
                 records could outlive a later compromise notice; set the wrong clock right"
            )));
        }
        let plan_at = |time| request.plan_by(self.rules, self.known, self.memory, time);
        let mut warnings = plan_at(self.now_ms)?.warnings;
        let own = plan_at(started_at_ms)?;
        // The notice voids every earlier key, so the list of them need not be complete.
        let binds = |draft: &&Draft| {
            !request.action().is_recovery() || draft.statement().serial().is_some()
        };
        if !own.drafts().iter().filter(binds).eq(drafts.iter().filter(binds)) {
            return Err(Error::Unsafe(
                "this device holds records of the hub that the ceremony does not allow for, such as \
                 a later serial; start a new ceremony from this device"
                    .to_owned(),
            ));
        }
        for draft in own.drafts().iter().filter(|draft| !drafts.contains(draft)) {
            if let Statement::Revocation(end) = draft.statement() {
                warnings.push(format!("the notice voids {} too, without naming it", end.key));
            }
        }
        if self.now_ms.saturating_sub(started_at_ms) > HOUR_MS {
            warnings.push(format!("the ceremony began at {began}, and its records date from then"));
            warnings.extend(drafts.iter().filter_map(|draft| self.life_left(draft.statement())));
        }
        for draft in drafts {
            self.check_outdated(request, draft.statement(), &mut warnings)?;
        }
        Ok(warnings)
    }

    fn life_left(&self, statement: &Statement) -> Option<String> {
        let Statement::Delegation(grant) = statement else { return None };
        let left = u64::try_from(grant.last_expiry() - seconds(self.now_ms)).ok()?;
        let left = humantime::format_duration(Duration::from_secs(left - left % 60));
        Some(format!("the {} has {left} left", noun(grant)))
    }

    fn check_outdated(
        &self,
        request: &Request,
        statement: &Statement,
        warnings: &mut Vec<String>,
    ) -> Result<(), Error> {
        let now = seconds(self.now_ms);
        match statement {
            Statement::Delegation(grant) if grant.last_expiry() <= now => {
                let (noun, ended) = (noun(grant), utc(grant.last_expiry()));
                let problem = format!("the {noun} ran out at {ended}, while the ceremony waited");
                if !request.action().is_recovery() {
                    return Err(Error::Unsafe(format!("{problem}; start a new one")));
                }
                warnings.push(format!("{problem}; the notice holds, and a claim must follow"));
            }
            // The plan itself warns of a cutover that the request names.
            Statement::Revocation(end)
                if end.kind == RevocationKind::Retired
                    && end.revoked_at < now
                    && matches!(request.action(), Action::Rotate { cutover: None, .. }) =>
            {
                warnings.push("the cutover time has passed while the ceremony waited".to_owned());
            }
            Statement::CompromiseNotice(notice) => {
                let later =
                    |grant: &&Delegation| grant.hub == notice.hub && grant.serial > notice.serial;
                for grant in self.granted.iter().filter(later) {
                    let problem = format!(
                        "this device has helped to sign a later delegation to {}, which the notice \
                         does not void",
                        grant.key
                    );
                    if is_in_reach(grant, self.rules, self.now_ms) {
                        let advice = "start a new ceremony from this device";
                        return Err(Error::Unsafe(format!("{problem}; {advice}")));
                    }
                    warnings.push(format!("{problem}; unless that server is safe, revoke its key"));
                }
            }
            _ => {}
        }
        Ok(())
    }
}

fn noun(grant: &Delegation) -> &'static str {
    if grant.schedule().is_some() { "schedule" } else { "delegation" }
}

/// Whether a recovery can be dated late enough to void it. If not, a refusal would stop every one.
pub(super) fn is_in_reach(grant: &Delegation, rules: Rules, now_ms: u64) -> bool {
    grant.serial < now_ms.saturating_add(HOUR_MS + rules.notice_lead_ms())
}
