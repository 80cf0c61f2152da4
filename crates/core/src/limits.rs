//! The protocol's fixed bounds. Every verifier applies the same ones, or verdicts would differ.

/// Bytes of proof text: room for two full payloads in base64.
pub const MAX_PROOF_TEXT: usize = 48 * 1024;
/// Bytes in a payload.
pub const MAX_PAYLOAD: usize = 16 * 1024;
/// Bytes in a payload's string.
pub const MAX_STRING: usize = 1024;
/// Entries in a payload's list.
pub const MAX_LIST: usize = 32;
/// Bytes in a signature's `keyid`.
pub const MAX_KEY_ID: usize = 128;
/// The last second of the year 9999, which every language's date type can hold.
pub const MAX_TIME: i64 = 253_402_300_799;
/// The largest integer that JavaScript holds exactly. A notice with this serial closes its hub.
pub const MAX_SERIAL: u64 = (1 << 53) - 1;
/// Seconds that a delegation may last.
pub const MAX_DELEGATION_LIFETIME: i64 = 398 * 86_400;
/// Seconds that a message may last, and so the longest that a nonce is kept.
pub const MAX_MESSAGE_LIFETIME: i64 = 3_600;
/// Seconds by which honest clocks may differ.
pub const CLOCK_SKEW: i64 = 60;
/// Witnesses that a delegation can name.
pub const MAX_WITNESSES: usize = 4;
