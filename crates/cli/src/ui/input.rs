//! The files that users name. `-` is standard input.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use hubkey_sdk::core::Record;
use hubkey_sdk::owner::{self, Bundle, files};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use super::terminal::{self, MAX_SECRET};
use super::values;
use crate::failure::{Failure, Kind, Result};

const MAX_TEXT: usize = 64 << 20;

pub fn text(path: &Path) -> Result<Zeroizing<String>> {
    let bytes = read(path, Vec::new(), MAX_TEXT);
    Ok(files::decode(&bytes.map_err(|error| unreadable(path, &error))?))
}

/// Parses a file, and names it in the error.
pub fn parse<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T, owner::Error>) -> Result<T> {
    parse(&text(path)?).map_err(|error| Failure::from(error).within(path.display()))
}

pub fn secret(what: &str, path: &Path) -> Result<Zeroizing<String>> {
    secret_until(what, path, |text| !text.is_empty())
}

/// A recovery code. On a terminal, an empty line may stand between its rows.
pub fn code(path: &Path) -> Result<Zeroizing<String>> {
    secret_until("code", path, values::looks_like_a_code)
}

fn secret_until(what: &str, path: &Path, is_whole: fn(&str) -> bool) -> Result<Zeroizing<String>> {
    let is_input = ["-", "/dev/stdin", "/dev/tty"].iter().any(|name| path == Path::new(name));
    let bytes = if is_input && io::stdin().is_terminal() {
        terminal::read_unseen(what, is_whole)?
    } else {
        // Sized up front, since growing would leave copies behind.
        read(path, Vec::with_capacity(MAX_SECRET + 1), MAX_SECRET).map_err(|error| {
            // What is no path may be the secret itself, typed in the path's place.
            let is_path = path.exists() || path.parent().is_some_and(Path::is_dir);
            let name = if is_path { format!(" {}", path.display()) } else { String::new() };
            Kind::Input.because(format!("cannot read the {what} file{name}: {error}"))
        })?
    };
    let text = files::decode(&bytes);
    if text.is_empty() {
        return Err(Kind::Input.because(format!("the {what} file {} is empty", path.display())));
    }
    Ok(text)
}

/// Whatever this returns is sent to a server, so a code or a key named by mistake must not pass.
pub fn token(path: &Path) -> Result<Zeroizing<String>> {
    let text = secret("token", path)?;
    check_not_rtf(path, &text)?;
    let token = unquoted(&text);
    let token = token.strip_prefix("Bearer ").unwrap_or(token);
    let is_token = token.chars().all(|c| c.is_ascii_alphanumeric() || "-._~+/=".contains(c));
    if !is_token || values::looks_like_a_code(token) {
        let problem = format!("{} does not hold one token and nothing else", path.display());
        return Err(Kind::Input.because(problem));
    }
    Ok(Zeroizing::new(token.to_owned()))
}

pub fn passphrase(path: &Path) -> Result<Zeroizing<String>> {
    let text = secret("passphrase", path)?;
    let problem = match () {
        () if text.contains(['\n', '\r']) => {
            check_not_rtf(path, &text).map(|()| "has more than one line")?
        }
        () if text.contains(char::REPLACEMENT_CHARACTER) => "is not UTF-8 or UTF-16",
        () => return Ok(text),
    };
    Err(Kind::Input.because(format!("the passphrase file {} {problem}", path.display())))
}

/// The records in a bundle, or the delegation in a proof.
pub fn records(path: &Path) -> Result<Vec<Record>> {
    parse(path, records_in)
}

pub fn records_in(text: &str) -> Result<Vec<Record>, owner::Error> {
    match Bundle::from_text(text)? {
        bundle if bundle.records().is_empty() => Err(owner::Error::Invalid(
            "its Passport has yet to sign this claim, with `hubkey passport cosign`".to_owned(),
        )),
        bundle => Ok(bundle.records().to_vec()),
    }
}

/// The SHA-256 of a message's body, byte for byte and of any size.
pub fn digest(path: &Path) -> Result<Vec<u8>> {
    let attempt = || {
        let (mut reader, mut hash, mut block) = (open(path)?, Sha256::new(), vec![0; 64 << 10]);
        loop {
            match reader.read(&mut block)? {
                0 => return Ok(hash.finalize().to_vec()),
                count => hash.update(&block[..count]),
            }
        }
    };
    attempt().map_err(|error| unreadable(path, &error))
}

fn check_not_rtf(path: &Path, text: &str) -> Result {
    files::check_not_rtf(text).map_err(|error| Failure::from(error).within(path.display()))
}

fn unquoted(text: &str) -> &str {
    text.trim_matches(['"', '\'', '“', '”', '‘', '’'])
}

fn read(path: &Path, buffer: Vec<u8>, limit: usize) -> io::Result<Zeroizing<Vec<u8>>> {
    let mut bytes = Zeroizing::new(buffer);
    if open(path)?.take(limit as u64 + 1).read_to_end(&mut bytes)? > limit {
        return Err(io::Error::other(format!("it is over {} KiB", limit >> 10)));
    }
    Ok(bytes)
}

fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
}

fn unreadable(path: &Path, error: &io::Error) -> Failure {
    Kind::Input.because(format!("cannot read {}: {error}", path.display()))
}
