//! PostgreSQL's word that another replica has written. It only saves waiting for the next poll,
//! so losing one is harmless.

use std::time::Duration;

use sqlx::Executor;
use sqlx::postgres::{PgConnectOptions, PgListener, PgPoolOptions};
use tokio::time::{sleep, timeout};

use super::sql::params;
use super::{Dialect, Store, Writer};
use crate::error::Result;

/// After this long without a notification, the connection is tested.
const QUIET: Duration = Duration::from_secs(15);
const PATIENCE: Duration = Duration::from_secs(5);
const RETRY: Duration = Duration::from_secs(1);

impl Store {
    /// Calls `on_change` after each commit that changed something, until it is dropped.
    pub async fn listen(&self, on_change: impl Fn()) {
        if self.dialect != Dialect::Postgres {
            return;
        }
        loop {
            if let Err(error) = self.listen_once(&on_change).await {
                tracing::debug!("no notifications from the store: {error}");
            }
            sleep(RETRY).await;
        }
    }

    async fn listen_once(&self, on_change: &impl Fn()) -> anyhow::Result<()> {
        let options = PgConnectOptions::try_from(&*self.writer.connect_options())?;
        let pool = PgPoolOptions::new().max_connections(1).connect_lazy_with(options);
        let mut listener = timeout(PATIENCE, PgListener::connect_with(&pool)).await??;
        listener.eager_reconnect(false);
        timeout(PATIENCE, listener.listen("hubkey")).await??;
        loop {
            match timeout(QUIET, listener.try_recv()).await {
                Ok(Ok(Some(_))) => on_change(),
                Ok(ended) => return Ok(ended.map(drop)?),
                Err(_) => _ = timeout(PATIENCE, listener.execute("SELECT 1")).await??,
            }
        }
    }
}

impl Writer {
    /// It is sent when the transaction commits.
    pub(super) async fn notify(&mut self) -> Result<()> {
        if self.store.dialect == Dialect::Postgres {
            self.execute("NOTIFY hubkey", params![]).await?;
        }
        Ok(())
    }
}
