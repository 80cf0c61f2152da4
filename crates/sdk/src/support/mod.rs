//! Plumbing that the project's own programs share. It is no part of the SDK's interface.

mod clock;
mod files;
mod stream_clock;
mod text;

pub(crate) use self::clock::unix_ms;
pub use self::clock::{now, now_ms, utc};
pub use self::files::{create_file, folder_of, replace_file, scratch_beside};
pub use self::stream_clock::{Dating, NextStep, StreamClock};
pub use self::text::decode_text;
