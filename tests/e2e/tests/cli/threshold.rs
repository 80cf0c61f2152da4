use std::fs::{self, File};
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};
use hubkey_e2e::{Server, now, repository};
use serde_json::{Value, json};

use crate::device::{Device, admin};

#[test]
fn the_example_recovers_a_hub_that_the_go_client_accepts() {
    let device = Device::new();
    let script = repository().join("examples/threshold.sh");
    let output = device.command("bash").arg(script).arg("my hub").output().unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success() && out.ends_with("is recovered\n"), "{out}\n{err}");

    let read = |name: &str| device.read(&format!("my hub/{name}"));
    let hub = out.split_whitespace().rfind(|word| word.starts_with("did:key:")).unwrap();
    let bundle: Value = serde_json::from_str(&read("recovery.json")).unwrap();
    let requests = ["after.proof", "thief.proof"].map(|name| {
        let (proof, body) = (read(name), BASE64_STANDARD.encode(read("message")));
        json!({"proof": proof.trim(), "body": body, "audience": "example", "expectedHub": hub})
    });
    let case = |records: &Value| json!({"now": now(), "records": records, "requests": requests});
    device.write("cases", format!("{}\n{}\n", case(&json!([])), case(&bundle["records"])));
    let mut client = Command::new(repository().join("tests/conformance/run"));
    let output =
        client.arg("go").stdin(File::open(device.path("cases")).unwrap()).output().unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert_eq!(out.replace("REASON_", ""), "ACCEPTED ACCEPTED\nACCEPTED KEY_REVOKED\n", "{err}");
}

/// Takes a ceremony that makes shares to its end. Each device is a home of its name in one folder.
pub fn make_shares(desk: &Device, folder: &str, devices: &[(&str, &str)]) {
    let step = |home: &str, flags: &str| {
        desk.json(&format!("threshold step {folder} --home {home} {flags}"))
    };
    let joined = devices.iter().map(|(home, name)| step(home, &format!("--as {name}")));
    let words =
        joined.collect::<Vec<_>>().pop().unwrap()["fingerprint"].as_str().unwrap().to_owned();

    let first = format!("threshold step {folder} --home {}", devices[0].0);
    assert!(desk.exits(2, &format!("{first} --yes")).err.contains("pass --fingerprint"));
    let short = words.rsplit_once('-').unwrap().0;
    assert!(desk.exits(8, &format!("{first} --fingerprint {short}")).err.contains("differ"));
    let flags = format!("--fingerprint {}", words.to_uppercase().replace('-', ","));
    for _ in 0..3 {
        devices.iter().for_each(|(home, _)| drop(step(home, &flags)));
    }
    assert_eq!(desk.json(&format!("threshold status {folder}"))["complete"], true);
}

/// Signs what `command` asks for on the first home and the second, into `NAME.json`.
fn sign(desk: &Device, name: &str, command: &str, homes: [&str; 2], flags: &str) {
    let [a, b] = homes;
    let asked = desk.exits(0, &format!("{command} --home {a} --request {name}.request"));
    assert!(asked.out.contains("hubkey threshold sign"), "{}", asked.out);
    desk.exits(
        0,
        &format!("threshold sign {name} --home {a} --request {name}.request --signers {a},{b}"),
    );
    let finish = format!("threshold finish {name} --home {a} --out {name}.json");
    for home in [a, b, a] {
        assert!(desk.exits(2, &finish).err.contains(home));
        let step = format!("threshold step {name} --home {home}");
        assert!(desk.exits(2, &step).err.contains("To be signed by the hub"));
        desk.exits(0, &format!("{step} {flags}"));
    }
    desk.exits(0, &finish);
    assert!(desk.exits(2, &finish).err.contains("never overwritten"));
}

#[test]
fn a_split_hub_outlives_a_stolen_device() {
    let (server, desk) = (Server::start(&[]), Device::new());
    let created = desk.json(&format!("create --home ann --code-out code {}", admin(&server)));
    let hub = created["did"].as_str().unwrap();
    let key = desk.path(&format!("ann/hubs/{}/key.age", hub.trim_start_matches("did:key:")));

    let split = "threshold split split --home ann --threshold 2 --devices ann,Ben,cat --dealer ann";
    assert!(desk.exits(0, split).err.contains("still carries the owner's full power"));
    assert!(desk.exits(2, split).err.contains("not empty"));
    desk.exits(0, "threshold step split --home ann --as ann --remove-key");
    make_shares(&desk, "split", &[("ann", "ann"), ("ben", "ben"), ("thief", "cat")]);
    assert!(desk.exits(0, "threshold status --home ann").err.contains("still signs alone"));
    assert!(key.exists());
    desk.exits(0, "threshold step split --home ann --remove-key");
    assert!(!key.exists());
    assert!(desk.exits(2, "renew --home ann").err.contains("--request"));

    desk.exits(0, "threshold repair repair --home ben --lost cat");
    make_shares(&desk, "repair", &[("ann", "ann"), ("ben", "ben"), ("cat", "cat")]);
    desk.exits(0, "threshold refresh refresh --home cat");
    make_shares(&desk, "refresh", &[("ann", "ann"), ("ben", "ben"), ("cat", "cat")]);
    let shares = &desk.json("threshold status --home cat")["shares"];
    assert_eq!(
        (&shares[0]["did"], &shares[0]["epoch"], &shares[1]),
        (&json!(hub), &json!(2), &Value::Null)
    );

    sign(&desk, "rotation", "rotate --cutover 1d", ["ann", "cat"], "--yes");
    assert_eq!(desk.json("apply rotation.json --home ann")["server"]["confirmed"], true);

    desk.exits(0, "renew --home ann --request mixed.request");
    let start = "threshold sign mixed --home ann --request mixed.request --signers";
    assert!(desk.exits(2, &format!("{start} ann,ann")).err.contains("takes 2 different devices"));
    desk.exits(0, &format!("{start} ann,cat"));
    assert!(desk.exits(8, "threshold step mixed --home thief --yes").err.contains("epoch 1"));
    desk.write("wrong", "wrong");
    desk.exits(6, "threshold step mixed --home ann --yes --passphrase-file wrong");
    let status = desk.json("threshold step mixed --home ann --yes");
    assert_eq!(status["missing"], json!(["cat"]));
    let charter = desk.read("mixed/ceremony.json");
    desk.write(
        "mixed/ceremony.json",
        charter.replace(r#""lifetimeSeconds": null"#, r#""lifetimeSeconds": 9999999"#),
    );
    assert!(desk.exits(8, "threshold step mixed --home cat --yes").err.contains("altered"));
    fs::remove_dir_all(desk.path("mixed")).unwrap();
    let id = status["ceremony"].as_str().unwrap();
    assert!(desk.exits(0, "threshold status --home ann").out.contains(id));
    desk.exits(0, &format!("threshold abandon {id} --home ann"));
    assert_eq!(desk.json("threshold status --home ann")["ceremonies"], json!([]));

    let new = Server::start(&[]);
    assert!(desk.exits(2, "recover --home ben").err.contains("hubkey threshold sign"));
    sign(&desk, "recovery", &format!("recover {}", admin(&new)), ["ben", "cat"], "--yes");
    desk.exits(0, &format!("recover --home ben --resume recovery.json {}", admin(&new)));
    let profile = || fs::read_to_string(key.with_file_name("profile.json")).unwrap();
    assert!(profile().contains(&server.invite().to_string()));
    desk.exits(0, "threshold step recovery --home ann");
    assert!(!profile().contains(&server.invite().to_string()));

    sign(&desk, "closure", "close", ["ben", "ann"], &format!("--confirm {hub}"));
    assert_eq!(desk.json("apply closure.json --home ben")["server"]["confirmed"], true);
}

#[test]
fn a_passport_owns_a_shared_hub_and_confirms_its_recovery() {
    let desk = Device::new();
    desk.exits(0, "threshold create birth --threshold 2 --devices ann,ben");
    make_shares(&desk, "birth", &[("ann", "ann"), ("ben", "ben")]);
    let hub = desk.exits(0, "did --home ben").out;
    let passport = desk.json("passport create --home me --code-out code")["did"].take();
    desk.exits(
        0,
        &format!(
            "passport claim --home me --hub {hub} --as passport --offline --out asserted.json"
        ),
    );
    sign(&desk, "owner", "passport cosign asserted.json --as hub", ["ann", "ben"], "--yes");
    assert!(desk.exits(0, "apply owner.json --home ann --offline").out.contains("(confirmed)"));

    desk.exits(0, "recover --home ann --offline --request theft.request");
    let flags = format!(
        "--request theft.request --signers ann,ben --passport {}",
        passport.as_str().unwrap()
    );
    desk.exits(0, &format!("threshold sign theft --home ann {flags}"));
    for home in ["ann", "ben", "ann"] {
        desk.exits(0, &format!("threshold step theft --home {home} --yes"));
    }
    desk.exits(0, "threshold finish theft --out theft.json");
    let signed = desk.exits(0, "passport cosign theft.json --home me --offline --yes");
    assert!(signed.err.contains("confirms the recovery") && signed.out.contains("(confirmed)"));
}

/// Each of ann, ben and cat is a home with a share, and ann has claimed the server.
pub fn shared_hub(server: &Server) -> Device {
    let desk = Device::new();
    desk.exits(0, "threshold create birth --threshold 2 --devices ann,ben,cat");
    make_shares(&desk, "birth", &[("ann", "ann"), ("ben", "ben"), ("cat", "cat")]);
    sign_briefly(&desk, "claim", &format!("claim {}", admin(server)), ["ann", "ben"]);
    desk.exits(0, "apply claim --home ann");
    desk
}

/// Signs in three commands. The second home never sees the finished ceremony.
pub fn sign_briefly(desk: &Device, folder: &str, command: &str, [a, b]: [&str; 2]) {
    desk.exits(0, &format!("{command} --home {a} --ceremony {folder} --signers {a},{b}"));
    for home in [b, a] {
        desk.exits(0, &format!("threshold step {folder} --home {home} --yes"));
    }
}

#[test]
fn a_renewal_takes_four_commands_and_each_prints_the_next() {
    let server = Server::start(&[]);
    let desk = shared_hub(&server);
    let expiry =
        || desk.json("status --home ann")["certificate"]["delegation"]["expiresAt"].as_i64();
    let before = expiry();
    let advice = desk.exits(2, "renew --home ann").err;
    assert!(advice.contains("--ceremony DIR --signers NAMES"), "{advice}");

    let mut ran =
        desk.exits(0, "renew --lifetime 90d --ceremony renewal --signers ann,cat --home ann");
    assert!(ran.err.contains("To be signed by the hub") && !ran.out.contains("is done"));
    for (place, home, flags) in
        [("on cat", "cat", "--yes"), ("on ann", "ann", "--yes"), ("device that asked", "ann", "")]
    {
        let next = ran.out.lines().last().unwrap();
        assert!(next.contains(place), "{next}");
        let command = next.split('`').nth(1).unwrap().strip_prefix("hubkey ").unwrap();
        ran = desk.exits(0, &format!("{command} --home {home} {flags}"));
        assert_eq!(ran.out.contains("This device is done"), !flags.is_empty(), "{}", ran.out);
    }
    assert!(ran.out.contains("confirmed") && expiry() > before.map(|time| time + 50 * 86_400));

    desk.exits(0, "renew --ceremony open --signers ann,ben --home ann");
    assert!(desk.exits(2, "apply open --home ann").err.contains("waits for ben"));
    assert!(
        desk.exits(2, "rotate --ceremony late --signers ann,ben --home ann")
            .err
            .contains("--cutover")
    );
}
