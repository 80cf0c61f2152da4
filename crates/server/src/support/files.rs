//! The data directory and the secret files in it.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use hubkey_sdk::support::{folder_of, replace_file, scratch_beside};
use tempfile::{NamedTempFile, TempPath};

use super::clock;

pub fn create_private_dir(dir: &Path) -> Result<()> {
    let created = DirBuilder::new().recursive(true).mode(0o700).create(dir);
    created.with_context(|| format!("cannot create the data directory {}", dir.display()))
}

/// Keeps other servers and resets out of a data directory until the file is dropped.
pub fn lock(dir: &Path) -> Result<File> {
    let file = open_private(&lock_file(dir))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            bail!("another hubkeyd is running in {}; stop it first", dir.display())
        }
        Err(TryLockError::Error(error)) => {
            Err(error).with_context(|| format!("cannot lock {}", dir.display()))
        }
    }
}

pub fn lock_file(dir: &Path) -> PathBuf {
    dir.join("hubkeyd.lock")
}

/// Leaves a line in the lock file for [`read_lock_note`]. A full disk is no reason to stop serving.
pub fn write_lock_note(mut lock: &File, note: &str) {
    if let Err(error) = lock.set_len(0).and_then(|()| lock.write_all(note.as_bytes())) {
        tracing::warn!("`hubkeyd health` will not find this server: {error}");
    }
}

pub fn read_lock_note(dir: &Path) -> Result<String> {
    let note = fs::read_to_string(lock_file(dir));
    note.with_context(|| format!("no server has run in {}; check --data-dir", dir.display()))
}

/// Unlike [`Path::exists`], it does not take a file that is out of reach for one that is missing.
pub fn exists(path: &Path) -> Result<bool> {
    path.try_exists().with_context(|| format!("cannot read {}", path.display()))
}

/// Opens a file, creating it for its owner alone if it is missing.
pub fn open_private(path: &Path) -> Result<File> {
    let file = File::options().append(true).create(true).mode(0o600).open(path);
    file.with_context(|| format!("cannot open {}", path.display()))
}

/// Replaces a file atomically and durably, with mode 0600.
pub fn replace(path: &Path, content: &[u8]) -> Result<()> {
    let written = replace_file(path, content);
    written.with_context(|| format!("cannot write {}", path.display()))
}

pub fn check_absent(path: &Path) -> Result<()> {
    if path.symlink_metadata().is_ok() {
        bail!("{} already exists, and is left as it is", path.display());
    }
    Ok(())
}

/// An empty, private file in the same folder, which is removed unless it gets its final name.
pub fn temporary_beside(path: &Path) -> Result<TempPath> {
    let file = scratch_beside(path).map(NamedTempFile::into_temp_path);
    file.with_context(|| format!("cannot write {}", path.display()))
}

/// Gives a file a name that nothing else has, durably.
pub fn persist_new(temporary: TempPath, path: &Path) -> Result<()> {
    let persist = || {
        File::open(&temporary)?.sync_all()?;
        // Unlike a hard link, this works on every file system that a backup may go to.
        File::options().write(true).create_new(true).mode(0o600).open(path)?;
        temporary.persist(path)?;
        File::open(folder_of(path))?.sync_all()
    };
    persist().with_context(|| format!("cannot write {}", path.display()))
}

/// Renames a file out of the way, if there is one.
pub fn set_aside(path: &Path) -> Result<()> {
    if path.exists() {
        let aside = path.with_added_extension(format!("{}.old", clock::now_ms()));
        fs::rename(path, &aside).with_context(|| format!("cannot rename {}", path.display()))?;
        tracing::warn!("{} is not this store's, and is now {}", path.display(), aside.display());
    }
    Ok(())
}
