//! A person's decisions about hubs and Passports.

use hubkey_core::{Did, quoted};
use hubkey_proto::v1::{DecideRequest, Decision, Review, SubjectKind, Trust};

use crate::error::{Fault, Precondition, Result};
use crate::state::App;
use crate::store::WritePriority;
use crate::support::clock;

/// Changes what the request sets, and leaves the rest of an earlier decision as it is.
pub async fn decide(app: &App, actor: &str, did: Did, request: DecideRequest) -> Result<Decision> {
    let (kind, trust) = (request.kind(), request.trust());
    let name = subject_name(kind, did)?;

    let mut writer = app.write(WritePriority::Urgent).await?;
    let held = writer.decision(did, kind).await?;
    let mut decision =
        held.unwrap_or(Decision { did: request.did, kind: kind.into(), ..Decision::default() });
    if trust != Trust::Unspecified {
        decision.trust = trust.into();
    }
    decision.note = request.note.unwrap_or(decision.note);
    if request.ask_after_recovery == Some(true) && !decision.ask_after_recovery {
        decision.confirmed_serial = writer.did_state(did).await?.standing.notice_serial();
    }
    decision.ask_after_recovery = request.ask_after_recovery.unwrap_or(decision.ask_after_recovery);
    (decision.decided_at, decision.decided_by) = (clock::now(), actor.to_owned());

    writer.save_decision(did, &decision).await?;
    if request.accept_incomplete {
        writer.clear_doubt(did).await?;
    }
    if kind == SubjectKind::Hub && trust != Trust::Unspecified {
        writer.unlist_review(did).await?;
    }
    let outcome = match decision.trust() {
        Trust::Unspecified => "undecided",
        Trust::Trusted => "trusted",
        Trust::Blocked => "blocked",
    };
    let ask = if decision.ask_after_recovery { ", ask after a recovery" } else { "" };
    let lost = if request.accept_incomplete { ", lost records accepted" } else { "" };
    let note = if decision.note.is_empty() {
        String::new()
    } else {
        format!(", note {}", quoted(&decision.note))
    };
    writer.audit(actor, "trust.decide", &format!("{name}: {outcome}{ask}{lost}{note}")).await?;
    writer.commit().await?;
    Ok(decision)
}

/// Also frees the room that the chain was kept in, unless something else keeps it.
pub async fn forget(app: &App, actor: &str, did: Did, kind: SubjectKind) -> Result<()> {
    let name = subject_name(kind, did)?;
    let mut writer = app.write(WritePriority::Urgent).await?;
    let was_listed = kind == SubjectKind::Hub && writer.unlist_review(did).await?;
    let was_decided = writer.delete_decision(did, kind).await?;
    if !writer.release(did).await? && !was_decided && !was_listed {
        Err(Fault::NotFound(format!("nothing is decided about the {name}")))?;
    }
    writer.trim_pool(app.config.pool_bytes).await?;
    writer.audit(actor, "trust.forget", &name).await?;
    writer.commit().await.map(drop)
}

pub async fn confirm_recovery(app: &App, actor: &str, hub: Did, serial: u64) -> Result<()> {
    let refuse = |problem| Fault::Precondition(Precondition::Other, problem);
    let mut writer = app.write(WritePriority::Urgent).await?;
    let mut decision = (writer.decision(hub, SubjectKind::Hub).await?)
        .filter(|decision| decision.ask_after_recovery)
        .ok_or_else(|| refuse(format!("{hub} is not marked \"ask me after a recovery\"")))?;
    match writer.did_state(hub).await?.standing.notice_serial() {
        0 => Err(refuse(format!("no recovery of {hub} is known")))?,
        latest if latest != serial => Err(refuse(format!(
            "the latest compromise notice of {hub} has serial {latest}, not {serial}; look at the evidence again"
        )))?,
        _ => {}
    }
    (decision.confirmed_serial, decision.decided_at, decision.decided_by) =
        (serial, clock::now(), actor.to_owned());
    writer.save_decision(hub, &decision).await?;
    writer.unlist_review(hub).await?;
    writer.audit(actor, "trust.confirm-recovery", &format!("hub {hub}, notice {serial}")).await?;
    writer.commit().await.map(drop)
}

/// `after` is the DID and kind of the last decision on the page before.
pub async fn decisions_page(
    app: &App,
    after: Option<(Did, i32)>,
    limit: usize,
) -> Result<Vec<Decision>> {
    let (did, kind) = after.unzip();
    app.read().await?.decisions_page(did, kind.unwrap_or(0), limit).await
}

/// Newest first.
pub async fn reviews(app: &App) -> Result<Vec<Review>> {
    app.read().await?.reviews().await
}

fn subject_name(kind: SubjectKind, did: Did) -> Result<String> {
    match kind {
        SubjectKind::Hub => Ok(format!("hub {did}")),
        SubjectKind::Passport => Ok(format!("Passport {did}")),
        SubjectKind::Unspecified => Err(Fault::invalid("kind", "must be hub or Passport")),
    }
}
