use hubkey_proto::v1 as wire;

use crate::envelope::Payload;
use crate::{Did, Malformed, RecordId, field};

/// The owner links the hub to something outside it. This is one side's word.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference {
    /// The hub, whose owner key signs.
    pub hub: Did,
    /// One of the constants below, or an application's own.
    pub relation: String,
    /// The other side.
    pub uri: String,
    /// When it was signed.
    pub issued_at: i64,
    /// `None`: until withdrawn.
    pub expires_at: Option<i64>,
}

impl Reference {
    /// The URI is the hub's website.
    pub const WEBSITE: &str = "website";
    /// The URI is the DID of the hub's organisation.
    pub const ORGANIZATION: &str = "organization";
    /// The URI is a hub that this one vouches for.
    pub const VOUCHES_FOR: &str = "vouches-for";
}

/// One of its signers ends a claim or a reference, at every time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Withdrawal {
    /// Who withdraws, and signs.
    pub issuer: Did,
    /// The claim or reference.
    pub record: RecordId,
    /// When it was signed.
    pub issued_at: i64,
}

impl Payload for Reference {
    const TYPE: &'static str = "application/vnd.hubkey.reference.v1+protobuf";
    type Wire = wire::Reference;

    fn from_wire(wire: Self::Wire) -> Result<Self, Malformed> {
        Ok(Self {
            hub: field::did("hub_did", &wire.hub_did)?,
            relation: field::text("relation", wire.relation)?,
            uri: field::text("uri", wire.uri)?,
            issued_at: field::time("issued_at", wire.issued_at)?,
            expires_at: field::optional_expiry(wire.issued_at, wire.expires_at)?,
        })
    }
}

impl From<&Reference> for wire::Reference {
    fn from(reference: &Reference) -> Self {
        Self {
            hub_did: reference.hub.to_string(),
            relation: reference.relation.clone(),
            uri: reference.uri.clone(),
            issued_at: reference.issued_at,
            expires_at: reference.expires_at.unwrap_or(0),
        }
    }
}

impl Payload for Withdrawal {
    const TYPE: &'static str = "application/vnd.hubkey.withdrawal.v1+protobuf";
    type Wire = wire::Withdrawal;

    fn from_wire(wire: Self::Wire) -> Result<Self, Malformed> {
        Ok(Self {
            issuer: field::did("issuer", &wire.issuer)?,
            record: RecordId::from_bytes(field::bytes("record_id", &wire.record_id)?),
            issued_at: field::time("issued_at", wire.issued_at)?,
        })
    }
}

impl From<&Withdrawal> for wire::Withdrawal {
    fn from(withdrawal: &Withdrawal) -> Self {
        Self {
            issuer: withdrawal.issuer.to_string(),
            record_id: withdrawal.record.as_bytes().to_vec(),
            issued_at: withdrawal.issued_at,
        }
    }
}
