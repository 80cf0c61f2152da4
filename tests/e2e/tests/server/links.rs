//! Links through proxies, under backlogs, and with one direction refused.

use std::slice;

use futures_util::future::join_all;
use hubkey_e2e::calls::{flood, warns};
use hubkey_e2e::{Nginx, Owner, Server, eventually, minted_revocations, new_key, publish};
use hubkey_sdk::Address;
use hubkey_sdk::proto::{RevokeRequest, SubjectKind, Trust, WatchRequest};

use crate::{add_peer, decide, status};

async fn behind_nginx(server: &Server, settings: &str) -> Option<(Nginx, Address)> {
    let upstream = server.port();
    let nginx = Nginx::start(|port| {
        format!(
            "listen 127.0.0.1:{port} http2; {settings} location / {{ grpc_pass 127.0.0.1:{upstream}; }}"
        )
    });
    let nginx = nginx.await?;
    let address = format!("127.0.0.1:{}", nginx.port).parse().unwrap();
    Some((nginx, address))
}

#[tokio::test]
async fn large_records_are_pushed_and_delivered_through_a_default_nginx() {
    let (source, peer, told) = (Server::start(&[]), Server::start(&[]), Server::start(&[]));
    let Some((_nginx, to_peer)) = behind_nginx(&peer, "").await else { return };
    let Some((_nginx, to_told)) = behind_nginx(&told, "").await else { return };
    let hub = Owner::new();
    hub.claim(&source).await;
    // Each kind is under its cap, and together they are over nginx's limit of 1 MiB.
    let padding = vec!["x".repeat(1000); 15];
    let delegations = (0..40).map(|_| hub.delegate_naming(&padding).delegation);
    publish(
        &source.admin(),
        &Vec::from_iter(delegations.chain((0..40).map(|_| hub.large_claim()))),
    )
    .await;

    add_peer(&source, &to_peer).await;
    let (records, deliver_to) =
        (vec![hub.revocation(new_key().did()).to_envelope()], vec![(&to_told).into()]);
    source.admin().revoke(RevokeRequest { records, deliver_to }).await.unwrap();
    for server in [&peer, &told] {
        eventually("the whole chain arrives", async || {
            server.anonymous().chain(hub.did).await.unwrap().records().count() == 83
        })
        .await;
    }
}

#[tokio::test]
async fn a_push_that_keeps_failing_is_a_warning_and_does_not_stop_the_pull() {
    let (server, peer) = (Server::start(&[]), Server::start(&[]));
    let Some((_nginx, address)) = behind_nginx(&peer, "client_max_body_size 4k;").await else {
        return;
    };
    server.publish(&[Owner::new().large_claim()]).await;
    add_peer(&server, &address).await;
    eventually("it warns", async || warns(&server, "keeps failing: cannot send records").await)
        .await;
    let notice = Owner::new().notice();
    peer.publish(slice::from_ref(&notice)).await;
    eventually("news still comes in", async || server.holds(&notice).await).await;
    assert!(!status(&server).await.peers[0].last_error.is_empty());
}

#[tokio::test]
async fn a_link_whose_stream_is_refused_still_pushes_and_still_hears_of_kept_chains() {
    let (server, peer, hub) = (Server::start(&[]), Server::start(&[]), Owner::new());
    let anyone = peer.anonymous();
    let streams = join_all((0..128).map(|_| anyone.watch(WatchRequest::default()))).await;
    decide(&server, hub.did, SubjectKind::Hub, Trust::Trusted).await;
    add_peer(&server, &peer.address()).await;
    let (outward, inward, strangers) = (Owner::new().notice(), hub.notice(), Owner::new().notice());
    server.publish(slice::from_ref(&outward)).await;
    peer.publish(&[inward.clone(), strangers.clone()]).await;
    eventually("both cross", async || peer.holds(&outward).await && server.holds(&inward).await)
        .await;
    assert!(status(&server).await.peers[0].last_error.contains("streams"));

    drop(streams);
    eventually("the rest follows", async || server.holds(&strangers).await).await;
}

#[tokio::test]
async fn a_kept_hubs_notice_does_not_wait_behind_the_backlog() {
    let (server, peer, hub) = (Server::start(&[]), Server::start(&[]), Owner::new());
    let (backlog, notice) = (minted_revocations(2000), hub.notice());
    flood(&peer.admin(), &backlog).await;
    peer.publish(slice::from_ref(&notice)).await;
    decide(&server, hub.did, SubjectKind::Hub, Trust::Trusted).await;
    add_peer(&server, &peer.address()).await;
    eventually("the backlog has arrived", async || server.holds(&backlog[1999]).await).await;

    // The store lists records in the order in which it took them.
    let feed = hubkey_e2e::calls::catch_up(&server, WatchRequest::default()).await.records;
    let place = feed.iter().position(|envelope| *envelope == notice.to_envelope()).unwrap();
    assert!(place < 1000, "{place} records came first");
}
