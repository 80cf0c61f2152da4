//! Secrets at rest, and writes that must outlast a power cut.

use std::fs;
use std::io::{Cursor, ErrorKind};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

use crate::owner::keys::keyfile::{seal, unseal};
use crate::owner::{Error, files};

/// The holder's passphrase, and the cost of new files under it.
pub(super) struct Vault {
    pub(super) passphrase: Zeroizing<String>,
    pub(super) work_factor: u8,
}

impl Vault {
    /// Makes an age file that holds the format's name, a space, and the value's JSON.
    pub(super) fn seal(&self, format: &str, value: &impl Serialize) -> Result<Vec<u8>, Error> {
        // Each try has a buffer of its own, since growing one would leave copies behind.
        let mut size = 4096;
        loop {
            let mut plain = Zeroizing::new(vec![b' '; size]);
            plain[..format.len()].copy_from_slice(format.as_bytes());
            let mut cursor = Cursor::new(&mut plain[format.len() + 1..]);
            match serde_json::to_writer(&mut cursor, value) {
                Ok(()) => {
                    let length = format.len() + 1 + cursor.position() as usize;
                    return seal(&plain[..length], &self.passphrase, self.work_factor);
                }
                Err(error) if error.is_io() => size *= 4,
                Err(_) => return Err(Error::Invalid(format!("cannot encode a {format} secret"))),
            }
        }
    }

    pub(super) fn open<T: DeserializeOwned>(&self, format: &str, file: &[u8]) -> Result<T, Error> {
        let plain = unseal(file, &self.passphrase)?;
        let json = plain.strip_prefix(format!("{format} ").as_bytes());
        // The parser's own errors can quote the input.
        json.and_then(|json| serde_json::from_slice(json).ok())
            .ok_or_else(|| Error::Invalid(format!("the file holds no {format} secret")))
    }
}

/// As [`files::replace`], and it fails unless the change is known to be on the disk.
pub(super) fn write(path: &Path, contents: &[u8]) -> Result<(), Error> {
    let folder = path.parent().expect("the file is in a folder");
    let new: Vec<_> = folder.ancestors().take_while(|folder| !folder.is_dir()).collect();
    files::create_folder(folder)?;
    files::replace(path, contents)?;
    new.into_iter().chain([path]).try_for_each(sync_entry)
}

pub(super) fn remove(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::file(path)(error)),
        _ => sync_entry(path),
    }
}

/// Only Unix can open a folder to sync it.
fn sync_entry(path: &Path) -> Result<(), Error> {
    if cfg!(unix) && !path.as_os_str().is_empty() {
        let folder = crate::support::folder_of(path);
        fs::File::open(folder).and_then(|folder| folder.sync_all()).map_err(Error::file(folder))?;
    }
    Ok(())
}
