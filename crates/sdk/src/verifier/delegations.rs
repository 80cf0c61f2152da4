//! The delegations that a follower has in use, and what its server said about each.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use hubkey_core::{Reason, Record, RecordId, Refusal, Statement};
use prost::Message;

use crate::printable;
use crate::proto::{DelegationReport, Envelope, ReportDelegationsResponse};

const MAX_DELEGATIONS: usize = 10_000;
const MAX_IN_CALL: usize = 1000;
/// Passes a proxy's usual limit on a request.
const MAX_CALL_BYTES: usize = 512 << 10;
/// A field's tag and length.
const FRAMING_BYTES: usize = 4;
const MAX_UNUSED_MS: u64 = 24 * 3_600_000;
/// How long an answer clears a delegation under `report_first`, from the report's sending.
const CLEARED_MS: u64 = 60_000;

/// Times in milliseconds are on the verifier's clock.
#[derive(Default)]
pub(super) struct Delegations {
    entries: HashMap<RecordId, Entry>,
    uses: u64,
}

struct Entry {
    envelope: Envelope,
    expires_at: i64,
    used_ms: i64,
    /// The value of `uses` at the last use.
    rank: u64,
    answer: Option<Answer>,
    turn: Turn,
}

enum Answer {
    Accepted { sent_ms: i64 },
    Refused(Refusal),
}

/// When a delegation is reported next. Those that a verdict waits for sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Now,
    At(Instant),
    UnderWay,
}

impl Delegations {
    /// Notes a use of the delegation, and applies the server's last word on it. `wake` is called
    /// if a report has become due.
    pub(super) fn check(
        &mut self,
        delegation: &Record,
        report_first: bool,
        now_ms: i64,
        wake: impl FnOnce(),
    ) -> Result<(), Refusal> {
        let entry = self.note(delegation, now_ms);
        let verdict = match &entry.answer {
            Some(Answer::Refused(refusal)) => return Err(refusal.clone()),
            Some(Answer::Accepted { sent_ms }) if now_ms.abs_diff(*sent_ms) < CLEARED_MS => Ok(()),
            _ if report_first => {
                if entry.turn != Turn::UnderWay {
                    entry.turn = Turn::Now;
                }
                let detail = "the followed server has yet to clear this delegation; try again";
                Err(Refusal::new(Reason::Stale, detail))
            }
            _ => Ok(()),
        };
        if entry.turn == Turn::Now {
            wake();
        }
        verdict
    }

    fn note(&mut self, delegation: &Record, now_ms: i64) -> &mut Entry {
        if self.entries.len() >= MAX_DELEGATIONS
            && !self.entries.contains_key(&delegation.id())
            && let Some((&oldest, _)) = self.entries.iter().min_by_key(|(_, entry)| entry.rank)
        {
            self.entries.remove(&oldest);
        }
        let entry = self.entries.entry(delegation.id()).or_insert_with(|| Entry {
            envelope: delegation.to_envelope(),
            expires_at: match delegation.statement() {
                Statement::Delegation(terms) => terms.expires_at,
                _ => 0,
            },
            used_ms: now_ms,
            rank: 0,
            answer: None,
            turn: Turn::Now,
        });
        self.uses += 1;
        (entry.used_ms, entry.rank) = (now_ms, self.uses);
        entry
    }

    /// Drops what is no longer in use, and returns as many due delegations as one call takes.
    pub(super) fn take_due(&mut self, now: Instant, now_ms: i64) -> (Vec<RecordId>, Vec<Envelope>) {
        self.entries.retain(|_, entry| {
            // A verdict with `received_at` may use an expired delegation, and needs its answer.
            let expired = now_ms / 1000 >= entry.expires_at;
            now_ms.abs_diff(entry.used_ms) < if expired { CLEARED_MS } else { MAX_UNUSED_MS }
        });
        let mut due = Vec::from_iter(
            self.entries.iter_mut().filter(|(_, entry)| entry.turn <= Turn::At(now)),
        );
        due.sort_unstable_by_key(|(_, entry)| (entry.turn, entry.rank));
        let mut bytes = 0;
        (due.into_iter().take(MAX_IN_CALL))
            .take_while(|(_, entry)| {
                bytes += entry.envelope.encoded_len() + FRAMING_BYTES;
                bytes <= MAX_CALL_BYTES
            })
            .map(|(id, entry)| {
                entry.turn = Turn::UnderWay;
                (*id, entry.envelope.clone())
            })
            .unzip()
    }

    /// When the next report is due, if any will be.
    pub(super) fn next_due(&self, now: Instant) -> Option<Instant> {
        match self.entries.values().map(|entry| entry.turn).min()? {
            Turn::Now => Some(now),
            Turn::At(time) => Some(time),
            Turn::UnderWay => None,
        }
    }

    pub(super) fn note_answers(
        &mut self,
        ids: &[RecordId],
        response: ReportDelegationsResponse,
        sent_ms: i64,
        now: Instant,
    ) {
        let again = now + Duration::from_secs(response.again_in_seconds.max(1).into());
        for (id, report) in ids.iter().zip(response.reports) {
            if let Some(entry) = self.entries.get_mut(id) {
                entry.answer = Some(Answer::new(&report, sent_ms));
                entry.turn = Turn::At(again);
            }
        }
    }

    /// Makes the delegations of a call that failed due again. Their earlier answers stand.
    pub(super) fn note_failure(&mut self, ids: &[RecordId]) {
        for id in ids {
            self.entries.entry(*id).and_modify(|entry| entry.turn = Turn::Now);
        }
    }
}

impl Answer {
    fn new(report: &DelegationReport, sent_ms: i64) -> Self {
        let reason = match report.reason() {
            Reason::Accepted => return Self::Accepted { sent_ms },
            Reason::KeyRevoked => Reason::KeyRevoked,
            _ => Reason::Stale,
        };
        let detail = String::from_iter(report.detail.chars().take(1024));
        Self::Refused(Refusal::new(reason, printable(&detail)))
    }
}

#[cfg(test)]
mod tests {
    use hubkey_core::{Delegation, Did, Draft};

    use super::*;

    const DAY_MS: i64 = 86_400_000;

    /// Valid for two days from the Unix time zero. Nothing here reads its signature.
    fn delegation(serial: usize, privileges: Vec<String>) -> Record {
        let [hub, key] = [1, 2].map(|byte| Did::from_bytes([byte; 32]));
        let serial = serial as u64 + 1;
        let terms = Delegation { hub, key, privileges, issued_at: 1, expires_at: 172_800, serial };
        let mut envelope = Draft::new(terms).unwrap().to_envelope();
        envelope
            .signatures
            .push(crate::proto::Signature { sig: vec![0; 64], keyid: String::new() });
        Record::assume_verified(&envelope).unwrap()
    }

    #[test]
    fn the_least_recently_used_gives_way_and_calls_are_bounded() {
        let mut table = Delegations::default();
        let all = Vec::from_iter((0..=MAX_DELEGATIONS).map(|n| delegation(n, Vec::new())));
        for record in all[..MAX_DELEGATIONS].iter().chain([&all[0], &all[MAX_DELEGATIONS]]) {
            table.note(record, 0);
        }
        assert_eq!(table.entries.len(), MAX_DELEGATIONS);
        assert!(!table.entries.contains_key(&all[1].id()));
        assert_eq!(table.take_due(Instant::now(), 0).0.len(), MAX_IN_CALL);

        let mut table = Delegations::default();
        for serial in 0..50 {
            table.note(&delegation(serial, vec!["p".repeat(1000); 15]), 0);
        }
        let [first, second] = [(); 2].map(|()| table.take_due(Instant::now(), 0).1);
        assert_eq!(first.len() + second.len(), 50);
        let call = crate::proto::ReportDelegationsRequest { delegations: first };
        assert!((MAX_CALL_BYTES - 20_000..=MAX_CALL_BYTES).contains(&call.encoded_len()));
    }

    #[test]
    fn a_delegation_is_reported_again_until_it_is_unused_or_expired() {
        let (record, start) = (delegation(0, Vec::new()), Instant::now());
        // Whether it is due `seconds` after an answer, for its last use and the time.
        let is_due = |seconds, used_ms, now_ms| {
            let mut table = Delegations::default();
            table.note(&record, used_ms);
            let (ids, _) = table.take_due(start, used_ms);
            let reports = vec![DelegationReport::default()];
            let response = ReportDelegationsResponse { reports, again_in_seconds: 30 };
            table.note_answers(&ids, response, used_ms, start);
            !table.take_due(start + Duration::from_secs(seconds), now_ms).0.is_empty()
        };
        assert!(!is_due(29, 0, 0));
        assert!(is_due(30, 0, DAY_MS - 1));
        assert!(!is_due(30, 0, DAY_MS));
        assert!(!is_due(30, 2 * DAY_MS - 60_000, 2 * DAY_MS));
        assert!(is_due(30, 3 * DAY_MS, 3 * DAY_MS));
    }
}
