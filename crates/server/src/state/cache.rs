//! The cache of the store, from which verdicts and signatures are made.
//!
//! It follows the store's change log. It is never used once it has gone a second without
//! reading that log, so a replica that has lost its database gives no verdict.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use hubkey_core::Did;
use hubkey_proto::v1::{SubjectKind, Token};
use hubkey_sdk::Address;
use parking_lot::RwLock;
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use tokio::sync::{Mutex, watch};
use tokio::time::Instant;

use super::RestoreFence;
use super::news::News;
use crate::error::{Fault, Result};
use crate::keys::{Keyring, SealKey};
use crate::store::{
    Change, Changes, Delivery, DidState, Failover, HeldSchedule, Losses, PurgedNonces, Snapshot,
    Store, StorePosition,
};
use crate::support::clock;

/// How often other processes' changes are looked for.
pub const POLL: Duration = Duration::from_millis(200);
const MAX_AGE: Duration = Duration::from_millis(900);
const REFRESH_TIMEOUT: Duration = Duration::from_secs(5);
const CACHE_BYTES: u64 = 48 << 20;

/// Everything in the store that is not about one DID.
pub struct Settings {
    pub keyring: Keyring,
    /// The keyring's hub as text, which is slow to make on every call.
    pub hub_did: Option<String>,
    /// By hash.
    pub tokens: HashMap<Vec<u8>, Token>,
    pub peers: Vec<Address>,
    pub deliveries: Vec<Delivery>,
    pub trusted_hubs: Vec<Did>,
    pub trusted_passports: Vec<Did>,
    pub witnessed_hubs: u32,
    pub schedules: Vec<HeldSchedule>,
    pub purged_nonces: PurgedNonces,
    /// When the store was last found to have gone back; zero for never.
    pub rewound_at: i64,
    pub restore_fence: RestoreFence,
}

/// How far the cache has followed the store.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Head {
    pub position: StorePosition,
    /// Rises when the cache loses the thread, as when a backup is restored under it.
    /// Positions from before then mean nothing.
    pub history: u64,
    pub losses: Losses,
    pub kept_version: i64,
}

pub struct StoreCache {
    store: Store,
    pub seal: SealKey,
    dids: Cache<Did, Arc<DidState>, ByFacts>,
    current: RwLock<Current>,
    head: watch::Sender<Head>,
    pub news: News,
    refreshing: Mutex<()>,
}

struct Current {
    settings: Arc<Settings>,
    /// Rises with every invalidation, so that a read that began before one is not cached after it.
    generation: u64,
    /// The cache holds every change committed before this.
    as_of: Instant,
    /// Why the last refresh failed.
    failure: Option<Fault>,
}

impl StoreCache {
    pub async fn new(store: Store, seal: SealKey) -> Result<Self> {
        let as_of = Instant::now();
        let mut snapshot = store.read().await?;
        let mut head = Head { position: snapshot.head().await?, ..Head::default() };
        head.read_summary(&mut snapshot).await?;
        let settings = Arc::new(Settings::load(&mut snapshot, &seal).await?);
        Ok(Self {
            store,
            seal,
            dids: Cache::with_weighter(4096, CACHE_BYTES, ByFacts),
            current: RwLock::new(Current { settings, generation: 0, as_of, failure: None }),
            head: watch::Sender::new(head),
            news: News::default(),
            refreshing: Mutex::new(()),
        })
    }

    /// Every call starts here, which also makes sure that the cached DIDs are recent.
    pub async fn settings(&self) -> Result<Arc<Settings>> {
        {
            let current = self.current.read();
            current.failure.clone().map_or(Ok(()), Err)?;
            if current.as_of.elapsed() < MAX_AGE {
                return Ok(current.settings.clone());
            }
        }
        self.refresh().await?;
        Ok(self.current.read().settings.clone())
    }

    /// The settings as they were last read, however long ago. Nothing may be granted by them.
    pub fn last_settings(&self) -> Arc<Settings> {
        self.current.read().settings.clone()
    }

    pub async fn did_state(&self, did: Did) -> Result<Arc<DidState>> {
        if let Some(state) = self.dids.get(&did) {
            return Ok(state);
        }
        let generation = self.current.read().generation;
        let state =
            Arc::new(Box::pin(async { self.store.read().await?.did_state(did).await }).await?);
        let current = self.current.read();
        if current.generation == generation {
            self.dids.insert(did, state.clone());
        }
        Ok(state)
    }

    pub fn head(&self) -> watch::Receiver<Head> {
        self.head.subscribe()
    }

    pub fn latest(&self) -> Head {
        *self.head.borrow()
    }

    /// Takes in every change that was committed before this call. After a failure, only
    /// [`recover`](Self::recover) does.
    pub async fn refresh(&self) -> Result<()> {
        let asked = Instant::now();
        self.current.read().failure.clone().map_or(Ok(()), Err)?;
        self.in_time(async {
            let _refreshing = self.refreshing.lock().await;
            let (as_of, failure) = {
                let current = self.current.read();
                (current.as_of, current.failure.clone())
            };
            match failure {
                Some(fault) => Err(fault),
                None if as_of > asked => Ok(()),
                None => self.catch_up(false).await,
            }
        })
        .await
    }

    /// Keeps the cache out of use until it has recovered.
    pub fn fail(&self, fault: &Fault) {
        self.current.write().failure = Some(fault.clone());
        self.store.abandon_waits();
    }

    /// Finds the database again. No verdict is given before a failover has been noticed.
    pub async fn recover(&self, failover: Failover) -> Result<()> {
        let _refreshing = self.refreshing.lock().await;
        self.store.reconnect().await.inspect_err(|fault| self.fail(fault))?;
        self.in_time(async {
            self.store.notice_failover(failover).await?;
            self.catch_up(true).await
        })
        .await?;
        self.current.write().failure = None;
        Ok(())
    }

    async fn in_time(&self, work: impl Future<Output = Result<()>>) -> Result<()> {
        let outcome = tokio::time::timeout(REFRESH_TIMEOUT, Box::pin(work)).await;
        outcome.unwrap_or_else(|_| Err(Fault::unanswered())).inspect_err(|fault| self.fail(fault))
    }

    /// A rewind is mended only while `recovering`, when no verdict is given.
    async fn catch_up(&self, recovering: bool) -> Result<()> {
        let (started, store) = (Instant::now(), self.store.for_cache());
        let mut head = *self.head.borrow();
        let changes = store.changes_since(head.position).await?;
        match &changes {
            Changes::Listed(_, changed) if changed.is_empty() => {
                self.current.write().as_of = started;
                return Ok(());
            }
            Changes::Rewound if recovering => {
                let age = self.current.read().as_of.elapsed().as_secs() as i64;
                self.store.mend_rewind(&self.last_settings().tokens, clock::now() - age).await?;
            }
            Changes::Rewound => return Err(Fault::StoreDown("it has lost commits".to_owned())),
            _ => {}
        }
        let (mut snapshot, mut since) = (store.read().await?, head.position.seq);
        let settings_changed = match &changes {
            Changes::Listed(position, changed) => {
                head.position = *position;
                changed.contains(&Change::Settings)
            }
            Changes::TooMany | Changes::Rewound => {
                (head.position, head.history, since) =
                    (snapshot.head().await?, head.history + 1, 0);
                true
            }
        };
        head.read_summary(&mut snapshot).await?;
        let mut settings = None;
        if settings_changed {
            settings = Some(Arc::new(Settings::load(&mut snapshot, &self.seal).await?));
        }
        drop(snapshot);

        let mut current = self.current.write();
        match changes {
            Changes::Listed(_, changed) => changed.iter().filter_map(Change::did).for_each(|did| {
                self.dids.remove(&did);
                self.news.announce(did, since);
            }),
            Changes::TooMany | Changes::Rewound => self.dids.clear(),
        }
        if let Some(settings) = settings {
            current.settings = settings;
            self.news.announce_to_all(since);
        }
        (current.as_of, current.generation) = (started, current.generation + 1);
        self.head.send_replace(head);
        Ok(())
    }
}

impl Head {
    async fn read_summary(&mut self, snapshot: &mut Snapshot) -> Result<()> {
        (self.losses, self.kept_version) =
            (snapshot.losses().await?, snapshot.kept_version().await?);
        Ok(())
    }
}

impl Settings {
    async fn load(snapshot: &mut Snapshot, seal: &SealKey) -> Result<Self> {
        let keyring = Keyring::load(snapshot, seal).await?;
        Ok(Self {
            hub_did: keyring.hub.map(|hub| hub.to_string()),
            keyring,
            tokens: snapshot.tokens().await?,
            peers: snapshot.peers().await?,
            deliveries: snapshot.deliveries().await?,
            trusted_hubs: snapshot.trusted(SubjectKind::Hub).await?,
            trusted_passports: snapshot.trusted(SubjectKind::Passport).await?,
            witnessed_hubs: snapshot.witnessed_count().await? as u32,
            schedules: snapshot.schedules().await?,
            purged_nonces: snapshot.purged_nonces().await?,
            rewound_at: snapshot.rewound_at().await?,
            restore_fence: RestoreFence(snapshot.restored_at().await?),
        })
    }
}

#[derive(Clone)]
struct ByFacts;

impl Weighter<Did, Arc<DidState>> for ByFacts {
    fn weight(&self, _: &Did, state: &Arc<DidState>) -> u64 {
        let facts = state.standing.weight() + state.owned.len() + state.claim_dates.len();
        let addresses =
            state.endpoints.len() + state.ever_announced.len() + state.witnesses_at(0).count();
        (1024 + 128 * facts + 512 * addresses) as u64
    }
}
