//! What records say. The structs are plain data: [`Draft`](crate::Draft) checks their form and
//! [`Record`](crate::Record) their signatures.

mod announcement;
mod claim;
mod delegation;
mod reference;
mod revocation;

pub use announcement::{Announcement, Endpoint};
pub use claim::{Attribute, Claim};
pub use delegation::Delegation;
pub use reference::{Reference, Withdrawal};
pub use revocation::{CompromiseNotice, Revocation, RevocationKind};

use crate::envelope::Payload;
use crate::{Did, InvalidRecord};

macro_rules! statements {
    ($($name:ident),*) => {
        /// The payload of a record that belongs in a chain.
        #[derive(Clone, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Statement {
            $(#[doc = concat!("See [`", stringify!($name), "`].")] $name($name),)*
        }

        $(impl From<$name> for Statement {
            fn from(statement: $name) -> Self {
                Self::$name(statement)
            }
        })*

        impl Statement {
            /// The DSSE payload type.
            pub fn payload_type(&self) -> &'static str {
                match self {
                    $(Self::$name(_) => $name::TYPE,)*
                }
            }

            pub(crate) fn encode(&self) -> Vec<u8> {
                match self {
                    $(Self::$name(statement) => statement.encode(),)*
                }
            }

            pub(crate) fn decode(payload_type: &str, payload: &[u8]) -> Result<Self, InvalidRecord> {
                match payload_type {
                    $($name::TYPE => Ok($name::decode(payload)?.into()),)*
                    other => Err(InvalidRecord::UnknownType(other.to_owned())),
                }
            }
        }
    };
}

statements!(Delegation, Revocation, CompromiseNotice, Announcement, Claim, Reference, Withdrawal);

impl Statement {
    /// The DID whose signature the record needs: for a claim, its subject.
    pub fn signer(&self) -> Did {
        match self {
            Self::Delegation(statement) => statement.hub,
            Self::Revocation(statement) => statement.hub,
            Self::CompromiseNotice(statement) => statement.hub,
            Self::Announcement(statement) => statement.hub,
            Self::Claim(statement) => statement.subject,
            Self::Reference(statement) => statement.hub,
            Self::Withdrawal(statement) => statement.issuer,
        }
    }

    /// The DID that may add a second signature: a claim's hub, unless that is its subject too.
    pub fn cosigner(&self) -> Option<Did> {
        match self {
            Self::Claim(claim) if claim.hub != claim.subject => Some(claim.hub),
            _ => None,
        }
    }

    /// The owner's serial, for the types that have one.
    pub fn serial(&self) -> Option<u64> {
        match self {
            Self::Delegation(statement) => Some(statement.serial),
            Self::CompromiseNotice(statement) => Some(statement.serial),
            Self::Announcement(statement) => Some(statement.serial),
            _ => None,
        }
    }

    /// Whether it takes authority away, so that losing it could let a thief in.
    pub fn is_ending(&self) -> bool {
        matches!(self, Self::Revocation(_) | Self::CompromiseNotice(_) | Self::Withdrawal(_))
    }
}
