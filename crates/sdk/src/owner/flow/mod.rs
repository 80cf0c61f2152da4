//! The way from an action to signed records on servers: request, plan, bundle, apply.

pub(super) mod action;
pub(super) mod apply;
pub(super) mod bundle;
pub(super) mod credential;
pub(super) mod installation;
pub(super) mod memory;
pub(super) mod network;
pub(super) mod plan;
pub(super) mod planner;
pub(super) mod request;
pub(super) mod schedule;
pub(super) mod serial;
pub(super) mod servers;
pub(super) mod ticket;
pub(super) mod witnesses;
