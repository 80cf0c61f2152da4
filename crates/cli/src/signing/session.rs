//! One command's business with the hub's server, its witnesses and its peers.

use std::path::Path;

use hubkey_sdk::Address;
use hubkey_sdk::core::limits::MAX_SERIAL;
use hubkey_sdk::core::{Chain, Claim, Record, Statement};
use hubkey_sdk::owner::threshold::Proposal;
use hubkey_sdk::owner::{
    Action, Bundle, Connection, Delivery, KeyKind, Network, Plan, Profile, Request, Settings,
    files, witnesses_named_by,
};
use hubkey_sdk::proto::{ListPeersRequest, PeerKind};
use hubkey_sdk::support::now;
use serde_json::json;

use super::report::has_stored;
use super::{Damage, OldPin, Report, Signer, Signing, Sources, ceremony, keys, told};
use crate::context::{Context, forget_stolen_server, lasting, or_default_server};
use crate::failure::{Kind, Result};
use crate::ui::output::{Page, shell_word, warn};
use crate::ui::{input, terminal};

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
    /// The server whose key the command's bundle delegates to, if this device asked for it.
    offering: Option<Connection>,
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
    let session = Session::open(context, profile, &signing.sources, need).await?;
    let request = session.request(action).await?;
    session.perform(signing, request).await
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
        let offering = records.iter().find_map(|record| match record.statement() {
            Statement::Delegation(grant) => settings.offered_by(grant.key).cloned(),
            _ => None,
        });
        let (network, connection) = (Network::offline(), Connection::default());
        let mut session = Self { signer, network, connection, sources, offering, settings };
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
        if self.sources.offline {
            return Ok(());
        }
        let remembered = match need {
            Need::NewServer => &Connection::default(),
            _ => self.offering.as_ref().unwrap_or(&settings.connection),
        };
        let mut connection = context.connection(remembered)?;
        if !context.server_is_typed {
            let before = self.offering.as_ref().unwrap_or(&self.settings.connection);
            let is_suspect = self.is_suspect(&context.connection(before)?);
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
        let server = if need == Need::Urgent || (need == Need::Any && connection == *remembered) {
            context.dial_for_records(&connection)?
        } else {
            context.dial(&connection)?
        };
        let Sources { peers, witnesses, .. } = self.sources;
        let mut others = [peers.as_slice(), witnesses, &settings.peers].concat();
        others.extend(self.signer.borrowed_witnesses());
        self.network = context.network(server, &others, &self.settings);
        self.connection = connection;
        Ok(())
    }

    fn is_suspect(&self, connection: &Connection) -> bool {
        let server = connection.server.as_ref();
        server.is_some_and(|server| self.settings.predates_notice(server, self.known()))
    }

    /// Fails, before the server is asked for anything, if it has the TLS pin of a stolen one.
    pub fn check_pin(&self, action: &Action, old_pin: OldPin) -> Result {
        let notice = match action {
            // Its own notice is yet to be signed, and passes every serial.
            Action::Recover { .. } => MAX_SERIAL,
            _ => self.known().standing().notice_serial(),
        };
        let is_old = |server| self.settings.had_pin(server, self.known(), notice);
        if !old_pin.same_certificate && self.connection.server.as_ref().is_some_and(is_old) {
            return Err(Kind::Unsafe.because(
                "this invite has the old server's TLS pin, whose key the thief holds; use the invite \
                 of a new server or the one printed after `hubkeyd reset`, or pass \
                 --same-certificate if the reset host keeps a certificate of your own",
            ));
        }
        Ok(())
    }

    pub fn is_offline(&self) -> bool {
        self.sources.offline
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

    /// As `request`, for an action that announces a server.
    pub async fn request_serving(&self, action: Action, old_pin: OldPin) -> Result<Request> {
        self.check_pin(&action, old_pin)?;
        let request = self.request(action).await?;
        Ok(if old_pin.same_certificate { request.with_same_certificate() } else { request })
    }

    /// Hands the request on, or signs, saves and applies it.
    pub async fn perform(mut self, signing: &Signing, request: Request) -> Result {
        if signing.is_deferred() {
            return self.defer(signing, request, Vec::new());
        }
        let plan = self.signer.plan(&request)?;
        self.signer.show(&request, &plan);
        let key = self.signer.unlock(signing.code_file.as_deref())?;
        if let Action::Revoke { .. } = request.action() {
            let explanation =
                "A key that is ended stays ended, and the server that uses it stops signing.";
            terminal::confirm_if_attended(&[explanation], "Sign this?")?;
        }
        let bundle = plan.sign(&key)?;
        let path = self.signer.save(&request, &bundle, signing.out.as_deref())?;
        self.apply(&bundle, &path).await?.print(self.signer.context)
    }

    /// Writes the request file, or starts the ceremony. Only a ceremony takes `claims` along.
    pub fn defer(&self, signing: &Signing, request: Request, claims: Vec<Claim>) -> Result {
        let (context, plan) = (self.signer.context, self.signer.plan(&request)?);
        match (&signing.request, &signing.ceremony) {
            (Some(path), _) => {
                files::create(path, request.to_json()?.as_bytes())?;
                self.note_request(&request, &plan)?;
                self.print_request(&request, &plan, path)
            }
            (None, Some(folder)) => {
                let (boxed, signers) = (Box::new(request.clone()), signing.signers.clone());
                ceremony::start(
                    context,
                    folder,
                    Proposal::Sign { request: boxed, signers, claims },
                )?;
                self.note_request(&request, &plan)?;
                ceremony::commit(context, folder)
            }
            (None, None) => unreachable!("only a deferred signing is handed on"),
        }
    }

    /// Notes where the signed bundle is to go. A claim that is never signed moves nothing.
    fn note_request(&self, request: &Request, plan: &Plan) -> Result {
        let key = plan.drafts().iter().find_map(|draft| match draft.statement() {
            Statement::Delegation(grant) => Some(grant.key),
            _ => None,
        });
        self.remember_peers()?;
        self.signer.update(|settings| {
            let is_recovery = matches!(request.action(), Action::Recover { .. });
            if is_recovery {
                settings.forget_server();
            }
            let Some(key) = key else { return };
            let is_move = matches!(request.action(), Action::Claim { .. });
            if !is_move || settings.connection.server.is_none() {
                settings.remember_server(self.lasting_connection(), self.known());
                settings.awaits_recovery = is_recovery;
            }
            if is_move || is_recovery {
                settings.note_offer(key, self.lasting_connection());
            }
        })?;
        self.signer.keep()
    }

    fn print_request(&self, request: &Request, plan: &Plan, path: &Path) -> Result {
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
        if bundle.has_notice() {
            self.note_told(outcome.witnesses.iter().chain(&outcome.peers));
        }
        let mut report =
            Report::new(&self.signer.profile, bundle, path, self.network.server(), outcome);
        if bundle.has_notice() {
            report.last_word = self.last_word(&report, path);
        }
        if installed && let Some(news) = self.sheet_news(bundle) {
            report.page.section("The recovery sheet should now list:", news);
        }
        Ok(report)
    }

    /// Notes who has been sent the latest notice.
    pub fn note_told<'b>(&mut self, sent: impl Iterator<Item = &'b Delivery>) {
        let holders: Vec<_> = sent.filter(|it| has_stored(it)).map(|it| &it.address).collect();
        let known = &self.signer.known;
        let note =
            |settings: &mut Settings| holders.iter().for_each(|it| settings.note_told(it, known));
        note(&mut self.settings);
        self.signer.update(note).unwrap_or_else(|failure| warn(failure.message));
    }

    /// Whether no witness or peer is known to hold the latest notice.
    pub fn is_untold(&self) -> bool {
        self.settings.is_recovery_untold(self.known(), now())
    }

    /// What a recovery's owner must not overlook.
    pub fn last_word(&self, report: &Report, bundle: &Path) -> Option<String> {
        if self.known().standing().is_closed() {
            None
        } else if self.is_untold() {
            Some(told::nobody_told(bundle))
        } else {
            told::beyond_witnesses(self.known(), &report.confirmed)
        }
    }

    /// The sheet's list of witnesses, if the bundle changes it.
    fn sheet_news(&self, bundle: &Bundle) -> Option<Vec<String>> {
        let new = bundle.delegations().next()?;
        let (_, old) =
            self.known().delegations().into_iter().find(|(_, old)| old.serial < new.serial)?;
        let witnesses = witnesses_named_by(new);
        (witnesses != witnesses_named_by(old))
            .then(|| witnesses.iter().map(keys::sheet_line).collect())
    }

    /// Remembers the server as the hub's own.
    pub fn remember_server(&self) -> Result {
        if self.connection.server.is_none() {
            return Ok(());
        }
        self.signer
            .update(|settings| settings.remember_server(self.lasting_connection(), self.known()))
    }

    fn lasting_connection(&self) -> Connection {
        let Connection { server, token_file, ca_file, client_cert, client_key } = &self.connection;
        Connection {
            server: server.clone(),
            token_file: lasting(token_file.as_deref()),
            ca_file: lasting(ca_file.as_deref()),
            client_cert: lasting(client_cert.as_deref()),
            client_key: lasting(client_key.as_deref()),
        }
    }

    /// A network of these servers alone.
    pub fn network_of(&self, servers: &[Address]) -> Network {
        self.signer.context.network(None, servers, &self.settings)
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
