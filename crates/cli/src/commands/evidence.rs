//! The page that a person reads before trusting a hub.

use hubkey_sdk::Did;
use hubkey_sdk::core::limits::MAX_SERIAL;
use hubkey_sdk::owner::{fingerprint, utc};
use hubkey_sdk::proto::timeline_event::Event;
use hubkey_sdk::proto::{self, GetEvidenceResponse, RevocationKind, SubjectKind, TimelineEvent};
use serde_json::{Value, json};

use super::identity::FINGERPRINT_NOTE;
use crate::ui::output::Page;
use crate::ui::{describe, json};

pub fn page(did: Did, found: &GetEvidenceResponse) -> Page {
    let mut page = Page::default();
    page.field("DID", did);
    page.field("Fingerprint", fingerprint(did));
    page.line(format!("{:13}{FINGERPRINT_NOTE}", ""));
    page.field("First seen", describe::when(found.first_seen_at));
    if found.decisions.is_empty() {
        page.field("Decision", "none");
    }
    found.decisions.iter().for_each(|made| page.field("Decision", decision(made)));
    found
        .endpoints
        .iter()
        .for_each(|endpoint| page.field("Endpoint", describe::endpoint(endpoint)));
    if found.notice_serial == MAX_SERIAL {
        page.field("Attention", "the owner has closed this hub for good");
    } else if found.awaits_confirmation {
        let command = format!("hubkey trust confirm {did} --notice {}", found.notice_serial);
        page.field("Attention", format!("refused since its recovery, until `{command}`"));
    }
    if found.incomplete {
        page.field(
            "Attention",
            "the server may have dropped a revocation, a notice or a withdrawal of this DID",
        );
    }
    page.section(
        "Timeline:",
        found
            .timeline
            .iter()
            .map(|event| format!("{}  {}", utc(signed_at(event)), happened(event, found))),
    );
    page.section("Passports:", found.claims.iter().map(describe::claim_status));
    page.section(
        "References (`hubkey reference check` asks websites):",
        found.references.iter().map(describe::reference_status),
    );
    page.section(
        "Trusted hubs that vouch for it (this grants no trust):",
        found.vouched_by.iter().cloned(),
    );
    page
}

pub fn json(did: Did, found: &GetEvidenceResponse) -> Value {
    json::merged(
        json!({"did": did.to_string(), "fingerprint": fingerprint(did)}),
        json::message(found),
    )
}

pub fn decision(made: &proto::Decision) -> String {
    let trust = match made.trust() {
        proto::Trust::Trusted => "trusted",
        proto::Trust::Blocked => "blocked",
        proto::Trust::Unspecified => "undecided",
    };
    let kind = if made.kind() == SubjectKind::Passport { "Passport" } else { "hub" };
    let ask = if made.ask_after_recovery { ", ask after a recovery" } else { "" };
    let note = if made.note.is_empty() { String::new() } else { format!(", note {:?}", made.note) };
    format!("{trust} {kind}{ask}, by {} at {}{note}", made.decided_by, utc(made.decided_at))
}

fn signed_at(event: &TimelineEvent) -> i64 {
    let Some(Event::Certificate(proto::Certificate { delegation: Some(grant), .. })) = &event.event
    else {
        return event.at;
    };
    describe::delegated_at(event.at, grant.serial)
}

fn happened(event: &TimelineEvent, found: &GetEvidenceResponse) -> String {
    match &event.event {
        Some(Event::Certificate(grant)) => {
            format!("delegation to {}", describe::certificate(grant))
        }
        Some(Event::Revocation(end)) => {
            let what = match end.kind() {
                RevocationKind::Retired => "retirement of",
                _ => "revocation, as compromised, of",
            };
            format!("{what} {}{}", end.revoked_key, describe::reason(&end.reason))
        }
        Some(Event::Notice(notice)) if notice.serial == MAX_SERIAL => {
            format!("CLOSED for good{}", describe::reason(&notice.reason))
        }
        Some(Event::Notice(notice)) => {
            let by: Vec<_> = confirmers(&event.record_id, found).collect();
            let by = if by.is_empty() { "no Passport".to_owned() } else { by.join(" and ") };
            format!(
                "RECOVERY, notice {}, confirmed by {by}{}",
                notice.serial,
                describe::reason(&notice.reason)
            )
        }
        Some(Event::Announcement(news)) => {
            let places: Vec<_> = news.endpoints.iter().map(describe::endpoint).collect();
            format!("announcement of {}", places.join(" and "))
        }
        None => "a record of a kind that this release does not know".to_owned(),
    }
}

/// The Passports whose co-signed confirmation of this notice stands.
fn confirmers<'a>(notice: &[u8], found: &'a GetEvidenceResponse) -> impl Iterator<Item = &'a str> {
    let names = proto::Attribute { name: "notice".to_owned(), value: hex::encode(notice) };
    let standing = found
        .claims
        .iter()
        .filter(|status| status.confirmed && status.state() == proto::StatementState::Standing);
    standing
        .filter_map(|status| status.claim.as_ref())
        .filter(move |claim| {
            claim.r#type == hubkey_sdk::core::Claim::RECOVERY_CONFIRMATION
                && claim.attributes.contains(&names)
        })
        .map(|claim| claim.subject.as_str())
}
