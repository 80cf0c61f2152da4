//! Questions to a person. Each has a flag that answers it, for use without a terminal.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use hubkey_sdk::owner::{RecoveryCode, files};
use zeroize::Zeroizing;

use super::keyboard::Keyboard;
use super::screen::{self, Screen};
use crate::failure::{Kind, Result};
use crate::ui::output::note;

/// How often a secret is asked for.
pub const TRIES: usize = 3;
/// Buffers have this size from the start, since growing would leave copies of a secret behind.
pub const MAX_SECRET: usize = 64 << 10;
const WORDS: usize = 24;
/// In bytes: words of three letters, with a space between them.
const SHORTEST_CODE: usize = WORDS * 4 - 1;
const WORDS_TO_TYPE_BACK: usize = 3;

/// A person has typed a secret, so this is no script.
static HAS_ASKED_SECRET: AtomicBool = AtomicBool::new(false);
static TAKES_GARBLED: AtomicBool = AtomicBool::new(false);

/// Standard error counts too, so that a code is never shown to a log file.
pub fn is_present() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

pub fn require(flag: &str) -> Result {
    if !is_present() {
        return Err(Kind::Input.because(format!("there is no terminal to ask on; pass {flag}")));
    }
    Ok(())
}

pub fn ask(question: &str) -> Result<Zeroizing<String>> {
    ask_on(&mut Keyboard::take()?, question)
}

pub fn ask_passphrase(question: &str) -> Result<Zeroizing<String>> {
    HAS_ASKED_SECRET.store(true, Ordering::Relaxed);
    let typed = answer(&mut Keyboard::take()?, question, false)?;
    let garbled = TAKES_GARBLED.load(Ordering::Relaxed).then(|| garble(&typed));
    let text =
        garbled.as_deref().map_or(str::from_utf8(&typed), |text| Ok(text)).map_err(|_| {
            Kind::Input.because(
                "the passphrase is not UTF-8; set the terminal's encoding to that. If the first \
             release took it in this encoding, replace it with `hubkey passphrase --not-utf8`",
            )
        })?;
    // A tab has never been part of a typed passphrase.
    let mut passphrase = Zeroizing::new(String::with_capacity(text.len()));
    passphrase.extend(text.trim().chars().filter(|c| !c.is_control()));
    Ok(passphrase)
}

/// Runs `open` with passphrases read as the first release read them, if `is_wanted`.
pub fn taking_garbled<T>(is_wanted: bool, open: impl FnOnce() -> T) -> T {
    TAKES_GARBLED.store(is_wanted, Ordering::Relaxed);
    let opened = open();
    TAKES_GARBLED.store(false, Ordering::Relaxed);
    opened
}

/// The first release took as many bytes as a first byte asks for, and put U+FFFD for those that made
/// no character. Files that it sealed open only with that text.
fn garble(mut typed: &[u8]) -> Zeroizing<String> {
    let mut text = Zeroizing::new(String::with_capacity(3 * typed.len()));
    while let Some(first) = typed.first() {
        let width = match first {
            0xC2..=0xDF => 2,
            0xE0..=0xEF => 3,
            0xF0..=0xF4 => 4,
            _ => 1,
        };
        let (letter, rest) = typed.split_at(typed.len().min(width));
        text.push_str(str::from_utf8(letter).unwrap_or("\u{FFFD}"));
        typed = rest;
    }
    text
}

pub fn confirm(question: &str, yes: bool) -> Result {
    if !yes {
        require("--yes")?;
        if !matches!(ask(&format!("{question} [y/N] "))?.to_lowercase().as_str(), "y" | "yes") {
            return Err(Kind::Input.because("stopped, and nothing was changed"));
        }
    }
    Ok(())
}

/// Asks before a step that cannot be undone, if a person has had to type a secret for it.
pub fn confirm_if_attended(explanation: &[&str], question: &str) -> Result {
    if !HAS_ASKED_SECRET.load(Ordering::Relaxed) {
        return Ok(());
    }
    explanation.iter().for_each(note);
    confirm(question, false)
}

/// Shows a new code until its owner has typed some of its words back from paper.
pub fn hand_over_code(code: &RecoveryCode, about: &str, witnesses: &[String]) -> Result {
    let (mut keyboard, _screen) = (Keyboard::take()?, Screen::open()?);
    loop {
        note(format!("The recovery code of {about}"));
        note("");
        let words = code.expose_words();
        let words: Vec<_> = words.split(' ').collect();
        for row in 0..WORDS / 4 {
            for at in (row..WORDS).step_by(WORDS / 4) {
                write!(io::stderr(), "  {:>2}. {:<10}", at + 1, words[at])?;
            }
            note("");
        }
        witnesses.iter().for_each(note);
        note("");
        let rest =
            if witnesses.is_empty() { " and the DID" } else { ", the DID and the witnesses" };
        note(format!("Write the words, their numbers{rest} on paper."));
        note(
            "The words are not kept anywhere, and are not shown again. Whoever holds them is the owner.",
        );
        ask_on(&mut keyboard, "Press Enter when you have written them down. ")?;
        screen::clear()?;
        if typed_back(&mut keyboard, code)? {
            return Ok(());
        }
        screen::clear()?;
        note("That word does not match. Check your copy.");
    }
}

fn typed_back(keyboard: &mut Keyboard, code: &RecoveryCode) -> Result<bool> {
    let span = WORDS / WORDS_TO_TYPE_BACK;
    for first in (1..=WORDS).step_by(span) {
        let position =
            first + getrandom::u32().map_err(|error| Kind::System.because(error))? as usize % span;
        if !code.has_word(position, &ask_on(keyboard, &format!("Type word {position}: "))?) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Asks for a code, typed or pasted over any number of lines, until `read` takes it.
pub fn ask_code<T>(read: impl Fn(&str) -> Result<T>) -> Result<T> {
    require("--code-file FILE")?;
    HAS_ASKED_SECRET.store(true, Ordering::Relaxed);
    let (mut keyboard, _screen) = (Keyboard::take()?, Screen::open()?);
    let (mut text, mut tries) = (Zeroizing::new(Vec::with_capacity(MAX_SECRET)), 1);
    loop {
        if text.is_empty() {
            screen::clear()?;
            note("Type or paste the 24 words of the recovery code, and then an empty line.");
        }
        let has_words = |text: &str| {
            text.split(|c: char| !c.is_alphabetic()).filter(|word| word.len() > 2).count() >= WORDS
        };
        let has_ended = !paragraphs(&mut keyboard, &mut text, Some("> "), has_words)?;
        let failure = match read(&files::decode(&text)) {
            Err(failure) if !has_ended => failure,
            result => return result,
        };
        // A slow paste may be only half done, and its rest must not reach the shell.
        note(format!("{}.", failure.message));
        write!(io::stderr(), "Press Enter to start again, or go on: ")?;
        let mut line = Zeroizing::new(Vec::with_capacity(MAX_SECRET));
        if !keyboard.line(&mut line, true)? {
            return Err(failure);
        }
        if !line.is_empty() || !keyboard.is_idle()? {
            text.extend(line.iter().chain(b"\n"));
        } else if tries == TRIES {
            return Err(failure);
        } else {
            text.clear();
            tries += 1;
        }
    }
}

/// Reads a secret's file from the terminal on standard input, and shows nothing of it. It ends
/// with Ctrl-D, or with an empty line once it `is_whole`.
pub fn read_unseen(what: &str, is_whole: impl Fn(&str) -> bool) -> Result<Zeroizing<Vec<u8>>> {
    HAS_ASKED_SECRET.fetch_or(is_present(), Ordering::Relaxed);
    let (mut keyboard, mut text) =
        (Keyboard::take()?, Zeroizing::new(Vec::with_capacity(MAX_SECRET)));
    note(format!("Type or paste the {what}, and then an empty line or Ctrl-D. It is not shown."));
    paragraphs(&mut keyboard, &mut text, None, is_whole)?;
    Ok(text)
}

/// Adds lines to `text` until a person types an empty one, and says whether more can follow. The
/// first empty line counts only if the text `is_whole`, and one inside a paste never does. Lines
/// are shown if they have a prompt.
fn paragraphs(
    keyboard: &mut Keyboard,
    text: &mut Vec<u8>,
    prompt: Option<&str>,
    is_whole: impl Fn(&str) -> bool,
) -> Result<bool> {
    let mut was_empty = false;
    loop {
        write!(io::stderr(), "{}", prompt.unwrap_or_default())?;
        let mut line = Zeroizing::new(Vec::with_capacity(MAX_SECRET));
        let is_entered = keyboard.line(&mut line, prompt.is_some())?;
        text.extend(line.iter().chain(b"\n"));
        if !is_entered {
            keyboard.drop_paste(SHORTEST_CODE)?;
            return Ok(false);
        }
        let is_empty = line.trim_ascii().is_empty();
        if is_empty && keyboard.is_idle()? && (was_empty || is_whole(&files::decode(text))) {
            return Ok(true);
        }
        was_empty = is_empty;
    }
}

fn ask_on(keyboard: &mut Keyboard, question: &str) -> Result<Zeroizing<String>> {
    Ok(files::decode(&answer(keyboard, question, true)?))
}

/// One line. A sheet that is pasted by mistake goes no further than this question.
fn answer(keyboard: &mut Keyboard, question: &str, echoes: bool) -> Result<Zeroizing<Vec<u8>>> {
    write!(io::stderr(), "{question}")?;
    let mut line = Zeroizing::new(Vec::with_capacity(MAX_SECRET));
    if !keyboard.line(&mut line, echoes)? {
        return Err(Kind::Input.because("the input ended before the answer"));
    }
    keyboard.drop_paste(SHORTEST_CODE.saturating_sub(line.len()))?;
    Ok(line)
}
