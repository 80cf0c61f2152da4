use std::collections::BTreeSet;
use std::num::NonZeroU16;

use frost_ed25519::keys::{PublicKeyPackage, VerifyingShare};
use frost_ed25519::{Identifier, VerifyingKey};
use hubkey_core::{Did, quoted};
use serde::{Deserialize, Serialize};

use super::{digest, refused};
use crate::owner::{Error, stored};

/// Each device sends to every other, so ceremonies grow with the square of this.
const MAX_DEVICES: usize = 32;
const MAX_NAME: usize = 32;

/// The public side of one set of shares.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Group {
    #[serde(with = "stored")]
    hub: Did,
    epoch: u32,
    threshold: u16,
    members: Vec<Member>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Member {
    name: String,
    number: NonZeroU16,
    key: VerifyingShare,
}

/// A device's name, and the number that is its FROST identifier in every epoch.
#[derive(Clone, Copy)]
pub(super) struct Seat<'a> {
    pub(super) name: &'a str,
    number: NonZeroU16,
}

impl Group {
    /// The hub whose owner key is shared.
    pub fn hub(&self) -> Did {
        self.hub
    }

    /// It rises with each refresh. Shares of different epochs do not combine.
    pub fn epoch(&self) -> u32 {
        self.epoch
    }

    /// How many devices it takes to sign.
    pub fn threshold(&self) -> u16 {
        self.threshold
    }

    /// The names of the devices that hold a share.
    pub fn devices(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|member| member.name.as_str())
    }

    pub(super) fn new(epoch: u32, seats: &[Seat], keys: &PublicKeyPackage) -> Result<Self, Error> {
        let incomplete = || Error::Invalid("the new shares' public keys are incomplete".to_owned());
        let member = |seat: &Seat| {
            let key = *keys.verifying_shares().get(&seat.identifier())?;
            Some(Member { name: seat.name.to_owned(), number: seat.number, key })
        };
        Ok(Self {
            hub: did_of(keys.verifying_key().serialize())?,
            epoch,
            threshold: keys.min_signers().ok_or_else(incomplete)?,
            members: seats.iter().map(member).collect::<Option<_>>().ok_or_else(incomplete)?,
        })
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        check_devices(self.threshold, &self.devices().collect::<Vec<_>>())?;
        let numbers: BTreeSet<_> = self.members.iter().map(|member| member.number).collect();
        if numbers.len() != self.members.len() {
            return Err(Error::Invalid("two devices have the same number".to_owned()));
        }
        Ok(())
    }

    pub(super) fn id(&self) -> Result<String, Error> {
        digest("group", self)
    }

    pub(super) fn seats(&self) -> Vec<Seat<'_>> {
        self.members
            .iter()
            .map(|member| Seat { name: &member.name, number: member.number })
            .collect()
    }

    /// The public half of a device's share.
    pub(super) fn key(&self, name: &str) -> Result<VerifyingShare, Error> {
        let member = self.members.iter().find(|member| member.name == name);
        member.map(|member| member.key).ok_or_else(|| stranger(name, self.devices()))
    }

    pub(super) fn keys(&self) -> Result<PublicKeyPackage, Error> {
        let shares = self.seats().into_iter().zip(&self.members);
        let shares = shares.map(|(seat, member)| (seat.identifier(), member.key)).collect();
        let key = VerifyingKey::deserialize(self.hub.as_bytes()).map_err(refused)?;
        Ok(PublicKeyPackage::new(shares, key, Some(self.threshold)))
    }
}

impl<'a> Seat<'a> {
    /// Seats for a new group, numbered from 1.
    pub(super) fn numbered(names: &'a [String]) -> Vec<Self> {
        let numbers = (1..=u16::MAX).filter_map(NonZeroU16::new);
        names.iter().zip(numbers).map(|(name, number)| Self { name, number }).collect()
    }

    pub(super) fn identifier(&self) -> Identifier {
        self.number.get().try_into().expect("only zero is no identifier")
    }
}

/// Checks a list of devices that has to reach the threshold.
pub(super) fn check_devices(threshold: u16, names: &[&str]) -> Result<(), Error> {
    // Names become file names, also on systems that ignore case.
    let is_plain = |name: &str| {
        (1..=MAX_NAME).contains(&name.len())
            && !name.starts_with('-')
            && name.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9' | b'-'))
    };
    let (count, mut seen) = (names.len(), BTreeSet::new());
    let problem = if let Some(name) = names.iter().find(|name| !is_plain(name)) {
        let rule = "lower-case letters, digits and hyphens, and no hyphen first";
        format!("{} is no device name: use up to {MAX_NAME} {rule}", quoted(name))
    } else if let Some(name) = names.iter().find(|name| !seen.insert(**name)) {
        format!("{name} is named twice, and one device counts once")
    } else if threshold < 2 {
        "the threshold is at least 2; at 1, each share would be the whole key".to_owned()
    } else if count > MAX_DEVICES {
        format!("{count} devices are more than the limit of {MAX_DEVICES}")
    } else if count < threshold.into() {
        format!("it takes {threshold} different devices, and this has {count}")
    } else {
        return Ok(());
    };
    Err(Error::Invalid(problem))
}

pub(super) fn stranger<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    let known: Vec<_> = known.into_iter().collect();
    Error::Invalid(format!("{} is not one of {}", quoted(name), known.join(", ")))
}

/// The DID of a point that the library has encoded.
pub(super) fn did_of(point: Result<Vec<u8>, frost_ed25519::Error>) -> Result<Did, Error> {
    let bytes = point.map_err(refused)?.try_into();
    Ok(Did::from_bytes(bytes.expect("an Ed25519 point has 32 bytes")))
}
