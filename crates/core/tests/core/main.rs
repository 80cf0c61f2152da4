//! The protocol core, through its public interface and on its own clock.
#![allow(clippy::unwrap_used)]

mod batches;
mod chains;
mod fixture;
mod freshness;
mod properties;
mod schedules;
mod trust;
mod vectors;
mod world;
