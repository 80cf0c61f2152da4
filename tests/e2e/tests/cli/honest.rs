//! No slip of the owner's ends an honest key.

use hubkey_e2e::Server;

use crate::device::{Device, admin};
use crate::terminal::Terminal;

/// The key in use, which must be able to sign.
fn live_key(device: &Device, server: &Server) -> String {
    device.exits(0, &format!("sign passphrase --audience x {}", admin(server)));
    let status = device.json(&format!("status {}", admin(server)));
    status["certificate"]["delegation"]["delegatedTo"].as_str().unwrap().to_owned()
}

fn endings(device: &Device, flags: &str) -> usize {
    let chain = device.exits(0, &format!("chain {flags}")).out;
    ["notice", "revocation", "retirement"].iter().map(|kind| chain.matches(kind).count()).sum()
}

#[test]
fn a_person_is_shown_a_recovery_or_a_revocation_and_asked() {
    let server = Server::start(&[]);
    let (device, _) = Device::with_hub(&server);
    let revoke = format!("revoke {}", live_key(&device, &server));
    let ask = |command: &str, answer: &str| {
        let mut terminal = Terminal::run(&device, command);
        let shown =
            terminal.answer("its code): ", "correct horse") + &terminal.answer("[y/N] ", answer);
        assert!(shown.contains("revocation of did:key:"), "{shown}");
        assert_eq!(shown.contains("`hubkey restore`"), command == "recover");
        terminal
    };
    for command in ["recover", &revoke] {
        assert_eq!(ask(command, "").ends_with("nothing was changed"), 2);
        assert_eq!(endings(&device, "--local"), 0);
        device.exits(0, "renew");
    }
    ask(&revoke, "y").succeeds_with("confirmed");

    // A script is never asked, even on a terminal.
    Terminal::run(&device, &format!("{revoke} --code-file code")).succeeds_with("confirmed");
    let script = Terminal::run(&device, "recover --offline --passphrase-file passphrase");
    assert_eq!(script.ends_with("until they hear"), 7);
}

#[test]
fn a_passport_is_restored_under_either_name() {
    let device = Device::new();
    let did = device.exits(0, "passport create --code-out code").out;
    for verb in ["restore", "recover"] {
        device.exits(0, &format!("passport {verb} {did} --code-file code --home {verb}"));
        assert_eq!(device.exits(0, &format!("passport list --home {verb}")).out, did);
    }
}

#[test]
fn a_second_device_that_holds_a_fresh_notice_needs_again() {
    let [old, new, third] = [(); 3].map(|()| Server::start(&[]));
    let (device, hub) = Device::with_hub(&old);
    let paper = format!("--hub {hub} --code-file code");
    device.exits(0, &format!("recover --home other {paper} --out first.json {}", admin(&new)));
    device.exits(0, "publish first.json");
    device.exits(0, &format!("recover --home unaware --hub {hub} --offline --request asked"));
    for command in ["recover", "recover --request more", "sign-request asked --out x --yes"] {
        let ran = device.exits(8, command);
        assert!(ran.err.contains("another device") && ran.err.contains("--again"), "{}", ran.err);
    }
    live_key(&device, &new);
    let ran = device.exits(0, &format!("recover --again {}", admin(&third)));
    assert!(ran.err.contains("already recovered"), "{}", ran.err);
    live_key(&device, &third);
}

#[test]
fn resuming_a_finished_recovery_elsewhere_ends_no_key() {
    let [old, mut new, other] = [(); 3].map(|()| Server::start(&[]));
    let (device, _) = Device::with_hub(&old);
    device.exits(0, &format!("recover --out saved.json {}", admin(&new)));
    let key = live_key(&device, &new);
    let resume = format!("recover --resume saved.json --code-file code {}", admin(&other));
    for home in ["", "--home fresh"] {
        assert!(device.exits(8, &format!("{resume} {home}")).err.contains("is finished"));
    }
    device.exits(0, "recover --resume saved.json");

    // A server that does not answer may still be alive.
    new.kill();
    let ran = device.exits(0, &format!("{resume} --home fresh"));
    assert!(ran.err.contains(&format!("hubkey revoke --retire {key}")), "{}", ran.err);
    let chain = device.exits(0, "chain --home fresh").out;
    assert!(chain.contains(&format!("[valid] delegation to {key}")), "{chain}");
}

#[test]
fn publishing_in_place_of_applying_says_so_and_ends_no_key() {
    let [server, peer, next] = [(); 3].map(|()| Server::start(&[]));
    let (device, _) = Device::with_hub(&server);
    let sign = |name: &str, command: &str| {
        device.exits(0, &format!("{command} --request {name}.request"));
        let flags = "--home vault --code-file code --yes";
        device.exits(0, &format!("sign-request {name}.request --out {name}.json {flags}"));
    };
    let publish_then_apply = |name: &str, to: &str| {
        let ran = device.exits(7, &format!("publish {name}.json {to}"));
        assert!(ran.err.contains(&format!("hubkey apply {name}.json")), "{}", ran.err);
        device.exits(0, &format!("apply {name}.json"));
        device.exits(0, &format!("publish {name}.json {to}"));
    };
    sign("renewal", "renew");
    publish_then_apply("renewal", "");

    let (key, at_peer) = (live_key(&device, &server), format!("--server {}", peer.invite()));
    sign("rotation", "rotate --cutover now");
    for to in [at_peer.clone(), format!("--home bare --server {}", server.invite())] {
        assert!(
            device
                .exits(7, &format!("publish rotation.json {to}"))
                .err
                .contains("nothing was sent")
        );
    }
    assert_eq!((endings(&device, &at_peer), live_key(&device, &server)), (0, key));
    publish_then_apply("rotation", "");

    sign("move", &format!("claim {}", admin(&next)));
    publish_then_apply("move", &format!("--server {}", next.invite()));
}

#[test]
fn only_a_claim_that_is_applied_moves_the_device() {
    let [home, wanted, abandoned] = [(); 3].map(|()| Server::start(&[]));
    let (device, _) = Device::with_hub(&home);
    device.exits(0, &format!("claim --request wanted {}", admin(&wanted)));
    device.exits(0, &format!("claim --request abandoned {}", admin(&abandoned)));
    assert!(device.exits(0, "renew").out.contains(&home.invite()));

    let ran = device.exits(0, "sign-request wanted --out claim.json --yes");
    let advice = format!("hubkey revoke --retire {}", live_key(&device, &home));
    assert!(ran.err.contains(&advice), "{}", ran.err);
    device.exits(0, "apply claim.json");
    assert!(device.exits(0, "status").out.contains(&wanted.invite()));
}
