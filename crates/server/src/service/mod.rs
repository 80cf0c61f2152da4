//! One file for each thing that the server does. Callers are checked, and fields read, in `api`.

pub mod adopt;
pub mod audit;
mod cursor;
pub mod delegate;
mod describe;
pub mod evidence;
mod facts;
pub mod hearing;
pub mod lookup;
mod meeting;
pub mod naming;
pub mod peers;
pub mod poll;
pub mod publish;
pub mod release;
pub mod report;
pub mod revoke;
pub mod schedule;
mod schedule_status;
pub mod sign;
pub mod status;
#[cfg(test)]
mod tests;
pub mod tokens;
pub mod trust;
pub mod verify;
pub mod watch;
pub mod witness;
