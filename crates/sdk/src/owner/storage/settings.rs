//! What a device remembers of a hub's servers.

use std::collections::BTreeSet;
use std::path::PathBuf;

use hubkey_core::limits::MAX_SERIAL;
use hubkey_core::{Chain, Did, Statement};
use serde::{Deserialize, Serialize};

use crate::Address;
use crate::owner::flow::planner::{REPEAT_WINDOW, fresh_recovery};
use crate::owner::flow::servers::{
    announced_up_to, has_old_pin, is_announced, is_same_server, share_pin,
};
use crate::owner::stored;

/// Requests that are open at once are few, and the oldest are the abandoned ones.
const MAX_CANDIDATES: usize = 8;
/// How long a delegation that this device has never seen is taken to last.
const USUAL_LIFETIME: i64 = 30 * 86_400;

/// What a profile remembers besides records.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
#[non_exhaustive]
pub struct Settings {
    /// How to reach the hub's own server.
    pub connection: Connection,
    /// The serial of the highest compromise notice that was known when that server was remembered.
    pub notice_serial: u64,
    /// That server has offered its key for a recovery, and awaits the bundle.
    pub awaits_recovery: bool,
    /// Servers that hear of every change, so that a recovery spreads with the old server gone.
    #[serde(with = "stored")]
    pub peers: Vec<Address>,
    /// The CAs of peers that have no pin.
    pub peer_ca_file: Option<PathBuf>,
    /// The latest recovery that was signed here.
    pub recovery: Option<LastRecovery>,
    /// The owner wants no key file here, so a recovery leaves none.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub keeps_no_key: bool,
    /// Servers that were forgotten as stolen, for the sake of their pins.
    #[serde(with = "stored")]
    stolen_servers: Vec<Address>,
    /// Servers that wait for a request to be signed, the latest first.
    candidates: Vec<Candidate>,
    /// The serial of the highest notice that a witness or a peer is known to hold.
    told_serial: u64,
    /// The devices with a share that are known to plan by the second release's rules.
    pub(crate) upgraded_devices: BTreeSet<String>,
    /// The folder of the last ceremony that gave this device a share and was not yet complete.
    pub(crate) unfinished_ceremony: Option<PathBuf>,
    /// The epoch of an untested share with which another device has started a ceremony.
    pub(crate) adopted_epoch: Option<u32>,
    /// The ID of a ceremony that gave this device a share, and that its holder says has stalled.
    pub(crate) stalled_ceremony: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Candidate {
    #[serde(with = "stored")]
    key: Did,
    connection: Connection,
}

/// A server, and the paths of the files that open it. It holds no secret.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Connection {
    /// The server.
    #[serde(with = "stored")]
    pub server: Option<Address>,
    /// Its token.
    pub token_file: Option<PathBuf>,
    /// The CAs that vouch for it.
    pub ca_file: Option<PathBuf>,
    /// The certificate to show it.
    pub client_cert: Option<PathBuf>,
    /// That certificate's key.
    pub client_key: Option<PathBuf>,
}

/// A recovery, remembered so that repeating the command does not void it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct LastRecovery {
    /// Where its bundle was saved.
    pub bundle: PathBuf,
    /// When, in Unix seconds.
    pub signed_at: i64,
    /// No server has yet been claimed after it.
    pub unfinished: bool,
}

impl Settings {
    /// Whether `server` may be the stolen one: it was remembered or announced before the latest
    /// compromise notice, and has been neither since.
    pub fn predates_notice(&self, server: &Address, known: &Chain) -> bool {
        let notice = known.standing().notice_serial();
        // A closure has yet to be sent to that server, and no key can be delegated after it.
        if known.standing().is_closed() || is_announced(server, known) {
            return false;
        }
        if self.connection.server.as_ref() == Some(server) {
            return self.notice_serial < notice;
        }
        announced_up_to(known, notice).any(|at| at == *server)
    }

    /// Whether `server` has the TLS pin of one that was remembered or announced before a notice
    /// with this serial, so that whoever stole that one can answer for it. A pin that the hub has
    /// announced since does not count.
    pub fn had_pin(&self, server: &Address, known: &Chain, notice: u64) -> bool {
        has_old_pin(server, known, notice, &self.servers_before(notice))
    }

    /// Takes this as the hub's own server from now on.
    pub fn remember_server(&mut self, connection: Connection, known: &Chain) {
        if let Some(server) = &connection.server {
            self.stolen_servers.retain(|old| !share_pin(old, server));
        }
        self.candidates.retain(|other| other.connection.server != connection.server);
        self.notice_serial = known.standing().notice_serial();
        self.awaits_recovery = false;
        self.connection = connection;
    }

    /// Forgets the server as stolen. Its pin is refused from now on.
    pub fn forget_server(&mut self) {
        let server = std::mem::take(&mut self.connection).server;
        // A server that waits for a recovery is the new one.
        self.candidates.retain(|other| self.awaits_recovery || other.connection.server != server);
        let pinned = server.filter(|server| server.pin().is_some() && !self.awaits_recovery);
        self.stolen_servers.extend(pinned.filter(|server| !self.stolen_servers.contains(server)));
        self.awaits_recovery = false;
    }

    /// Forgets a server that [predates the latest notice](Self::predates_notice), and says which.
    pub fn forget_stolen_server(&mut self, known: &Chain) -> Option<Address> {
        let server = self.connection.server.clone();
        let stolen = server.filter(|server| self.predates_notice(server, known))?;
        self.forget_server();
        Some(stolen)
    }

    /// Notes the server that has offered `key`. It becomes the hub's only if the request is signed.
    pub fn note_offer(&mut self, key: Did, connection: Connection) {
        self.candidates.retain(|other| other.key != key);
        self.candidates.insert(0, Candidate { key, connection });
        self.candidates.truncate(MAX_CANDIDATES);
    }

    /// How to reach the server that has offered `key`.
    pub fn offered_by(&self, key: Did) -> Option<&Connection> {
        self.candidates.iter().find(|other| other.key == key).map(|found| &found.connection)
    }

    /// When the hub was last recovered, if another recovery at `now` is more likely a slip than a
    /// second theft: this device has signed or holds a notice that is under an hour old.
    pub fn fresh_recovery(&self, known: &Chain, now: i64) -> Option<i64> {
        let held = fresh_recovery(known.records().map(|record| record.statement()), now);
        let own = self.recovery.as_ref().map(|last| last.signed_at);
        held.max(own.filter(|signed_at| now - signed_at < REPEAT_WINDOW.cast_signed()))
    }

    /// Notes that `server` holds the latest known notice. The hub's own servers, present and past,
    /// do not count, since no verifier relies on them.
    pub fn note_told(&mut self, server: &Address, known: &Chain) {
        let mut own = announced_up_to(known, MAX_SERIAL)
            .chain(self.stolen_servers.iter().cloned())
            .chain(self.connection.server.clone());
        if !own.any(|own| is_same_server(&own, server)) {
            self.told_serial = self.told_serial.max(known.standing().notice_serial());
        }
    }

    /// Whether, for all this device knows, only the hub's own server has heard of its latest
    /// recovery, while a delegation from before it may still be unexpired.
    pub fn is_recovery_untold(&self, known: &Chain, now: i64) -> bool {
        let notice = known.standing().notice_serial();
        let mut ends = known.records().filter_map(|record| match record.statement() {
            Statement::CompromiseNotice(said) => Some(said.issued_at + USUAL_LIFETIME),
            Statement::Delegation(grant) if grant.serial <= notice => Some(grant.last_expiry()),
            _ => None,
        });
        self.told_serial < notice && !known.standing().is_closed() && ends.any(|end| now < end)
    }

    /// The servers that this device used before a notice with this serial.
    pub(crate) fn servers_before(&self, notice: u64) -> Vec<Address> {
        let is_earlier = self.notice_serial < notice && !self.awaits_recovery;
        let remembered = self.connection.server.iter().filter(|_| is_earlier);
        self.stolen_servers.iter().chain(remembered).cloned().collect()
    }
}
