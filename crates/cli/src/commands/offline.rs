//! The second and third steps of an action that was started with `--request`.

use std::path::PathBuf;

use clap::Args;
use hubkey_sdk::Did;
use hubkey_sdk::core::{Draft, Statement};
use hubkey_sdk::owner::{Action, Bundle, KeyKind, Request, files};
use serde_json::json;

use super::recover::Notice;
use super::revoke::Confirmation;
use crate::ceremony::{Ceremony, Desk, Need, Sources};
use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::output::{Page, note, shell_word};
use crate::{input, json, keys, terminal, values};

#[derive(Args)]
pub struct SignRequest {
    /// The file that a command wrote with --request
    #[arg(value_name = "REQUEST")]
    request: PathBuf,
    /// Save the signed bundle here
    #[arg(long, value_name = "FILE")]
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
    /// The signed bundle
    #[arg(value_name = "BUNDLE")]
    bundle: PathBuf,
    #[command(flatten)]
    sources: Sources,
}

impl SignRequest {
    pub fn run(self, context: &Context) -> Result {
        let request = input::parse(&self.request, Request::from_json)?;
        files::check_creatable(&self.out)?;
        let (signer, action) = (request.signer(), request.action());
        let kind = match action {
            Action::SignClaim { claim: about } | Action::Withdraw { record: about } => {
                kind_in(Draft::parse_unverified(about)?.statement(), signer)
            }
            _ => KeyKind::Hub,
        };
        if let Some(named) = context.hub.filter(|named| kind == KeyKind::Hub && *named != signer) {
            return Err(Kind::Input.because(format!("the request is for {signer}, not {named}")));
        }
        let mut desk = Desk::open(context, context.profile(kind, signer)?, action.is_urgent())?;
        desk.known.extend(request.records().cloned());
        let mut plan = desk.plan(&request)?;
        let mut passport = None;
        if let Action::Recover { .. } = action {
            self.notice.check_not_repeated(&desk.profile, false)?;
            passport = self.notice.add_confirmation(&desk, &mut plan);
        }
        desk.show(&request, &plan);
        match action {
            Action::Close { .. } => self.closing.check(signer)?,
            _ => terminal::confirm("Sign this?", self.yes)?,
        }
        let key = keys::unlock_or_derive(context, &desk.profile, self.code_file.as_deref())?;
        let mut bundle = plan.sign(&key)?;
        passport.iter().try_for_each(|passport| bundle.sign_waiting(passport))?;
        let path = desk.save(&request, &bundle, Some(&self.out))?;
        note(format!(
            "Next, on a machine that is online: `hubkey apply {}`",
            shell_word(path.display())
        ));
        let mut page = Page::default();
        page.field("Bundle", path.display());
        let records: Vec<_> = bundle.envelopes().iter().map(json::envelope).collect();
        context.print(&page, json!({"did": signer.to_string(), "bundle": path.to_string_lossy(), "records": records}))
    }
}

impl Apply {
    pub async fn run(self, context: &Context) -> Result {
        let mut bundle = Bundle::default();
        bundle.extend(input::records(&self.bundle)?);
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
        let mut ceremony =
            Ceremony::open_with(context, profile, &self.sources, need, bundle.records()).await?;
        for grant in bundle.delegations().filter(|_| need != Need::Urgent) {
            ceremony.known().standing().check_delegation(grant, values::now()).map_err(
                |refusal| {
                    Kind::Unsafe.because(format!(
                        "the bundle's delegation does not hold: {}",
                        refusal.detail
                    ))
                },
            )?;
        }
        let needs_server = delegates && ceremony.network.server().is_none();
        let no_server = "name the server with --server INVITE";
        if needs_server && need != Need::Urgent {
            return Err(Kind::Input.because(no_server));
        }
        ceremony.desk.keep()?;
        let mut report = ceremony.apply(&bundle, &self.bundle).await?;
        if needs_server {
            report.refusal = Some(no_server.to_owned());
        }
        report.print(context)
    }
}

/// Whether `signer` is the Passport or the hub in a statement.
fn kind_in(statement: &Statement, signer: Did) -> KeyKind {
    match statement {
        Statement::Claim(claim) if claim.subject == signer => KeyKind::Passport,
        _ => KeyKind::Hub,
    }
}
