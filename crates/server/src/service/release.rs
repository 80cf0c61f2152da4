//! Publishing each schedule's entries as they fall due.
//!
//! The wall clock says which entry is due, and may be wrong. So the monotonic clock limits how often
//! one is released, and no schedule is deleted here merely because the wall clock says it is over.

use std::collections::HashMap;
use std::time::Duration;

use hubkey_core::{Did, KeyEnd, Schedule};
use hubkey_proto::v1 as wire;
use prost::Message;
use tokio::time::Instant;

use super::schedule::key_end;
use crate::error::{Fault, Result};
use crate::state::{App, Budget, Waits};
use crate::store::{Admission, HeldSchedule, Origin, Scope, WritePriority};
use crate::support::clock;

/// The longest that a witness which has been away waits for the others' news of a hub.
const ASKING: Duration = Duration::from_secs(30);
/// Seconds between two passes after which this witness counts as having been away.
const AWAY: u64 = 10;
/// Well within the day after which an unused subscription ends.
const FOLLOW_EVERY: Duration = Duration::from_secs(20);

#[derive(Default)]
pub struct Releaser {
    /// By hub and key.
    runs: HashMap<(Did, Did), Run>,
    /// By the wall clock, which unlike the other goes on while a machine is suspended.
    passed_at: i64,
}

/// What this process has done about one schedule.
struct Run {
    /// The expiry of the last entry that was due and has been dealt with.
    settled: Option<i64>,
    /// When all releases so far would have been made, at one for each step.
    paid_until: Instant,
    back_since: Option<Instant>,
    followed_at: Option<Instant>,
    retired_since: Option<Instant>,
}

impl Releaser {
    /// Releases whatever is due. `monotonic` is that clock's reading.
    pub async fn pass(&mut self, app: &App, monotonic: Instant) -> Result<()> {
        let settings = app.cache.settings().await?;
        let was_away = clock::now().abs_diff(self.passed_at) > AWAY;
        let (mut earlier, mut outcome) = (std::mem::take(&mut self.runs), Ok(()));
        for held in &settings.schedules {
            let mut run = earlier.remove(&(held.hub, held.key)).unwrap_or(Run::new(monotonic));
            if was_away {
                run.back_since = Some(monotonic);
            }
            // One hub's trouble holds up no other.
            outcome = outcome.and(run.advance(app, held, monotonic).await);
            self.runs.insert((held.hub, held.key), run);
        }
        self.passed_at = clock::now();
        outcome
    }
}

impl Run {
    fn new(paid_until: Instant) -> Self {
        Self { settled: None, paid_until, back_since: None, followed_at: None, retired_since: None }
    }

    async fn advance(&mut self, app: &App, held: &HeldSchedule, monotonic: Instant) -> Result<()> {
        let (now, step) = (clock::now(), Duration::from_secs(held.terms.step().unsigned_abs()));
        let Some(due) = held.terms.due_at(now).filter(|_| now >= held.start) else { return Ok(()) };
        if self.followed_at.is_none_or(|then| monotonic >= then + FOLLOW_EVERY) {
            follow_others(app, held).await?;
            self.followed_at = Some(monotonic);
        }
        let has_heard = |since| {
            let mut others = held.other_witnesses.iter();
            others.all(|other| app.subscriptions.has_answered(other, &held.hub, since))
        };
        self.back_since
            .take_if(|since| monotonic >= *since + ASKING.min(step) || has_heard(*since));
        // One step's credit, since a schedule that arrives between two releases makes both soon.
        let is_too_soon = monotonic + step < self.paid_until;
        if self.settled == Some(due) || self.back_since.is_some() || is_too_soon {
            return Ok(());
        }
        if self.release(app, held, now, monotonic).await? {
            self.paid_until = self.paid_until.max(monotonic) + step;
        }
        self.settled = Some(due);
        Ok(())
    }

    /// Says whether an entry was published. The chain is read under the write lock, so none follows
    /// a notice that has been confirmed.
    async fn release(
        &mut self,
        app: &App,
        held: &HeldSchedule,
        now: i64,
        monotonic: Instant,
    ) -> Result<bool> {
        let mut writer = app.write(WritePriority::Reserve).await?;
        let chain = writer.chain(held.hub, Scope::All).await?;
        let is_dead = match key_end(&chain, held.key, held.serial) {
            Some(KeyEnd::Compromised) => true,
            Some(KeyEnd::RetiredAt(time)) if time <= now => {
                let lifetime = Duration::from_secs(held.terms.lifetime.unsigned_abs());
                monotonic >= *self.retired_since.get_or_insert(monotonic) + lifetime
            }
            _ => {
                self.retired_since = None;
                let Some(sealed) = writer.sealed_schedule(held).await? else { return Ok(false) };
                let plain = app.cache.seal.open(&held.seal_label(), &sealed)?;
                let stored = wire::Schedule::decode(plain.as_slice()).map_err(Fault::corrupt)?;
                let entry = Schedule::verify_last(&stored).and_then(|it| it.entry_at(now));
                let entry = Vec::from_iter(entry.map_err(Fault::corrupt)?);
                let admitted = writer.admit(&entry, Origin::Admin, app.config.pool_bytes).await?;
                writer.commit().await?;
                return Ok(admitted.contains(&Admission::Stored));
            }
        };
        if is_dead {
            writer.delete_schedule(held).await?;
            writer.commit().await?;
            tracing::info!("deleted the schedule of {} for its ended key {}", held.hub, held.key);
        }
        Ok(false)
    }
}

/// The thief's time ends only when every witness has stopped, so each hears from the others.
async fn follow_others(app: &App, held: &HeldSchedule) -> Result<()> {
    if !held.other_witnesses.is_empty() {
        let (known, budget) = (app.cache.did_state(held.hub).await?, Budget::Witnessed);
        let others = held.other_witnesses.iter().map(String::as_str);
        let need = app.need(held.hub, &known, &budget);
        app.subscriptions.subscribe(&need, &budget, others, &mut Waits::begin());
    }
    Ok(())
}
