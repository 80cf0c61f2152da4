//! Picking up changed TLS files: every two seconds, and at once on `SIGHUP`.

use std::fs::File;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use hubkey_sdk::Address;
use tokio::signal::unix::Signal;

use crate::state::App;
use crate::support::files;

const INTERVAL: Duration = Duration::from_secs(2);

/// How `hubkeyd health` reaches this server, kept in the lock file. The probe has the pin, so a
/// second line tells it what keeps the clients without one out.
pub struct LocalInvite {
    lock: Arc<File>,
    bound: SocketAddr,
    written: String,
}

impl LocalInvite {
    pub fn new(lock: Arc<File>, bound: SocketAddr) -> Self {
        Self { lock, bound, written: String::new() }
    }

    pub fn write(&mut self, app: &App) {
        let mut socket = self.bound;
        if socket.ip().is_unspecified() {
            socket.set_ip(if socket.is_ipv4() {
                Ipv4Addr::LOCALHOST.into()
            } else {
                Ipv6Addr::LOCALHOST.into()
            });
        }
        let invite = match &app.tls {
            None => format!("http://{socket}").parse::<Address>(),
            Some(tls) => {
                format!("https://{socket}").parse().and_then(|it: Address| it.with_pin(tls.pin()))
            }
        };
        let lines = [invite.map(|it| it.to_string()).unwrap_or_default()].into_iter();
        let note = Vec::from_iter(lines.chain(app.tls_outage())).join("\n");
        if note != self.written {
            files::write_lock_note(&self.lock, &note);
            self.written = note;
        }
    }
}

/// Runs until it is dropped. Files that cannot be used are a warning in the status.
pub async fn run(app: Arc<App>, mut hangup: Signal, mut local_invite: LocalInvite) {
    loop {
        let was_asked = tokio::time::timeout(INTERVAL, hangup.recv()).await.is_ok();
        let reloaded = app.tls.as_ref().map_or(Ok(false), |tls| tls.reload(&app.config));
        local_invite.write(&app);
        match reloaded {
            Ok(true) => {
                tracing::info!(
                    "reloaded the TLS certificate and CAs; the invite is {}",
                    app.address()
                );
            }
            _ if !was_asked => {}
            Ok(false) => {
                tracing::info!("SIGHUP: no TLS file has a change to reload; flags need a restart");
            }
            Err(error) => tracing::error!("SIGHUP: nothing is reloaded: {error:#}"),
        }
    }
}
