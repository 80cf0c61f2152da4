//! The owner's files that each release wrote, in `tests/fixtures`, which every later release must
//! open whole. Whatever expires is judged at the time when it was written.

mod ceremonies;
mod files;

use std::fs;
use std::path::{Path, PathBuf};

use hubkey_e2e::releases;
use hubkey_sdk::Did;
use serde_json::Value;

use crate::device::Device;

/// What each fixture's `passphrase` file holds, as another keyboard types it.
const PASSPHRASE: &str = "caf\u{e9} fixture";

/// The folder of each release's files.
fn fixtures() -> impl Iterator<Item = PathBuf> {
    releases().into_iter().map(|release| release.join("owner"))
}

/// Those of the releases that write this file or folder.
fn fixtures_with(path: &str) -> Vec<PathBuf> {
    let found = Vec::from_iter(fixtures().filter(|fixture| fixture.join(path).exists()));
    assert!(!found.is_empty(), "no fixture has {path}");
    found
}

/// A device whose working folder is a copy of `folder`.
fn device_with(folder: &Path) -> Device {
    let device = Device::new();
    device.write("passphrase", PASSPHRASE);
    copy(folder, &device.path(""));
    device
}

fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir_all(to).unwrap();
        entries(from).iter().for_each(|path| copy(path, &to.join(name(path))));
    } else {
        fs::copy(from, to).unwrap();
    }
}

/// Never empty, so that a loop over a fixture cannot pass by doing nothing.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let listed = fs::read_dir(folder).unwrap_or_else(|error| panic!("{folder:?}: {error}"));
    let mut paths = Vec::from_iter(listed.map(|entry| entry.unwrap().path()));
    assert!(!paths.is_empty(), "{folder:?} is empty");
    paths.sort();
    paths
}

fn name(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

fn text(path: &Path) -> String {
    fs::read_to_string(path).unwrap()
}

fn json(path: &Path) -> Value {
    serde_json::from_str(&text(path)).unwrap()
}

fn did(value: &Value) -> Did {
    value.as_str().unwrap().parse().unwrap()
}

/// Fails unless all that the file holds is in `read`, which may have gained fields. A renamed
/// optional field opens without an error, so only this comparison shows that its value was lost.
#[track_caller]
fn assert_read_whole(file: &Path, read: &Value) {
    fn compare(stored: &Value, read: &Value, at: &str) {
        match (stored, read) {
            (Value::Object(stored), Value::Object(_)) => {
                for (key, value) in stored.iter().filter(|(key, _)| *key != "format") {
                    compare(value, &read[key], &format!("{at}/{key}"));
                }
            }
            (Value::Array(stored), Value::Array(read)) if stored.len() == read.len() => {
                stored.iter().zip(read).for_each(|(stored, read)| compare(stored, read, at));
            }
            _ => assert_eq!(stored, read, "{at} was not read as it was stored"),
        }
    }
    compare(&json(file), read, &format!("{}#", file.display()));
}
