//! Minimal protobuf at every level, and the one spelling of a proof.

use hubkey_sdk::Reason::*;

use super::fields::attribute;
use super::{Kind, Suite};
use crate::scene::*;
use crate::signed::proof_text;
use crate::wire::{Fields, Value, field, varint};

pub(super) fn add(suite: &mut Suite) {
    payloads(suite);
    defaults(suite);
    wrappers(suite);
    spellings(suite);
}

fn payloads(suite: &mut Suite) {
    for kind in Kind::ALL {
        let draft = kind.draft();
        // Records take every third fault: they share a verifier's code for it with proofs.
        let step = if matches!(kind, Kind::Proof(_) | Kind::Revocation) { 1 } else { 3 };
        for (name, bytes) in
            draft.fields.non_minimal(kind.repeated_field()).into_iter().step_by(step)
        {
            suite.form(kind, name, &draft.seal_bytes(bytes), false);
        }
    }
    for (name, bytes) in attribute("name", "value").non_minimal(None) {
        let envelope = Kind::Claim.draft().set(claim::ATTRIBUTES, bytes).seal();
        suite.form(Kind::Claim, format!("attribute {name}"), &envelope, false);
    }

    let draft = Kind::DELEGATION.draft();
    let mut apart = draft.fields.clone();
    apart.0.push((delegation::PRIVILEGES, "serve-hub".into()));
    suite.form(
        Kind::DELEGATION,
        "with its list in two parts",
        &draft.seal_bytes(apart.encode()),
        false,
    );
    // Runtimes drop the bits past 64, or refuse them.
    for (name, tail) in [("a bit past 64", &[0x02][..]), ("eleven bytes", &[0x80, 0])] {
        let mut serial: Vec<_> =
            varint(SERIAL.cast_unsigned()).iter().map(|it| it | 0x80).collect();
        serial.resize(9, 0x80);
        let head = draft.fields.clone().set(delegation::SERIAL, 0).encode();
        let payload = [&head, &varint(delegation::SERIAL << 3), &serial, tail].concat();
        suite.form(
            Kind::DELEGATION,
            format!("with a serial of {name}"),
            &draft.seal_bytes(payload),
            false,
        );
    }
}

fn defaults(suite: &mut Suite) {
    for (kind, number, value) in [
        (Kind::MESSAGE, message::PURPOSE, Value::from("")),
        (Kind::Revocation, revocation::REASON, "".into()),
        (Kind::Revocation, revocation::KIND, 0.into()),
        (Kind::Notice, notice::REASON, "".into()),
        (Kind::Claim, claim::EXPIRES, 0.into()),
    ] {
        let envelope = kind.draft().list(number, [value]).seal();
        suite.form(kind, format!("field {number} is a default written out"), &envelope, false);
    }
    let nested = Kind::Claim.draft().set(claim::ATTRIBUTES, attribute("a", "").list(2, [""]));
    suite.form(Kind::Claim, "attribute has a default written out", &nested.seal(), false);
}

fn wrappers(suite: &mut Suite) {
    for (name, bytes) in scene().proof().non_minimal(None) {
        suite.check(format!("proof {name}"), scene().proof_bytes(&bytes), Malformed);
    }
    for part in [Part::Message, Part::Delegation] {
        let draft = scene().draft(part).clone();
        let envelope = draft.seal();
        let signature = envelope.signatures[0].fields();
        let mut all = envelope.fields().non_minimal(Some(3));
        let mut signatures = signature.clone().set(2, "hint").non_minimal(None);
        signatures.push(("has a default written out".to_owned(), signature.list(2, [""]).encode()));
        for (name, bytes) in signatures {
            all.push((format!("signature {name}"), envelope.fields().set(3, bytes).encode()));
        }
        all.push(("is empty".to_owned(), Vec::new()));
        for (name, bytes) in all {
            suite.check(
                format!("{} envelope {name}", draft.name),
                scene().swap(part, bytes),
                Malformed,
            );
        }
        let without = scene().proof().set(part as u64, 0).encode();
        suite.check(
            format!("proof without its {}", draft.name),
            scene().proof_bytes(&without),
            Malformed,
        );
    }
    let (message, delegation) = (scene().message.seal(), scene().delegation.seal());
    let crossed = Fields::default().set(1, delegation.clone()).set(2, message.clone());
    suite.check(
        "proof with its envelopes crossed",
        scene().proof_bytes(&crossed.encode()),
        Malformed,
    );
    // Runtimes merge the two parts into one good envelope.
    let halves = [message.clone().unsigned().fields(), message.fields().set(1, 0).set(2, 0)];
    let split = Fields::default().list(1, halves).set(2, delegation);
    suite.check(
        "proof with its message in two parts",
        scene().proof_bytes(&split.encode()),
        Malformed,
    );
    let nested = [scene().proof().encode(), vec![0x7b; 1500], vec![0x7c; 1500]].concat();
    suite.check("proof with deeply nested groups", scene().proof_bytes(&nested), Malformed);
    let huge = [scene().proof().encode(), field(3, &vec![0; 36 * 1024].into())].concat();
    suite.check("proof over 48 KiB", scene().proof_bytes(&huge), Malformed);
}

fn spellings(suite: &mut Suite) {
    let mut spelled = |name: &str, text: String, verdict| {
        suite.check(format!("proof text {name}"), scene().ask("proof", text), verdict);
    };
    // Three lengths give every remainder, and the keyid yields both of base64url's own digits.
    for extra in 0..3 {
        let keyid = "~~~???".to_owned() + &"x".repeat(extra);
        let message = scene().message.seal().edited(|it| it.signatures[0].keyid = keyid);
        let text = proof_text(&scene().proof().set(1, message).encode());
        let rest = text.len() % 4;
        spelled(&format!("of 4n+{rest} digits"), text.clone(), Accepted);
        if rest > 0 {
            spelled(
                &format!("of 4n+{rest} digits, padded"),
                text.clone() + &"=="[rest - 2..],
                Malformed,
            );
            let mut loose = text.clone();
            let last = loose.pop().map(|digit| char::from(digit as u8 + 1));
            loose.extend(last);
            spelled(&format!("of 4n+{rest} digits, with spare bits set"), loose, Malformed);
            continue;
        }
        let (head, tail) = text.split_at(80);
        for (name, text) in [
            ("with + for -", text.replace('-', "+")),
            ("with / for _", text.replace('_', "/")),
            ("with one more digit", format!("{text}A")),
            ("with needless padding", format!("{text}====")),
            ("with a trailing line break", format!("{text}\n")),
            ("with a trailing NUL", format!("{text}\0")),
            ("with a leading space", format!(" {text}")),
            ("with a leading BOM", format!("\u{feff}{text}")),
            ("with line breaks inside", format!("{head}\r\n\r\n{tail}")),
            ("with spaces inside", format!("{head}    {tail}")),
            ("with a letter whose low byte is a digit", text.replacen('A', "\u{141}", 1)),
            ("with the prefix HK1.", text.replacen("hk1.", "HK1.", 1)),
            ("with the prefix hk2.", text.replacen("hk1.", "hk2.", 1)),
            ("with the prefix hk1x", text.replacen("hk1.", "hk1x", 1)),
            ("with no prefix", text.replacen("hk1.", "", 1)),
            ("with the prefix twice", format!("hk1.{text}")),
            ("that is only the prefix", "hk1.".to_owned()),
            ("that is empty", String::new()),
        ] {
            spelled(name, text, Malformed);
        }
    }
}
