//! A `DIR/hubkey.db` that `--database-url` passes over. Another store knows none of its keys,
//! revocations and spent nonces.

use anyhow::{Context, Result, bail};

use crate::config::Storage;
use crate::store::{Access, Dormant, Location, Store};
use crate::support::files;

enum Found {
    /// No file, or a store in which nothing has happened.
    Nothing,
    Dormant(Dormant),
    Store {
        seal_check: Vec<u8>,
    },
}

/// Fails rather than let a new store be made at `empty`.
pub async fn refuse(storage: &Storage, empty: &Location) -> Result<()> {
    const EMPTY: &str = "the database of --database-url is empty";
    let file = storage.sqlite_file();
    let file = file.display();
    let afresh = format!("to start with nothing, move {file} and any -wal file of it away");
    let found = examine(storage).await;
    let found =
        found.with_context(|| format!("{EMPTY}, and {file} may be the store ({afresh})"))?;
    let advice = match (found, empty) {
        (Found::Nothing, _) => return Ok(()),
        (Found::Dormant(Dormant::Moved), _) => {
            "has moved to another; check the URL, or load a backup with `hubkeyd restore`"
        }
        (Found::Dormant(Dormant::Backup), _) => "is a backup; load it with `hubkeyd restore`",
        (_, Location::Postgres(_)) => "holds this server's store; run `hubkeyd move` first",
        (_, Location::Sqlite(_)) => {
            "holds this server's store; leave the URL out, or name that file"
        }
    };
    bail!("{EMPTY}, and {file} {advice}; {afresh}")
}

/// A store that is set up may be the right one, so this stops no start.
pub async fn warn(storage: &Storage, location: &Location, in_use: &[u8]) {
    if matches!(location, Location::Postgres(_))
        && let Ok(Found::Store { seal_check }) = examine(storage).await
        && seal_check != in_use
    {
        tracing::warn!(
            "{} holds a store that was never moved, and is not in use; run `hubkeyd move` with an \
             empty database, or move the file away",
            storage.sqlite_file().display()
        );
    }
}

async fn examine(storage: &Storage) -> Result<Found> {
    let file = storage.sqlite_file();
    if storage.database_url.is_none() || !files::exists(&file)? {
        return Ok(Found::Nothing);
    }
    let store = Store::connect(&Location::Sqlite(file), Access::Read).await?;
    let found = async {
        let Some(seal_check) = store.seal_check().await? else { return Ok(Found::Nothing) };
        let mut snapshot = store.read().await?;
        Ok(match snapshot.dormant().await? {
            Some(dormant) => Found::Dormant(dormant),
            None if snapshot.was_used().await? => Found::Store { seal_check },
            None => Found::Nothing,
        })
    };
    let found = found.await;
    store.close().await;
    found
}
