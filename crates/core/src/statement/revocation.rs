use hubkey_proto::v1 as wire;

use crate::envelope::Payload;
use crate::{Did, Malformed, field};

/// The owner ends the hub's use of one key, for good.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Revocation {
    /// The hub, whose owner key signs.
    pub hub: Did,
    /// The key that ends.
    pub key: Did,
    /// For people. May be empty.
    pub reason: String,
    /// When a retirement takes effect.
    pub revoked_at: i64,
    /// How it ends.
    pub kind: RevocationKind,
}

/// How a key ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RevocationKind {
    /// It fails at every time, since a thief can backdate. Unknown kinds read as this.
    Compromised,
    /// It fails from `revoked_at` on.
    Retired,
}

/// The owner voids every delegation and announcement up to a serial, whatever their keys.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompromiseNotice {
    /// The hub, whose owner key signs.
    pub hub: Did,
    /// For people. May be empty.
    pub reason: String,
    /// When it was signed. It binds at every time.
    pub issued_at: i64,
    /// The highest serial that it voids.
    pub serial: u64,
}

impl Payload for Revocation {
    const TYPE: &'static str = "application/vnd.hubkey.revocation.v1+protobuf";
    type Wire = wire::Revocation;

    fn from_wire(wire: Self::Wire) -> Result<Self, Malformed> {
        Ok(Self {
            hub: field::did("hub_did", &wire.hub_did)?,
            key: field::did("revoked_key", &wire.revoked_key)?,
            revoked_at: field::time("revoked_at", wire.revoked_at)?,
            kind: match wire.kind() {
                wire::RevocationKind::Retired => RevocationKind::Retired,
                _ => RevocationKind::Compromised,
            },
            reason: field::optional_text("reason", wire.reason)?,
        })
    }
}

impl From<&Revocation> for wire::Revocation {
    fn from(revocation: &Revocation) -> Self {
        let kind = match revocation.kind {
            RevocationKind::Compromised => wire::RevocationKind::Compromised,
            RevocationKind::Retired => wire::RevocationKind::Retired,
        };
        Self {
            hub_did: revocation.hub.to_string(),
            revoked_key: revocation.key.to_string(),
            reason: revocation.reason.clone(),
            revoked_at: revocation.revoked_at,
            kind: kind.into(),
        }
    }
}

impl Payload for CompromiseNotice {
    const TYPE: &'static str = "application/vnd.hubkey.compromise-notice.v1+protobuf";
    type Wire = wire::CompromiseNotice;

    fn from_wire(wire: Self::Wire) -> Result<Self, Malformed> {
        Ok(Self {
            hub: field::did("hub_did", &wire.hub_did)?,
            reason: field::optional_text("reason", wire.reason)?,
            issued_at: field::time("issued_at", wire.issued_at)?,
            serial: field::serial(wire.serial)?,
        })
    }
}

impl From<&CompromiseNotice> for wire::CompromiseNotice {
    fn from(notice: &CompromiseNotice) -> Self {
        Self {
            hub_did: notice.hub.to_string(),
            reason: notice.reason.clone(),
            issued_at: notice.issued_at,
            serial: notice.serial,
        }
    }
}
