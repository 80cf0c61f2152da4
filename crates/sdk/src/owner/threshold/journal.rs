//! What a device remembers of each ceremony: what it agreed to, what it sent, and its secrets.

use std::fs::File;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use frost_ed25519::round1::SigningNonces;
use hubkey_core::{Delegation, Did, Draft, Statement};
use serde::{Deserialize, Serialize};

use super::charter::check_id;
use super::keygen::Keys;
use super::message::{Body, Message};
use super::schedule::FinishingKey;
use super::vault::{self, Vault};
use super::{Ceremony, Group, Kind};
use crate::owner::files::{entries, read};
use crate::owner::{Error, files, stored};
use crate::proto::Envelope;

const FORMAT: &str = "hubkey-ceremony-state/1";
const SECRET_FORMAT: &str = "hubkey-ceremony-secret/1";

/// The folder with one entry for each ceremony.
pub(super) struct Journal(PathBuf);

/// The right to change the journal, which one process has at a time.
pub(super) struct Locked<'a> {
    journal: &'a Journal,
    _lock: File,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Entry {
    pub(super) id: String,
    pub(super) summary: String,
    pub(super) name: String,
    digest: String,
    /// The first round that this device confirmed, or signed with.
    pub(super) transcript: Option<String>,
    /// An age file in base64, until this device has sent its last message.
    pub(super) secrets: Option<String>,
    pub(super) sent: Vec<Message>,
    /// The drafts of which it has made signature shares.
    #[serde(with = "stored")]
    pub(super) signed: Vec<Envelope>,
    /// On a schedule's finisher, until the schedule is delivered.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) finishing_key: Option<FinishingKey>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Secrets {
    /// Of `ceremony.json`, drafts included, so that the nonces serve for those bytes alone.
    pub(super) digest: String,
    pub(super) nonces: Vec<SigningNonces>,
    /// Those for a schedule's future entries.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) future_nonces: Vec<SigningNonces>,
    /// `None` in a signing.
    pub(super) keys: Option<Keys>,
}

impl Secrets {
    /// Fails unless these are all that the ceremony's rounds will use.
    pub(super) fn check(&self, ceremony: &Ceremony) -> Result<(), Error> {
        let signs = ceremony.kind() == Kind::Sign;
        let nonces = if signs { ceremony.drafts().len() } else { 1 };
        let future = ceremony.first_entry().map_or(0, |first| first.later_entries().count());
        if self.keys.is_none() == signs
            && (self.nonces.len(), self.future_nonces.len()) == (nonces, future)
        {
            return Ok(());
        }
        let problem = "this device's saved state of the ceremony is damaged; start a new ceremony";
        Err(Error::Invalid(problem.to_owned()))
    }
}

impl Journal {
    pub(super) fn new(home: &Path) -> Self {
        Self(home.join("ceremonies"))
    }

    pub(super) fn lock(&self) -> Result<Locked<'_>, Error> {
        Ok(Locked { journal: self, _lock: files::lock(&self.0)? })
    }

    pub(super) fn get(&self, id: &str) -> Result<Option<Entry>, Error> {
        let path = self.path(id)?;
        path.try_exists().map_err(Error::file(&path))?.then(|| load(&path)).transpose()
    }

    pub(super) fn all(&self) -> Result<Vec<Result<Entry, Error>>, Error> {
        let is_entry = |path: &&PathBuf| path.extension().is_some_and(|end| end == "json");
        Ok(entries(&self.0)?.iter().filter(is_entry).map(|path| load(path)).collect())
    }

    /// For each ceremony, what this device has helped to sign for the hub, or why it cannot tell.
    pub(super) fn signed(&self, hub: Did) -> Result<Vec<Result<Vec<Statement>, Error>>, Error> {
        let statements = |entry: Entry| {
            let drafts =
                entry.signed.iter().filter_map(|signed| Draft::parse_unverified(signed).ok());
            drafts
                .map(|draft| draft.statement().clone())
                .filter(|said| said.signer() == hub)
                .collect()
        };
        Ok(self.all()?.into_iter().map(|entry| entry.map(statements)).collect())
    }

    /// The delegations that this device has helped to sign. A damaged entry of another ceremony is
    /// passed over, since it must not hold up a notice.
    pub(super) fn granted(&self, hub: Did) -> Result<Vec<Delegation>, Error> {
        let grant = |said| match said {
            Statement::Delegation(grant) => Some(grant),
            _ => None,
        };
        Ok(self.signed(hub)?.into_iter().flatten().flatten().filter_map(grant).collect())
    }

    fn path(&self, id: &str) -> Result<PathBuf, Error> {
        check_id(id).map(|()| self.0.join(format!("{id}.json")))
    }
}

impl Locked<'_> {
    pub(super) fn save(&self, entry: &Entry) -> Result<(), Error> {
        vault::write(&self.journal.path(&entry.id)?, stored::to_json(FORMAT, entry)?.as_bytes())
    }

    pub(super) fn destroy_secrets(&self, entry: &mut Entry) -> Result<(), Error> {
        entry.secrets = None;
        self.save(entry)
    }

    /// Destroys the key to a schedule too.
    pub(super) fn close(&self, entry: &mut Entry) -> Result<(), Error> {
        entry.finishing_key = None;
        self.destroy_secrets(entry)
    }
}

impl Entry {
    pub(super) fn new(
        ceremony: &Ceremony,
        name: &str,
        secrets: &Secrets,
        vault: &Vault,
    ) -> Result<Self, Error> {
        Ok(Self {
            id: ceremony.id().to_owned(),
            summary: ceremony.summary(),
            name: name.to_owned(),
            digest: ceremony.digest.clone(),
            transcript: None,
            secrets: Some(STANDARD.encode(vault.seal(SECRET_FORMAT, secrets)?)),
            sent: Vec::new(),
            signed: Vec::new(),
            finishing_key: None,
        })
    }

    /// Whether it holds nonces or keys.
    pub(super) fn is_open(&self) -> bool {
        self.secrets.is_some() || self.finishing_key.is_some()
    }

    /// Fails unless the folder agrees with what this device has seen and sent.
    pub(super) fn check(&self, ceremony: &Ceremony) -> Result<(), Error> {
        let is_foreign = |sent: &Message| {
            ceremony.message(sent.round(), &self.name).is_some_and(|found| *found != sent.content)
        };
        let is_changed =
            matches!((&self.transcript, &ceremony.transcript), (Some(a), Some(b)) if a != b);
        let problem = if self.digest != ceremony.digest {
            "ceremony.json was altered after this device agreed to it"
        } else if self.sent.iter().any(is_foreign) {
            "the folder holds a file in this device's name that it did not write"
        } else if is_changed && ceremony.kind() == Kind::Sign {
            "this device has used its nonces with other commitments, and never signs twice with them"
        } else if is_changed {
            "the first round was altered after this device confirmed its fingerprint"
        } else {
            return Ok(());
        };
        Err(Error::Unsafe(format!("{problem}; start a new ceremony")))
    }

    /// Whether the folder shows that this device has gone further than it remembers.
    pub(super) fn is_behind(&self, ceremony: &Ceremony) -> bool {
        ceremony.progress().iter().any(|progress| {
            progress.done.contains(&self.name)
                && self.sent.iter().all(|sent| sent.round() != progress.round)
        })
    }

    pub(super) fn sealed(&self) -> Result<Vec<u8>, Error> {
        let sealed = self.secrets.as_ref().ok_or_else(|| {
            Error::Unsafe(
                "this device has destroyed its nonces and keys for this ceremony, which was \
                 abandoned or interrupted; start a new one"
                    .to_owned(),
            )
        })?;
        STANDARD.decode(sealed).map_err(|_| Error::Invalid("its saved state is damaged".to_owned()))
    }

    /// The new shares whose test this device has signed.
    pub(super) fn tested(&self) -> Option<&Group> {
        self.sent.iter().find_map(|sent| match &sent.content.body {
            Body::Test { group, .. } => Some(group),
            _ => None,
        })
    }

    pub(super) fn unlock(&self, vault: &Vault) -> Result<Secrets, Error> {
        let secrets: Secrets = vault.open(SECRET_FORMAT, &self.sealed()?)?;
        if secrets.digest != self.digest {
            return Err(Error::Unsafe(
                "the saved nonces were made for another ceremony".to_owned(),
            ));
        }
        Ok(secrets)
    }
}

fn load(path: &Path) -> Result<Entry, Error> {
    read(path, |text| stored::from_json(FORMAT, text))
}
