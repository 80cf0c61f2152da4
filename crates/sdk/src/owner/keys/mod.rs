//! Recovery codes, the keys that they derive, and keys at rest.

pub(super) mod code;
pub(super) mod fingerprint;
pub(super) mod keyfile;
pub(super) mod sheet;
