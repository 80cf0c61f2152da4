//! The verdict with no network hop. `docs/in-process.md` holds the rules.

mod delegations;
mod feed;
mod follow;
mod memory;
#[cfg(feature = "redis")]
mod redis;
mod replay;
mod report;

use std::collections::HashSet;
use std::fmt;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::time::SystemTime;

use hubkey_core::{
    Admissible, Authenticator, Did, HubDecision, InvalidRecord, Knowledge, Question, Reason,
    Record, Refusal, SignatureCheck, Standing, Trust, UnknownHubs, VerifiedMessage,
};

pub use self::feed::FollowerState;
pub use self::follow::Follow;
use self::follow::Follower;
use self::memory::Memory;
#[cfg(feature = "redis")]
pub use self::redis::RedisReplayStore;
pub use self::replay::{MemoryReplayStore, ReplayStore, Spending};
use self::report::Reports;
use crate::proto::{Envelope, VerifyRequest};
use crate::{Error, Expect, VerifyError, support};

/// Judges messages in this process. Clones share their records, nonces and follower.
#[derive(Clone)]
pub struct Verifier {
    state: Arc<State>,
    follower: Option<Arc<Follower>>,
}

/// Settings for a [`Verifier`].
#[must_use]
pub struct VerifierBuilder {
    settings: Settings,
    max_facts: usize,
    signature_check: SignatureCheck,
    follow: Option<Follow>,
}

struct Settings {
    audience: Option<String>,
    allowed: HashSet<Did>,
    denied: HashSet<Did>,
    unknown_hubs: UnknownHubs,
    replays: Box<dyn ReplayStore>,
    clock: Box<dyn Fn() -> SystemTime + Send + Sync>,
}

struct State {
    settings: Settings,
    authenticator: Authenticator,
    memory: RwLock<Memory>,
    /// Present if it follows a server with a token.
    reports: Option<Reports>,
}

impl Verifier {
    /// Starts the settings for a verifier that trusts no hub and follows no server.
    pub fn builder() -> VerifierBuilder {
        VerifierBuilder {
            settings: Settings {
                audience: None,
                allowed: HashSet::new(),
                denied: HashSet::new(),
                unknown_hubs: UnknownHubs::Refuse,
                replays: Box::new(MemoryReplayStore::default()),
                clock: Box::new(SystemTime::now),
            },
            max_facts: 1_000_000,
            signature_check: SignatureCheck::default(),
            follow: None,
        }
    }

    /// Judges a message and, if it is accepted, spends its nonce.
    ///
    /// It waits only for the replay store. With the default one it never does, and needs no runtime.
    pub async fn verify(
        &self,
        proof: &str,
        body: &[u8],
        expect: &Expect,
    ) -> Result<VerifiedMessage, VerifyError> {
        self.verify_with(expect.request(proof, body)).await
    }

    /// [`verify`](Self::verify), with every field of the request open to the caller.
    pub async fn verify_with(
        &self,
        request: VerifyRequest,
    ) -> Result<VerifiedMessage, VerifyError> {
        let Settings { audience, replays, .. } = &self.state.settings;
        let now_ms = self.state.now_ms();
        let now = now_ms / 1000;
        let question = Question::new(request, audience.as_deref(), now)
            .map_err(|error| Error::Invalid(error.to_string()))?;
        let admissible = self.state.judge(question, now_ms)?;
        let Some(nonce) = admissible.nonce() else {
            return Ok(admissible.conclude(|_| true)?);
        };
        let unspent = replays.spend(nonce, now).await;
        let unspent = unspent.map_err(|error| Error::ReplayStore(error.to_string()))?;
        // The store may have forgotten a first use while this call waited for it.
        if unspent && self.state.now_ms() / 1000 >= nonce.keep_until {
            let detail = "the message expired while its nonce was being spent";
            return Err(Refusal::new(Reason::MessageExpired, detail).into());
        }
        Ok(admissible.conclude(|_| unspent)?)
    }

    /// Checks a record, and keeps what verdicts depend on. Anyone may have carried it.
    pub fn add_record(&self, envelope: &Envelope) -> Result<(), InvalidRecord> {
        let record = Record::verify(envelope)?;
        self.state.write().insert(&record);
        Ok(())
    }

    /// Waits until the follower has caught up for the first time. It keeps trying for ever, so
    /// set a timeout. A verifier that follows no server returns at once.
    pub async fn caught_up(&self) {
        if let Some(follower) = &self.follower {
            follower.caught_up().await;
        }
    }

    /// How the follower is doing at this moment; `None` if the verifier follows no server.
    pub fn follower_state(&self) -> Option<FollowerState> {
        let now_ms = self.state.now_ms();
        let memory = self.state.read();
        let (feed, staleness) = (memory.feed.as_ref()?, memory.staleness(None, now_ms));
        let report_failure = || self.state.reports.as_ref()?.failure();
        Some(FollowerState {
            ready: staleness.is_none(),
            fresh_at: feed.fresh_at(),
            last_error: staleness.or_else(|| feed.failure.clone()).or_else(report_failure),
        })
    }

    pub(crate) fn has_audience(&self) -> bool {
        self.state.settings.audience.as_ref().is_some_and(|audience| !audience.is_empty())
    }
}

impl VerifierBuilder {
    /// The audience of calls that name none.
    pub fn audience(mut self, audience: impl Into<String>) -> Self {
        self.settings.audience = Some(audience.into());
        self
    }

    /// Adds these hubs to the allow-list.
    pub fn allow(mut self, hubs: impl IntoIterator<Item = Did>) -> Self {
        self.settings.allowed.extend(hubs);
        self
    }

    /// Refuses these hubs as [`Blocked`](Reason::Blocked), whatever else would trust them.
    pub fn deny(mut self, hubs: impl IntoIterator<Item = Did>) -> Self {
        self.settings.denied.extend(hubs);
        self
    }

    /// Trusts every hub. Anyone can mint one, so the caller must then decide by the sender's DID.
    pub fn accept_unknown_hubs(mut self) -> Self {
        self.settings.unknown_hubs = UnknownHubs::Accept;
        self
    }

    /// Keeps spent nonces here instead of in a [`MemoryReplayStore`] of the default size.
    pub fn replay_store(mut self, store: impl ReplayStore + 'static) -> Self {
        self.settings.replays = Box::new(store);
        self
    }

    /// Reads the time here instead of from the system.
    pub fn clock(mut self, clock: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        self.settings.clock = Box::new(clock);
        self
    }

    /// How many revocations, notices, ownership claims and withdrawals it holds; 1,000,000 by
    /// default. Once it has turned one away, it answers [`Stale`](Reason::Stale).
    pub fn max_facts(mut self, count: usize) -> Self {
        self.max_facts = count;
        self
    }

    /// Leaves every signature to `ed25519-dalek`'s `verify_strict`. By default hubkey's own,
    /// faster code checks those of messages, by the same rule.
    pub fn no_fast_verify(mut self) -> Self {
        self.signature_check = SignatureCheck::Library;
        self
    }

    /// Takes records from a server until the last clone of the verifier is dropped.
    /// Without this, it learns of a revocation only through [`Verifier::add_record`].
    pub fn follow(mut self, follow: Follow) -> Self {
        self.follow = Some(follow);
        self
    }

    /// Makes the verifier, and starts its follower.
    ///
    /// # Panics
    ///
    /// If it follows a server, outside a Tokio runtime.
    pub fn build(self) -> Verifier {
        let memory = Memory::new(self.max_facts, self.follow.as_ref().map(Follow::feed));
        let state = Arc::new(State {
            settings: self.settings,
            authenticator: Authenticator::checking(self.signature_check),
            memory: RwLock::new(memory),
            reports: self.follow.as_ref().and_then(Follow::reports),
        });
        let follower = self.follow.and_then(|follow| follow.start(state.clone())).map(Arc::new);
        Verifier { state, follower }
    }
}

impl State {
    fn judge(&self, question: Question, now_ms: i64) -> Result<Admissible, Refusal> {
        let authentic = self.authenticator.authenticate(question)?;
        let memory = self.read();
        let admissible =
            authentic.judge(&View { settings: &self.settings, memory: &memory, now_ms })?;
        let report_first = memory.feed.as_ref().is_some_and(|feed| feed.report_first);
        drop(memory);
        if let Some(reports) = &self.reports {
            reports.check(authentic.delegation(), report_first, now_ms)?;
        }
        Ok(admissible)
    }

    fn now_ms(&self) -> i64 {
        support::unix_ms((self.settings.clock)())
    }

    // No caller's code runs under the lock, and memory only grows, so poison marks no damage.
    fn read(&self) -> RwLockReadGuard<'_, Memory> {
        self.memory.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Memory> {
        self.memory.write().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What the verifier knows at one moment.
struct View<'a> {
    settings: &'a Settings,
    memory: &'a Memory,
    now_ms: i64,
}

impl Knowledge for View<'_> {
    fn standing(&self, did: &Did) -> Option<&Standing> {
        self.memory.standing(did)
    }

    fn staleness(&self, hub: &Did) -> Option<String> {
        self.memory.staleness(Some(hub), self.now_ms)
    }

    fn gap(&self, signer: &Did, _: &[u8; 32]) -> Option<String> {
        self.memory.gap(signer)
    }

    fn hub_decision(&self, hub: &Did) -> HubDecision {
        HubDecision::new(if self.settings.denied.contains(hub) {
            Trust::Blocked
        } else if self.settings.allowed.contains(hub) {
            Trust::Trusted
        } else {
            Trust::Undecided
        })
    }

    fn passport_trust(&self, _: &Did) -> Trust {
        Trust::Undecided
    }

    fn unknown_hubs(&self) -> UnknownHubs {
        self.settings.unknown_hubs
    }
}

impl fmt::Debug for Verifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let audience = &self.state.settings.audience;
        f.debug_struct("Verifier").field("audience", audience).finish_non_exhaustive()
    }
}

impl fmt::Debug for VerifierBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VerifierBuilder").field("follow", &self.follow).finish_non_exhaustive()
    }
}
