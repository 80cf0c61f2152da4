//! The in-process verifier, its follower and the HTTP layer, on their own clock.
#![allow(clippy::unwrap_used)]

#[allow(dead_code)]
#[path = "../../../core/tests/core/fixture.rs"]
mod fixture;
mod follower;
mod layer;
mod reports;
mod script;
mod stacked;
mod verifier;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, UNIX_EPOCH};

use hubkey_sdk::{Expect, Reason, Verifier, VerifierBuilder, VerifyError};

use crate::fixture::{BODY, Hub, NOW};

/// Seconds since [`NOW`].
#[derive(Clone, Default)]
struct Clock(Arc<AtomicU64>);

impl Clock {
    fn set(&self, seconds: u64) {
        self.0.store(seconds, Ordering::SeqCst);
    }

    /// Settings for a verifier on this clock, with the fixture's audience.
    fn verifier(&self) -> VerifierBuilder {
        let (start, elapsed) = (NOW.cast_unsigned(), self.0.clone());
        let now = move || UNIX_EPOCH + Duration::from_secs(start + elapsed.load(Ordering::SeqCst));
        Verifier::builder().audience("shop").clock(now)
    }
}

/// The verdict on a message of the hub. It spends no nonce.
async fn reason(verifier: &Verifier, hub: &Hub, expect: Expect) -> Reason {
    match verifier.verify(&hub.proof(0), BODY, &expect.skip_replay_check()).await {
        Ok(_) => Reason::Accepted,
        Err(VerifyError::Refused(refusal)) => refusal.reason,
        Err(error) => panic!("{error}"),
    }
}
