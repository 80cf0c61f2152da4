//! All that a person or a script types, names or reads.

pub mod describe;
pub mod input;
pub mod json;
#[cfg_attr(not(unix), path = "keyboard_portable.rs")]
mod keyboard;
pub mod output;
mod screen;
pub mod terminal;
pub mod values;
