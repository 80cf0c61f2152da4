//! Reading text as editors and shells save it, and writing files whole or not at all.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;

use crate::owner::Error;
use crate::support;

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and trims surrounding
/// space. Bytes that are not text become U+FFFD.
pub fn decode(bytes: &[u8]) -> Zeroizing<String> {
    support::decode_text(bytes)
}

/// TextEdit and WordPad save RTF by default, also under a name that ends in `.txt`.
pub fn check_not_rtf(text: &str) -> Result<(), Error> {
    if text.trim_start().starts_with("{\\rtf") {
        return Err(Error::Invalid("this is RTF; save it as plain text".to_owned()));
    }
    Ok(())
}

/// Writes a file that only its owner can read, durably. It fails if the file exists.
pub fn create(path: &Path, contents: &[u8]) -> Result<(), Error> {
    let explain = |error: io::Error| match error.kind() {
        ErrorKind::AlreadyExists => exists(),
        _ => error,
    };
    support::create_file(path, contents).map_err(explain).map_err(Error::file(path))
}

/// As [`create`], but it takes the place of a file that exists.
pub fn replace(path: &Path, contents: &[u8]) -> Result<(), Error> {
    support::replace_file(path, contents).map_err(Error::file(path))
}

/// Fails where [`create`] would, so that a caller can find out before it does anything else.
pub fn check_creatable(path: &Path) -> Result<(), Error> {
    if path.symlink_metadata().is_ok() {
        return Err(Error::file(path)(exists()));
    }
    support::scratch_beside(path).map(drop).map_err(Error::file(path))
}

/// Fails unless a file could be written in this folder, once it is made. It makes nothing.
pub fn check_writable(folder: &Path) -> Result<(), Error> {
    let nearest = folder.ancestors().find(|above| above.symlink_metadata().is_ok());
    let nearest = nearest.unwrap_or(Path::new("."));
    // A full disk still takes an empty file.
    let written = tempfile::tempfile_in(nearest).and_then(|mut file| file.write_all(b"."));
    let explain = |error: io::Error| format!("cannot write there: {}", error.kind());
    written.map_err(|error| io::Error::other(explain(error))).map_err(Error::file(nearest))
}

/// Makes a folder, and those above it, that only its owner can enter.
pub(crate) fn create_folder(path: &Path) -> Result<(), Error> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path).map_err(Error::file(path))
}

/// The paths in a folder, in order; none if it does not exist.
pub(crate) fn entries(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let listed = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        other => other.map_err(Error::file(folder))?,
    };
    let paths: Result<Vec<_>, _> = listed.map(|entry| entry.map(|entry| entry.path())).collect();
    let mut paths = paths.map_err(Error::file(folder))?;
    paths.sort();
    Ok(paths)
}

/// Parses a text file, and names it in the error.
pub(crate) fn read<T>(
    path: &Path,
    parse: impl FnOnce(&str) -> Result<T, Error>,
) -> Result<T, Error> {
    let text = decode(&fs::read(path).map_err(Error::file(path))?);
    parse(&text).map_err(|error| Error::Invalid(format!("{}: {error}", path.display())))
}

/// Takes an exclusive lock, which lasts as long as the returned file.
pub(crate) fn lock(folder: &Path) -> Result<File, Error> {
    create_folder(folder)?;
    let path = folder.join("lock");
    let lock = File::create(&path).map_err(Error::file(&path))?;
    lock.lock().map_err(Error::file(&path))?;
    Ok(lock)
}

fn exists() -> io::Error {
    io::Error::new(ErrorKind::AlreadyExists, "it exists, and is never overwritten")
}
