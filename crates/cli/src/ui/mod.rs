//! All that a person or a script types, names or reads.

pub mod describe;
pub mod input;
pub mod json;
// The unit tests read no key, so their build checks the module that other systems use.
#[cfg_attr(any(test, not(unix)), path = "keyboard_portable.rs")]
mod keyboard;
pub mod output;
mod screen;
pub mod terminal;
pub mod values;
