//! The messages whose nonces the store may have lost, and that therefore count as replays.

use hubkey_core::limits::CLOCK_SKEW;

use crate::support::clock;

/// When the store was last restored from a backup or found rewound; zero for never.
///
/// The nonces spent since the earlier state are lost. No verifier accepts a message dated over
/// [`CLOCK_SKEW`] ahead, so refusing all up to that far past the restore leaves no replay.
#[derive(Clone, Copy)]
pub struct RestoreFence(pub i64);

impl RestoreFence {
    /// The latest issue time that is refused.
    pub fn end(self) -> i64 {
        self.0 + CLOCK_SKEW
    }
}

impl std::fmt::Display for RestoreFence {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "this verifier was restored from a backup, or its database failed over, so it refuses \
             every message issued up to {} as a possible replay",
            clock::utc(self.end())
        )
    }
}
