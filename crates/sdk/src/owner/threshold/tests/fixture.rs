use std::fs;
use std::path::{Path, PathBuf};

use frost_ed25519::keys::KeyPackage;
use hubkey_core::{Chain, Did, Draft, KeyPossession, Record, SecretKey};
use serde_json::Value;
use tempfile::TempDir;
use zeroize::Zeroizing;

use crate::owner::threshold::message::{Content, Message};
use crate::owner::threshold::vault::Vault;
use crate::owner::threshold::{Ceremony, Device, Holder, Proposal, Share};
use crate::owner::{Action, Bundle, Error, Offer, Plan, Request, Terms, seconds, stored};

pub const START: u64 = 1_900_000_000_000;
pub const HOUR: u64 = 3_600_000;
pub const DAY: u64 = 24 * HOUR;
pub const ALL: [&str; 3] = ["ann", "ben", "cat"];

/// Devices, each in a folder of its name, beside the ceremonies' folders.
pub struct World {
    root: TempDir,
    pub now: u64,
    pub hub: Did,
    pub person: Person,
    folders: usize,
}

/// Agrees to everything unless it is `wary`, and remembers what it was last shown.
#[derive(Default)]
pub struct Person {
    pub wary: bool,
    pub passphrase: Option<&'static str>,
    pub owner: Option<u8>,
    pub drafts: Vec<Draft>,
    pub warnings: String,
}

impl Holder for Person {
    type Error = Error;

    fn passphrase(&mut self, _: bool) -> Result<Zeroizing<String>, Error> {
        Ok(self.passphrase.map_or(vault().passphrase, |other| other.to_owned().into()))
    }

    fn approve(&mut self, _: &Request, plan: &Plan) -> Result<(), Error> {
        (self.drafts, self.warnings) = (plan.drafts().to_vec(), plan.warnings().join("\n"));
        self.agree()
    }

    fn confirm(&mut self, _: &Ceremony, _: &str) -> Result<(), Error> {
        self.agree()
    }

    fn owner_key(&mut self, _: Did) -> Result<SecretKey, Error> {
        Ok(key(self.owner.unwrap_or(1)))
    }
}

impl Person {
    fn agree(&self) -> Result<(), Error> {
        if self.wary { Err(Error::Invalid("declined".to_owned())) } else { Ok(()) }
    }
}

impl World {
    /// No device has anything yet. The hub is that of `key(1)`.
    pub fn new() -> Self {
        let root = TempDir::new().unwrap();
        Self { root, now: START, hub: key(1).did(), person: Person::default(), folders: 0 }
    }

    /// Any two of ann, ben and cat sign as `key(1)`.
    pub fn split() -> Self {
        let mut world = Self::new();
        let folder = world.start_split();
        world.complete(&folder, &ALL);
        world
    }

    pub fn start_split(&mut self) -> PathBuf {
        let (hub, dealer) = (self.hub, "ann".to_owned());
        self.start("ann", Proposal::Split { hub, threshold: 2, devices: names(&ALL), dealer })
            .unwrap()
    }

    pub fn start_create(&mut self, threshold: u16, devices: &[&str]) -> Result<PathBuf, Error> {
        self.start("ann", Proposal::Create { threshold, devices: names(devices) })
    }

    pub fn start_refresh(&mut self, on: &str, without: &[&str]) -> PathBuf {
        self.start(on, Proposal::Refresh { hub: self.hub, without: names(without) }).unwrap()
    }

    /// The first signer starts it.
    pub fn start_signing(&mut self, request: Request, signers: &[&str]) -> Result<PathBuf, Error> {
        let request = Box::new(request);
        self.start(signers[0], Proposal::Sign { request, signers: names(signers), claims: vec![] })
    }

    pub fn start(&mut self, on: &str, proposal: Proposal) -> Result<PathBuf, Error> {
        self.folders += 1;
        let folder = self.home(&format!("folder{}", self.folders));
        self.device(on).start(&folder, proposal, self.now).map(|_| folder)
    }

    /// `ben.old` is a second device that goes by the name `ben`.
    pub fn step(&mut self, folder: &Path, device: &str) -> Result<Ceremony, Error> {
        self.device(device).step(folder, device.split('.').next(), &mut self.person, self.now)
    }

    #[track_caller]
    pub fn steps(&mut self, folder: &Path, devices: &[&str]) {
        for device in devices {
            self.step(folder, device).unwrap();
        }
    }

    #[track_caller]
    pub fn complete(&mut self, folder: &Path, devices: &[&str]) -> Ceremony {
        for _ in 0..4 {
            self.steps(folder, devices);
        }
        let ceremony = Ceremony::open(folder).unwrap();
        assert_eq!(ceremony.waiting(), None);
        self.hub = ceremony.hub().unwrap();
        ceremony
    }

    /// Signs in two rounds, and reads the bundle back as any verifier would.
    #[track_caller]
    pub fn sign(&mut self, request: Request, signers: &[&str]) -> Bundle {
        let names: Vec<_> =
            signers.iter().map(|device| device.split('.').next().unwrap()).collect();
        let folder = self.start_signing(request, &names).unwrap();
        self.steps(&folder, signers);
        self.steps(&folder, signers);
        Bundle::from_json(&Ceremony::open(&folder).unwrap().bundle().unwrap().to_json()).unwrap()
    }

    /// A request from a machine that knows no record.
    pub fn request(&self, action: Action, offer: Option<Offer>) -> Request {
        Request {
            created_at: seconds(self.now),
            ..Request::new(action, offer, &Chain::new(self.hub))
        }
    }

    pub fn offer(&self, seed: u8, current: Option<&Record>) -> Option<Offer> {
        let possession = KeyPossession { hub: self.hub, key: key(seed).did(), challenge: [9; 32] };
        Some(Offer {
            challenge: hex::encode([9; 32]),
            possession: possession.sign(&key(seed)).unwrap(),
            current: current.cloned(),
            endpoint: "https://hub.example".parse().unwrap(),
            dialled: None,
            predates_schedules: false,
        })
    }

    pub fn claim(&self, seed: u8) -> Request {
        let action = Action::Claim { terms: Terms::default(), endpoints: vec![], abandon: vec![] };
        self.request(action, self.offer(seed, None))
    }

    pub fn recovery(&self, seed: u8) -> Request {
        let action =
            Action::Recover { terms: Terms::default(), endpoints: vec![], reason: "".into() };
        self.request(action, self.offer(seed, None))
    }

    pub fn home(&self, device: &str) -> PathBuf {
        self.root.path().join(device)
    }

    pub fn device(&self, device: &str) -> Device {
        Device::new(&self.home(device), vault().work_factor)
    }

    pub fn copy(&self, device: &str, to: &str) {
        copy(&self.home(device), &self.home(to));
    }

    pub fn shares(&self, device: &str) -> Vec<Share> {
        Share::list(&self.device(device).profile(self.hub)).unwrap()
    }

    pub fn epochs(&self, device: &str) -> Vec<(u32, bool)> {
        self.shares(device).iter().map(|share| (share.group.epoch(), share.tested)).collect()
    }

    pub fn secret(&self, device: &str) -> KeyPackage {
        self.shares(device)[0].unlock(&self.device(device).profile(self.hub), &vault()).unwrap()
    }
}

pub fn vault() -> Vault {
    Vault { passphrase: "correct horse".to_owned().into(), work_factor: 10 }
}

pub fn key(seed: u8) -> SecretKey {
    SecretKey::from_seed(&[seed; 32])
}

pub fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|name| name.to_string()).collect()
}

#[track_caller]
pub fn assert_fails<T>(result: Result<T, Error>, cause: &str) {
    let error = result.map(drop).expect_err(cause).to_string();
    assert!(error.contains(cause), "{error}");
}

pub fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

pub fn json(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

pub fn edit(path: &Path, change: impl FnOnce(&mut Value)) {
    let mut value = json(path);
    change(&mut value);
    fs::write(path, value.to_string()).unwrap();
}

/// Changes a message as its own sender could, with the key that signs it.
pub fn cheat(
    path: &Path,
    secret: &frost_ed25519::keys::SigningShare,
    change: impl FnOnce(&mut Value),
) {
    let mut content = json(path)["content"].take();
    change(&mut content);
    let content: Content = serde_json::from_value(content).unwrap();
    let message = Message::sign(content, secret).unwrap();
    fs::write(path, stored::to_json("hubkey-ceremony-message/1", &message).unwrap()).unwrap();
}
