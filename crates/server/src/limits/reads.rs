//! Sharing a few of the store's readers among many callers.

use std::convert::Infallible;
use std::sync::Arc;

use quick_cache::sync::Cache;
use tokio::sync::{Mutex, OwnedMutexGuard, Semaphore, SemaphorePermit};

use super::{SOURCES, Source};

/// Each source queues behind itself first, so that its many calls delay another's by one read.
pub struct ReadQueue {
    readers: Semaphore,
    by_source: Cache<Source, Arc<Mutex<()>>>,
}

pub struct Reading<'a> {
    _reader: SemaphorePermit<'a>,
    _own_queue: Option<OwnedMutexGuard<()>>,
}

impl ReadQueue {
    pub(super) fn new(readers: usize) -> Self {
        Self { readers: Semaphore::new(readers), by_source: Cache::new(SOURCES) }
    }

    /// `None` is a caller with a token.
    pub async fn enter(&self, source: Option<Source>) -> Reading<'_> {
        let mut _own_queue = None;
        if let Some(source) = source {
            let empty = || Ok::<_, Infallible>(Arc::default());
            let Ok(queue) = self.by_source.get_or_insert_with(&source, empty);
            _own_queue = Some(queue.lock_owned().await);
        }
        let _reader = self.readers.acquire().await.expect("the semaphore is never closed");
        Reading { _reader, _own_queue }
    }
}
