//! The cases that every verifier must pass.
//!
//! The generator shares no code with the verifier: it has its own protobuf writer and its own
//! signer, and each case states the verdict that `docs/protocol.md` gives it.

mod cases;
mod key;
mod mutation;
mod plans;
mod runner;
mod scene;
mod signed;
mod wire;

pub use cases::files;
pub use mutation::mutations;
pub use plans::files as plan_files;
pub use runner::answer;
