//! Schedules of a hub whose owner key is shared.

use base64::prelude::{BASE64_STANDARD, Engine};
use hubkey_e2e::calls::sign;
use hubkey_e2e::{Server, eventually, now};
use hubkey_sdk::proto::Schedule;
use serde_json::{Value, json};

use crate::device::{Device, admin};
use crate::schedules::witness;
use crate::secrecy::{contents, shows};
use crate::threshold::{shared_hub, sign_briefly};

const DAY: i64 = 86_400;

/// A shared hub that `witness add` has put on a schedule, from ann's home.
fn scheduled_hub(server: &Server, witnesses: &[&Server], flags: &str) -> Device {
    let (desk, mut add) = (shared_hub(server), format!("witness add --cutover 1h {flags}"));
    for (number, witness) in witnesses.iter().enumerate() {
        desk.exits(0, &format!("witness ticket --out ticket{number} {}", admin(witness)));
        add += &format!(" ticket{number}");
    }
    sign_briefly(&desk, "first", &add, ["ann", "ben"]);
    desk.exits(0, "apply first --home ann");
    desk
}

/// The remaining days of the server's schedule.
fn days_left(desk: &Device, server: &Server) -> Option<i64> {
    let status = desk.json(&format!("status --home ann {}", admin(server)));
    status["schedule"]["endsAt"].as_i64().map(|end| (end - now() + DAY / 2) / DAY)
}

fn open_ceremonies(desk: &Device, home: &str) -> Value {
    desk.json(&format!("threshold status --home {home}"))["ceremonies"].take()
}

fn schedule_files(desk: &Device) -> usize {
    let found = desk.command("find").args([".", "-name", "*.schedule"]).output().unwrap();
    String::from_utf8(found.stdout).unwrap().lines().count()
}

#[tokio::test]
async fn a_year_is_one_ceremony_and_the_terms_go_forward() {
    let ([server, next], witness) = ([(); 2].map(|()| Server::start(&[])), witness());
    let desk = scheduled_hub(&server, &[&witness], "--schedule 3d");
    assert_eq!(days_left(&desk, &server), Some(3));

    let mut ran = desk.exits(0, "renew --schedule 1y --ceremony year --signers ben,cat --home ann");
    for home in ["ben", "cat", "ben"] {
        assert!(ran.out.lines().last().unwrap().contains(home), "{}", ran.out);
        ran = desk.exits(0, &format!("threshold step year --home {home} --yes"));
        assert_eq!(ran.err.matches("schedule for did:key").count(), 1, "{}", ran.err);
        assert!(ran.err.contains(&witness.invite()) && ran.err.contains("ann alone gets"));
    }
    assert!(ran.out.contains("on ann: `hubkey apply year`"), "{}", ran.out);
    assert!(desk.exits(2, "apply year --home ben").err.contains("only ann"));
    desk.write("wrong", "wrong");
    desk.exits(6, "apply year --home ann --passphrase-file wrong");
    desk.exits(0, "apply year --home ann");
    assert_eq!(days_left(&desk, &server), Some(365));
    assert_eq!((open_ceremonies(&desk, "ann"), schedule_files(&desk)), (json!([]), 0));
    assert!(desk.exits(0, "apply year --home ann").err.contains("can no longer open it"));
    assert!(desk.read("year/ceremony.json").len() < 20_000);
    assert!(contents(&desk.path("ben/ceremonies")).len() < 200_000);

    for (folder, command, server, days) in [
        ("shorter", "rotate --cutover 1h --schedule 4d", &server, Some(4)),
        ("renewal", "renew", &server, Some(4)),
        ("move", &format!("claim {}", admin(&next)), &next, Some(4)),
        ("plain", "renew --no-schedule", &next, None),
    ] {
        sign_briefly(&desk, folder, command, ["ann", "cat"]);
        desk.exits(0, &format!("apply {folder} --home ann"));
        assert_eq!(days_left(&desk, server), days, "{command}");
        sign(server).await.unwrap();
    }
}

#[test]
fn only_the_file_that_the_finisher_exports_holds_a_future_entry() {
    let (server, witness) = (Server::start(&[]), witness());
    let (desk, stick) = (scheduled_hub(&server, &[&witness], "--schedule 3d"), Device::new());
    let mut printed = String::new();
    let mut run = |line: &str| {
        let ran = desk.exits(0, line);
        printed += &(ran.out + &ran.err);
    };
    let bundle = stick.path("bundle").display().to_string();
    run("renew --request request --home ann");
    run("threshold sign next --request request --signers ben,cat --home cat");
    run("threshold step next --yes --home ben");
    run("threshold step next --yes --home cat");
    run("threshold finish next --out public --home ben");
    run(&format!("threshold finish next --out {bundle} --home cat"));
    let file: Value = serde_json::from_str(&stick.read("bundle.schedule")).unwrap();
    let wire: Schedule = hubkey_proto::json::from_value(&file["schedule"]).unwrap();
    let last = wire.last.unwrap().signatures.remove(0).sig;
    let signatures = [&wire.earlier_signatures[..], &last[..]].concat();
    let (first, future) = signatures.split_at(64);
    assert_eq!(future.len(), 6 * 64);

    // Outside the parcels there are shares of the public records alone.
    for signer in ["ben", "cat"] {
        let sent: Value =
            serde_json::from_str(&desk.read(&format!("next/2-sign-{signer}.json"))).unwrap();
        let body = sent["content"]["body"]["sign"].as_object().unwrap();
        assert_eq!((body.len(), body["shares"].as_array().unwrap().len()), (2, 2));
        let parcel = BASE64_STANDARD.decode(body["parcel"].as_str().unwrap()).unwrap();
        assert!(parcel.starts_with(b"age-encryption.org/v1\n-> mlkem768x25519 "));
    }
    // Not even cat's share and passphrase open them, without the key in its journal.
    std::fs::rename(desk.path("cat/ceremonies"), desk.path("journal")).unwrap();
    assert!(desk.exits(0, "threshold finish next --out copy --home cat").err.contains("only cat"));
    std::fs::rename(desk.path("journal"), desk.path("cat/ceremonies")).unwrap();

    run(&format!("apply {bundle} --home ann"));
    run("threshold step next --home ben");
    assert!(!stick.path("bundle.schedule").exists() && schedule_files(&desk) == 0);
    for home in ["ann", "ben", "cat"] {
        assert!(shows(&contents(&desk.path(home)), first), "the search is blind at {home}");
    }
    let everywhere = [contents(&desk.path("")), contents(&server.dir()), printed.into()].concat();
    assert!(!future.chunks(64).any(|signature| shows(&everywhere, signature)));

    let id = open_ceremonies(&desk, "cat")[0]["ceremony"].take();
    desk.exits(0, &format!("threshold abandon {} --home cat", id.as_str().unwrap()));
    let again = desk.exits(0, "threshold finish next --out again --home cat");
    assert!(again.err.contains("can no longer open it") && schedule_files(&desk) == 0);
}

#[tokio::test]
async fn a_schedule_is_on_the_disk_once_and_only_while_a_witness_lacks_it() {
    let (server, one, mut two) = (Server::start(&[]), witness(), witness());
    let desk = scheduled_hub(&server, &[&one, &two], "--schedule 3d");
    desk.exits(0, "renew --schedule 5m --lifetime 6s --ceremony slow --signers ann,ben --home ann");
    let first_expiry = now() + 6;
    two.kill();
    eventually("the first entry has expired", async || now() > first_expiry).await;
    for home in ["ben", "ann"] {
        desk.exits(0, &format!("threshold step slow --yes --home {home}"));
    }
    for _ in 0..2 {
        assert!(desk.exits(7, "apply slow --home ann").err.contains("1 of 2 witnesses"));
        assert_eq!(schedule_files(&desk), 1);
    }
    assert_eq!(days_left(&desk, &server), Some(0));
    two.resume();
    desk.exits(0, "apply slow --home ann");
    assert_eq!((open_ceremonies(&desk, "ann"), schedule_files(&desk)), (json!([]), 0));
}

#[tokio::test]
async fn any_device_sends_a_recoverys_notice_and_the_finisher_its_schedule() {
    let ([stolen, next], witness) = ([(); 2].map(|()| Server::start(&[])), witness());
    let desk = scheduled_hub(&stolen, &[&witness], "--schedule 3d");
    desk.exits(0, "threshold step first --home cat");
    sign_briefly(&desk, "theft", &format!("recover {}", admin(&next)), ["cat", "ben"]);

    let sent = desk.exits(7, "recover --resume theft --home ben");
    assert!(sent.err.contains("only cat") && sent.err.contains("--resume theft"), "{}", sent.err);
    let hub = desk.exits(0, "did --home ben").out.trim().parse().unwrap();
    assert!(witness.anonymous().chain(hub).await.unwrap().standing().notice_serial() > 0);

    let resume = format!("recover --resume theft --home cat {}", admin(&next));
    desk.write("wrong", "wrong");
    let hurried = desk.exits(7, &format!("{resume} --passphrase-file wrong")).err;
    assert!(hurried.contains("passphrase is wrong") && hurried.contains("no witness holds"));
    sign(&next).await.unwrap();
    assert!(desk.exits(0, &resume).out.contains("Schedule at"));
    assert_eq!(days_left(&desk, &next), Some(3));
    assert_eq!((open_ceremonies(&desk, "cat"), schedule_files(&desk)), (json!([]), 0));
}
