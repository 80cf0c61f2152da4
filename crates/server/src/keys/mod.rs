//! The server's secrets, and where their files are.

mod keyring;
pub mod pem;
mod seal;
mod tls;
pub mod token;

use std::path::PathBuf;

use hubkey_proto::v1::TokenRole;

pub use self::keyring::{ActiveKey, Keyring};
pub use self::seal::SealKey;
pub use self::tls::{Tls, TlsFiles};
use crate::config::Storage;

impl Storage {
    pub fn token_file(&self, role: TokenRole) -> PathBuf {
        self.data_dir.join(format!("{}.token", token::role_name(role)))
    }

    pub fn certificate_file(&self) -> PathBuf {
        self.data_dir.join("tls.crt")
    }

    pub fn seal_file(&self) -> PathBuf {
        self.seal_key_file.clone().unwrap_or_else(|| self.data_dir.join("seal.key"))
    }
}
