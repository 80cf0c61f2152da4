//! `ceremony.json`: what a ceremony is to do, and who sends in which round.

use frost_ed25519::Identifier;
use hubkey_core::Did;
use serde::{Deserialize, Serialize};

use super::group::{Seat, check_devices, stranger};
use super::{Group, Round};
use crate::owner::flow::serial::Rules;
use crate::owner::{Error, Request, stored};
use crate::proto::Envelope;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(super) struct Charter {
    pub(super) id: String,
    /// The time from which every signer plans the same bytes.
    pub(super) started_at_ms: u64,
    pub(super) task: Task,
    /// Left out for the first release's, so that its digests stay. That release refuses the field.
    #[serde(default, skip_serializing_if = "Rules::is_first")]
    pub(super) rules: Rules,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(super) enum Task {
    Create {
        threshold: u16,
        devices: Vec<String>,
    },
    Split {
        #[serde(with = "stored")]
        hub: Did,
        epoch: u32,
        threshold: u16,
        devices: Vec<String>,
        dealer: String,
    },
    Refresh {
        group: Group,
        epoch: u32,
        devices: Vec<String>,
    },
    Repair {
        group: Group,
        lost: String,
        helpers: Vec<String>,
    },
    Sign {
        group: Group,
        signers: Vec<String>,
        request: Box<Request>,
        #[serde(with = "stored")]
        drafts: Vec<Envelope>,
        /// Only for a schedule: the device that gets the future entries. It need not be a signer.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        finisher: Option<String>,
    },
}

/// What a ceremony does. [`Proposal`](super::Proposal) describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Kind {
    /// It makes a hub whose key nobody holds.
    Create,
    /// It shares out an existing owner key.
    Split,
    /// It replaces every share.
    Refresh,
    /// It makes a lost share again.
    Repair,
    /// It signs a request.
    Sign,
}

impl Charter {
    pub(super) fn check(&self) -> Result<(), Error> {
        check_id(&self.id)?;
        let devices = names(self.devices());
        if let Some(group) = self.group() {
            group.check()?;
            self.participants().into_iter().try_for_each(|name| group.key(name).map(drop))?;
        }
        check_devices(self.threshold(), &devices)?;
        let problem = match &self.task {
            Task::Split { dealer, .. } if !devices.contains(&dealer.as_str()) => {
                return Err(stranger(dealer, devices));
            }
            Task::Repair { lost, helpers, .. } if helpers.contains(lost) => {
                format!("{lost} cannot help to repair its own share")
            }
            Task::Refresh { group, epoch, .. } if *epoch <= group.epoch() => {
                "a refresh must raise the epoch".to_owned()
            }
            Task::Sign { group, request, .. } if request.signer() != group.hub() => {
                format!("the request is for {}, not {}", request.signer(), group.hub())
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(problem))
    }

    pub(super) fn kind(&self) -> Kind {
        match self.task {
            Task::Create { .. } => Kind::Create,
            Task::Split { .. } => Kind::Split,
            Task::Refresh { .. } => Kind::Refresh,
            Task::Repair { .. } => Kind::Repair,
            Task::Sign { .. } => Kind::Sign,
        }
    }

    pub(super) fn summary(&self) -> String {
        let (threshold, devices) = (self.threshold(), self.devices().join(", "));
        match &self.task {
            Task::Create { .. } => format!("create a hub that any {threshold} of {devices} own"),
            Task::Split { dealer, .. } => {
                format!(
                    "split the owner key on {dealer}, so that any {threshold} of {devices} sign"
                )
            }
            Task::Refresh { group, devices: staying, .. } => {
                let left = group.devices().filter(|name| !names(staying).contains(name));
                let left: String = left.map(|name| format!(", and DROP {name} for good")).collect();
                format!("refresh the shares of {devices}{left}")
            }
            Task::Repair { lost, .. } => {
                format!("give a new device the share of {lost}, with the help of {devices}")
            }
            Task::Sign { finisher: Some(finisher), .. } => {
                format!("sign a schedule on {devices}, for {finisher} to deliver")
            }
            Task::Sign { .. } => format!("sign a request on {devices}"),
        }
    }

    /// Each round, and who sends in it. A round opens when those before it are complete.
    pub(super) fn rounds(&self) -> Vec<(Round, Vec<&str>)> {
        let (all, devices) = (self.participants(), names(self.devices()));
        match &self.task {
            Task::Create { .. } | Task::Refresh { .. } => {
                vec![(Round::Join, all.clone()), (Round::Deal, devices), (Round::Test, all)]
            }
            Task::Split { dealer, .. } => {
                vec![(Round::Join, all), (Round::Deal, vec![dealer]), (Round::Test, devices)]
            }
            Task::Repair { lost, .. } => vec![
                (Round::Join, all),
                (Round::Deal, devices.clone()),
                (Round::Relay, devices),
                (Round::Receive, vec![lost]),
            ],
            Task::Sign { .. } => vec![(Round::Commit, all), (Round::Sign, devices)],
        }
    }

    pub(super) fn first_round(&self) -> Round {
        if self.kind() == Kind::Sign { Round::Commit } else { Round::Join }
    }

    pub(super) fn participants(&self) -> Vec<&str> {
        let finisher = self.finisher().filter(|name| !self.has_device(name));
        names(self.devices()).into_iter().chain(self.lost()).chain(finisher).collect()
    }

    /// The participants, in the group's order.
    pub(super) fn seats(&self) -> Vec<Seat<'_>> {
        let mut seats = self.group().map_or_else(|| Seat::numbered(self.devices()), Group::seats);
        let participants = self.participants();
        seats.retain(|seat| participants.contains(&seat.name));
        seats
    }

    pub(super) fn identifier(&self, name: &str) -> Result<Identifier, Error> {
        let seat = self.seats().into_iter().find(|seat| seat.name == name);
        seat.map(|seat| seat.identifier()).ok_or_else(|| stranger(name, self.participants()))
    }

    /// Names the devices that the library blames for an error, where it blames any.
    pub(super) fn blame(&self, error: frost_ed25519::Error, what: &str) -> Error {
        let culprits = error.culprits();
        let seats = self.seats().into_iter().filter(|seat| culprits.contains(&seat.identifier()));
        match seats.map(|seat| seat.name).collect::<Vec<_>>().as_slice() {
            [] => super::refused(error),
            names => sent_bad(&names.join(" and "), what),
        }
    }

    /// The shares that it starts from.
    pub(super) fn group(&self) -> Option<&Group> {
        match &self.task {
            Task::Create { .. } | Task::Split { .. } => None,
            Task::Refresh { group, .. } | Task::Repair { group, .. } | Task::Sign { group, .. } => {
                Some(group)
            }
        }
    }

    /// The group, if this participant comes with a share of it.
    pub(super) fn group_of(&self, name: &str) -> Option<&Group> {
        self.group().filter(|_| self.lost() != Some(name))
    }

    pub(super) fn hub(&self) -> Option<Did> {
        match &self.task {
            Task::Split { hub, .. } => Some(*hub),
            _ => self.group().map(Group::hub),
        }
    }

    /// The epoch of the shares that it ends with.
    pub(super) fn epoch(&self) -> u32 {
        match &self.task {
            Task::Create { .. } => 1,
            Task::Split { epoch, .. } | Task::Refresh { epoch, .. } => *epoch,
            Task::Repair { group, .. } | Task::Sign { group, .. } => group.epoch(),
        }
    }

    pub(super) fn threshold(&self) -> u16 {
        match &self.task {
            Task::Create { threshold, .. } | Task::Split { threshold, .. } => *threshold,
            Task::Refresh { group, .. } | Task::Repair { group, .. } | Task::Sign { group, .. } => {
                group.threshold()
            }
        }
    }

    pub(super) fn lost(&self) -> Option<&str> {
        match &self.task {
            Task::Repair { lost, .. } => Some(lost),
            _ => None,
        }
    }

    pub(super) fn finisher(&self) -> Option<&str> {
        match &self.task {
            Task::Sign { finisher, .. } => finisher.as_deref(),
            _ => None,
        }
    }

    pub(super) fn has_device(&self, name: &str) -> bool {
        self.devices().iter().any(|device| device == name)
    }

    /// The participants that have to reach the threshold.
    pub(super) fn devices(&self) -> &[String] {
        match &self.task {
            Task::Create { devices, .. }
            | Task::Split { devices, .. }
            | Task::Refresh { devices, .. }
            | Task::Repair { helpers: devices, .. }
            | Task::Sign { signers: devices, .. } => devices,
        }
    }
}

/// An ID becomes a file name.
pub(super) fn check_id(id: &str) -> Result<(), Error> {
    if id.len() != 32 || !id.bytes().all(|c| matches!(c, b'0'..=b'9' | b'a'..=b'f')) {
        return Err(Error::Invalid("a ceremony's ID is 32 lower-case hex digits".to_owned()));
    }
    Ok(())
}

pub(super) fn sent_bad(sender: &str, what: &str) -> Error {
    Error::Unsafe(format!("{sender} sent a bad {what}; find out why, and start a new ceremony"))
}

fn names(names: &[String]) -> Vec<&str> {
    names.iter().map(String::as_str).collect()
}
