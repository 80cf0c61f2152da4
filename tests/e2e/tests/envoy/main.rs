//! The files in `deploy/` on a real Envoy. Run these with `scripts/with-envoy`.

mod calls;
mod incoming;
mod outgoing;
mod set_ups;
mod stage;
