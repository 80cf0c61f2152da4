//! Helpers that know nothing of the server.

pub mod files;
mod threads;

pub use self::threads::check_each;

/// The system's clock.
pub mod clock {
    pub use hubkey_sdk::support::{now, now_ms, utc};
}

/// Bytes from the operating system's generator.
pub fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the operating system's random generator failed");
    bytes
}
