//! Reaching a server through the proxy that `HTTPS_PROXY` names, unless `NO_PROXY` lists it.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;

use http::Uri;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::client::legacy::connect::proxy::Tunnel;
use hyper_util::client::proxy::matcher::{Intercept, Matcher};
use tokio::net::TcpStream;
use tower::ServiceExt;

use crate::Address;

#[derive(Clone)]
pub(crate) struct Proxies(Arc<Matcher>);

pub(super) struct Route {
    proxy: Intercept,
    server: Uri,
}

impl Proxies {
    pub(crate) fn from_environment() -> Self {
        Self(Arc::new(Matcher::from_env()))
    }

    /// `None` for a server that is dialled directly. Loopback always is, since it would be the
    /// proxy's own.
    pub(super) fn route(&self, address: &Address) -> Option<Route> {
        let (host, server) = (address.host(), address.url().parse().ok()?);
        let is_loopback =
            host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
        Some(Route { proxy: self.0.intercept(&server).filter(|_| !is_loopback)?, server })
    }
}

impl Route {
    pub(super) async fn connect(self) -> io::Result<TcpStream> {
        let proxy = self.proxy.uri();
        if proxy.scheme_str() != Some("http") {
            return Err(io::Error::other(format!("the proxy {proxy} is not an http:// one")));
        }
        let mut tunnel = Tunnel::new(proxy.clone(), HttpConnector::new());
        if let Some(credentials) = self.proxy.basic_auth() {
            tunnel = tunnel.with_auth(credentials.clone());
        }
        let failed =
            |error| io::Error::other(format!("the proxy {proxy} does not get there: {error}"));
        Ok(tunnel.oneshot(self.server).await.map_err(failed)?.into_inner())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loopback_and_listed_hosts_are_dialled_directly() {
        let matcher = Matcher::builder().https("http://127.0.0.1:1").no(".inside.test").build();
        let proxies = Proxies(Arc::new(matcher));
        for (host, is_proxied) in
            [("hub.test", true), ("hub.inside.test", false), ("localhost", false), ("[::1]", false)]
        {
            let address = format!("https://{host}:7420").parse().unwrap();
            assert_eq!(proxies.route(&address).is_some(), is_proxied, "{host}");
        }
    }
}
