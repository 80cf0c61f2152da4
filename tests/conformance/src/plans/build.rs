//! The words in which the planners' cases are written. Keys are small numbers.

use hubkey_proto::json::to_value;
use hubkey_sdk::Address;
use hubkey_sdk::core::{
    Announcement, CompromiseNotice, Delegation, Did, Draft, KeyPossession, Revocation,
    RevocationKind, SecretKey, Statement,
};
use serde_json::{Value, json};

/// The planner's clock, in milliseconds and in seconds.
pub const NOW_MS: u64 = 1_900_000_000_250;
pub const NOW: i64 = 1_900_000_000;
pub const HOUR: u64 = 3_600_000;
/// A serial from a day ago.
pub const OLD: u64 = NOW_MS - 24 * HOUR;
pub const USUAL: [&str; 2] = ["sign-hub-messages", "serve-hub"];
const HUB: u8 = 1;

#[derive(Default)]
pub struct Suite {
    pub plans: String,
    pub servers: String,
}

/// A case that waits for its outcome.
#[must_use]
pub struct Case<'a>(&'a mut Suite, Value);

impl Suite {
    pub fn case(&mut self, name: &str, records: &[Statement], action: Value) -> Case<'_> {
        let hub = did(HUB).to_string();
        let records: Vec<_> = records.iter().map(signed).collect();
        Case(
            self,
            json!({"name": name, "hub": hub, "nowMs": NOW_MS, "records": records, "action": action}),
        )
    }

    pub fn server(
        &mut self,
        name: &str,
        records: &[Statement],
        server: &str,
        notice: u64,
        forget: bool,
    ) {
        let records: Vec<_> = records.iter().map(signed).collect();
        let case = json!({
            "name": name, "hub": did(HUB).to_string(), "records": records,
            "server": server, "noticeSerial": notice, "forget": forget,
        });
        self.servers += &format!("{case}\n");
    }
}

impl Case<'_> {
    /// The server `at` offers a key.
    pub fn offer(mut self, key: u8, at: &str) -> Self {
        let possession = KeyPossession { hub: did(HUB), key: did(key), challenge: [9; 32] };
        let possession = to_value(&possession.sign(&secret(key)).expect("it is that key's"));
        self.1["offer"] = json!({
            "key": did(key).to_string(), "challenge": "09".repeat(32), "possession": possession,
            "endpoint": at, "dialled": at, "holdsCurrent": true,
        });
        self
    }

    /// The delegation that the server says it uses.
    pub fn showing(mut self, current: &Statement) -> Self {
        self.1["offer"]["current"] = signed(current);
        self
    }

    pub fn unproved(mut self) -> Self {
        self.1["offer"]["holdsCurrent"] = false.into();
        self
    }

    /// The server is of the first release, which knows nothing of schedules.
    pub fn released(mut self) -> Self {
        self.1["offer"]["followsSchedules"] = false.into();
        self
    }

    /// Where the server was really reached, whatever it says.
    pub fn dialled(mut self, at: &str) -> Self {
        self.1["offer"]["dialled"] = at.into();
        self
    }

    pub fn gives(mut self, drafts: &[Statement], warnings: &[&str]) {
        let unsigned = |said: &Statement| {
            let envelope = to_value(&draft(said).to_envelope());
            json!({"payloadType": envelope["payloadType"], "payload": envelope["payload"]})
        };
        self.1["drafts"] = drafts.iter().map(unsigned).collect();
        self.1["warnings"] = json!(warnings);
        self.0.plans += &format!("{}\n", self.1);
    }

    pub fn refuses(mut self, words: &str) {
        self.1["refusal"] = words.into();
        self.0.plans += &format!("{}\n", self.1);
    }
}

pub fn did(key: u8) -> Did {
    secret(key).did()
}

/// The invite of `NAME.example`, with a pin.
pub fn invite(name: &str, pin: u8) -> String {
    let address: Address = format!("https://{name}.example:7420").parse().expect("it is a URL");
    address.with_pin([pin; 32]).expect("it uses TLS").to_string()
}

/// The usual privileges, and these witnesses.
pub fn naming(witnesses: &[&str]) -> Vec<String> {
    with(&USUAL, witnesses)
}

pub fn with(plain: &[&str], witnesses: &[&str]) -> Vec<String> {
    let named = witnesses.iter().map(|invite| format!("witness:{invite}"));
    plain.iter().map(|name| name.to_string()).chain(named).collect()
}

/// A delegation for 30 days that was signed yesterday.
pub fn held(key: u8, serial: u64, privileges: Vec<String>) -> Statement {
    lasting(key, serial, privileges, NOW - 86_700, NOW + 29 * 86_400)
}

/// A delegation for 30 days that is signed now.
pub fn grant(key: u8, serial: u64, privileges: Vec<String>) -> Statement {
    lasting(key, serial, privileges, NOW - 300, NOW + 30 * 86_400)
}

pub fn lasting(
    key: u8,
    serial: u64,
    privileges: Vec<String>,
    issued_at: i64,
    expires_at: i64,
) -> Statement {
    Delegation { hub: did(HUB), key: did(key), privileges, issued_at, expires_at, serial }.into()
}

pub fn announcement(at: &str, serial: u64) -> Statement {
    let endpoints = vec![(&at.parse::<Address>().expect("it is an invite")).into()];
    Announcement { hub: did(HUB), endpoints, issued_at: NOW, serial }.into()
}

pub fn notice(serial: u64, issued_at: i64) -> Statement {
    CompromiseNotice { hub: did(HUB), reason: String::new(), issued_at, serial }.into()
}

pub fn revocation(key: u8, reason: &str) -> Statement {
    ending(key, reason, NOW, RevocationKind::Compromised)
}

pub fn retirement(key: u8, reason: &str, at: i64) -> Statement {
    ending(key, reason, at, RevocationKind::Retired)
}

fn ending(key: u8, reason: &str, revoked_at: i64, kind: RevocationKind) -> Statement {
    Revocation { hub: did(HUB), key: did(key), reason: reason.to_owned(), revoked_at, kind }.into()
}

fn secret(key: u8) -> SecretKey {
    SecretKey::from_seed(&[key; 32])
}

fn draft(said: &Statement) -> Draft {
    Draft::new(said.clone()).expect("the cases' statements are well-formed")
}

fn signed(said: &Statement) -> Value {
    to_value(&draft(said).sign(&secret(HUB)).expect("the hub signs them all").to_envelope())
}
