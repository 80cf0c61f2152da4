//! Helpers that know nothing of the server.

pub mod files;
mod threads;

pub use self::threads::{check_each, check_shares};

/// The system's clock.
pub mod clock {
    pub use hubkey_sdk::support::utc;

    pub fn now() -> i64 {
        now_ms() / 1000
    }

    pub fn now_ms() -> i64 {
        #[cfg(test)]
        if let Some(seconds) = SIMULATED.get() {
            return seconds * 1000;
        }
        hubkey_sdk::support::now_ms()
    }

    #[cfg(test)]
    thread_local! {
        /// What a test has set the clock of its own thread to.
        pub static SIMULATED: std::cell::Cell<Option<i64>> = const { std::cell::Cell::new(None) };
    }
}

/// Bytes from the operating system's generator.
pub fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the operating system's random generator failed");
    bytes
}
