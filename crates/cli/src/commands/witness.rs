//! Witnesses: making tickets on one, and changing which of them a hub names.

use std::path::PathBuf;
use std::time::Duration;

use clap::Subcommand;
use hubkey_sdk::Address;
use hubkey_sdk::owner::{self, Ticket, files, utc, witnesses_named_by, witnesses_of};
use hubkey_sdk::support::now;
use serde_json::json;

use super::delegate::{self, Rotate};
use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::{Need, Session, Sources, read_ticket};
use crate::ui::output::{Page, note, warn};
use crate::ui::values;

#[derive(Subcommand)]
pub enum Witness {
    /// As a witness's admin: print a ticket, with which one hub can enrol there
    Ticket {
        /// How long it can be used, up to 90d [default: 7d]
        #[arg(long, value_name = "DURATION", value_parser = values::duration)]
        lifetime: Option<Duration>,
        /// Write it to this new file instead of printing it
        #[arg(long, value_name = "FILE", value_parser = values::destination())]
        out: Option<PathBuf>,
    },
    /// Enrol with witnesses, and rotate to a key whose delegation names them too
    Add {
        /// The files that hold the tickets; - is standard input
        #[arg(value_name = "TICKET", required = true)]
        tickets: Vec<PathBuf>,
        #[command(flatten)]
        rotation: Rotate,
    },
    /// List the hub's witnesses, former ones too, and ask each whether it still is one
    List {
        #[command(flatten)]
        sources: Sources,
    },
    /// Rotate to a key whose delegation no longer names these witnesses
    Remove {
        /// Their invites or URLs
        #[arg(value_name = "INVITE", required = true)]
        leaving: Vec<Address>,
        #[command(flatten)]
        rotation: Rotate,
    },
}

impl Witness {
    pub async fn run(self, context: &Context) -> Result {
        match self {
            Self::Ticket { lifetime, out } => issue(context, lifetime, out).await,
            Self::Add { tickets, rotation } => add(context, &tickets, &rotation).await,
            Self::List { sources } => list(context, &sources).await,
            Self::Remove { leaving, rotation } => remove(context, &leaving, &rotation).await,
        }
    }
}

async fn issue(context: &Context, lifetime: Option<Duration>, out: Option<PathBuf>) -> Result {
    out.iter().try_for_each(|path| files::check_creatable(path))?;
    let (ticket, expires_at) = Ticket::issue(&context.client()?, lifetime).await?;
    let witness = ticket.witness();
    if ticket.is_local() {
        warn(format!(
            "only this machine can reach {}; for other verifiers, start hubkeyd with --public-url",
            witness.url()
        ));
    } else if witness.pin().is_none() {
        note("The invite has no pin, so verifiers check this witness against the public CAs.");
    }
    note(format!(
        "This ticket enrols one hub, until {}. Keep it secret until then.",
        utc(expires_at)
    ));
    let mut json = json!({"witness": witness.to_string(), "expiresAt": expires_at, "expiresAtUtc": utc(expires_at)});
    let Some(path) = out else {
        json["ticket"] = ticket.expose().as_str().into();
        return context.print(&Page::of(ticket.expose().as_str()), json);
    };
    files::create(&path, [ticket.expose().as_bytes(), b"\n"].concat().as_slice())?;
    json["file"] = path.to_string_lossy().into();
    context.print(&Page::of(format!("Saved as {}", path.display())), json)
}

async fn add(context: &Context, paths: &[PathBuf], rotation: &Rotate) -> Result {
    let tickets = paths.iter().map(|path| read_ticket(path)).collect::<Result<Vec<_>>>()?;
    let (action, (session, in_use)) = (rotation.action()?, open(context, rotation).await?);
    let is_named = tickets.iter().all(|ticket| in_use.contains(ticket.witness()));
    if is_named && !rotation.grant.asks_for_schedule() {
        return enrol_again(&session, &tickets).await;
    }
    let request = rotation.grant.applied_to(session.request(action).await?, session.known())?;
    let request = session.name_witnesses(request, &tickets)?;
    session.enrol_hub(&tickets).await?;
    session.perform(&rotation.signing, request).await
}

/// Mends a witness that has lost the hub. The delegation names it already, so nothing is signed.
async fn enrol_again(session: &Session<'_>, tickets: &[Ticket]) -> Result {
    session.enrol_hub(tickets).await?;
    let witnesses: Vec<_> = tickets.iter().map(|ticket| ticket.witness().clone()).collect();
    // The server's copy, since this device may hold a rotation that was never installed.
    let server = session.network.server().expect("it needs a server");
    let records: Vec<_> = server.chain(session.known().did()).await?.records().cloned().collect();
    for delivery in session.network_of(&witnesses).publish(&records).await {
        delivery.result?;
    }
    let invites: Vec<_> = witnesses.iter().map(Address::to_string).collect();
    let page =
        invites.iter().map(|invite| format!("{invite} is a witness already, so the key stays"));
    session.signer.context.print(&page.collect(), json!({"alreadyNamed": invites}))
}

async fn remove(context: &Context, leaving: &[Address], rotation: &Rotate) -> Result {
    let (action, (session, in_use)) = (rotation.action()?, open(context, rotation).await?);
    let is_in = |list: &[Address], one: &Address| list.iter().any(|other| other.url() == one.url());
    if let Some(stranger) = leaving.iter().find(|one| !is_in(&in_use, one)) {
        let problem = format!("{} is no witness of the key in use", stranger.url());
        return Err(Kind::Input.because(format!("{problem}; `hubkey witness list` names them")));
    }
    let request = rotation.grant.applied_to(session.request(action).await?, session.known())?;
    let mut staying = session.witnesses_for(&request)?;
    staying.retain(|witness| !is_in(leaving, witness));
    if staying.is_empty() {
        warn("without a witness, a recovery reaches only the verifiers that have the right peers");
    }
    note(
        "A former witness is still told of everything, until the last delegation that names it expires.",
    );
    session.perform(&rotation.signing, request.with_witnesses(&staying)).await
}

/// A session with the hub's server, and the witnesses of the key that it uses.
async fn open<'a>(
    context: &'a Context,
    rotation: &'a Rotate,
) -> Result<(Session<'a>, Vec<Address>)> {
    let session = delegate::open(context, &rotation.signing).await?;
    let in_use = session.delegation_in_use().await?;
    Ok((session, in_use.as_ref().map(witnesses_named_by).unwrap_or_default()))
}

async fn list(context: &Context, sources: &Sources) -> Result {
    let session = Session::open(context, context.hub()?, sources, Need::Urgent).await?;
    let (known, mut page, mut entries) = (session.known(), Page::default(), Vec::new());
    let delegations = known.delegations();
    let current =
        delegations.first().map(|(_, newest)| witnesses_named_by(newest)).unwrap_or_default();
    for witness in witnesses_of(known, now()) {
        let naming =
            delegations.iter().filter(|(_, grant)| witnesses_named_by(grant).contains(&witness));
        let until = naming.map(|(_, grant)| grant.last_expiry()).max().unwrap_or_default();
        let answer = session.network.check_witness(&witness, known.did()).await;
        let state = match &answer {
            _ if sources.offline => "not asked".to_owned(),
            Ok(()) => "confirmed".to_owned(),
            Err(error) => format!("NOT confirmed: {error}"),
        };
        let is_current = current.contains(&witness);
        let role = if is_current { "current" } else { "former" };
        page.line(format!("{witness} [{role}] named until {}, {state}", utc(until)));
        entries.push(json!({
            "invite": witness.to_string(), "url": witness.url(), "current": is_current,
            "expiresAt": until, "expiresAtUtc": utc(until), "confirmed": answer.is_ok(),
            "error": answer.as_ref().err().map(owner::Error::to_string),
        }));
    }
    if current.is_empty() {
        note("The hub has no witness. `hubkey witness add TICKET` gives it one.");
    }
    context.print(&page, entries.into())
}
