//! A task for each witness that is subscribed at, and the server's own subscription.

use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};

use super::SETTLE;
use super::poll::{self, Role};
use crate::config::Witnesses;
use crate::error::Result;
use crate::state::{App, Budget, Waits};
use crate::support::clock;

/// Also how often a witness is asked again about a hub that it has disowned.
const SWEEP_EVERY: Duration = Duration::from_secs(20);

/// Runs until it is dropped.
pub async fn run(app: &Arc<App>) {
    tokio::join!(start_tasks(app), subscribe_to_own_hub(app), sweep(app));
}

async fn start_tasks(app: &Arc<App>) {
    let mut tasks = JoinSet::new();
    loop {
        while tasks.try_join_next().is_some() {}
        for (invite, remote) in app.subscriptions.take_unstarted() {
            let app = app.clone();
            tasks.spawn(async move {
                let polling = poll::run(&app, &remote, Role::Witness(&invite));
                remote.closed.run_until_cancelled(polling).await
            });
        }
        app.subscriptions.added.notified().await;
    }
}

/// A server that hears of its own compromise stops signing.
async fn subscribe_to_own_hub(app: &App) {
    let mut head = app.cache.head();
    loop {
        head.mark_unchanged();
        if let Err(fault) = renew_own_subscription(app).await {
            tracing::debug!("cannot look up this server's witnesses: {fault}");
        }
        sleep(SETTLE).await;
        drop(timeout(SWEEP_EVERY, head.changed()).await);
    }
}

async fn renew_own_subscription(app: &App) -> Result<()> {
    let settings = app.cache.settings().await?;
    let Some(hub) = settings.keyring.hub else { return Ok(()) };
    // A schedule's entries come from nowhere else.
    let is_scheduled = settings.keyring.active.iter().any(|it| it.delegation.schedule().is_some());
    if app.config.witnesses == Witnesses::Ignore && !is_scheduled {
        return Ok(());
    }
    let (known, budget) = (app.cache.did_state(hub).await?, Budget::Own);
    let (need, invites) = (app.need(hub, &known, &budget), known.witnesses_at(clock::now()));
    app.subscriptions.subscribe(&need, &budget, invites, &mut Waits::begin());
    Ok(())
}

async fn sweep(app: &App) {
    loop {
        sleep(SWEEP_EVERY).await;
        let unused_since = app.subscriptions.sweep(Instant::now());
        app.links.configured().iter().for_each(|link| link.remote.sweep(unused_since));
    }
}
