mod cases;
mod codes;
mod keys;
mod plans;
mod readings;
mod witnesses;

use std::io::Write;
use std::path::Path;

use serde_json::Value;

pub(super) fn vectors(name: &str) -> Option<Value> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/vectors");
    if !folder.is_dir() {
        // Written directly, since the test harness hides what `eprintln!` prints.
        writeln!(std::io::stderr(), "SKIPPED {name}: there is no {}", folder.display()).unwrap();
        return None;
    }
    Some(serde_json::from_slice(&std::fs::read(folder.join(name)).unwrap()).unwrap())
}

pub(super) fn bytes(hex: &Value) -> Vec<u8> {
    hex::decode(hex.as_str().unwrap()).unwrap()
}
