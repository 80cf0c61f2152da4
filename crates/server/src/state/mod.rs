//! What the running server's parts share.

mod cache;
mod links;
mod nonce_writer;
mod restore_fence;

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use hubkey_core::{Authenticator, Record, RecordId};
use hubkey_sdk::Address;
use quick_cache::sync::Cache;
use tokio_util::sync::CancellationToken;

use self::cache::StoreCache;
pub use self::cache::{Head, POLL, Settings};
use self::links::Links;
pub use self::links::{LinkState, Route};
use self::nonce_writer::NonceWriter;
pub use self::restore_fence::RestoreFence;
use crate::config::Config;
use crate::error::Result;
use crate::keys::{Certificate, SealKey};
use crate::limits::Limits;
use crate::store::{Admission, Origin, Snapshot, Store, StorePosition, WritePriority, Writer};

pub struct App {
    pub config: Config,
    /// Private, so that every write goes through [`Write`].
    store: Store,
    pub cache: StoreCache,
    pub authenticator: Arc<Authenticator>,
    pub nonce_writer: NonceWriter,
    /// Delegations from proofs that were offered to the store already.
    pub filed_delegations: Cache<RecordId, ()>,
    pub limits: Limits,
    pub links: Links,
    pub public_url: Address,
    pub certificate: Option<Arc<Certificate>>,
    pub stopping: CancellationToken,
}

/// A write transaction that cannot be committed without the cache hearing of it.
pub struct Write<'a> {
    writer: Writer,
    cache: &'a StoreCache,
}

impl App {
    pub async fn new(
        config: Config,
        store: Store,
        seal: SealKey,
        public_url: Address,
        certificate: Option<Certificate>,
    ) -> Result<Self> {
        Ok(Self {
            cache: StoreCache::new(store.clone(), seal).await?,
            authenticator: Arc::default(),
            nonce_writer: NonceWriter::start(store.clone()),
            filed_delegations: Cache::new(100_000),
            limits: Limits::new(config.publish_rate),
            links: Links::default(),
            certificate: certificate.map(Arc::new),
            stopping: CancellationToken::new(),
            config,
            store,
            public_url,
        })
    }

    /// The public URL, with the pin of the certificate in use.
    pub fn address(&self) -> Address {
        let url = self.public_url.clone();
        let pin = self.certificate.as_ref().map(|certificate| certificate.pin());
        // A pin in --public-url is that of a proxy in front.
        pin.filter(|_| url.pin().is_none())
            .and_then(|pin| url.clone().with_pin(pin).ok())
            .unwrap_or(url)
    }

    pub async fn read(&self) -> Result<Snapshot> {
        self.store.read().await
    }

    pub async fn write(&self, priority: WritePriority) -> Result<Write<'_>> {
        Ok(Write { writer: self.store.write(priority).await?, cache: &self.cache })
    }

    /// Stores records, together, and passes them on.
    pub async fn publish(
        &self,
        records: &[Record],
        origin: Origin,
        priority: WritePriority,
    ) -> Result<(Vec<Admission>, StorePosition)> {
        let mut writer = self.write(priority).await?;
        let admissions = writer.admit(records, origin, self.config.pool_bytes).await?;
        Ok((admissions, writer.commit().await?))
    }
}

impl Write<'_> {
    /// Commits, and returns once the change binds on this server's next call.
    pub async fn commit(self) -> Result<StorePosition> {
        let position = self.writer.commit().await?;
        if position != self.cache.head().borrow().position {
            self.cache.refresh().await?;
        }
        Ok(position)
    }
}

impl Deref for Write<'_> {
    type Target = Writer;

    fn deref(&self) -> &Writer {
        &self.writer
    }
}

impl DerefMut for Write<'_> {
    fn deref_mut(&mut self) -> &mut Writer {
        &mut self.writer
    }
}
