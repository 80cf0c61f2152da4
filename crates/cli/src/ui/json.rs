//! Messages and records as JSON for people and scripts.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hubkey_sdk::core::{Draft, Record, Statement};
use hubkey_sdk::owner::{PartialClaim, utc};
use hubkey_sdk::proto::{self, Envelope};
use serde_json::{Map, Value, json};

/// The proto3 JSON form, but with times and serials as numbers, each time also in UTC under its
/// name plus `Utc`, and IDs and digests in hex.
pub fn message(message: &impl prost::Name) -> Value {
    readable(hubkey_proto::json::to_value(message))
}

/// An envelope's payload, with what its signatures prove.
pub fn envelope(envelope: &Envelope) -> Value {
    let draft = match Draft::parse_unverified(envelope) {
        Ok(draft) => draft,
        Err(error) => return json!({"valid": false, "problem": error.to_string()}),
    };
    let verdict = match Record::verify(envelope) {
        Ok(valid) => return record(&valid),
        Err(_) if PartialClaim::verify(envelope).is_ok() => {
            "its Passport has yet to sign".to_owned()
        }
        Err(error) => error.to_string(),
    };
    let head = json!({"id": draft.id().to_string(), "valid": false, "problem": verdict});
    merged(statement(draft.statement()), head)
}

pub fn record(record: &Record) -> Value {
    let signers: Vec<_> = record.signers().map(|did| did.to_string()).collect();
    let mut head = json!({"id": record.id().to_string(), "valid": true, "signers": signers});
    if matches!(record.statement(), Statement::Claim(_)) {
        head["confirmed"] = record.is_confirmed().into();
    }
    merged(statement(record.statement()), head)
}

pub fn statement(statement: &Statement) -> Value {
    let (name, fields) = match statement {
        Statement::Delegation(it) => ("delegation", message(&proto::Delegation::from(it))),
        Statement::Revocation(it) => ("revocation", message(&proto::Revocation::from(it))),
        Statement::CompromiseNotice(it) => {
            ("compromise-notice", message(&proto::CompromiseNotice::from(it)))
        }
        Statement::Announcement(it) => ("announcement", message(&proto::Announcement::from(it))),
        Statement::Claim(it) => ("claim", message(&proto::Claim::from(it))),
        Statement::Reference(it) => ("reference", message(&proto::Reference::from(it))),
        Statement::Withdrawal(it) => ("withdrawal", message(&proto::Withdrawal::from(it))),
        other => (other.payload_type(), json!({})),
    };
    merged(json!({"record": name}), fields)
}

pub fn merged(mut object: Value, more: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut object, more) {
        fields.extend(more);
    }
    object
}

fn readable(value: Value) -> Value {
    let fields = match value {
        Value::Array(items) => return items.into_iter().map(readable).collect(),
        Value::Object(fields) => fields,
        other => return other,
    };
    let mut result = Map::new();
    for (name, value) in fields {
        let number = value.as_str().and_then(|text| text.parse::<i64>().ok());
        let bytes = value.as_str().and_then(|text| STANDARD.decode(text).ok());
        match (name.as_str(), number, bytes) {
            (_, Some(time), _)
                if name.ends_with("At")
                    || ["at", "serverTime", "exposedUntil"].contains(&&*name) =>
            {
                result.insert(name.clone(), time.into());
                result.insert(name + "Utc", utc(time).into())
            }
            (
                "serial" | "noticeSerial" | "confirmedSerial" | "recordsSent" | "recordsReceived"
                | "lifetimeSeconds",
                Some(number),
                _,
            ) => result.insert(name, number.into()),
            ("recordId" | "messageId" | "bodySha256" | "nonce", _, Some(bytes)) => {
                result.insert(name, hex::encode(bytes).into())
            }
            _ => result.insert(name, readable(value)),
        };
    }
    result.into()
}
