//! Drives the core's verdict over a batch.

use std::collections::btree_map::{BTreeMap, Entry};

use hubkey_core::{Admissible, Authentic, Nonce, Question, Reason, Refusal};
use hubkey_proto::v1::VerifyResponse;
use tokio::sync::SemaphorePermit;

use super::facts::HubFacts;
use super::meeting::{self, Meeting};
use super::status;
use crate::config::UnknownHubs;
use crate::error::{Fault, Result};
use crate::state::{App, Budget, Settings};
use crate::store::Keep;
use crate::support::{check_shares, clock};

/// Seconds after its message's expiry by which a nonce must be committed. Later than that, an
/// earlier use could have been purged.
const COMMIT_DEADLINE: i64 = 30;

/// What gRPC clients take by default.
const MAX_RESPONSE: usize = 4 << 20;
/// In a verdict, beside its lists or its detail.
const FIXED_BYTES: usize = 256;
const OWNER_BYTES: usize = 58;

/// A verdict but for its nonce.
struct Judged {
    outcome: Result<Admissible, Refusal>,
    issued_at: i64,
    peers_heard_at: i64,
    /// At least the size of its response, if it is accepted.
    size: usize,
}

/// What the messages of a batch share that have one delegation, and are judged at one time.
struct Sender {
    facts: HubFacts,
    /// Whether an acceptable message has been met, without and with the hub being expected.
    is_met: [bool; 2],
}

pub async fn judge(app: &App, questions: Vec<Question>) -> Result<Vec<VerifyResponse>> {
    let mut permits = Some(take_permits(app, questions.len())?);
    let authenticator = app.authenticator.clone();
    let messages =
        check_shares(questions, move |share| authenticator.authenticate_each(share)).await;

    // After the long part, so that the cache is recent when it is used.
    let mut meeting = Meeting::begin(app);
    let mut settings = app.cache.settings().await?;
    let mut judged = judge_all(app, &settings, &messages, Some(&mut meeting)).await?;
    if let Some(waits) = meeting.end().await? {
        drop(permits.take());
        Box::pin(meeting::wait(app, waits, messages.len())).await?;
        settings = app.cache.settings().await?;
        judged = Box::pin(judge_all(app, &settings, &messages, None)).await?;
    }
    conclude(app, judged).await
}

pub fn take_permits(app: &App, messages: usize) -> Result<SemaphorePermit<'_>> {
    let permits = app.limits.messages.try_acquire_many(messages as u32);
    permits.map_err(|_| Fault::Busy("too many messages are being verified"))
}

async fn judge_all(
    app: &App,
    settings: &Settings,
    messages: &[Result<Authentic, Refusal>],
    mut meeting: Option<&mut Meeting<'_>>,
) -> Result<Vec<Judged>> {
    let mut judged = Vec::with_capacity(messages.len());
    let mut senders = BTreeMap::new();
    for message in messages {
        judged.push(match message {
            Err(refusal) => {
                Judged { outcome: Err(refusal.clone()), issued_at: 0, peers_heard_at: 0, size: 0 }
            }
            Ok(message) => {
                let (hub, terms, now) = (message.hub(), Some(message.terms()), message.judged_at());
                let Sender { facts, is_met } = match senders.entry((message.delegation().id(), now))
                {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) => {
                        let facts = HubFacts::gather(app, settings, hub, terms, now).await?;
                        place.insert(Sender { facts, is_met: [false; 2] })
                    }
                };
                let outcome = message.judge(facts);
                let is_met = &mut is_met[usize::from(message.is_expected())];
                let adds_nothing = outcome.is_ok() && std::mem::replace(is_met, true);
                if let Some(meeting) = meeting.as_mut().filter(|_| !adds_nothing) {
                    meet(app, meeting, message, facts, outcome.as_ref().err());
                }
                let privileges = message.terms().privileges.iter().map(|it| it.len() + 3);
                let size =
                    FIXED_BYTES + privileges.sum::<usize>() + OWNER_BYTES * facts.dids().len();
                Judged {
                    outcome,
                    issued_at: message.issued_at(),
                    peers_heard_at: facts.peers_heard_at(),
                    size,
                }
            }
        });
    }
    Ok(judged)
}

fn meet(
    app: &App,
    meeting: &mut Meeting<'_>,
    message: &Authentic,
    facts: &mut HubFacts,
    refusal: Option<&Refusal>,
) {
    let is_acceptable = refusal.is_none_or(|refusal| {
        refusal.reason == Reason::Stale && facts.assuming_fresh(|it| message.judge(it).is_ok())
    });
    let (policy, known) = (app.config.unknown_hubs, facts.hub());
    if is_acceptable {
        let keep = facts.reason_to_keep(message.is_expected());
        let budget = if keep == Keep::Stranger { Budget::Strangers } else { Budget::Trusted };
        meeting.welcome(facts, message.terms(), keep, &budget);
    } else if policy == UnknownHubs::Deny && known.keep == Keep::No {
        return;
    }
    // A recovery that awaits a person is listed whatever the policy.
    if let Some(refusal) = refusal.filter(|it| it.reason == Reason::Untrusted && !known.in_review)
        && (policy == UnknownHubs::Review
            || known.hub_decision.awaits_confirmation(known.standing.notice_serial()))
    {
        meeting.list_for_review(message.hub(), &refusal.detail);
    }
    meeting.file(message.delegation());
}

async fn conclude(app: &App, judged: Vec<Judged>) -> Result<Vec<VerifyResponse>> {
    let size = |it: &Judged| {
        it.outcome.as_ref().map_or_else(|no| FIXED_BYTES + no.detail.len(), |_| it.size)
    };
    if judged.iter().map(size).sum::<usize>() > MAX_RESPONSE {
        return Err(Fault::Limit(
            "these verdicts would pass 4 MiB, which a client may drop; no nonce was spent, so send \
             the messages again in smaller batches"
                .to_owned(),
        ));
    }
    let nonces = judged.iter().filter_map(|judged| judged.outcome.as_ref().ok()?.nonce());
    let mut fresh = app.nonce_writer.spend(nonces.collect()).await?.into_iter();
    // Read only now, since the nonces may have gone to a database that has just taken over.
    let (settings, now) = (app.cache.settings().await?, clock::now());
    let responses =
        judged.into_iter().map(|Judged { outcome, issued_at, peers_heard_at, .. }| {
            let mut doubt = None;
            let verdict = outcome.and_then(|admissible| {
                admissible.conclude(|nonce| {
                    let is_unspent = fresh.next() == Some(true);
                    // A message behind the fence spends its nonce, though it is never accepted.
                    if issued_at <= settings.restore_fence.end() {
                        doubt = Some(settings.restore_fence.to_string());
                    } else if is_unspent {
                        doubt = why_purged(&settings, nonce, now);
                    }
                    is_unspent && doubt.is_none()
                })
            });
            match verdict {
                Ok(message) => VerifyResponse { peers_heard_at, ..message.into() },
                Err(refusal) if refusal.reason == Reason::Stale => {
                    VerifyResponse { peers_heard_at, ..refusal.into() }
                }
                Err(refusal) => {
                    Refusal::new(refusal.reason, doubt.unwrap_or(refusal.detail)).into()
                }
            }
        });
    Ok(responses.collect())
}

/// Why the store may have purged an earlier use of this nonce, if it may have.
fn why_purged(settings: &Settings, nonce: Nonce, now: i64) -> Option<String> {
    if nonce.keep_until <= now - COMMIT_DEADLINE {
        Some("the message expired before its nonce could be stored".to_owned())
    } else {
        settings
            .purged_nonces
            .covers(nonce.keep_until)
            .then(|| status::clock_was_set_back(settings))
    }
}
