//! The owner's side of schedules.

use hubkey_e2e::calls::sign;
use hubkey_e2e::{Server, eventually};
use serde_json::Value;

use crate::device::{Device, admin};
use crate::terminal::Terminal;

const DAY: i64 = 86_400;

pub fn witness() -> Server {
    Server::start(&["--tls"])
}

/// A device with a hub on `server` that names these witnesses, and its DID.
pub fn scheduled_hub(server: &Server, witnesses: &[&Server], flags: &str) -> (Device, String) {
    let (device, mut flags) = (Device::new(), format!("{} {flags} --timeout 60s", admin(server)));
    for (number, witness) in witnesses.iter().enumerate() {
        device.exits(0, &format!("witness ticket --out ticket{number} {}", admin(witness)));
        flags += &format!(" --witness-file ticket{number}");
    }
    let created = device.json(&format!("create --code-out code {flags}"));
    (device, created["did"].as_str().unwrap().to_owned())
}

/// The server's key, and its schedule's remaining days and lifetime in seconds.
pub fn in_use(device: &Device, server: &Server) -> (String, Option<[i64; 2]>) {
    let status = device.json(&format!("status {}", admin(server)));
    let number = |value: &Value| value.as_i64().unwrap();
    let terms = status.get("schedule").filter(|it| !it.is_null()).map(|schedule| {
        let left = number(&schedule["endsAt"]) - number(&status["serverTime"]);
        [(left + DAY / 2) / DAY, number(&schedule["lifetimeSeconds"])]
    });
    (status["certificate"]["delegation"]["delegatedTo"].as_str().unwrap().to_owned(), terms)
}

fn days_left(device: &Device) -> i64 {
    let grant = &device.json("status")["certificate"]["delegation"];
    (grant["expiresAt"].as_i64().unwrap() - hubkey_e2e::now()) / DAY
}

#[test]
fn the_terms_go_forward_and_each_change_rotates_the_key() {
    let (server, next, witness) = (Server::start(&[]), Server::start(&[]), witness());
    let (device, _) = scheduled_hub(&server, &[&witness], "--schedule 1y");
    let (mut key, terms) = in_use(&device, &server);
    assert_eq!(terms, Some([365, DAY]));
    let status = device.exits(0, "status").out;
    assert!(status.contains("in delegations of 1 day") && status.contains("a thief could go on"));
    assert!(!status.contains("Needs attention"), "{status}");

    for (command, terms) in [
        ("renew", Some([365, DAY])),
        ("rotate --schedule 40d --privilege sign-hub-messages", Some([40, DAY])),
        ("renew --lifetime 3d --schedule 40d", Some([40, 3 * DAY])),
        ("rotate --schedule 60d", Some([60, 3 * DAY])),
        ("renew --no-schedule --lifetime 7d", None),
        ("rotate", None),
        ("renew --schedule 10d", Some([10, DAY])),
    ] {
        let shown = device.exits(0, command).err;
        assert_eq!(shown.matches("schedule for did:key").count(), usize::from(terms.is_some()));
        let after = in_use(&device, &server);
        assert!(after.0 != key && after.1 == terms, "{command}: {after:?}");
        key = after.0;
    }
    assert!(device.exits(0, "status").out.contains("the schedule ends at"));

    assert!(device.exits(8, "renew --lifetime 9d").err.contains("how long a thief can go on"));
    for (command, cause) in [
        ("renew --schedule 399d", "398 days"),
        ("renew --schedule 1y --lifetime 1m", "10,000 entries"),
        ("renew --lifetime 5s", "at least 6 seconds"),
        ("renew --schedule 1h", "no longer than the schedule"),
        (&format!("witness remove {}", witness.invite()), "--no-schedule"),
    ] {
        assert!(device.exits(2, command).err.contains(cause), "{command}");
    }
    assert_eq!(in_use(&device, &server).0, key);

    let moved = device.exits(0, &format!("claim {}", admin(&next))).err;
    assert!(moved.contains(&format!("revoke --retire {key}")), "{moved}");
    assert_eq!(in_use(&device, &next).1, Some([10, DAY]));
    assert!(device.exits(0, "status").out.contains(&format!("the earlier key {key} runs until")));
}

#[test]
fn a_schedule_needs_a_witness_before_any_code_is_shown() {
    let (server, device) = (Server::start(&[]), Device::new());
    let refused =
        device.exits(2, &format!("create --code-out code --schedule 1y {}", admin(&server)));
    assert!(refused.err.contains("needs a witness") && !device.path("code").exists());
    assert!(device.exits(2, "create --code-out code --schedule 1y").err.contains("--server"));
}

#[test]
fn the_owner_key_need_not_be_on_any_device() {
    let (server, next, witness) = (Server::start(&[]), Server::start(&[]), witness());
    let (device, _) = scheduled_hub(&server, &[&witness], "--schedule 9d --no-key-file");
    assert!(device.exits(2, "renew").err.contains("--code-file"));
    device.exits(0, "renew --code-file code");
    let mut terminal = Terminal::run(&device, "renew");
    terminal.answer("empty line", &format!("{}\n", device.read("code").lines().next().unwrap()));
    terminal.until("Schedule at");
    device.exits(0, &format!("recover --code-file code {}", admin(&next)));
    assert_eq!(in_use(&device, &next).1, Some([9, DAY]));
    assert!(device.exits(2, "remove-key --code-file code").err.contains("not on this device"));

    device.exits(0, "restore --code-file code");
    let other = Device::new();
    other.exits(0, "create --code-out code");
    device.write("wrong", other.read("code"));
    device.exits(6, "remove-key --code-file wrong");
    device.exits(0, "renew");
    let removed = device.json("remove-key --code-file code");
    assert!(!device.path(removed["removed"].as_str().unwrap()).exists());
    device.exits(2, "renew");
}

#[tokio::test]
async fn a_request_is_signed_offline_and_installed_at_the_entry_that_is_current() {
    let (server, one, mut two) = (Server::start(&[]), witness(), witness());
    let ((device, _), safe) = (scheduled_hub(&server, &[&one, &two], ""), Device::new());
    device.exits(0, "renew --schedule 10m --lifetime 6s --request request");
    safe.write("request", device.read("request"));
    safe.write("code", device.read("code"));
    let signed = safe.exits(0, "sign-request request --code-file code --yes --out bundle --json");
    assert!(signed.err.contains("SECRET") && signed.err.contains(&one.invite()));
    let first: Value = serde_json::from_str(&signed.out).unwrap();
    let first_expiry = first["records"][0]["expiresAt"].as_i64().unwrap();

    device.write("bundle", safe.read("bundle"));
    assert!(device.exits(7, "apply bundle").err.contains("bundle.schedule"));
    assert_eq!(in_use(&device, &server).1, None);
    device.write("bundle.schedule", safe.read("bundle.schedule"));
    assert!(device.exits(2, "publish bundle.schedule").err.contains("secret"));
    assert!(device.exits(8, "renew --schedule 1h").err.contains("apply the bundle"));

    two.kill();
    eventually("the first entry has expired", async || hubkey_e2e::now() > first_expiry).await;
    assert!(device.exits(7, "apply bundle").err.contains("1 of 2 witnesses"));
    assert_eq!(in_use(&device, &server).1, Some([0, 6]));
    two.resume();
    device.exits(0, "apply bundle.schedule");
    assert!(!device.path("bundle.schedule").exists());
    device.exits(0, "apply bundle");
}

#[tokio::test]
async fn with_every_witness_down_one_command_gets_the_hub_signing_again() {
    let (server, mut witness) = (Server::start(&[]), witness());
    let (device, _) = scheduled_hub(&server, &[&witness], "--schedule 10m --lifetime 6s");
    witness.kill();
    eventually("it stops", async || sign(&server).await.is_err()).await;
    assert!(device.exits(0, "status").out.contains("`hubkey rotate --no-schedule`"));
    assert!(device.exits(4, "renew").err.contains("--no-schedule"));
    device.exits(0, "rotate --no-schedule");
    sign(&server).await.unwrap();
    assert!(days_left(&device) >= 29 && !device.exits(0, "status").out.contains("schedule"));
}

#[tokio::test]
async fn a_recovery_goes_through_with_no_witness_in_reach() {
    let ([server, next, last], mut witness) = ([(); 3].map(|()| Server::start(&[])), witness());
    let (device, did) = scheduled_hub(&server, &[&witness], "--schedule 1h --lifetime 1m");
    witness.kill();
    let recovered = device.exits(0, &format!("recover {}", admin(&next)));
    assert!(recovered.err.contains("plain delegation of 30 days"), "{}", recovered.err);
    assert!(recovered.out.contains("NO WITNESS OR PEER HAS THIS RECOVERY"), "{}", recovered.out);
    assert_eq!(in_use(&device, &next).1, None);
    assert!(days_left(&device) >= 29);
    assert!(device.exits(0, "status").out.contains("releasing the stolen key's schedule"));

    // With only her paper, she finds no delegation to learn the witness from, and still keeps it.
    let paper = Device::new();
    paper.write("code", device.read("code"));
    let recovered = paper
        .exits(0, &format!("recover --hub {did} --code-file code --no-key-file {}", admin(&last)));
    assert!(recovered.err.contains("If the hub had a schedule"));
    paper.exits(2, "renew");
    assert!(recovered.out.contains(&format!("{} NOT confirmed", witness.address().url())));
    assert!(paper.exits(0, "status").out.contains(&format!("witness:{}", witness.invite())));
    witness.resume();
    eventually("the new server tells the witness", async || {
        witness.anonymous().chain(did.parse().unwrap()).await.unwrap().standing().notice_serial()
            > 0
    })
    .await;
}

#[tokio::test]
async fn an_offline_recovery_is_installed_although_its_witness_has_gone_down() {
    let ([server, next], mut witness) = ([(); 2].map(|()| Server::start(&[])), witness());
    let (device, _) = scheduled_hub(&server, &[&witness], "--schedule 5d");
    device.exits(0, &format!("recover --request request {}", admin(&next)));
    device.exits(0, "sign-request request --yes --out bundle");
    witness.kill();
    let resume = format!("recover --resume bundle {}", admin(&next));
    assert!(device.exits(7, &resume).err.contains("no witness holds the schedule"));
    sign(&next).await.unwrap();
    witness.resume();
    device.exits(0, &resume);
    assert!(in_use(&device, &next).1 == Some([5, DAY]) && !device.path("bundle.schedule").exists());
}

#[tokio::test]
async fn a_schedule_from_a_device_that_has_not_heard_of_the_notice_goes_nowhere() {
    let ([stolen, next], witness) = ([(); 2].map(|()| Server::start(&[])), witness());
    let ((laptop, did), paper) =
        (scheduled_hub(&stolen, &[&witness], "--schedule 5d"), Device::new());
    laptop.exits(0, "renew --request request");
    paper.write("code", laptop.read("code"));
    paper.exits(0, &format!("recover --hub {did} --code-file code {}", admin(&next)));
    assert_eq!(in_use(&paper, &next).1, Some([5, DAY]));

    let signed = laptop.json("sign-request request --yes --out bundle");
    let key = signed["records"][0]["delegatedTo"].as_str().unwrap();
    laptop.exits(8, &format!("apply bundle {}", admin(&stolen)));
    let file: Value = serde_json::from_str(&laptop.read("bundle.schedule")).unwrap();
    let schedule = hubkey_proto::json::from_value(&file["schedule"]).unwrap();
    let refusal = hubkey_e2e::calls::put_schedule(&witness, schedule).await.unwrap_err();
    assert!(refusal.to_string().contains(&format!("{key} is revoked, or a compromise notice")));
}

#[test]
fn a_key_that_was_signed_for_twice_gets_no_schedule() {
    let (server, witness) = (Server::start(&[]), witness());
    let (device, _) = scheduled_hub(&server, &[&witness], "--schedule 5d");
    for (name, command) in [("plain", "renew --no-schedule"), ("short", "renew")] {
        device.exits(0, &format!("{command} --request {name}"));
    }
    for name in ["plain", "short"] {
        let sign = format!("sign-request {name} --code-file code --yes --out {name}.json");
        device.exits(0, &format!("{sign} --home {name}-home"));
    }
    let before = in_use(&device, &server);
    assert!(device.exits(7, "apply short.json --records plain.json").err.contains("twice"));
    assert_eq!(in_use(&device, &server), before);
}

#[tokio::test]
async fn a_removed_witness_can_be_switched_off() {
    let ([server, next], [one, mut two]) =
        ([(); 2].map(|()| Server::start(&[])), [(); 2].map(|()| witness()));
    let (device, _) = scheduled_hub(&server, &[&one, &two], "--schedule 10m --lifetime 6s");
    device.exits(0, &format!("witness remove {} --cutover now", two.invite()));
    let removed_at = hubkey_e2e::now();
    two.kill();
    eventually("its entries have expired", async || hubkey_e2e::now() > removed_at + 6).await;
    assert!(device.exits(0, "announce").err.contains("The former witness"));
    let recovered = device.exits(0, &format!("recover {}", admin(&next)));
    assert!(!recovered.out.contains("MAY STILL RUN"), "{}", recovered.out);
}

#[test]
fn a_mistyped_pin_gets_into_no_delegation_and_onto_no_paper() {
    let ([server, next], [witness, other]) =
        ([(); 2].map(|()| Server::start(&[])), [(); 2].map(|()| witness()));
    let ((laptop, did), paper) =
        (scheduled_hub(&server, &[&witness], "--schedule 5d"), Device::new());
    paper.write("code", laptop.read("code").lines().next().unwrap());
    let mistyped = other.invite().replace(&other.address().url(), &witness.address().url());
    let options = format!("--hub {did} --code-file code {}", admin(&next));
    let first = paper.exits(0, &format!("recover {options} --witness {mistyped} --out bundle"));
    assert!(first.err.contains("against your paper") && first.out.contains("NO WITNESS OR PEER"));
    assert!(!paper.exits(0, "status").out.contains("witness:"));

    let second = paper
        .exits(0, &format!("recover {options} --witness {} --resume bundle", witness.invite()));
    assert!(
        second.err.contains("does not name the witness") && !second.out.contains("should now list")
    );
}

#[test]
fn a_witness_that_is_announced_as_the_hubs_server_is_sent_no_schedule() {
    let (server, witness) = (Server::start(&[]), witness());
    let (device, _) = scheduled_hub(&server, &[&witness], "");
    device.exits(0, &format!("announce {} {}", server.invite(), witness.invite()));
    assert!(device.exits(7, "renew --schedule 5d").out.contains("is the hub's own server"));
    assert!(!witness.log().contains("witness.schedule"));
}
