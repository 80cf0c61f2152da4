//! What the server does by the clock.

use std::sync::Arc;
use std::time::Duration;

use hubkey_core::limits::CLOCK_SKEW;
use tokio::sync::Notify;
use tokio::time::{Instant, sleep};
use tonic_health::server::HealthReporter;

use crate::api;
use crate::error::Fault;
use crate::service::adopt;
use crate::service::naming;
use crate::service::release::Releaser;
use crate::service::status::{self, Report};
use crate::state::{self, App};
use crate::store::Store;
use crate::support::clock;
use crate::telemetry::METRICS;

const CHECK_EVERY: Duration = Duration::from_millis(500);
/// A small part of the shortest step that a schedule can have.
const SCHEDULES_EVERY: Duration = Duration::from_millis(200);
const CHECKPOINT_EVERY: Duration = Duration::from_secs(2);

/// Runs until it is dropped.
pub async fn run(app: Arc<App>, store: Store, health: HealthReporter) {
    let changed = Notify::new();
    tokio::join!(
        store.listen(|| {
            METRICS.store_notifications.inc();
            changed.notify_one();
        }),
        follow_store(&app, &store, &health, &changed),
        release_entries(&app),
        adopt_entries(&app),
        follow_nonces(&app),
        purge_nonces(&app),
        log_warnings(&app),
        check_naming(&app),
        checkpoint(&app, &store)
    );
}

/// Picks up other processes' changes, and reports the server's health.
async fn follow_store(app: &App, store: &Store, health: &HealthReporter, changed: &Notify) {
    let (mut was_up, mut was_serving, mut checked) = (true, None, Instant::now());
    loop {
        drop(tokio::time::timeout(state::POLL, changed.notified()).await);
        let mut outcome = if was_up {
            app.cache.refresh().await
        } else {
            app.cache.recover(app.config.failover()).await
        };
        if outcome.is_ok() && checked.elapsed() >= CHECK_EVERY {
            checked = Instant::now();
            outcome = check(app, store).await;
        }
        if let Err(fault) = &outcome {
            fault.report();
        }
        match (&outcome, was_up) {
            (Ok(()), false) => tracing::info!("the store is back"),
            (Err(fault), true) => tracing::error!("not serving: {fault}"),
            _ => {}
        }
        was_up = outcome.is_ok();
        let is_serving = was_up && app.tls_outage().is_none();
        if was_serving.replace(is_serving) != Some(is_serving) {
            api::set_health(health, is_serving).await;
        }
    }
}

async fn check(app: &App, store: &Store) -> Result<(), Fault> {
    store.check_fitness().await.inspect_err(|fault| app.cache.fail(fault))?;
    let now = clock::now();
    if app.cache.last_settings().restore_fence.0 > now + CLOCK_SKEW {
        tracing::warn!("the store's restore is dated ahead of the clock, and now counts from now");
        drop(store.redate_restore(now).await.inspect_err(Fault::report));
    }
    Ok(())
}

/// Soon after records or keys have changed, and at the start for what a killed process left.
async fn checkpoint(app: &App, store: &Store) {
    let mut head = app.cache.head();
    loop {
        head.mark_unchanged();
        let is_done = store.checkpoint().await.unwrap_or(false);
        sleep(CHECKPOINT_EVERY).await;
        if is_done {
            drop(head.changed().await);
        }
    }
}

/// Keeps a replica that gets few calls close behind those that get many.
async fn follow_nonces(app: &App) {
    loop {
        sleep(Duration::from_secs(1)).await;
        drop(app.nonces.catch_up(clock::now()).await.inspect_err(Fault::report));
    }
}

async fn purge_nonces(app: &App) {
    loop {
        let outcome = app.nonces.purge(clock::now()).await;
        // One that failed keeps what it has done, and soon carries on.
        let pause = if outcome.inspect_err(Fault::report).is_ok() { 30 } else { 2 };
        sleep(Duration::from_secs(pause)).await;
    }
}

async fn release_entries(app: &App) {
    let mut releaser = Releaser::default();
    loop {
        drop(releaser.pass(app, Instant::now()).await.inspect_err(Fault::report));
        sleep(SCHEDULES_EVERY).await;
    }
}

async fn adopt_entries(app: &App) {
    loop {
        drop(adopt::adopt(app).await.inspect_err(Fault::report));
        sleep(SCHEDULES_EVERY).await;
    }
}

/// It reads many hubs' delegations, which a call for the status should not wait for.
async fn check_naming(app: &App) {
    loop {
        if let Ok(warning) = naming::warning(app).await {
            *app.misnamed.lock() = warning;
        }
        sleep(Duration::from_secs(5)).await;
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
