//! The JSON of request files, profiles and site files.

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value};

use crate::owner::{Error, files};
use crate::printable;

pub(crate) const NOT_TEXT: &str = "it is not valid text; save it as UTF-8";

/// Writes `value` with its format's name and version first.
pub(crate) fn to_json(format: &str, value: &impl Serialize) -> Result<String, Error> {
    let mut fields = Map::from_iter([("format".to_owned(), format.into())]);
    let value = serde_json::to_value(value).map_err(|error| Error::Invalid(error.to_string()))?;
    if let Value::Object(rest) = value {
        fields.extend(rest);
    }
    Ok(format!("{:#}\n", Value::Object(fields)))
}

pub(crate) fn from_json<T: DeserializeOwned>(format: &str, text: &str) -> Result<T, Error> {
    from_value(format, parse(text)?)
}

pub(crate) fn from_value<T: DeserializeOwned>(format: &str, mut value: Value) -> Result<T, Error> {
    match value.as_object_mut().and_then(|fields| fields.remove("format")) {
        Some(found) if found == format => T::deserialize(value).map_err(damaged),
        Some(Value::String(found)) => Err(Error::Invalid(format!(
            "its format is {}, and this release reads {format} here",
            hubkey_core::quoted(&found)
        ))),
        _ => Err(Error::Invalid(format!("it is not a {format} file"))),
    }
}

pub(crate) fn parse(text: &str) -> Result<Value, Error> {
    files::check_not_rtf(text)?;
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Err(Error::Invalid(NOT_TEXT.to_owned()));
    }
    serde_json::from_str(text).map_err(|error| {
        let cause = if error.is_eof() { "it is cut short" } else { "it is not JSON" };
        Error::Invalid(format!("line {}: {cause}", error.line()))
    })
}

/// Says in plain words what serde has found. Any other error is one of this crate's own.
fn damaged(error: serde_json::Error) -> Error {
    let error = error.to_string();
    let name = hubkey_core::quoted(error.split('`').nth(1).unwrap_or_default());
    let cause = match error.split([' ', ':']).take(2).collect::<Vec<_>>()[..] {
        ["missing", "field"] => format!("it lacks {name}"),
        ["unknown", "field" | "variant"] => format!("this release does not know its {name}"),
        ["invalid", "type" | "value" | "length"] => "a value in it is of the wrong kind".to_owned(),
        _ => printable(&error),
    };
    Error::Invalid(format!("it is damaged: {cause}"))
}

/// A type from another crate that these files hold. Use as `#[serde(with = "stored")]`.
pub(crate) trait Stored: Sized {
    fn store(&self) -> Value;
    fn load(value: &Value) -> Result<Self, String>;
}

pub(crate) fn serialize<T: Stored, S: Serializer>(value: &T, to: S) -> Result<S::Ok, S::Error> {
    value.store().serialize(to)
}

pub(crate) fn deserialize<'a, T: Stored, D: Deserializer<'a>>(from: D) -> Result<T, D::Error> {
    T::load(&Value::deserialize(from)?).map_err(D::Error::custom)
}

macro_rules! stored_as_text {
    ($($name:ty),*) => {$(
        impl Stored for $name {
            fn store(&self) -> Value {
                self.to_string().into()
            }

            fn load(value: &Value) -> Result<Self, String> {
                let text = value.as_str().ok_or("expected a string")?;
                text.parse::<Self>().map_err(|error| error.to_string())
            }
        }
    )*};
}

stored_as_text!(crate::Did, crate::Address);

impl Stored for crate::proto::Envelope {
    fn store(&self) -> Value {
        hubkey_proto::json::to_value(self)
    }

    fn load(value: &Value) -> Result<Self, String> {
        hubkey_proto::json::from_value(value).map_err(|_| "a record in it is unreadable".to_owned())
    }
}

impl Stored for hubkey_core::Record {
    fn store(&self) -> Value {
        self.to_envelope().store()
    }

    fn load(value: &Value) -> Result<Self, String> {
        Self::verify(&Stored::load(value)?).map_err(|error| format!("a record fails: {error}"))
    }
}

impl Stored for hubkey_core::Schedule {
    fn store(&self) -> Value {
        hubkey_proto::json::to_value(&self.to_wire())
    }

    fn load(value: &Value) -> Result<Self, String> {
        let wire =
            hubkey_proto::json::from_value(value).map_err(|_| "its entries are unreadable")?;
        let schedule = Self::verify_last(&wire).and_then(Self::checked);
        schedule.map_err(|error| format!("an entry fails: {error}"))
    }
}

impl<T: Stored> Stored for Vec<T> {
    fn store(&self) -> Value {
        self.iter().map(T::store).collect()
    }

    fn load(value: &Value) -> Result<Self, String> {
        value.as_array().ok_or("expected a list")?.iter().map(T::load).collect()
    }
}

impl<T: Stored> Stored for Option<T> {
    fn store(&self) -> Value {
        self.as_ref().map_or(Value::Null, T::store)
    }

    fn load(value: &Value) -> Result<Self, String> {
        (!value.is_null()).then(|| T::load(value)).transpose()
    }
}
