//! A hub on a short schedule signs without pause, while one of its two witnesses is down.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use futures_util::future::join_all;
use http::Request;
use hubkey_e2e::calls::{PRIVATE, status};
use hubkey_e2e::{Owner, Server};
use hubkey_sdk::http::sign;

use crate::Report;
use crate::hub::Hub;
use crate::process::Language;
use crate::programs::{AUDIENCE, Receiver, Stage};

/// In seconds. A stall of two thirds of it would stop the hub.
const LIFETIME: i64 = 9;
const ENTRIES: usize = 8;

pub async fn run(report: &mut Report, languages: &[Language]) -> Result<()> {
    let (server, owner) = (Server::start(&[]), Owner::new());
    let [up, mut down] = [(); 2].map(|()| Server::start(&["--tls", PRIVATE]));
    let key = owner.claim_scheduled(&server, &[&up, &down], LIFETIME).await.last().key;
    down.kill();
    let hub = Hub { signer: server.client("sign"), server, owner, key };
    let stage = Stage { hub, verifier: Server::start(&[PRIVATE]) };
    let receivers = stage.receivers(languages, "serve").await?;
    let outcomes = join_all(receivers.iter().map(|receiver| keep_sending(&stage.hub, receiver)));
    for (receiver, outcome) in receivers.iter().zip(outcomes.await) {
        report.add(
            format!("{} refuses nothing across a schedule's releases", receiver.name),
            outcome,
        );
    }
    Ok(())
}

async fn keep_sending(hub: &Hub, receiver: &Receiver) -> Result<()> {
    let mut entries = BTreeSet::new();
    while entries.len() < ENTRIES {
        let mut request = Request::post(format!("{}/", receiver.address)).body("hi".into())?;
        sign(&hub.signer, &mut request, AUDIENCE).await?;
        let answer = hubkey_interop::send(request).await?;
        ensure!(answer == format!("200 {}", hub.did()), "it answers {answer:.100}");
        entries.insert(status(&hub.server).await.certificate.context("no key")?.record_id);
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    Ok(())
}
