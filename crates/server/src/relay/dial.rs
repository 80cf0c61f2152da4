//! Clients for other servers.

use std::path::Path;

use anyhow::{Context, Result};
use hubkey_sdk::{Address, Advice, Client, ClientBuilder, Reach};
use zeroize::Zeroizing;

use crate::config::Config;

const SERVER: Advice = Advice {
    unknown_ca: "give hubkeyd its private CA in SSL_CERT_FILE, or use an invite that has a pin",
    ..Advice::GENERAL
};

/// Only the hub's owner can change how a witness is named.
pub const WITNESS: Advice = Advice {
    unknown_ca: "give hubkeyd the witness's private CA in SSL_CERT_FILE",
    ..Advice::OWNERS_WITNESS
};

/// Who chose an address.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ChosenBy {
    Admin,
    /// Another hub's owner.
    Stranger,
}

pub fn client(config: &Config, address: &Address, chosen_by: ChosenBy) -> Result<Client> {
    Ok(builder(config, address, chosen_by)?.build()?)
}

/// The certificate is read anew, so that a renewed one is used.
pub fn builder(config: &Config, address: &Address, chosen_by: ChosenBy) -> Result<ClientBuilder> {
    let is_admins = chosen_by == ChosenBy::Admin;
    let reach =
        if is_admins || config.allow_private_endpoints { Reach::Any } else { Reach::Public };
    let mut builder = Client::builder(address.clone()).reach(reach).advice(SERVER);
    if is_admins || config.proxy_all {
        builder = builder.proxy_from_environment();
    }
    let Some((chain, key)) = config.peer_cert.as_ref().zip(config.peer_key.as_ref()) else {
        return Ok(builder);
    };
    let read = |file: &Path| {
        let content = std::fs::read(file).map(Zeroizing::new);
        content.with_context(|| format!("cannot read {}", file.display()))
    };
    Ok(builder.identity_pem(&read(chain)?, &read(key)?))
}
