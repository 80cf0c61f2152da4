//! The `hubkey` command, as its users type it.

mod device;
mod drill;
mod honest;
mod outside;
mod pins;
mod recovery;
mod released;
mod revival;
mod secrets;
mod stolen;
mod terminal;
mod threshold;
mod transcript;
mod witnesses;
