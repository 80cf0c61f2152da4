//! Values on the command line.

use std::path::PathBuf;
use std::time::{Duration, UNIX_EPOCH};

use clap::builder::{PathBufValueParser, TypedValueParser};
use hubkey_sdk::Did;
use hubkey_sdk::core::limits::MAX_TIME;
use hubkey_sdk::owner::RecoveryCode;
use hubkey_sdk::support::now;

pub fn did(text: &str) -> Result<Did, String> {
    text.trim().parse().map_err(|error: hubkey_sdk::core::Malformed| error.to_string())
}

/// A hub as people type it.
#[derive(Clone)]
pub enum HubWord {
    Did(Did),
    Name(String),
}

pub fn hub(text: &str) -> Result<HubWord, String> {
    hub_name(text).map(HubWord::Name).or_else(|_| did(text).map(HubWord::Did))
}

/// No DID is a name, with or without its `did:key:`.
pub fn hub_name(text: &str) -> Result<String, String> {
    let name = text.trim().to_lowercase();
    let is_name = name.starts_with(char::is_alphanumeric)
        && name.chars().count() <= 32
        && name.chars().all(|c| c.is_alphanumeric() || c == '-');
    is_name
        .then_some(name)
        .ok_or_else(|| "a name is up to 32 letters, digits and dashes".to_owned())
}

/// A file or a folder to write. Whoever types `-` expects standard output, not a file of that name.
pub fn destination() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| match path.as_os_str() == "-" {
        true => Err("this cannot go to standard output; name a file or a folder"),
        false => Ok(path),
    })
}

pub fn duration(text: &str) -> Result<Duration, String> {
    let duration = humantime::parse_duration(text)
        .map_err(|error| format!("{error}; write a duration such as 90s, 12h or 30d"))?;
    if !(1..=MAX_TIME.unsigned_abs()).contains(&duration.as_secs()) {
        return Err("a duration is at least a second, and under 8,000 years".to_owned());
    }
    Ok(duration)
}

/// Unix seconds from `now`, a time from now, an RFC 3339 time in UTC, or Unix seconds.
pub fn time(text: &str) -> Result<i64, String> {
    let absolute = || {
        let time = humantime::parse_rfc3339(text).ok()?;
        Some(time.duration_since(UNIX_EPOCH).ok()?.as_secs() as i64)
    };
    let relative = || duration(text).ok().map(|wait| now() + wait.as_secs() as i64);
    // A small bare number is a duration that lacks its unit, rather than a day in 1970.
    let unix = || text.parse().ok().filter(|time| *time >= 1_000_000_000);
    let time = (text == "now").then(now).or_else(unix).or_else(absolute).or_else(relative);
    time.filter(|time| (1..=MAX_TIME).contains(time)).ok_or_else(|| {
        "write a time from now such as 2h, a UTC time such as 2030-01-31T18:00:00Z, or now"
            .to_owned()
    })
}

/// A device's name as people type it.
pub fn device_name(text: &str) -> Result<String, std::convert::Infallible> {
    Ok(text.trim().to_ascii_lowercase())
}

/// Whether text is a recovery code, which no error may repeat and no server may be sent.
pub fn looks_like_a_code(text: &str) -> bool {
    RecoveryCode::parse(text).is_ok()
}
