//! The kinds of record that share a cap on each DID.

use hubkey_core::Statement;

/// The numbers are stored. Those from [`Class::FIRST_ENDING`] up end something.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Delegation = 0,
    Statement = 1,
    Ownership = 2,
    Announcement = 3,
    Notice = 4,
    Revocation = 5,
    Withdrawal = 6,
}

impl Class {
    pub(super) const FIRST_ENDING: Self = Self::Notice;

    pub(super) fn of(statement: &Statement) -> Self {
        match statement {
            Statement::Delegation(_) => Self::Delegation,
            Statement::Claim(claim) if claim.is_ownership() => Self::Ownership,
            Statement::Announcement(_) => Self::Announcement,
            Statement::CompromiseNotice(_) => Self::Notice,
            Statement::Revocation(_) => Self::Revocation,
            Statement::Withdrawal(_) => Self::Withdrawal,
            _ => Self::Statement,
        }
    }

    /// How many one DID may have, and what they are called.
    pub(super) fn cap(self) -> (i64, &'static str) {
        match self {
            Self::Delegation => (1024, "delegations"),
            Self::Statement => (1024, "claims and references"),
            // A verdict looks up each one's Passport.
            Self::Ownership => (256, "ownership claims"),
            Self::Announcement => (64, "announcements"),
            Self::Notice => (64, "compromise notices"),
            // Eleven years of daily rotation.
            Self::Revocation => (4096, "revocations"),
            Self::Withdrawal => (2048, "withdrawals"),
        }
    }
}
