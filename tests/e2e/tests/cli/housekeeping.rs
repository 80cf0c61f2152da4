//! Looking after a device: its hubs, its passphrases, its paper, and the tool's own manners.

use std::process::Stdio;

use hubkey_e2e::Server;
use serde_json::json;

use crate::device::Device;
use crate::threshold::make_shares;

fn create(device: &Device, command: &str, code: &str) -> String {
    device.json(&format!("{command} --code-out {code}"))["did"].as_str().unwrap().to_owned()
}

#[test]
fn hubs_are_listed_named_chosen_and_forgotten() {
    let device = Device::new();
    assert_eq!(device.json("hubs list"), json!([]));
    let [home, work] = ["one", "two"].map(|code| create(&device, "create", code));
    assert!(device.exits(2, "did").err.contains("`hubkey hubs use`"));
    device.exits(0, &format!("hubs name {home} house"));
    device.exits(0, "hubs name house Home");
    assert!(
        device.exits(2, "did --hub house").err.contains("no hub on this device is named house")
    );
    assert!(device.exits(2, &format!("hubs name {work} home")).err.contains(&home));
    device.exits(2, &format!("hubs name {work} {home}"));
    assert_eq!(device.json("did --hub HOME")["did"], home);

    device.exits(0, &format!("hubs use {work}"));
    let ran = device.exits(0, "did");
    assert_eq!((ran.out.trim(), ran.err.trim()), (work.as_str(), format!("Using {work}").as_str()));
    assert_eq!(device.run_with(&[("HUBKEY_HUB", "home".to_owned())], "did").out.trim(), home);
    let listed = device.exits(0, "hubs list").out;
    assert!(listed.contains(&format!("* -            {work}  [key]  no server")), "{listed}");
    assert!(listed.contains(&format!("  home         {home}")), "{listed}");

    assert!(device.exits(8, "hubs forget home --yes").err.contains("--delete-key"));
    assert!(device.exits(2, "hubs forget home --delete-key").err.contains("pass --yes"));
    assert_eq!(device.json("hubs list").as_array().unwrap().len(), 2);
    device.exits(0, "hubs forget home --delete-key --yes");
    assert_eq!(device.json("hubs list").as_array().unwrap().len(), 1);
    device.exits(2, "did --hub home");
    device.exits(2, &format!("hubs use {home}"));

    // Nothing that names its hub by DID waits for the names.
    device.write(".config/hubkey/labels.json", "rubbish");
    assert!(device.exits(2, "hubs list").err.contains("labels.json"));
    device.exits(0, &format!("restore --hub {home} --code-file one"));
}

#[test]
fn a_key_gets_a_new_passphrase_from_the_old_one_or_from_its_code() {
    let device = Device::new();
    device.write("new", "battery staple");
    for (prefix, code) in [("", "one"), ("passport ", "two")] {
        create(&device, &format!("{prefix}create"), code);
        let change =
            |exit: i32, flags: &str| device.exits(exit, &format!("{prefix}passphrase {flags}"));
        assert!(change(2, "").err.contains("pass --new-passphrase-file"));
        change(0, "--new-passphrase-file new");
        change(6, "--new-passphrase-file passphrase");
        change(0, "--new-passphrase-file new --passphrase-file new");
        change(0, &format!("--new-passphrase-file passphrase --code-file {code}"));
        change(0, "--new-passphrase-file passphrase");
    }
}

#[test]
fn a_share_gets_a_new_passphrase_between_ceremonies() {
    let desk = Device::new();
    desk.write("new", "battery staple");
    desk.exits(0, "threshold create shares --threshold 2 --devices ann,ben");
    make_shares(&desk, "shares", &[("ann", "ann"), ("ben", "ben")]);
    let change = "passphrase --home ann --new-passphrase-file new";
    assert_eq!(desk.json(change)["changed"], "share");
    desk.exits(6, change);
    desk.exits(0, "threshold refresh fresh --home ann");
    desk.exits(6, "threshold step fresh --home ann");
    desk.exits(0, "threshold step fresh --home ann --passphrase-file new");
    let refused = desk.exits(8, &format!("{change} --passphrase-file new"));
    assert!(refused.err.contains("a ceremony is open"));
}

#[test]
fn paper_is_tested_against_its_did() {
    let (device, borrowed) = (Device::new(), Device::new());
    let (hub, passport) =
        (create(&device, "create", "hub"), create(&device, "passport create", "own"));
    assert_eq!(device.json("check --code-file hub")["did"], hub);
    assert_eq!(device.json("passport check --code-file own")["did"], passport);
    assert!(device.exits(6, "passport check --code-file hub").err.contains("this code derives"));
    borrowed.write("paper", format!("Family\n{}\n3 March 2026", device.read("own")));
    borrowed.exits(0, &format!("passport check {passport} --code-file paper"));
    assert!(!borrowed.path(".config").exists());
}

#[test]
fn a_refusal_gives_people_dates() {
    let server = Server::start(&[]);
    let (device, hub) = Device::with_hub(&server);
    device.write("proof", device.exits(0, "sign code --audience x").out);
    let verify = format!("verify code --proof-file proof --audience x --from {hub}");
    let ran = device.exits(3, &format!("{verify} --received-at 2020-01-31T18:00:00Z"));
    assert!(ran.err.contains("the time is 2020-01-31T18:00:00Z"), "{}", ran.err);
    assert!(!ran.err.split([' ', ';']).any(|word| word.parse::<u64>().is_ok()), "{}", ran.err);
    let ran = device.exits(3, &format!("{verify} --received-at 1999-01-31T18:00:00Z"));
    assert!(ran.err.contains("the time is 1999-01-31T18:00:00Z"), "{}", ran.err);

    let mut command = device.command("hubkey");
    let purpose = "a \"meeting at 1900000000 sharp";
    let refused = command.args(verify.split(' ')).args(["--purpose", purpose]).output().unwrap();
    assert!(String::from_utf8(refused.stderr).unwrap().contains("meeting at 1900000000 sharp"));
}

#[test]
fn help_is_grouped_by_role_and_keeps_rare_options_in_one_place() {
    let device = Device::new();
    let [short, long, own] =
        ["-h", "--help", "recover --help"].map(|line| device.exits(0, line).out);
    assert!(short.contains("After a theft or a leak:\n  recover "), "{short}");
    assert!(
        short.contains("Examples:\n  hubkey create ") && own.contains("  hubkey recover --resume")
    );
    assert!(long.contains("--client-cert") && long.contains("Exit codes"));
    assert!(!short.contains("--client-cert") && !own.contains("--client-cert"));
    assert!(own.contains("--token-file <FILE>"));
}

#[test]
fn nothing_is_written_under_the_name_of_standard_output() {
    let server = Server::start(&[]);
    let (device, _) = Device::with_hub(&server);
    device.exits(0, "renew --request request");
    for line in [
        "create --code-out -",
        "create --code-out new --new-passport --passport-code-out -",
        "create --code-out new --home -",
        "passport create --code-out -",
        "renew --out -",
        "renew --request -",
        "renew --ceremony - --signers ann,ben",
        "sign-request request --yes --out -",
        "chain --out -",
        "token create app --role sign --out -",
        "witness ticket --out -",
        "threshold create - --threshold 2 --devices ann,ben",
        "threshold refresh -",
        "threshold finish shares --out -",
    ] {
        assert!(device.exits(2, line).err.contains("cannot go to standard output"), "{line}");
    }
    assert!(!device.path("-").exists());
}

#[test]
fn a_closed_pipe_changes_no_exit_code() {
    let server = Server::start(&[]);
    let (device, _) = Device::with_hub(&server);
    for (code, line) in [
        (0, "--help"),
        (0, "completions bash"),
        (0, "status --json"),
        (0, "renew"),
        (0, "hubs list"),
        (0, "reference site-file"),
        (2, "inspect code"),
        (2, "nonsense"),
    ] {
        // Its reading end is dropped at once.
        let closed = || Stdio::from(std::io::pipe().unwrap().1);
        let mut command = device.command("hubkey");
        let status = command.args(line.split(' ')).stdout(closed()).stderr(closed()).status();
        assert_eq!(status.unwrap().code(), Some(code), "{line}");
    }
}
