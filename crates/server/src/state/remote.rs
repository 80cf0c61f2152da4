//! A witness or peer that is asked for chains by name, and how far each name has come.
//!
//! A new name is first *asked* for from the beginning, and then *followed* with the others.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use hubkey_core::Did;
use hubkey_sdk::Address;
use parking_lot::Mutex;
use tokio::sync::{Notify, watch};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::waits::{FIRST_ANSWER, Waits};
use crate::limits::MAX_BATCH;

/// How long a witness's word that it witnesses a hub holds.
const VOUCHES_FOR: Duration = Duration::from_secs(60);

/// Beyond this many, a remote forgets the names that only verdicts asked for. They are asked for
/// again when they are next needed.
const MAX_NAMES: usize = 100_000;

pub struct Remote {
    pub address: Address,
    pub kind: RemoteKind,
    state: Mutex<State>,
    /// One for each [`Urgency`].
    unasked: [Notify; 2],
    /// The list of names to follow has changed.
    pub regroup: Notify,
    /// When the last pass over every followed name began.
    pub passed: watch::Sender<Option<Instant>>,
    pub closed: CancellationToken,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RemoteKind {
    Witness,
    Peer,
}

/// New names are asked for in two queues, so that strangers hold up no trusted hub.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Urgency {
    Trusted = 0,
    Stranger = 1,
}

/// A place in the remote's store.
#[derive(Debug, Default)]
pub struct Cursor {
    pub text: String,
    pub position: i64,
}

/// What one call brought, once its records are stored.
pub struct Answer {
    pub asked_at: Instant,
    pub cursor: Arc<Cursor>,
    pub complete: bool,
    pub witnessed: HashSet<Did>,
}

/// What a witness has said about a hub.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Word {
    Witnesses,
    /// Its first answer is not yet overdue.
    Awaited,
    DoesNotWitness,
    Silent(String),
}

#[derive(Clone, Default)]
pub struct Health {
    pub heard_at: Option<Instant>,
    /// Since when no call has failed.
    pub connected_since: Option<Instant>,
    /// The cause, while the last call has failed.
    pub failure: Option<String>,
    /// A verdict has waited for it in vain, and it has not answered since.
    unresponsive: bool,
}

#[derive(Default)]
struct State {
    names: HashMap<Did, Name>,
    health: Health,
}

struct Name {
    stage: Stage,
    /// It stays even while no verdict needs it.
    is_kept: bool,
    used_at: Instant,
    /// Set if it was asked for from the beginning: what this store had forgotten by then.
    whole_as_of_ms: Option<i64>,
    /// That of this store when it was asked for. A store that has gone back may lack what came.
    history: u64,
    /// Cancelled once there is no reason to wait for it.
    settled: CancellationToken,
    overdue_at: Instant,
    /// When the last call was sent that left nothing out.
    heard_at: Option<Instant>,
    /// When such answers last began to arrive.
    live_since: Option<Instant>,
    witnessed: bool,
}

enum Stage {
    Unasked(Urgency),
    Answered(Arc<Cursor>),
    Followed(Arc<Cursor>),
    /// The witness does not witness it. Anyone can fill such a chain, so it is not followed.
    Disowned,
}

/// A verdict's need for a chain.
pub struct Need {
    pub hub: Did,
    pub urgency: Urgency,
    /// This store may have forgotten one of the hub's endings by this time.
    pub hub_forgotten_at_ms: i64,
    /// The same for any hub, as of now.
    pub forgotten_at_ms: i64,
    pub history: u64,
    pub now: Instant,
}

impl Remote {
    pub fn new(address: Address, kind: RemoteKind) -> Arc<Self> {
        let (state, unasked, regroup, passed, closed) = Default::default();
        Arc::new(Self { address, kind, state, unasked, regroup, passed, closed })
    }

    /// Has the chain asked for unless it is whole already, and notes what the verdict must wait for.
    pub fn subscribe(self: &Arc<Self>, need: &Need, waits: &mut Waits) {
        let mut state = self.state.lock();
        if state.names.len() >= MAX_NAMES {
            state.names.retain(|_, name| name.is_kept || !name.settled.is_cancelled());
        }
        let unresponsive = state.health.unresponsive;
        let name =
            state.names.entry(need.hub).or_insert_with(|| Name::new(Stage::Disowned, need.now));
        name.used_at = need.now;
        if name.whole_as_of_ms.is_none_or(|then| then < need.hub_forgotten_at_ms)
            || name.history < need.history
        {
            *name = Name {
                is_kept: name.is_kept,
                whole_as_of_ms: Some(need.forgotten_at_ms),
                history: need.history,
                ..Name::new(Stage::Unasked(need.urgency), need.now)
            };
            self.unasked[need.urgency as usize].notify_one();
        }
        if !name.settled.is_cancelled() && need.now < name.overdue_at && !unresponsive {
            waits.add(self, &name.settled, name.overdue_at, need.urgency);
        } else if let Some(since) = name.live_since {
            waits.note_answer(since);
        }
    }

    pub fn unsubscribe(&self, hub: &Did) {
        self.state.lock().names.remove(hub);
    }

    /// Makes these the names that are followed with no verdict asking. Those that are new start at
    /// `cursor`, or else at the beginning.
    pub fn set_kept(&self, dids: &[Did], cursor: Option<Arc<Cursor>>) {
        let (mut state, now) = (self.state.lock(), Instant::now());
        state.names.values_mut().for_each(|name| name.is_kept = false);
        for did in dids {
            let stage =
                || cursor.clone().map_or(Stage::Unasked(Urgency::Stranger), Stage::Followed);
            state.names.entry(*did).or_insert_with(|| Name::new(stage(), now)).is_kept = true;
        }
        state.names.retain(|_, name| name.is_kept || name.whole_as_of_ms.is_some());
        self.unasked[Urgency::Stranger as usize].notify_one();
        if cursor.is_some() {
            self.regroup.notify_one();
        }
    }

    /// Ends the names that no verdict has needed since then, and asks again about the disowned.
    pub fn sweep(&self, unused_since: Option<Instant>) {
        let mut state = self.state.lock();
        state.names.retain(|_, name| name.is_kept || Some(name.used_at) >= unused_since);
        for name in state.names.values_mut().filter(|name| matches!(name.stage, Stage::Disowned)) {
            name.stage = Stage::Unasked(Urgency::Stranger);
            self.unasked[Urgency::Stranger as usize].notify_one();
        }
    }

    /// Returns when there may be a name to ask for that there was not before.
    pub async fn new_name(&self, urgency: Urgency) {
        self.unasked[urgency as usize].notified().await;
    }

    /// One call's worth of names to ask for from the beginning, those that verdicts wait for first.
    pub fn unasked(&self, urgency: Urgency) -> Vec<Did> {
        let state = self.state.lock();
        let (awaited, others): (Vec<_>, Vec<_>) = (state.names.iter())
            .filter(|(_, name)| matches!(name.stage, Stage::Unasked(it) if it == urgency))
            .partition(|(_, name)| name.whole_as_of_ms.is_some() && !name.settled.is_cancelled());
        let first = if awaited.is_empty() { others } else { awaited };
        first.into_iter().take(MAX_BATCH).map(|(did, _)| *did).collect()
    }

    /// Starts following the names that have had their first answer.
    pub fn follow_answered(&self) {
        for name in self.state.lock().names.values_mut() {
            if let Stage::Answered(cursor) = &name.stage {
                name.stage = Stage::Followed(cursor.clone());
            }
        }
    }

    /// The followed names, one call's worth in each group, with the lowest of their cursors.
    pub fn groups(&self) -> Vec<(Vec<Did>, Arc<Cursor>)> {
        let state = self.state.lock();
        let mut followed = Vec::from_iter(state.names.iter().filter_map(|(did, name)| {
            let Stage::Followed(cursor) = &name.stage else { return None };
            Some((*did, cursor))
        }));
        followed.sort_by_key(|(_, cursor)| cursor.position);
        let group = |names: &[(Did, &Arc<Cursor>)]| {
            (names.iter().map(|(did, _)| *did).collect(), names[0].1.clone())
        };
        followed.chunks(MAX_BATCH).map(group).collect()
    }

    /// Takes in the answer to a call that asked for, or else followed, these names. Removes those
    /// that the next call should leave out.
    pub fn hear(&self, dids: &mut Vec<Did>, from_beginning: bool, answer: &Answer) {
        let (mut state, now) = (self.state.lock(), Instant::now());
        let connected_since = state.health.connected_since.or(Some(now));
        state.health = Health { heard_at: Some(now), connected_since, ..Health::default() };
        dids.retain(|did| {
            let Some(name) = state.names.get_mut(did) else { return false };
            match name.stage {
                Stage::Unasked(_) if from_beginning => {}
                Stage::Followed(_) if !from_beginning => {
                    name.stage = Stage::Followed(answer.cursor.clone());
                }
                _ => return false,
            }
            name.witnessed = answer.witnessed.contains(did);
            // What a server holds is read to the end, even if it is no witness of the hub.
            if !answer.complete {
                return true;
            }
            let disowned = self.kind == RemoteKind::Witness && !name.witnessed;
            if disowned {
                name.stage = Stage::Disowned;
            } else if from_beginning {
                name.stage = Stage::Answered(answer.cursor.clone());
                self.regroup.notify_one();
            }
            if !name.is_live(now) {
                name.live_since = Some(now);
            }
            name.heard_at = Some(answer.asked_at);
            name.settled.cancel();
            !disowned
        });
    }

    /// Releases the verdicts that wait for it, and says whether the cause is news.
    pub fn fail(&self, cause: String) -> bool {
        let mut state = self.state.lock();
        state.names.values().for_each(|name| name.settled.cancel());
        state.health.connected_since = None;
        state.health.failure.replace(cause.clone()) != Some(cause)
    }

    /// A verdict has waited for it until `now`, in vain.
    pub(super) fn note_overdue(&self, now: Instant) {
        let health = &mut self.state.lock().health;
        health.unresponsive |= health.heard_at.is_none_or(|then| now - then >= FIRST_ANSWER);
    }

    /// Whether it has lately said that it witnesses the hub, and left none of its records out.
    pub fn vouches_for(&self, hub: &Did, now: Instant) -> bool {
        self.state.lock().names.get(hub).is_some_and(|name| name.witnessed && name.is_live(now))
    }

    /// When the last call about the hub was sent whose answer left nothing out.
    pub fn heard_at(&self, hub: &Did) -> Option<Instant> {
        self.state.lock().names.get(hub)?.heard_at
    }

    pub fn word_on(&self, hub: &Did, now: Instant) -> Word {
        let state = self.state.lock();
        match (state.names.get(hub), &state.health.failure) {
            (_, Some(cause)) => Word::Silent(cause.clone()),
            (Some(name), _) if name.is_live(now) && name.witnessed => Word::Witnesses,
            (Some(name), _) if name.is_live(now) => Word::DoesNotWitness,
            (Some(name), _) if now < name.overdue_at && !state.health.unresponsive => Word::Awaited,
            _ => Word::Silent(format!("{} does not answer", self.address.url())),
        }
    }

    pub fn health(&self) -> Health {
        self.state.lock().health.clone()
    }

    pub fn names(&self) -> usize {
        self.state.lock().names.len()
    }
}

impl Health {
    pub fn is_connected(&self) -> bool {
        self.heard_at.is_some() && self.failure.is_none() && !self.unresponsive
    }
}

impl Name {
    fn new(stage: Stage, now: Instant) -> Self {
        Self {
            stage,
            is_kept: false,
            used_at: now,
            whole_as_of_ms: None,
            history: 0,
            settled: CancellationToken::new(),
            overdue_at: now + FIRST_ANSWER,
            heard_at: None,
            live_since: None,
            witnessed: false,
        }
    }

    fn is_live(&self, now: Instant) -> bool {
        self.heard_at.is_some_and(|then| now.saturating_duration_since(then) < VOUCHES_FOR)
    }
}
