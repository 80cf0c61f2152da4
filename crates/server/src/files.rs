//! The data directory and the secret files in it.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::clock;

pub fn create_private_dir(dir: &Path) -> Result<()> {
    let created = DirBuilder::new().recursive(true).mode(0o700).create(dir);
    created.with_context(|| format!("cannot create the data directory {}", dir.display()))
}

/// Keeps other servers and resets out of a data directory until the file is dropped.
pub fn lock(dir: &Path) -> Result<File> {
    let file = open_private(&dir.join("hubkeyd.lock"))?;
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

/// Opens a file, creating it for its owner alone if it is missing.
pub fn open_private(path: &Path) -> Result<File> {
    let file = File::options().append(true).create(true).mode(0o600).open(path);
    file.with_context(|| format!("cannot open {}", path.display()))
}

/// Replaces a file atomically and durably, with mode 0600.
pub fn replace(path: &Path, content: &[u8]) -> Result<()> {
    let temporary = beside(path, &format!("{}.tmp", hex::encode(clock::random::<4>())));
    let write = || -> io::Result<()> {
        let mut file = File::options().write(true).create_new(true).mode(0o600).open(&temporary)?;
        file.write_all(content)?;
        file.sync_all()?;
        fs::rename(&temporary, path)?;
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        File::open(parent.unwrap_or(Path::new(".")))?.sync_all()
    };
    write()
        .inspect_err(|_| drop(fs::remove_file(&temporary)))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Renames a file out of the way, if there is one.
pub fn set_aside(path: &Path) -> Result<()> {
    if path.exists() {
        let aside = beside(path, &format!("{}.old", clock::now_ms()));
        fs::rename(path, &aside).with_context(|| format!("cannot rename {}", path.display()))?;
        tracing::warn!("{} is not this store's, and is now {}", path.display(), aside.display());
    }
    Ok(())
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    path.with_added_extension(suffix)
}
