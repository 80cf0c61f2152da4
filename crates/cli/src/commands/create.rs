use std::path::PathBuf;

use clap::Args;
use hubkey_sdk::Did;
use hubkey_sdk::core::SecretKey;
use hubkey_sdk::owner::{Action, KeyKind, Request, Ticket};
use serde_json::json;

use super::claims::ownership;
use super::delegate::Serving;
use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::keys::{self, NewKey};
use crate::signing::{Need, Session, Sources};
use crate::ui::output::{Page, note};
use crate::ui::values;

#[derive(Args)]
pub struct Create {
    /// Write the recovery code to this new file instead of showing it
    #[arg(long, value_name = "FILE", value_parser = values::destination())]
    code_out: Option<PathBuf>,
    /// Keep the owner key on paper alone. Commands that sign then ask for the code
    #[arg(long)]
    no_key_file: bool,
    /// Bind the hub to a Passport [default: the only one on this device]. One that is elsewhere
    /// signs the bundle afterwards
    #[arg(long, value_name = "DID", value_parser = values::did)]
    passport: Option<Option<Did>>,
    /// Create a Passport too, and bind the hub to it
    #[arg(long, conflicts_with = "passport")]
    new_passport: bool,
    /// Write the new Passport's recovery code to this new file
    #[arg(long, value_name = "FILE", requires = "new_passport", value_parser = values::destination())]
    passport_code_out: Option<PathBuf>,
    /// Send the hub's records to this server too, and remember it (repeatable)
    #[arg(long = "peer", value_name = "INVITE")]
    peers: Vec<hubkey_sdk::Address>,
    #[command(flatten)]
    serving: Serving,
}

impl Create {
    pub async fn run(self, context: &Context) -> Result {
        if self.code_out.is_some() && self.code_out == self.passport_code_out {
            return Err(Kind::Input.because("the two recovery codes need a file each"));
        }
        let tickets = self.serving.tickets.read()?;
        let new_key = if self.no_key_file { NewKey::without_file } else { NewKey::new };
        let hub = new_key(context, KeyKind::Hub, self.code_out.as_deref(), "--code-out")?;
        let new_passport = self.new_passport.then(|| {
            NewKey::new(
                context,
                KeyKind::Passport,
                self.passport_code_out.as_deref(),
                "--passport-code-out",
            )
        });
        let new_passport = new_passport.transpose()?;
        let passport = self.passport.map(|named| context.passport(named)).transpose()?;
        let did = hub.did();
        let subject =
            passport.as_ref().map(|own| own.did()).or(new_passport.as_ref().map(NewKey::did));
        let claim = subject.map(|subject| ownership(subject, did));

        // All that can fail comes before the code, so that nobody writes one down in vain.
        let sources = Sources { peers: self.peers, ..Sources::default() };
        let need = if context.named_server()?.is_some() { Need::Server } else { Need::Any };
        let mut session =
            Session::open(context, context.profile(KeyKind::Hub, did)?, &sources, need).await?;
        let request = match (session.network.server(), &claim) {
            (Some(_), _) => {
                let request = session.request(self.serving.claim(Vec::new())).await?;
                Some(session.name_witnesses(
                    self.serving.grant.applied_to(request, session.known())?,
                    &tickets,
                )?)
            }
            (None, _) if !tickets.is_empty() || self.serving.grant.asks_for_schedule() => {
                return Err(Kind::Input.because(
                    "only a server's delegation can name a witness or have a schedule; pass \
                     --server INVITE, or keep those options for `hubkey claim`",
                ));
            }
            (None, Some(claim)) => {
                let claim = hubkey_sdk::owner::PartialClaim::new(claim.clone())?.to_envelope();
                Some(Request::new(Action::SignClaim { claim }, None, session.known()))
            }
            (None, None) => None,
        };
        request.iter().try_for_each(|request| session.signer.plan(request).map(drop))?;
        let at_hand = passport.filter(|passport| passport.has_key());
        let mut passport_key = at_hand.map(|own| keys::unlock(context, &own, None)).transpose()?;

        let key = establish(&session, hub, &tickets).await?;
        if let Some(new) = new_passport {
            passport_key = Some(new.establish(context, &[])?);
        }
        if session.network.server().is_none() {
            note(format!("Next: `hubkey claim --hub {did} --server INVITE --token-file FILE`"));
        }
        let Some(request) = request else {
            session.remember_peers()?;
            let mut page = Page::default();
            page.field("Hub", did);
            return context.print(&page, json!({"did": did.to_string()}));
        };
        let mut plan = session.signer.plan(&request)?;
        if let (Some(claim), Action::Claim { .. }) = (claim, request.action()) {
            plan.add_claim(claim)?;
        }
        session.signer.show(&request, &plan);
        let mut bundle = plan.sign(&key)?;
        passport_key.iter().try_for_each(|passport| bundle.sign_waiting(passport))?;
        let path = session.signer.save(&request, &bundle, None)?;
        let mut report = session.apply(&bundle, &path).await?;
        if let Some(subject) = subject {
            report.page.field("Passport", subject);
            report.json["passport"] = subject.to_string().into();
        }
        report.print(context)
    }
}

/// Enrols with the witnesses, and then hands over the code. Until that is done the hub can still
/// vanish, and with it the use of its tickets.
async fn establish(
    session: &Session<'_>,
    hub: NewKey<'_>,
    tickets: &[Ticket],
) -> Result<SecretKey> {
    let mut witnesses = Vec::new();
    let enrolled = session.enrol(tickets, |ticket| witnesses.push(ticket.witness().clone())).await;
    let urls: Vec<_> = witnesses.iter().map(|witness| witness.url()).collect();
    let (urls, did) = (urls.join(" and "), hub.did());
    if enrolled.is_ok() && !witnesses.is_empty() {
        note(format!(
            "Enrolled with {urls}. A ticket serves one hub, so starting over takes a new one."
        ));
    }
    enrolled.and_then(|()| hub.establish(session.signer.context, &witnesses)).map_err(|failure| {
        if witnesses.is_empty() {
            return failure;
        }
        failure.kind.because(format!(
            "{}; the ticket of {urls} is spent on {did}. If you have its code, run `hubkey restore` \
             and `hubkey claim --witness-file` with that --hub; otherwise ask for a new ticket",
            failure.message
        ))
    })
}
