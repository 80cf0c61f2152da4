//! Plumbing that the project's own programs share. It is no part of the SDK's interface.

mod clock;
mod files;

pub(crate) use self::clock::unix_ms;
pub use self::clock::{now, now_ms, utc};
pub use self::files::{create_file, folder_of, replace_file, scratch_beside};
