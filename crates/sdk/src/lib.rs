//! Sign and verify hubs' messages from Rust.
//!
//! A *hub* is a server's lasting identity, named by a [`Did`]. Its `hubkeyd` signs a message's body
//! for one *audience*, and the resulting *proof* travels beside the body. The receiver gets a
//! *verdict* on the proof: a [`VerifiedMessage`], or a [`Refusal`] with its [`Reason`].
//!
//! [`Client`] talks to a `hubkeyd`, and [`Verifier`] gives the same verdicts in this process.
//! [`http`] and [`grpc`] sign and check whole requests, and [`testing`] stands in for a server.

mod client;
mod error;
pub mod grpc;
pub mod http;
mod net;
#[cfg(feature = "owner")]
pub mod owner;
#[doc(hidden)]
pub mod support;
pub mod testing;
mod verifier;

pub use client::{Client, ClientBuilder, Expect, Signed};
#[doc(hidden)]
pub use error::printable;
pub use error::{Error, VerifyError};
pub use hubkey_core as core;
pub use hubkey_core::{Did, Reason, Refusal, VerifiedMessage};
pub use hubkey_proto::v1 as proto;
pub use net::{Address, Reach, certificate_pin};
#[doc(hidden)]
pub use net::{Advice, Backoff};
pub use tonic::Code;
#[cfg(feature = "redis")]
pub use verifier::RedisReplayStore;
pub use verifier::{
    Follow, FollowerState, MemoryReplayStore, ReplayStore, Spending, Verifier, VerifierBuilder,
};

#[cfg(all(doctest, feature = "redis"))]
#[doc = include_str!("../README.md")]
struct Readme;
