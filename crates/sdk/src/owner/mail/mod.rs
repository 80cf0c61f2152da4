//! Finds a bundle, a request or a proof in what a mail program, a chat or a word processor made
//! of it.
//!
//! No guess made here can get a wrong record accepted: signatures are checked afterwards, and a
//! request is shown before it is signed. No error quotes the text, which may be a recovery code.

mod json;
mod letter;
mod proof;

pub(super) use json::{find_bundle, find_document};
pub use proof::find_proof;
