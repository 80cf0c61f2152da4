//! What the hub's witnesses last said of the schedule that this server is on.

use std::collections::HashMap;

use hubkey_core::Did;
use parking_lot::Mutex;

/// By the witness's invite, each with the key that it was asked about.
#[derive(Default)]
pub struct OwnSchedule(Mutex<HashMap<String, (Did, Heard)>>);

/// `Err`: why it did not answer.
type Heard = Result<ScheduleWord, String>;

/// Times are zero for what it does not have.
#[derive(Clone, Copy)]
pub struct ScheduleWord {
    pub asked_at: i64,
    pub ends_at: i64,
    /// The expiry of its latest released entry.
    pub released_until: i64,
}

impl OwnSchedule {
    pub fn note(&self, key: Did, invite: &str, heard: Heard) {
        let mut all = self.0.lock();
        all.retain(|_, (asked_about, _)| *asked_about == key);
        all.insert(invite.to_owned(), (key, heard));
    }

    pub fn word_of(&self, key: Did, invite: &str) -> Option<Heard> {
        let all = self.0.lock();
        all.get(invite).filter(|(asked_about, _)| *asked_about == key).map(|(_, it)| it.clone())
    }
}
