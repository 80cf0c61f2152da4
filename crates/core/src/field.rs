//! The rules for single payload fields. Each error names its field.

use crate::Did;
use crate::error::Malformed;
use crate::limits::{MAX_LIST, MAX_SERIAL, MAX_STRING, MAX_TIME};

type Checked<T> = Result<T, Malformed>;

fn bad<T>(name: &str, problem: String) -> Checked<T> {
    Err(Malformed::new(problem).within(name))
}

pub(crate) fn did(name: &str, value: &str) -> Checked<Did> {
    value.parse().map_err(|error: Malformed| error.within(name))
}

pub(crate) fn optional_text(name: &str, value: String) -> Checked<String> {
    if value.len() > MAX_STRING {
        return bad(name, format!("{} bytes is over the limit of {MAX_STRING}", value.len()));
    }
    Ok(value)
}

pub(crate) fn text(name: &str, value: String) -> Checked<String> {
    if value.is_empty() {
        return bad(name, "is required".to_owned());
    }
    optional_text(name, value)
}

pub(crate) fn bytes<const N: usize>(name: &str, value: &[u8]) -> Checked<[u8; N]> {
    value.try_into().or_else(|_| bad(name, format!("has {} bytes, not {N}", value.len())))
}

pub(crate) fn pin(value: &[u8]) -> Checked<Option<[u8; 32]>> {
    (!value.is_empty()).then(|| bytes("tls_pin", value)).transpose()
}

pub(crate) fn list<W, T>(name: &str, values: Vec<W>, each: fn(W) -> Checked<T>) -> Checked<Vec<T>> {
    if values.len() > MAX_LIST {
        return bad(name, format!("{} entries is over the limit of {MAX_LIST}", values.len()));
    }
    values.into_iter().map(each).collect()
}

pub(crate) fn time(name: &str, value: i64) -> Checked<i64> {
    if !(1..=MAX_TIME).contains(&value) {
        return bad(name, format!("{value} is outside 1 to {MAX_TIME} (Unix seconds)"));
    }
    Ok(value)
}

pub(crate) fn expiry(issued_at: i64, expires_at: i64, longest: i64) -> Checked<i64> {
    let lifetime = time("expires_at", expires_at)? - time("issued_at", issued_at)?;
    if lifetime <= 0 {
        return bad("expires_at", format!("{expires_at} is not after issued_at {issued_at}"));
    }
    if lifetime > longest {
        return bad(
            "expires_at",
            format!("a lifetime of {lifetime} s is over the limit of {longest} s"),
        );
    }
    Ok(expires_at)
}

pub(crate) fn optional_expiry(issued_at: i64, expires_at: i64) -> Checked<Option<i64>> {
    (expires_at != 0).then(|| expiry(issued_at, expires_at, MAX_TIME)).transpose()
}

pub(crate) fn serial(value: u64) -> Checked<u64> {
    if !(1..=MAX_SERIAL).contains(&value) {
        return bad("serial", format!("{value} is outside 1 to {MAX_SERIAL}"));
    }
    Ok(value)
}
