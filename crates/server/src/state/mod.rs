//! What the running server's parts share.

mod cache;
mod links;
mod news;
mod nonce_writer;
mod own_schedule;
mod remote;
mod restore_fence;
mod subscriptions;
mod waits;

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use hubkey_core::{Authenticator, Did, Record, RecordId, SignatureCheck};
use hubkey_sdk::Address;
use parking_lot::Mutex;
use quick_cache::sync::Cache;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use self::cache::StoreCache;
pub use self::cache::{Head, POLL, Settings};
use self::links::Links;
pub use self::links::{Direction, LinkState, Route, describe_failure};
use self::nonce_writer::NonceWriter;
use self::own_schedule::OwnSchedule;
pub use self::own_schedule::ScheduleWord;
use self::remote::Need;
pub use self::remote::{Answer, Cursor, Remote, Urgency, Word};
pub use self::restore_fence::RestoreFence;
use self::subscriptions::Subscriptions;
pub use self::subscriptions::{Budget, dialable};
pub use self::waits::Waits;
use crate::config::Config;
use crate::error::Result;
use crate::keys::{SealKey, Tls};
use crate::limits::Limits;
use crate::store::{
    Admission, DidState, Keep, Origin, Snapshot, SpentNonces, Store, StorePosition, WritePriority,
    Writer,
};
use crate::support::clock;

/// Of what anyone but an admin sends, in one transaction, so that no other write waits long.
const RECORDS_PER_COMMIT: usize = 32;

pub struct App {
    pub config: Config,
    /// Private, so that every write goes through [`Write`].
    store: Store,
    pub cache: StoreCache,
    pub authenticator: Arc<Authenticator>,
    pub nonces: Arc<SpentNonces>,
    pub nonce_writer: NonceWriter,
    /// Delegations from proofs that were offered to the store already.
    pub filed_delegations: Cache<RecordId, ()>,
    /// When the store last had no room to keep a hub for this reason.
    pub unkept_hubs: Cache<(Did, Keep), Instant>,
    pub limits: Limits,
    pub links: Links,
    pub subscriptions: Subscriptions,
    pub own_schedule: OwnSchedule,
    pub public_url: Address,
    pub tls: Option<Arc<Tls>>,
    /// A warning, while hubs name this witness by an invite that no longer fits it.
    pub misnamed: Mutex<Option<String>>,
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
        tls: Option<Tls>,
    ) -> Result<Self> {
        let nonces = SpentNonces::load(store.clone(), config.max_nonces as usize, clock::now());
        let nonces = Arc::new(nonces.await?);
        Ok(Self {
            cache: StoreCache::new(store.clone(), seal).await?,
            authenticator: Arc::new(Authenticator::checking(signature_check(&config))),
            nonce_writer: NonceWriter::start(nonces.clone()),
            nonces,
            filed_delegations: Cache::new(100_000),
            unkept_hubs: Cache::new(100_000),
            limits: Limits::new(config.publish_rate),
            links: Links::default(),
            subscriptions: Subscriptions::default(),
            own_schedule: OwnSchedule::default(),
            tls: tls.map(Arc::new),
            misnamed: Mutex::default(),
            stopping: CancellationToken::new(),
            config,
            store,
            public_url,
        })
    }

    /// The invite: the public URL, with a pin unless a CA vouches for the certificate.
    pub fn address(&self) -> Address {
        let needs_pin =
            !self.config.no_pin && self.tls.as_ref().is_some_and(|tls| !tls.is_public());
        if needs_pin { self.pinned_address() } else { self.public_url.clone() }
    }

    /// The public URL, with the pin of the certificate in use.
    pub fn pinned_address(&self) -> Address {
        let (url, pin) = (self.public_url.clone(), self.tls.as_ref().map(|tls| tls.pin()));
        // A pin in --public-url is that of a proxy in front.
        pin.filter(|_| url.pin().is_none())
            .and_then(|pin| url.clone().with_pin(pin).ok())
            .unwrap_or(url)
    }

    /// Why nobody who has the invite can connect. A client with a pin ignores a certificate's dates.
    pub fn tls_outage(&self) -> Option<String> {
        self.tls.as_ref()?.lapse(clock::now()).filter(|_| self.address().pin().is_none())
    }

    pub async fn read(&self) -> Result<Snapshot> {
        self.store.read().await
    }

    pub async fn write(&self, priority: WritePriority) -> Result<Write<'_>> {
        Ok(Write { writer: self.store.write(priority).await?, cache: &self.cache })
    }

    /// Stores records and passes them on.
    pub async fn publish(
        &self,
        records: &[Record],
        origin: Origin<'_>,
        priority: WritePriority,
    ) -> Result<(Vec<Admission>, StorePosition)> {
        let (mut admissions, mut position) = (Vec::new(), self.cache.latest().position);
        let per_commit =
            if priority == WritePriority::Urgent { usize::MAX } else { RECORDS_PER_COMMIT };
        for records in records.chunks(per_commit) {
            let mut writer = self.write(priority).await?;
            admissions.extend(writer.admit(records, origin, self.config.pool_bytes).await?);
            position = writer.commit().await?;
        }
        Ok((admissions, position))
    }

    /// What a witness or peer must supply for the store's copy of this chain to be whole.
    pub fn need(&self, hub: Did, known: &DidState, budget: &Budget) -> Need {
        let Head { losses, history, .. } = self.cache.latest();
        Need {
            hub,
            urgency: budget.urgency(),
            hub_forgotten_at_ms: known.forgotten_at_ms(&losses),
            forgotten_at_ms: losses.forgotten_at_ms.max(known.forgotten_at_ms(&losses)),
            history,
            now: Instant::now(),
        }
    }
}

impl Write<'_> {
    /// Commits, and returns once the change binds on this server's next call.
    pub async fn commit(self) -> Result<StorePosition> {
        let position = self.writer.commit().await?;
        if position != self.cache.latest().position {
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

/// Chooses how messages' signatures are checked, and says so in the log.
fn signature_check(config: &Config) -> SignatureCheck {
    let check = if config.no_fast_verify { SignatureCheck::Library } else { Default::default() };
    let way = match check {
        SignatureCheck::Library => "ed25519-dalek's verify_strict",
        SignatureCheck::Fast => "hubkey's faster code, with AVX-512",
        _ => "hubkey's faster code, without AVX-512",
    };
    tracing::info!("messages' signatures are checked by {way}");
    check
}
