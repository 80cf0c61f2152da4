//! The hubs whose messages are in use here, and their witnesses, within separate budgets.
//!
//! Ending a subscription is always safe, since the hub's next verdict waits for a new one. So
//! whatever has been unused for longest makes way, and only the rate of dials refuses anything.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use hubkey_core::Did;
use hubkey_sdk::Address;
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::Instant;

use super::remote::{Need, Remote, RemoteKind, Urgency, Word};
use super::waits::Waits;
use crate::limits::Rate;

/// Each for one [`Budget`].
const MAX_HUBS: usize = 32_768;
const MAX_WITNESSES: usize = 512;
/// With bursts of ten times that.
const DIALS_PER_SECOND: u32 = 25;
const REDIAL_SPACING: Duration = Duration::from_millis(50);

/// Those of one delegation, and those of the others that the store holds.
const MAX_WITNESSES_OF_HUB: usize = 12;
const LONG_SILENT: Duration = Duration::from_secs(24 * 3600);

/// Who pays for a subscription. Where several need it, the least does.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Budget {
    /// The server's own hub, whose witnesses an admin has installed.
    Own,
    /// Hubs whose schedules this server releases.
    Witnessed,
    Trusted,
    /// The in-process followers with the token of this name.
    Followers(Arc<str>),
    Strangers,
}

pub struct Subscriptions {
    table: Mutex<Table>,
    dials: Rate<Budget>,
    /// A witness needs its task started.
    pub added: Notify,
}

#[derive(Default)]
struct Table {
    hubs: HashMap<Did, Hub>,
    hub_counts: HashMap<Budget, usize>,
    /// By invite, as a delegation spells it.
    witnesses: HashMap<Arc<str>, Witness>,
    unstarted: Vec<(Arc<str>, Arc<Remote>)>,
    next_redials: HashMap<Budget, Instant>,
}

struct Hub {
    budget: Budget,
    used_at: Instant,
    invites: Vec<Arc<str>>,
    /// Its last message named a witness for which there was no dial left.
    undialled: bool,
}

struct Witness {
    remote: Arc<Remote>,
    budget: Budget,
    used_at: Instant,
}

impl Budget {
    pub fn urgency(&self) -> Urgency {
        if *self <= Self::Trusted { Urgency::Trusted } else { Urgency::Stranger }
    }
}

impl Default for Subscriptions {
    fn default() -> Self {
        Self { table: Mutex::default(), dials: Rate::new(DIALS_PER_SECOND), added: Notify::new() }
    }
}

impl Subscriptions {
    /// Notes that the hub is in use, and subscribes to it at those of the invites that can be read.
    pub fn subscribe<'a>(
        &self,
        need: &Need,
        budget: &Budget,
        invites: impl Iterator<Item = &'a str>,
        waits: &mut Waits,
    ) {
        let table = &mut *self.table.lock();
        table.note_use(need.hub, budget, need.now);
        for invite in invites {
            if !table.witnesses.contains_key(invite) {
                let Some(address) = dialable(invite) else { continue };
                if self.dials.take(budget.clone(), 1, need.now.into_std()) == 0 {
                    table.hubs.entry(need.hub).and_modify(|hub| hub.undialled = true);
                    continue;
                }
                table.add_witness(invite.into(), address, budget, need.now);
                self.added.notify_one();
            }
            table.subscribe(need, budget, invite, waits);
        }
    }

    /// Whether one of these witnesses has lately said that it witnesses the hub.
    pub fn is_witnessed<'a>(
        &self,
        hub: &Did,
        mut invites: impl Iterator<Item = &'a str>,
        counts: impl Fn(&Address) -> bool,
    ) -> bool {
        let (table, now) = (self.table.lock(), Instant::now());
        invites.any(|invite| {
            let remote = table.witnesses.get(invite).map(|witness| &witness.remote);
            remote.is_some_and(|remote| remote.vouches_for(hub, now) && counts(&remote.address))
        })
    }

    /// Whether all that this witness held of the hub at that time, or later, is stored here.
    pub fn has_answered(&self, invite: &str, hub: &Did, since: Instant) -> bool {
        let table = self.table.lock();
        table.witnesses.get(invite).is_some_and(|it| it.remote.heard_at(hub) >= Some(since))
    }

    /// The hubs that no witness vouches for, each with what its witnesses have said, if it has any.
    pub fn unwitnessed(&self) -> Vec<(Did, Vec<Word>)> {
        let (table, now) = (self.table.lock(), Instant::now());
        let hubs = table.hubs.iter().filter_map(|(did, hub)| {
            let witnesses = hub.invites.iter().filter_map(|invite| table.witnesses.get(invite));
            let mut words = Vec::from_iter(witnesses.map(|it| it.remote.word_on(did, now)));
            if hub.undialled || (words.is_empty() && !hub.invites.is_empty()) {
                words.push(Word::Silent("too many other witnesses are being dialled".to_owned()));
            }
            let is_fine = words.iter().any(|word| matches!(word, Word::Witnesses | Word::Awaited));
            (!is_fine).then_some((*did, words))
        });
        hubs.collect()
    }

    /// Each witness, with its invite as a delegation spells it.
    pub fn witnesses(&self) -> Vec<(Arc<str>, Arc<Remote>)> {
        let table = self.table.lock();
        table.witnesses.iter().map(|(invite, it)| (invite.clone(), it.remote.clone())).collect()
    }

    pub fn witness(&self, invite: &str) -> Option<(Arc<str>, Arc<Remote>)> {
        let table = self.table.lock();
        table
            .witnesses
            .get_key_value(invite)
            .map(|(invite, it)| (invite.clone(), it.remote.clone()))
    }

    pub fn take_unstarted(&self) -> Vec<(Arc<str>, Arc<Remote>)> {
        std::mem::take(&mut self.table.lock().unstarted)
    }

    pub fn budget_of(&self, invite: &str) -> Budget {
        self.table.lock().witnesses.get(invite).map_or(Budget::Strangers, |it| it.budget.clone())
    }

    /// When a witness that has failed may be dialled again.
    pub fn reserve_redial(&self, budget: Budget) -> Instant {
        let (mut table, now) = (self.table.lock(), Instant::now());
        let next = table.next_redials.entry(budget).or_insert(now);
        let reserved = now.max(*next);
        *next = reserved + REDIAL_SPACING;
        reserved
    }

    /// Ends the subscriptions of hubs that have long been silent, and closes needless connections.
    /// Returns the time since which they have been silent, if the clock reaches that far back.
    pub fn sweep(&self, now: Instant) -> Option<Instant> {
        let (mut table, unused_since) = (self.table.lock(), now.checked_sub(LONG_SILENT));
        table.remove_hubs(|hub| Some(hub.used_at) < unused_since);
        table.witnesses.retain(|_, witness| {
            witness.remote.sweep(unused_since);
            witness.remote.names() > 0
        });
        unused_since
    }
}

impl Table {
    fn note_use(&mut self, did: Did, budget: &Budget, now: Instant) {
        if let Some(hub) = self.hubs.get_mut(&did).filter(|hub| hub.budget <= *budget) {
            (hub.used_at, hub.undialled) = (now, false);
            return;
        }
        if self.hub_counts.get(budget).is_some_and(|count| *count >= MAX_HUBS) {
            // A sixteenth at a time, so that a flood does not cost a scan for each hub.
            let own = self.hubs.values().filter(|hub| hub.budget == *budget);
            let mut times = Vec::from_iter(own.map(|hub| hub.used_at));
            let cut = *times.select_nth_unstable(MAX_HUBS / 16).1;
            self.remove_hubs(|hub| hub.budget == *budget && hub.used_at <= cut);
        }
        *self.hub_counts.entry(budget.clone()).or_default() += 1;
        let mut hub =
            Hub { budget: budget.clone(), used_at: now, invites: Vec::new(), undialled: false };
        if let Some(earlier) = self.hubs.remove(&did) {
            self.hub_counts.entry(earlier.budget).and_modify(|count| *count -= 1);
            hub.invites = earlier.invites;
        }
        self.hubs.insert(did, hub);
    }

    fn remove_hubs(&mut self, is_over: impl Fn(&Hub) -> bool) {
        for (did, hub) in self.hubs.extract_if(|_, hub| is_over(hub)) {
            self.hub_counts.entry(hub.budget).and_modify(|count| *count -= 1);
            let witnesses = hub.invites.iter().filter_map(|invite| self.witnesses.get(invite));
            witnesses.for_each(|witness| witness.remote.unsubscribe(&did));
        }
    }

    fn add_witness(&mut self, invite: Arc<str>, address: Address, budget: &Budget, now: Instant) {
        let own = || self.witnesses.iter().filter(|(_, witness)| witness.budget == *budget);
        if own().count() >= MAX_WITNESSES {
            let worth =
                |witness: &Witness| (witness.remote.health().is_connected(), witness.used_at);
            let least = own().min_by_key(|(_, witness)| worth(witness)).map(|(it, _)| it.clone());
            least.and_then(|least| self.witnesses.remove(&least));
        }
        let remote = Remote::new(address, RemoteKind::Witness);
        self.unstarted.push((invite.clone(), remote.clone()));
        self.witnesses.insert(invite, Witness { remote, budget: budget.clone(), used_at: now });
    }

    fn subscribe(&mut self, need: &Need, budget: &Budget, invite: &str, waits: &mut Waits) {
        let (Some(witness), Some(hub)) =
            (self.witnesses.get_mut(invite), self.hubs.get_mut(&need.hub))
        else {
            return;
        };
        witness.used_at = need.now;
        if *budget < witness.budget {
            witness.budget = budget.clone();
        }
        witness.remote.subscribe(need, waits);
        // The most recently named comes last.
        match hub.invites.iter().position(|known| **known == *invite) {
            Some(index) => hub.invites[index..].rotate_left(1),
            None => hub.invites.push(invite.into()),
        }
        if hub.invites.len() > MAX_WITNESSES_OF_HUB
            && let Some(oldest) = self.witnesses.get(&hub.invites.remove(0))
        {
            oldest.remote.unsubscribe(&need.hub);
        }
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        self.remote.closed.cancel();
    }
}

/// The address of a witness that a verifier would dial.
pub fn dialable(invite: &str) -> Option<Address> {
    invite.parse().ok().filter(Address::is_tls)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn did(number: usize) -> Did {
        let mut bytes = [0; 32];
        bytes[..8].copy_from_slice(&number.to_be_bytes());
        Did::from_bytes(bytes)
    }

    /// No task runs, so nothing is dialled.
    fn meet(all: &Subscriptions, hub: usize, budget: Budget, port: usize, now: Instant) -> bool {
        let (hub, urgency, mut waits) = (did(hub), budget.urgency(), Waits::begin());
        let need =
            Need { hub, urgency, hub_forgotten_at_ms: 0, forgotten_at_ms: 0, history: 0, now };
        let invite = format!("https://127.0.0.1:{port}");
        all.subscribe(&need, &budget, [invite.as_str()].into_iter(), &mut waits);
        waits.outdate_verdicts()
    }

    #[test]
    fn strangers_use_up_only_their_own_dials_and_connections() {
        let (all, start) = (Subscriptions::default(), Instant::now());
        assert!(meet(&all, 0, Budget::Trusted, 1, start));
        let dialled = (2..1000).filter(|it| meet(&all, *it, Budget::Strangers, *it, start)).count();
        assert_eq!(dialled, 10 * DIALS_PER_SECOND as usize);
        assert!(meet(&all, 1000, Budget::Trusted, 1000, start));
        assert!(meet(&all, 1001, Budget::Followers("shop".into()), 1001, start));
        assert!(meet(&all, 1002, Budget::Strangers, 1, start), "that witness needs no dial");

        for number in 2000..4000 {
            let later = start + Duration::from_secs(number as u64);
            assert!(meet(&all, number, Budget::Strangers, number, later));
        }
        assert_eq!(all.witnesses().len(), MAX_WITNESSES + 3);
        assert_eq!(all.budget_of("https://127.0.0.1:1"), Budget::Trusted);
    }

    #[test]
    fn a_flood_of_hubs_displaces_only_its_own_budgets_least_used() {
        let (all, start) = (Subscriptions::default(), Instant::now());
        meet(&all, 0, Budget::Trusted, 1, start);
        for number in 1..2 * MAX_HUBS {
            meet(&all, number, Budget::Strangers, 1, start + Duration::from_millis(number as u64));
        }
        assert!(all.witnesses()[0].1.names() <= MAX_HUBS + 1);
        let later = start + Duration::from_secs(100);
        assert!(!meet(&all, 0, Budget::Trusted, 1, later), "it is still subscribed");
        assert!(meet(&all, 1, Budget::Strangers, 1, later), "it is asked for anew");
    }

    #[test]
    fn a_subscription_and_its_connection_end_after_a_silent_day() {
        let (all, start) = (Subscriptions::default(), Instant::now());
        meet(&all, 0, Budget::Trusted, 1, start);
        let remote = all.witnesses()[0].1.clone();
        all.sweep(start + LONG_SILENT);
        assert!(!remote.closed.is_cancelled());
        all.sweep(start + LONG_SILENT + Duration::from_secs(1));
        assert!(remote.closed.is_cancelled() && all.unwitnessed().is_empty());
    }
}
