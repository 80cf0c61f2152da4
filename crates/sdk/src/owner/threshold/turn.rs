//! One device's turn. The order of its writes is what keeps nonces single and shares safe.

use frost_ed25519::keys::KeyPackage;
use hubkey_core::{Draft, Record};

use super::journal::{Entry, Locked, Secrets};
use super::keygen::{Keys, Party};
use super::message::{Body, Content, Message};
use super::review::Reviewer;
use super::schedule::{self, FinishingKey};
use super::vault::Vault;
use super::{Ceremony, Device, Group, Holder, Kind, Round, Share, share, signing};
use crate::owner::Error;

/// Only a stalled refresh skips an epoch. A leap could use them all up, and end refreshing for good.
const MAX_EPOCH_STEP: u32 = 100;
/// A device without a share cannot know how often the others have refreshed.
const MAX_FIRST_EPOCH: u32 = 100_000;

pub(super) struct Turn<'a> {
    pub(super) device: &'a Device,
    pub(super) lock: &'a Locked<'a>,
    pub(super) ceremony: &'a mut Ceremony,
    pub(super) name: &'a str,
}

/// What the passphrase has opened.
struct Opened {
    vault: Vault,
    share: Option<KeyPackage>,
    secrets: Secrets,
}

impl Turn<'_> {
    pub(super) fn take<H: Holder>(
        mut self,
        mut entry: Option<Entry>,
        holder: &mut H,
        now_ms: u64,
    ) -> Result<(), H::Error> {
        match &mut entry {
            Some(entry) => {
                self.catch_up(entry)?;
                self.confirm(entry, holder)?;
            }
            None => self.check_joinable()?,
        }
        if self.ceremony.due(self.name).is_none() {
            return Ok(());
        }
        // Nobody is asked anything for a ceremony that cannot go on.
        entry.as_ref().map(Entry::sealed).transpose()?;
        let held = self.held()?;
        self.review(holder, now_ms)?;

        let passphrase = holder.passphrase(entry.is_none() && held.is_none())?;
        let vault = Vault { passphrase, work_factor: self.device.work_factor };
        let unlock = |held: Share| held.unlock(&self.device.profile(held.group.hub()), &vault);
        let share = held.map(unlock).transpose()?;
        let (mut entry, opened) = match entry {
            Some(entry) => {
                let secrets = entry.unlock(&vault)?;
                secrets.check(self.ceremony)?;
                (entry, Opened { vault, share, secrets })
            }
            None => self.begin(vault, share)?,
        };
        // No secret is sent or taken before the fingerprint is confirmed.
        let may_go_on = self.ceremony.kind() == Kind::Sign || entry.transcript.is_some();
        while let Some(round) = self.ceremony.due(self.name).filter(|_| may_go_on) {
            let body = self.answer(round, &opened, holder)?;
            self.send(&mut entry, body, &opened)?;
        }
        Ok(())
    }

    /// Compares the folder with this device's memory, and writes again what went missing.
    fn catch_up(&mut self, entry: &mut Entry) -> Result<(), Error> {
        for at in 0..entry.sent.len() {
            // Each time, since the first round may only now have become complete.
            self.check_memory(entry)?;
            let sent = &entry.sent[at];
            let is_missing = self.ceremony.message(sent.round(), self.name).is_none();
            if is_missing && self.ceremony.basis(sent.round()).is_some() {
                self.ceremony.post(sent)?;
            }
        }
        self.check_memory(entry)
    }

    fn check_memory(&self, entry: &mut Entry) -> Result<(), Error> {
        entry.check(self.ceremony)?;
        if entry.is_behind(self.ceremony) {
            self.lock.destroy_secrets(entry)?;
            return Err(Error::Unsafe(
                "this device has sent a file that it does not remember, so its state comes from a \
                 backup or a copy; its nonces for this ceremony were used, and are now destroyed"
                    .to_owned(),
            ));
        }
        Ok(())
    }

    fn confirm<H: Holder>(&self, entry: &mut Entry, holder: &mut H) -> Result<(), H::Error> {
        if entry.transcript.is_none()
            && let Some(fingerprint) = self.device.fingerprint(self.ceremony)?
        {
            entry.sealed()?;
            holder.confirm(self.ceremony, &fingerprint)?;
            entry.transcript.clone_from(&self.ceremony.transcript);
            self.lock.save(entry)?;
        }
        Ok(())
    }

    fn check_joinable(&self) -> Result<(), Error> {
        let (charter, name) = (&self.ceremony.charter, self.name);
        if self.ceremony.message(charter.first_round(), name).is_some() {
            return Err(Error::Unsafe(format!(
                "the folder has a file from {name} that this device does not remember writing; if \
                 this device is {name}, start a new ceremony"
            )));
        }
        let Some(profile) = charter.hub().map(|hub| self.device.profile(hub)) else {
            return Ok(());
        };
        match charter.kind() {
            Kind::Split | Kind::Refresh => self.check_newest(None),
            Kind::Repair if charter.lost() == Some(name) && !Share::list(&profile)?.is_empty() => {
                Err(Error::Unsafe(format!(
                    "this device has a share of the hub, and takes no second one; if that share is \
                     of no use any more, move {} away",
                    share::folder(&profile).display()
                )))
            }
            _ => Ok(()),
        }
    }

    /// A device tests groups in rising epochs only. So whichever group passes its test, all of its
    /// devices hold it or a later one that passed, and may drop what is older.
    fn check_newest(&self, new: Option<&Group>) -> Result<(), Error> {
        let charter = &self.ceremony.charter;
        let Some(hub) = charter.hub() else { return Ok(()) };
        let newest = Share::list(&self.device.profile(hub))?.pop().map(|share| share.group);
        let limit = newest
            .as_ref()
            .map_or(MAX_FIRST_EPOCH, |held| held.epoch().saturating_add(MAX_EPOCH_STEP));
        if charter.kind() != Kind::Repair && charter.epoch() > limit {
            return Err(Error::Unsafe(format!(
                "the ceremony leaps to epoch {}, and this device goes no further than {limit}; \
                 start a new ceremony",
                charter.epoch()
            )));
        }
        match newest.filter(|held| held.epoch() >= charter.epoch() && Some(held) != new) {
            Some(held) => Err(Error::Unsafe(format!(
                "this device already has a share of epoch {}, and the ceremony makes shares of epoch \
                 {}; start a new ceremony from this device",
                held.epoch(),
                charter.epoch()
            ))),
            None => Ok(()),
        }
    }

    fn held(&self) -> Result<Option<Share>, Error> {
        let group = self.ceremony.charter.group_of(self.name);
        group.map(|group| Share::of(&self.device.profile(group.hub()), group)).transpose()
    }

    /// In both rounds, since the clock and this device's records move on between them.
    fn review<H: Holder>(&self, holder: &mut H, now_ms: u64) -> Result<(), H::Error> {
        let ceremony = &*self.ceremony;
        let (Some(request), Some(plan)) = (ceremony.request(), &ceremony.plan) else {
            return Ok(());
        };
        let (known, faults) = self.device.known(request)?;
        let reviewer = Reviewer {
            known: &known,
            granted: &self.device.journal().granted(request.signer())?,
            memory: &self.device.memory(request, &known)?,
            rules: ceremony.charter.rules,
            now_ms,
        };
        let mut plan = plan.clone();
        plan.warnings = reviewer.judge(request, plan.drafts(), ceremony.charter.started_at_ms)?;
        plan.warnings.extend(faults);
        // Whoever carries the files could have named another device before anyone had answered.
        if let Some(finisher) = ceremony.finisher().filter(|finisher| *finisher != self.name) {
            plan.warnings.push(format!(
                "{finisher} alone gets the schedule's secret entries; sign only if that device \
                 started this"
            ));
        }
        holder.approve(request, &plan)
    }

    /// Makes this device's secrets for the ceremony, and sends its first message.
    fn begin(&mut self, vault: Vault, share: Option<KeyPackage>) -> Result<(Entry, Opened), Error> {
        let digest = self.ceremony.digest.clone();
        let first = self.ceremony.first_entry();
        let to_finish = first.filter(|_| self.ceremony.finisher() == Some(self.name));
        let (finishing_key, recipient) =
            to_finish.map(|first| FinishingKey::generate(first, &vault)).transpose()?.unzip();
        let (secrets, body) = match (&share, self.ceremony.kind()) {
            (Some(share), Kind::Sign) => {
                // A finisher need not be a signer.
                let signs = self.ceremony.charter.has_device(self.name);
                let commit =
                    |count| signing::commit(share.signing_share(), if signs { count } else { 0 });
                let (nonces, commitments) = commit(self.ceremony.drafts().len());
                let (future_nonces, future) =
                    commit(first.map_or(0, |it| it.later_entries().count()));
                let future =
                    (signs && first.is_some()).then(|| schedule::pack(&future)).transpose()?;
                let secrets = Secrets { digest, nonces, future_nonces, keys: None };
                (secrets, Body::Commit { commitments, future, recipient })
            }
            _ => {
                let (keys, introduction, nonces) =
                    Keys::generate(&self.ceremony.charter, self.name)?;
                let secrets = Secrets { digest, nonces, future_nonces: vec![], keys: Some(keys) };
                (secrets, Body::Join(Box::new(introduction)))
            }
        };
        let mut entry = Entry::new(self.ceremony, self.name, &secrets, &vault)?;
        entry.finishing_key = finishing_key;
        let opened = Opened { vault, share, secrets };
        self.send(&mut entry, body, &opened)?;
        Ok((entry, opened))
    }

    fn answer<H: Holder>(
        &self,
        round: Round,
        opened: &Opened,
        holder: &mut H,
    ) -> Result<Body, H::Error> {
        let (ceremony, share, nonces) =
            (&*self.ceremony, opened.share.as_ref(), &opened.secrets.nonces);
        let Some(keys) = &opened.secrets.keys else {
            let share = share.expect("a signer has a share");
            return Ok(signing::sign(ceremony, self.name, &opened.secrets, share)?);
        };
        let party = Party { ceremony, name: self.name, keys, share };
        if round == Round::Deal {
            let splits = ceremony.hub().filter(|_| ceremony.kind() == Kind::Split);
            return Ok(party.deal(splits.map(|hub| holder.owner_key(hub)).transpose()?.as_ref())?);
        } else if round == Round::Relay {
            return Ok(party.relay()?);
        }
        let (group, key) = party.receive()?;
        self.check_newest(Some(&group))?;
        // A repaired share is one of a set that already works.
        let tested = round == Round::Receive;
        // Saved before the test says so, since the others then drop their old shares.
        let (profile, name) = (self.device.profile(group.hub()), self.name.to_owned());
        Share { name, group: group.clone(), tested }.save(&profile, &key, &opened.vault)?;
        Ok(if tested {
            Body::Receive {}
        } else {
            signing::test(ceremony, group, &nonces[0], &key)?
        })
    }

    /// Remembers a message, and only then writes it into the folder.
    fn send(&mut self, entry: &mut Entry, body: Body, opened: &Opened) -> Result<(), Error> {
        let (round, charter) = (body.round(), &self.ceremony.charter);
        let is_first = round == charter.first_round();
        let secret = match (&opened.share, &opened.secrets.keys) {
            (Some(share), keys) if is_first || keys.is_none() => share.signing_share(),
            (_, keys) => &keys.as_ref().expect("without a share there are keys").signer,
        };
        let content = Content {
            ceremony: charter.id.clone(),
            basis: self.ceremony.basis(round).expect("the round is open").clone(),
            from: self.name.to_owned(),
            records: if is_first { self.news() } else { Vec::new() },
            body,
        };
        let message = Message::sign(content, secret)?;
        let mut own =
            charter.rounds().into_iter().filter(|(_, senders)| senders.contains(&self.name));
        if own.next_back().is_some_and(|(last, _)| last == round) {
            entry.transcript.clone_from(&self.ceremony.transcript);
            if round == Round::Sign {
                entry.signed = self.ceremony.drafts().iter().map(Draft::to_envelope).collect();
            }
            // A write of its own: the nonces are gone from the disk before anything made with them
            // is on it. A crash in between costs the ceremony, and never the share.
            self.lock.destroy_secrets(entry)?;
        }
        entry.sent.push(message.clone());
        self.lock.save(entry)?;
        self.ceremony.post(&message)
    }

    /// The hub's records that this device has and the ceremony lacks.
    fn news(&self) -> Vec<Record> {
        let Some(hub) = self.ceremony.hub() else { return Vec::new() };
        let (known, _) = self.device.profile(hub).chain();
        let is_news = |record: &&Record| self.ceremony.records().all(|other| other != *record);
        known.records().filter(is_news).cloned().collect()
    }
}
