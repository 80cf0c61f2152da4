use std::io;
use std::path::{Path, PathBuf};

use hubkey_core::InvalidRecord;

/// Why an owner's operation did not happen. No variant holds a secret.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is at fault.
    #[error("{0}")]
    Invalid(String),
    /// The recovery code, the passphrase or the key is not the right one.
    #[error("{0}")]
    WrongSecret(String),
    /// Signing or installing this would break a rule that protects the hub.
    #[error("{0}")]
    Unsafe(String),
    /// A file cannot be read or written.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// A server that a delegation names as a witness answers, and does not keep the hub's chain.
    #[error("it no longer witnesses this hub")]
    NotWitnessed,
    /// A call failed.
    #[error(transparent)]
    Server(#[from] crate::Error),
}

impl Error {
    pub(super) fn file(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::File { path: path.to_owned(), cause }
    }
}

impl From<InvalidRecord> for Error {
    fn from(error: InvalidRecord) -> Self {
        Self::Invalid(error.to_string())
    }
}
