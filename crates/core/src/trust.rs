//! A verifier's own choices about whom to believe.

/// What a person has decided about a hub or a Passport.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Trust {
    /// Nothing.
    #[default]
    Undecided,
    /// Accept the hub, or the hubs that the Passport is confirmed to own.
    Trusted,
    /// Refuse them, whatever else would trust them.
    Blocked,
}

/// What a person has decided about a hub.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct HubDecision {
    /// Trusted, blocked or neither.
    pub trust: Trust,
    /// If set, a compromise notice above this serial makes the hub untrusted.
    pub ask_after_serial: Option<u64>,
}

impl HubDecision {
    /// A decision that a recovery does not disturb.
    pub fn new(trust: Trust) -> Self {
        Self { trust, ask_after_serial: None }
    }

    /// Whether a notice with this serial still waits for a person.
    pub fn awaits_confirmation(&self, notice_serial: u64) -> bool {
        self.ask_after_serial.is_some_and(|seen| notice_serial > seen)
    }
}

/// What to do with a valid message from a hub that nothing trusts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum UnknownHubs {
    /// Accept it. Anyone can mint a hub, so the caller must then decide by its DID.
    Accept,
    /// Refuse it.
    #[default]
    Refuse,
}
