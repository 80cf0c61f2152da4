//! What a signer knows of a hub without holding a record of it.

use hubkey_core::{Delegation, Did, KeyEnd, RevocationKind, Statement};

use crate::Address;

/// It can only stop a plan. Other signers do not share it, so no serial or date comes from it.
#[derive(Default)]
pub(crate) struct Memory {
    /// What the signer has helped to sign, which may be out although it never saw the result.
    pub(crate) signed: Vec<Statement>,
    /// The highest notice that its settings tell of.
    pub(crate) noted_serial: u64,
    /// Servers that it used before a notice, or is about to leave in a recovery.
    pub(crate) stolen: Vec<Address>,
}

impl Memory {
    pub(crate) fn notice_serial(&self) -> u64 {
        let notices = self.signed.iter().filter_map(|said| match said {
            Statement::CompromiseNotice(notice) => Some(notice.serial),
            _ => None,
        });
        notices.fold(self.noted_serial, u64::max)
    }

    pub(crate) fn key_end(&self, key: Did) -> Option<KeyEnd> {
        let ends = self.signed.iter().filter_map(|said| match said {
            Statement::Revocation(end) if end.key == key => Some(match end.kind {
                RevocationKind::Compromised => KeyEnd::Compromised,
                RevocationKind::Retired => KeyEnd::RetiredAt(end.revoked_at),
            }),
            _ => None,
        });
        ends.min()
    }

    pub(crate) fn delegations(&self) -> impl Iterator<Item = &Delegation> {
        self.signed.iter().filter_map(|said| match said {
            Statement::Delegation(grant) => Some(grant),
            _ => None,
        })
    }

    /// The lowest serial of a delegation to this key.
    pub(crate) fn first_serial(&self, key: Did) -> Option<u64> {
        self.delegations().filter(|grant| grant.key == key).map(|grant| grant.serial).min()
    }
}
