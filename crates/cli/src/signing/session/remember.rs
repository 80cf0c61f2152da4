//! What the profile keeps of the servers that a command has used.

use hubkey_sdk::Address;
use hubkey_sdk::owner::{Connection, Settings};
use hubkey_sdk::proto::{ListPeersRequest, PeerKind};

use super::Session;
use crate::context::lasting;
use crate::failure::Result;

/// A server cannot make a profile grow without end.
const MAX_LEARNED_PEERS: usize = 64;

impl Session<'_> {
    /// Remembers the server as the hub's own.
    pub fn remember_server(&self) -> Result {
        if self.connection.server.is_none() {
            return Ok(());
        }
        self.signer
            .update(|settings| settings.remember_server(self.lasting_connection(), self.known()))
    }

    pub(super) fn lasting_connection(&self) -> Connection {
        let Connection { server, token_file, ca_file, client_cert, client_key } = &self.connection;
        Connection {
            server: server.clone(),
            token_file: lasting(token_file.as_deref()),
            ca_file: lasting(ca_file.as_deref()),
            client_cert: lasting(client_cert.as_deref()),
            client_key: lasting(client_key.as_deref()),
        }
    }

    /// Remembers the peers that the command names.
    pub fn remember_peers(&self) -> Result {
        let peer_ca_file = lasting(self.signer.context.peer_ca_file.as_deref());
        self.signer.update(|settings| {
            settings.peer_ca_file = peer_ca_file.or(settings.peer_ca_file.take());
            self.sources.peers.iter().for_each(|peer| remember_peer(settings, peer));
        })
    }

    /// Ends an open recovery, and notes the server's peers for the day when it is gone.
    pub(super) async fn note_installation(&self) -> Result {
        let Some(server) = self.network.server() else { return Ok(()) };
        let listed = server.list_peers(ListPeersRequest {}).await.unwrap_or_default().peers;
        let peers = listed.into_iter().filter(|peer| peer.kind() == PeerKind::Configured);
        let peers = peers.filter_map(|peer| Address::try_from(peer.endpoint?).ok());
        // A remote server's loopback is not this machine's.
        let peers = peers.filter(|peer| !is_local(peer) || is_local(server.address()));
        self.signer.update(|settings| {
            if let Some(recovery) = &mut settings.recovery {
                recovery.unfinished = false;
            }
            for peer in peers {
                let is_known = settings.peers.iter().any(|known| known.url() == peer.url());
                if !is_known && settings.peers.len() < MAX_LEARNED_PEERS {
                    settings.peers.push(peer);
                }
            }
        })
    }
}

/// Adds a peer, or replaces its pin.
pub fn remember_peer(settings: &mut Settings, peer: &Address) {
    settings.peers.retain(|known| known.url() != peer.url());
    settings.peers.push(peer.clone());
}

fn is_local(address: &Address) -> bool {
    let host = address.host();
    host == "localhost" || host.parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback())
}
