//! The three column types that the schema uses, going in and coming out.

use hubkey_core::{Did, Record, RecordId};
use hubkey_proto::v1::Envelope;
use prost::Message;
use sqlx::any::{AnyArguments, AnyRow};
use sqlx::query::Query;
use sqlx::{Any, AssertSqlSafe, ColumnIndex, Row as _, SqlSafeStr};

use crate::error::{Fault, Result};

#[derive(Clone, Copy)]
pub enum Value<'a> {
    Integer(i64),
    Blob(&'a [u8]),
    Text(&'a str),
}

macro_rules! params {
    ($($value:expr),* $(,)?) => {
        &[$($crate::store::db::sql::Value::from($value)),*]
    };
}
pub(in crate::store) use params;

macro_rules! values {
    ($($type:ty => |$value:ident| $converted:expr,)*) => {$(
        impl<'a> From<$type> for Value<'a> {
            fn from($value: $type) -> Self {
                $converted
            }
        }
    )*};
}

values! {
    i64 => |number| Self::Integer(number),
    i32 => |number| Self::Integer(number.into()),
    bool => |flag| Self::Integer(flag.into()),
    &'a str => |text| Self::Text(text),
    &'a String => |text| Self::Text(text),
    &'a [u8] => |bytes| Self::Blob(bytes),
    &'a Vec<u8> => |bytes| Self::Blob(bytes),
    &'a Did => |did| Self::Blob(did.as_bytes()),
    &'a Option<Did> => |did| Self::Blob(did.as_ref().map_or(&[], |did| did.as_bytes())),
    &'a RecordId => |id| Self::Blob(id.as_bytes()),
}

impl<'a, const N: usize> From<&'a [u8; N]> for Value<'a> {
    fn from(bytes: &'a [u8; N]) -> Self {
        Self::Blob(bytes)
    }
}

pub fn query(sql: impl SqlSafeStr, values: &[Value<'_>]) -> Query<'static, Any, AnyArguments> {
    values.iter().fold(sqlx::query(sql), |query, value| match *value {
        Value::Integer(number) => query.bind(number),
        Value::Blob(bytes) => query.bind(bytes.to_vec()),
        Value::Text(text) => query.bind(text.to_owned()),
    })
}

/// Replaces each `{list}` with placeholders for `list`, numbered after those of `fixed`.
pub fn with_list<'a>(
    sql: &'static str,
    fixed: &[Value<'a>],
    mut list: Vec<Value<'a>>,
) -> (AssertSqlSafe<String>, Vec<Value<'a>>) {
    // Few lengths, so that a connection's cache of statements holds them all.
    if let Some(last) = list.last().copied() {
        list.resize(list.len().next_power_of_two(), last);
    }
    let numbers = fixed.len() + 1..=fixed.len() + list.len();
    let placeholders = Vec::from_iter(numbers.map(|number| format!("${number}"))).join(", ");
    (AssertSqlSafe(sql.replace("{list}", &placeholders)), [fixed, &list].concat())
}

pub fn did_list<'a>(
    sql: &'static str,
    fixed: &[Value<'a>],
    dids: &'a [Did],
) -> (AssertSqlSafe<String>, Vec<Value<'a>>) {
    with_list(sql, fixed, dids.iter().map(Value::from).collect())
}

pub struct Row(pub AnyRow);

/// A column's name, or its position where a query has only one column or its names are unknown.
pub trait Column: ColumnIndex<AnyRow> {}

impl Column for &str {}
impl Column for usize {}

impl Row {
    pub fn integer(&self, column: impl Column) -> Result<i64> {
        Ok(self.0.try_get(column)?)
    }

    pub fn flag(&self, column: impl Column) -> Result<bool> {
        Ok(self.integer(column)? != 0)
    }

    /// A protobuf enum's number.
    pub fn variant(&self, column: impl Column) -> Result<i32> {
        self.integer(column)?.try_into().map_err(Fault::corrupt)
    }

    pub fn serial(&self, column: impl Column) -> Result<u64> {
        self.integer(column)?.try_into().map_err(Fault::corrupt)
    }

    pub fn blob(&self, column: impl Column) -> Result<Vec<u8>> {
        Ok(self.0.try_get(column)?)
    }

    pub fn text(&self, column: impl Column) -> Result<String> {
        Ok(self.0.try_get(column)?)
    }

    /// The value of a column that has this declared type.
    pub fn value(&self, column: impl Column, declared: &str) -> Result<Value<'_>> {
        Ok(match declared {
            "BLOB" => Value::Blob(self.0.try_get(column)?),
            "TEXT" => Value::Text(self.0.try_get(column)?),
            _ => Value::Integer(self.integer(column)?),
        })
    }

    pub fn did(&self, column: impl Column) -> Result<Did> {
        self.optional_did(column)?.ok_or_else(|| Fault::corrupt("an empty DID"))
    }

    pub fn optional_did(&self, column: impl Column) -> Result<Option<Did>> {
        match self.blob(column)?.as_slice() {
            [] => Ok(None),
            bytes => Ok(Some(Did::from_bytes(bytes.try_into().map_err(Fault::corrupt)?))),
        }
    }

    pub fn envelope(&self, column: impl Column) -> Result<Envelope> {
        Envelope::decode(self.blob(column)?.as_slice()).map_err(Fault::corrupt)
    }

    /// Signatures were checked on the way in.
    pub fn record(&self, column: impl Column) -> Result<Record> {
        Record::assume_verified(&self.envelope(column)?).map_err(Fault::corrupt)
    }
}
