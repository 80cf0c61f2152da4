//! Drives the core's verdict over a batch, and stores what the batch showed.

use std::collections::{BTreeMap, BTreeSet};

use hubkey_core::{Admissible, Authentic, Did, Question, Reason, Record, RecordId, Refusal};
use hubkey_proto::v1::VerifyResponse;

use super::facts::HubFacts;
use crate::config::UnknownHubs;
use crate::error::{Fault, Result};
use crate::state::{App, Settings};
use crate::store::{Keep, Origin, WritePriority};
use crate::support::{check_each, clock};

/// Seconds after its message's expiry by which a nonce must be committed. Later than that, an
/// earlier use could have been purged.
const COMMIT_DEADLINE: i64 = 30;

/// What a batch showed that the store does not hold yet.
#[derive(Default)]
struct PendingWrites {
    delegations: BTreeMap<RecordId, Record>,
    accepted: BTreeSet<Did>,
    for_review: BTreeMap<Did, String>,
}

pub async fn judge(app: &App, questions: Vec<Question>) -> Result<Vec<VerifyResponse>> {
    let permits = app.limits.messages.try_acquire_many(questions.len() as u32);
    let _permits = permits.map_err(|_| Fault::Busy("too many messages are being verified"))?;
    let authenticator = app.authenticator.clone();
    let messages =
        check_each(questions, move |question| authenticator.authenticate(question)).await;

    // After the long part, so that the cache is recent when it is used.
    let settings = app.cache.settings().await?;
    let mut pending = PendingWrites::default();
    let mut outcomes: Vec<(Result<Admissible, Refusal>, i64)> = Vec::with_capacity(messages.len());
    for message in messages {
        outcomes.push(match message {
            Err(refusal) => (Err(refusal), 0),
            Ok(message) => {
                let facts = HubFacts::gather(
                    app,
                    &settings,
                    message.hub(),
                    Some(message.key()),
                    message.judged_at(),
                )
                .await?;
                let outcome =
                    message.judge(&facts).and_then(|it| settings.restore_fence.check(&message, it));
                facts.lacking().for_each(|did| app.links.ask_peers_for(did));
                pending.note(app, &message, &facts, &outcome);
                (outcome, facts.peers_heard_at())
            }
        });
    }
    if !pending.is_empty() {
        Box::pin(pending.store(app)).await?;
    }
    conclude(app, &settings, outcomes).await
}

async fn conclude(
    app: &App,
    settings: &Settings,
    outcomes: Vec<(Result<Admissible, Refusal>, i64)>,
) -> Result<Vec<VerifyResponse>> {
    let nonces = outcomes.iter().filter_map(|(outcome, _)| outcome.as_ref().ok()?.nonce());
    let mut fresh = app.nonce_writer.spend(nonces.collect()).await?.into_iter();
    let floor = settings.nonce_floor.max(clock::now() - COMMIT_DEADLINE);
    let responses = outcomes.into_iter().map(|(outcome, peers_heard_at)| {
        let verdict = outcome.and_then(|admissible| {
            admissible.conclude(|nonce| fresh.next() == Some(true) && nonce.keep_until > floor)
        });
        match verdict {
            Ok(message) => VerifyResponse { peers_heard_at, ..message.into() },
            Err(refusal) if refusal.reason == Reason::Stale => {
                VerifyResponse { peers_heard_at, ..refusal.into() }
            }
            Err(refusal) => refusal.into(),
        }
    });
    Ok(responses.collect())
}

impl PendingWrites {
    fn note(
        &mut self,
        app: &App,
        message: &Authentic,
        facts: &HubFacts,
        outcome: &Result<Admissible, Refusal>,
    ) {
        let policy = app.config.unknown_hubs;
        let newly_kept = outcome.is_ok() && facts.hub().keep < Keep::AsHub;
        match outcome {
            Ok(_) => self.accepted.extend(newly_kept.then_some(message.hub())),
            Err(_) if policy == UnknownHubs::Deny && facts.hub().keep == Keep::No => return,
            Err(refusal) if refusal.reason == Reason::Untrusted && !facts.hub().in_review => {
                // A recovery that awaits a person is listed whatever the policy.
                let hub = facts.hub();
                if policy == UnknownHubs::Review
                    || hub.hub_decision.awaits_confirmation(hub.standing.notice_serial())
                {
                    self.for_review.insert(message.hub(), refusal.detail.clone());
                }
            }
            Err(_) => {}
        }
        let delegation = message.delegation();
        if newly_kept || app.filed_delegations.get(&delegation.id()).is_none() {
            self.delegations.entry(delegation.id()).or_insert_with(|| delegation.clone());
        }
    }

    fn is_empty(&self) -> bool {
        self.delegations.is_empty() && self.accepted.is_empty() && self.for_review.is_empty()
    }

    async fn store(self, app: &App) -> Result<()> {
        let mut writer = app.write(WritePriority::Bulk).await?;
        for hub in self.accepted {
            writer.keep(hub, Keep::AsHub).await?;
        }
        for (hub, detail) in self.for_review {
            writer.list_for_review(hub, &detail).await?;
        }
        let delegations: Vec<_> = self.delegations.into_values().collect();
        writer.admit(&delegations, Origin::Seen, app.config.pool_bytes).await?;
        writer.commit().await?;
        delegations.iter().for_each(|record| app.filed_delegations.insert(record.id(), ()));
        Ok(())
    }
}
