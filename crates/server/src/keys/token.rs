//! Bearer tokens and what each role may do.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hubkey_proto::v1::TokenRole;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::support::random;

/// The actor that the audit log names for a command run on the host. No token can have this name.
pub const HOST: &str = "(host)";

/// Prefixes let secret scanners find a leaked token or ticket.
pub const PREFIX: &str = "hkt_";
pub const TICKET_PREFIX: &str = "hkw_";

pub fn generate(prefix: &str) -> Zeroizing<String> {
    let mut token = Zeroizing::new(String::with_capacity(64));
    token.push_str(prefix);
    URL_SAFE_NO_PAD.encode_string(Zeroizing::new(random::<32>()), &mut token);
    token
}

/// A token has 256 random bits, so a fast hash is enough.
pub fn hash(token: &str) -> [u8; 32] {
    Sha256::digest(token).into()
}

pub fn role_name(role: TokenRole) -> &'static str {
    match role {
        TokenRole::Admin => "admin",
        TokenRole::Sign => "sign",
        TokenRole::Verify => "verify",
        TokenRole::Unspecified => "unknown",
    }
}
