//! What a verifier has learnt, and what it knows that it lacks.

use std::collections::{HashMap, HashSet};

use hubkey_core::{Did, Record, RecordId, Standing, Statement};

use super::feed::Feed;
use crate::proto::DroppedRecord;

pub(super) struct Memory {
    standings: HashMap<Did, Standing>,
    held: HashSet<RecordId>,
    /// Records that the server dropped. `None` is one that it could not name.
    missing: HashMap<Did, HashSet<Option<RecordId>>>,
    /// How many more held or missing records there is room for.
    room: usize,
    /// Why no verdict can be sound any more.
    loss: Option<&'static str>,
    pub(super) feed: Option<Feed>,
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

    pub(super) fn standing(&self, did: &Did) -> Option<&Standing> {
        self.standings.get(did)
    }

    /// Why news about a hub, or with `None` about every hub, may be missing.
    pub(super) fn staleness(&self, hub: Option<&Did>, now_ms: i64) -> Option<String> {
        self.loss.map(str::to_owned).or_else(|| self.feed.as_ref()?.staleness(hub, now_ms))
    }

    pub(super) fn gap(&self, did: &Did) -> Option<String> {
        if !self.covers(did) {
            return Some(format!("{did} is outside the follower's DID filter"));
        }
        let lacking = self.missing.get(did).is_some_and(|ids| !ids.is_empty());
        lacking.then(|| format!("the server dropped a revocation, notice or withdrawal of {did}"))
    }

    fn covers(&self, did: &Did) -> bool {
        self.feed.as_ref().is_none_or(|feed| feed.covers(did))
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
