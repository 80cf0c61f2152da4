//! The host commands that copy a store.

use std::path::Path;

use anyhow::{Context, Result, bail};

use super::provision;
use crate::config::Storage;
use crate::keys::token::HOST;
use crate::state::RestoreFence;
use crate::store::{Access, Location, Store, WritePriority};
use crate::support::{clock, files};

/// The file appears whole or not at all.
pub async fn back_up(storage: &Storage, file: &Path) -> Result<()> {
    files::check_absent(file)?;
    let store = provision::connect_existing(&storage.location()?, Access::Read).await?;
    let temporary = files::temporary_beside(file)?;
    let copy = Store::connect(&Location::Sqlite(temporary.to_path_buf()), Access::Write).await?;
    let outcome = store.back_up(&copy, clock::now()).await;
    copy.close().await;
    store.close().await;
    outcome.with_context(|| format!("cannot write {}", file.display()))?;
    files::persist_new(temporary, file)
}

/// Returns when the backup was taken, and the fence that the restore has set.
pub async fn restore(storage: &Storage, file: &Path) -> Result<(i64, RestoreFence)> {
    let failure = || format!("cannot restore {}", file.display());
    std::fs::File::open(file).with_context(failure)?;
    let backup = Store::connect(&Location::Sqlite(file.to_owned()), Access::Read)
        .await
        .with_context(failure)?;
    files::create_private_dir(&storage.data_dir)?;
    let _lock = files::lock(&storage.data_dir)?;
    let store = Store::connect(&storage.location()?, Access::Write).await?;
    let outcome = store.restore(&backup, clock::now).await;
    backup.close().await;
    let taken_at = outcome.with_context(failure)?;
    let fence = RestoreFence(store.read().await?.restored_at().await?);
    let seal_check = store.seal_check().await?.unwrap_or_default();
    finish(&store, "restore", &format!("from a backup of {}", clock::utc(taken_at))).await?;
    if let Err(error) = provision::matching_seal_key(storage, &seal_check) {
        tracing::warn!("the server cannot start on this store yet: {error:#}");
    }
    Ok((taken_at, fence))
}

/// Moves the data directory's store to the database that `--database-url` names.
pub async fn move_store(storage: &Storage) -> Result<()> {
    let target @ Location::Postgres(_) = storage.location()? else {
        bail!("name the PostgreSQL database to move to in HUBKEY_DATABASE_URL or --database-url");
    };
    let source =
        provision::connect_existing(&Location::Sqlite(storage.sqlite_file()), Access::Write)
            .await?;
    let _lock = files::lock(&storage.data_dir)?;
    provision::check_not_dormant(&source).await?;
    let target = Store::connect(&target, Access::Write).await?;
    if target.seal_check().await?.is_some() {
        source.close().await;
        bail!(
            "the target already holds a store, and is left as it is; move to a new, empty database. \
             If a start before the move made that store, it also renamed this store's token files \
             to *.old: rename them back"
        );
    }
    let outcome = source.move_to(&target).await;
    source.close().await;
    outcome.context("cannot move the store")?;
    finish(&target, "move", "from SQLite").await
}

async fn finish(store: &Store, action: &str, detail: &str) -> Result<()> {
    store.migrate().await?;
    let mut writer = store.write(WritePriority::Urgent).await?;
    writer.forget_timeline().await?;
    writer.audit(HOST, action, detail).await?;
    writer.commit().await?;
    store.close().await;
    Ok(())
}
