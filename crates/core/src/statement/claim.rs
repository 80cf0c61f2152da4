use hubkey_proto::v1 as wire;

use crate::envelope::Payload;
use crate::{Did, Malformed, field};

/// A Passport says something about itself and a hub. It counts once the hub has co-signed it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Claim {
    /// The Passport.
    pub subject: Did,
    /// One of the constants below, or an application's own.
    pub claim_type: String,
    /// The hub that it is about.
    pub hub: Did,
    /// May be empty.
    pub role: String,
    /// Further facts.
    pub attributes: Vec<Attribute>,
    /// When it was signed.
    pub issued_at: i64,
    /// `None`: until withdrawn.
    pub expires_at: Option<i64>,
}

/// A named value in a claim.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attribute {
    /// Required.
    pub name: String,
    /// May be empty.
    pub value: String,
}

impl Claim {
    /// The type of "I own this hub".
    pub const HUB_OWNERSHIP: &str = "HubOwnership";
    /// The type of "I hold this role at this hub".
    pub const HUB_ROLE: &str = "HubRole";
    /// The type of "this recovery was mine". Its attribute `notice` holds the notice's ID.
    pub const RECOVERY_CONFIRMATION: &str = "RecoveryConfirmation";
    /// The role that an ownership claim needs.
    pub const OWNER: &str = "owner";

    /// Whether, once confirmed, it makes its subject an owner of the hub.
    pub fn is_ownership(&self) -> bool {
        self.claim_type == Self::HUB_OWNERSHIP && self.role == Self::OWNER
    }
}

impl Payload for Claim {
    const TYPE: &'static str = "application/vnd.hubkey.claim.v1+protobuf";
    type Wire = wire::Claim;

    fn from_wire(wire: Self::Wire) -> Result<Self, Malformed> {
        Ok(Self {
            subject: field::did("subject", &wire.subject)?,
            claim_type: field::text("type", wire.r#type)?,
            hub: field::did("hub_did", &wire.hub_did)?,
            role: field::optional_text("role", wire.role)?,
            attributes: field::list("attributes", wire.attributes, |attribute| {
                Ok(Attribute {
                    name: field::text("attribute name", attribute.name)?,
                    value: field::optional_text("attribute value", attribute.value)?,
                })
            })?,
            issued_at: field::time("issued_at", wire.issued_at)?,
            expires_at: field::optional_expiry(wire.issued_at, wire.expires_at)?,
        })
    }
}

impl From<&Claim> for wire::Claim {
    fn from(claim: &Claim) -> Self {
        let attributes = claim.attributes.iter().cloned();
        Self {
            subject: claim.subject.to_string(),
            r#type: claim.claim_type.clone(),
            hub_did: claim.hub.to_string(),
            role: claim.role.clone(),
            attributes: attributes
                .map(|Attribute { name, value }| wire::Attribute { name, value })
                .collect(),
            issued_at: claim.issued_at,
            expires_at: claim.expires_at.unwrap_or(0),
        }
    }
}
