//! Shares, journals and ceremony folders, each stopped at the start and after every round.

use std::path::Path;

use hubkey_e2e::new_key;
use hubkey_sdk::Did;
use hubkey_sdk::core::{Chain, SecretKey};
use hubkey_sdk::owner::threshold::{Ceremony, Device, Holder, Kind, Proposal, Share};
use hubkey_sdk::owner::{Action, Bundle, Error, KeyKind, Plan, Profile, Request};
use serde_json::Value;
use zeroize::Zeroizing;

use super::{
    PASSPHRASE, assert_read_whole, device_with, did, entries, fixtures, fixtures_with, json, name,
    text,
};

const WORK_FACTOR: u8 = 10;
/// One more than the rounds of the longest ceremony, so that every device sees the end.
const PASSES: usize = 5;

/// Agrees to everything, except to a fingerprint other than the one that the release showed.
struct Person<'a> {
    home: &'a Path,
    fingerprint: Option<&'a str>,
}

impl Holder for Person<'_> {
    type Error = Error;

    fn passphrase(&mut self, _is_new: bool) -> Result<Zeroizing<String>, Error> {
        Ok(PASSPHRASE.to_owned().into())
    }

    fn approve(&mut self, _: &Request, _: &Plan) -> Result<(), Error> {
        Ok(())
    }

    fn confirm(&mut self, _: &Ceremony, fingerprint: &str) -> Result<(), Error> {
        assert!(self.fingerprint.is_none_or(|shown| shown == fingerprint), "{fingerprint}");
        Ok(())
    }

    fn owner_key(&mut self, hub: Did) -> Result<SecretKey, Error> {
        Profile::new(self.home, KeyKind::Hub, hub).unlock(PASSPHRASE)
    }
}

/// A copy of one stop: the ceremony's folder, and beside it each device's home.
struct Stop<'a> {
    root: &'a Path,
    devices: &'a [String],
    now_ms: u64,
}

impl Stop<'_> {
    fn finish(&self, folder: &str, fingerprint: Option<&str>) -> Ceremony {
        let folder = self.root.join(folder);
        for _ in 0..PASSES {
            let was_complete = Ceremony::open(&folder).unwrap().waiting().is_none();
            let step = |name: &String| {
                let home = &self.root.join(name);
                let person = &mut Person { home, fingerprint };
                Device::new(home, WORK_FACTOR)
                    .step(&folder, Some(name), person, self.now_ms)
                    .unwrap()
            };
            let mut seen: Vec<_> = self.devices.iter().map(step).collect();
            if was_complete {
                return seen.pop().unwrap();
            }
        }
        panic!("the ceremony does not end");
    }

    /// Has every device sign a revocation with its share.
    fn assert_shares_sign(&self, hub: Did) {
        let (keys, reason) = (vec![new_key().did()], String::new());
        let action = Action::Revoke { keys, retire_at: None, reason };
        let request = Box::new(Request::new(action, None, &Chain::new(hub)));
        let proposal = Proposal::Sign { request, signers: self.devices.to_vec(), claims: vec![] };
        let starter = Device::new(&self.root.join(&self.devices[0]), WORK_FACTOR);
        starter.start(&self.root.join("next"), proposal, self.now_ms).unwrap();
        let signed = self.finish("next", None);
        assert_eq!(signed.bundle().unwrap().records()[0].statement().signer(), hub);
    }

    /// Whether the device that started a signing gets future entries from it.
    fn opens_schedule(&self, signed: &Ceremony) -> bool {
        let home = &self.root.join("laptop");
        let person = &mut Person { home, fingerprint: None };
        let whole = Device::new(home, WORK_FACTOR).finish(signed, person).unwrap();
        whole.is_some_and(|bundle| bundle.to_schedule_json().unwrap().is_some())
    }

    fn assert_shares_read_whole(&self) {
        for home in self.devices.iter().map(|name| self.root.join(name)) {
            for profile in Profile::list(&home, KeyKind::Hub).unwrap() {
                let folder = profile.key_path().with_file_name("shares");
                if folder.exists() {
                    let mut files = entries(&folder);
                    files.retain(|file| name(file).ends_with(".json"));
                    let shares = Share::list(&profile).unwrap();
                    assert_eq!(shares.len(), files.len());
                    for (file, share) in files.iter().zip(shares) {
                        assert_read_whole(file, &serde_json::to_value(share).unwrap());
                    }
                }
            }
        }
    }
}

fn finish_from_every_stop(ceremony: &str) {
    for fixture in fixtures_with(&format!("ceremonies/{ceremony}")) {
        let facts = &json(&fixture.join("index.json"))["ceremonies"][ceremony];
        let devices: Vec<String> = serde_json::from_value(facts["devices"].clone()).unwrap();
        for (rounds, stored) in
            entries(&fixture.join("ceremonies").join(ceremony)).iter().enumerate()
        {
            println!("from {}", stored.display());
            let copy = device_with(stored);
            let opened = Ceremony::open(&copy.path("folder")).unwrap();
            let progress = opened.progress();
            assert!(progress[..rounds].iter().all(|round| round.missing.is_empty()));
            let now_ms = (opened.started_at() as u64 + 60) * 1000;
            let stop = Stop { root: &copy.path(""), devices: &devices, now_ms };
            stop.assert_shares_read_whole();

            // Until all have joined, the fingerprint and a new hub's DID are still open.
            let is_fixed = rounds > 0;
            let done = stop.finish("folder", facts["fingerprint"].as_str().filter(|_| is_fixed));
            let hub = done.hub().unwrap();
            if is_fixed || done.kind() != Kind::Create {
                assert_eq!(hub, did(&facts["hub"]));
            }
            match ceremony.strip_prefix("sign-") {
                Some(action) => {
                    let file = fixture.join(format!("bundles/shared-{action}.json"));
                    let released = Bundle::from_json(&text(&file)).unwrap();
                    assert_eq!(payloads(done.bundle().unwrap()), payloads(&released));
                    assert_eq!(stop.opens_schedule(&done), action == "schedule");
                }
                None => stop.assert_shares_sign(hub),
            }
        }
    }
}

fn payloads(bundle: &Bundle) -> Vec<Vec<u8>> {
    bundle.envelopes().into_iter().map(|envelope| envelope.payload.to_vec()).collect()
}

#[test]
fn a_creation_finishes_and_its_shares_sign() {
    finish_from_every_stop("create");
}

#[test]
fn a_split_finishes_and_its_shares_sign() {
    finish_from_every_stop("split");
}

#[test]
fn a_repair_finishes_and_its_shares_sign() {
    finish_from_every_stop("repair");
}

#[test]
fn a_refresh_finishes_and_its_shares_sign() {
    finish_from_every_stop("refresh");
}

#[test]
fn a_signing_finishes_with_the_records_that_its_release_signed() {
    finish_from_every_stop("sign-claim");
    finish_from_every_stop("sign-recover");
    finish_from_every_stop("sign-schedule");
}

#[test]
fn a_journal_keeps_its_open_ceremony_and_what_it_has_signed() {
    for fixture in fixtures() {
        let stops = fixture.join("ceremonies/sign-claim");
        let status = device_with(&stops.join("1-commit")).json("threshold status --home laptop");
        let charter: Value = json(&stops.join("1-commit/folder/ceremony.json"));
        assert_eq!(status["ceremonies"][0]["ceremony"], charter["id"]);

        // The journal alone knows of the delegation, and dates a recovery after it.
        let claim = Bundle::from_json(&text(&fixture.join("bundles/shared-claim.json"))).unwrap();
        let serial = claim.delegations().next().unwrap().serial;
        let recovery =
            Ceremony::open(&fixture.join("ceremonies/sign-recover/0-start/folder")).unwrap();
        let signed = device_with(&stops.join("2-sign"));
        let laptop = Device::new(&signed.path("laptop"), WORK_FACTOR);
        assert_eq!(
            laptop.signing_time(recovery.request().unwrap(), serial - 1).unwrap(),
            serial + 1
        );
    }
}
