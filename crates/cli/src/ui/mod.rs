//! All that a person or a script types, names or reads.

pub mod describe;
pub mod input;
pub mod json;
pub mod output;
pub mod terminal;
pub mod values;
