//! Clients for other servers.

use std::path::Path;

use anyhow::{Context, Result};
use hubkey_sdk::{Address, Client, ClientBuilder, Reach};
use zeroize::Zeroizing;

use crate::config::Config;

pub fn client(config: &Config, address: &Address, reach: Reach) -> Result<Client> {
    Ok(builder(config, address, reach)?.build()?)
}

/// The certificate is read anew, so that a renewed one is used.
pub fn builder(config: &Config, address: &Address, reach: Reach) -> Result<ClientBuilder> {
    let builder = Client::builder(address.clone()).reach(reach);
    let Some((chain, key)) = config.peer_cert.as_ref().zip(config.peer_key.as_ref()) else {
        return Ok(builder);
    };
    let read = |file: &Path| {
        let content = std::fs::read(file).map(Zeroizing::new);
        content.with_context(|| format!("cannot read {}", file.display()))
    };
    Ok(builder.identity_pem(&read(chain)?, &read(key)?))
}
