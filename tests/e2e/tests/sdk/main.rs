//! The Rust SDK's follower, guards and stores, against real servers.

mod follower;
mod grpc;
mod log;
mod redis_store;
mod signed_http;
mod token_file;
mod wiring;
