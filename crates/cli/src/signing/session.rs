//! The one path of everything that is signed: gather, plan, sign, save, apply.

mod report;
mod signing;

use std::path::{Path, PathBuf};

use clap::Args;
use hubkey_sdk::Address;
use hubkey_sdk::core::{Chain, Record, Statement};
use hubkey_sdk::owner::{
    Action, Bundle, Connection, KeyKind, Network, Profile, Request, Settings, files,
};
use hubkey_sdk::proto::{ListPeersRequest, PeerKind};
use serde_json::json;

pub use self::report::{Report, deliveries};
pub use self::signing::Desk;
use crate::context::{Context, forget_stolen_server, lasting, or_default_server};
use crate::failure::{Kind, Result};
use crate::output::{Page, shell_word, warn};
use crate::{input, keys};

/// A server cannot make a profile grow without end.
const MAX_LEARNED_PEERS: usize = 64;

/// Who signs, and where the result goes.
#[derive(Args, Default)]
pub struct Signing {
    /// Sign with the key of this recovery code instead of the key file
    #[arg(long, value_name = "FILE")]
    pub code_file: Option<PathBuf>,
    /// Sign nothing: write a request for `hubkey sign-request` on another machine
    #[arg(long, value_name = "FILE", conflicts_with_all = ["code_file", "out"])]
    pub request: Option<PathBuf>,
    /// Save the signed bundle here [default: in the profile]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub sources: Sources,
}

/// Whom to ask and tell, besides the server.
#[derive(Args, Default)]
pub struct Sources {
    /// Also send the records to this server, and remember it (repeatable)
    #[arg(long = "peer", value_name = "INVITE")]
    pub peers: Vec<Address>,
    /// Also learn from this bundle or proof (repeatable)
    #[arg(long = "records", value_name = "FILE")]
    pub records: Vec<PathBuf>,
    /// Contact no server and no peer
    #[arg(long, conflicts_with = "peers")]
    pub offline: bool,
}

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
pub struct Ceremony<'a> {
    pub desk: Desk<'a>,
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
    Ceremony::open(context, profile, &signing.sources, need).await?.perform(signing, action).await
}

impl Signing {
    /// Fails before any server is asked, if the command could not be finished.
    pub fn check(&self, profile: &Profile) -> Result {
        self.check_paths()?;
        if self.code_file.is_none() && self.request.is_none() {
            keys::check_present(profile)?;
        }
        Ok(())
    }

    pub fn check_paths(&self) -> Result {
        Ok(self
            .out
            .iter()
            .chain(&self.request)
            .try_for_each(|path| files::check_creatable(path))?)
    }
}

impl<'a> Ceremony<'a> {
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
        let mut desk =
            Desk::open(context, profile, matches!(need, Need::Urgent | Need::NewServer))?;
        desk.known.extend(records.iter().cloned());
        for path in &sources.records {
            desk.known.extend(input::records(path)?);
        }
        let settings = match desk.profile.kind() {
            KeyKind::Hub => desk.tolerate(desk.profile.settings())?.unwrap_or_default(),
            // A Passport has no server of its own, and borrows that of the device's hub.
            KeyKind::Passport => context.settings().unwrap_or_default(),
        };
        let (network, connection) = (Network::new(None, Vec::new()), Connection::default());
        let mut ceremony = Self { desk, network, connection, sources, settings };
        ceremony.connect(need)?;
        ceremony.learn().await?;
        // Only a peer may have told of a recovery.
        if ceremony.is_suspect(&ceremony.connection) {
            ceremony.connect(need)?;
        }
        Ok(ceremony)
    }

    /// Chooses the server by what is known now.
    fn connect(&mut self, need: Need) -> Result {
        let (context, mut settings) = (self.desk.context, self.settings.clone());
        if self.desk.profile.kind() == KeyKind::Hub {
            forget_stolen_server(&self.desk.profile, &mut settings, self.known());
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
        &self.desk.known
    }

    pub async fn learn(&mut self) -> Result {
        // Whoever is silent now is reported when the records are sent.
        self.network.learn(&mut self.desk.known).await;
        // Merely looking at someone else's hub does not make it one of this device's.
        if self.desk.profile.exists() { self.desk.keep() } else { Ok(()) }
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
        let plan = self.desk.plan(&request)?;
        self.desk.show(&request, &plan);
        let bundle = plan.sign(&self.desk.unlock(signing.code_file.as_deref())?)?;
        let path = self.desk.save(&request, &bundle, signing.out.as_deref())?;
        self.apply(&bundle, &path).await?.print(self.desk.context)
    }

    pub fn write_request(&self, request: &Request, path: &Path) -> Result {
        let plan = self.desk.plan(request)?;
        files::create(path, request.to_json()?.as_bytes())?;
        let delegates =
            plan.drafts().iter().any(|draft| matches!(draft.statement(), Statement::Delegation(_)));
        self.remember(delegates)?;
        if let Action::Recover { .. } = request.action() {
            self.desk.update(|settings| {
                settings.awaits_recovery = delegates;
                if !delegates {
                    settings.connection = Connection::default();
                }
            })?;
        }
        self.desk.keep()?;
        let name = shell_word(path.display());
        let mut page = Page::default();
        page.field("Request", path.display());
        let drafts =
            plan.drafts().iter().map(|draft| crate::describe::statement(draft.statement()));
        page.section("The signer should see the same, but for the dates and serials:", drafts);
        let sign = if keys::has_share(&self.desk.profile) {
            format!("hubkey threshold sign DIR --request {name} --signers NAMES")
        } else {
            format!("hubkey sign-request {name} --out BUNDLE    # where the key is")
        };
        let steps = [sign, "hubkey apply BUNDLE    # back here".to_owned()];
        page.section("Next:", steps);
        let drafts: Vec<_> =
            plan.drafts().iter().map(|draft| crate::json::statement(draft.statement())).collect();
        let (did, path) = (request.signer().to_string(), path.to_string_lossy());
        self.desk.context.print(&page, json!({"did": did, "request": path, "drafts": drafts}))
    }

    /// Installs and broadcasts a bundle that is saved at `path`.
    pub async fn apply(&mut self, bundle: &Bundle, path: &Path) -> Result<Report> {
        let outcome = self.network.apply(bundle, self.known()).await;
        let installed =
            matches!(outcome.server, Some(Ok(_))) && bundle.delegations().next().is_some();
        // The records are out, so a profile that cannot be written must not hide who has them.
        let mut noted = self.remember(installed);
        if installed {
            noted = noted.and(self.note_installation().await);
        }
        if let Err(failure) = noted {
            warn(format!("the profile was not updated: {}", failure.message));
        }
        Ok(Report::new(&self.desk.profile, bundle, path, self.network.server(), outcome))
    }

    /// Remembers the named peers and, if it is the hub's own, the server.
    pub fn remember(&self, own_server: bool) -> Result {
        let Connection { server, token_file, ca_file, client_cert, client_key } = &self.connection;
        let peer_ca_file = lasting(self.desk.context.peer_ca_file.as_deref());
        self.desk.update(|settings| {
            if own_server && server.is_some() {
                settings.notice_serial = self.known().standing().notice_serial();
                settings.awaits_recovery = false;
                settings.connection = Connection {
                    server: server.clone(),
                    token_file: lasting(token_file.as_deref()),
                    ca_file: lasting(ca_file.as_deref()),
                    client_cert: lasting(client_cert.as_deref()),
                    client_key: lasting(client_key.as_deref()),
                };
            }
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
        self.desk.update(|settings| {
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
