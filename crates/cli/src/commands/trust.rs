//! One server's decisions about whom to trust.

use clap::{Args, Subcommand, ValueEnum};
use hubkey_sdk::owner::utc;
use hubkey_sdk::proto::{
    self, ConfirmRecoveryRequest, DecideRequest, ForgetRequest, GetEvidenceRequest,
    ListDecisionsRequest, ListReviewsRequest, SubjectKind,
};
use hubkey_sdk::{Client, Did};
use serde_json::json;

use super::admin::paged;
use super::evidence;
use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::ui::output::{Page, note};
use crate::ui::{json, terminal, values};

#[derive(Args)]
pub struct Trust {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// List the hubs that wait for a decision (the default)
    Review,
    /// Show all that the server knows about a hub or a Passport
    Show {
        /// The hub or the Passport
        #[arg(value_parser = values::did)]
        did: Did,
    },
    /// Trust a hub, or a Passport and the hubs that it is confirmed to own
    Add {
        #[command(flatten)]
        decision: Decision,
        /// After a recovery, refuse the hub until `hubkey trust confirm`
        #[arg(long)]
        ask_after_recovery: bool,
        /// Take its chain as it is, although the server had to drop a revocation, notice or
        /// withdrawal from it. This may let a stolen key back in
        #[arg(long)]
        accept_incomplete: bool,
    },
    /// Block a hub, or a Passport and the hubs that it is confirmed to own
    Block(Decision),
    /// Remove a decision, or take a hub off the review list
    Forget(Subject),
    /// After a recovery, refuse this hub until `hubkey trust confirm`, whatever else trusts it
    AskAfterRecovery {
        /// The hub
        #[arg(value_parser = values::did)]
        did: Did,
        /// Remove the mark
        #[arg(long)]
        off: bool,
    },
    /// Confirm that a hub's recovery was its owner's
    Confirm {
        /// The hub
        #[arg(value_parser = values::did)]
        did: Did,
        /// The serial of the notice that you checked, from `hubkey trust show` [default: show it and ask]
        #[arg(long, value_name = "SERIAL")]
        notice: Option<u64>,
    },
    /// List the decisions
    List,
}

#[derive(Args)]
struct Subject {
    /// The hub or the Passport
    #[arg(value_parser = values::did)]
    did: Did,
    /// What the DID is
    #[arg(long, default_value = "hub")]
    kind: Party,
}

#[derive(Args)]
struct Decision {
    #[command(flatten)]
    subject: Subject,
    /// Why; it stays on this server
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Party {
    Hub,
    Passport,
}

impl Trust {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client()?;
        match self.command.unwrap_or(Command::Review) {
            Command::Review => {
                let reviews = client.list_reviews(ListReviewsRequest {}).await?.reviews;
                let mut page = Page::default();
                let line = |review: &proto::Review| {
                    format!("{}  {}  {}", utc(review.listed_at), review.hub_did, review.detail)
                };
                page.section("Hubs that wait for a decision:", reviews.iter().map(line));
                note(
                    "`hubkey trust show DID` gives the evidence; `hubkey trust add DID` and `hubkey trust block DID` decide.",
                );
                context.print(&page, reviews.iter().map(json::message).collect())
            }
            Command::Show { did } => {
                let found =
                    client.get_evidence(GetEvidenceRequest { did: did.to_string() }).await?;
                context.print(&evidence::page(did, &found), evidence::json(did, &found))
            }
            Command::Add { decision, ask_after_recovery, accept_incomplete } => {
                let ask_after_recovery = ask_after_recovery.then_some(true);
                let request = DecideRequest {
                    ask_after_recovery,
                    accept_incomplete,
                    ..decision.request(proto::Trust::Trusted)
                };
                decide(context, &client, request).await
            }
            Command::Block(decision) => {
                decide(context, &client, decision.request(proto::Trust::Blocked)).await
            }
            Command::Forget(subject) => {
                let did = subject.did.to_string();
                client
                    .forget(ForgetRequest { did: did.clone(), kind: subject.kind().into() })
                    .await?;
                context.print(&Page::of(format!("Forgot {did}")), json!({"forgotten": did}))
            }
            Command::AskAfterRecovery { did, off } => {
                let decision = Decision { subject: Subject { did, kind: Party::Hub }, note: None };
                let request = decision.request(proto::Trust::Unspecified);
                decide(
                    context,
                    &client,
                    DecideRequest { ask_after_recovery: Some(!off), ..request },
                )
                .await
            }
            Command::Confirm { did, notice } => confirm(context, &client, did, notice).await,
            Command::List => {
                let all = paged(usize::MAX, async |page_token| {
                    let page = client
                        .list_decisions(ListDecisionsRequest { page_size: 200, page_token })
                        .await?;
                    Ok((page.decisions, page.next_page_token))
                })
                .await?;
                context.print(
                    &all.iter().map(decision_line).collect(),
                    all.iter().map(json::message).collect(),
                )
            }
        }
    }
}

impl Subject {
    fn kind(&self) -> SubjectKind {
        match self.kind {
            Party::Hub => SubjectKind::Hub,
            Party::Passport => SubjectKind::Passport,
        }
    }
}

impl Decision {
    fn request(self, trust: proto::Trust) -> DecideRequest {
        DecideRequest {
            did: self.subject.did.to_string(),
            kind: self.subject.kind().into(),
            trust: trust.into(),
            note: self.note,
            ..DecideRequest::default()
        }
    }
}

async fn decide(context: &Context, client: &Client, request: DecideRequest) -> Result {
    let decision = client.decide(request).await?.decision.unwrap_or_default();
    context.print(&Page::of(decision_line(&decision)), json::message(&decision))
}

async fn confirm(context: &Context, client: &Client, did: Did, notice: Option<u64>) -> Result {
    let notice_serial = match notice {
        Some(serial) => serial,
        None => {
            terminal::require("--notice SERIAL, from `hubkey trust show`")?;
            let found = client.get_evidence(GetEvidenceRequest { did: did.to_string() }).await?;
            if !found.awaits_confirmation {
                return Err(
                    Kind::Input.because(format!("no recovery of {did} waits for a confirmation"))
                );
            }
            evidence::page(did, &found).show();
            terminal::confirm("Was the latest recovery the owner's?", false)?;
            found.notice_serial
        }
    };
    client
        .confirm_recovery(ConfirmRecoveryRequest { hub_did: did.to_string(), notice_serial })
        .await?;
    let page = Page::of(format!("Confirmed the recovery of {did}"));
    context.print(&page, json!({"hubDid": did.to_string(), "confirmedSerial": notice_serial}))
}

fn decision_line(decision: &proto::Decision) -> String {
    format!("{}  {}", decision.did, evidence::decision(decision))
}
