//! The hubkey protocol: DIDs, signed records, chains and the verdict.
//!
//! Nothing here does I/O or reads a clock or a random source: callers pass time and entropy in.
//! Times are Unix seconds unless a name says otherwise.
//!
//! A verdict takes four steps, each a type that only the step before can make:
//! [`Question`], [`Authentic`], [`Admissible`] and [`VerifiedMessage`].

mod authenticate;
mod base58;
mod chain;
mod challenge;
mod did;
mod document;
mod envelope;
mod error;
mod fast_verify;
mod field;
mod freshness;
mod judge;
mod key;
pub mod limits;
mod message;
mod question;
mod record;
mod schedule;
mod standing;
mod statement;
mod trust;

pub use authenticate::{Authentic, Authenticator};
pub use chain::{Chain, DelegationState, StatementState};
pub use challenge::{KeyPossession, ServeProof};
pub use did::Did;
pub use envelope::RecordId;
#[doc(hidden)]
pub use error::quoted;
pub use error::{BadRequest, InvalidRecord, Malformed, Refusal};
#[doc(hidden)]
pub use fast_verify::SignatureCheck;
pub use freshness::{Link, MaxStaleness};
pub use hubkey_proto::v1::Reason;
pub use judge::{Admissible, Knowledge, Nonce, VerifiedMessage};
pub use key::SecretKey;
pub use message::{HubMessage, UnverifiedProof};
pub use question::Question;
pub use record::{Draft, Record};
#[doc(hidden)]
pub use schedule::Schedule;
pub use schedule::ScheduleTerms;
#[doc(hidden)]
pub use standing::Ending;
pub use standing::{KeyEnd, Ownership, Standing};
pub use statement::{
    Announcement, Attribute, Claim, CompromiseNotice, Delegation, Endpoint, Reference, Revocation,
    RevocationKind, Statement, Withdrawal,
};
pub use trust::{HubDecision, Trust, UnknownHubs};

/// The privilege that every accepted message needs.
pub const SIGN_HUB_MESSAGES: &str = "sign-hub-messages";

/// The privilege that a key needs to answer for a hub at its endpoint.
pub const SERVE_HUB: &str = "serve-hub";

/// An entry of a delegation's privileges that starts with this names a witness, by its invite.
pub const WITNESS_PREFIX: &str = "witness:";
