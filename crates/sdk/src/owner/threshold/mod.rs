//! Shared ownership: any k of n devices sign as the owner key, with FROST (RFC 9591).
//!
//! A [`Ceremony`] is a folder of files that can travel by any means. One device starts it from a
//! [`Proposal`], and each device that takes part calls [`Device::step`] until it is complete. The
//! result is a share on each device, or the [`Bundle`](super::Bundle) that one key would have signed.
//! A schedule's future entries are secret, and only the device that started the ceremony gets them,
//! from [`Device::finish`].
//!
//! ```no_run
//! use std::path::Path;
//!
//! use hubkey_sdk::owner::threshold::{Device, Holder, Proposal};
//! use hubkey_sdk::owner::{Error, Request, WORK_FACTOR, now_ms};
//!
//! # fn sign(request: Request, person: &mut impl Holder<Error = Error>) -> Result<(), Error> {
//! let (device, folder) = (Device::new(Path::new("home"), WORK_FACTOR), Path::new("renewal"));
//! let signers = vec!["laptop".to_owned(), "desk".to_owned()];
//! let proposal = Proposal::Sign { request: Box::new(request), signers, claims: vec![] };
//! device.start(folder, proposal, now_ms())?;
//!
//! // On each signer's device, whenever the folder has new files:
//! let ceremony = device.step(folder, None, person, now_ms())?;
//! if let Some(bundle) = ceremony.bundle() {
//!     println!("{}", bundle.to_json());
//! }
//! # Ok(()) }
//! ```

mod ceremony;
mod charter;
mod device;
mod group;
mod journal;
mod keygen;
mod message;
mod parcel;
mod proposal;
mod recall;
mod review;
mod schedule;
mod share;
mod signing;
#[cfg(test)]
mod tests;
mod turn;
mod unfinished;
mod vault;

pub use ceremony::{Ceremony, Progress};
pub use charter::Kind;
pub use device::{Device, Holder, OpenCeremony};
pub use group::Group;
pub use message::Round;
pub use proposal::Proposal;
use serde::Serialize;
use sha2::{Digest, Sha256};
pub use share::Share;

use super::Error;

/// What is hashed or signed for a value: its JSON as written here, so that the spacing and the
/// encoding of a file that has travelled do not matter. No DSSE input starts with such a label.
fn labelled(label: &str, value: &impl Serialize) -> Result<Vec<u8>, Error> {
    let mut bytes = format!("hubkey/v1 {label} ").into_bytes();
    serde_json::to_writer(&mut bytes, value).map_err(|error| Error::Invalid(error.to_string()))?;
    Ok(bytes)
}

fn digest(label: &str, value: &impl Serialize) -> Result<String, Error> {
    Ok(hex::encode(Sha256::digest(labelled(label, value)?)))
}

/// Not a `From`, which would make the library's version part of this crate's interface.
fn refused(error: frost_ed25519::Error) -> Error {
    Error::Invalid(format!("FROST refuses: {error}"))
}
