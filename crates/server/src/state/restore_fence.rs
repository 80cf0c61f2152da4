//! What a restore means for replays.

use hubkey_core::limits::CLOCK_SKEW;
use hubkey_core::{Admissible, Authentic, Refusal};

use crate::support::clock;

/// When the store was last restored from a backup; zero for never.
///
/// The nonces spent after the backup are lost. No verifier accepts a message dated over
/// [`CLOCK_SKEW`] ahead, so refusing all up to that far past the restore leaves no replay.
#[derive(Clone, Copy)]
pub struct RestoreFence(pub i64);

impl RestoreFence {
    pub fn check(self, message: &Authentic, passed: Admissible) -> Result<Admissible, Refusal> {
        if message.issued_at() > self.end() || passed.nonce().is_none() {
            return Ok(passed);
        }
        let mut refusal = passed.conclude(|_| false).expect_err("its nonce counts as spent");
        refusal.detail = self.to_string();
        Err(refusal)
    }

    /// The latest issue time that is refused.
    pub fn end(self) -> i64 {
        self.0 + CLOCK_SKEW
    }
}

impl std::fmt::Display for RestoreFence {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "this verifier was restored from a backup, so it refuses every message issued up to \
             {} as a possible replay",
            clock::utc(self.end())
        )
    }
}
