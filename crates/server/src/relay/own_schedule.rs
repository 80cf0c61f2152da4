//! Asking the hub's own witnesses how its schedule stands with them.
//!
//! Entries arrive sooner through the subscription. This also brings one that was dropped as expired
//! while this server's clock was wrong.

use std::time::Duration;

use anyhow::Result;
use futures_util::future::join_all;
use hubkey_core::{Delegation, Record, Statement};
use hubkey_proto::v1::GetScheduleRequest;
use hubkey_sdk::Address;
use tokio::time::sleep;

use super::dial::{self, ChosenBy};
use crate::state::{App, ScheduleWord, describe_failure, dialable};
use crate::store::{Origin, WritePriority};
use crate::support::clock;

const ASK_EVERY: Duration = Duration::from_secs(20);
/// Also the pause after a new key, so that its witnesses have had their upload.
const LOOK_EVERY: Duration = Duration::from_secs(1);

/// Runs until it is dropped.
pub async fn run(app: &App) {
    loop {
        let own = in_use(app);
        let key_changes = async {
            while in_use(app).map(|it| it.key) == own.as_ref().map(|it| it.key) {
                sleep(LOOK_EVERY).await;
            }
        };
        let mut asked = Vec::new();
        if let Some(own) = &own {
            asked.extend(own.witnesses().map(|invite| watch(app, own, invite)));
        }
        tokio::select! {
            () = key_changes => sleep(LOOK_EVERY).await,
            () = async { join_all(asked).await; std::future::pending().await } => {}
        }
    }
}

fn in_use(app: &App) -> Option<Delegation> {
    let settings = app.cache.last_settings();
    let active = settings.keyring.active.as_ref().map(|active| &active.delegation);
    active.filter(|own| own.schedule().is_some()).cloned()
}

async fn watch(app: &App, own: &Delegation, invite: &str) {
    let (Some(address), Some(terms)) = (dialable(invite), own.schedule()) else { return };
    loop {
        let heard = ask(app, own, &address).await.map_err(|error| describe_failure(&error));
        app.own_schedule.note(own.key, invite, heard);
        sleep(ASK_EVERY.min(Duration::from_secs(terms.step().unsigned_abs()))).await;
    }
}

async fn ask(app: &App, own: &Delegation, witness: &Address) -> Result<ScheduleWord> {
    let request = GetScheduleRequest { hub_did: own.hub.to_string(), key_did: own.key.to_string() };
    let asked_at = clock::now();
    let answer = dial::client(&app.config, witness, ChosenBy::Admin)?.get_schedule(request).await?;
    let mut word = ScheduleWord { asked_at, ends_at: answer.ends_at, released_until: 0 };
    if let Some(record) = answer.released.as_ref().map(Record::verify).transpose()?
        && let Statement::Delegation(entry) = record.statement()
        && entry.shares_schedule(own)
    {
        word.released_until = entry.expires_at;
        if in_use(app).is_some_and(|held| held.expires_at != entry.expires_at) {
            app.publish(&[record], Origin::Witness(&witness.url()), WritePriority::Reserve).await?;
        }
    }
    Ok(word)
}
