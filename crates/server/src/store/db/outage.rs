//! No wait for the database is endless, even when it has frozen or its packets are lost.

use std::time::Duration;

use super::Store;
use crate::error::{Fault, Result};

/// Longer than the database lets a frozen replica hold the writers' lock.
const STATEMENT_TIMEOUT: Duration = Duration::from_secs(20);

impl Store {
    /// Waits for one exchange with the database.
    pub async fn bounded<T, E: Into<Fault>>(
        &self,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T> {
        let outcome = self.unless_lost(tokio::time::timeout(STATEMENT_TIMEOUT, work)).await?;
        outcome.map_err(|_| Fault::unanswered())?.map_err(Into::into)
    }

    /// Waits in a queue, which would otherwise drain one timeout at a time.
    pub(super) async fn unless_lost<T>(&self, wait: impl Future<Output = T>) -> Result<T> {
        tokio::select! {
            biased;
            outcome = wait => Ok(outcome),
            () = self.outage.notified() => Err(Fault::unanswered()),
        }
    }

    /// Fails all that is waiting for the database now.
    pub fn abandon_waits(&self) {
        self.outage.notify_waiters();
    }
}
