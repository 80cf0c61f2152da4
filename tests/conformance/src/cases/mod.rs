//! The checked-in cases, by topic.

mod claims;
mod curve;
mod encoding;
mod envelopes;
mod fields;
mod order;
mod periods;
mod replays;
mod requests;
mod revocations;
mod text;

use std::fmt::Display;

use hubkey_sdk::Reason;
use serde_json::json;

use crate::scene::{
    COMPROMISED, Draft, KEY, NOW, OWNER, PASSPORT, Part, SERIAL, Scene, claim, delegation, scene,
};
use crate::signed::Envelope;

/// The names and contents of the three files, which match line for line.
pub fn files() -> [(&'static str, String); 3] {
    let topics: [(&str, Topic); 11] = [
        ("order", order::add),
        ("requests", requests::add),
        ("periods", periods::add),
        ("replays", replays::add),
        ("revocations", revocations::add),
        ("claims", claims::add),
        ("fields", fields::add),
        ("text", text::add),
        ("envelopes", envelopes::add),
        ("encoding", encoding::add),
        ("curve", curve::add),
    ];
    let mut suite = Suite::default();
    for (topic, add) in topics {
        suite.topic = topic;
        add(&mut suite);
    }
    [("cases.jsonl", suite.cases), ("expected.txt", suite.expected), ("names.txt", suite.names)]
}

type Topic = fn(&mut Suite);

/// In a case's verdicts, this stands for `ERROR`.
const NO_VERDICT: Reason = Reason::Unspecified;

#[derive(Default)]
struct Suite {
    topic: &'static str,
    cases: String,
    expected: String,
    names: String,
}

impl Suite {
    fn check(&mut self, name: impl Display, scene: Scene, verdict: Reason) {
        self.sequence(name, &[(scene, verdict)]);
    }

    /// Several requests to one verifier, which has the first scene's clock and records.
    fn sequence(&mut self, name: impl Display, steps: &[(Scene, Reason)]) {
        let requests: Vec<_> = steps.iter().map(|(scene, _)| scene.request()).collect();
        let verdicts: Vec<_> = steps.iter().map(|(_, verdict)| *verdict).collect();
        let Scene { now, records, .. } = &steps[0].0;
        self.raw(name, &json!({"now": now, "records": records, "requests": requests}), &verdicts);
    }

    fn raw(&mut self, name: impl Display, case: &serde_json::Value, verdicts: &[Reason]) {
        let word = |verdict: &Reason| match *verdict {
            NO_VERDICT => "ERROR",
            reason => reason.as_str_name(),
        };
        // ASCII only, since some line readers also split at U+0085 and U+2028.
        for unit in case.to_string().encode_utf16() {
            match u8::try_from(unit) {
                Ok(byte @ ..0x7f) => self.cases.push(byte.into()),
                _ => self.cases += &format!("\\u{unit:04x}"),
            }
        }
        self.cases.push('\n');
        self.expected += &(verdicts.iter().map(word).collect::<Vec<_>>().join(" ") + "\n");
        self.names += &format!("{}: {name}\n", self.topic);
    }

    /// Shows whether a verifier takes `envelope` as a well-formed one of its kind.
    fn form(&mut self, kind: Kind, name: impl Display, envelope: &Envelope, is_valid: bool) {
        use Reason::{Accepted, KeyRevoked, Malformed, OwnershipUnproven};
        let owned = || scene().owned_by(&PASSPORT);
        let (scene, valid, invalid) = match kind {
            Kind::Proof(part) => (scene().swap(part, envelope.clone()), Accepted, Malformed),
            Kind::Revocation | Kind::Notice => (scene().record(envelope), KeyRevoked, Accepted),
            Kind::Claim => (owned().record(envelope), Accepted, OwnershipUnproven),
            Kind::Withdrawal => {
                let claimed = owned().record(&Kind::Claim.draft().seal());
                (claimed.record(envelope), OwnershipUnproven, Accepted)
            }
        };
        let name = format!("{} {name}", kind.draft().name);
        self.check(name, scene, if is_valid { valid } else { invalid });
    }
}

/// The payload types that a verdict can depend on.
#[derive(Clone, Copy)]
enum Kind {
    Proof(Part),
    Revocation,
    Notice,
    Claim,
    Withdrawal,
}

impl Kind {
    const MESSAGE: Self = Self::Proof(Part::Message);
    const DELEGATION: Self = Self::Proof(Part::Delegation);
    const ALL: [Self; 6] = [
        Self::MESSAGE,
        Self::DELEGATION,
        Self::Revocation,
        Self::Notice,
        Self::Claim,
        Self::Withdrawal,
    ];

    /// A valid payload that decides the verdict of the scene in [`Suite::form`].
    fn draft(self) -> Draft {
        match self {
            Self::Proof(Part::Message) => Draft::message(&OWNER, &KEY),
            Self::Proof(Part::Delegation) => Draft::delegation(&OWNER, &KEY),
            Self::Revocation => Draft::revocation(&OWNER, COMPROMISED, NOW),
            Self::Notice => Draft::notice(&OWNER, SERIAL),
            Self::Claim => Draft::claim(&PASSPORT, &OWNER),
            Self::Withdrawal => Draft::withdrawal(&PASSPORT, &Self::Claim.draft().seal()),
        }
    }

    fn repeated_field(self) -> Option<u64> {
        match self {
            Self::Proof(Part::Delegation) => Some(delegation::PRIVILEGES),
            Self::Claim => Some(claim::ATTRIBUTES),
            _ => None,
        }
    }
}

/// Every order of the items, each with its name.
fn orders<'a>(items: &[(&str, &'a Envelope)]) -> Vec<(String, Vec<&'a Envelope>)> {
    if let [(name, only)] = items {
        return vec![((*name).to_owned(), vec![only])];
    }
    let mut all = Vec::new();
    for at in 0..items.len() {
        let mut rest = items.to_vec();
        let (name, first) = rest.remove(at);
        for (names, others) in orders(&rest) {
            all.push((format!("{name}, {names}"), [vec![first], others].concat()));
        }
    }
    all
}
