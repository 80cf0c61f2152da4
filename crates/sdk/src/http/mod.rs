//! Signed HTTP requests: [`sign`] for the sender, and [`VerifyLayer`] for the receiver.
//!
//! The proof binds the method, the path, the query and the body, and no header.
//! `docs/http.md` gives the exact bytes.

#[doc(hidden)]
pub mod binding;
mod guard;
mod layer;
mod signing;

use http::HeaderName;

pub(crate) use self::binding::PURPOSE;
pub(crate) use self::guard::{Guard, Judge, Rejection};
pub use self::layer::{VerifyLayer, VerifyService};
pub(crate) use self::signing::Unsigned;
pub use self::signing::sign;

/// The header that carries the proof.
pub const PROOF_HEADER: HeaderName = HeaderName::from_static("hubkey-proof");
