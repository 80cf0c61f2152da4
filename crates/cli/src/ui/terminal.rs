//! Questions to a person. Each has a flag that answers it, for use without a terminal.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use hubkey_sdk::owner::RecoveryCode;
use zeroize::Zeroizing;

use crate::failure::{Kind, Result};
use crate::ui::output::note;

const WORDS: usize = 24;
const WORDS_TO_TYPE_BACK: usize = 3;

/// A person has typed a secret, so this is no script.
static HAS_ASKED_SECRET: AtomicBool = AtomicBool::new(false);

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
    write!(io::stderr(), "{question}")?;
    let mut line = Zeroizing::new(String::with_capacity(1024));
    if io::stdin().read_line(&mut line)? == 0 {
        return Err(Kind::Input.because("the input ended before the answer"));
    }
    Ok(Zeroizing::new(line.trim().to_owned()))
}

pub fn ask_hidden(question: &str) -> Result<Zeroizing<String>> {
    HAS_ASKED_SECRET.store(true, Ordering::Relaxed);
    let answer = Zeroizing::new(rpassword::prompt_password(question)?);
    Ok(Zeroizing::new(answer.trim().to_owned()))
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
    let screen = Screen::open()?;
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
        ask("Press Enter when you have written them down. ")?;
        screen.clear()?;
        if typed_back(code)? {
            return Ok(());
        }
        screen.clear()?;
        note("That word does not match. Check your copy.");
    }
}

fn typed_back(code: &RecoveryCode) -> Result<bool> {
    let span = WORDS / WORDS_TO_TYPE_BACK;
    for first in (1..=WORDS).step_by(span) {
        let position =
            first + getrandom::u32().map_err(|error| Kind::System.because(error))? as usize % span;
        if !code.has_word(position, &ask(&format!("Type word {position}: "))?) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Reads a code, typed or pasted over any number of lines.
pub fn ask_code() -> Result<Zeroizing<String>> {
    require("--code-file FILE")?;
    HAS_ASKED_SECRET.store(true, Ordering::Relaxed);
    let _screen = Screen::open()?;
    note("Type or paste the 24 words of the recovery code, and then an empty line.");
    let mut text = Zeroizing::new(String::with_capacity(16 << 10));
    let mut was_blank = false;
    loop {
        let line = ask("> ")?;
        // A pasted sheet can have an empty line under its title or between its rows.
        let words = text.split(|c: char| !c.is_alphabetic()).filter(|word| word.len() > 2).count();
        if line.is_empty() && (was_blank || words >= WORDS) {
            return Ok(text);
        }
        was_blank = line.is_empty();
        text.push_str(&line);
        text.push('\n');
    }
}

/// The terminal's alternate screen, which leaves nothing in the scrollback.
struct Screen;

impl Screen {
    fn open() -> Result<Self> {
        write!(io::stderr(), "\x1b[?1049h")?;
        let screen = Self;
        screen.clear()?;
        Ok(screen)
    }

    fn clear(&self) -> io::Result<()> {
        write!(io::stderr(), "\x1b[2J\x1b[H")
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        let _ = self.clear().and_then(|()| write!(io::stderr(), "\x1b[?1049l"));
    }
}
