//! Where a reader of `Watch` or `PollChains` goes on from.

use std::fmt;
use std::str::FromStr;

use crate::error::Result;
use crate::store::{Snapshot, StorePosition};

#[derive(Clone, Copy, Default)]
pub struct Cursor {
    pub seq: i64,
    /// The state of the store that `seq` refers to.
    pub position: StorePosition,
    /// The reader follows every DID, and missed dropped records that can no longer be named.
    pub lossy: bool,
}

impl Cursor {
    /// `None` for one that is not from this history of the store. Empty text is the beginning.
    pub async fn resume(snapshot: &mut Snapshot, text: &str) -> Result<Option<Self>> {
        match text.parse::<Self>() {
            Ok(cursor) if cursor.seq <= cursor.position.seq => {
                Ok(snapshot.descends_from(cursor.position).await?.then_some(cursor))
            }
            _ => Ok(text.is_empty().then(Self::default)),
        }
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}", self.seq, self.position, u8::from(self.lossy))
    }
}

impl FromStr for Cursor {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut parts = text.splitn(3, '.');
        let mut part = || parts.next().unwrap_or_default();
        Ok(Self {
            seq: part().parse()?,
            position: part().parse()?,
            lossy: part().parse::<u8>()? != 0,
        })
    }
}
