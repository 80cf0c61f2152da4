//! The hub's own server on a schedule takes up each entry by itself.

use hubkey_core::Record;

use super::schedule::current_entry;
use crate::error::Result;
use crate::keys::Keyring;
use crate::state::App;
use crate::store::{Origin, Scope, Snapshot, WritePriority};
use crate::support::clock;

/// Switches to the entry for the key in use that is valid now and expires last.
pub async fn adopt(app: &App) -> Result<()> {
    let (settings, now) = (app.cache.settings().await?, clock::now());
    let Some(held) = settings.keyring.active.as_ref().map(|it| &it.delegation) else {
        return Ok(());
    };
    let due = held.schedule().and_then(|terms| terms.due_at(now));
    if due.is_none_or(|due| due == held.expires_at)
        || next_entry(&mut app.read().await?, &settings.keyring, now).await?.is_none()
    {
        return Ok(());
    }
    let mut writer = app.write(WritePriority::Urgent).await?;
    let keyring = Keyring::load(&mut writer, &app.cache.seal).await?;
    let Some(entry) = next_entry(&mut writer, &keyring, now).await? else { return Ok(()) };
    writer.activate_key(keyring.claimed()?.delegation.key, &entry).await?;
    writer.admit(&[entry], Origin::Admin, app.config.pool_bytes).await?;
    writer.commit().await.map(drop)
}

async fn next_entry(
    snapshot: &mut Snapshot,
    keyring: &Keyring,
    now: i64,
) -> Result<Option<Record>> {
    let Some(active) = &keyring.active else { return Ok(None) };
    let chain = snapshot.chain(active.delegation.hub, Scope::All).await?;
    if keyring.check_not_exposed(chain.standing()).is_err() {
        return Ok(None);
    }
    let best = current_entry(&chain, |entry| entry.shares_schedule(&active.delegation), now);
    Ok(best.filter(|best| **best != active.record).cloned())
}
