//! Signed records: taking them in, reading them by DID or in order, and making room.
//!
//! A chain is either *kept*, within a budget of its own, or a stranger's, in the *pool*.
//!
//! `+ 0` in a query keeps the planner off that column's index and on the DID's.

mod admission;
mod chains;
mod class;
mod doubts;
mod entries;
mod feed;
mod holds;
mod keeping;
mod losses;
mod pool;

pub use self::admission::{Admission, Origin};
pub use self::chains::{DidState, Scope};
pub use self::feed::{Feed, PAGE_BYTES, Records};
pub use self::keeping::Keep;
pub use self::losses::Losses;
