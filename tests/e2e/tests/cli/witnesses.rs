//! The owner's side of witnesses.

use std::net::TcpListener;

use hubkey_e2e::calls::{status, warns};
use hubkey_e2e::{Authority, Server, eventually, new_key};
use hubkey_sdk::core::Chain;
use serde_json::Value;

use crate::device::{Device, admin};
use crate::terminal::Terminal;
use crate::threshold::{shared_hub, sign_briefly};

/// Long enough for a witness to answer on a loaded machine.
const PATIENT: &str = "--timeout 60s";

fn witness() -> Server {
    Server::start(&["--tls"])
}

fn ticket(device: &Device, name: &str, witness: &Server) {
    device.write(name, device.exits(0, &format!("witness ticket {}", admin(witness))).out);
}

/// A device with a hub on `server` that names these witnesses, and its DID.
fn witnessed_hub(server: &Server, witnesses: &[&Server]) -> (Device, String) {
    let (device, mut flags) = (Device::new(), admin(server));
    for (number, witness) in witnesses.iter().enumerate() {
        ticket(&device, &format!("ticket{number}"), witness);
        flags += &format!(" --witness-file ticket{number}");
    }
    let created = device.json(&format!("create --code-out code {flags}"));
    assert_eq!(confirmed(&created).len(), witnesses.len());
    (device, created["did"].as_str().unwrap().to_owned())
}

/// The server's key, and the witnesses that its delegation names.
fn in_use(device: &Device, server: &Server) -> (String, Vec<String>) {
    let status = device.json(&format!("status {}", admin(server)));
    let grant = &status["certificate"]["delegation"];
    let privileges = grant["privileges"].as_array().unwrap().iter();
    let invites = privileges.filter_map(|entry| entry.as_str()?.strip_prefix("witness:"));
    (grant["delegatedTo"].as_str().unwrap().to_owned(), invites.map(str::to_owned).collect())
}

fn confirmed(report: &Value) -> Vec<&str> {
    let all = report["witnesses"].as_array().unwrap().iter();
    all.filter(|it| it["confirmed"] == true).map(|it| it["url"].as_str().unwrap()).collect()
}

async fn chain(server: &Server, did: &str) -> Chain {
    server.anonymous().chain(did.parse().unwrap()).await.unwrap()
}

async fn has_notice(server: &Server, did: &str) -> bool {
    chain(server, did).await.standing().notice_serial() > 0
}

#[tokio::test]
async fn witnesses_go_forward_and_change_only_with_the_key() {
    let ([server, next], [one, two]) =
        ([(); 2].map(|()| Server::start(&[])), [(); 2].map(|()| witness()));
    let (device, did) = witnessed_hub(&server, &[&one]);
    for command in [
        "renew --privilege sign-hub-messages --privilege bill",
        "rotate --privilege bill",
        "rotate",
    ] {
        assert_eq!(confirmed(&device.json(command)), [one.address().url()]);
        assert_eq!(in_use(&device, &server).1, [one.invite()]);
    }
    let named = format!("renew --privilege witness:{}", two.invite());
    assert!(device.exits(8, &named).err.contains("one set of witnesses"));

    let (key, _) = in_use(&device, &server);
    ticket(&device, "two", &two);
    let saved: Vec<_> = format!("\u{feff}\"{}\"\r\n", device.read("two").trim())
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    device.write("two.txt", saved);
    assert!(
        device.exits(0, "witness add two.txt").out.contains(&format!("Witness: {}", two.invite()))
    );
    let added = in_use(&device, &server);
    assert!(added.0 != key && added.1 == [one.invite(), two.invite()]);
    assert!(device.exits(0, "witness add two").out.contains("already"));
    assert_eq!(in_use(&device, &server), added);

    device.exits(0, &format!("witness remove {}", one.address().url()));
    device.exits(2, &format!("witness remove {}", one.invite()));
    let listed = device.json("witness list");
    let row = |at: usize| {
        (
            listed[at]["invite"].clone(),
            listed[at]["current"].clone(),
            listed[at]["confirmed"].clone(),
        )
    };
    assert_eq!(
        [row(0), row(1)],
        [
            (two.invite().into(), true.into(), true.into()),
            (one.invite().into(), false.into(), true.into())
        ]
    );

    // Every kind of record reaches the former witness too.
    device.exits(0, &format!("claim {}", admin(&next)));
    assert_eq!(in_use(&device, &next).1, [two.invite()]);
    let link = device.json("reference add organization did:web:example.org");
    assert_eq!(confirmed(&link), [two.address().url(), one.address().url()]);
    device.exits(0, &format!("revoke {key} --offline --out later.json"));
    let is_revoked = async || {
        chain(&one, &did).await.standing().key_end(&key.parse().unwrap())
            == Some(hubkey_sdk::core::KeyEnd::Compromised)
    };
    assert!(!is_revoked().await);
    device.exits(0, "publish later.json");
    assert!(is_revoked().await);

    assert!(
        device
            .exits(0, &format!("witness remove {}", two.invite()))
            .err
            .contains("without a witness")
    );
    device.exits(0, "renew --privilege bill");
    assert_eq!(in_use(&device, &next).1, [""; 0]);
}

#[tokio::test]
async fn the_paper_one_address_or_one_old_proof_leads_to_every_witness() {
    let (old, [first, second, third]) = (Server::start(&[]), [(); 3].map(|()| witness()));
    let (device, did) = witnessed_hub(&old, &[&first]);
    device.write("proof", device.exits(0, "sign code --audience x").out);
    device.write("words", device.read("code").lines().next().unwrap());
    for (joining, leaving) in [(&second, &first), (&third, &second)] {
        ticket(&device, "next", joining);
        device.exits(0, "witness add next");
        device.exits(0, &format!("witness remove {}", leaving.invite()));
    }
    let by_address = format!("--code-file words --witness {}", third.invite());
    for (home, source) in
        ["--code-file code", "--code-file words --records proof", &by_address].iter().enumerate()
    {
        let new = Server::start(&[]);
        let report = device
            .json(&format!("recover --home {home} --hub {did} {source} {PATIENT} {}", admin(&new)));
        assert_eq!(
            confirmed(&report),
            [&third, &second, &first].map(|it| it.address().url()),
            "{source}"
        );
        assert_eq!((&report["caution"], &report["peers"][0]), (&Value::Null, &Value::Null));
        assert_eq!(in_use(&device, &new).1, [third.invite()]);
        let serial = report["records"][0]["serial"].as_u64().unwrap();
        assert_eq!(chain(&first, &did).await.standing().notice_serial(), serial);
    }
}

#[tokio::test]
async fn a_witness_that_is_down_holds_up_nothing_and_is_told_later() {
    let ([old, new], [up, mut down, mut gone]) =
        ([(); 2].map(|()| Server::start(&[])), [(); 3].map(|()| witness()));
    let (device, did) = witnessed_hub(&old, &[&down, &up]);
    ticket(&device, "gone", &gone);
    gone.kill();
    down.kill();
    // It takes connections, and never answers.
    let silent = TcpListener::bind(("127.0.0.1", down.port())).unwrap();
    let ran = device
        .exits(7, &format!("recover --witness-file gone --witness-file missing {}", admin(&new)));
    assert!(ran.out.contains(&format!("{} confirmed", up.address().url())), "{}", ran.out);
    assert!(ran.out.contains(&format!("{} NOT confirmed", down.address().url())), "{}", ran.out);
    assert!(
        ran.err.contains("ticket 1 added no witness") && ran.err.contains("ticket 2 added"),
        "{}",
        ran.err
    );
    assert!(has_notice(&up, &did).await);
    assert_eq!(in_use(&device, &new).1, [down.invite(), up.invite()]);

    drop(silent);
    down.resume();
    eventually("the witness hears of the recovery", async || has_notice(&down, &did).await).await;
    gone.resume();
    device.exits(0, "witness add gone");
}

#[tokio::test]
async fn a_server_that_has_lost_the_hub_does_not_confirm_until_it_enrols_again() {
    let ([server, new], mut witness) = ([(); 2].map(|()| Server::start(&[])), witness());
    witness.stop();
    let before = witness.copy();
    witness.resume();
    let (device, _) = witnessed_hub(&server, &[&witness]);
    witness.restore(&before);
    witness.resume();

    assert!(device.exits(0, "renew").err.contains("no longer witnesses"));
    assert!(device.exits(0, "witness list").out.contains("NOT confirmed"));
    let report = device.json(&format!("recover {}", admin(&new)));
    assert!(
        confirmed(&report).is_empty()
            && report["caution"].as_str().unwrap().contains("no witness has confirmed")
    );
    ticket(&device, "again", &witness);
    device.exits(0, "witness add again");
    assert_eq!(confirmed(&device.json("renew")).len(), 1);
}

#[test]
fn a_bad_ticket_stops_before_a_code_is_shown_and_says_what_was_spent() {
    let (own, other, device) = (witness(), witness(), Device::new());
    let create = |flags: &str| format!("create --code-out code {} {flags}", admin(&own));
    for (name, witness) in [("own", &own), ("good", &other), ("spent", &other), ("spare", &other)] {
        ticket(&device, name, witness);
    }
    assert!(
        device
            .exits(8, &create("--witness-file good --witness-file own"))
            .err
            .contains("own server")
    );
    assert!(
        device.exits(2, "create --code-out code --witness-file good").err.contains("hubkey claim")
    );
    assert!(device.exits(2, &create("--witness-file passphrase")).err.contains("holds no ticket"));
    let typed = device.read("good");
    assert!(
        !device.exits(2, &create(&format!("--witness-file {typed}"))).err.contains(&typed[..20])
    );
    let plain = Server::start(&[]);
    assert!(device.exits(5, &format!("witness ticket {}", admin(&plain))).err.contains("TLS"));

    device.exits(
        0,
        &format!(
            "create --home first --code-out first.code --witness-file spent {}",
            admin(&plain)
        ),
    );
    let ran = device.exits(5, &create("--witness-file spare --witness-file spent"));
    assert!(
        ran.err.contains("spent on another hub")
            && ran.err.matches("for a new one").count() == 1
            && ran.err.contains("is spent on did:key:"),
        "{}",
        ran.err
    );
    assert!(!device.path("code").exists() && !device.path(".config").exists());

    device.exits(0, &create("--witness-file good"));
    assert!(device.exits(8, "witness add own").err.contains("own server"));
    let more: Vec<_> = (1..5)
        .map(|port| {
            device.write(
                &format!("more{port}"),
                format!("{}@https://127.0.0.1:{port}", &typed[..47]),
            );
            format!("more{port}")
        })
        .collect();
    assert!(device.exits(2, &format!("witness add {}", more.join(" "))).err.contains("at most 4"));
}

#[test]
fn a_ticket_names_the_address_that_was_checked_unless_that_is_loopback() {
    let (device, local) = (Device::new(), witness());
    let by_name = admin(&local).replace("127.0.0.1", "localhost");
    let ran = device.exits(0, &format!("witness ticket {by_name}"));
    assert!(
        ran.out.trim().ends_with(&local.invite().replace("127.0.0.1", "localhost")),
        "{}",
        ran.out
    );
    assert!(ran.err.contains("--public-url") && ran.out.lines().count() == 1);

    let public = Server::start(&["--tls", "--public-url", "https://w.example:7420"]);
    let on_host = admin(&public).replace("w.example:7420", &format!("127.0.0.1:{}", public.port()));
    let ran = device.exits(0, &format!("witness ticket {on_host}"));
    assert!(ran.out.contains("@https://w.example:7420#sha256="), "{}", ran.out);
}

#[tokio::test]
async fn no_witness_is_sent_the_hubs_token() {
    let (server, witness) = (Server::start(&[]), witness());
    let (device, did) = witnessed_hub(&server, &[&witness]);
    // Only a caller with a token is shown a delegation that the server merely saw in a verdict. So
    // with the witness's own token as the hub's, a leak would bring that delegation back.
    let owner = hubkey_sdk::owner::RecoveryCode::parse(&device.read("code")).unwrap();
    let owner =
        hubkey_e2e::Owner::from_seed(*owner.key(hubkey_sdk::owner::KeyKind::Hub).expose_seed());
    let key = new_key();
    let unpublished = hubkey_e2e::Delegate { delegation: owner.delegation(key.did()), key };
    let expect = hubkey_sdk::Expect::new().hub(owner.did);
    hubkey_e2e::reason(&witness.client("verify"), &unpublished.proof(), expect).await;
    let is_listed = async || {
        witness
            .admin()
            .chain(owner.did)
            .await
            .unwrap()
            .records()
            .any(|it| *it == unpublished.delegation)
    };
    eventually("the witness lists it for a token", is_listed).await;

    device.exits(
        0,
        &format!("witness list {PATIENT} --token-file {}", witness.token_file("admin").display()),
    );
    let local = device.exits(0, &format!("chain {did} --local")).out;
    assert!(!local.contains(&unpublished.key.did().to_string()), "{local}");
}

#[test]
fn the_sheet_on_screen_lists_the_witnesses_and_leads_back_to_them() {
    let ([old, new], witness) = ([(); 2].map(|()| Server::start(&[])), witness());
    let (laptop, borrowed) = (Device::new(), Device::new());
    ticket(&laptop, "ticket", &witness);
    let flags = "--passphrase-file passphrase --work-factor 10";
    let mut terminal =
        Terminal::run(&laptop, &format!("create --witness-file ticket {flags} {}", admin(&old)));
    assert!(terminal.until("The recovery code of").contains("Enrolled with"));
    let screen = terminal.answer("written them down. ", "");
    let is_sheet = |line: &&str| line.starts_with("  ") || line.starts_with("Witness: ");
    let sheet = screen.lines().filter(is_sheet).collect::<Vec<_>>().join("\n");
    assert!(sheet.ends_with(&witness.invite()), "{sheet}");
    let cells: Vec<_> = sheet.split_whitespace().collect();
    for _ in 0..3 {
        let number = format!("{}.", terminal.asked_position());
        terminal.answer(" ", cells.chunks(2).find(|cell| cell[0] == number).unwrap()[1]);
    }
    terminal.succeeds_with("confirmed");

    let hub = laptop.exits(0, "did").out;
    let mut terminal =
        Terminal::run(&borrowed, &format!("recover {flags} --hub {} {}", hub.trim(), admin(&new)));
    terminal.answer("> ", &format!("{sheet}\n"));
    terminal.answer("[y/N] ", "y");
    terminal.succeeds_with(&format!("{} confirmed", witness.address().url()));
}

#[tokio::test]
async fn requests_and_ceremonies_name_witnesses_and_status_shows_them() {
    let ([server, new], [one, two]) =
        ([(); 2].map(|()| Server::start(&[])), [(); 2].map(|()| witness()));
    let desk = shared_hub(&server);
    ticket(&desk, "one", &one);
    sign_briefly(&desk, "add", "witness add one --cutover 1d", ["ann", "ben"]);
    assert_eq!(confirmed(&desk.json("apply add --home ann")).len(), 1);
    let status = desk.exits(0, "status --home ann").out;
    assert!(status.contains("last delegation without witnesses expires"), "{status}");
    let is_shown = async || {
        desk.exits(0, "status --home ann")
            .out
            .contains(&format!("{} [this hub's, connected]", one.invite()))
    };
    eventually("the server follows its witness", is_shown).await;
    assert!(
        desk.exits(0, &format!("status {}", admin(&one))).out.contains("keeps the chains of 1 hub")
    );

    // cat has seen none of this, and has only the witness's address.
    ticket(&desk, "two", &two);
    let recover = format!("recover --witness {} --witness-file two {}", one.invite(), admin(&new));
    sign_briefly(&desk, "recovery", &recover, ["cat", "ben"]);
    let report = desk.json(&format!("recover --resume recovery --home cat {}", admin(&new)));
    assert_eq!(confirmed(&report), [one.address().url(), two.address().url()]);
    assert!(report["caution"].as_str().unwrap().contains("no witness has confirmed"));
    assert!(has_notice(&two, report["did"].as_str().unwrap()).await);

    let (other, third) = (Server::start(&[]), witness());
    let (device, _) = witnessed_hub(&other, &[&third]);
    device.exits(0, &format!("witness remove {} --cutover 1d --request asked", third.invite()));
    let signed =
        device.exits(0, "sign-request asked --home vault --code-file code --out bare.json --yes");
    assert!(signed.err.contains("no longer a witness"), "{}", signed.err);
    assert_eq!(confirmed(&device.json("apply bare.json")).len(), 1);
    assert_eq!(in_use(&device, &other).1, [""; 0]);
}

#[test]
fn a_device_with_only_the_sheet_keeps_and_tells_the_witnesses() {
    let (old, witness) = (Server::start(&[]), witness());
    let (device, did) = witnessed_hub(&old, &[&witness]);
    let (key, _) = in_use(&device, &old);
    let paper = format!("--hub {did} --code-file code {PATIENT}");
    device.exits(0, &format!("restore --home restored {paper}"));
    for flags in ["--home restored", &format!("--home bare {paper}")] {
        let new = Server::start(&[]);
        device.exits(0, &format!("claim {flags} {}", admin(&new)));
        assert_eq!(in_use(&device, &new).1, [witness.invite()]);
    }
    let report = device.json(&format!("revoke {key} --home last {paper}"));
    assert_eq!(confirmed(&report), [witness.address().url()]);

    device.write("words", device.read("code").lines().next().unwrap());
    let ran = device.exits(7, &format!("recover --home blind --hub {did} --code-file words"));
    assert!(ran.err.contains("--witness INVITE"), "{}", ran.err);
}

#[tokio::test]
async fn a_witness_whose_invite_has_changed_says_so_and_so_does_the_hub() {
    const CUT_OFF: &str = "names this witness as";
    let (server, mut witness) = (Server::start(&[]), witness());
    let (device, hub) = witnessed_hub(&server, &[&witness]);
    witness.kill();
    witness.flags.clear();
    witness.resume();
    eventually("it misses TLS", async || warns(&witness, &format!("{hub} {CUT_OFF}")).await).await;

    witness.kill();
    witness.flags.push("--tls".to_owned());
    assert!(witness.run_on_host(&["reset"]).status.success());
    witness.resume();
    eventually("it misses its pin", async || warns(&witness, CUT_OFF).await).await;
    eventually("the hub notices", async || warns(&server, "does not match the pin").await).await;
    for told in [status(&server).await.warnings.concat(), device.exits(0, "witness list").out] {
        assert!(told.contains("a new ticket") && !told.contains("announce"), "{told}");
    }

    ticket(&device, "again", &witness);
    device.run(&format!("witness add again {PATIENT}"));
    assert_eq!(in_use(&device, &server).1, [witness.invite()]);
    eventually("it is content", async || !warns(&witness, CUT_OFF).await).await;
}

#[tokio::test]
async fn the_errors_for_a_witness_under_a_private_ca_name_the_way_to_trust_it() {
    let (server, authority) = (Server::start(&[]), Authority::default());
    let ((device, _), issued) = (Device::with_hub(&server), authority.issue());
    device.write("ca", authority.pem());
    device.write("chain", issued.certificate);
    device.write("key", issued.key);
    let flag = |flag: &str, name: &str| format!("--{flag}={}", device.path(name).display());
    let witness = Server::start(&[&flag("tls-cert", "chain"), &flag("tls-key", "key"), "--no-pin"]);
    let issue = format!("witness ticket --out ticket {}", admin(&witness));
    assert!(device.exits(4, &issue).err.contains("--ca-file"));
    device.exits(0, &format!("{issue} --ca-file ca"));
    assert!(device.exits(4, "witness add ticket").err.contains("--peer-ca-file"));
    device.exits(0, &format!("witness add ticket --peer-ca-file ca {PATIENT}"));
    eventually("the hub says how", async || warns(&server, "SSL_CERT_FILE").await).await;
}
