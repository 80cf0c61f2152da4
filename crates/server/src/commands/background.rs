//! What the server does by the clock.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{Instant, sleep};
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use crate::api;
use crate::error::Fault;
use crate::keys::Certificate;
use crate::service::status::{self, Report};
use crate::state::{self, App};
use crate::store::Store;
use crate::support::clock;
use crate::telemetry::METRICS;

/// Runs until it is dropped.
pub async fn run(app: Arc<App>, store: Store, health: HealthReporter) {
    let changed = Notify::new();
    tokio::join!(
        store.listen(|| {
            METRICS.store_notifications.inc();
            changed.notify_one();
        }),
        follow_store(&app, &health, &changed),
        purge_nonces(&store),
        log_warnings(&app),
        reload_certificate(&app)
    );
}

/// Picks up other processes' changes, and reports the store's state as the server's health.
async fn follow_store(app: &App, health: &HealthReporter, changed: &Notify) {
    let mut was_up = true;
    loop {
        drop(tokio::time::timeout(state::POLL, changed.notified()).await);
        let outcome = app.cache.refresh().await;
        if outcome.is_ok() == was_up {
            continue;
        }
        was_up = outcome.is_ok();
        match outcome {
            Ok(()) => tracing::info!("the store is back"),
            Err(fault) => tracing::error!("{fault}"),
        }
        api::set_health(
            health,
            if was_up { ServingStatus::Serving } else { ServingStatus::NotServing },
        )
        .await;
    }
}

async fn purge_nonces(store: &Store) {
    loop {
        let outcome = store.bounded(store.purge_nonces(clock::now())).await;
        // One that ran out of time keeps what it has done, and soon carries on.
        let pause = if outcome.inspect_err(Fault::report).is_ok() { 30 } else { 2 };
        sleep(Duration::from_secs(pause)).await;
    }
}

/// Logs each warning when it arises, and every hour while it lasts.
async fn log_warnings(app: &App) {
    let (mut logged, mut since) = (Vec::new(), Instant::now());
    loop {
        sleep(Duration::from_secs(2)).await;
        if since.elapsed() > Duration::from_secs(3600) {
            (logged, since) = (Vec::new(), Instant::now());
        }
        if let Ok(Report { response: status, .. }) = status::report(app).await {
            for warning in status.warnings.iter().filter(|warning| !logged.contains(*warning)) {
                tracing::warn!("{warning}");
            }
            logged = status.warnings;
        }
    }
}

async fn reload_certificate(app: &App) {
    let (Some(current), Some(chain), Some(key)) =
        (&app.certificate, &app.config.tls_cert, &app.config.tls_key)
    else {
        return;
    };
    let mut last_error = None;
    loop {
        sleep(Duration::from_secs(2)).await;
        let outcome = Certificate::from_files(chain, key).map(|read| current.replace(read));
        let error = outcome.as_ref().err().map(|error| format!("{error:#}"));
        match &error {
            Some(text) if error != last_error => {
                tracing::warn!("keeping the old TLS certificate: {text}")
            }
            None if matches!(outcome, Ok(true)) => {
                tracing::info!("reloaded the TLS certificate; the invite is {}", app.address())
            }
            _ => {}
        }
        last_error = error;
    }
}
