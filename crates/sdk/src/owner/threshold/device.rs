use std::path::{Path, PathBuf};

use hubkey_core::{Chain, Did, SecretKey};
use zeroize::Zeroizing;

use super::charter::Charter;
use super::journal::{Entry, Journal};
use super::turn::Turn;
use super::{Ceremony, Kind, Proposal, Round, Share, vault};
use crate::owner::flow::serial::Rules;
use crate::owner::keys::fingerprint;
use crate::owner::{Error, KeyKind, Plan, Profile, Request, fill_random};

/// Whoever alters the files chooses part of what each side sees, so this has to resist collisions:
/// 220 bits, and a length that no BIP-39 phrase has.
const FINGERPRINT_WORDS: usize = 20;

/// One participant: the folder with its profiles, its shares and its memory of ceremonies.
///
/// Never restore that folder's `ceremonies` from a backup, or run a copy of it. Signing twice with
/// the nonces in it can give the share away.
#[derive(Clone, Debug)]
pub struct Device {
    home: PathBuf,
    pub(super) work_factor: u8,
}

/// The person at a device. Each question is asked only when it arises, and an error stops the step.
pub trait Holder {
    /// What the step returns for a refusal, and for its own errors.
    type Error: From<Error>;

    /// The passphrase of the share. `is_new`: there is no share yet, so the holder chooses one.
    fn passphrase(&mut self, is_new: bool) -> Result<Zeroizing<String>, Self::Error>;

    /// Shows the plan's drafts and warnings, and asks whether to sign them.
    fn approve(&mut self, request: &Request, plan: &Plan) -> Result<(), Self::Error>;

    /// Asks whether every other device shows this fingerprint. It must be compared by a way that
    /// the files did not take, since whoever passes it off gets this device's secrets.
    fn confirm(&mut self, ceremony: &Ceremony, fingerprint: &str) -> Result<(), Self::Error>;

    /// The whole owner key, on the dealer of a split.
    fn owner_key(&mut self, hub: Did) -> Result<SecretKey, Self::Error>;
}

/// A ceremony for which a device still holds nonces or keys.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OpenCeremony {
    /// As [`Ceremony::id`].
    pub id: String,
    /// As [`Ceremony::summary`].
    pub summary: String,
}

/// Who a device is in a ceremony.
enum Role {
    Participant(String),
    /// It only learns the records.
    Onlooker,
}

impl Device {
    /// `home` is that of [`Profile::new`], and `work_factor` that of [`Profile::save_key`].
    pub fn new(home: &Path, work_factor: u8) -> Self {
        Self { home: home.to_owned(), work_factor }
    }

    /// Writes `ceremony.json` into a new or empty folder. It agrees to nothing.
    pub fn start(&self, folder: &Path, proposal: Proposal, now_ms: u64) -> Result<Ceremony, Error> {
        let mut id = [0; 16];
        fill_random(&mut id)?;
        self.catch_up(&proposal)?;
        let (rules, started_at_ms) = match &proposal {
            Proposal::Sign { request, signers, .. } if request.action().is_recovery() => {
                let rules = self.common_rules(request.signer(), signers);
                let highest = request.chain(&self.known(request)?.0).highest_serial();
                (rules, self.recovery_time(request.signer(), rules, highest, now_ms)?)
            }
            // Nothing else differs between the releases.
            _ => (Rules::First, now_ms),
        };
        let task = proposal.into_task(self, rules, started_at_ms)?;
        Ceremony::create(folder, Charter { id: hex::encode(id), started_at_ms, task, rules })
    }

    /// The latest time from which a signing that starts here at `now_ms` is planned. A recovery is
    /// dated late enough for its notice to void the delegations that this device has helped to sign.
    /// It needs less where it holds their records, or where the notice is an hour ahead.
    pub fn signing_time(&self, request: &Request, now_ms: u64) -> Result<u64, Error> {
        if !request.action().is_recovery() {
            return Ok(now_ms);
        }
        self.recovery_time(request.signer(), Rules::First, 0, now_ms)
    }

    /// Does all that this device can do with the files that are there, and keeps the hub's records
    /// among them. It is safe to repeat: a file that went missing is written again, unchanged.
    ///
    /// `name` says who this device is, which it has to be told when it joins without a share.
    pub fn step<H: Holder>(
        &self,
        folder: &Path,
        name: Option<&str>,
        holder: &mut H,
        now_ms: u64,
    ) -> Result<Ceremony, H::Error> {
        let journal = self.journal();
        let lock = journal.lock()?;
        let mut ceremony = Ceremony::open(folder)?;
        let entry = journal.get(ceremony.id())?;
        // First, so that even a refusal leaves this device able to start a better ceremony.
        self.learn(&ceremony)?;
        if let Role::Participant(name) = self.role(&ceremony, entry.as_ref(), name)? {
            let turn = Turn { device: self, lock: &lock, ceremony: &mut ceremony, name: &name };
            turn.take(entry, holder, now_ms)?;
            if let Some(group) = ceremony.group() {
                Share::promote(&self.profile(group.hub()), group)?;
            } else if ceremony.message(Round::Test, &name).is_some() {
                self.note_unfinished(&ceremony, folder);
            }
            self.note_epoch_in_use(&ceremony);
            self.learn(&ceremony)?;
        }
        Ok(ceremony)
    }

    /// The name under which this device has taken part, if it has. It fails if the folder disagrees
    /// with what the device has seen and sent.
    pub fn name_in(&self, ceremony: &Ceremony) -> Result<Option<String>, Error> {
        let entry = self.journal().get(ceremony.id())?;
        entry.map(|entry| entry.check(ceremony).map(|()| entry.name)).transpose()
    }

    /// Whether this device has taken part, and has nothing more to do. A device that makes a share
    /// has to see the ceremony complete.
    pub fn is_done_in(&self, ceremony: &Ceremony) -> Result<bool, Error> {
        let Some(name) = self.name_in(ceremony)? else { return Ok(false) };
        if ceremony.progress().iter().any(|round| round.missing.contains(&name)) {
            return Ok(false);
        }
        Ok(match (ceremony.kind(), ceremony.group()) {
            (Kind::Sign | Kind::Repair, _) => true,
            (_, None) => false,
            (_, Some(group)) => {
                let held = Share::list(&self.profile(group.hub()))?;
                held.iter().any(|share| share.tested && share.group.epoch() >= group.epoch())
            }
        })
    }

    /// Words that cover `ceremony.json` and every device's keys. There are none until all have
    /// joined, and none on a device that cannot vouch for its own part. A signing needs none.
    pub fn fingerprint(&self, ceremony: &Ceremony) -> Result<Option<String>, Error> {
        let vouches = self.name_in(ceremony)?.is_some() && ceremony.kind() != Kind::Sign;
        let transcript = ceremony.transcript.as_ref().filter(|_| vouches);
        let digest = transcript.and_then(|transcript| hex::decode(transcript).ok());
        Ok(digest.map(|digest| fingerprint::words(&digest, FINGERPRINT_WORDS)))
    }

    /// The ceremonies in which this device has more to send, or a schedule to deliver.
    pub fn open_ceremonies(&self) -> Result<Vec<OpenCeremony>, Error> {
        let entries = self.journal().all()?.into_iter().collect::<Result<Vec<_>, _>>()?;
        let open = entries.into_iter().filter(Entry::is_open);
        Ok(open.map(|entry| OpenCeremony { id: entry.id, summary: entry.summary }).collect())
    }

    /// Destroys this device's nonces and keys for a ceremony. It removes no share, and cannot take
    /// back what has been sent. After a refresh that has stalled, it lets this device start
    /// ceremonies with its older share.
    pub fn abandon(&self, id: &str) -> Result<(), Error> {
        let journal = self.journal();
        let lock = journal.lock()?;
        let problem = match journal.get(id)? {
            Some(mut entry) if entry.is_open() => return lock.close(&mut entry),
            Some(entry) if self.note_stalled(&entry)? => return Ok(()),
            Some(_) => "has nothing left to send in",
            None => "has not taken part in",
        };
        Err(Error::Invalid(format!("this device {problem} the ceremony {id}")))
    }

    /// Keeps this device's share of a hub under a new passphrase. It refuses while a ceremony is
    /// open, whose secrets are kept under the old one.
    pub fn change_passphrase(&self, hub: Did, old: &str, new: &str) -> Result<(), Error> {
        let (journal, profile) = (self.journal(), self.profile(hub));
        let _lock = journal.lock()?;
        if !self.open_ceremonies()?.is_empty() || Share::list(&profile)?.len() > 1 {
            let problem = "a ceremony is open on this device; finish or abandon it first";
            return Err(Error::Unsafe(problem.to_owned()));
        }
        let [old, new] = [old, new].map(|passphrase| vault::Vault {
            passphrase: Zeroizing::new(passphrase.to_owned()),
            work_factor: self.work_factor,
        });
        Share::current(&profile)?.reseal(&profile, &old, &new)
    }

    /// Removes the hub's key file, if this device holds a share of a set that has signed its test.
    pub fn remove_key(&self, hub: Did) -> Result<(), Error> {
        let profile = self.profile(hub);
        if !Share::list(&profile)?.iter().any(|share| share.tested) {
            let problem = "the key file stays until every share has signed the test";
            return Err(Error::Unsafe(problem.to_owned()));
        }
        vault::remove(&profile.key_path())
    }

    pub(super) fn profile(&self, hub: Did) -> Profile {
        Profile::new(&self.home, KeyKind::Hub, hub)
    }

    pub(super) fn journal(&self) -> Journal {
        Journal::new(&self.home)
    }

    /// The records kept here. An unreadable one is a warning where keys are being ended, and
    /// otherwise an error, since it may be a revocation.
    pub(super) fn known(&self, request: &Request) -> Result<(Chain, Vec<String>), Error> {
        let (known, mut faults) = self.profile(request.signer()).chain();
        match faults.is_empty() || request.action().is_urgent() {
            true => Ok((known, faults.iter().map(ToString::to_string).collect())),
            false => Err(faults.swap_remove(0)),
        }
    }

    /// Merely looking at a ceremony does not make its hub one of this device's.
    fn learn(&self, ceremony: &Ceremony) -> Result<(), Error> {
        let profile = ceremony.hub().map(|hub| self.profile(hub)).filter(Profile::exists);
        let Some(profile) = profile else { return Ok(()) };
        self.note_upgrades(&profile, ceremony);
        profile.keep(ceremony.records())
    }

    fn role(
        &self,
        ceremony: &Ceremony,
        entry: Option<&Entry>,
        named: Option<&str>,
    ) -> Result<Role, Error> {
        let charter = &ceremony.charter;
        let is_lost = named.is_some() && named == charter.lost();
        let own = match (entry, charter.group(), named) {
            (Some(entry), ..) => entry.name.clone(),
            (None, _, None) if ceremony.waiting().is_none() => return Ok(Role::Onlooker),
            (None, Some(group), _) if !is_lost => {
                Share::of(&self.profile(group.hub()), group)?.name
            }
            (None, _, Some(named)) => charter.identifier(named).map(|_| named.to_owned())?,
            (None, ..) => {
                let all = charter.participants().join(", ");
                return Err(Error::Invalid(format!(
                    "say which of {all} this device is, with --as"
                )));
            }
        };
        if named.is_some_and(|named| named != own) {
            return Err(Error::Invalid(format!("this device is {own}, and can be no other")));
        }
        let takes_part = charter.participants().contains(&own.as_str());
        Ok(if takes_part { Role::Participant(own) } else { Role::Onlooker })
    }
}
