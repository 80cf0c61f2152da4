//! No slip of the owner's brings the thief back.

use hubkey_e2e::{AUDIENCE, Delegate, Server, new_key, now};
use hubkey_sdk::Reason;
use hubkey_sdk::core::{Delegation, Draft, SIGN_HUB_MESSAGES};
use hubkey_sdk::owner::{KeyKind, RecoveryCode};

use crate::device::{Device, admin};
use crate::threshold::{shared_hub, sign_briefly};

const UNTIL_THEY_HEAR: &str = "accept the thief until they hear";

#[tokio::test]
async fn a_signer_that_has_helped_to_recover_signs_nothing_for_the_stolen_server() {
    let [old, new] = [(); 2].map(|()| Server::start(&[]));
    let desk = shared_hub(&old);
    sign_briefly(&desk, "recovery", &format!("recover {}", admin(&new)), ["ben", "cat"]);
    desk.exits(0, &format!("recover --resume recovery --home ben {}", admin(&new)));

    // ann has heard nothing, and cat holds no record of the recovery that it signed.
    assert!(!desk.exits(0, "chain --local --home cat").out.contains("notice"));
    desk.exits(0, "rotate --cutover 1d --ceremony slip --signers ann,cat --home ann");
    let ran = desk.exits(8, "threshold step slip --home cat --yes");
    assert!(ran.err.contains("voided by a compromise notice"), "{}", ran.err);
    assert!(!desk.path("slip/1-commit-cat.json").exists());
}

#[test]
fn the_stolen_pin_gets_no_delegation_and_no_announcement() {
    // The second hub announces another address, so only the device remembers the pin.
    for endpoint in ["", "--endpoint https://hub.example"] {
        let (device, issued) =
            (Device::new(), rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap());
        device.write("cert", issued.cert.pem());
        device.write("key", issued.signing_key.serialize_pem());
        let [cert, key] = ["cert", "key"].map(|name| device.path(name).display().to_string());
        let mut old = Server::start(&["--tls-cert", &cert, "--tls-key", &key]);
        device.exits(0, &format!("create --code-out code {} {endpoint}", admin(&old)));
        device.exits(7, "recover --offline");
        let announce = format!("announce {}", old.invite());
        for command in [format!("announce {}", admin(&old)), announce] {
            assert!(device.exits(8, &command).err.contains("old server's TLS pin"), "{command}");
        }

        // The thief clears his copy, and keeps its certificate.
        old.stop();
        assert!(old.run_on_host(&["reset"]).status.success());
        old.resume();
        for flags in ["", "--request asked", "--endpoint https://other.example"] {
            let ran = device.exits(8, &format!("claim {} {flags}", admin(&old)));
            assert!(ran.err.contains("old server's TLS pin"), "{}", ran.err);
        }
        device.exits(0, &format!("claim --same-certificate {}", admin(&old)));
        device.exits(0, "announce");
    }
}

#[tokio::test]
async fn a_recovery_from_paper_voids_an_unseen_delegation_from_a_fast_clock() {
    let (verifier, device) = (Server::start(&["--unknown-hubs", "accept"]), Device::new());
    let hub = device.json("create --code-out code")["did"].as_str().unwrap().to_owned();
    let owner = RecoveryCode::parse(&device.read("code")).unwrap().key(KeyKind::Hub);
    let key = new_key();
    let ahead = Delegation {
        hub: owner.did(),
        key: key.did(),
        privileges: vec![SIGN_HUB_MESSAGES.to_owned()],
        issued_at: now() - 300,
        expires_at: now() + 86_400,
        serial: (now() as u64 + 3_599) * 1000,
    };
    let thief = Delegate { key, delegation: Draft::new(ahead).unwrap().sign(&owner).unwrap() };
    assert_eq!(verifier.verdict(&thief.proof()).await, Reason::Accepted);

    // Each recovery is from paper alone, and its server speaks at once.
    for (home, server) in ["first", "second"].map(|home| (home, Server::start(&[]))) {
        let paper = format!("--home {home} --hub {hub} --code-file code --out {home}.json");
        device.exits(0, &format!("recover {paper} {}", admin(&server)));
        device
            .exits(0, &format!("publish {home}.json --home {home} --server {}", verifier.invite()));
        assert_eq!(verifier.verdict(&thief.proof()).await, Reason::KeyRevoked);
        let proof = server.client("sign").sign(b"", AUDIENCE, "").await.unwrap().proof;
        assert_eq!(verifier.verdict(&proof).await, Reason::Accepted);
    }
}

#[test]
fn a_recovery_that_nobody_was_told_of_says_so_until_somebody_is() {
    let [old, new, verifier] = [(); 3].map(|()| Server::start(&[]));
    let (device, _) = Device::with_hub(&old);
    // Neither of the hub's own servers counts.
    let ran = device
        .exits(0, &format!("recover --out saved.json {} --peer {}", admin(&new), old.invite()));
    assert!(ran.out.lines().last().unwrap().contains(UNTIL_THEY_HEAR), "{}", ran.out);
    assert!(!ran.out.contains("No known delegation"));
    device.exits(0, "publish saved.json");
    assert!(device.exits(0, "status").out.contains(UNTIL_THEY_HEAR));
    assert!(device.json("status")["warnings"].to_string().contains(UNTIL_THEY_HEAR));

    device.exits(0, &format!("publish saved.json --server {}", verifier.invite()));
    assert!(!device.exits(0, "status").out.contains(UNTIL_THEY_HEAR));
}

#[test]
fn status_says_so_with_no_server_too_and_sees_that_a_peer_has_heard() {
    let (old, mut peer) = (Server::start(&[]), Server::start(&[]));
    let (device, _) = Device::with_hub(&old);
    peer.kill();
    let ran = device.exits(7, &format!("recover --out saved.json --peer {}", peer.invite()));
    assert!(ran.err.lines().last().unwrap().contains(UNTIL_THEY_HEAR), "{}", ran.err);
    let status = format!("status --server {}", peer.invite());
    assert!(device.exits(4, &status).err.contains(UNTIL_THEY_HEAR));

    peer.resume();
    device.exits(0, &format!("publish saved.json --home other --server {}", peer.invite()));
    let ran = device.exits(0, &format!("status --timeout 60s {}", admin(&peer)));
    assert!(!ran.out.contains(UNTIL_THEY_HEAR), "{}", ran.out);
}

#[tokio::test]
async fn publishing_a_recovery_teaches_the_device_whatever_else_is_wrong() {
    let [old, new] = [(); 2].map(|()| Server::start(&[]));
    let device = Device::new();
    device.write("token", old.token("admin"));
    let created = device
        .json(&format!("create --code-out code --server {} --token-file token", old.invite()));
    let hub = created["did"].as_str().unwrap();
    // With a second hub, only the bundle can say which one it is about.
    device.exits(0, "create --code-out second");
    std::fs::remove_file(device.path("token")).unwrap();
    let elsewhere = format!("--home other --hub {hub} --code-file code --out recovery.json");
    device.exits(0, &format!("recover {elsewhere} {}", admin(&new)));

    let ran = device.exits(0, "publish recovery.json");
    assert!(
        ran.err.contains("no longer uses") && ran.out.contains(&new.invite()),
        "{}{}",
        ran.out,
        ran.err
    );
    let held = old.anonymous().chain(hub.parse().unwrap()).await.unwrap();
    assert_eq!(held.standing().notice_serial(), 0);
    assert!(device.exits(8, &format!("renew --hub {hub} {}", admin(&old))).err.contains("voided"));
}
