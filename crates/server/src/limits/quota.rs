//! How much each caller may hold at once.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::Source;
use crate::error::{Fault, Result};

/// Counts what callers hold, such as streams or bytes, in all and for each source.
///
/// Callers with no source are exempt from the limit for each, and have a total of their own.
#[derive(Clone)]
pub struct Quota(Arc<Mutex<Counts>>);

struct Counts {
    total: usize,
    per_source: usize,
    refusal: &'static str,
    by_source: HashMap<Source, usize>,
    /// Counts no source for more than its limit, so that its excess takes nothing from the others.
    with_source: usize,
    without_source: usize,
}

/// One caller's access to a [`Quota`].
#[derive(Clone)]
pub struct Share {
    quota: Quota,
    source: Option<Source>,
}

/// An amount in a [`Quota`], held until it is dropped.
pub struct Permit {
    quota: Quota,
    source: Option<Source>,
    amount: usize,
}

impl Quota {
    pub fn new(total: usize, per_source: usize, refusal: &'static str) -> Self {
        let (by_source, with_source, without_source) = Default::default();
        let counts = Counts { total, per_source, refusal, by_source, with_source, without_source };
        Self(Arc::new(Mutex::new(counts)))
    }

    pub fn take(&self, source: Option<Source>, amount: usize) -> Result<Permit> {
        let mut permit = Permit { quota: self.clone(), source, amount: 0 };
        permit.grow(amount)?;
        Ok(permit)
    }

    pub fn share(&self, source: Option<Source>) -> Share {
        Share { quota: self.clone(), source }
    }

    pub fn is_unused(&self) -> bool {
        let counts = self.0.lock();
        counts.by_source.is_empty() && counts.without_source == 0
    }
}

impl Share {
    pub fn take(&self, amount: usize) -> Result<Permit> {
        self.quota.take(self.source, amount)
    }

    /// `None` for a caller with a token.
    pub fn source(&self) -> Option<Source> {
        self.source
    }
}

impl Permit {
    /// Takes more, if there is room.
    pub fn grow(&mut self, more: usize) -> Result<()> {
        let mut counts = self.quota.0.lock();
        let room = match self.source {
            None => counts.total.saturating_sub(counts.without_source),
            Some(source) => {
                let own = counts.by_source.get(&source).copied().unwrap_or(0);
                let shared_room = counts.total.saturating_sub(counts.with_source);
                shared_room.min(counts.per_source.saturating_sub(own))
            }
        };
        if more > room {
            return Err(Fault::Busy(counts.refusal));
        }
        counts.replace(self.source, 0, more);
        self.amount += more;
        Ok(())
    }

    pub fn shrink(&mut self, less: usize) {
        self.set(self.amount.saturating_sub(less));
    }

    /// Holds this much instead, whether or not there is room.
    pub fn set(&mut self, amount: usize) {
        let old = std::mem::replace(&mut self.amount, amount);
        self.quota.0.lock().replace(self.source, old, amount);
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.set(0);
    }
}

impl Counts {
    fn replace(&mut self, source: Option<Source>, old: usize, new: usize) {
        let Some(source) = source else {
            self.without_source = self.without_source - old + new;
            return;
        };
        let before = self.by_source.remove(&source).unwrap_or(0);
        let own = before - old + new;
        self.with_source =
            self.with_source - before.min(self.per_source) + own.min(self.per_source);
        if own > 0 {
            self.by_source.insert(source, own);
        }
    }
}
