//! `--max-staleness`.

use std::time::Duration;

use hubkey_e2e::calls::{becomes, catch_up};
use hubkey_e2e::{AUDIENCE, Owner, Proxy, Server, eventually};
use hubkey_sdk::proto::{RemovePeerRequest, WatchRequest};
use hubkey_sdk::{Expect, Reason};

use crate::{ACCEPT, add_peer, status};

fn strict() -> Server {
    Server::start(&[ACCEPT, "--max-staleness=3s"])
}

#[tokio::test]
async fn staleness_passes_down_a_line_and_ends_when_the_source_returns() {
    let (mut source, middle, last, sender) =
        (Server::start(&[]), strict(), strict(), Owner::new().delegate());
    assert_eq!(middle.verdict(&sender.proof()).await, Reason::Stale);
    add_peer(&middle, &source.address()).await;
    add_peer(&last, &middle.address()).await;
    becomes(&last, &sender, Reason::Accepted).await;

    source.kill();
    becomes(&last, &sender, Reason::Stale).await;
    let report = status(&last).await;
    assert!(report.stale && report.peers[0].connected && report.peers_heard_at > 0);
    let stored = Expect::new().audience(AUDIENCE).received_at(hubkey_e2e::now() - 30);
    assert!(
        last.admin()
            .verify(&sender.proof(), b"", &stored)
            .await
            .unwrap_err()
            .to_string()
            .contains("STALE")
    );

    source.resume();
    becomes(&last, &sender, Reason::Accepted).await;
}

#[tokio::test]
async fn two_strict_peers_do_not_keep_each_other_stale() {
    let (one, other, sender) = (strict(), strict(), Owner::new().delegate());
    add_peer(&one, &other.address()).await;
    add_peer(&other, &one.address()).await;
    becomes(&one, &sender, Reason::Accepted).await;
    becomes(&other, &sender, Reason::Accepted).await;
}

#[tokio::test]
async fn a_hubs_own_server_never_counts_for_it_even_at_one_remove() {
    let (own, hub, bystander) = (Server::start(&[]), Owner::new(), Owner::new().delegate());
    hub.claim(&own).await;
    let (near, far, sender) = (strict(), strict(), hub.delegate());
    add_peer(&near, &own.address()).await;
    add_peer(&far, &near.address()).await;
    for server in [&near, &far] {
        becomes(server, &bystander, Reason::Accepted).await;
        assert_eq!(server.verdict(&sender.proof()).await, Reason::Stale);
    }

    let independent = Server::start(&[]);
    add_peer(&near, &independent.address()).await;
    becomes(&far, &sender, Reason::Accepted).await;
}

#[tokio::test]
async fn a_server_at_an_announced_address_does_not_count_even_if_it_denies_being_the_hub() {
    let (denying, hub, server) = (Server::start(&[]), Owner::new(), strict());
    server.publish(&[hub.announcement(&denying.address())]).await;
    add_peer(&server, &denying.address()).await;
    becomes(&server, &Owner::new().delegate(), Reason::Accepted).await;
    assert_eq!(server.verdict(&hub.delegate().proof()).await, Reason::Stale);
}

#[tokio::test]
async fn a_link_that_only_delays_keeps_nobody_fresh() {
    let (source, server, hub) = (Server::start(&[]), strict(), Owner::new());
    let (link, sender) = (Proxy::start(&source, 1), hub.delegate());
    add_peer(&server, &link.address()).await;
    becomes(&server, &sender, Reason::Accepted).await;

    // Heartbeats go on arriving every second, each of them twice too old.
    link.delay(Duration::from_secs(6));
    becomes(&server, &sender, Reason::Stale).await;
    let since = hubkey_e2e::now();
    eventually("late heartbeats have arrived", async || {
        assert_eq!(server.verdict(&sender.proof()).await, Reason::Stale);
        hubkey_e2e::now() > since + 6
    })
    .await;
    link.delay(Duration::ZERO);
    becomes(&server, &sender, Reason::Accepted).await;
}

#[tokio::test]
async fn two_strict_servers_that_name_each_other_keep_the_rule_about_a_hubs_own_server() {
    let (own, hub, bystander) = (Server::start(&[]), Owner::new(), Owner::new().delegate());
    hub.claim(&own).await;
    let (near, far, sender) = (strict(), strict(), hub.delegate());
    add_peer(&near, &own.address()).await;
    add_peer(&far, &near.address()).await;
    becomes(&far, &bystander, Reason::Accepted).await;
    add_peer(&near, &far.address()).await;
    let since = hubkey_e2e::now();
    eventually("the cycle has had time to count its hops", async || {
        for server in [&near, &far] {
            assert_eq!(server.verdict(&sender.proof()).await, Reason::Stale);
        }
        hubkey_e2e::now() > since + 6
    })
    .await;
}

#[tokio::test]
async fn a_peers_word_that_it_serves_a_hub_outlasts_its_removal_and_a_restart() {
    let (mut own, hub, mut server) = (Server::start(&[]), Owner::new(), strict());
    let (bystander, key) = (Owner::new().delegate(), hub.prepare_claim(&own.admin(), false).await);
    let grant = Owner::grant(&[hub.delegation(key.unwrap())]);
    own.admin().claim(hubkey_sdk::proto::ClaimRequest { grant }).await.unwrap();
    add_peer(&server, &own.address()).await;
    becomes(&server, &bystander, Reason::Accepted).await;
    server.admin().remove_peer(RemovePeerRequest { url: own.invite() }).await.unwrap();
    server.kill();
    server.resume();

    // The thief comes back at the same address, and says that he serves nobody.
    let mut unclaimed = Server::start(&[]);
    unclaimed.kill();
    own.restore(&unclaimed);
    own.resume();
    add_peer(&server, &own.address()).await;
    becomes(&server, &bystander, Reason::Accepted).await;
    assert_eq!(server.verdict(&hub.delegate().proof()).await, Reason::Stale);
}

#[tokio::test]
async fn a_server_known_only_by_announcement_does_not_count_downstream() {
    let (denying, hub, near, far) = (Server::start(&[]), Owner::new(), strict(), strict());
    near.publish(&[hub.announcement(&denying.address())]).await;
    add_peer(&near, &denying.address()).await;
    eventually("followers are told", async || {
        let stale = catch_up(&near, WatchRequest::default()).await.heartbeat.unwrap().stale;
        Vec::from_iter(stale.into_iter().map(|entry| entry.hub_did)) == [hub.did.to_string()]
    })
    .await;
    add_peer(&far, &near.address()).await;
    becomes(&far, &Owner::new().delegate(), Reason::Accepted).await;
    assert_eq!(far.verdict(&hub.delegate().proof()).await, Reason::Stale);
}
