//! Required fields, sizes and ranges.

use super::{Kind, Suite};
use crate::scene::*;
use crate::wire::{Fields, Value};

pub(super) fn add(suite: &mut Suite) {
    required(suite);
    numbers(suite);
    sizes(suite);
    lists(suite);
}

fn with(
    suite: &mut Suite,
    kind: Kind,
    field: u64,
    name: &str,
    value: impl Into<Value>,
    valid: bool,
) {
    let envelope = kind.draft().set(field, value).seal();
    suite.form(kind, format!("field {field} {name}"), &envelope, valid);
}

fn required(suite: &mut Suite) {
    for kind in Kind::ALL {
        suite.form(kind, "as it should be", &kind.draft().seal(), true);
        for (field, _) in kind.draft().fields.0 {
            let optional = matches!(
                (kind, field),
                (Kind::Proof(Part::Message), message::PURPOSE)
                    | (Kind::Proof(Part::Delegation), delegation::PRIVILEGES)
                    | (Kind::Revocation, revocation::KIND)
                    | (Kind::Claim, claim::ROLE)
            );
            if !optional {
                with(suite, kind, field, "is absent", 0, false);
            }
        }
    }
    let to_itself = Scene::of(&OWNER, &OWNER);
    suite.check("a delegation to the owner key", to_itself, hubkey_sdk::Reason::Malformed);
}

fn numbers(suite: &mut Suite) {
    for (kind, field) in [
        (Kind::Revocation, revocation::AT),
        (Kind::Notice, notice::ISSUED),
        (Kind::Claim, claim::ISSUED),
        (Kind::Withdrawal, withdrawal::ISSUED),
    ] {
        for (time, valid) in [(-1, false), (1, true), (MAX_TIME, true), (MAX_TIME + 1, false)] {
            with(suite, kind, field, &format!("is {time}"), time, valid);
        }
    }
    for (time, valid) in [(-1, false), (MAX_TIME, true), (MAX_TIME + 1, false), (i64::MAX, false)] {
        with(suite, Kind::Claim, claim::EXPIRES, &format!("is {time}"), time, valid);
    }
    for (kind, field) in [(Kind::DELEGATION, delegation::SERIAL), (Kind::Notice, notice::SERIAL)] {
        for serial in [MAX_SERIAL, MAX_SERIAL + 1, MAX_SERIAL + 2, i64::MAX, i64::MIN + SERIAL, -1]
        {
            let name = format!("is {}", serial.cast_unsigned());
            with(suite, kind, field, &name, serial, serial == MAX_SERIAL);
        }
    }
}

fn sizes(suite: &mut Suite) {
    for (kind, field) in [
        (Kind::MESSAGE, message::DIGEST),
        (Kind::MESSAGE, message::NONCE),
        (Kind::Withdrawal, withdrawal::RECORD),
    ] {
        for (number, value) in kind.draft().fields.0 {
            if let (true, Value::Bytes(bytes)) = (number == field, value) {
                with(suite, kind, field, "is a byte short", &bytes[..bytes.len() - 1], false);
                with(suite, kind, field, "is a byte long", [bytes, vec![0]].concat(), false);
            }
        }
    }
    for size in [16_384, 16_385] {
        let name = format!("of {size} bytes");
        let privileges = filled(size, |filler| {
            let all = filler.into_iter().chain([SIGN.to_owned()]);
            Kind::DELEGATION.draft().list(delegation::PRIVILEGES, all)
        });
        suite.form(Kind::DELEGATION, &name, &privileges.seal(), size == 16_384);
        let attributes = filled(size, |filler| {
            Kind::Claim.draft().list(claim::ATTRIBUTES, filler.iter().map(|it| attribute("a", it)))
        });
        suite.form(Kind::Claim, &name, &attributes.seal(), size == 16_384);
    }
}

/// A payload of exactly `size` bytes, made from strings that are each within their own limit.
fn filled(size: usize, build: impl Fn(Vec<String>) -> Draft) -> Draft {
    let with_last = |last| build([vec!["x".repeat(1024); 15], vec!["x".repeat(last)]].concat());
    let draft = with_last(200 + size - with_last(200).fields.encode().len());
    assert_eq!(draft.fields.encode().len(), size);
    draft
}

pub(super) fn attribute(name: impl Into<Value>, value: &str) -> Fields {
    Fields::default().set(1, name).set(2, value)
}

fn lists(suite: &mut Suite) {
    let mut attributes = |name: &str, all: Vec<Fields>, valid| {
        let envelope = Kind::Claim.draft().list(claim::ATTRIBUTES, all).seal();
        suite.form(Kind::Claim, format!("with {name}"), &envelope, valid);
    };
    attributes("32 attributes", vec![attribute("a", "b"); 32], true);
    attributes("33 attributes", vec![attribute("a", "b"); 33], false);
    attributes("an attribute without a value", vec![attribute("a", "")], true);
    attributes("an attribute without a name", vec![attribute("", "b")], false);
    attributes("an empty attribute", vec![attribute("", "")], false);
    for size in [1024, 1025] {
        let text = "x".repeat(size);
        attributes(&format!("a name of {size} bytes"), vec![attribute(&*text, "")], size == 1024);
        attributes(&format!("a value of {size} bytes"), vec![attribute("a", &text)], size == 1024);
    }
    for count in [32, 33] {
        let all = (1..count).map(|_| "a").chain([SIGN]);
        let envelope = Kind::DELEGATION.draft().list(delegation::PRIVILEGES, all).seal();
        suite.form(Kind::DELEGATION, format!("with {count} privileges"), &envelope, count == 32);
    }
}
