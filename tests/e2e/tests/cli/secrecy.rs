//! Wherever a thief might look, there is no future entry of a schedule.

use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD_NO_PAD, URL_SAFE_NO_PAD};
use hubkey_e2e::calls::{catch_up, sign, status};
use hubkey_e2e::{Proxy, Server, eventually};
use hubkey_sdk::core::{Delegation, Draft, SecretKey};
use hubkey_sdk::owner::{KeyKind, RecoveryCode};
use hubkey_sdk::proto::{
    GetChainRequest, GetEvidenceRequest, GetScheduleRequest, ListAuditEventsRequest,
    PollChainsRequest, WatchRequest,
};
use prost::Message;

use crate::device::admin;
use crate::schedules::{scheduled_hub, witness};

/// All the bytes under a folder.
pub fn contents(path: &Path) -> Vec<u8> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| contents(&entry.unwrap().path())).collect(),
        Err(_) => std::fs::read(path).unwrap_or_default(),
    }
}

/// Whether these bytes are in there raw, as hex, or in base64 at any offset.
pub fn shows(place: &[u8], secret: &[u8]) -> bool {
    let mut forms = vec![secret.to_vec(), hex::encode(secret).into()];
    for skipped in 0..3 {
        let part = &secret[skipped..skipped + 24];
        forms.extend([STANDARD_NO_PAD.encode(part).into(), URL_SAFE_NO_PAD.encode(part).into()]);
    }
    forms.iter().any(|form| memchr::memmem::find(place, form).is_some())
}

/// Ed25519 is deterministic, so the owner's key gives the very signature that she made.
fn signature(key: &SecretKey, entry: Delegation) -> [u8; 64] {
    key.sign_raw(&Draft::new(entry).unwrap().signing_input())
}

#[tokio::test]
async fn no_future_entry_is_where_a_thief_could_find_it() {
    let (server, witness) = (Server::start(&[]), witness());
    let (device, did) = scheduled_hub(&server, &[&witness], "");
    let proxy = Proxy::start(&server, 1);
    let through_proxy = admin(&server).replace(&server.invite(), &proxy.address().to_string());
    let ran = device.exits(0, &format!("rotate --schedule 3d --out bundle --json {through_proxy}"));
    let chain = async || witness.anonymous().chain(did.parse().unwrap()).await.unwrap();
    eventually("it is released", async || chain().await.delegations()[0].1.schedule().is_some())
        .await;
    let first = chain().await.delegations()[0].1.clone();

    let backup = witness.dir().with_file_name("backup");
    assert!(witness.run_on_host(&["backup", backup.to_str().unwrap()]).status.success());
    let (client, dids) = (witness.admin(), vec![did.clone()]);
    let (hub_did, key_did) = (did.clone(), first.key.to_string());
    let evidence = GetEvidenceRequest { did: did.clone() };
    let by_name = WatchRequest { dids: dids.clone(), ..WatchRequest::default() };
    let answers = [
        client.get_schedule(GetScheduleRequest { hub_did, key_did }).await.unwrap().encode_to_vec(),
        client
            .get_chain(GetChainRequest { did, ..Default::default() })
            .await
            .unwrap()
            .encode_to_vec(),
        client
            .poll_chains(PollChainsRequest { dids, ..Default::default() })
            .await
            .unwrap()
            .encode_to_vec(),
        client.get_evidence(evidence).await.unwrap().encode_to_vec(),
        client.list_audit_events(ListAuditEventsRequest::default()).await.unwrap().encode_to_vec(),
        catch_up(&witness, by_name).await.encode_to_vec(),
        catch_up(&witness, WatchRequest::default()).await.encode_to_vec(),
        status(&witness).await.encode_to_vec(),
    ];
    let places = [
        ("the hub's data directory", [contents(&server.dir()), server.stored()].concat()),
        ("the hub's traffic", [proxy.traffic(), sign(&server).await.unwrap().into()].concat()),
        ("the owner's device", contents(&device.path(""))),
        ("the witness's store", [contents(&witness.dir()), witness.stored()].concat()),
        ("the witness's backup", contents(&backup)),
        ("the witness's answers", answers.concat()),
    ];
    let logs = ("the logs", [server.log(), witness.log(), ran.out, ran.err].concat().into_bytes());

    let key = RecoveryCode::parse(&device.read("code")).unwrap().key(KeyKind::Hub);
    for (name, place) in &places {
        assert!(shows(place, &signature(&key, first.clone())), "the search is blind in {name}");
    }
    assert_eq!(first.later_entries().count(), 6);
    for entry in first.later_entries() {
        let secret = signature(&key, entry);
        for (name, place) in places.iter().chain([&logs]) {
            assert!(!shows(place, &secret), "a future entry is in {name}");
        }
    }
}
