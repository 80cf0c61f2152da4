//! The owner's side: recovery codes, key files, and everything that an owner key or a Passport signs.
//!
//! Every action takes the same steps, on one machine or on several:
//!
//! 1. [`Network::learn`] and [`Network::offer`] gather facts into a [`Request`], which can be a file.
//! 2. [`Request::plan`] checks those facts and fixes the bytes to sign.
//! 3. [`Plan::sign`] or [`Plan::with_signatures`] gives a [`Bundle`], which can be a file.
//! 4. [`Network::apply`] installs the bundle on the server and sends it to the peers.
//!
//! ```no_run
//! use hubkey_sdk::Client;
//! use hubkey_sdk::core::Chain;
//! use hubkey_sdk::owner::{Action, KeyKind, Network, RecoveryCode, Request, Terms, now_ms};
//!
//! # async fn create(token: &str) -> Result<(), hubkey_sdk::owner::Error> {
//! let code = RecoveryCode::generate()?; // Show `code.expose_words()` once.
//! let key = code.key(KeyKind::Hub);
//! let known = Chain::new(key.did());
//! let network = Network::new(Some(Client::new("127.0.0.1:7420", token)?), Vec::new());
//!
//! let action = Action::Claim { terms: Terms::default(), endpoints: vec![], abandon: vec![] };
//! let offer = network.offer(&action, &known).await?;
//! let bundle = Request::new(action, offer, &known).plan(&known, now_ms())?.sign(&key)?;
//! network.apply(&bundle, &known).await.server.transpose()?;
//! # Ok(()) }
//! ```

mod action;
mod apply;
mod bundle;
mod code;
mod credential;
mod error;
pub mod files;
mod fingerprint;
mod gather;
mod keyfile;
mod plan;
mod profile;
mod request;
mod serial;
mod sheet;
mod stored;
#[cfg(test)]
mod tests;
pub mod threshold;
pub mod website;

use std::time::{SystemTime, UNIX_EPOCH};

pub use action::{Action, Terms};
pub use apply::{Delivery, Outcome};
pub use bundle::{Bundle, PartialClaim};
pub use code::{KeyKind, RecoveryCode};
pub use credential::Credential;
pub use error::Error;
pub use fingerprint::fingerprint;
pub use gather::Network;
pub use keyfile::{WORK_FACTOR, decrypt_key, encrypt_key, import_key};
pub use plan::Plan;
pub use profile::{Connection, LastRecovery, Profile, Settings};
pub use request::{Offer, Request};

/// This machine's clock, in Unix milliseconds.
pub fn now_ms() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as u64)
}

fn seconds(ms: u64) -> i64 {
    (ms / 1000) as i64
}

/// Unix seconds as an RFC 3339 time, or as they are where no date can hold them.
pub fn utc(time: i64) -> String {
    if !(0..=hubkey_core::limits::MAX_TIME).contains(&time) {
        return time.to_string();
    }
    let time = UNIX_EPOCH + std::time::Duration::from_secs(time as u64);
    humantime::format_rfc3339_seconds(time).to_string()
}

fn fill_random(bytes: &mut [u8]) -> Result<(), Error> {
    getrandom::fill(bytes)
        .map_err(|error| Error::Invalid(format!("the system gave no randomness: {error}")))
}
