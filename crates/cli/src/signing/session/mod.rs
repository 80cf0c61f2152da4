//! One command's business with the hub's server, its witnesses and its peers.

mod apply;
mod defer;
mod remember;

use std::path::PathBuf;

use hubkey_sdk::Address;
use hubkey_sdk::core::limits::MAX_SERIAL;
use hubkey_sdk::core::{Chain, Delegation, Record, Statement};
use hubkey_sdk::owner::{Action, Connection, KeyKind, Network, Profile, Request, Settings};
use hubkey_sdk::proto::GetIdentityRequest;

pub use self::remember::remember_peer;
use super::{Damage, OldPin, Signer, Signing, Sources, keys};
use crate::context::{Context, forget_stolen_server, or_default_server};
use crate::failure::{Kind, Result};
use crate::ui::output::warn;
use crate::ui::{input, terminal};

/// What an action asks of a server.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// It cannot happen without one.
    Server,
    /// As `Server`, and it asks only what anyone may ask.
    PublicServer,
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
    pub(super) sources: &'a Sources,
    /// The server whose key the command's bundle delegates to, if this device asked for it.
    offering: Option<Connection>,
    /// The command installs a key, which takes an admin's token.
    needs_token: bool,
    /// Where the schedule of the command's bundle was read from.
    pub schedule_file: Option<PathBuf>,
    /// The ceremony's folder to try again from, where the saved bundle lacks the schedule.
    pub schedule_folder: Option<PathBuf>,
    /// As they were when the command began.
    settings: Settings,
}

/// Runs an action that delegates nothing from start to end.
pub async fn run(context: &Context, profile: Profile, signing: &Signing, action: Action) -> Result {
    let need = if action.is_urgent() { Need::Urgent } else { Need::Any };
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
        let delegates = |record: &Record| matches!(record.statement(), Statement::Delegation(_));
        let needs_token =
            matches!(need, Need::Server | Need::NewServer) || records.iter().any(delegates);
        let need = if need == Need::PublicServer { Need::Server } else { need };
        if sources.offline && need == Need::Server {
            return Err(
                Kind::Input.because("this needs the server; --request FILE is for offline signing")
            );
        }
        let damage = match need {
            Need::Urgent | Need::NewServer => Damage::Warns,
            Need::Server | Need::PublicServer | Need::Any => Damage::Stops,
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
        let mut session = Self {
            signer,
            network,
            connection,
            sources,
            offering,
            needs_token,
            schedule_file: None,
            schedule_folder: None,
            settings,
        };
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
        let used =
            if self.needs_token { connection.clone() } else { context.with_own_token(&connection) };
        let server = if need == Need::Urgent || (need == Need::Any && connection == *remembered) {
            context.dial_for_records(&used)?
        } else {
            context.dial(&used)?
        };
        let Sources { peers, witnesses, .. } = self.sources;
        let mut others =
            [peers.as_slice(), witnesses, keys::sheet_witnesses(), &settings.peers].concat();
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

    /// The hub's delegation that the server shows, if there is a server and it shows one.
    pub async fn delegation_in_use(&self) -> Result<Option<Delegation>> {
        let Some(server) = self.network.server() else { return Ok(None) };
        let shown = server.get_identity(GetIdentityRequest::default()).await?.delegation;
        Ok(match shown.as_ref().map(Record::verify).transpose()?.as_ref().map(Record::statement) {
            Some(Statement::Delegation(held)) if held.hub == self.known().did() => {
                Some(held.clone())
            }
            _ => None,
        })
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
        self.check_schedule(&request).await.map_err(|failure| match failure.kind {
            Kind::Unreachable => failure.kind.because(format!(
                "{}; bring one back, or pass --no-schedule for a plain delegation",
                failure.message
            )),
            _ => failure,
        })?;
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

    /// A network of these servers alone.
    pub fn network_of(&self, servers: &[Address]) -> Network {
        self.signer.context.network(None, servers, &self.settings)
    }
}
