//! Records on their way between servers. Every link is a task of its own, so a slow or dead
//! peer delays nobody else.

mod delivery;
mod exchange;
mod follow;
mod pull;
mod push;
mod resupply;

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use hubkey_core::{Did, Trust};
use hubkey_sdk::{Address, Backoff, Client, Reach};
use tokio::time::Instant;
use tokio_util::task::AbortOnDropHandle;
use zeroize::Zeroizing;

use crate::config::Config;
use crate::error::Result;
use crate::state::{App, LinkState, Route, Settings};

const MAX_FOLLOWED: usize = 1000;
/// Bounds how often a stream of changes makes the server work out its links again.
const SETTLE: Duration = Duration::from_millis(100);

/// Keeps one task running for each link that the settings call for, until it is dropped.
pub async fn supervise(app: Arc<App>) {
    let _resupply = AbortOnDropHandle::new(tokio::spawn(resupply::run(app.clone())));
    let mut running: HashMap<Route, AbortOnDropHandle<()>> = HashMap::new();
    let mut head = app.cache.head();
    loop {
        head.mark_unchanged();
        match wanted_routes(&app).await {
            Ok(wanted) => {
                running.retain(|route, _| wanted.contains(route));
                for (route, state) in app.links.set_routes(wanted) {
                    running.insert(
                        route.clone(),
                        AbortOnDropHandle::new(tokio::spawn(run_link(app.clone(), route, state))),
                    );
                }
            }
            Err(_) => head.mark_changed(),
        }
        if note_trusted_servers(&app).await.is_err() {
            head.mark_changed();
        }
        tokio::time::sleep(SETTLE).await;
        drop(head.changed().await);
    }
}

/// The peers from `--peer`, and those in the store that no flag overrides.
pub fn configured_peers<'a>(app: &'a App, settings: &'a Settings) -> Vec<&'a Address> {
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

async fn note_trusted_servers(app: &App) -> Result<()> {
    for hub in app.cache.settings().await?.trusted_hubs.iter().take(MAX_FOLLOWED) {
        app.links.note_servers_of(*hub, &*app.cache.did_state(*hub).await?);
    }
    Ok(())
}

/// Runs a link, again and again, until its work is done.
async fn run_link(app: Arc<App>, route: Route, state: Arc<LinkState>) {
    let mut backoff = Backoff::default();
    for attempt in 0.. {
        let started = Instant::now();
        let session = async {
            let client = |address: &Address, reach| client(&app.config, address.clone(), reach);
            match &route {
                Route::Peer(address) => {
                    exchange::run(&app, &client(address, Reach::Any)?, &state).await
                }
                Route::Delivery(it) => {
                    delivery::run(&app, &client(&it.address, Reach::Any)?, it, &state).await
                }
                Route::Followed(hub, endpoints) => {
                    let reach =
                        if app.config.allow_private_endpoints { Reach::Any } else { Reach::Public };
                    follow::run(
                        &app,
                        &client(&endpoints[attempt % endpoints.len()], reach)?,
                        *hub,
                        &state,
                    )
                    .await
                }
            }
        };
        match session.await {
            Ok(()) => return,
            Err(error) => state.failed(&route, &error),
        }
        if started.elapsed() > Duration::from_secs(2) {
            backoff.reset();
        }
        tokio::time::sleep(backoff.next_pause()).await;
    }
}

/// A client for another server. The certificate is read anew, so that a renewed one is used.
fn client(config: &Config, address: Address, reach: Reach) -> anyhow::Result<Client> {
    let mut builder = Client::builder(address).reach(reach);
    if let Some((chain, key)) = config.peer_cert.as_ref().zip(config.peer_key.as_ref()) {
        let read = |file: &Path| {
            let content = std::fs::read(file).map(Zeroizing::new);
            content.with_context(|| format!("cannot read {}", file.display()))
        };
        builder = builder.identity_pem(&read(chain)?, &read(key)?);
    }
    Ok(builder.build()?)
}

/// Every link that the settings call for, with its state.
pub async fn list(app: &App) -> Result<Vec<hubkey_proto::v1::Peer>> {
    Ok(app.links.describe(wanted_routes(app).await?))
}
