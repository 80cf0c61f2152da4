// The protocol's fixed bounds. Every verifier applies the same ones, or verdicts would differ.

/** Bytes of proof text. */
export const MAX_PROOF_TEXT = 48 * 1024;
/** Bytes in a payload. */
export const MAX_PAYLOAD = 16 * 1024;
/** Bytes in a payload's string. */
export const MAX_STRING = 1024;
/** Entries in a payload's list. */
export const MAX_LIST = 32;
/** Bytes in a signature's `keyid`. */
export const MAX_KEY_ID = 128;
/** The last second of the year 9999. */
export const MAX_TIME = 253_402_300_799;
/** A notice with this serial closes its hub. */
export const MAX_SERIAL = Number.MAX_SAFE_INTEGER;
/** Seconds that a delegation may last. */
export const MAX_DELEGATION_LIFETIME = 398 * 86_400;
/** Seconds that a message may last. */
export const MAX_MESSAGE_LIFETIME = 3_600;
/** Seconds by which honest clocks may differ. */
export const CLOCK_SKEW = 60;
