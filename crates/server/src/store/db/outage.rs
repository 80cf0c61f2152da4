//! No wait for the database is endless, even when it has frozen or its packets are lost, and a
//! database that cannot do its job is left alone until it can.

use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;

use super::{Postgres, Store, postgres};
use crate::error::{Fault, Result};

/// Longer than the database lets a frozen replica hold the writers' lock.
const STATEMENT_TIMEOUT: Duration = Duration::from_secs(20);
const CHECK_TIMEOUT: Duration = Duration::from_secs(5);
const LOCKED: &str = "another process has held the SQLite file's write lock for over 5 seconds; \
    end that process's transaction";

#[derive(Default)]
pub(super) struct Outage {
    began: Notify,
    /// Set from when the database is found unfit until [`Store::reconnect`] succeeds.
    cause: Mutex<Option<String>>,
}

impl Outage {
    pub(super) fn declare(&self, cause: &str) -> Fault {
        *self.cause.lock() = Some(cause.to_owned());
        self.began.notify_waiters();
        Fault::StoreDown(cause.to_owned())
    }

    fn fault(&self) -> Option<Fault> {
        self.cause.lock().clone().map(Fault::StoreDown)
    }
}

impl Store {
    /// Waits for one exchange with the database.
    pub async fn bounded<T, E: Into<Fault>>(
        &self,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T> {
        let outcome = self.unless_lost(tokio::time::timeout(STATEMENT_TIMEOUT, work)).await?;
        outcome.map_err(|_| Fault::unanswered())?.map_err(|error| match error.into() {
            Fault::StoreReadOnly => self.outage.declare(postgres::READ_ONLY),
            Fault::StoreLocked => self.outage.declare(LOCKED),
            fault => fault,
        })
    }

    /// Waits in a queue, which would otherwise drain one timeout at a time.
    pub(super) async fn unless_lost<T>(&self, wait: impl Future<Output = T>) -> Result<T> {
        let lost = self.outage.began.notified();
        self.outage.fault().map_or(Ok(()), Err)?;
        tokio::select! {
            biased;
            outcome = wait => Ok(outcome),
            () = lost => Err(self.outage.fault().unwrap_or_else(Fault::unanswered)),
        }
    }

    /// Fails all that is waiting for the database now.
    pub fn abandon_waits(&self) {
        self.outage.began.notify_waiters();
    }

    /// Finds what reading does not show: a server that is read-only, or whose commits hang.
    pub async fn check_fitness(&self) -> Result<()> {
        if self.postgres.is_none() {
            return Ok(());
        }
        let check = async { postgres::trouble(&mut *self.cache_reader.acquire().await?).await };
        let trouble = tokio::time::timeout(CHECK_TIMEOUT, self.bounded(check)).await;
        let trouble = trouble.map_err(|_| Fault::unanswered())??;
        trouble.map_or(Ok(()), |cause| Err(self.outage.declare(cause)))
    }

    /// Ends an outage, if the database is fit again.
    pub async fn reconnect(&self) -> Result<()> {
        if let Some(postgres) = &self.postgres {
            self.find_host(postgres).await?;
        } else if let Some(outage) = self.outage.fault() {
            let unlocked =
                async { self.writer.begin_with("BEGIN IMMEDIATE").await?.rollback().await };
            unlocked.await.map_err(|_| outage)?;
        }
        *self.outage.cause.lock() = None;
        Ok(())
    }

    /// Drops every connection to PostgreSQL, and looks among its hosts for one that is fit.
    async fn find_host(&self, postgres: &Postgres) -> Result<()> {
        for connections in self.all_connections() {
            std::iter::from_fn(|| connections.try_acquire()).for_each(|idle| drop(idle.detach()));
        }
        let found = postgres.find_again().await;
        let options = found.map_err(|error| self.outage.declare(&format!("{error:#}")))?;
        self.all_connections().iter().for_each(|it| it.set_connect_options(options.clone()));
        Ok(())
    }
}
