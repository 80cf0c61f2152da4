//! The server, through its RPCs and its host commands.

mod flood;
mod follow;
mod freshness;
mod keys;
mod relay;
mod start;
mod theft;
mod tokens;
mod trust;
mod verify;

use hubkey_e2e::calls::{ACCEPT, add_peer, assert_fails, decide, decision, sign, status};
