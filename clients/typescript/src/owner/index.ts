// The entry point `hubkey/owner`: recovery codes, owner keys and the ceremonies that use them.
// It runs in browsers and under Node. No other entry point imports it.

export { parseAddress } from "../address.js";
export type { Address } from "../address.js";
export type { Statement } from "../protocol/record.js";
export { printable } from "../text.js";
export { apply } from "./apply.js";
export type { ApplyOptions, Outcome, Peer, WitnessAnswer } from "./apply.js";
export { Bundle } from "./bundle.js";
export { Chain } from "./chain.js";
export type { DelegationState, SignedRecord } from "./chain.js";
export { RecoveryCode } from "./code.js";
export type { KeyKind } from "./code.js";
export { decodeText } from "./decode.js";
export { checkWitness } from "./deposit.js";
export type { WitnessOptions } from "./deposit.js";
export { formatInvite } from "./endpoint.js";
export { CodeError, UnsafeError } from "./errors.js";
export { fingerprint } from "./fingerprint.js";
export { learn, requestOffer } from "./gather.js";
export type { LearnOptions, Lesson, Offer, OfferKind, OfferOptions } from "./gather.js";
export { SigningKey } from "./key.js";
export type { Patience } from "./patience.js";
export { isFreshlyRecovered, plan } from "./plan.js";
export type { Action, Plan, Terms } from "./plan.js";
export { scheduleOf, throughSchedule } from "./schedule.js";
export type { ScheduleTerms } from "./schedule.js";
export { findWords } from "./sheet.js";
export { mayBeStolen } from "./stolen.js";
export { Ticket } from "./ticket.js";
export type { Dial } from "./ticket.js";
export { witnessesOf, witnessesToTell } from "./witnesses.js";
export { completeWord } from "./words.js";
