//! The other languages' in-process verifiers, each against its own library's bare check.

use std::process::{Command, Stdio};

use serde::Deserialize;

use crate::report;

#[derive(Deserialize)]
struct Costs {
    bare_us: f64,
    verdict_us: f64,
}

pub fn run() {
    for name in ["TypeScript", "Python", "Go", "Java"] {
        let script = hubkey_e2e::repository().join("clients").join(name.to_lowercase()).join("run");
        let output = Command::new(script).arg("bench").stderr(Stdio::inherit()).output().unwrap();
        let Costs { bare_us, verdict_us } = serde_json::from_slice(&output.stdout).unwrap();
        let baseline = format!("its bare check ({bare_us:.1} µs)");
        report::ratio(
            &format!("{name} in process, delegation known"),
            verdict_us,
            verdict_us / bare_us,
            1.5,
            &baseline,
        );
    }
}
