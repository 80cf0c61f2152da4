use hubkey_proto::v1::{Reason, VerifyResponse};

use crate::Did;

/// Data that breaks the protocol's rules of form. The text names the field and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(String);

impl Malformed {
    pub(crate) fn new(detail: impl Into<String>) -> Self {
        Self(detail.into())
    }

    pub(crate) fn within(self, place: &str) -> Self {
        Self(format!("{place}: {}", self.0))
    }
}

/// Why an envelope is not a valid record.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidRecord {
    /// The payload type is not one that this release files in chains.
    #[error("{} is not a known record type", quoted(.0))]
    UnknownType(String),
    /// The envelope or its payload breaks a rule of form.
    #[error("malformed: {0}")]
    Malformed(#[from] Malformed),
    /// A signature is not that of the key which has to make it.
    #[error("bad signature: expected one by {0}")]
    BadSignature(Did),
}

/// A fault in a verify request's own fields. There is no verdict.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {problem}")]
#[non_exhaustive]
pub struct BadRequest {
    /// The field's name in `VerifyRequest`.
    pub field: &'static str,
    /// What is wrong with it.
    pub problem: String,
}

/// The verdict on a message that is not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {detail}", reason.as_str_name())]
#[non_exhaustive]
pub struct Refusal {
    /// The first check that failed.
    pub reason: Reason,
    /// For people: what failed, with the values.
    pub detail: String,
}

impl Refusal {
    /// For the checks that a verifier adds to the core's.
    #[doc(hidden)]
    pub fn new(reason: Reason, detail: impl Into<String>) -> Self {
        let detail = detail.into();
        Self { reason, detail }
    }
}

impl From<Malformed> for Refusal {
    fn from(malformed: Malformed) -> Self {
        Self::new(Reason::Malformed, malformed.0)
    }
}

impl From<Refusal> for VerifyResponse {
    fn from(refusal: Refusal) -> Self {
        Self { reason: refusal.reason.into(), detail: refusal.detail, ..Self::default() }
    }
}

/// Quotes other people's text for an error or a log: shortened, and with control and
/// bidirectional characters escaped.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(120) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
