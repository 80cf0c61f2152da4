use hubkey_core::{Chain, Claim, Did, Draft};

use super::charter::Task;
use super::{Device, Group, Share};
use crate::owner::{Error, Request};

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
    /// Signatures on all that a request leads to.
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
    pub(super) fn into_task(self, device: &Device, now_ms: u64) -> Result<Task, Error> {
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
                let group = current(request.signer())?;
                let (mut known, _) = device.known(&request)?;
                known.extend(request.records().cloned());
                request.records = known.records().cloned().collect();
                let mut plan = request.plan(&Chain::new(group.hub()), now_ms)?;
                claims.into_iter().try_for_each(|claim| plan.add_claim(claim))?;
                let drafts = plan.drafts().iter().map(Draft::to_envelope).collect();
                Task::Sign { group, signers: distinct(signers), request, drafts }
            }
        })
    }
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
