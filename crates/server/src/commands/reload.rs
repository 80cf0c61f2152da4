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

/// How `hubkeyd health` reaches this server, kept in the lock file.
pub struct LocalInvite {
    pub lock: Arc<File>,
    pub bound: SocketAddr,
}

impl LocalInvite {
    pub fn write(&self, app: &App) {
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
        files::write_lock_note(&self.lock, &invite.map(|it| it.to_string()).unwrap_or_default());
    }
}

/// Runs until it is dropped. Files that cannot be used are a warning in the status.
pub async fn run(app: Arc<App>, mut hangup: Signal, local_invite: LocalInvite) {
    loop {
        let was_asked = tokio::time::timeout(INTERVAL, hangup.recv()).await.is_ok();
        if app.tls.as_ref().is_some_and(|tls| tls.reload(&app.config)) {
            local_invite.write(&app);
            tracing::info!("reloaded the TLS certificate and CAs; the invite is {}", app.address());
        } else if was_asked {
            tracing::info!("SIGHUP: no TLS file has a change to reload; flags need a restart");
        }
    }
}
