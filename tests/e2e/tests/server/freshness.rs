//! `--max-staleness`.

use hubkey_e2e::{AUDIENCE, Delegate, Owner, Server, eventually};
use hubkey_sdk::{Expect, Reason};

use crate::{ACCEPT, add_peer, status};

fn strict() -> Server {
    Server::start(&[ACCEPT, "--max-staleness=3s"])
}

async fn becomes(server: &Server, sender: &Delegate, reason: Reason) {
    eventually(reason.as_str_name(), async || server.verdict(&sender.proof()).await == reason)
        .await;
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
