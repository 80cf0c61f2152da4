//! One file for each thing that the server does. Callers are checked, and fields read, in `api`.

pub mod audit;
pub mod delegate;
mod describe;
pub mod evidence;
mod facts;
pub mod lookup;
pub mod peers;
pub mod publish;
pub mod revoke;
pub mod sign;
pub mod status;
pub mod tokens;
pub mod trust;
pub mod verify;
pub mod watch;
