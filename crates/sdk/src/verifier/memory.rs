//! What a verifier has learnt, and what it knows that it lacks.

use std::collections::{HashMap, HashSet};

use hubkey_core::{Did, Link, MaxStaleness, Record, RecordId, Standing, Statement};

use crate::proto::{DroppedRecord, Heartbeat};

pub(super) struct Memory {
    standings: HashMap<Did, Standing>,
    held: HashSet<RecordId>,
    /// Records that the server dropped. `None` is one that it could not name.
    missing: HashMap<Did, HashSet<Option<RecordId>>>,
    /// How many more held or missing records there is room for.
    room: usize,
    /// Why no verdict can be sound any more.
    loss: Option<&'static str>,
    feed: Option<Feed>,
}

/// The terms and the state of the link to a followed server.
#[derive(Default)]
pub(super) struct Feed {
    pub(super) filter: Option<HashSet<Did>>,
    pub(super) limit: Option<MaxStaleness>,
    pub(super) link: Link,
    pub(super) failure: Option<String>,
}

impl Memory {
    pub(super) fn new(room: usize, feed: Option<Feed>) -> Self {
        let (standings, held, missing) = Default::default();
        Self { standings, held, missing, room, loss: None, feed }
    }

    pub(super) fn insert(&mut self, record: &Record) {
        let did = match record.statement() {
            Statement::Claim(claim) if record.is_confirmed() && claim.is_ownership() => claim.hub,
            statement if statement.is_ending() => statement.signer(),
            _ => return,
        };
        let id = record.id();
        if !self.covers(&did) || self.held.contains(&id) {
            return;
        }
        let was_missing = self.missing.get_mut(&did).is_some_and(|ids| ids.remove(&Some(id)));
        if was_missing || self.take_room() {
            self.held.insert(id);
            self.standings.entry(did).or_default().apply(&did, record);
        }
    }

    pub(super) fn note_dropped(&mut self, dropped: &DroppedRecord) {
        let Ok(did) = dropped.did.parse() else {
            self.loss = Some("the server has dropped a record, and did not say whose");
            return;
        };
        let id = dropped.record_id.as_slice().try_into().ok().map(RecordId::from_bytes);
        let known = id.is_some_and(|id| self.held.contains(&id))
            || self.missing.get(&did).is_some_and(|ids| ids.contains(&id));
        if self.covers(&did) && !known && self.take_room() {
            self.missing.entry(did).or_default().insert(id);
        }
    }

    /// Takes in a heartbeat, and says whether any has counted yet.
    pub(super) fn hear(&mut self, heartbeat: &Heartbeat, now_ms: i64) -> bool {
        self.feed.as_mut().is_some_and(|feed| {
            feed.failure = None;
            feed.link.hear(heartbeat, now_ms);
            feed.link.fresh_at(None).is_some()
        })
    }

    pub(super) fn note_failure(&mut self, failure: String) {
        if let Some(feed) = &mut self.feed {
            feed.failure = Some(failure);
        }
    }

    pub(super) fn standing(&self, did: &Did) -> Option<&Standing> {
        self.standings.get(did)
    }

    pub(super) fn staleness(&self, hub: &Did, now_ms: i64) -> Option<String> {
        if let Some(loss) = self.loss {
            return Some(loss.to_owned());
        }
        let Feed { limit, link, failure, .. } = self.feed.as_ref()?;
        let why = if link.fresh_at(None).is_none() {
            "the verifier has yet to catch up with a server that is not stale".to_owned()
        } else if !limit.as_ref()?.exceeded(link.fresh_at(Some(hub)), now_ms) {
            return None;
        } else if link.serves().contains(hub) {
            format!("the followed server is {hub}'s own, so it cannot show that news has arrived")
        } else {
            let limit = humantime::format_duration(limit.as_ref()?.0);
            format!("the followed server has not been up to date about {hub} for {limit}")
        };
        Some(failure.iter().fold(why, |why, failure| format!("{why} ({failure})")))
    }

    pub(super) fn gap(&self, did: &Did) -> Option<String> {
        if !self.covers(did) {
            return Some(format!("{did} is outside the follower's DID filter"));
        }
        let lacking = self.missing.get(did).is_some_and(|ids| !ids.is_empty());
        lacking.then(|| format!("the server dropped a revocation, notice or withdrawal of {did}"))
    }

    fn covers(&self, did: &Did) -> bool {
        let filter = self.feed.as_ref().and_then(|feed| feed.filter.as_ref());
        filter.is_none_or(|dids| dids.contains(did))
    }

    fn take_room(&mut self) -> bool {
        if self.room == 0 {
            self.loss = Some("the verifier is full, and has had to turn a record away");
            return false;
        }
        self.room -= 1;
        true
    }
}
