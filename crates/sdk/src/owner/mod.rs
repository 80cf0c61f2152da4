//! The owner's side: recovery codes, key files, and everything that an owner key or a Passport signs.
//!
//! Every action takes the same steps, on one machine or on several:
//!
//! 1. [`Network::learn`] and [`Network::offer`] gather facts into a [`Request`], which can be a file.
//! 2. [`Request::plan`] checks those facts and fixes the bytes to sign.
//! 3. [`Plan::sign`] or [`Plan::with_signatures`] gives a [`Bundle`], which can be a file.
//! 4. [`Network::apply`] installs the bundle on the server and sends it to the hub's witnesses
//!    and the peers.
//!
//! With [`Request::with_schedule`], the bundle also holds a schedule's future entries. They stay out
//! of its file, and `apply` gives them to the witnesses alone.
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

mod error;
mod flow;
mod keys;
mod mail;
mod storage;
#[cfg(test)]
mod tests;
pub mod threshold;
pub mod website;

pub use error::Error;
pub use flow::action::{Action, Terms};
pub use flow::apply::{Delivery, Outcome};
pub use flow::bundle::{Bundle, PartialClaim};
pub use flow::credential::Credential;
pub use flow::installation::Installation;
pub use flow::network::Network;
pub use flow::plan::Plan;
pub use flow::request::{Offer, Request};
pub use flow::ticket::Ticket;
pub use flow::witnesses::{witnesses_named_by, witnesses_of};
pub use keys::code::{KeyKind, RecoveryCode};
pub use keys::fingerprint::fingerprint;
pub use keys::keyfile::{WORK_FACTOR, decrypt_key, encrypt_key, import_key};
pub use keys::sheet::witnesses_on_sheet;
pub use mail::find_proof;
#[doc(hidden)]
pub use storage::files;
pub use storage::profile::Profile;
pub use storage::settings::{Connection, LastRecovery, Settings};
use storage::stored;

use crate::support;

/// This machine's clock, in Unix milliseconds.
pub fn now_ms() -> u64 {
    support::now_ms().unsigned_abs()
}

fn seconds(ms: u64) -> i64 {
    (ms / 1000) as i64
}

/// Unix seconds as an RFC 3339 time, or as they are where no date can hold them.
#[doc(hidden)]
pub fn utc(time: i64) -> String {
    support::utc(time)
}

fn fill_random(bytes: &mut [u8]) -> Result<(), Error> {
    getrandom::fill(bytes)
        .map_err(|error| Error::Invalid(format!("the system gave no randomness: {error}")))
}
