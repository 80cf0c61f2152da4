//! The Rust SDK's follower and HTTP helpers, against real servers.

mod follower;
mod signed_http;
