//! Lines from the terminal on standard input, read key by key.
//!
//! The terminal's own line editing cannot tell a paste from typing, and hands what a program has
//! not read to the shell, which keeps it in its history.

use std::io::{self, Write, stdin};
use std::sync::{Mutex, Once, PoisonError};
use std::time::Duration;

use rustix::io::{ioctl_fionread, retry_on_intr};
use rustix::termios::{
    self, LocalModes, OptionalActions, QueueSelector, SpecialCodeIndex, Termios,
};
use tokio::signal::unix::{SignalKind, signal};
use zeroize::Zeroizing;

use super::screen;

/// The parts of a paste follow each other sooner than this.
const PAUSE: Duration = Duration::from_millis(150);

const CTRL_C: u8 = 0x03;
const CTRL_D: u8 = 0x04;
const BACKSPACE: u8 = 0x08;
const CTRL_U: u8 = 0x15;
const CTRL_W: u8 = 0x17;
const ESCAPE: u8 = 0x1b;
const CTRL_BACKSLASH: u8 = 0x1c;
const DELETE: u8 = 0x7f;

/// The terminal's mode from before it was taken.
static FORMER_MODE: Mutex<Option<Termios>> = Mutex::new(None);

/// The terminal echoes nothing by itself until this is dropped.
pub struct Keyboard {
    /// The terminal has marked the start of a paste, and not yet its end.
    is_pasting: bool,
}

impl Keyboard {
    pub fn take() -> io::Result<Self> {
        static WATCHING: Once = Once::new();
        WATCHING.call_once(watch_signals);
        let mut mode = termios::tcgetattr(stdin())?;
        *FORMER_MODE.lock().unwrap_or_else(PoisonError::into_inner) = Some(mode.clone());
        mode.local_modes -=
            LocalModes::ECHO | LocalModes::ECHONL | LocalModes::ICANON | LocalModes::ISIG;
        mode.special_codes[SpecialCodeIndex::VMIN] = 1;
        mode.special_codes[SpecialCodeIndex::VTIME] = 0;
        termios::tcsetattr(stdin(), OptionalActions::Now, &mode)?;
        Ok(Self { is_pasting: false })
    }

    /// Reads up to Enter, and says whether that came; Ctrl-D ends the input instead. Ctrl-C ends
    /// the program.
    pub fn line(&mut self, line: &mut Vec<u8>, echoes: bool) -> io::Result<bool> {
        let echo = |bytes: &[u8]| if echoes { io::stderr().write_all(bytes) } else { Ok(()) };
        let is_entered = loop {
            let kept = match byte()? {
                None | Some(CTRL_D) => break false,
                Some(b'\n' | b'\r') => break true,
                Some(CTRL_C | CTRL_BACKSLASH) => leave(SignalKind::interrupt()),
                Some(BACKSPACE | DELETE) => line.iter().rposition(starts_character).unwrap_or(0),
                Some(CTRL_W) => {
                    line.trim_ascii_end().iter().rposition(|c| *c == b' ').map_or(0, |at| at + 1)
                }
                Some(CTRL_U) => 0,
                Some(ESCAPE) => {
                    self.skip_sequence()?;
                    continue;
                }
                Some(key) => {
                    if key == b'\t' || !key.is_ascii_control() {
                        line.push(key);
                        echo(&[key])?;
                    }
                    continue;
                }
            };
            echo(&b"\x08 \x08".repeat(line.drain(kept..).filter(starts_character).count()))?;
        };
        writeln!(io::stderr())?;
        Ok(is_entered)
    }

    /// Whether nothing follows, as after a key that a person has pressed.
    pub fn is_idle(&self) -> io::Result<bool> {
        if !self.is_pasting && ioctl_fionread(stdin())? == 0 {
            std::thread::sleep(PAUSE);
        }
        Ok(!self.is_pasting && ioctl_fionread(stdin())? == 0)
    }

    /// Drops all that follows, if that is at least this many bytes. Less is an answer typed ahead.
    pub fn drop_paste(&mut self, at_least: usize) -> io::Result<()> {
        std::thread::sleep(PAUSE);
        if ioctl_fionread(stdin())? >= at_least.max(1) as u64 {
            self.is_pasting = false;
            while !self.is_idle()? {
                termios::tcflush(stdin(), QueueSelector::IFlush)?;
            }
        }
        Ok(())
    }

    /// Passes over the rest of an arrow key, or of a mark around a paste.
    fn skip_sequence(&mut self) -> io::Result<()> {
        let mut sequence = Vec::new();
        if matches!(byte()?, Some(b'[' | b'O')) {
            while let Some(part) = byte()?.filter(|part| !(b'@'..=b'~').contains(part)) {
                sequence.push(part);
            }
        }
        self.is_pasting = sequence == b"200" || (self.is_pasting && sequence != b"201");
        Ok(())
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        restore(OptionalActions::Now);
    }
}

/// Not through the standard library, whose buffer would keep a copy, and hide what follows.
fn byte() -> io::Result<Option<u8>> {
    let mut byte = Zeroizing::new([0_u8]);
    let count = retry_on_intr(|| rustix::io::read(stdin(), byte.as_mut_slice()))?;
    Ok((count == 1).then_some(byte[0]))
}

fn starts_character(byte: &u8) -> bool {
    byte & 0xc0 != 0x80
}

fn restore(when: OptionalActions) {
    if let Some(mode) = FORMER_MODE.lock().unwrap_or_else(PoisonError::into_inner).take() {
        // A terminal that has gone has no mode.
        let _ = termios::tcsetattr(stdin(), when, &mode);
    }
}

fn watch_signals() {
    for kind in [SignalKind::interrupt(), SignalKind::terminate()] {
        if let Ok(mut signals) = signal(kind) {
            tokio::spawn(async move {
                if signals.recv().await.is_some() {
                    leave(kind);
                }
            });
        }
    }
}

/// Ends the program with a shell's code for the signal, and leaves no secret on the screen or in
/// the input. An error would not do: some steps go on after one.
fn leave(signal: SignalKind) -> ! {
    // Held to the end, so that nothing is shown after the screen is wiped.
    let mut terminal = io::stderr().lock();
    screen::close();
    restore(OptionalActions::Flush);
    let _ = writeln!(terminal);
    std::process::exit(128 + signal.as_raw_value())
}
