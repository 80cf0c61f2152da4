//! The shares in a hub's profile: for each, an age file and a public description.

use std::fs;
use std::path::PathBuf;

use frost_ed25519::keys::{KeyPackage, VerifyingShare};
use serde::{Deserialize, Serialize};

use super::Group;
use super::vault::{self, Vault};
use crate::owner::files::{entries, read};
use crate::owner::{Error, Profile, stored};

const FORMAT: &str = "hubkey-share/1";
const SECRET_FORMAT: &str = "hubkey-share-secret/1";

/// What is public about a share that this device holds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Share {
    /// This device's name in the group.
    pub name: String,
    /// The set of shares that it belongs to.
    pub group: Group,
    /// This device has seen that the whole set works. Until then it keeps its older share too.
    pub tested: bool,
}

impl Share {
    /// The shares in a hub's profile, the oldest first. There are two during a refresh.
    pub fn list(profile: &Profile) -> Result<Vec<Self>, Error> {
        let mut shares = Vec::new();
        for path in entries(&folder(profile))? {
            if path.extension().is_some_and(|end| end == "json")
                && path.with_extension("age").exists()
            {
                shares.push(read(&path, |text| {
                    let share: Self = stored::from_json(FORMAT, text)?;
                    share.group.check().map(|()| share)
                })?);
            }
        }
        shares.sort_by_key(|share| share.group.epoch());
        Ok(shares)
    }

    /// The one that new ceremonies start from.
    pub(super) fn current(profile: &Profile) -> Result<Self, Error> {
        let adopted = profile.settings().unwrap_or_default().adopted_epoch;
        let is_in_use = |share: &Self| share.tested || Some(share.group.epoch()) == adopted;
        let newest = Self::list(profile)?.into_iter().max_by_key(is_in_use);
        newest
            .ok_or_else(|| Error::Invalid(format!("this device has no share of {}", profile.did())))
    }

    /// This device's share of exactly this group.
    pub(super) fn of(profile: &Profile, group: &Group) -> Result<Self, Error> {
        if let Some(share) = Self::list(profile)?.into_iter().find(|share| share.group == *group) {
            return Ok(share);
        }
        let (own, wanted) = (Self::current(profile)?.group.epoch(), group.epoch());
        let advice = match own.cmp(&wanted) {
            std::cmp::Ordering::Less => "finish the refresh on this device, or repair its share",
            _ => "start a new ceremony from this device",
        };
        let other = if own == wanted { "other " } else { "" };
        Err(Error::Unsafe(format!(
            "this device's share is of epoch {own}, and the ceremony uses {other}shares of epoch \
             {wanted}, which do not combine with it; {advice}"
        )))
    }

    /// Keeps a new share beside any older one. It never overwrites a share.
    pub(super) fn save(
        &self,
        profile: &Profile,
        key: &KeyPackage,
        vault: &Vault,
    ) -> Result<(), Error> {
        let path = self.path(profile, "age")?;
        // An interrupted run may have come this far.
        if path.exists() {
            self.unlock(profile, vault)?;
        } else {
            vault::write(&path, &vault.seal(SECRET_FORMAT, &(&self.group, key))?)?;
        }
        self.describe(profile)
    }

    /// Keeps this share under another passphrase.
    pub(super) fn reseal(&self, profile: &Profile, old: &Vault, new: &Vault) -> Result<(), Error> {
        let key = self.unlock(profile, old)?;
        vault::write(&self.path(profile, "age")?, &new.seal(SECRET_FORMAT, &(&self.group, &key))?)
    }

    pub(super) fn unlock(&self, profile: &Profile, vault: &Vault) -> Result<KeyPackage, Error> {
        let path = self.path(profile, "age")?;
        let file = fs::read(&path).map_err(Error::file(&path))?;
        let (group, key): (Group, KeyPackage) = vault.open(SECRET_FORMAT, &file)?;
        if group != self.group
            || VerifyingShare::from(*key.signing_share()) != group.key(&self.name)?
        {
            let (path, name) = (path.display(), &self.name);
            return Err(Error::Invalid(format!("{path} holds another share than that of {name}")));
        }
        Ok(key)
    }

    /// Notes that a group has signed its test, and only then removes this device's older shares.
    pub(super) fn promote(profile: &Profile, group: &Group) -> Result<(), Error> {
        let held = Self::list(profile)?;
        let Some(new) = held.iter().find(|share| share.group == *group) else { return Ok(()) };
        if !new.tested {
            Self { tested: true, ..new.clone() }.describe(profile)?;
        }
        for old in held.iter().filter(|share| share.group.epoch() < group.epoch()) {
            vault::remove(&old.path(profile, "age")?)?;
            vault::remove(&old.path(profile, "json")?)?;
        }
        Ok(())
    }

    fn describe(&self, profile: &Profile) -> Result<(), Error> {
        vault::write(&self.path(profile, "json")?, stored::to_json(FORMAT, self)?.as_bytes())
    }

    fn path(&self, profile: &Profile, extension: &str) -> Result<PathBuf, Error> {
        let (epoch, id) = (self.group.epoch(), self.group.id()?);
        Ok(folder(profile).join(format!("{epoch}-{}.{extension}", &id[..16])))
    }
}

pub(super) fn folder(profile: &Profile) -> PathBuf {
    profile.key_path().with_file_name("shares")
}
