//! Starting and stopping the server.

use std::fs::File;
use std::io::Write;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use futures_util::future::OptionFuture;
use hubkey_proto::v1::TokenRole;
use hubkey_sdk::Address;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{sleep, timeout};

use super::reload::{self, LocalInvite};
use super::{StopSignals, background, provision};
use crate::api::{self, listener};
use crate::config::{Config, Storage};
use crate::keys::{Tls, TlsFiles, pem};
use crate::relay;
use crate::state::App;
use crate::store::Store;
use crate::support::files;

/// How long calls in progress get to finish.
const GRACE: Duration = Duration::from_secs(10);
const CLOSE_TIMEOUT: Duration = Duration::from_secs(5);

/// All that serving needs, before anything is served.
struct Ready {
    app: Arc<App>,
    store: Store,
    lock: File,
    socket: TcpListener,
    metrics_socket: Option<TcpListener>,
}

async fn prepare(storage: &Storage, config: Config) -> Result<Ready> {
    // What can fail without touching the disk comes first.
    let socket = bind(config.listen).await?;
    let metrics_socket = OptionFuture::from(config.metrics_listen.map(bind)).await.transpose()?;
    let public_url = public_url(&config, socket.local_addr()?)?;
    let tls_files = TlsFiles::read(&config)?;
    if let Some((chain, key)) = config.peer_cert.as_ref().zip(config.peer_key.as_ref()) {
        pem::read_pair(chain, key)?;
    }

    files::create_private_dir(&storage.data_dir)?;
    let lock = files::lock(&storage.data_dir)?;
    let (store, seal) = provision::open(storage, config.failover()).await?;
    let tls =
        config.uses_tls().then(|| Tls::new(tls_files, &store, &seal, storage, public_url.host()));
    let tls = OptionFuture::from(tls).await.transpose()?;
    let app = Arc::new(App::new(config, store.clone(), seal, public_url, tls).await?);
    Ok(Ready { app, store, lock, socket, metrics_socket })
}

pub(super) async fn run(storage: Storage, config: Config, mut stop: StopSignals) -> Result<()> {
    let hangup = signal(SignalKind::hangup())?;
    let Ready { app, store, lock, socket, metrics_socket } = tokio::select! {
        ready = prepare(&storage, config) => ready?,
        () = stop.received() => return Ok(()),
    };
    let (tls, lock) = (app.tls.clone(), Arc::new(lock));
    let mut note = LocalInvite::new(lock.clone(), socket.local_addr()?);
    note.write(&app);
    let health = tonic_health::server::HealthReporter::new();
    api::set_health(&health, app.tls_outage().is_none()).await;
    let relaying = relay::start(app.clone()).await?;
    let mut server =
        tokio::spawn(api::serve(app.clone(), health.clone(), listener::incoming(socket, tls)));
    let tasks = [
        tokio::spawn(background::run(app.clone(), store.clone(), health.clone())),
        tokio::spawn(reload::run(app.clone(), hangup, note)),
        tokio::spawn(relaying),
    ];
    if let Some(socket) = metrics_socket {
        tracing::info!("metrics are at http://{}/metrics", socket.local_addr()?);
        tokio::spawn(api::prometheus::serve(app.clone(), socket));
    }
    greet(&app, &storage).await?;
    // It does nothing unless systemd started the server.
    if let Err(error) = sd_notify::notify(&[sd_notify::NotifyState::Ready]) {
        tracing::warn!("cannot tell systemd that the server is ready: {error}");
    }

    tokio::select! {
        () = stop.received() => {}
        ended = &mut server => return ended?.context("the server failed"),
    }
    tracing::info!("stopping");
    tasks.iter().for_each(|task| task.abort());
    api::set_health(&health, false).await;
    app.stopping.cancel();
    tokio::select! {
        _ = server => {}
        () = calls_end(&app) => {}
        () = sleep(GRACE) => tracing::warn!("some calls did not finish in time"),
    }
    if timeout(CLOSE_TIMEOUT, store.close()).await.is_err() {
        tracing::warn!("the store did not close in time");
    }
    Ok(())
}

/// A client that has no call under way, and does not answer the farewell, is not waited for.
async fn calls_end(app: &App) {
    loop {
        let was_idle = app.limits.no_call_is_under_way();
        // Time for the last answer to leave.
        sleep(Duration::from_secs(1)).await;
        if was_idle && app.limits.no_call_is_under_way() {
            return;
        }
    }
}

async fn bind(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))
}

fn public_url(config: &Config, bound: SocketAddr) -> Result<Address> {
    if let Some(url) = &config.public_url {
        if config.uses_tls() && !url.is_tls() {
            bail!("--public-url must start with https://, since this server uses TLS");
        }
        return Ok(url.clone());
    }
    let scheme = if config.uses_tls() { "https" } else { "http" };
    if !bound.ip().is_unspecified() {
        return Ok(format!("{scheme}://{bound}").parse()?);
    }
    let guess =
        format!("{scheme}://{}:{}", gethostname::gethostname().to_string_lossy(), bound.port());
    tracing::warn!("guessing that others reach this server at {guess}; if not, set --public-url");
    guess.parse().context("set --public-url")
}

/// The first line is for scripts too: it says that the server is ready, and where.
async fn greet(app: &App, storage: &Storage) -> Result<()> {
    let (invite, settings) = (app.address(), app.cache.settings().await?);
    // Only the replica that set the store up has the file, and a restore writes none.
    let token_file = Some(storage.token_file(TokenRole::Admin)).filter(|file| file.exists());
    let token_file = token_file.as_ref().map_or("FILE".into(), |file| file.to_string_lossy());
    let options = format!("--server '{invite}' --token-file {}", shlex::try_quote(&token_file)?);
    let next = match (settings.keyring.hub, &settings.keyring.active) {
        (Some(hub), Some(_)) => {
            format!("Serving {hub}. To check on it, type:\n\n  hubkey status {options}")
        }
        (Some(hub), None) => format!(
            "This server was reset. To take {hub} back, type:\n\n  hubkey recover {options}"
        ),
        (None, _) => format!(
            "This server verifies messages, and serves no hub yet. To create one, type:\n\n  hubkey create {options}\n\n\
             With a witness's ticket, add --witness-file TICKET --schedule 1y, so that a stolen key soon dies."
        ),
    };
    // A closed standard output is no reason to stop serving.
    drop(writeln!(std::io::stdout(), "invite: {invite}\n{next}\n"));
    Ok(())
}
