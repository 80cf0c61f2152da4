use std::fmt;
use std::time::Duration;

use hubkey_core::Nonce;
use redis::aio::ConnectionLike;

use super::{ReplayStore, Spending};

/// Seconds that an entry outlives its message, for verifiers whose clocks differ.
const MARGIN: i64 = 60;

const PATIENCE: Duration = Duration::from_secs(5);

/// A replay store that processes share through Redis, in any of the SDKs' languages.
///
/// Redis must evict nothing (`maxmemory-policy noeviction`). Any error means no verdict.
#[derive(Clone)]
#[must_use]
pub struct RedisReplayStore<C> {
    connection: C,
    prefix: String,
}

impl<C> RedisReplayStore<C> {
    /// Spends nonces over an asynchronous connection of the `redis` crate. Take one that
    /// reconnects, such as its `ConnectionManager`.
    pub fn new(connection: C) -> Self {
        Self { connection, prefix: "hubkey:nonce:".to_owned() }
    }

    /// What keys start with; `hubkey:nonce:` by default. Verifiers of one audience must agree.
    pub fn prefix(mut self, prefix: impl Into<String>) -> Self {
        self.prefix = prefix.into();
        self
    }
}

impl<C: ConnectionLike + Clone + Send + Sync> ReplayStore for RedisReplayStore<C> {
    fn spend(&self, nonce: Nonce, now: i64) -> Spending<'_> {
        Box::pin(async move {
            let key = format!("{}{}:{}", self.prefix, nonce.hub, hex::encode(nonce.value));
            let seconds = (nonce.keep_until - now).max(1) + MARGIN;
            let mut set = redis::cmd("SET");
            set.arg(key).arg(1).arg("NX").arg("EX").arg(seconds);
            let mut connection = self.connection.clone();
            let answer = tokio::time::timeout(PATIENCE, set.query_async(&mut connection)).await;
            match answer.map_err(|_| "Redis did not answer in time")?? {
                redis::Value::Okay => Ok(true),
                redis::Value::Nil => Ok(false),
                other => Err(format!("Redis answered {other:?}").into()),
            }
        })
    }
}

impl<C> fmt::Debug for RedisReplayStore<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RedisReplayStore({:?})", self.prefix)
    }
}
