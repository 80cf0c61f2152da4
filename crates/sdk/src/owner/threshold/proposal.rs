use hubkey_core::{Claim, Did, Draft};

use super::charter::Task;
use super::{Device, Group, Share};
use crate::owner::flow::memory::Memory;
use crate::owner::flow::serial::Rules;
use crate::owner::{Error, Plan, Request};

/// A ceremony to start. Device names are lower-case letters, digits and hyphens.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Proposal {
    /// A new hub, whose owner key is never in one place and has no recovery code.
    Create {
        /// How many devices it takes to sign: at least 2.
        threshold: u16,
        /// Each gets a share.
        devices: Vec<String>,
    },
    /// Shares of an existing owner key. Its recovery code and its key files keep their full power.
    Split {
        /// The hub.
        hub: Did,
        /// How many devices it takes to sign: at least 2.
        threshold: u16,
        /// Each gets a share.
        devices: Vec<String>,
        /// The one of them that has the key.
        dealer: String,
    },
    /// New shares of the same key, which do not combine with old ones. Enough old ones still sign.
    Refresh {
        /// The hub.
        hub: Did,
        /// Devices that get none. All the others take part.
        without: Vec<String>,
    },
    /// A lost device's share, made again on a new device. The lost copy works until a refresh.
    Repair {
        /// The hub.
        hub: Did,
        /// The lost device's name, which the new one takes.
        lost: String,
        /// At least the threshold. Empty: all the other devices.
        helpers: Vec<String>,
    },
    /// Signatures on all that a request leads to. The device that starts a schedule's ceremony is
    /// its finisher, and takes a step in the first round even if it is no signer.
    Sign {
        /// As for an offline signer.
        request: Box<Request>,
        /// At least the threshold, and each of them has to sign. A name given twice counts once.
        signers: Vec<String>,
        /// Only for a recovery: confirmations of it, which their Passports sign afterwards.
        claims: Vec<Claim>,
    },
}

impl Proposal {
    /// The hub whose shares it uses.
    pub(super) fn hub(&self) -> Option<Did> {
        match self {
            Self::Create { .. } | Self::Split { .. } => None,
            Self::Refresh { hub, .. } | Self::Repair { hub, .. } => Some(*hub),
            Self::Sign { request, .. } => Some(request.signer()),
        }
    }

    pub(super) fn into_task(
        self,
        device: &Device,
        rules: Rules,
        now_ms: u64,
    ) -> Result<Task, Error> {
        let current = |hub| Share::current(&device.profile(hub)).map(|share| share.group);
        // Above an unfinished refresh too, since no device tests two groups of one epoch.
        let next_epoch = |hub| -> Result<u32, Error> {
            let held = Share::list(&device.profile(hub))?;
            Ok(held.last().map_or(1, |share| share.group.epoch().saturating_add(1)))
        };
        Ok(match self {
            Self::Create { threshold, devices } => Task::Create { threshold, devices },
            Self::Split { hub, threshold, devices, dealer } => {
                Task::Split { hub, epoch: next_epoch(hub)?, threshold, devices, dealer }
            }
            Self::Refresh { hub, without } => {
                let group = current(hub)?;
                Task::Refresh { devices: others(&group, &without)?, epoch: next_epoch(hub)?, group }
            }
            Self::Repair { hub, lost, helpers } => {
                let group = current(hub)?;
                let all = others(&group, std::slice::from_ref(&lost))?;
                let helpers = if helpers.is_empty() { all } else { distinct(helpers) };
                Task::Repair { group, lost, helpers }
            }
            Self::Sign { mut request, signers, claims } => {
                let Share { name, group, .. } = Share::current(&device.profile(request.signer()))?;
                let plan = fix_drafts(device, &mut request, claims, rules, now_ms)?;
                let drafts = plan.drafts().iter().map(Draft::to_envelope).collect();
                let finisher = plan.first_entry().map(|_| name);
                Task::Sign { group, signers: distinct(signers), request, drafts, finisher }
            }
        })
    }
}

/// Writes all that this device knows into the request, so that it alone leads every signer, of any
/// release, to the same drafts.
fn fix_drafts(
    device: &Device,
    request: &mut Request,
    claims: Vec<Claim>,
    rules: Rules,
    now_ms: u64,
) -> Result<Plan, Error> {
    let known = request.chain(&device.known(request)?.0);
    request.records = known.records().cloned().collect();
    request.carry_forward(&known);
    let own = device.plan(request, &known, now_ms)?;
    if request.action().is_recovery() && own.witnesses().is_none() {
        request.offer = None;
    }
    if request.schedule.is_some() && own.first_entry().is_none() {
        *request = request.clone().without_schedule(None);
    }
    // No signer of a ceremony carries anything forward, and by the first release's rules none
    // refuses a recovery's pin.
    (request.without_witnesses, request.without_schedule) = (false, false);
    request.same_certificate &= !(request.action().is_recovery() && rules.is_first());
    request.offer.iter_mut().for_each(|offer| offer.dialled = None);
    let mut plan = request.plan_by(rules, &known, &Memory::default(), now_ms)?;
    for mut claim in claims {
        // A confirmation names the notice, whose bytes are fixed only now.
        let names = claim.attributes.iter_mut().filter(|attribute| attribute.name == "notice");
        names.for_each(|attribute| attribute.value = plan.drafts()[0].id().to_string());
        plan.add_claim(claim)?;
    }
    Ok(plan)
}

fn others(group: &Group, except: &[String]) -> Result<Vec<String>, Error> {
    except.iter().try_for_each(|name| group.key(name).map(drop))?;
    Ok(group.devices().map(str::to_owned).filter(|name| !except.contains(name)).collect())
}

fn distinct(mut names: Vec<String>) -> Vec<String> {
    names.sort();
    names.dedup();
    names
}
