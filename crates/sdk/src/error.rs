use hubkey_core::Refusal;
use tonic::{Code, Status};

/// A call that failed.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The caller's own input is at fault. Nothing was sent.
    #[error("{0}")]
    Invalid(String),
    /// The server could not be reached ([`Code::Unavailable`]), or answered with an error.
    #[error("{message}")]
    #[non_exhaustive]
    Rpc {
        /// The gRPC status code.
        code: Code,
        /// The cause, safe to print.
        message: String,
    },
    /// The server's answer breaks the protocol, or does not prove what it has to.
    #[error("{0}")]
    BadAnswer(String),
    /// An in-process verifier's replay store is full or down.
    #[error("the replay store failed: {0}")]
    ReplayStore(String),
}

impl Error {
    /// The gRPC status code, if a call failed with one.
    pub fn code(&self) -> Option<Code> {
        match self {
            Self::Rpc { code, .. } => Some(*code),
            _ => None,
        }
    }
}

impl From<Status> for Error {
    fn from(status: Status) -> Self {
        let mut code = status.code();
        let mut message = status.message().to_owned();
        // Only a failure on this side has a source, and its root says most.
        let causes =
            std::iter::successors(std::error::Error::source(&status), |cause| cause.source());
        if let Some(root) = causes.last() {
            message = root.to_string();
            if matches!(code, Code::Unknown | Code::Cancelled | Code::Internal) {
                code = Code::Unavailable;
            }
        }
        if message.is_empty() {
            message = code.description().to_owned();
        }
        Self::Rpc { code, message: printable(&message) }
    }
}

/// A message that was not accepted.
#[derive(Clone, Debug, thiserror::Error)]
pub enum VerifyError {
    /// The verdict is no.
    #[error("refused: {}: {}", .0.reason.as_str_name(), printable(&.0.detail))]
    Refused(#[from] Refusal),
    /// There is no verdict. If the request was sent, its nonce may have been spent.
    #[error("no verdict: {0}")]
    NoVerdict(#[from] Error),
}

/// Escapes the control, bidirectional and invisible characters in other people's text, so that
/// it stays text in a terminal or a log.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        // Escaping after a letter leaves combining marks alone, which many scripts need.
        let plain = c.is_ascii_graphic() || format!("a{c}").escape_debug().nth(1) == Some(c);
        if plain {
            safe.push(c);
        } else {
            safe.extend(c.escape_debug());
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::printable;

    #[test]
    fn escapes_what_moves_the_cursor_and_keeps_what_people_write() {
        assert_eq!(
            printable("a\x1b[2J\n\u{202e}\u{2066}\u{9b}"),
            r"a\u{1b}[2J\n\u{202e}\u{2066}\u{9b}"
        );
        let ordinary = "\"Zoë\" e\u{301} हिन्दी 東京 \\ '";
        assert_eq!(printable(ordinary), ordinary);
    }
}
