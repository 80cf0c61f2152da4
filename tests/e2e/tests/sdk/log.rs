//! The warnings that the SDK logs on this thread, where a `tokio::test` runs all its tasks.

use std::cell::RefCell;
use std::io::{self, Write};
use std::sync::Once;

thread_local!(static LOG: RefCell<Vec<u8>> = RefCell::default());

struct ThreadLog;

impl Write for ThreadLog {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOG.with_borrow_mut(|log| log.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What was logged since the last call. The first call starts the recording.
pub fn take() -> String {
    static START: Once = Once::new();
    START.call_once(|| {
        let subscriber = tracing_subscriber::fmt().with_max_level(tracing::Level::WARN);
        subscriber.with_ansi(false).with_target(false).with_writer(|| ThreadLog).init();
        // Another test may have met a log line meanwhile, and found nobody listening.
        tracing::callsite::rebuild_interest_cache();
    });
    String::from_utf8(LOG.take()).unwrap()
}
