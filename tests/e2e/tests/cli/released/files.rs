//! Codes, key files, profiles, names, tickets, requests, bundles, schedules and site files.

use std::path::Path;

use hubkey_e2e::new_key;
use hubkey_sdk::core::{Chain, Draft, Record};
use hubkey_sdk::owner::{Bundle, KeyKind, Profile, RecoveryCode, Request, Ticket, website};
use hubkey_sdk::proto::Envelope;
use serde_json::{Value, json, to_value};

use super::{
    PASSPHRASE, assert_read_whole, device_with, did, entries, fixtures, fixtures_with, json, name,
    text,
};

fn profiles(fixture: &Path) -> Vec<Profile> {
    let of = |(kind, shelf)| {
        let profiles = Profile::list(&fixture.join("home"), kind).unwrap();
        assert_eq!(profiles.len(), entries(&fixture.join("home").join(shelf)).len());
        profiles
    };
    [(KeyKind::Hub, "hubs"), (KeyKind::Passport, "passports")].into_iter().flat_map(of).collect()
}

#[test]
fn every_layout_of_a_code_derives_its_key() {
    for fixture in fixtures() {
        let (index, device) =
            (json(&fixture.join("index.json")), device_with(&fixture.join("codes")));
        for file in entries(&fixture.join("codes")) {
            let (kind, flag) = match name(&file).starts_with("hub-") {
                true => (KeyKind::Hub, ""),
                false => (KeyKind::Passport, "--passport"),
            };
            let owner = did(&index["codes"][name(&file)]);
            let key = RecoveryCode::parse(&text(&file)).unwrap().key(kind);
            assert!(owner.verifies_raw(b"text", &key.sign_raw(b"text")), "{file:?}");
            let printed = device.exits(0, &format!("did {flag} --code-file {}", name(&file))).out;
            assert_eq!(printed.trim(), owner.to_string());
        }
    }
}

#[test]
fn every_key_file_signs() {
    for fixture in fixtures() {
        for profile in profiles(&fixture) {
            let signature = profile.unlock(PASSPHRASE).unwrap().sign_raw(b"text");
            assert!(profile.did().verifies_raw(b"text", &signature));
        }
    }
}

#[test]
fn every_profile_keeps_its_settings_and_records() {
    for fixture in fixtures() {
        let (mut settings, mut records) = (0, 0);
        for profile in profiles(&fixture) {
            let file = |name| profile.key_path().with_file_name(name);
            if file("profile.json").exists() {
                let read = to_value(profile.settings().unwrap()).unwrap();
                assert_read_whole(&file("profile.json"), &read);
                settings += 1;
            }
            if file("records").exists() {
                let (chain, faults) = profile.chain();
                assert!(faults.is_empty(), "{faults:?}");
                for path in entries(&file("records")) {
                    let stored: Envelope = hubkey_proto::json::from_value(&json(&path)).unwrap();
                    let is_kept = |record: &Record| record.to_envelope().payload == stored.payload;
                    assert!(chain.records().any(is_kept), "{path:?}");
                    records += 1;
                }
            }
        }
        assert!(settings > 0 && records > 0);
    }
}

#[test]
fn every_request_is_signed_as_its_release_signed_it() {
    for fixture in fixtures() {
        for file in entries(&fixture.join("requests")) {
            let request = Request::from_json(&text(&file)).unwrap();
            assert_read_whole(&file, &serde_json::from_str(&request.to_json().unwrap()).unwrap());

            let profile = Profile::new(&fixture.join("home"), KeyKind::Hub, request.signer());
            let then = request.created_at() as u64 * 1000 + 999;
            let plan = request.plan(&Chain::new(request.signer()), then).unwrap();
            let signed = plan.sign(&profile.unlock(PASSPHRASE).unwrap()).unwrap();
            let released = Bundle::from_json(&text(&fixture.join("bundles").join(name(&file))));
            // The CLI adds a Passport's confirmation to a recovery, beyond what the request asks.
            let is_asked =
                |it: &Envelope| !name(&file).starts_with("recover") || it.signatures.len() == 1;
            let kinds = |bundle: &Bundle| -> Vec<_> {
                let envelopes = bundle.envelopes().into_iter().filter(is_asked);
                envelopes.map(|it| (it.payload_type, it.signatures.len())).collect()
            };
            assert_eq!(kinds(&signed), kinds(&released.unwrap()), "{file:?}");
        }
    }
}

#[test]
fn every_bundle_verifies_and_is_written_back_whole() {
    for fixture in fixtures() {
        let in_profiles = profiles(&fixture).into_iter();
        let folders = in_profiles.map(|profile| profile.key_path().with_file_name("bundles"));
        let folders = folders.filter(|folder| folder.exists()).chain([fixture.join("bundles")]);
        for file in folders.flat_map(|folder| entries(&folder)) {
            let bundle = Bundle::from_json(&text(&file)).unwrap();
            assert_read_whole(&file, &serde_json::from_str(&bundle.to_json()).unwrap());
            for envelope in bundle.envelopes() {
                let statement = Draft::parse_unverified(&envelope).unwrap().statement().clone();
                assert_eq!(Draft::new(statement).unwrap().to_envelope().payload, envelope.payload);
            }
        }
    }
}

#[test]
fn a_schedule_file_verifies_and_is_written_back_whole() {
    for fixture in fixtures_with("bundle.schedule") {
        let file = fixture.join("bundle.schedule");
        let bundle = Bundle::from_schedule_json(&text(&file)).unwrap().unwrap();
        let written = bundle.to_schedule_json().unwrap().unwrap();
        assert_read_whole(&file, &serde_json::from_str(&written).unwrap());
    }
}

#[test]
fn a_ticket_keeps_its_secret_and_its_witness() {
    for fixture in fixtures_with("unspent.ticket") {
        let line = text(&fixture.join("unspent.ticket"));
        assert_eq!(*line.parse::<Ticket>().unwrap().expose(), line.trim());
    }
}

#[test]
fn a_home_keeps_its_names_and_its_choice() {
    for fixture in fixtures_with("home/labels.json") {
        let hub = did(&json(&fixture.join("index.json"))["scheduled"]).to_string();
        let device = device_with(&fixture);
        for line in ["did --home home", "did --home home --hub shop"] {
            assert_eq!(device.exits(0, line).out.trim(), hub);
        }
    }
}

#[test]
fn a_home_without_a_key_file_still_wants_none() {
    for fixture in fixtures_with("keyless") {
        let profiles = Profile::list(&fixture.join("keyless"), KeyKind::Hub).unwrap();
        assert!(profiles[0].settings().unwrap().keeps_no_key);
    }
}

#[test]
fn a_passport_signs_the_claim_that_waited_for_it() {
    for fixture in fixtures() {
        let mut bundle = Bundle::from_json(&text(&fixture.join("bundles/waiting.json"))).unwrap();
        let subject = bundle.waiting()[0].claim().subject;
        let passport = Profile::new(&fixture.join("home"), KeyKind::Passport, subject);
        bundle.sign_waiting(&passport.unlock(PASSPHRASE).unwrap()).unwrap();
        assert!(bundle.waiting().is_empty() && bundle.records()[0].is_confirmed());
    }
}

#[test]
fn a_site_file_keeps_its_hubs_when_another_joins() {
    for fixture in fixtures() {
        let (file, new) = (fixture.join("site/.well-known/hubkey.json"), new_key().did());
        let written = website::file(Some(&text(&file)), new).unwrap();
        let mut expected = json(&file);
        expected["hubs"].as_array_mut().unwrap().push(json!(new.to_string()));
        assert_eq!(serde_json::from_str::<Value>(&written).unwrap()["hubs"], expected["hubs"]);
    }
}

/// Offline throughout, since the profile remembers ports that are no longer its servers'.
#[test]
fn the_cli_signs_in_a_released_home() {
    for fixture in fixtures() {
        let device = device_with(&fixture);
        let hub = did(&json(&fixture.join("index.json"))["codes"]["hub-file.txt"]);
        let hubkey = |line: &str| device.json(&format!("{line} --home home --hub {hub}"));
        let records =
            |file: &str| Bundle::from_json(&device.read(file)).unwrap().records().to_vec();

        let key = new_key().did();
        hubkey(&format!("revoke {key} --offline --out revoked.json"));
        hubkey("chain --local --out after.json");
        let (after, expected) = (
            records("after.json"),
            [records("bundles/chain.json"), records("revoked.json")].concat(),
        );
        assert_eq!(after.len(), expected.len());
        assert!(expected.iter().all(|record| after.contains(record)));
    }
}
