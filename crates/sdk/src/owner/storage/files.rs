//! Reading text as editors and shells save it, and writing files whole or not at all.

use std::fs::{DirBuilder, File};
use std::io::{self, Write};
use std::path::Path;

use tempfile::NamedTempFile;
use zeroize::Zeroizing;

use super::Error;

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and trims surrounding
/// space. Bytes that are not text become U+FFFD.
pub fn decode(bytes: &[u8]) -> Zeroizing<String> {
    // Sized up front, since growing would leave copies of a secret behind.
    let mut text = Zeroizing::new(String::with_capacity(bytes.len() * 3));
    let units = |width: usize, big_endian: bool| {
        bytes.chunks_exact(width).map(move |unit| {
            let push = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
            if big_endian { unit.iter().fold(0, push) } else { unit.iter().rev().fold(0, push) }
        })
    };
    let (width, big_endian) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=0xff, 0, 0, 0, ..] => (4, false),
        [0, 0, ..] => (4, true),
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => (2, false),
        [0xfe, 0xff, ..] | [0, ..] => (2, true),
        _ => (1, false),
    };
    let unknown = char::REPLACEMENT_CHARACTER;
    match width {
        4 => text.extend(units(4, big_endian).map(|c| char::from_u32(c).unwrap_or(unknown))),
        2 => {
            let units = units(2, big_endian).map(|unit| unit as u16);
            text.extend(char::decode_utf16(units).map(|c| c.unwrap_or(unknown)));
        }
        _ => {
            for chunk in bytes.utf8_chunks() {
                text.push_str(chunk.valid());
                text.extend(chunk.invalid().first().map(|_| unknown));
            }
        }
    }
    let padding =
        |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\0' | '\x1a');
    let text = text.trim_matches(padding);
    // What was pasted from a chat comes in a Markdown fence.
    let fenced =
        text.strip_prefix("```").and_then(|rest| rest.split_once('\n')?.1.strip_suffix("```"));
    Zeroizing::new(fenced.map_or(text, str::trim).to_owned())
}

/// Writes a file that only its owner can read, durably. It fails if the file exists.
pub fn create(path: &Path, contents: &[u8]) -> Result<(), Error> {
    write(path, contents, |file| file.persist_noclobber(path))
}

/// As [`create`], but it takes the place of a file that exists.
pub fn replace(path: &Path, contents: &[u8]) -> Result<(), Error> {
    write(path, contents, |file| file.persist(path))
}

/// Fails where [`create`] would, so that a caller can find out before it does anything else.
pub fn check_creatable(path: &Path) -> Result<(), Error> {
    if path.symlink_metadata().is_ok() {
        return Err(Error::file(path)(exists()));
    }
    scratch(path).map(drop).map_err(Error::file(path))
}

/// Makes a folder, and those above it, that only its owner can enter.
pub(super) fn create_folder(path: &Path) -> Result<(), Error> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path).map_err(Error::file(path))
}

fn write(
    path: &Path,
    contents: &[u8],
    persist: impl FnOnce(NamedTempFile) -> Result<File, tempfile::PersistError>,
) -> Result<(), Error> {
    let attempt = || {
        let mut file = scratch(path)?;
        file.write_all(contents)?;
        file.as_file().sync_all()?;
        persist(file).map_err(|failure| match failure.error.kind() {
            io::ErrorKind::AlreadyExists => exists(),
            _ => failure.error,
        })
    };
    attempt().map_err(Error::file(path))?;
    // Not every system can sync a folder, and the file itself is already written.
    let _ = File::open(folder(path)).and_then(|folder| folder.sync_all());
    Ok(())
}

fn scratch(path: &Path) -> io::Result<NamedTempFile> {
    // Only the kind, since the full error names the scratch file, which the caller never chose.
    NamedTempFile::new_in(folder(path)).map_err(|error| {
        io::Error::new(error.kind(), format!("cannot write in its folder: {}", error.kind()))
    })
}

pub(super) fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn exists() -> io::Error {
    io::Error::new(io::ErrorKind::AlreadyExists, "it exists, and is never overwritten")
}
