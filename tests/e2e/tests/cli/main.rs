//! The `hubkey` command, as its users type it.

mod device;
mod drill;
mod outside;
mod recovery;
mod released;
mod secrets;
mod stolen;
mod terminal;
mod threshold;
mod transcript;
