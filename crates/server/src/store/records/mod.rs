//! Signed records: taking them in, reading them by DID or in order, and making room.

mod admission;
mod chains;
mod feed;
mod filter;
mod gaps;
mod pool;

pub use self::admission::{Admission, Origin};
pub use self::chains::{DidState, Keep, Scope};
pub use self::feed::Feed;
