//! The second and third steps of an action that was started with `--request`.

use std::path::{Path, PathBuf};

use clap::Args;
use hubkey_sdk::Did;
use hubkey_sdk::core::{Draft, Statement};
use hubkey_sdk::owner::{Action, Bundle, KeyKind, Request, Ticket, files, witnesses_named_by};
use hubkey_sdk::support::now;
use serde_json::json;

use super::recover::Notice;
use super::revoke::Confirmation;
use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::schedule::Signed;
use crate::signing::{
    Damage, Need, Session, Signer, Sources, ceremony, keys, read_ticket, schedule,
};
use crate::ui::output::{Page, note, shell_word, warn};
use crate::ui::{input, json, terminal, values};

#[derive(Args)]
pub struct SignRequest {
    /// The file that a command wrote with --request
    #[arg(value_name = "REQUEST")]
    request: PathBuf,
    /// Save the signed bundle here
    #[arg(long, value_name = "FILE", value_parser = values::destination())]
    out: PathBuf,
    /// Sign with the key of this recovery code instead of the key file
    #[arg(long, value_name = "FILE")]
    code_file: Option<PathBuf>,
    /// Sign without asking
    #[arg(long)]
    yes: bool,
    #[command(flatten)]
    closing: Confirmation,
    #[command(flatten)]
    notice: Notice,
}

#[derive(Args)]
pub struct Apply {
    /// The signed bundle, a schedule's file, or the folder of the ceremony that has signed it
    #[arg(value_name = "BUNDLE")]
    bundle: PathBuf,
    /// First enrol with the witness of this ticket, which the delegation already names (repeatable)
    #[arg(long = "witness-file", value_name = "TICKET")]
    tickets: Vec<PathBuf>,
    #[command(flatten)]
    sources: Sources,
}

impl SignRequest {
    pub fn run(self, context: &Context) -> Result {
        let request = input::parse(&self.request, Request::from_json)?;
        files::check_creatable(&self.out)?;
        let (did, action) = (request.signer(), request.action());
        let kind = match action {
            Action::SignClaim { claim: about } | Action::Withdraw { record: about } => {
                kind_in(Draft::parse_unverified(about)?.statement(), did)
            }
            _ => KeyKind::Hub,
        };
        if let Some(named) = context.hub.filter(|named| kind == KeyKind::Hub && *named != did) {
            return Err(Kind::Input.because(format!("the request is for {did}, not {named}")));
        }
        let mut signer = Signer::open(context, context.profile(kind, did)?, Damage::to(action))?;
        signer.known.extend(request.records().cloned());
        let mut plan = signer.plan(&request)?;
        let mut passport = None;
        if let Action::Recover { .. } = action {
            self.notice.check_not_repeated(&signer.profile, false)?;
            passport = self.notice.add_confirmation(&signer, &mut plan);
        }
        if plan.delegation().is_some_and(|first| first.schedule().is_some()) {
            files::check_creatable(&schedule::file_beside(&self.out))?;
        }
        signer.show(&request, &plan);
        match action {
            Action::Close { .. } => self.closing.check(did)?,
            _ => terminal::confirm("Sign this?", self.yes)?,
        }
        let key = keys::unlock_or_derive(context, &signer.profile, self.code_file.as_deref())?;
        let mut bundle = plan.sign(&key)?;
        passport.iter().try_for_each(|passport| bundle.sign_waiting(passport))?;
        let path = signer.save(&request, &bundle, Some(&self.out))?;
        let schedule_file = schedule::save(&bundle, &path)?;
        let files = if schedule_file.is_some() { ", with both files" } else { "" };
        note(format!(
            "Next, on a machine that is online{files}: `hubkey apply {}`",
            shell_word(path.display())
        ));
        if let Action::Recover { .. } = action {
            note(
                "Nobody has been told yet. Verifiers accept the thief until they hear of the recovery.",
            );
        }
        let mut page = Page::default();
        page.field("Bundle", path.display());
        let records: Vec<_> = bundle.envelopes().iter().map(json::envelope).collect();
        let mut json =
            json!({"did": did.to_string(), "bundle": path.to_string_lossy(), "records": records});
        if let Some(file) = schedule_file {
            page.field("Schedule", file.display());
            json["scheduleFile"] = file.to_string_lossy().into();
        }
        context.print(&page, json)
    }
}

impl Apply {
    pub async fn run(self, context: &Context) -> Result {
        let (Signed { bundle, schedule_file }, path) = ceremony::signed_at(context, &self.bundle)?;
        let tickets = self.tickets.iter().map(|path| read_ticket_of(&bundle, path));
        let tickets = tickets.collect::<Result<Vec<_>>>()?;
        let first = &bundle.records()[0];
        let signer = first.signers().last().expect("a record has a signer");
        if !bundle.records().iter().all(|record| record.signers().any(|did| did == signer)) {
            return Err(Kind::Input
                .because("several keys signed this bundle; `hubkey publish` sends such a one"));
        }
        let is_passport = context.profile(KeyKind::Passport, signer)?.exists();
        let kind = if is_passport { KeyKind::Passport } else { kind_in(first.statement(), signer) };
        let delegates = bundle.delegations().next().is_some();
        let need = if delegates && !bundle.has_notice() { Need::Any } else { Need::Urgent };
        let profile = context.profile(kind, signer)?;
        let mut session =
            Session::open_with(context, profile, &self.sources, need, bundle.records()).await?;
        for grant in bundle.delegations().filter(|_| need != Need::Urgent) {
            session.known().standing().check_delegation(&grant.through_schedule(), now()).map_err(
                |refusal| {
                    Kind::Unsafe.because(format!(
                        "the bundle's delegation does not hold: {}",
                        refusal.detail
                    ))
                },
            )?;
        }
        let needs_server = delegates && session.network.server().is_none();
        let no_server = "name the server with --server INVITE";
        if needs_server && need != Need::Urgent {
            return Err(Kind::Input.because(no_server));
        }
        match session.enrol_hub(&tickets).await {
            Err(failure) if need == Need::Urgent => warn(failure.message),
            enrolled => enrolled?,
        }
        session.signer.keep()?;
        let path = session.take_schedule_file(schedule_file, &bundle, path);
        let mut report = session.apply(&bundle, &path).await?;
        if needs_server {
            report.refusal = Some(no_server.to_owned());
        }
        report.print(context)
    }
}

/// A witness counts only where a delegation names it, so any other ticket would be spent in vain.
fn read_ticket_of(bundle: &Bundle, path: &Path) -> Result<Ticket> {
    let ticket = read_ticket(path)?;
    if !bundle.delegations().flat_map(witnesses_named_by).any(|named| named == *ticket.witness()) {
        return Err(Kind::Input.because(format!(
            "{} is a ticket of {}, which the bundle does not name; `hubkey witness add` names a new \
             witness",
            path.display(),
            ticket.witness()
        )));
    }
    Ok(ticket)
}

/// Whether `signer` is the Passport or the hub in a statement.
fn kind_in(statement: &Statement, signer: Did) -> KeyKind {
    match statement {
        Statement::Claim(claim) if claim.subject == signer => KeyKind::Passport,
        _ => KeyKind::Hub,
    }
}
