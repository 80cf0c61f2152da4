//! The server's peers, and those that the owner's profile remembers for broadcasts.

use clap::Subcommand;
use hubkey_sdk::owner::Profile;
use hubkey_sdk::proto::{self, AddPeerRequest, ListPeersRequest, RemovePeerRequest};
use hubkey_sdk::{Address, Client, Code};
use serde_json::json;

use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::session::remember_peer;
use crate::ui::output::{Page, with_dates};
use crate::ui::{describe, json};

#[derive(Subcommand)]
pub enum Peers {
    /// Have the server exchange records with a peer, and remember it for broadcasts
    Add {
        /// The peer's URL, with #sha256=PIN if it has one
        #[arg(value_name = "INVITE")]
        peer: Address,
        /// Change only this device's profile
        #[arg(long)]
        local: bool,
    },
    /// List the server's peers, and the remembered ones
    List {
        /// Read only this device's profile
        #[arg(long)]
        local: bool,
    },
    /// Remove a peer, or give up a delivery
    Remove {
        /// The peer's URL
        #[arg(value_name = "URL")]
        peer: Address,
        /// Change only this device's profile
        #[arg(long)]
        local: bool,
    },
}

impl Peers {
    pub async fn run(self, context: &Context) -> Result {
        let (Self::Add { local, .. } | Self::List { local } | Self::Remove { local, .. }) = self;
        let server = (!local).then(|| context.client()).transpose()?;
        let profile = match &server {
            Some(server) => owner_of(context, server),
            None => Some(context.hub()?),
        };
        let remembered =
            profile.as_ref().map(Profile::settings).transpose()?.unwrap_or_default().peers;
        match self {
            Self::Add { peer, .. } => {
                if let Some(server) = &server {
                    server.add_peer(AddPeerRequest { endpoint: Some((&peer).into()) }).await?;
                }
                profile
                    .iter()
                    .try_for_each(|own| own.update(|settings| remember_peer(settings, &peer)))?;
                let json = json!({"added": peer.to_string(), "remembered": profile.is_some()});
                context.print(&Page::of(format!("Added {peer}")), json)
            }
            Self::List { .. } => {
                let (mut page, mut peers) = (Page::default(), Vec::new());
                if let Some(server) = &server {
                    peers = server.list_peers(ListPeersRequest {}).await?.peers;
                    page.section("On the server:", peers.iter().map(peer_line));
                }
                let remembered: Vec<_> = remembered.iter().map(Address::to_string).collect();
                page.section("Remembered on this device:", remembered.clone());
                let peers: Vec<_> = peers.iter().map(json::message).collect();
                context.print(&page, json!({"peers": peers, "remembered": remembered}))
            }
            Self::Remove { peer, .. } => {
                let url = peer.url();
                let is_remembered = remembered.iter().any(|known| known.url() == url);
                match &server {
                    Some(server) => match server
                        .remove_peer(RemovePeerRequest { url: url.clone() })
                        .await
                    {
                        Err(error) if error.code() != Some(Code::NotFound) || !is_remembered => {
                            return Err(error.into());
                        }
                        _ => {}
                    },
                    None if is_remembered => {}
                    None => {
                        return Err(Kind::Input.because(format!("{url} is not remembered here")));
                    }
                }
                profile.iter().try_for_each(|own| {
                    own.update(|settings| settings.peers.retain(|known| known.url() != url))
                })?;
                context.print(&Page::of(format!("Removed {url}")), json!({"removed": url}))
            }
        }
    }
}

/// The hub on this device whose own server this is.
fn owner_of(context: &Context, server: &Client) -> Option<Profile> {
    let profile = context.find_hub().ok()??;
    (profile.settings().ok()?.connection.server?.url() == server.address().url()).then_some(profile)
}

pub fn peer_line(peer: &proto::Peer) -> String {
    let mut line = format!(
        "{} [{}, {}] last heard {}, {} records sent, {} received",
        peer.endpoint.as_ref().map(describe::endpoint).unwrap_or_default(),
        describe::word(peer.kind().as_str_name()),
        if peer.connected { "connected" } else { "not connected" },
        describe::when(peer.heard_at),
        peer.records_sent,
        peer.records_received,
    );
    for (label, text) in [("hub", &peer.hub_did), ("last error", &peer.last_error)] {
        if !text.is_empty() {
            line += &format!(", {label}: {}", with_dates(text));
        }
    }
    line
}
