//! A store with something in every table, and a listing of what a server shows of it.

use std::slice;

use hubkey_e2e::calls::{add_peer, catch_up, decide, status};
use hubkey_e2e::{Delegate, Owner, Server, eventually, new_key, now};
use hubkey_sdk::Reason;
use hubkey_sdk::core::{Delegation, Record, Statement};
use hubkey_sdk::proto::{
    CreateTokenRequest, ListAuditEventsRequest, ListDecisionsRequest, ListReviewsRequest,
    ListTokensRequest, RevokeRequest, SubjectKind, TokenRole, Trust, WatchRequest,
};

/// A pool so small that the flood below evicts a notice.
pub const FLAGS: [&str; 2] = ["--tls", "--pool-bytes=4096"];

/// The files that a store needs beside it.
pub const SECRETS: [&str; 4] = ["seal.key", "admin.token", "sign.token", "verify.token"];

/// Claims the server and fills its store. `forgotten` is a hub whose notice has left the pool.
/// Returns the server's peer, stopped.
pub async fn furnish(server: &Server, owner: &Owner, forgotten: &Owner) -> Server {
    let admin = server.admin();
    owner.rotate(&admin, owner.claim(server).await).await;
    owner.prepare_rotation(&admin).await.unwrap();
    let token = CreateTokenRequest { name: "shop".to_owned(), role: TokenRole::Verify.into() };
    admin.create_token(token).await.unwrap();

    Owner::new().enrol(server).await;
    let [passport, rude, stranger, robbed, neighbour] = std::array::from_fn(|_| Owner::new());
    decide(server, passport.did, SubjectKind::Passport, Trust::Trusted).await;
    decide(server, rude.did, SubjectKind::Hub, Trust::Blocked).await;
    server.publish(&[owner.owned_by(&passport), forgotten.notice()]).await;
    let flood = (0..60).map(|_| Owner::new().revocation(new_key().did()));
    server.publish(&Vec::from_iter(flood)).await;
    assert_eq!(server.verdict(&stranger.delegate().proof()).await, Reason::Untrusted);

    let mut peer = Server::start_on(None, &[]);
    add_peer(server, &peer.address()).await;
    neighbour.claim(&peer).await;
    let (since, marker) = (now(), owner.reference("website", "https://hub.example/caf%C3%A9"));
    server.publish(slice::from_ref(&marker)).await;
    eventually("the exchange has lasted long enough to be saved", async || {
        peer.holds(&marker).await && status(server).await.peers[0].heard_at > since + 3
    })
    .await;
    peer.kill();
    let (records, deliver_to) =
        (vec![robbed.notice().to_envelope()], vec![(&peer.address()).into()]);
    admin.revoke(RevokeRequest { records, deliver_to }).await.unwrap();
    peer
}

/// A key that any notice of the hub voids.
pub fn earliest_key(hub: &Owner) -> Delegate {
    let Delegate { key, delegation } = hub.delegate();
    let Statement::Delegation(terms) = delegation.statement().clone() else { unreachable!() };
    Delegate { key, delegation: hub.sign(Delegation { serial: 1, ..terms }) }
}

/// One line for each thing, in terms that do not change with time.
pub async fn inventory(server: &Server) -> Vec<String> {
    let (admin, status) = (server.admin(), status(server).await);
    let key = status.certificate.unwrap().delegation.unwrap().delegated_to;
    let mut lines = vec![
        format!("hub {}, key {key}, pending {}", status.hub_did, status.pending_key),
        format!("pin {}", server.invite().split_once('#').unwrap().1),
    ];
    for peer in status.peers {
        lines.push(format!("peer {} {}", peer.kind, peer.endpoint.unwrap().url));
    }
    for it in admin.list_tokens(ListTokensRequest {}).await.unwrap().tokens {
        lines.push(format!("token {} {} {}", it.name, it.role, it.created_at));
    }
    for it in admin.list_decisions(ListDecisionsRequest::default()).await.unwrap().decisions {
        lines.push(format!("decision {} {} {} {}", it.did, it.kind, it.trust, it.decided_by));
    }
    for it in admin.list_reviews(ListReviewsRequest {}).await.unwrap().reviews {
        lines.push(format!("review {} {}", it.hub_did, it.listed_at));
    }
    for it in admin.list_audit_events(ListAuditEventsRequest::default()).await.unwrap().events {
        if !["restore", "move"].contains(&it.action.as_str()) {
            lines.push(format!("audit {} {} {} [{}]", it.at, it.actor, it.action, it.detail));
        }
    }
    let feed = catch_up(server, WatchRequest::default()).await;
    for envelope in feed.records {
        lines.push(format!("record {}", Record::verify(&envelope).unwrap().id()));
    }
    lines.extend(feed.dropped.iter().map(|it| format!("dropped {}", it.did)));
    lines
}
