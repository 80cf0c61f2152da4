//! Recovery codes, the keys that they derive, and keys at rest.

pub(super) mod code;
pub(super) mod fingerprint;
pub(super) mod keyfile;
mod readings;
mod scattered;
pub(super) mod sheet;
