//! What a device keeps about one hub or Passport.

use std::fs;
use std::path::{Path, PathBuf};

use hubkey_core::{Chain, Did, Record, SecretKey, Statement};

use super::files::{entries, read};
use crate::owner::{
    Bundle, Error, KeyKind, Settings, decrypt_key, encrypt_key, files, now_ms, stored,
};

const FORMAT: &str = "hubkey-profile/1";

/// The folder of one hub or Passport: its encrypted key, its records, its bundles and its
/// settings. Any of them may be absent, and nothing is written until there is something to keep.
#[derive(Clone, Debug)]
pub struct Profile {
    folder: PathBuf,
    kind: KeyKind,
    did: Did,
}

impl Profile {
    /// The profile of `did` under `home`.
    pub fn new(home: &Path, kind: KeyKind, did: Did) -> Self {
        let folder = shelf(home, kind).join(did.to_string().trim_start_matches("did:key:"));
        Self { folder, kind, did }
    }

    /// The profiles that exist under `home`, ordered by DID.
    pub fn list(home: &Path, kind: KeyKind) -> Result<Vec<Self>, Error> {
        let did = |path: &PathBuf| format!("did:key:{}", path.file_name()?.to_str()?).parse().ok();
        let dids = entries(&shelf(home, kind))?.into_iter().filter_map(|path| did(&path));
        Ok(dids.map(|did| Self::new(home, kind, did)).collect())
    }

    /// Whose it is.
    pub fn did(&self) -> Did {
        self.did
    }

    /// A hub's or a Passport's.
    pub fn kind(&self) -> KeyKind {
        self.kind
    }

    /// Whether anything has been kept in it.
    pub fn exists(&self) -> bool {
        self.folder.is_dir()
    }

    /// Its folder, which may not exist yet.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Where its encrypted key is, or would be.
    pub fn key_path(&self) -> PathBuf {
        self.folder.join("key.age")
    }

    /// Whether the key is on this device.
    pub fn has_key(&self) -> bool {
        self.key_path().exists()
    }

    /// Keeps the key under a passphrase. It never overwrites a key file.
    pub fn save_key(
        &self,
        key: &SecretKey,
        passphrase: &str,
        work_factor: u8,
    ) -> Result<(), Error> {
        self.check_key(key)?;
        let file = encrypt_key(key, passphrase, work_factor)?;
        files::create_folder(&self.folder)?;
        files::create(&self.key_path(), &file)
    }

    /// Keeps the key under a new passphrase, in place of its key file.
    pub fn replace_key(
        &self,
        key: &SecretKey,
        passphrase: &str,
        work_factor: u8,
    ) -> Result<(), Error> {
        self.check_key(key)?;
        files::replace(&self.key_path(), &encrypt_key(key, passphrase, work_factor)?)
    }

    /// Opens the key file.
    pub fn unlock(&self, passphrase: &str) -> Result<SecretKey, Error> {
        let path = self.key_path();
        let key = decrypt_key(&fs::read(&path).map_err(Error::file(&path))?, passphrase)?;
        self.check_key(&key)?;
        Ok(key)
    }

    /// The records kept here, each verified again, and an error for each file that fails.
    pub fn chain(&self) -> (Chain, Vec<Error>) {
        let (mut chain, mut faults) = (Chain::new(self.did), Vec::new());
        let paths = entries(&self.folder.join("records")).map_err(|error| faults.push(error));
        for path in paths.unwrap_or_default() {
            if path.extension().is_some_and(|extension| extension == "json") {
                match read(&path, Bundle::from_json) {
                    Ok(bundle) => chain.extend(bundle.records().iter().cloned()),
                    Err(error) => faults.push(error),
                }
            }
        }
        (chain, faults)
    }

    /// Keeps those of the records that this DID signed. Each has a file of its own that never
    /// changes, so commands that run at once lose none. Of a schedule it keeps one entry, which
    /// says all that the others do.
    pub fn keep<'a>(&self, records: impl IntoIterator<Item = &'a Record>) -> Result<(), Error> {
        let folder = self.folder.join("records");
        for record in records.into_iter().filter(|r| r.signers().any(|did| did == self.did)) {
            let mark = if record.is_confirmed() { "-confirmed" } else { "" };
            let path = folder.join(match record.statement() {
                Statement::Delegation(entry) if entry.schedule().is_some() => {
                    format!("{}-{}.json", hex::encode(entry.key.as_bytes()), entry.serial)
                }
                _ => format!("{}{mark}.json", record.id()),
            });
            if !path.exists() {
                files::create_folder(&folder)?;
                let envelope = hubkey_proto::json::to_value(&record.to_envelope());
                files::replace(&path, format!("{envelope:#}\n").as_bytes())?;
            }
        }
        Ok(())
    }

    /// Saves a bundle under a new name that starts with `label`, and says where.
    pub fn save_bundle(&self, label: &str, bundle: &Bundle) -> Result<PathBuf, Error> {
        let folder = self.folder.join("bundles");
        files::create_folder(&folder)?;
        let path = folder.join(format!("{label}-{}.json", now_ms()));
        files::create(&path, bundle.to_json().as_bytes())?;
        Ok(path)
    }

    /// The settings; the defaults where none were saved.
    pub fn settings(&self) -> Result<Settings, Error> {
        let path = self.folder.join("profile.json");
        if !path.exists() {
            return Ok(Settings::default());
        }
        read(&path, |text| stored::from_json(FORMAT, text))
    }

    /// Changes the settings, under a lock, so that commands that run at once lose no change.
    pub fn update(&self, change: impl FnOnce(&mut Settings)) -> Result<(), Error> {
        let _lock = files::lock(&self.folder)?;
        let mut settings = self.settings()?;
        change(&mut settings);
        let text = stored::to_json(FORMAT, &settings)?;
        files::replace(&self.folder.join("profile.json"), text.as_bytes())
    }

    fn check_key(&self, key: &SecretKey) -> Result<(), Error> {
        if key.did() != self.did {
            let (found, wanted) = (key.did(), self.did);
            return Err(Error::WrongSecret(format!("this is the key of {found}, not of {wanted}")));
        }
        Ok(())
    }
}

fn shelf(home: &Path, kind: KeyKind) -> PathBuf {
    home.join(match kind {
        KeyKind::Hub => "hubs",
        KeyKind::Passport => "passports",
    })
}
