//! Results go to standard output and all else to standard error. Every line is escaped here, so
//! that text from records and servers stays text.

use std::io::{ErrorKind, Write};

use hubkey_sdk::printable;
use hubkey_sdk::support::utc;
use serde_json::{Value, json};

use crate::failure::{Failure, Result};

/// A result for people, line by line.
#[derive(Default)]
pub struct Page(Vec<String>);

impl Page {
    pub fn of(line: impl ToString) -> Self {
        Self(vec![line.to_string()])
    }

    pub fn line(&mut self, line: impl ToString) {
        self.0.push(line.to_string());
    }

    pub fn field(&mut self, name: &str, value: impl std::fmt::Display) {
        self.line(format!("{:<13}{value}", format!("{name}:")));
    }

    /// A heading, and its lines or the word "none".
    pub fn section(&mut self, heading: &str, lines: impl IntoIterator<Item = String>) {
        if !self.0.is_empty() {
            self.line("");
        }
        self.line(heading);
        let start = self.0.len();
        self.0.extend(lines.into_iter().map(|line| format!("  {line}")));
        if self.0.len() == start {
            self.line("  none");
        }
    }

    pub fn print(&self) -> Result {
        raw(&self.0.iter().map(|line| printable(line) + "\n").collect::<String>())
    }

    /// Shows it beside a question, where it is no result.
    pub fn show(&self) {
        self.0.iter().for_each(note);
    }
}

impl FromIterator<String> for Page {
    fn from_iter<I: IntoIterator<Item = String>>(lines: I) -> Self {
        Self(lines.into_iter().collect())
    }
}

pub fn print_json(value: &Value) -> Result {
    raw(&(escaped(&format!("{value:#}")) + "\n"))
}

pub fn raw(text: &str) -> Result {
    let mut stdout = std::io::stdout();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

pub fn note(line: impl AsRef<str>) {
    // With standard error closed there is nobody to tell.
    let _ = writeln!(std::io::stderr(), "{}", printable(line.as_ref()));
}

pub fn warn(warning: impl std::fmt::Display) {
    note(with_dates(&format!("warning: {warning}")));
}

pub fn failure(failure: &Failure, as_json: bool) {
    if as_json {
        let value = json!({"error": failure.message, "exitCode": failure.kind as u8});
        note(escaped(&value.to_string()));
    } else {
        note(with_dates(&format!("error: {}", failure.message)));
    }
}

/// A verifier's refusal gives its times in Unix seconds, as in "expired at 1900000000".
/// Other people's text is in quotes there, and stays as it is.
pub fn with_dates(text: &str) -> String {
    let mut words: Vec<_> = text.split(' ').map(str::to_owned).collect();
    let (mut is_quoted, mut before) = (false, "");
    for (word, original) in words.iter_mut().zip(text.split(' ')) {
        let digits = original.trim_end_matches([';', ',', '.', ':', ')']);
        // From 1973 on. Milliseconds, as in a serial, have more digits.
        let time = digits.parse::<u64>().ok().filter(|_| (9..=12).contains(&digits.len()));
        if let (Some(time), "at" | "is" | "dated", false) = (time, before, is_quoted) {
            word.replace_range(..digits.len(), &utc(time as i64));
        }
        is_quoted ^= original.replace("\\\\", "").replace("\\\"", "").matches('"').count() % 2 == 1;
        before = original;
    }
    words.join(" ")
}

/// JSON escapes only the C0 controls by itself.
fn escaped(json: &str) -> String {
    let mut safe = String::with_capacity(json.len());
    for c in json.chars() {
        if matches!(c, '\n' | ' '..='~') || printable(&c.to_string()).starts_with(c) {
            safe.push(c);
        } else {
            safe.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        }
    }
    safe
}

/// A path or an address as one word of a command that the user is told to type.
pub fn shell_word(word: impl std::fmt::Display) -> String {
    let word = word.to_string();
    if word.chars().all(|c| c.is_ascii_alphanumeric() || "/._-:".contains(c)) {
        return word;
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
