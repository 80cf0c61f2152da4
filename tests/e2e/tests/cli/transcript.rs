//! Runs sessions that are written as a user sees them.
//!
//! `$ ` starts a bash command, which a `\` continues. The lines under it must appear in its output,
//! in order; `...` matches any text, `$NAME` is a variable, and runs of space count as one. A line
//! that starts with `! ` must not appear. `[exit N]` is the exit code, 0 by default.

use std::collections::BTreeMap;

use hubkey_e2e::{Server, repository};

use crate::device::Device;

#[test]
fn everyday_commands() {
    run(include_str!("transcripts/everyday.txt"), &[("a", &start()), ("b", &start())]);
}

#[test]
fn offline_signing() {
    let tls = Server::start(&["--tls"]);
    run(
        include_str!("transcripts/offline.txt"),
        &[("a", &tls), ("b", &start()), ("peer", &start())],
    );
}

#[test]
fn bad_input() {
    run(include_str!("transcripts/bad-input.txt"), &[("a", &start())]);
}

#[test]
fn peers_and_broadcasts() {
    let (one, two) = (start(), Server::start(&["--tls"]));
    let a = Server::start(&["--peer", &one.invite()]);
    run(
        include_str!("transcripts/peers.txt"),
        &[("a", &a), ("b", &start()), ("one", &one), ("two", &two)],
    );
}

#[test]
fn claims_and_references() {
    run(include_str!("transcripts/claims.txt"), &[("a", &start()), ("b", &start())]);
}

#[test]
fn the_walk_through_in_the_docs() {
    let page = std::fs::read_to_string(repository().join("docs/trust.md")).unwrap();
    let blocks = page.split("```console\n").skip(1).map(|block| block.split("```").next().unwrap());
    let alice = start();
    let bob = Server::start(&["--peer", &alice.invite()]);
    run(&blocks.collect::<String>(), &[("alice", &alice), ("bob", &bob), ("spare", &start())]);
}

fn start() -> Server {
    Server::start(&[])
}

/// A server `a` has its invite in `$A`, and its data directory at `a/`.
fn run(transcript: &str, servers: &[(&str, &Server)]) {
    let device = Device::new();
    let mut variables = BTreeMap::new();
    for (name, server) in servers {
        std::os::unix::fs::symlink(server.dir(), device.path(name)).unwrap();
        variables.insert(name.to_uppercase(), server.invite());
    }
    let transcript = format!("\n{}", transcript.replace("\\\n", ""));
    let steps: Vec<_> = transcript.split("\n$ ").skip(1).collect();
    assert!(steps.len() > 10, "the transcript was not found");
    for step in steps {
        let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
        let script = format!(
            "set -ao pipefail\nexec 2>&1\n{command}\nstatus=$?\nenv -0 >.env\nexit $status"
        );
        let ran = device.command("bash").envs(&variables).args(["-c", &script]).output().unwrap();
        let env = device.read(".env");
        let pairs = env.split('\0').filter_map(|pair| pair.split_once('='));
        variables = pairs.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        let output = String::from_utf8(ran.stdout).unwrap();
        if let Err(fault) = check(expected, &variables, &output, ran.status.code().unwrap()) {
            panic!("$ {command}\n{output}\n{fault}");
        }
    }
}

fn check(
    expected: &str,
    variables: &BTreeMap<String, String>,
    output: &str,
    code: i32,
) -> Result<(), String> {
    let (mut lines, mut expected_code) = (output.lines(), 0);
    for line in expected.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        // In reverse, so that `$AB` is replaced before `$A`.
        let expand =
            |line: String, (name, value): (_, &String)| line.replace(&format!("${name}"), value);
        let pattern = variables.iter().rev().fold(line.to_owned(), expand);
        if let Some(number) = line.strip_prefix("[exit ") {
            expected_code = number.trim_end_matches(']').parse().unwrap();
        } else if let Some(unwanted) = pattern.strip_prefix("! ") {
            if output.lines().any(|line| fits(unwanted, line)) {
                return Err(format!("a line is: {unwanted}"));
            }
        } else if !lines.any(|line| fits(&pattern, line)) {
            return Err(format!("no further line is: {pattern}"));
        }
    }
    if code != expected_code {
        return Err(format!("the exit code is {code}, not {expected_code}"));
    }
    Ok(())
}

fn fits(pattern: &str, line: &str) -> bool {
    let squeeze = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let line = format!("\n {} \n", squeeze(line));
    let pattern =
        format!("\n {} \n", squeeze(pattern)).replace("\n ...", "...").replace("... \n", "...");
    pattern
        .split("...")
        .try_fold(line.as_str(), |rest, part| Some(rest.split_once(part)?.1))
        .is_some()
}
