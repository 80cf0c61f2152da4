use hubkey_core::{Delegation, Did, SERVE_HUB, SIGN_HUB_MESSAGES, ScheduleTerms};
use serde::{Deserialize, Serialize};

use super::witnesses;
use crate::Address;
use crate::owner::stored;
use crate::proto::Envelope;

/// What the signer is asked to do. It holds no serial: the signer works those out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase", deny_unknown_fields)]
#[non_exhaustive]
pub enum Action {
    /// Delegates to an unclaimed server's key, and announces that server.
    Claim {
        /// For the delegation.
        terms: Terms,
        /// Empty: where the server says that it is reached.
        #[serde(with = "stored")]
        endpoints: Vec<Address>,
        /// Keys to revoke as compromised, such as that of a recovery which was never installed.
        #[serde(with = "stored")]
        abandon: Vec<Did>,
    },
    /// Delegates to the server's current key again.
    Renew {
        /// For the delegation.
        terms: Terms,
    },
    /// Delegates to the server's next key, and retires its current one.
    Rotate {
        /// For the delegation.
        terms: Terms,
        /// When the old key ends. `None`: five minutes after signing.
        cutover: Option<i64>,
    },
    /// Voids every delegation so far and revokes every known key. Given an offer, it also claims
    /// that server.
    Recover {
        /// For the delegation.
        terms: Terms,
        /// As for a claim.
        #[serde(with = "stored")]
        endpoints: Vec<Address>,
        /// For people.
        reason: String,
    },
    /// Says where the hub is served.
    Announce {
        /// In order of preference.
        #[serde(with = "stored")]
        endpoints: Vec<Address>,
    },
    /// Ends keys.
    Revoke {
        /// The keys.
        #[serde(with = "stored")]
        keys: Vec<Did>,
        /// Retires them at this time. `None`: they are compromised, and fail at every time.
        retire_at: Option<i64>,
        /// For people.
        reason: String,
    },
    /// Ends the hub for good.
    Close {
        /// For people.
        reason: String,
    },
    /// Signs a Passport's claim, as its subject or as its hub.
    SignClaim {
        /// The claim, unsigned or with the other side's signature.
        #[serde(with = "stored")]
        claim: Envelope,
    },
    /// Links the hub to something outside it.
    Refer {
        /// Such as `website`.
        relation: String,
        /// The other side.
        uri: String,
        /// `None`: until withdrawn.
        expires_at: Option<i64>,
    },
    /// Ends a claim or a reference.
    Withdraw {
        /// The whole of it, so that the signer can see what ends.
        #[serde(with = "stored")]
        record: Envelope,
    },
}

/// What a delegation grants, and for how long.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Terms {
    /// Empty: for a renewal or a rotation those held so far, otherwise `sign-hub-messages` and
    /// `serve-hub`. The hub's witnesses are added, unless an entry names one.
    pub privileges: Vec<String>,
    /// From the time of signing. `None`: 30 days. On a schedule it is that of each entry, and `None`
    /// keeps the one so far, or else gives 24 hours.
    pub lifetime_seconds: Option<u64>,
}

impl Action {
    /// Whether it takes authority away, so that nothing a server says may hold it up.
    pub fn is_urgent(&self) -> bool {
        matches!(
            self,
            Self::Recover { .. } | Self::Revoke { .. } | Self::Close { .. } | Self::Withdraw { .. }
        )
    }

    /// Whether it delegates to the server that already serves the hub.
    pub(crate) fn stays_on_server(&self) -> bool {
        matches!(self, Self::Renew { .. } | Self::Rotate { .. })
    }

    pub(crate) fn is_recovery(&self) -> bool {
        matches!(self, Self::Recover { .. })
    }

    pub(crate) fn terms(&self) -> Option<&Terms> {
        match self {
            Self::Claim { terms, .. }
            | Self::Renew { terms }
            | Self::Rotate { terms, .. }
            | Self::Recover { terms, .. } => Some(terms),
            _ => None,
        }
    }

    pub(crate) fn terms_mut(&mut self) -> Option<&mut Terms> {
        match self {
            Self::Claim { terms, .. }
            | Self::Renew { terms }
            | Self::Rotate { terms, .. }
            | Self::Recover { terms, .. } => Some(terms),
            _ => None,
        }
    }

    /// Those that it asks to announce.
    pub(crate) fn endpoints(&self) -> &[Address] {
        match self {
            Self::Claim { endpoints, .. }
            | Self::Recover { endpoints, .. }
            | Self::Announce { endpoints } => endpoints,
            _ => &[],
        }
    }
}

impl Terms {
    /// The privileges of the new delegation, given the one that the server holds.
    pub(crate) fn granted(&self, held: Option<&Delegation>) -> Vec<String> {
        let usual = || vec![SIGN_HUB_MESSAGES.to_owned(), SERVE_HUB.to_owned()];
        let unasked = held.map_or_else(usual, |held| held.privileges.clone());
        let mut granted = match witnesses::invites(&self.privileges) {
            _ if self.privileges.is_empty() => unasked,
            named if named.len() == self.privileges.len() => witnesses::naming(&unasked, &named),
            _ => self.privileges.clone(),
        };
        // A schedule's mark is true of that schedule's entries alone.
        granted.retain(|privilege| ScheduleTerms::from_privilege(privilege).is_none());
        granted
    }
}
