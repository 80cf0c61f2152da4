//! The recovery code and the owner key never reach a server.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;
use std::sync::{Arc, Mutex};

use base64::Engine;
use base64::engine::general_purpose::{STANDARD_NO_PAD, URL_SAFE_NO_PAD};
use hubkey_e2e::{Server, repository};
use hubkey_sdk::owner::{KeyKind, RecoveryCode};
use sha2::{Digest, Sha512};

use crate::device::Device;

type Tape = Arc<Mutex<Vec<u8>>>;

/// Forwards to a plaintext server, and records all that the server is sent. Returns the options
/// that lead through it.
fn record(server: &Server, tape: &Tape) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, port, tape) = (listener.local_addr().unwrap(), server.port(), tape.clone());
    std::thread::spawn(move || {
        for mut client in listener.incoming().map(Result::unwrap) {
            let mut upstream = TcpStream::connect(("127.0.0.1", port)).unwrap();
            let (mut from, mut to) = (upstream.try_clone().unwrap(), client.try_clone().unwrap());
            std::thread::spawn(move || std::io::copy(&mut from, &mut to));
            let tape = tape.clone();
            std::thread::spawn(move || {
                let mut block = [0; 16 << 10];
                while let Ok(count @ 1..) = client.read(&mut block) {
                    tape.lock().unwrap().extend(&block[..count]);
                    let _ = upstream.write_all(&block[..count]);
                }
                let _ = upstream.shutdown(Shutdown::Both);
            });
        }
    });
    format!("--server {address} --token-file {}", server.token_file("admin").display())
}

fn contents(folder: &Path) -> Vec<u8> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| if path.is_dir() { contents(&path) } else { std::fs::read(path).unwrap() })
        .collect()
}

/// Raw, hex, base58, a list of numbers, and both kinds of base64 at each alignment.
fn encodings(secret: &[u8]) -> Vec<Vec<u8>> {
    let numbers = format!("{secret:?}");
    let mut texts = vec![
        hex::encode(secret),
        hex::encode_upper(secret),
        bs58::encode(secret).into_string(),
        numbers.replace(' ', ""),
        numbers,
    ];
    for skip in 0..3 {
        texts.extend(
            [STANDARD_NO_PAD, URL_SAFE_NO_PAD].map(|kind| kind.encode(&secret[skip..skip + 18])),
        );
    }
    texts.into_iter().map(String::into_bytes).chain([secret[..16].to_vec()]).collect()
}

fn secrets(words: &str, kind: KeyKind) -> Vec<Vec<u8>> {
    let entropy = bip39::Mnemonic::parse(words).unwrap().to_entropy();
    let seed = RecoveryCode::parse(words).unwrap().key(kind).expose_seed();
    // The middle of the signing scalar, which clamping leaves alone.
    let scalar = &Sha512::digest(seed.as_slice())[1..31];
    let mut forms = [&entropy, seed.as_slice(), scalar, words.as_bytes()].map(encodings).concat();
    let words: Vec<_> = words.split_whitespace().collect();
    for separator in [" ", ",", "\n", "-", ""] {
        forms.push(words[10..14].join(separator).into_bytes());
    }
    forms
}

fn holds(place: &[u8], form: &[u8]) -> bool {
    memchr::memmem::find(place, form).is_some()
}

#[test]
fn no_server_ever_sees_the_code_or_the_owner_key() {
    let (mut old, mut new, tape) = (Server::start(&[]), Server::start(&[]), Tape::default());
    let (device, first, second) = (Device::new(), record(&old, &tape), record(&new, &tape));
    let mut printed = String::new();
    for (code, line) in [
        (0, format!("create --code-out code --new-passport --passport-code-out mine {first}")),
        (0, "renew --code-file code".to_owned()),
        (0, "rotate".to_owned()),
        (0, "announce".to_owned()),
        (0, "sign code --audience x".to_owned()),
        (3, "verify mine --proof-file code".to_owned()),
        (2, "status --token-file code".to_owned()),
        (2, "publish code".to_owned()),
        (0, format!("recover --code-file code {second}")),
        (0, "rotate --cutover 1h --request request".to_owned()),
    ] {
        let ran = device.exits(code, &line);
        printed += &(ran.out + &ran.err);
    }
    let hub = device.exits(0, "did").out;
    old.stop();
    new.stop();

    let places = [
        ("the traffic", tape.lock().unwrap().clone()),
        ("a data directory", [contents(&old.dir()), contents(&new.dir())].concat()),
        ("a log", (old.log() + &new.log()).into_bytes()),
        ("the tool's output", printed.into_bytes()),
        ("the profile", contents(&device.path(".config"))),
        ("a request", device.read("request").into_bytes()),
    ];
    let forms = [
        secrets(&device.read("code"), KeyKind::Hub),
        secrets(&device.read("mine"), KeyKind::Passport),
    ]
    .concat();
    for (name, place) in places {
        assert!(holds(&place, hub.trim().as_bytes()), "{name} lacks even the DID");
        assert!(!forms.iter().any(|form| holds(&place, form)), "{name} holds a secret");
    }
    assert!(forms.iter().any(|form| holds(device.read("code").as_bytes(), form)));
}

#[test]
fn the_server_is_built_without_the_owners_code() {
    let marks = |package: &str| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args([
            "tree",
            "--offline",
            "--edges",
            "normal",
            "--prefix",
            "none",
            "--format",
            "{p} [{f}]",
        ]);
        let output = cargo.args(["--package", package]).current_dir(repository()).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let tree = String::from_utf8(output.stdout).unwrap();
        let features = |name: &str| {
            Some(tree.lines().find(|line| line.starts_with(name))?.rsplit_once('[')?.1)
        };
        [
            features("hubkey-sdk ").unwrap().contains("owner"),
            features("age ").is_some(),
            features("bip39 ").is_some(),
            features("frost-ed25519 ").is_some(),
        ]
    };
    assert_eq!(marks("hubkey-server"), [false; 4]);
    assert_eq!(marks("hubkey-cli"), [true; 4]);
}
