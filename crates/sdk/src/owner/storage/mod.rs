//! What a device keeps on its disk, and how.

pub mod files;
pub(super) mod profile;
pub(super) mod settings;
pub(super) mod stored;
