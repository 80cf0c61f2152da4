//! The options that every command shares, and the profiles and servers that they lead to.

use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::Duration;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args};
use hubkey_sdk::core::{Chain, Record};
use hubkey_sdk::owner::threshold::Device;
use hubkey_sdk::owner::{Connection, KeyKind, Network, Profile, Settings};
use hubkey_sdk::{Address, Advice, Client, Did};
use serde_json::Value;

use crate::failure::{Kind, Result};
use crate::labels::Labels;
use crate::ui::output::{self, Page};
use crate::ui::values::HubWord;
use crate::ui::{input, values};

const DEFAULT_SERVER: &str = "127.0.0.1:7420";

const OWN_SERVER: Advice = Advice {
    wrong_pin: "if its operator has replaced the certificate or put a proxy in front, get the new \
        invite; for a hub's own server whose invite has no pin, run `hubkey announce --no-pin`",
    unknown_ca: "use the server's invite if that has a pin, or name its private CA with --ca-file",
};

#[derive(Args)]
#[command(next_help_heading = "Options for every command")]
pub struct Context {
    /// The server's URL or invite [default: the one that the hub's profile remembers]
    #[arg(
        long,
        global = true,
        env = "HUBKEY_SERVER",
        hide_env_values = true,
        value_name = "INVITE"
    )]
    server: Option<String>,
    /// The server comes from the flag. The variable may have been set before a theft.
    #[arg(skip)]
    pub server_is_typed: bool,
    /// The file that holds the server's token
    #[arg(
        long,
        global = true,
        env = "HUBKEY_TOKEN_FILE",
        hide_env_values = true,
        value_name = "FILE"
    )]
    token_file: Option<PathBuf>,
    #[arg(skip)]
    token_is_typed: bool,
    /// The hub's DID, or its name on this device [default: the chosen one, or the only one]
    #[arg(long = "hub", global = true, env = "HUBKEY_HUB", value_name = "HUB", value_parser = values::hub)]
    hub_word: Option<HubWord>,
    /// The hub that `--hub` names.
    #[arg(skip)]
    pub hub: Option<Did>,
    /// The folder of keys and profiles [default: ~/.config/hubkey]
    #[arg(long, global = true, env = "HUBKEY_HOME", value_name = "DIR", value_parser = values::destination())]
    home: Option<PathBuf>,
    /// Read the key's passphrase from this file instead of asking
    #[arg(
        long,
        global = true,
        env = "HUBKEY_PASSPHRASE_FILE",
        hide_env_values = true,
        value_name = "FILE"
    )]
    pub passphrase_file: Option<PathBuf>,
    /// A Passport's passphrase, where it differs
    #[arg(
        long,
        global = true,
        env = "HUBKEY_PASSPORT_PASSPHRASE_FILE",
        hide_env_values = true,
        value_name = "FILE",
        hide_short_help = true
    )]
    pub passport_passphrase_file: Option<PathBuf>,
    /// The base-2 logarithm of scrypt's cost for a new key file
    #[arg(long, global = true, env = "HUBKEY_WORK_FACTOR", value_name = "N", hide_short_help = true,
        default_value_t = hubkey_sdk::owner::WORK_FACTOR, value_parser = clap::value_parser!(u8).range(10..=22))]
    pub work_factor: u8,
    /// Check the server against these CAs (PEM) instead of the system's
    #[arg(
        long,
        global = true,
        env = "HUBKEY_CA_FILE",
        value_name = "FILE",
        hide_short_help = true
    )]
    ca_file: Option<PathBuf>,
    /// Check the server by its CA, and not by the pin that is remembered for it
    #[arg(long, global = true, hide_short_help = true)]
    no_pin: bool,
    /// The same as --ca-file, for peers and witnesses that have no pin
    #[arg(
        long,
        global = true,
        env = "HUBKEY_PEER_CA_FILE",
        value_name = "FILE",
        hide_short_help = true
    )]
    pub peer_ca_file: Option<PathBuf>,
    /// Show this certificate (PEM) to servers that ask for one
    #[arg(
        long,
        global = true,
        env = "HUBKEY_CLIENT_CERT",
        value_name = "FILE",
        requires = "client_key",
        hide_short_help = true
    )]
    client_cert: Option<PathBuf>,
    /// That certificate's key (PEM)
    #[arg(
        long,
        global = true,
        env = "HUBKEY_CLIENT_KEY",
        value_name = "FILE",
        requires = "client_cert",
        hide_short_help = true
    )]
    client_key: Option<PathBuf>,
    /// How long to wait for each server
    #[arg(long, global = true, value_name = "DURATION", default_value = "10s", value_parser = values::duration, hide_short_help = true)]
    pub timeout: Duration,
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
}

impl Context {
    /// Fills in what the options' values alone do not say.
    pub fn complete(&mut self, matches: &ArgMatches) -> Result {
        let is_typed = |id| matches.value_source(id) == Some(ValueSource::CommandLine);
        (self.server_is_typed, self.token_is_typed) = (is_typed("server"), is_typed("token_file"));
        self.hub = self.hub_word.as_ref().map(|word| self.did_of(word)).transpose()?;
        Ok(())
    }

    pub fn labels(&self) -> Result<Labels> {
        Labels::read(&self.home()?)
    }

    pub fn did_of(&self, hub: &HubWord) -> Result<Did> {
        match hub {
            HubWord::Did(did) => Ok(*did),
            HubWord::Name(name) => self.labels()?.names.get(name).copied().ok_or_else(|| {
                let advice = "give its DID, or see `hubkey hubs list`";
                Kind::Input.because(format!("no hub on this device is named {name}; {advice}"))
            }),
        }
    }

    pub fn print(&self, page: &Page, json: Value) -> Result {
        if self.json { output::print_json(&json) } else { page.print() }
    }

    pub fn profile(&self, kind: KeyKind, did: Did) -> Result<Profile> {
        Ok(Profile::new(&self.home()?, kind, did))
    }

    pub fn device(&self) -> Result<Device> {
        Ok(Device::new(&self.home()?, self.work_factor))
    }

    pub fn profiles(&self, kind: KeyKind) -> Result<Vec<Profile>> {
        Ok(Profile::list(&self.home()?, kind)?)
    }

    /// The hub that the command is about.
    pub fn hub(&self) -> Result<Profile> {
        self.find_hub()?.ok_or_else(|| {
            Kind::Input.because("this device knows no hub; pass --hub DID, or run `hubkey create`")
        })
    }

    /// As `hub`, but `None` on a device that has no hub.
    pub fn find_hub(&self) -> Result<Option<Profile>> {
        if let Some(did) = self.hub {
            return self.profile(KeyKind::Hub, did).map(Some);
        }
        let all = self.profiles(KeyKind::Hub)?;
        let url = self.named_server()?.map(|server| server.url());
        let is_there = |profile: &&Profile| {
            let server = profile.settings().ok().and_then(|settings| settings.connection.server);
            url.is_some() && server.map(|server| server.url()) == url
        };
        match all.iter().filter(is_there).collect::<Vec<_>>().as_slice() {
            [only] => Ok(Some((*only).clone())),
            _ if all.len() > 1 => self.chosen_hub(all),
            _ => Ok(all.into_iter().next()),
        }
    }

    fn chosen_hub(&self, all: Vec<Profile>) -> Result<Option<Profile>> {
        static SAID: Once = Once::new();
        let labels = self.labels()?;
        if let Some(chosen) = all.iter().find(|profile| labels.chosen == Some(profile.did())) {
            SAID.call_once(|| output::note(format!("Using {}", labels.describe(chosen.did()))));
            return Ok(Some(chosen.clone()));
        }
        sole(all, "hubs", "--hub").map_err(|failure| {
            failure
                .kind
                .because(format!("{}, or choose one with `hubkey hubs use`", failure.message))
        })
    }

    /// Fails if `--hub` names another hub than the one that a file is about.
    pub fn check_hub(&self, hub: Did) -> Result {
        match self.hub.filter(|named| *named != hub) {
            Some(named) => Err(Kind::Input.because(format!("this is about {hub}, not {named}"))),
            None => Ok(()),
        }
    }

    /// The named Passport, or the only one on this device.
    pub fn passport(&self, named: Option<Did>) -> Result<Profile> {
        if let Some(did) = named {
            return self.profile(KeyKind::Passport, did);
        }
        sole(self.profiles(KeyKind::Passport)?, "Passports", "--passport")?.ok_or_else(|| {
            let advice = "pass --passport DID, or run `hubkey passport create`";
            Kind::Input.because(format!("this device has no Passport; {advice}"))
        })
    }

    /// Files records in the profiles of their signers, where this device has those.
    pub fn keep(&self, records: &[Record]) -> Result {
        for kind in [KeyKind::Hub, KeyKind::Passport] {
            self.profiles(kind)?.iter().try_for_each(|profile| profile.keep(records))?;
        }
        Ok(())
    }

    /// The settings of the hub that the command is about, for a command that needs no hub.
    pub fn settings(&self) -> Result<Settings> {
        match self.find_hub() {
            Ok(Some(profile)) => current_settings(&profile),
            Err(failure) if self.server.is_none() => Err(failure),
            _ => Ok(Settings::default()),
        }
    }

    /// Parsed here, since clap would repeat a URL that holds a password.
    pub fn named_server(&self) -> Result<Option<Address>> {
        Ok(self.server.as_deref().map(str::parse).transpose()?)
    }

    /// The flags, completed from what is remembered. One server's token never goes to another.
    pub fn connection(&self, remembered: &Connection) -> Result<Connection> {
        let named = self.named_server()?;
        let same =
            |named: &Address| Some(named.url()) == remembered.server.as_ref().map(Address::url);
        let known = if named.as_ref().is_none_or(same) {
            remembered.clone()
        } else {
            Connection::default()
        };
        Ok(Connection {
            server: match named {
                Some(named) if named.pin().is_some() || self.ca_file.is_some() => Some(named),
                None if self.no_pin => known.server.map(|it| it.url().parse()).transpose()?,
                named if self.no_pin => named,
                named => known.server.or(named),
            },
            token_file: self.token_file.clone().or(known.token_file),
            ca_file: self.ca_file.clone().or(known.ca_file),
            client_cert: self.client_cert.clone().or(known.client_cert),
            client_key: self.client_key.clone().or(known.client_key),
        })
    }

    /// A client of the named server, the remembered one, or the default one.
    pub fn client(&self) -> Result<Client> {
        let connection = or_default_server(self.connection(&self.settings()?.connection)?)?;
        Ok(self.dial(&connection)?.expect("there is a default server"))
    }

    /// As `client`, for calls that need no token.
    pub fn public_client(&self) -> Result<Client> {
        let connection = or_default_server(self.connection(&self.settings()?.connection)?)?;
        Ok(self.dial_public(&connection)?.expect("there is a default server"))
    }

    /// As `dial`, for calls that need no token. A file that is typed has to be there.
    pub fn dial_public(&self, connection: &Connection) -> Result<Option<Client>> {
        match self.token_is_typed {
            true => self.dial(connection),
            false => self.dial_for_records(&self.with_own_token(connection)),
        }
    }

    /// For calls that need no token: they carry one only if it is typed, or belongs to the server.
    pub fn with_own_token(&self, connection: &Connection) -> Connection {
        let mut connection = connection.clone();
        if !self.token_is_typed {
            connection.token_file = connection.server.as_ref().and_then(|at| self.token_of(at));
        }
        connection
    }

    /// The token that belongs to a server. HUBKEY_TOKEN_FILE goes with the server that a profile
    /// remembers it for, and otherwise with HUBKEY_SERVER or the default server.
    fn token_of(&self, server: &Address) -> Option<PathBuf> {
        let profiles = self.profiles(KeyKind::Hub).unwrap_or_default();
        let settings = profiles.iter().filter_map(|profile| profile.settings().ok());
        let (own, others): (Vec<_>, Vec<_>) = settings
            .map(|settings| settings.connection)
            .partition(|known| known.server.as_ref() == Some(server));
        let exported = std::env::var("HUBKEY_SERVER").ok().filter(|invite| !invite.is_empty());
        let paired = exported.as_deref().unwrap_or(DEFAULT_SERVER).parse::<Address>();
        let is_paired = paired.is_ok_and(|paired| paired == *server);
        let real = |path: &Option<PathBuf>| path.as_ref()?.canonicalize().ok();
        let is_taken = real(&self.token_file).is_some_and(|path| {
            others.iter().any(|known| real(&known.token_file).as_ref() == Some(&path))
        });
        let exported = self.token_file.clone().filter(|_| is_paired && !is_taken);
        exported.or_else(|| own.into_iter().find_map(|known| known.token_file))
    }

    /// A client that connects on first use; `None` where there is no server.
    pub fn dial(&self, connection: &Connection) -> Result<Option<Client>> {
        self.dial_advising(connection, OWN_SERVER)
    }

    fn dial_advising(&self, connection: &Connection, advice: Advice) -> Result<Option<Client>> {
        let Some(address) = &connection.server else { return Ok(None) };
        let builder = Client::builder(address.clone()).advice(advice);
        let mut builder = builder.timeout(self.timeout).proxy_from_environment();
        if let Some(path) = &connection.token_file {
            builder = builder.token(&input::token(path)?);
        }
        if let Some(path) = &connection.ca_file {
            builder = builder.ca_pem(input::text(path)?.as_bytes());
        }
        if let (Some(certificate), Some(key)) = (&connection.client_cert, &connection.client_key) {
            let (certificate, key) = (input::text(certificate)?, input::secret("client key", key)?);
            builder = builder.identity_pem(certificate.as_bytes(), key.as_bytes());
        }
        Ok(Some(builder.build()?))
    }

    /// As `dial`, for sending records. They need no token, so a file that has gone stops nothing.
    pub fn dial_for_records(&self, connection: &Connection) -> Result<Option<Client>> {
        self.dial(connection).or_else(|failure| {
            output::warn(failure.message);
            let without_token = Connection { token_file: None, ..connection.clone() };
            let bare = Connection { server: connection.server.clone(), ..Connection::default() };
            self.dial(&without_token).or_else(|_| self.dial(&bare))
        })
    }

    /// The server and the peers, each once. A peer that cannot be dialled is left out with a warning.
    pub fn network(
        &self,
        server: Option<Client>,
        peers: &[Address],
        settings: &Settings,
    ) -> Network {
        let mut urls: Vec<_> = server.iter().map(|server| server.address().url()).collect();
        let mut clients = Vec::new();
        for peer in peers {
            if urls.contains(&peer.url()) {
                continue;
            }
            urls.push(peer.url());
            let ca_file = self.peer_ca_file.clone().or(settings.peer_ca_file.clone());
            let identity = |named: &Option<PathBuf>, known: &Option<PathBuf>| {
                named.clone().or(known.clone().filter(|path| path.exists()))
            };
            let connection = Connection {
                server: Some(peer.clone()),
                token_file: None,
                ca_file: ca_file.filter(|_| peer.is_tls() && peer.pin().is_none()),
                client_cert: identity(&self.client_cert, &settings.connection.client_cert),
                client_key: identity(&self.client_key, &settings.connection.client_key),
            };
            match self.dial_advising(&connection, Advice::OWNERS_PEER) {
                Ok(client) => clients.extend(client),
                Err(failure) => output::warn(format!("leaving out {peer}: {}", failure.message)),
            }
        }
        let network = Network::new(server, clients).patience(self.timeout);
        let ca_file = self.peer_ca_file.as_ref().or(settings.peer_ca_file.as_ref());
        match ca_file.map(|path| input::text(path)) {
            Some(Ok(pem)) => network.witness_ca_pem(pem.as_bytes()),
            // Witnesses with a pin need none, and the others are reported as they fail.
            _ => network,
        }
    }

    pub fn home(&self) -> Result<PathBuf> {
        let xdg = std::env::var_os("XDG_CONFIG_HOME").map(PathBuf::from);
        let config = xdg.filter(|path| path.is_absolute());
        let config = config.or_else(|| Some(std::env::home_dir()?.join(".config")));
        let home = self.home.clone().or(config.map(|config| config.join("hubkey")));
        home.ok_or_else(|| Kind::Input.because("there is no home folder; pass --home DIR"))
    }
}

/// A hub's settings, without a server that its kept records show to be from before a recovery.
pub fn current_settings(profile: &Profile) -> Result<Settings> {
    let mut settings = profile.settings()?;
    forget_stolen_server(profile, &mut settings, &profile.chain().0);
    Ok(settings)
}

/// Once this device hears of a recovery, by whatever command, the next must not go to the thief.
pub fn forget_stolen_server(profile: &Profile, settings: &mut Settings, known: &Chain) {
    if let Some(server) = settings.forget_stolen_server(known) {
        let url = server.url();
        output::note(format!("The hub was recovered, so this device no longer uses {url}"));
        profile
            .update(|saved| drop(saved.forget_stolen_server(known)))
            .unwrap_or_else(output::warn);
    }
}

pub fn or_default_server(mut connection: Connection) -> Result<Connection> {
    if connection.server.is_none() {
        connection.server = Some(DEFAULT_SERVER.parse()?);
    }
    Ok(connection)
}

/// A path to remember: absolute, and not a pipe that is gone after this command.
pub fn lasting(path: Option<&Path>) -> Option<PathBuf> {
    let path = path.filter(|path| path.is_file() && !path.starts_with("/dev"));
    std::path::absolute(path?).ok()
}

fn sole(mut all: Vec<Profile>, what: &str, flag: &str) -> Result<Option<Profile>> {
    if all.len() > 1 {
        let dids: Vec<_> = all.iter().map(|profile| profile.did().to_string()).collect();
        let dids = dids.join(", ");
        return Err(Kind::Input
            .because(format!("this device has several {what}; pass {flag} with one of {dids}")));
    }
    Ok(all.pop())
}
