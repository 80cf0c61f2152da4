//! Why a command failed, and the exit code that says so.

use std::process::ExitCode;

use hubkey_sdk::{Code, owner};

pub const EXIT_CODES: &str = "Exit codes: 0 done, 1 a file or the system failed, 2 bad input, \
    3 a message or a check was refused, 4 server unreachable, 5 the server refused, \
    6 wrong code or passphrase, 7 signed and saved but not finished, 8 stopped as unsafe.";

pub type Result<T = (), E = Failure> = std::result::Result<T, E>;

#[derive(Debug)]
pub struct Failure {
    pub kind: Kind,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    System = 1,
    Input = 2,
    Refused = 3,
    Unreachable = 4,
    ServerRefused = 5,
    WrongSecret = 6,
    Unfinished = 7,
    Unsafe = 8,
}

impl Kind {
    pub fn because(self, message: impl ToString) -> Failure {
        Failure { kind: self, message: message.to_string() }
    }
}

impl Failure {
    /// Says where the failure arose.
    pub fn within(self, place: impl std::fmt::Display) -> Self {
        self.kind.because(format!("{place}: {}", self.message))
    }
}

impl From<Kind> for ExitCode {
    fn from(kind: Kind) -> Self {
        Self::from(kind as u8)
    }
}

impl From<hubkey_sdk::Error> for Failure {
    fn from(error: hubkey_sdk::Error) -> Self {
        match (&error, error.code()) {
            (hubkey_sdk::Error::Invalid(_), _) | (_, Some(Code::InvalidArgument)) => {
                Kind::Input.because(error)
            }
            (_, Some(Code::Unavailable | Code::DeadlineExceeded | Code::Cancelled)) => {
                Kind::Unreachable.because(error)
            }
            (_, Some(Code::Unauthenticated | Code::PermissionDenied)) => Kind::ServerRefused
                .because(format!("{error}; --token-file names the token, such as DIR/admin.token")),
            _ => Kind::ServerRefused.because(error),
        }
    }
}

impl From<owner::Error> for Failure {
    fn from(error: owner::Error) -> Self {
        use std::io::ErrorKind::{AlreadyExists, NotFound};
        match error {
            owner::Error::Server(error) => error.into(),
            owner::Error::Invalid(_) => Kind::Input.because(error),
            owner::Error::WrongSecret(_) => Kind::WrongSecret.because(error),
            owner::Error::Unsafe(_) => Kind::Unsafe.because(error),
            owner::Error::File { ref cause, .. }
                if [AlreadyExists, NotFound].contains(&cause.kind()) =>
            {
                Kind::Input.because(error)
            }
            _ => Kind::System.because(error),
        }
    }
}

impl From<hubkey_sdk::core::InvalidRecord> for Failure {
    fn from(error: hubkey_sdk::core::InvalidRecord) -> Self {
        Kind::Input.because(error)
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Kind::System.because(error)
    }
}
