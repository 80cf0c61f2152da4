//! The `hubkey` command, as its users type it.

mod device;
mod drill;
mod honest;
mod housekeeping;
mod inputs;
mod outside;
mod pins;
mod prompts;
mod recovery;
mod released;
mod revival;
mod schedules;
mod secrecy;
mod secrets;
mod shared_schedules;
mod stolen;
mod terminal;
mod threshold;
mod tokens;
mod transcript;
mod witnesses;
