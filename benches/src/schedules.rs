//! What a year's schedule costs its owner and its witness.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use futures_util::{StreamExt, stream};
use hubkey_e2e::calls::put_schedule;
use hubkey_e2e::{Owner, Server, binary, new_key, now};

use crate::measure::median;
use crate::report;

const DAY: i64 = 86_400;
const ENTRIES_IN_A_YEAR: i64 = 1093;
const ROUNDS: usize = 5;

pub async fn run() {
    with_a_key();
    with_shares();
    many_hubs().await;
}

/// Runs the real command with default settings, in a folder that holds each device's home. Returns
/// its time and its output.
fn hubkey(folder: &Path, home: &str, line: &str) -> (Duration, Vec<u8>) {
    let mut command = Command::new(binary("hubkey"));
    command.current_dir(folder).env_clear().args(line.split_whitespace()).stdin(Stdio::null());
    command.env("HUBKEY_HOME", home).env("HUBKEY_PASSPHRASE_FILE", "passphrase");
    let start = Instant::now();
    let output = command.output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    (start.elapsed(), output.stdout)
}

fn admin(server: &Server) -> String {
    format!("--server {} --token-file {}", server.invite(), server.token_file("admin").display())
}

/// A hub's server, its two witnesses, and a folder with the options that name them all.
fn scene() -> ([Server; 3], PathBuf, String) {
    let servers = [Server::start(&[]), Server::start(&["--tls"]), Server::start(&["--tls"])];
    let (folder, mut options) = (servers[0].dir().with_file_name("owner"), admin(&servers[0]));
    std::fs::create_dir(&folder).unwrap();
    std::fs::write(folder.join("passphrase"), "a passphrase").unwrap();
    for (number, witness) in servers[1..].iter().enumerate() {
        hubkey(
            &folder,
            "admin",
            &format!("witness ticket --out ticket{number} {}", admin(witness)),
        );
        options += &format!(" --witness-file ticket{number}");
    }
    (servers, folder, options)
}

fn with_a_key() {
    let (_servers, folder, options) = scene();
    hubkey(&folder, "laptop", &format!("create --code-out code --schedule 1y {options}"));
    for (how, line) in [("the code", "renew --code-file code"), ("the key file", "renew")] {
        let times = (0..ROUNDS).map(|_| hubkey(&folder, "laptop", line).0.as_secs_f64());
        let time = median(&Vec::from_iter(times));
        let name = format!("Signing a year with {how}, and delivering it to two witnesses");
        report::target(&name, &format!("{time:.2} s"), "< 2 s", time < 2.0);
    }
}

fn with_shares() {
    let (_servers, folder, options) = scene();
    let run = |home: &str, line: &str| hubkey(&folder, home, line).0;
    run("ann", "threshold create birth --threshold 2 --devices ann,ben,cat");
    let devices = ["ann", "ben", "cat"];
    for device in devices {
        run(device, &format!("threshold step birth --as {device}"));
    }
    let status = hubkey(&folder, "ann", "threshold status birth --json").1;
    let status: serde_json::Value = serde_json::from_slice(&status).unwrap();
    let step =
        format!("threshold step birth --fingerprint {}", status["fingerprint"].as_str().unwrap());
    for device in devices.repeat(3) {
        run(device, &step);
    }

    let mut names = (0..).map(|number| format!("ceremony{number}"));
    let mut ceremony = |command: &str| {
        let name = names.next().unwrap();
        let step = format!("threshold step {name} --yes");
        let time = run("ann", &format!("{command} --ceremony {name} --signers ann,ben"))
            + run("ben", &step)
            + run("ann", &step)
            + run("ann", &format!("apply {name}"));
        let files = std::fs::read_dir(folder.join(name)).unwrap();
        let size: u64 = files.map(|file| file.unwrap().metadata().unwrap().len()).sum();
        (time.as_secs_f64(), size >> 10)
    };
    let (_, size) = ceremony(&format!("claim --schedule 1y {options}"));
    let time = median(&Vec::from_iter((0..3).map(|_| ceremony("renew").0)));
    let name = "The same in a 2-of-3 ceremony, all four commands";
    report::target(name, &format!("{time:.1} s"), "< 30 s", time < 30.0);
    report::fact("That ceremony's folder", &format!("{size} KiB"));
    let (time, size) = ceremony("renew --lifetime 90m --schedule 5001h");
    report::fact("A ceremony for 10,000 entries", &format!("{time:.1} s, {size} KiB"));
}

async fn many_hubs() {
    const HUBS: usize = 1000;
    let mut witness = Server::start(&["--tls"]);
    let uploads = stream::iter(0..HUBS).map(async |_| {
        let (owner, terms) = (Owner::new(), [now(), DAY, ENTRIES_IN_A_YEAR]);
        owner.enrol(&witness).await;
        let schedule = owner.schedule(new_key().did(), terms, &[witness.invite()]);
        put_schedule(&witness, schedule.to_wire()).await.unwrap();
        owner.did
    });
    let hubs: Vec<_> = uploads.buffered(2).collect().await;
    let client = witness.anonymous();
    for hub in hubs {
        let is_released = async || !client.chain(hub).await.unwrap().delegations().is_empty();
        hubkey_e2e::eventually("the first entry is released", is_released).await;
    }
    let resident = witness.peak_memory();
    witness.stop();
    let disk = witness.stored().len() >> 20;
    let name = "A witness with a year's schedule for each of 1,000 hubs";
    report::target(
        &format!("{name}, peak memory"),
        &format!("{resident} MiB"),
        "< 256 MiB",
        resident < 256,
    );
    report::fact(&format!("{name}, on disk"), &format!("{disk} MiB"));
}
