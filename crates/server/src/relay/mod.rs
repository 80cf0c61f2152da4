//! Records on their way between servers. Every link is a task of its own, so a slow or dead
//! peer delays nobody else.

mod delivery;
pub mod dial;
mod exchange;
mod exclusions;
mod follow;
mod own_schedule;
mod poll;
mod pull;
mod push;
mod reminders;
mod witnesses;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use hubkey_core::{Did, Trust};
use hubkey_sdk::{Address, Backoff};
use tokio::time::Instant;
use tokio_util::task::AbortOnDropHandle;

use crate::error::Result;
use crate::state::{App, Direction, LinkState, Route, Settings};

const MAX_FOLLOWED: usize = 1000;
/// Bounds how often a stream of changes makes the server work out its links again.
const SETTLE: Duration = Duration::from_millis(100);

type Running = HashMap<Route, AbortOnDropHandle<()>>;

/// Starts the links, so that the first verdict knows of them. They run while the future does.
pub async fn start(app: Arc<App>) -> Result<impl Future<Output = ()>> {
    let mut running = Running::new();
    update_links(&app, &mut running).await?;
    Ok(async move {
        tokio::join!(
            supervise(&app, running),
            witnesses::run(&app),
            exclusions::run(&app),
            own_schedule::run(&app),
            reminders::run(&app)
        );
    })
}

/// Keeps one task running for each link that the settings call for.
async fn supervise(app: &Arc<App>, mut running: Running) {
    let mut head = app.cache.head();
    loop {
        head.mark_unchanged();
        if update_links(app, &mut running).await.is_err() {
            head.mark_changed();
        }
        tokio::time::sleep(SETTLE).await;
        drop(head.changed().await);
    }
}

async fn update_links(app: &Arc<App>, running: &mut Running) -> Result<()> {
    let wanted = wanted_routes(app).await?;
    running.retain(|route, _| wanted.contains(route));
    for (route, state) in app.links.set_routes(wanted) {
        let task = tokio::spawn(run_link(app.clone(), route.clone(), state));
        running.insert(route, AbortOnDropHandle::new(task));
    }
    Ok(())
}

/// The peers from `--peer`, and those in the store that no flag overrides.
fn configured_peers<'a>(app: &'a App, settings: &'a Settings) -> Vec<&'a Address> {
    let mut urls = HashSet::new();
    app.config.peers.iter().chain(&settings.peers).filter(|peer| urls.insert(peer.url())).collect()
}

async fn wanted_routes(app: &App) -> Result<HashSet<Route>> {
    let settings = app.cache.settings().await?;
    let mut routes: HashSet<_> =
        configured_peers(app, &settings).into_iter().cloned().map(Route::Peer).collect();
    routes.extend(settings.deliveries.iter().cloned().map(Route::Delivery));

    let mut hubs = settings.trusted_hubs.clone();
    for passport in &settings.trusted_passports {
        let passport = app.cache.did_state(*passport).await?;
        for (hub, claim) in
            passport.owned.iter().filter(|(_, claim)| !passport.standing.has_withdrawn(claim))
        {
            let owned = app.cache.did_state(*hub).await?;
            let stands = owned
                .standing
                .ownerships(crate::support::clock::now())
                .any(|ownership| ownership.claim == *claim);
            hubs.extend((stands && owned.hub_decision.trust != Trust::Blocked).then_some(*hub));
        }
    }
    for hub in
        hubs.into_iter().filter(|hub: &Did| Some(*hub) != settings.keyring.hub).take(MAX_FOLLOWED)
    {
        let endpoints: Vec<_> = app
            .cache
            .did_state(hub)
            .await?
            .endpoints
            .iter()
            .filter(|it| it.is_tls())
            .cloned()
            .collect();
        if !endpoints.is_empty() {
            routes.insert(Route::Followed(hub, endpoints));
        }
    }
    Ok(routes)
}

/// Runs a link, again and again, until its work is done.
async fn run_link(app: Arc<App>, route: Route, state: Arc<LinkState>) {
    let mut backoff = Backoff::default();
    for attempt in 0.. {
        let started = Instant::now();
        let (direction, outcome) = match &route {
            Route::Peer(_) => (Direction::In, exchange::run(&app, &state).await),
            Route::Followed(hub, endpoints) => {
                let endpoint = &endpoints[attempt % endpoints.len()];
                (Direction::In, follow::run(&app, endpoint, *hub, &state).await)
            }
            Route::Delivery(delivery) => match delivery::run(&app, delivery, &state).await {
                Ok(()) => return,
                failed => (Direction::Out, failed),
            },
        };
        if let Err(error) = outcome {
            state.failed(direction, &error);
        }
        if started.elapsed() > Duration::from_secs(2) {
            backoff.reset();
        }
        tokio::time::sleep(backoff.next_pause()).await;
    }
}

/// Every link that the settings call for, with its state.
pub async fn list(app: &App) -> Result<Vec<hubkey_proto::v1::Peer>> {
    Ok(app.links.describe(wanted_routes(app).await?))
}
