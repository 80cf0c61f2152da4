//! Files that root writes for a service belong to the service.

use std::os::unix::fs::{MetadataExt, lchown};
use std::path::PathBuf;

use anyhow::{Context, Result};
use hubkey_proto::v1::TokenRole;

use crate::config::{Command, Storage};
use crate::store::Location;
use crate::support::files;

/// The server's files before a host command, each with its inode if it existed.
pub struct Inventory(Vec<(PathBuf, Option<u64>)>);

impl Inventory {
    pub fn take(storage: &Storage, command: &Command) -> Self {
        let tokens = [TokenRole::Admin, TokenRole::Sign, TokenRole::Verify];
        let mut paths = Vec::from(tokens.map(|role| storage.token_file(role)));
        paths.extend([storage.seal_file(), files::lock_file(&storage.data_dir)]);
        if let Command::Backup { file } = command {
            paths.push(file.clone());
        }
        if let Ok(Location::Sqlite(file)) = storage.location() {
            paths.extend(["", "-wal", "-shm"].map(|suffix| {
                let mut name = file.clone().into_os_string();
                name.push(suffix);
                name.into()
            }));
        }
        let inode = |path: &PathBuf| path.symlink_metadata().ok().map(|it| it.ino());
        Self(paths.into_iter().map(|path| (path.clone(), inode(&path))).collect())
    }

    /// Gives the files that root has made since to the owner of the data directory.
    pub fn hand_over(self, storage: &Storage) -> Result<()> {
        let Some(owner) = storage.data_dir.metadata().ok().filter(|dir| dir.uid() != 0) else {
            return Ok(());
        };
        for (path, before) in self.0 {
            // One with a second name may be another file of root's, linked here meanwhile.
            if let Ok(now) = path.symlink_metadata()
                && (now.is_file()
                    && now.uid() == 0
                    && now.nlink() == 1
                    && before != Some(now.ino()))
            {
                lchown(&path, Some(owner.uid()), Some(owner.gid()))
                    .with_context(|| format!("cannot give {} to the service", path.display()))?;
            }
        }
        Ok(())
    }
}
