//! Which schedule a request asks for, and getting a signed one to its witnesses.

use futures_util::future::join_all;
use hubkey_core::limits::MAX_DELEGATION_LIFETIME;
use hubkey_core::{Chain, Delegation, Did, Record, Schedule, ScheduleTerms};
use serde::{Deserialize, Serialize};

use super::apply::publish;
use super::servers::{is_announced, is_same_server};
use super::ticket::explain_old_server;
use super::witnesses::{own_server, witnesses_named_by};
use crate::owner::{Delivery, Error, Network, seconds};
use crate::proto::{GetScheduleRequest, PutScheduleRequest};
use crate::{Address, Client};

const DEFAULT_LIFETIME: u64 = 86_400;

/// A schedule that is yet to be dated.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(crate) struct AskedSchedule {
    duration_seconds: u64,
    lifetime_seconds: u64,
}

impl AskedSchedule {
    /// With no lifetime of its own, it has that of the schedule `before` it.
    pub(crate) fn new(duration: u64, lifetime: Option<u64>, before: Option<&Delegation>) -> Self {
        let held = before.and_then(Delegation::schedule).map(|it| it.lifetime.unsigned_abs());
        let lifetime_seconds = lifetime.or(held).unwrap_or(DEFAULT_LIFETIME);
        Self { duration_seconds: duration, lifetime_seconds }
    }

    /// One as long as the schedule that `before` is an entry of.
    pub(crate) fn like(before: &Delegation, chain: &Chain, lifetime: Option<u64>) -> Option<Self> {
        let held = before.schedule()?;
        // A serial is the time of signing, except that a notice can lift it by an hour.
        let entries = chain.delegations().into_iter().filter(|(_, it)| it.shares_schedule(before));
        let releases = entries.map(|(_, entry)| entry.expires_at - held.lifetime);
        let start = releases.fold(seconds(before.serial), i64::min);
        let steps = (held.end - held.lifetime - start + held.step() - 1) / held.step();
        let steps = steps.min(ScheduleTerms::MAX_ENTRIES - 1);
        let duration = (held.lifetime + steps * held.step()).min(MAX_DELEGATION_LIFETIME);
        Some(Self::new(duration.unsigned_abs(), lifetime, Some(before)))
    }

    /// The terms when the first entry is released `now`. They end with the last whole entry.
    pub(crate) fn terms(self, now: i64) -> Result<ScheduleTerms, Error> {
        let invalid = |problem: String| Err(Error::Invalid(problem));
        let [duration, lifetime] = [self.duration_seconds, self.lifetime_seconds]
            .map(|seconds| i64::try_from(seconds).unwrap_or(i64::MAX));
        if duration > MAX_DELEGATION_LIFETIME {
            return invalid("a schedule lasts at most 398 days".to_owned());
        }
        let longest = duration.min(MAX_DELEGATION_LIFETIME - ScheduleTerms::BACKDATING);
        if !(ScheduleTerms::MIN_LIFETIME..=longest).contains(&lifetime) {
            return invalid(format!(
                "the entries of a schedule last at least 6 seconds and no longer than the schedule, \
                 and this asks for {lifetime} seconds in {duration}; change --lifetime or --schedule"
            ));
        }
        let step = ScheduleTerms { end: 0, lifetime }.step();
        let steps = (duration - lifetime) / step;
        if steps >= ScheduleTerms::MAX_ENTRIES {
            return invalid(format!(
                "a schedule has at most 10,000 entries, and this one would have {}; choose a longer \
                 --lifetime or a shorter --schedule",
                steps + 1
            ));
        }
        Ok(ScheduleTerms { end: now + lifetime + steps * step, lifetime })
    }
}

impl Network {
    /// Asks each of these servers at once whether it witnesses the hub and could take a schedule.
    pub async fn check_witnesses(&self, witnesses: &[Address], hub: Did) -> Vec<Delivery> {
        let asked = witnesses.iter().map(async |address| {
            let asked = async {
                let witness = self.dial(address)?;
                let request = GetScheduleRequest { hub_did: hub.to_string(), ..Default::default() };
                let call =
                    async { witness.get_schedule(request).await.map_err(explain_old_server) };
                let answer = self.briefly(&witness, call).await?;
                if answer.witnessed { Ok(()) } else { Err(Error::NotWitnessed) }
            };
            Delivery { address: address.clone(), result: asked.await }
        });
        join_all(asked).await
    }

    /// Makes sure that each witness which `entry` names holds its schedule, and calls `confirmed`
    /// for each that does. With no `schedule` at hand it can only ask. The `endings` go first,
    /// since they may make room.
    pub(super) async fn deposit(
        &self,
        entry: &Delegation,
        schedule: Option<&Schedule>,
        known: &Chain,
        endings: &[&Record],
        confirmed: impl Fn(),
    ) -> Vec<Delivery> {
        let sent = witnesses_named_by(entry).into_iter().map(async |address| {
            let sent = async {
                let is_server =
                    self.server().is_some_and(|own| is_same_server(own.address(), &address));
                if is_server || is_announced(&address, known) {
                    return Err(own_server(&address));
                }
                let witness = self.dial(&address)?;
                let steps = async {
                    // Their fate is reported with every witness's other records.
                    let _ = publish(&witness, endings).await;
                    deposit_at(&witness, entry, schedule).await
                };
                self.bounded(&witness, steps).await
            };
            let result = sent.await.inspect(|()| confirmed());
            Delivery { address, result }
        });
        join_all(sent).await
    }
}

async fn deposit_at(
    witness: &Client,
    entry: &Delegation,
    schedule: Option<&Schedule>,
) -> Result<(), Error> {
    if let Some(schedule) = schedule {
        let request = PutScheduleRequest { schedule: Some(schedule.to_wire()) };
        return witness.put_schedule(request).await.map(drop).map_err(explain_old_server);
    }
    let request =
        GetScheduleRequest { hub_did: entry.hub.to_string(), key_did: entry.key.to_string() };
    let answer = witness.get_schedule(request).await.map_err(explain_old_server)?;
    if answer.ends_at != entry.last_expiry() {
        let problem = "it does not hold the schedule, and the schedule's own file is not at hand";
        return Err(Error::Invalid(problem.to_owned()));
    }
    Ok(())
}
