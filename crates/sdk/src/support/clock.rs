use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// This machine's clock, in Unix seconds.
pub fn now() -> i64 {
    now_ms() / 1000
}

/// This machine's clock, in Unix milliseconds.
pub fn now_ms() -> i64 {
    unix_ms(SystemTime::now())
}

pub(crate) fn unix_ms(time: SystemTime) -> i64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis().try_into().unwrap_or(i64::MAX)
}

/// Unix seconds as an RFC 3339 time, or as they are where no date can hold them.
pub fn utc(time: i64) -> String {
    if !(0..=hubkey_core::limits::MAX_TIME).contains(&time) {
        return time.to_string();
    }
    humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_secs(time as u64)).to_string()
}
