//! The server's operational keys, and whether they may be used.

use hubkey_core::{Delegation, Did, KeyEnd, Record, SecretKey, Standing, Statement};

use super::SealKey;
use crate::error::{Fault, Precondition, Result};
use crate::store::{KeyStage, Snapshot};
use crate::support::clock::utc;

pub struct Keyring {
    pub hub: Option<Did>,
    pub active: Option<ActiveKey>,
    pub pending: Option<(SecretKey, KeyStage)>,
    /// Every key since the last reset, with the serial of its first delegation or zero.
    history: Vec<(Did, u64)>,
}

pub struct ActiveKey {
    pub secret: SecretKey,
    pub record: Record,
    pub delegation: Delegation,
}

impl Keyring {
    pub async fn load(snapshot: &mut Snapshot, seal: &SealKey) -> Result<Self> {
        if !seal.matches(&snapshot.seal_check().await?) {
            return Err(Fault::was_reset());
        }
        let mut keyring =
            Self { hub: snapshot.hub().await?, active: None, pending: None, history: Vec::new() };
        for key in snapshot.keys().await? {
            keyring.history.push((key.did, key.first_serial));
            let open = || seal.open_key(&key.did, &key.sealed_seed);
            if let Some(record) = &key.delegation {
                let Statement::Delegation(delegation) = record.statement().clone() else {
                    return Err(Fault::corrupt("the active key has no delegation"));
                };
                keyring.active =
                    Some(ActiveKey { secret: open()?, record: record.clone(), delegation });
            } else if key.is_pending() {
                keyring.pending = Some((open()?, key.stage));
            }
        }
        Ok(keyring)
    }

    pub fn claimed(&self) -> Result<&ActiveKey> {
        self.active.as_ref().ok_or_else(|| {
            let advice = "run `hubkey create`, `hubkey claim` or `hubkey recover` with its invite";
            Fault::Precondition(
                Precondition::Unclaimed,
                format!("this server is unclaimed; {advice}"),
            )
        })
    }

    /// Whoever copied one of these keys copied the tokens and the seal key too, and could have
    /// the next key sign for him or read it from a later backup.
    pub fn check_not_exposed(&self, hub: &Standing) -> Result<()> {
        let exposed = self.history.iter().find(|(key, first_serial)| {
            hub.key_end(key) == Some(KeyEnd::Compromised)
                || (1..=hub.notice_serial()).contains(first_serial)
        });
        match exposed {
            None => Ok(()),
            Some((key, _)) => Err(Fault::Precondition(
                Precondition::NeedsReset,
                format!(
                    "this server has held the key {key}, which was declared compromised, so a thief may \
                     hold its tokens and seal key too; stop it, run `hubkeyd reset` on the host, then \
                     `hubkey recover`"
                ),
            )),
        }
    }

    /// The active key, if it may use this privilege now.
    pub fn usable(&self, hub: &Standing, privilege: &str, now: i64) -> Result<&ActiveKey> {
        let active = self.claimed()?;
        let delegation = &active.delegation;
        let problem = match hub.check_delegation(delegation, now) {
            Ok(()) if delegation.grants(privilege) => return Ok(active),
            Ok(()) => format!("its delegation does not grant {privilege}"),
            Err(refusal) if refusal.reason == hubkey_core::Reason::DelegationExpired => {
                let advice = if now < delegation.last_expiry() {
                    ", and no witness has released the schedule's next entry; bring a witness back, \
                     or run `hubkey rotate --no-schedule`"
                } else {
                    "; run `hubkey renew`"
                };
                format!("its delegation expired at {}{advice}", utc(delegation.expires_at))
            }
            Err(refusal) if refusal.reason == hubkey_core::Reason::KeyRevoked => {
                let advice = match self.check_not_exposed(hub) {
                    _ if hub.is_closed() => "it can never sign again",
                    Ok(()) => "run `hubkey rotate`",
                    Err(_) => "run `hubkeyd reset` on the host, then `hubkey recover`",
                };
                format!("it is revoked: {}; {advice}", refusal.detail)
            }
            Err(refusal) => refusal.detail,
        };
        Err(Fault::Precondition(
            Precondition::KeyUnusable,
            format!("this server's key cannot sign: {problem}"),
        ))
    }
}
