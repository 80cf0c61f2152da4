//! Sign and verify hubs' messages from Rust.
//!
//! [`Client`] talks to a `hubkeyd`, and [`Verifier`] gives the same verdicts in this process.

mod client;
mod error;
pub mod http;
mod net;
#[cfg(feature = "owner")]
pub mod owner;
#[doc(hidden)]
pub mod support;
mod verifier;

pub use client::{Client, ClientBuilder, Expect, Signed};
pub use error::{Error, VerifyError, printable};
pub use hubkey_core as core;
pub use hubkey_core::{Did, Reason, Refusal, VerifiedMessage};
pub use hubkey_proto::v1 as proto;
pub use net::{Address, Backoff, Reach, certificate_pin};
pub use tonic::Code;
pub use verifier::{Follow, MemoryReplayStore, ReplayStore, Spending, Verifier, VerifierBuilder};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
