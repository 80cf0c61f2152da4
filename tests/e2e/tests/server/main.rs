//! The server, through its RPCs and its host commands.

mod flood;
mod follow;
mod freshness;
mod keys;
mod links;
mod losses;
mod mesh;
mod relay;
mod schedules;
mod start;
mod subscriptions;
mod theft;
mod tokens;
mod trust;
mod verify;
mod witness;

use hubkey_e2e::calls::{ACCEPT, add_peer, assert_fails, decide, decision, sign, status};
