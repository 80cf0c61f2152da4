//! The rules for the owner's serials and clock.

use hubkey_core::Chain;
use hubkey_core::limits::MAX_SERIAL;
use serde::{Deserialize, Serialize};

use crate::owner::{Error, seconds, utc};

pub(crate) const HOUR_MS: u64 = 3_600_000;
/// Delegations are dated this far back, so a clock may be off by as much.
pub(crate) const CLOCK_TOLERANCE: i64 = 300;

/// How far a notice that is ahead of the clock can push the serials after it.
const AFTER_NOTICE: u64 = 60_000;

/// The release whose rules fix a plan's bytes. Signers that share a key must use the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Rules {
    /// A notice takes its serial from the clock.
    #[default]
    First,
    /// A notice's serial is an hour ahead, which is as far as a delegation's may be.
    Second,
}

impl Rules {
    pub(crate) fn is_first(&self) -> bool {
        *self == Self::First
    }

    pub(crate) fn notice_lead_ms(self) -> u64 {
        match self {
            Self::First => 0,
            Self::Second => HOUR_MS,
        }
    }
}

/// Hands out the serials of one plan.
pub(crate) struct Serials {
    now_ms: u64,
    highest: u64,
    notice: u64,
}

impl Serials {
    pub(crate) fn new(known: &Chain, now_ms: u64) -> Self {
        Self { now_ms, highest: known.highest_serial(), notice: known.standing().notice_serial() }
    }

    /// No clock limits a notice: it has to reach every serial that is out.
    pub(crate) fn for_notice(&mut self, rules: Rules) -> Result<u64, Error> {
        self.notice = self.next(self.now_ms.saturating_add(rules.notice_lead_ms()))?;
        Ok(self.notice)
    }

    /// For a delegation or an announcement.
    pub(crate) fn for_grant(&mut self) -> Result<u64, Error> {
        let serial = self.next(self.now_ms)?;
        self.check_not_ahead(serial)?;
        Ok(serial)
    }

    /// A notice signed later with only the code reaches an hour past the clock, and would miss a
    /// serial beyond that. A notice that is itself ahead leaves no choice.
    pub(crate) fn check_not_ahead(&self, serial: u64) -> Result<(), Error> {
        if serial > self.now_ms.saturating_add(HOUR_MS).max(self.notice + AFTER_NOTICE) {
            return Err(Error::Unsafe(format!(
                "the serial {serial} ({}) is over an hour ahead of this machine's clock ({}), so it \
                 could outlive a later compromise notice; set the clock right, or, if a record \
                 was signed with a wrong clock, void it with `hubkey recover`",
                utc(seconds(serial)),
                utc(seconds(self.now_ms)),
            )));
        }
        Ok(())
    }

    fn next(&mut self, at_least: u64) -> Result<u64, Error> {
        self.highest = at_least.max(self.highest + 1);
        if self.highest >= MAX_SERIAL {
            return Err(Error::Unsafe("the hub is closed for good: no serial is left".to_owned()));
        }
        Ok(self.highest)
    }
}

pub(crate) fn check_server_clock(server_time: i64, now_ms: u64) -> Result<(), Error> {
    let now = seconds(now_ms);
    if server_time.abs_diff(now) > CLOCK_TOLERANCE.unsigned_abs() {
        return Err(Error::Unsafe(format!(
            "the server's clock ({}) is over 5 minutes off this machine's ({}); set the wrong one right",
            utc(server_time),
            utc(now),
        )));
    }
    Ok(())
}
