//! Writing a file whole or not at all.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use tempfile::{NamedTempFile, PersistError};

/// Writes a file that only its owner can read, atomically and durably, in place of any that exists.
pub fn replace_file(path: &Path, contents: &[u8]) -> io::Result<()> {
    write(path, contents, |file| file.persist(path))
}

/// As [`replace_file`], but a file that exists stays, and the error is [`ErrorKind::AlreadyExists`].
pub fn create_file(path: &Path, contents: &[u8]) -> io::Result<()> {
    write(path, contents, |file| file.persist_noclobber(path))
}

/// An owner-only file in the folder of `path`, which is removed unless it is persisted.
pub fn scratch_beside(path: &Path) -> io::Result<NamedTempFile> {
    // Only the kind, since the full error names the scratch file, which the caller never chose.
    NamedTempFile::new_in(folder_of(path)).map_err(|error| {
        io::Error::new(error.kind(), format!("cannot write in its folder: {}", error.kind()))
    })
}

/// The folder that holds `path`, which is `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn write(
    path: &Path,
    contents: &[u8],
    persist: impl FnOnce(NamedTempFile) -> Result<File, PersistError>,
) -> io::Result<()> {
    let mut file = scratch_beside(path)?;
    file.write_all(contents)?;
    file.as_file().sync_all()?;
    persist(file)?;
    match File::open(folder_of(path)).and_then(|folder| folder.sync_all()) {
        // Not every system can open or sync a folder. Any other failure may lose the new name.
        Err(error)
            if !matches!(
                error.kind(),
                ErrorKind::PermissionDenied | ErrorKind::InvalidInput | ErrorKind::Unsupported
            ) =>
        {
            Err(error)
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_replacing_overwrites_and_no_scratch_file_stays() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("key");
        create_file(&path, b"first").unwrap();
        assert_eq!(create_file(&path, b"second").unwrap_err().kind(), ErrorKind::AlreadyExists);
        assert_eq!(std::fs::read(&path).unwrap(), b"first");
        replace_file(&path, b"third").unwrap();
        assert_eq!(std::fs::read(&path).unwrap(), b"third");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        #[cfg(unix)]
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&path.metadata().unwrap()) & 0o777, 0o600);
    }
}
