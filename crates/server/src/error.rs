//! Errors, and how callers see them.

use std::collections::HashMap;
use std::fmt::Display;
use std::time::Duration;

use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::telemetry::{METRICS, Throttle};

pub type Result<T, E = Fault> = std::result::Result<T, E>;

/// Why a call has no result. The text is for the caller, and holds no secret.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Fault {
    #[error("{field}: {problem}")]
    Invalid { field: String, problem: String },
    #[error("{1}")]
    Precondition(Precondition, String),
    #[error("{0}")]
    Unauthenticated(&'static str),
    #[error("{0}")]
    Denied(String),
    #[error("{0}")]
    BadTicket(String),
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Exists(String),
    /// A limit that waiting does not lift.
    #[error("{0}")]
    Limit(String),
    #[error("{0}; try again later")]
    Busy(&'static str),
    #[error("the store is full, so nothing was changed; free some disk space")]
    StoreFull,
    #[error(
        "this server has no room for this call's nonces, so none was spent; raise --max-nonces, or \
         wait: it forgets a nonce about three minutes after its message expires"
    )]
    NoncesFull,
    /// The cause is for the log and admins alone, since it may describe the host.
    #[error("the store is unavailable: {0}")]
    StoreDown(String),
    #[error("the store is unavailable: the database is read-only")]
    StoreReadOnly,
    #[error("the store is unavailable: the database is locked")]
    StoreLocked,
    #[error("the server is stopping")]
    Stopping,
}

/// The state that stands in a call's way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precondition {
    Unclaimed,
    Claimed,
    NeedsReset,
    KeyUnusable,
    Other,
}

impl Fault {
    pub fn invalid(field: impl Display, problem: impl Display) -> Self {
        Self::Invalid { field: field.to_string(), problem: problem.to_string() }
    }

    /// Stored data that this release did not write.
    pub fn corrupt(what: impl Display) -> Self {
        Self::StoreDown(format!("it holds damaged data: {what}"))
    }

    pub fn unanswered() -> Self {
        Self::StoreDown("it does not answer".to_owned())
    }

    pub fn was_reset() -> Self {
        Self::StoreDown("it was reset; restart with the new seal key".to_owned())
    }

    /// Counts a fault of the store, and logs it unless one of its kind was logged just now.
    pub fn report(&self) {
        static FULL: Throttle = Throttle::new();
        static DOWN: Throttle = Throttle::new();
        let (counter, throttle) = match self {
            Self::StoreFull | Self::NoncesFull => (&METRICS.store_full, &FULL),
            Self::StoreDown(_) | Self::StoreReadOnly | Self::StoreLocked => {
                (&METRICS.store_unavailable, &DOWN)
            }
            _ => return,
        };
        counter.inc();
        if throttle.is_due() {
            tracing::error!(so_far = counter.get(), "{self}");
        }
    }

    fn classify(&self) -> (Code, &'static str) {
        match self {
            Self::Invalid { .. } => (Code::InvalidArgument, "INVALID_FIELD"),
            Self::Precondition(precondition, _) => (
                Code::FailedPrecondition,
                match precondition {
                    Precondition::Unclaimed => "UNCLAIMED",
                    Precondition::Claimed => "ALREADY_CLAIMED",
                    Precondition::NeedsReset => "NEEDS_RESET",
                    Precondition::KeyUnusable => "KEY_UNUSABLE",
                    Precondition::Other => "WRONG_STATE",
                },
            ),
            Self::Unauthenticated(_) => (Code::Unauthenticated, "BAD_TOKEN"),
            Self::Denied(_) => (Code::PermissionDenied, "WRONG_ROLE"),
            Self::BadTicket(_) => (Code::PermissionDenied, "BAD_TICKET"),
            Self::NotFound(_) => (Code::NotFound, "NOT_FOUND"),
            Self::Exists(_) => (Code::AlreadyExists, "ALREADY_EXISTS"),
            Self::Limit(_) => (Code::ResourceExhausted, "LIMIT_REACHED"),
            Self::Busy(_) => (Code::ResourceExhausted, "BUSY"),
            Self::StoreFull | Self::NoncesFull => (Code::ResourceExhausted, "STORE_FULL"),
            Self::StoreDown(_) | Self::StoreReadOnly | Self::StoreLocked => {
                (Code::Unavailable, "STORE_UNAVAILABLE")
            }
            Self::Stopping => (Code::Unavailable, "STOPPING"),
        }
    }
}

impl From<sqlx::Error> for Fault {
    fn from(error: sqlx::Error) -> Self {
        // SQLITE_FULL, SQLITE_IOERR_SHMSIZE (no room for the log's index), and PostgreSQL's disk_full.
        match error.as_database_error().and_then(|error| error.code()).as_deref() {
            Some("13" | "4874" | "53100") => Self::StoreFull,
            Some("25006") => Self::StoreReadOnly,
            // SQLITE_BUSY.
            Some("5") => Self::StoreLocked,
            _ => Self::StoreDown(in_words(&error)),
        }
    }
}

/// A database's own message, without the line of its source code that sqlx adds.
pub fn in_words(error: &sqlx::Error) -> String {
    let Some(error) = error.as_database_error() else { return error.to_string() };
    let advice = match error.code().as_deref() {
        // PostgreSQL's insufficient_privilege.
        Some("42501") => {
            "; hubkeyd's user must own the store's tables, and be able to create more: for a new \
             store, run ALTER DATABASE name OWNER TO user, or GRANT CREATE ON SCHEMA public TO user"
        }
        _ => "",
    };
    format!("the database says: {}{advice}", error.message())
}

impl From<Fault> for Status {
    fn from(fault: Fault) -> Self {
        let message = match fault {
            Fault::StoreDown(_) => "the store is unavailable; the server's log has the cause, and \
                so has `hubkey status` with an admin token"
                .to_owned(),
            _ => fault.to_string(),
        };
        fault.into_status(message)
    }
}

impl Fault {
    /// With all of the cause, for an admin.
    pub fn reveal(self) -> Status {
        let message = self.to_string();
        self.into_status(message)
    }

    fn into_status(self, message: String) -> Status {
        self.report();
        let (code, reason) = self.classify();
        let mut details = ErrorDetails::with_error_info(reason, "hubkey", HashMap::new());
        match self {
            Self::Invalid { field, problem } => {
                _ = details.add_bad_request_violation(field, problem)
            }
            Self::Busy(_) => _ = details.set_retry_info(Some(Duration::from_secs(1))),
            _ => {}
        }
        Status::with_error_details(code, message, details)
    }
}
