use hubkey_proto::v1 as wire;

use crate::envelope::Payload;
use crate::{Did, Malformed, field};

/// The owner says where the hub is served.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Announcement {
    /// The hub, whose owner key signs.
    pub hub: Did,
    /// In order of preference.
    pub endpoints: Vec<Endpoint>,
    /// When it was signed.
    pub issued_at: i64,
    /// The unvoided announcement with the highest serial holds.
    pub serial: u64,
}

/// A server's URL, as its announcer wrote it, and how to check its certificate.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Endpoint {
    /// Other people's input: nothing about it has been checked but its length.
    pub url: String,
    /// SHA-256 of the certificate's SubjectPublicKeyInfo. `None`: the public CAs decide.
    pub tls_pin: Option<[u8; 32]>,
}

impl Payload for Announcement {
    const TYPE: &'static str = "application/vnd.hubkey.announcement.v1+protobuf";
    type Wire = wire::Announcement;

    fn from_wire(wire: Self::Wire) -> Result<Self, Malformed> {
        Ok(Self {
            hub: field::did("hub_did", &wire.hub_did)?,
            endpoints: field::list("endpoints", wire.endpoints, Endpoint::try_from)?,
            issued_at: field::time("issued_at", wire.issued_at)?,
            serial: field::serial(wire.serial)?,
        })
    }
}

impl From<&Announcement> for wire::Announcement {
    fn from(announcement: &Announcement) -> Self {
        Self {
            hub_did: announcement.hub.to_string(),
            endpoints: announcement.endpoints.iter().map(Into::into).collect(),
            issued_at: announcement.issued_at,
            serial: announcement.serial,
        }
    }
}

impl TryFrom<wire::Endpoint> for Endpoint {
    type Error = Malformed;

    fn try_from(wire: wire::Endpoint) -> Result<Self, Malformed> {
        Ok(Self { url: field::text("url", wire.url)?, tls_pin: field::pin(&wire.tls_pin)? })
    }
}

impl From<&Endpoint> for wire::Endpoint {
    fn from(endpoint: &Endpoint) -> Self {
        Self {
            url: endpoint.url.clone(),
            tls_pin: endpoint.tls_pin.map(Vec::from).unwrap_or_default(),
        }
    }
}
