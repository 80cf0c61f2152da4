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
    let temporary = Temporary::beside(path);
    let write = || {
        create_new(temporary.path())?.write_all(content)?;
        temporary.rename(path)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

pub fn check_absent(path: &Path) -> Result<()> {
    if path.symlink_metadata().is_ok() {
        bail!("{} already exists, and is left as it is", path.display());
    }
    Ok(())
}

/// The name of a file in the making, which is removed unless it gets its final name.
pub struct Temporary(PathBuf);

impl Temporary {
    pub fn beside(path: &Path) -> Self {
        Self(beside(path, &format!("{}.tmp", hex::encode(clock::random::<4>()))))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Gives the file a name that nothing else has.
    pub fn persist_new(self, path: &Path) -> Result<()> {
        // Unlike a hard link, this works on every file system that a backup may go to.
        let renamed = create_new(path).and_then(|_| self.rename(path));
        renamed.with_context(|| format!("cannot write {}", path.display()))
    }

    fn rename(&self, path: &Path) -> io::Result<()> {
        File::open(&self.0)?.sync_all()?;
        fs::rename(&self.0, path)?;
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        File::open(parent.unwrap_or(Path::new(".")))?.sync_all()
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        drop(fs::remove_file(&self.0));
    }
}

fn create_new(path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(0o600).open(path)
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
