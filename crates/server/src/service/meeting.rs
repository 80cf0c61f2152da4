//! What follows from meeting hubs in a batch: their chains are kept, their delegations filed, and
//! their witnesses asked and perhaps waited for.

use std::collections::BTreeMap;
use std::time::Duration;

use hubkey_core::{Delegation, Did, Record, RecordId};
use tokio::time::Instant;

use super::facts::HubFacts;
use crate::config::Witnesses;
use crate::error::{Fault, Result};
use crate::limits::Limits;
use crate::state::{App, Budget, Urgency, Waits};
use crate::store::{Keep, Origin, WritePriority};
use crate::support::clock;

/// Seconds after which the store is told again that a kept hub is in use.
const NOTE_USE_EVERY: i64 = 86_400;
const RETRY_KEEPING: Duration = Duration::from_secs(600);

pub struct Meeting<'a> {
    app: &'a App,
    waits: Waits,
    pending: PendingWrites,
}

/// What a batch showed that the store does not hold yet.
#[derive(Default)]
struct PendingWrites {
    delegations: BTreeMap<RecordId, Record>,
    kept: BTreeMap<Did, Keep>,
    for_review: BTreeMap<Did, String>,
}

impl<'a> Meeting<'a> {
    /// Comes before anything is read from the cache.
    pub fn begin(app: &'a App) -> Self {
        Self { app, waits: Waits::begin(), pending: PendingWrites::default() }
    }

    /// For a hub whose message passes every check but freshness and replay.
    pub fn welcome(
        &mut self,
        facts: &HubFacts,
        delegation: &Delegation,
        keep: Keep,
        budget: &Budget,
    ) {
        let (app, hub, known, now) = (self.app, delegation.hub, facts.hub(), clock::now());
        if known.keep < Keep::Chosen
            && (known.keep < keep || known.used_at + NOTE_USE_EVERY < now)
            && app.unkept_hubs.get(&(hub, keep)).is_none_or(|then| then.elapsed() > RETRY_KEEPING)
        {
            let reason = self.pending.kept.entry(hub).or_default();
            *reason = keep.max(*reason);
        }

        // The delegation's own come last, and so are the last to make way.
        let others =
            known.witnesses_at(now).filter(|it| delegation.witnesses().all(|own| own != *it));
        let invites = others.chain(delegation.witnesses());
        let invites = invites.filter(|_| app.config.witnesses != Witnesses::Ignore);
        app.subscriptions.subscribe(
            &app.need(hub, known, budget),
            budget,
            invites,
            &mut self.waits,
        );

        // A peer may hold what was evicted here, or what the general feed passed over.
        let may_lack = app.cache.latest().losses.lost_at > 0 || facts.lacking().next().is_some();
        if may_lack && !app.config.no_ask_peers {
            for link in app.links.configured().iter() {
                for (did, known) in facts.dids() {
                    link.remote.subscribe(&app.need(*did, known, budget), &mut self.waits);
                }
            }
        }
    }

    pub fn file(&mut self, delegation: &Record) {
        let is_newly_kept = self.pending.kept.contains_key(&delegation.statement().signer());
        if is_newly_kept || self.app.filed_delegations.get(&delegation.id()).is_none() {
            self.pending.delegations.entry(delegation.id()).or_insert_with(|| delegation.clone());
        }
    }

    pub fn list_for_review(&mut self, hub: Did, detail: &str) {
        self.pending.for_review.insert(hub, detail.to_owned());
    }

    /// Stores what the batch showed, and returns what it must wait for before it is judged again.
    /// `None`: its verdicts stand.
    pub async fn end(self) -> Result<Option<Waits>> {
        if !self.pending.is_empty() {
            Box::pin(self.pending.store(self.app)).await?;
        }
        Ok(Some(self.waits).filter(Waits::outdate_verdicts))
    }
}

/// Waits in a queue of its own, for a batch that holds no other permit meanwhile.
pub async fn wait(app: &App, waits: Waits, messages: usize) -> Result<()> {
    let queue = match waits.urgency() {
        None => return Ok(()),
        Some(Urgency::Trusted) => &app.limits.trusted_waits,
        Some(Urgency::Stranger) => &app.limits.stranger_waits,
    };
    let permits = queue.try_acquire_many(Limits::cost_of_waiting(messages));
    let _permits =
        permits.map_err(|_| Fault::Busy("too many verdicts are waiting for witnesses"))?;
    waits.wait().await;
    Ok(())
}

impl PendingWrites {
    fn is_empty(&self) -> bool {
        self.delegations.is_empty() && self.kept.is_empty() && self.for_review.is_empty()
    }

    async fn store(self, app: &App) -> Result<()> {
        let is_trusted = self.kept.values().any(|keep| *keep > Keep::Stranger);
        let priority = if is_trusted { WritePriority::Reserve } else { WritePriority::Bulk };
        let mut writer = app.write(priority).await?;
        for (hub, keep) in self.kept {
            if !writer.keep(hub, keep).await? {
                app.unkept_hubs.insert((hub, keep), Instant::now());
            }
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
