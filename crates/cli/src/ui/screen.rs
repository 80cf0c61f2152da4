//! The terminal's alternate screen, which leaves nothing in the scrollback.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

/// With the alternate screen, terminals are asked to mark where a paste starts and ends.
const OPEN: &str = if cfg!(unix) { "\x1b[?1049h\x1b[?2004h" } else { "\x1b[?1049h" };
const CLOSE: &str = "\x1b[?2004l\x1b[?1049l";

static IS_OPEN: AtomicBool = AtomicBool::new(false);

/// It is open until this is dropped.
pub struct Screen;

impl Screen {
    pub fn open() -> io::Result<Self> {
        IS_OPEN.store(true, Ordering::SeqCst);
        let screen = Self;
        write!(io::stderr(), "{OPEN}")?;
        clear()?;
        Ok(screen)
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        close();
    }
}

pub fn clear() -> io::Result<()> {
    write!(io::stderr(), "\x1b[2J\x1b[H")
}

/// Wipes and leaves the screen, if it is open.
pub fn close() {
    if IS_OPEN.swap(false, Ordering::SeqCst) {
        // A terminal that has gone shows nothing.
        let _ = clear().and_then(|()| write!(io::stderr(), "{CLOSE}"));
    }
}
