//! The first answers that a batch of verdicts waits for.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, timeout_at};
use tokio_util::sync::CancellationToken;

use super::remote::{Remote, Urgency};

/// How long after a chain is first asked for verdicts wait for it.
pub const FIRST_ANSWER: Duration = Duration::from_secs(2);

pub struct Waits {
    /// Before the batch read anything from the cache.
    began: Instant,
    pending: Vec<(Arc<Remote>, CancellationToken, Instant)>,
    /// An answer came in while the batch was being judged.
    overtaken: bool,
    urgency: Urgency,
}

impl Waits {
    pub fn begin() -> Self {
        let began = Instant::now();
        Self { began, pending: Vec::new(), overtaken: false, urgency: Urgency::Trusted }
    }

    pub(super) fn add(
        &mut self,
        remote: &Arc<Remote>,
        settled: &CancellationToken,
        overdue_at: Instant,
        urgency: Urgency,
    ) {
        self.pending.push((remote.clone(), settled.clone(), overdue_at));
        if urgency == Urgency::Stranger {
            self.urgency = urgency;
        }
    }

    pub(super) fn note_answer(&mut self, arrived: Instant) {
        self.overtaken |= arrived >= self.began;
    }

    /// Whether the batch must be judged again.
    pub fn outdate_verdicts(&self) -> bool {
        self.overtaken || !self.pending.is_empty()
    }

    /// That of a stranger if any is waited for. `None`: there is nothing to wait for.
    pub fn urgency(&self) -> Option<Urgency> {
        (!self.pending.is_empty()).then_some(self.urgency)
    }

    pub async fn wait(self) {
        for (remote, settled, overdue_at) in self.pending {
            if timeout_at(overdue_at, settled.cancelled()).await.is_err() {
                remote.note_overdue(overdue_at);
            }
        }
    }
}
