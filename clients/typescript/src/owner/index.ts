// The entry point `hubkey/owner`: recovery codes, owner keys and the ceremonies that use them.
// It runs in browsers and under Node. No other entry point imports it.

export { parseAddress } from "../address.js";
export type { Address } from "../address.js";
export type { Statement } from "../protocol/record.js";
export { printable } from "../text.js";
export { apply } from "./apply.js";
export type { ApplyOptions, Outcome, Peer } from "./apply.js";
export { Bundle } from "./bundle.js";
export { Chain } from "./chain.js";
export type { DelegationState, SignedRecord } from "./chain.js";
export { RecoveryCode } from "./code.js";
export type { KeyKind } from "./code.js";
export { decodeText } from "./decode.js";
export { formatInvite } from "./endpoint.js";
export { CodeError, UnsafeError } from "./errors.js";
export { fingerprint } from "./fingerprint.js";
export { learn, requestOffer } from "./gather.js";
export type { Lesson, Offer, OfferKind, Patience } from "./gather.js";
export { SigningKey } from "./key.js";
export { plan } from "./plan.js";
export type { Action, Plan, Terms } from "./plan.js";
export { findWords } from "./sheet.js";
export { completeWord } from "./words.js";
