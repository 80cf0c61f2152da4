//! Setting a store up: the first start, and the resets that run on the host.

use anyhow::{Context, Result, bail};
use hubkey_proto::v1::TokenRole;
use zeroize::Zeroizing;

use super::left_behind;
use crate::config::Storage;
use crate::keys::SealKey;
use crate::keys::token::{self, HOST};
use crate::store::{Access, Dormant, Failover, KeyStage, Location, Store, WritePriority, Writer};
use crate::support::files;

const ROLES: [TokenRole; 3] = [TokenRole::Admin, TokenRole::Sign, TokenRole::Verify];

/// Opens the store for serving, and sets it up if it is empty.
pub async fn open(storage: &Storage, failover: Failover) -> Result<(Store, SealKey)> {
    let location = storage.location()?;
    // Connecting would create the file.
    if matches!(&location, Location::Sqlite(file) if !files::exists(file)?) {
        left_behind::refuse(storage, &location).await?;
    }
    let store = Store::connect(&location, Access::Write).await?;
    check_not_dormant(&store).await?;
    // Before migrating, so that a start with the wrong key or database changes nothing.
    match store.seal_check().await? {
        Some(check) => {
            left_behind::warn(storage, &location, &check).await;
            matching_seal_key(storage, &check)?;
        }
        None => left_behind::refuse(storage, &location).await?,
    }
    store.migrate().await?;
    let seal = set_up_if_empty(&store, storage).await?;
    store.notice_failover(failover).await?;
    Ok((store, seal))
}

/// Replicas that start together take turns here, and the first sets the store up.
async fn set_up_if_empty(store: &Store, storage: &Storage) -> Result<SealKey> {
    let mut writer = store.write(WritePriority::Urgent).await?;
    let check = writer.seal_check().await?;
    if !check.is_empty() {
        let seal = matching_seal_key(storage, &check)?;
        store.bind_to_seal(check);
        return Ok(seal);
    }
    let path = storage.seal_file();
    let seal =
        if files::exists(&path)? { SealKey::read(&path)? } else { SealKey::generate(&path)? };
    for role in ROLES {
        files::set_aside(&storage.token_file(role))?;
    }
    install_secrets(&mut writer, storage, &seal).await?;
    writer.audit(HOST, "first-start", "").await?;
    store.bind_to_seal(writer.seal_check().await?);
    writer.commit().await?;
    Ok(seal)
}

/// Replaces everything that a copy of the data directory gave away. It needs no old secret, so
/// running it again mends an interrupted run or a lost seal key.
pub async fn reset(storage: &Storage) -> Result<()> {
    let store = open_existing(storage).await?;
    let _lock = files::lock(&storage.data_dir)?;
    let mut writer = store.write(WritePriority::Urgent).await?;
    let seal = SealKey::generate(&storage.seal_file())?;
    install_secrets(&mut writer, storage, &seal).await?;
    writer.audit(HOST, "reset", "").await?;
    writer.commit().await?;
    store.close().await;
    let certificate = storage.certificate_file();
    if certificate.exists() {
        std::fs::remove_file(certificate)?;
    }
    Ok(())
}

/// Replaces the token named "admin". A running server honours the change.
pub async fn reset_admin_token(storage: &Storage) -> Result<()> {
    let store = open_existing(storage).await?;
    let mut writer = store.write(WritePriority::Urgent).await?;
    writer.delete_token("admin").await?;
    issue_token(&mut writer, storage, TokenRole::Admin).await?;
    writer.audit(HOST, "token.reset", "admin").await?;
    writer.commit().await?;
    store.close().await;
    Ok(())
}

pub async fn accept_losses(storage: &Storage) -> Result<()> {
    let store = open_existing(storage).await?;
    let mut writer = store.write(WritePriority::Urgent).await?;
    writer.accept_losses().await?;
    writer.audit(HOST, "accept-losses", "").await?;
    writer.commit().await?;
    store.close().await;
    Ok(())
}

/// Connects to a store that has been set up, and changes nothing.
pub async fn connect_existing(location: &Location, access: Access) -> Result<Store> {
    if let Location::Sqlite(file) = location
        && !files::exists(file)?
    {
        bail!("there is no store at {}; check --data-dir", file.display());
    }
    let store = Store::connect(location, access).await?;
    if store.seal_check().await?.is_none() {
        bail!("the store is empty; start hubkeyd once to set it up");
    }
    Ok(store)
}

pub async fn check_not_dormant(store: &Store) -> Result<()> {
    match store.read().await?.dormant().await? {
        None => Ok(()),
        Some(Dormant::Backup) => bail!("the store is a backup; load it with `hubkeyd restore`"),
        Some(Dormant::Moved) => {
            bail!("this store has moved to PostgreSQL; name that in HUBKEY_DATABASE_URL")
        }
    }
}

async fn open_existing(storage: &Storage) -> Result<Store> {
    let store = connect_existing(&storage.location()?, Access::Write).await?;
    check_not_dormant(&store).await?;
    files::create_private_dir(&storage.data_dir)?;
    // A server that runs on an outdated store is of an earlier release, and would stop serving.
    let lock = store.is_outdated().await?.then(|| files::lock(&storage.data_dir)).transpose();
    let _lock = lock.context("this command would migrate the store to a newer format")?;
    store.migrate().await?;
    Ok(store)
}

pub fn matching_seal_key(storage: &Storage, check: &[u8]) -> Result<SealKey> {
    const ADVICE: &str = "copy it from the server that set the store up, or name it with \
        --seal-key-file; if it is lost, run `hubkeyd reset` and claim the server again";
    let path = storage.seal_file();
    if !files::exists(&path)? {
        bail!("the store's seal key is not at {}; {ADVICE}", path.display());
    }
    let seal = SealKey::read(&path)?;
    if !seal.matches(check) {
        bail!("{} is not this store's seal key; {ADVICE}", path.display());
    }
    Ok(seal)
}

async fn install_secrets(writer: &mut Writer, storage: &Storage, seal: &SealKey) -> Result<()> {
    writer.clear_secrets(&seal.check_value()).await?;
    for role in ROLES {
        issue_token(writer, storage, role).await?;
    }
    let (key, sealed) = seal.new_key();
    Ok(writer.replace_pending_key(key.did(), &sealed, KeyStage::Initial).await?)
}

async fn issue_token(writer: &mut Writer, storage: &Storage, role: TokenRole) -> Result<()> {
    let mut secret: Zeroizing<String> = token::generate(token::PREFIX);
    writer.insert_token(token::role_name(role), role, &token::hash(&secret)).await?;
    secret.push('\n');
    files::replace(&storage.token_file(role), secret.as_bytes())
}
