use hubkey_proto::v1 as wire;

use crate::envelope::Payload;
use crate::limits::{MAX_DELEGATION_LIFETIME, MAX_WITNESSES};
use crate::{Did, Malformed, WITNESS_PREFIX, field};

/// The owner lets an operational key act for the hub for a limited time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Delegation {
    /// The hub, whose owner key signs.
    pub hub: Did,
    /// The operational key.
    pub key: Did,
    /// What the key may do.
    pub privileges: Vec<String>,
    /// When it starts.
    pub issued_at: i64,
    /// The first second at which it no longer holds.
    pub expires_at: i64,
    /// A compromise notice at or above this voids it.
    pub serial: u64,
}

impl Delegation {
    /// Whether it lists this privilege.
    pub fn grants(&self, privilege: &str) -> bool {
        self.privileges.iter().any(|held| held == privilege)
    }

    /// The invites of the witnesses that it names, which may not be readable. Entries after the
    /// first [`MAX_WITNESSES`] name nobody.
    pub fn witnesses(&self) -> impl Iterator<Item = &str> {
        let invites = self.privileges.iter().filter_map(|entry| entry.strip_prefix(WITNESS_PREFIX));
        invites.take(MAX_WITNESSES)
    }
}

impl Payload for Delegation {
    const TYPE: &'static str = "application/vnd.hubkey.delegation.v1+protobuf";
    type Wire = wire::Delegation;

    fn from_wire(wire: Self::Wire) -> Result<Self, Malformed> {
        let hub = field::did("hub_did", &wire.hub_did)?;
        let key = field::did("delegated_to", &wire.delegated_to)?;
        if key == hub {
            return Err(Malformed::new("delegated_to: is the owner key itself"));
        }
        Ok(Self {
            hub,
            key,
            privileges: field::list("privileges", wire.privileges, |privilege| {
                field::optional_text("privileges", privilege)
            })?,
            issued_at: field::time("issued_at", wire.issued_at)?,
            expires_at: field::expiry(wire.issued_at, wire.expires_at, MAX_DELEGATION_LIFETIME)?,
            serial: field::serial(wire.serial)?,
        })
    }
}

impl From<&Delegation> for wire::Delegation {
    fn from(delegation: &Delegation) -> Self {
        Self {
            hub_did: delegation.hub.to_string(),
            delegated_to: delegation.key.to_string(),
            privileges: delegation.privileges.clone(),
            issued_at: delegation.issued_at,
            expires_at: delegation.expires_at,
            serial: delegation.serial,
        }
    }
}
