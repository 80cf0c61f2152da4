//! Claiming, rotating and renewing: the server offers a key, and the owner grants a delegation.

use hubkey_core::{Delegation, Did, KeyEnd, KeyPossession, Record, Standing, Statement};
use hubkey_proto::v1::{KeyInstallation, KeyOffer};
use hubkey_sdk::Address;

use super::describe;
use crate::error::{Fault, Precondition, Result};
use crate::keys::{ActiveKey, Keyring};
use crate::state::App;
use crate::store::{Keep, KeyStage, Origin, Scope, WritePriority};
use crate::support::clock::{self, utc};

/// Which key to offer.
#[derive(Clone, Copy)]
pub enum Offer {
    Claim { hub: Did, recovery: bool },
    Rotation,
    Renewal,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    Claim,
    Rotation,
    Renewal,
}

/// The owner's records, with their signatures checked.
pub struct Grant {
    pub records: Vec<Record>,
    pub deliver_to: Vec<Address>,
}

pub async fn offer(app: &App, actor: &str, offer: Offer, challenge: [u8; 32]) -> Result<KeyOffer> {
    let mut writer = app.write(WritePriority::Urgent).await?;
    let keyring = Keyring::load(&mut writer, &app.cache.seal).await?;
    let hub = match offer {
        Offer::Claim { hub, .. } => check_hub(&keyring, hub)?,
        Offer::Rotation | Offer::Renewal => keyring.claimed()?.delegation.hub,
    };
    let standing = writer.did_state(hub).await?.standing;
    keyring.check_not_exposed(&standing)?;

    let generated;
    let key = match (offer, &keyring.active, &keyring.pending) {
        (Offer::Claim { .. }, Some(_), _) => return Err(already_claimed(hub)),
        (Offer::Renewal, Some(active), _) => {
            if standing.key_end(&active.delegation.key).is_some() {
                return Err(unusable(
                    "this server's key is retired, so it cannot be renewed; run `hubkey rotate`",
                ));
            }
            &active.secret
        }
        (_, _, Some((pending, stage)))
            if standing.key_end(&pending.did()).is_none()
                && !(matches!(offer, Offer::Claim { recovery: true, .. })
                    && *stage == KeyStage::Initial) =>
        {
            pending
        }
        _ => {
            let sealed;
            (generated, sealed) = app.cache.seal.new_key();
            writer.replace_pending_key(generated.did(), &sealed, KeyStage::Prepared).await?;
            writer.audit(actor, "key.prepare", &generated.did().to_string()).await?;
            &generated
        }
    };
    let possession =
        KeyPossession { hub, key: key.did(), challenge }.sign(key).map_err(Fault::corrupt)?;
    writer.commit().await?;
    Ok(KeyOffer {
        possession: Some(possession),
        current_delegation: keyring.active.as_ref().map(|active| active.record.to_envelope()),
        endpoint: Some((&app.address()).into()),
        server_time: clock::now(),
        follows_schedules: true,
    })
}

pub async fn install(
    app: &App,
    actor: &str,
    change: Change,
    grant: Grant,
) -> Result<KeyInstallation> {
    let mut writer = app.write(WritePriority::Urgent).await?;
    let keyring = Keyring::load(&mut writer, &app.cache.seal).await?;
    if change != Change::Claim {
        keyring.claimed()?;
    }
    let hub = check_hub(&keyring, grant.hub()?)?;
    let mut chain = writer.chain(hub, Scope::All).await?;
    chain.extend(grant.records.iter().cloned());
    let standing = chain.standing();
    writer.keep(hub, Keep::Chosen).await?;

    if let Err(exposed) = keyring.check_not_exposed(standing) {
        // The delegation is refused, but nothing may hold up the records that end the old keys.
        let endings: Vec<_> =
            grant.records.into_iter().filter(|record| record.statement().is_ending()).collect();
        writer.admit(&endings, Origin::Admin, app.config.pool_bytes).await?;
        writer.commit().await?;
        return Err(exposed);
    }

    let now = clock::now();
    let (record, delegation) = choose(&keyring, change, &grant)?;
    standing.check_delegation(delegation, now).map_err(|refusal| {
        unusable(&format!("the delegation is not valid on this server's clock: {}", refusal.detail))
    })?;
    let replaced = keyring.active.as_ref().filter(|active| active.delegation.key != delegation.key);
    let mut warnings = Vec::from_iter(
        replaced.map(|old| check_retired(old, standing, now)).transpose()?.flatten(),
    );
    if let Some(KeyEnd::RetiredAt(time)) = standing.key_end(&delegation.key) {
        warnings.push(format!("the delegated key is itself retired from {} on", utc(time)));
    }

    if keyring.active.as_ref().is_none_or(|active| active.record.id() != record.id()) {
        if chain.delegations().iter().any(|(_, other)| other.conflicts_with(delegation)) {
            return Err(unusable(&format!(
                "a key with a schedule never has another delegation, and {} would have both; run \
                 `hubkey rotate`, from a release that knows schedules",
                delegation.key
            )));
        }
        let recovers = grant
            .records
            .iter()
            .any(|record| matches!(record.statement(), Statement::CompromiseNotice(_)));
        let action = match change {
            Change::Claim if recovers => "recover",
            Change::Claim => "claim",
            Change::Rotation => "rotate",
            Change::Renewal => "renew",
        };
        writer.bind_hub(hub).await?;
        writer.activate_key(delegation.key, record).await?;
        let detail =
            format!("hub {hub}, key {}, until {}", delegation.key, utc(delegation.expires_at));
        writer.audit(actor, action, &detail).await?;
    }
    writer.admit(&grant.records, Origin::Admin, app.config.pool_bytes).await?;
    for address in &grant.deliver_to {
        writer.queue_delivery(address, hub).await?;
    }
    writer.commit().await?;
    Ok(KeyInstallation {
        certificate: Some(describe::certificate(record, delegation, standing, now)),
        warnings,
    })
}

impl Grant {
    fn delegations(&self) -> impl Iterator<Item = (&Record, &Delegation)> {
        self.records.iter().filter_map(|record| match record.statement() {
            Statement::Delegation(delegation) => Some((record, delegation)),
            _ => None,
        })
    }

    /// The one hub that all the records are about.
    fn hub(&self) -> Result<Did> {
        let (_, first) = self
            .delegations()
            .next()
            .ok_or_else(|| Fault::invalid("records", "hold no delegation"))?;
        let is_foreign = |statement: &Statement| {
            statement.signer() != first.hub && statement.cosigner() != Some(first.hub)
        };
        match self.records.iter().position(|record| is_foreign(record.statement())) {
            Some(index) => Err(Fault::invalid(
                format!("records[{index}]"),
                format!("is not a record of {}", first.hub),
            )),
            None => Ok(first.hub),
        }
    }
}

/// The delegation to use from now on. A repeated or late commit gets the one already in use.
fn choose<'a>(
    keyring: &'a Keyring,
    change: Change,
    grant: &'a Grant,
) -> Result<(&'a Record, &'a Delegation)> {
    let newest_to = |key: Did| {
        grant
            .delegations()
            .filter(|(_, delegation)| delegation.key == key)
            .max_by_key(|(_, delegation)| delegation.serial)
    };
    let takes_pending = match change {
        Change::Claim => keyring.active.is_none(),
        Change::Rotation => true,
        Change::Renewal => false,
    };
    let pending = keyring.pending.as_ref().map(|(key, _)| key.did()).filter(|_| takes_pending);
    if let Some(found) = pending.and_then(newest_to) {
        return Ok(found);
    }
    if let Some(active) = &keyring.active {
        match newest_to(active.delegation.key) {
            Some(found) if supersedes(found.1, &active.delegation) => return Ok(found),
            Some(_) => return Ok((&active.record, &active.delegation)),
            None if change == Change::Claim => return Err(already_claimed(active.delegation.hub)),
            None => {}
        }
    }
    let on_offer = if change == Change::Renewal {
        keyring.active.as_ref().map(|active| active.delegation.key)
    } else {
        pending
    };
    Err(Fault::invalid(
        "records",
        match on_offer {
            Some(key) => format!(
                "hold no delegation to {key}, the key on offer here; they may be for another server"
            ),
            None => "hold no delegation to this server's key, and no key is pending; prepare again"
                .to_owned(),
        },
    ))
}

fn supersedes(new: &Delegation, held: &Delegation) -> bool {
    new.serial > held.serial || (new.shares_schedule(held) && new.expires_at > held.expires_at)
}

/// A rotation must end the old key. Returns a warning if it leaves no overlap.
fn check_retired(old: &ActiveKey, standing: &Standing, now: i64) -> Result<Option<String>> {
    let key = old.delegation.key;
    match standing.key_end(&key) {
        _ if now >= old.delegation.expires_at => Ok(None),
        Some(KeyEnd::RetiredAt(time)) if time <= now => Ok(Some(format!(
            "the cutover time {} has already passed, so verifiers refuse the old key's messages \
             that are still on their way",
            utc(time)
        ))),
        Some(_) => Ok(None),
        None => {
            Err(Fault::invalid("records", format!("hold no retirement of the current key {key}")))
        }
    }
}

fn check_hub(keyring: &Keyring, hub: Did) -> Result<Did> {
    match keyring.hub {
        Some(own) if own != hub => Err(Fault::Precondition(
            Precondition::Claimed,
            format!("this server belongs to {own}, not {hub}; use another data directory"),
        )),
        _ => Ok(hub),
    }
}

fn already_claimed(hub: Did) -> Fault {
    let advice =
        "rotate or renew its key, or run `hubkeyd reset` on the host before recovering onto it";
    Fault::Precondition(
        Precondition::Claimed,
        format!("this server already serves {hub}; {advice}"),
    )
}

fn unusable(problem: &str) -> Fault {
    Fault::Precondition(Precondition::KeyUnusable, problem.to_owned())
}
