//! The way from an action to signed records on servers: request, plan, bundle, apply.

pub(super) mod action;
pub(super) mod apply;
pub(super) mod bundle;
pub(super) mod credential;
pub(super) mod network;
pub(super) mod plan;
pub(super) mod request;
pub(super) mod serial;
