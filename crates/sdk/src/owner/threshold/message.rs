//! The files that participants add to a ceremony. Each is signed by its sender.

use std::collections::BTreeMap;
use std::fmt;

use frost_ed25519::SigningKey;
use frost_ed25519::keys::dkg::round1::Package;
use frost_ed25519::keys::{SigningShare, VerifiableSecretSharingCommitment, VerifyingShare};
use frost_ed25519::round1::SigningCommitments;
use frost_ed25519::round2::SignatureShare;
use hubkey_core::Record;
use rand_core::OsRng;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::group::did_of;
use super::{Group, labelled, refused};
use crate::owner::{Error, stored};

const LABEL: &str = "ceremony message";

/// One exchange of files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Round {
    /// A device publishes its keys for this ceremony. The fingerprint covers this round.
    Join,
    /// A device sends a secret to each of the others.
    Deal,
    /// A helper sends the sum of what it was dealt to the new device.
    Relay,
    /// The new device says that the repaired share is right, and saved.
    Receive,
    /// A device has saved its new share, and signs a test with it.
    Test,
    /// A signer has approved the drafts, and commits to a pair of nonces for each.
    Commit,
    /// A signer publishes its share of each signature.
    Sign,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Message {
    pub(super) content: Content,
    signature: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Content {
    pub(super) ceremony: String,
    /// In the first round the digest of `ceremony.json`, and afterwards that of the first round too.
    pub(super) basis: String,
    pub(super) from: String,
    pub(super) body: Body,
    /// What the sender knows of the hub, so that every device comes to know its keys.
    #[serde(with = "stored")]
    pub(super) records: Vec<Record>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(super) enum Body {
    Join(Box<Introduction>),
    Deal {
        /// By recipient: age files in base64.
        parcels: BTreeMap<String, String>,
        /// Only in a split, whose dealer has published no package.
        commitment: Option<VerifiableSecretSharingCommitment>,
    },
    Relay {
        parcel: String,
    },
    Receive {},
    Test {
        group: Group,
        share: SignatureShare,
    },
    Commit {
        commitments: Vec<SigningCommitments>,
        /// From a schedule's signer: those for the future entries, packed.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        future: Option<String>,
        /// From a schedule's finisher: its key for the signers' parcels.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        recipient: Option<String>,
    },
    Sign {
        shares: Vec<SignatureShare>,
        /// For a schedule: the shares of the future entries, which only the finisher can read.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        parcel: Option<String>,
    },
}

/// Keys that last for one ceremony, so that a thief of an earlier copy of the device can neither
/// read its parcels nor answer in its name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Introduction {
    pub(super) signer: VerifyingShare,
    pub(super) recipient: String,
    /// In a creation or a refresh.
    pub(super) package: Option<Package>,
    /// For the test signature.
    pub(super) commitments: SigningCommitments,
}

impl Message {
    /// An ordinary Ed25519 signature, with a nonce of its own, by a share or a ceremony's key.
    pub(super) fn sign(content: Content, secret: &SigningShare) -> Result<Self, Error> {
        let key = SigningKey::deserialize(&Zeroizing::new(secret.serialize())).map_err(refused)?;
        let signature =
            key.sign(OsRng, &labelled(LABEL, &content)?).serialize().map_err(refused)?;
        Ok(Self { content, signature: hex::encode(signature) })
    }

    pub(super) fn is_signed_by(&self, key: &VerifyingShare) -> Result<bool, Error> {
        let mut signature = [0; 64];
        Ok(hex::decode_to_slice(&self.signature, &mut signature).is_ok()
            && did_of(key.serialize())?.verifies_raw(&labelled(LABEL, &self.content)?, &signature))
    }

    pub(super) fn round(&self) -> Round {
        self.content.body.round()
    }
}

impl Body {
    pub(super) fn round(&self) -> Round {
        match self {
            Self::Join(_) => Round::Join,
            Self::Deal { .. } => Round::Deal,
            Self::Relay { .. } => Round::Relay,
            Self::Receive {} => Round::Receive,
            Self::Test { .. } => Round::Test,
            Self::Commit { .. } => Round::Commit,
            Self::Sign { .. } => Round::Sign,
        }
    }

    pub(super) fn parcel_to(&self, name: &str) -> Option<&String> {
        match self {
            Self::Deal { parcels, .. } => parcels.get(name),
            Self::Relay { parcel } => Some(parcel),
            Self::Sign { parcel, .. } => parcel.as_ref(),
            _ => None,
        }
    }
}

impl fmt::Display for Round {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Join => "join",
            Self::Deal => "deal",
            Self::Relay => "relay",
            Self::Receive => "receive",
            Self::Test => "test",
            Self::Commit => "commit",
            Self::Sign => "sign",
        })
    }
}
