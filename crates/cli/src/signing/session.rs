//! One command's business with the hub's server and its peers.

use std::path::Path;

use hubkey_sdk::Address;
use hubkey_sdk::core::{Chain, Record, Statement};
use hubkey_sdk::owner::{
    Action, Bundle, Connection, KeyKind, Network, Profile, Request, Settings, files,
};
use hubkey_sdk::proto::{ListPeersRequest, PeerKind};
use serde_json::json;

use super::{Damage, Report, Signer, Signing, Sources, keys};
use crate::context::{Context, forget_stolen_server, lasting, or_default_server};
use crate::failure::{Kind, Result};
use crate::ui::input;
use crate::ui::output::{Page, shell_word, warn};

/// A server cannot make a profile grow without end.
const MAX_LEARNED_PEERS: usize = 64;

/// What an action asks of a server.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// It cannot happen without one.
    Server,
    /// It uses one where one is named or remembered.
    Any,
    /// As `Any`, and neither a server nor a damaged profile may stop it.
    Urgent,
    /// As `Urgent`, and the remembered server, or that of the variable, is the stolen one.
    NewServer,
}

/// One key's business with the network.
pub struct Session<'a> {
    pub signer: Signer<'a>,
    pub network: Network,
    connection: Connection,
    sources: &'a Sources,
    /// As they were when the command began.
    settings: Settings,
}

/// Runs an action from start to end.
pub async fn run(context: &Context, profile: Profile, signing: &Signing, action: Action) -> Result {
    let need = match action {
        Action::Claim { .. } | Action::Renew { .. } | Action::Rotate { .. } => Need::Server,
        _ if action.is_urgent() => Need::Urgent,
        _ => Need::Any,
    };
    signing.check(&profile)?;
    Session::open(context, profile, &signing.sources, need).await?.perform(signing, action).await
}

impl<'a> Session<'a> {
    /// Reads the profile, and learns what the server and the peers hold.
    pub async fn open(
        context: &'a Context,
        profile: Profile,
        sources: &'a Sources,
        need: Need,
    ) -> Result<Self> {
        Self::open_with(context, profile, sources, need, &[]).await
    }

    /// As `open`, for a command that brings records. They count before any server is dialled.
    pub async fn open_with(
        context: &'a Context,
        profile: Profile,
        sources: &'a Sources,
        need: Need,
        records: &[Record],
    ) -> Result<Self> {
        if sources.offline && need == Need::Server {
            return Err(
                Kind::Input.because("this needs the server; --request FILE is for offline signing")
            );
        }
        let damage = match need {
            Need::Urgent | Need::NewServer => Damage::Warns,
            Need::Server | Need::Any => Damage::Stops,
        };
        let mut signer = Signer::open(context, profile, damage)?;
        signer.known.extend(records.iter().cloned());
        for path in &sources.records {
            signer.known.extend(input::records(path)?);
        }
        let settings = match signer.profile.kind() {
            KeyKind::Hub => signer.tolerate(signer.profile.settings())?.unwrap_or_default(),
            // A Passport has no server of its own, and borrows that of the device's hub.
            KeyKind::Passport => context.settings().unwrap_or_default(),
        };
        let (network, connection) = (Network::new(None, Vec::new()), Connection::default());
        let mut session = Self { signer, network, connection, sources, settings };
        session.connect(need)?;
        session.learn().await?;
        // Only a peer may have told of a recovery.
        if session.is_suspect(&session.connection) {
            session.connect(need)?;
        }
        Ok(session)
    }

    /// Chooses the server by what is known now.
    fn connect(&mut self, need: Need) -> Result {
        let (context, mut settings) = (self.signer.context, self.settings.clone());
        if self.signer.profile.kind() == KeyKind::Hub {
            forget_stolen_server(&self.signer.profile, &mut settings, self.known());
        }
        let remembered =
            if need == Need::NewServer { &Connection::default() } else { &settings.connection };
        let mut connection = context.connection(remembered)?;
        let mut peers = [self.sources.peers.as_slice(), &settings.peers].concat();
        if self.sources.offline {
            (connection, peers) = Default::default();
        } else if !context.server_is_typed {
            let is_suspect = self.is_suspect(&context.connection(&self.settings.connection)?);
            if is_suspect && need == Need::Server {
                return Err(Kind::Unsafe.because(
                    "the hub was recovered, and the server that this device knew may be the stolen \
                     one; name the hub's server with --server INVITE --token-file FILE",
                ));
            }
            if (is_suspect || need == Need::NewServer) && connection.server.is_some() {
                warn("HUBKEY_SERVER may name the stolen server, so only --server counts here");
                connection = Connection::default();
            }
        }
        if need == Need::Server {
            connection = or_default_server(connection)?;
        }
        let server = match context.dial(&connection) {
            // Records need no token, so a file that has gone since last time stops nothing.
            Err(failure)
                if need == Need::Urgent || (need == Need::Any && connection == *remembered) =>
            {
                warn(failure.message);
                context.dial(&Connection {
                    server: connection.server.clone(),
                    ..Connection::default()
                })?
            }
            other => other?,
        };
        self.network = context.network(server, &peers, &self.settings);
        self.connection = connection;
        Ok(())
    }

    fn is_suspect(&self, connection: &Connection) -> bool {
        let server = connection.server.as_ref();
        server.is_some_and(|server| self.settings.predates_notice(server, self.known()))
    }

    /// Whether the server has the TLS pin of one from before a notice with this serial.
    pub fn has_old_pin(&self, notice: u64) -> bool {
        let server = self.connection.server.as_ref();
        server.is_some_and(|server| self.settings.had_pin(server, self.known(), notice))
    }

    pub fn known(&self) -> &Chain {
        &self.signer.known
    }

    pub async fn learn(&mut self) -> Result {
        // Whoever is silent now is reported when the records are sent.
        self.network.learn(&mut self.signer.known).await;
        // Merely looking at someone else's hub does not make it one of this device's.
        if self.signer.profile.exists() { self.signer.keep() } else { Ok(()) }
    }

    pub async fn request(&self, action: Action) -> Result<Request> {
        let offer = self.network.offer(&action, self.known()).await?;
        Ok(Request::new(action, offer, self.known()))
    }

    /// Writes the request file, or signs, saves and applies.
    pub async fn perform(mut self, signing: &Signing, action: Action) -> Result {
        let request = self.request(action).await?;
        if let Some(path) = &signing.request {
            return self.write_request(&request, path);
        }
        let plan = self.signer.plan(&request)?;
        self.signer.show(&request, &plan);
        let bundle = plan.sign(&self.signer.unlock(signing.code_file.as_deref())?)?;
        let path = self.signer.save(&request, &bundle, signing.out.as_deref())?;
        self.apply(&bundle, &path).await?.print(self.signer.context)
    }

    pub fn write_request(&self, request: &Request, path: &Path) -> Result {
        let plan = self.signer.plan(request)?;
        files::create(path, request.to_json()?.as_bytes())?;
        let delegates =
            plan.drafts().iter().any(|draft| matches!(draft.statement(), Statement::Delegation(_)));
        if delegates {
            self.remember_server()?;
        }
        self.remember_peers()?;
        if let Action::Recover { .. } = request.action() {
            self.signer.update(|settings| {
                settings.awaits_recovery = delegates;
                if !delegates {
                    settings.connection = Connection::default();
                }
            })?;
        }
        self.signer.keep()?;
        let name = shell_word(path.display());
        let mut page = Page::default();
        page.field("Request", path.display());
        let drafts =
            plan.drafts().iter().map(|draft| crate::ui::describe::statement(draft.statement()));
        page.section("The signer should see the same, but for the dates and serials:", drafts);
        let sign = if keys::has_share(&self.signer.profile) {
            format!("hubkey threshold sign DIR --request {name} --signers NAMES")
        } else {
            format!("hubkey sign-request {name} --out BUNDLE    # where the key is")
        };
        let steps = [sign, "hubkey apply BUNDLE    # back here".to_owned()];
        page.section("Next:", steps);
        let drafts: Vec<_> = plan
            .drafts()
            .iter()
            .map(|draft| crate::ui::json::statement(draft.statement()))
            .collect();
        let (did, path) = (request.signer().to_string(), path.to_string_lossy());
        self.signer.context.print(&page, json!({"did": did, "request": path, "drafts": drafts}))
    }

    /// Installs and broadcasts a bundle that is saved at `path`.
    pub async fn apply(&mut self, bundle: &Bundle, path: &Path) -> Result<Report> {
        let outcome = self.network.apply(bundle, self.known()).await;
        let installed =
            matches!(outcome.server, Some(Ok(_))) && bundle.delegations().next().is_some();
        // The records are out, so a profile that cannot be written must not hide who has them.
        let mut noted = self.remember_peers();
        if installed {
            noted = noted.and(self.remember_server()).and(self.note_installation().await);
        }
        if let Err(failure) = noted {
            warn(format!("the profile was not updated: {}", failure.message));
        }
        Ok(Report::new(&self.signer.profile, bundle, path, self.network.server(), outcome))
    }

    /// Remembers the server as the hub's own.
    pub fn remember_server(&self) -> Result {
        let Connection { server, token_file, ca_file, client_cert, client_key } = &self.connection;
        if server.is_none() {
            return Ok(());
        }
        self.signer.update(|settings| {
            settings.notice_serial = self.known().standing().notice_serial();
            settings.awaits_recovery = false;
            settings.connection = Connection {
                server: server.clone(),
                token_file: lasting(token_file.as_deref()),
                ca_file: lasting(ca_file.as_deref()),
                client_cert: lasting(client_cert.as_deref()),
                client_key: lasting(client_key.as_deref()),
            };
        })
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
    async fn note_installation(&self) -> Result {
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
