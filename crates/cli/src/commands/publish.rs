//! Keeping signed records, and sending them to servers as they are.

use std::path::{Path, PathBuf};

use clap::Args;
use hubkey_sdk::Address;
use hubkey_sdk::core::{Chain, Record};
use hubkey_sdk::owner::{
    Bundle, Connection, Delivery, KeyKind, Network, Profile, Settings, witnesses_of,
};
use hubkey_sdk::support::now;
use serde_json::json;

use crate::context::{Context, current_settings, or_default_server};
use crate::failure::{Failure, Kind, Result};
use crate::signing::deliveries;
use crate::ui::input;
use crate::ui::output::{Page, note, shell_word, warn};

#[derive(Args)]
pub struct Publish {
    /// Bundles, single records or proofs; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Send them to this server too (repeatable). With no --server and no --peer, they go to the
    /// hub's server, witnesses and peers
    #[arg(long = "peer", value_name = "INVITE")]
    peers: Vec<Address>,
}

/// The hub whose records are being published, as far as this device knows it.
struct OwnHub {
    profile: Profile,
    known: Chain,
    settings: Settings,
    /// These records have shown that the remembered server was stolen.
    has_left_server: bool,
}

impl Publish {
    pub async fn run(self, context: &Context) -> Result {
        let mut bundles = Vec::new();
        for path in &self.files {
            let mut bundle = Bundle::default();
            bundle.extend(input::records(path)?);
            bundles.push((path.as_path(), bundle));
        }
        let records: Vec<_> = bundles.iter().flat_map(|(_, it)| it.records()).cloned().collect();
        // First, so that this device learns of a recovery whatever becomes of the rest.
        context.keep(&records).unwrap_or_else(|failure| warn(failure.message));
        let own = OwnHub::find(context, &records);
        let known = |bundle: &Bundle| {
            let hub = bundle.records()[0].statement().signer();
            let mut known = Chain::new(hub);
            known.extend(own.iter().flat_map(|own| own.known.records()).chain(&records).cloned());
            known
        };
        let rotations = || {
            bundles.iter().filter(|(_, it)| !it.has_notice() && it.retired_keys().next().is_some())
        };
        if let Some(own) = &own {
            let connection = Connection { token_file: None, ..own.settings.connection.clone() };
            for (path, bundle) in rotations() {
                let server =
                    context.network(context.dial_for_records(&connection)?, &[], &own.settings);
                check_installed(&server, bundle, &known(bundle), path).await?;
            }
        }
        let network = self.network(context, own.as_ref())?;
        for (path, bundle) in rotations() {
            check_installed(&network, bundle, &known(bundle), path).await?;
        }
        let sent = network.publish(&records).await;

        let mut page = Page::default();
        page.field("Records", records.len());
        let servers = deliveries(&mut page, "Server", &sent);
        context.print(&page, json!({"records": records.len(), "servers": servers}))?;
        if let Some(own) = &own {
            own.note_told(&records, &sent);
            if own.has_left_server && sent.is_empty() {
                note("This device has kept the records, and knows no server to send them to.");
                return Ok(());
            }
        }
        check_confirmed(sent)?;
        for (path, bundle) in &bundles {
            if network.awaits(bundle, &known(bundle)).await {
                return Err(not_installed(
                    "the server has stored the records, but installed no key",
                    path,
                ));
            }
        }
        Ok(())
    }

    /// The servers that are named, or else those that this device knows.
    fn network(&self, context: &Context, own: Option<&OwnHub>) -> Result<Network> {
        let has_server = context.named_server()?.is_some();
        let is_named = has_server || !self.peers.is_empty();
        let settings = match own {
            _ if is_named && !has_server => Settings::default(),
            Some(own) => own.settings.clone(),
            None => context.settings()?,
        };
        let mut connection = context.connection(&settings.connection)?;
        let mut peers = if is_named { self.peers.clone() } else { settings.peers.clone() };
        match own.filter(|_| !is_named) {
            Some(own) if own.has_left_server => {
                let announced = own.known.announcement().and_then(|news| news.endpoints.first());
                let server = announced.and_then(|at| Address::try_from(at).ok());
                connection = Connection { server, ..Connection::default() };
                peers.extend(witnesses_of(&own.known, now()));
            }
            own => {
                peers.extend(own.iter().flat_map(|own| witnesses_of(&own.known, now())));
                if peers.is_empty() {
                    connection = or_default_server(connection)?;
                }
            }
        }
        Ok(context.network(context.dial_public(&connection)?, &peers, &settings))
    }
}

impl OwnHub {
    /// The hub on this device that has signed some of the records, unless `--hub` names another.
    fn find(context: &Context, records: &[Record]) -> Option<Self> {
        let signers = records.iter().flat_map(Record::signers);
        let candidates = signers.filter(|did| context.hub.is_none_or(|named| named == *did));
        let mut profiles = candidates.filter_map(|did| context.profile(KeyKind::Hub, did).ok());
        let profile = profiles.find(Profile::exists)?;
        let had_server = profile.settings().is_ok_and(|before| before.connection.server.is_some());
        let settings = current_settings(&profile).unwrap_or_else(|failure| {
            warn(failure.message);
            Settings::default()
        });
        let has_left_server = had_server && settings.connection.server.is_none();
        Some(Self { known: profile.chain().0, profile, settings, has_left_server })
    }

    fn note_told(&self, records: &[Record], sent: &[Delivery]) {
        let latest = Some(self.known.standing().notice_serial());
        if records.iter().any(|it| it.statement().is_ending() && it.statement().serial() == latest)
        {
            let holders = sent.iter().filter(|delivery| delivery.result.is_ok());
            let note = |saved: &mut Settings| {
                holders.for_each(|it| saved.note_told(&it.address, &self.known))
            };
            self.profile.update(note).unwrap_or_else(warn);
        }
    }
}

/// A rotation that spreads before its server has the new key ends the key in use.
async fn check_installed(
    server: &Network,
    rotation: &Bundle,
    known: &Chain,
    path: &Path,
) -> Result {
    if server.awaits(rotation, known).await {
        let problem =
            "nothing was sent, since this rotation would end the key that the server uses";
        return Err(not_installed(problem, path));
    }
    Ok(())
}

fn check_confirmed(sent: Vec<Delivery>) -> Result {
    let count = sent.len();
    let mut errors: Vec<_> =
        sent.into_iter().filter_map(|delivery| delivery.result.err()).collect();
    match errors.len() {
        0 if count == 0 => Err(Kind::Input.because("there is no server to send them to")),
        0 => Ok(()),
        all if all == count => Err(errors.swap_remove(0).into()),
        some => Err(Kind::Unfinished.because(format!("{some} of {count} servers did not confirm"))),
    }
}

fn not_installed(problem: &str, path: &Path) -> Failure {
    let file = shell_word(path.display());
    Kind::Unfinished.because(format!("{problem}; `hubkey apply {file}` installs the delegation"))
}
