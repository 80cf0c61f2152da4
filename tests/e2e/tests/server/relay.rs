//! Records spreading between peers, through every kind of trouble.

use std::slice;

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use hubkey_e2e::calls::catch_up;
use hubkey_e2e::{Owner, Server, eventually, new_key, publish};
use hubkey_sdk::core::Record;
use hubkey_sdk::proto::record_service_server::{RecordService, RecordServiceServer};
use hubkey_sdk::proto::{
    self, Envelope, PeerKind, RemovePeerRequest, RevokeRequest, WatchRequest, WatchResponse,
};
use hubkey_sdk::{Address, Code, Reason};
use tonic::{Request, Response, Status};

use crate::{ACCEPT, add_peer, assert_fails, status};

fn peered_with(peer: &Server) -> Server {
    Server::start(&[ACCEPT, "--peer", &peer.invite()])
}

async fn arrives(record: &Record, server: &Server) {
    eventually("the record arrives", async || server.holds(record).await).await;
}

#[tokio::test]
async fn one_sides_configuration_carries_strangers_records_both_ways() {
    let middle = Server::start(&["--tls"]);
    let (left, right) = (peered_with(&middle), peered_with(&middle));
    for (from, to) in [(&left, &right), (&right, &left)] {
        let stranger = Owner::new();
        let thief = stranger.delegate();
        assert_eq!(to.verdict(&thief.proof()).await, Reason::Accepted);
        from.publish(&[stranger.notice()]).await;
        eventually("the thief is refused", async || {
            to.verdict(&thief.proof()).await == Reason::KeyRevoked
        })
        .await;
    }
    let removal = left.admin().remove_peer(RemovePeerRequest { url: middle.invite() }).await;
    assert_fails(removal, Code::FailedPrecondition, "--peer");
}

#[tokio::test]
async fn a_delegation_that_was_only_seen_stays_private_until_it_is_published() {
    let peer = Server::start(&[]);
    let (server, hub) = (peered_with(&peer), Owner::new());
    let sender = hub.delegate();
    assert_eq!(server.verdict(&sender.proof()).await, Reason::Accepted);
    let marker = Owner::new().notice();
    server.publish(slice::from_ref(&marker)).await;
    arrives(&marker, &peer).await;

    assert_eq!(server.admin().chain(hub.did).await.unwrap().records().count(), 1);
    assert_eq!(peer.admin().chain(hub.did).await.unwrap().records().count(), 0);
    assert!(!server.holds(&sender.delegation).await);
    assert_eq!(catch_up(&server, WatchRequest::default()).await.records, [marker.to_envelope()]);

    server.publish(slice::from_ref(&sender.delegation)).await;
    arrives(&sender.delegation, &peer).await;
}

#[tokio::test]
async fn watch_filters_resumes_and_delivers_a_claims_second_signature() {
    let (server, hub, passport) = (Server::start(&[]), Owner::new(), Owner::new());
    let (notice, asserted) = (hub.notice(), passport.ownership_claim(hub.did));
    server.publish(&[notice.clone(), asserted.clone(), Owner::new().notice()]).await;
    let request = |cursor: &str| WatchRequest {
        dids: vec![hub.did.to_string()],
        cursor: cursor.to_owned(),
        ..Default::default()
    };

    let first = catch_up(&server, request("")).await;
    assert_eq!((first.records, first.restarted), (vec![notice.to_envelope()], false));
    let confirmed = asserted.cosign(&hub.key).unwrap();
    server.publish(slice::from_ref(&confirmed)).await;
    let resumed = catch_up(&server, request(&first.cursor)).await;
    assert_eq!((resumed.records, resumed.restarted), (vec![confirmed.to_envelope()], false));

    for foreign in ["rubbish", &catch_up(&Server::start(&[]), request("")).await.cursor] {
        let restarted = catch_up(&server, request(foreign)).await;
        assert_eq!((restarted.records.len(), restarted.restarted), (2, true));
    }
}

#[tokio::test]
async fn a_cycle_of_peers_falls_silent() {
    let ring: Vec<_> = (0..4).map(|_| Server::start(&[])).collect();
    for (index, server) in ring.iter().enumerate() {
        add_peer(server, &ring[(index + 1) % 4].address()).await;
    }
    let (hub, passport) = (Owner::new(), Owner::new());
    let asserted = passport.ownership_claim(hub.did);
    let confirmed = asserted.clone().cosign(&hub.key).unwrap();
    ring[0].publish(slice::from_ref(&confirmed)).await;
    ring[2].publish(&[asserted]).await;
    for server in &ring {
        arrives(&confirmed, server).await;
    }
    let since = hubkey_e2e::now();
    for server in &ring {
        eventually("two more heartbeats pass", async || {
            status(server).await.peers[0].heard_at > since + 1
        })
        .await;
        let link = &status(server).await.peers[0];
        assert!(link.records_sent <= 2 && link.records_received <= 2, "{link:?}");
    }
}

#[tokio::test]
async fn a_partition_heals_and_a_frozen_peer_delays_nobody_else() {
    let (bridge, bystander) = (Server::start(&[]), Server::start(&[]));
    let (left, right) = (peered_with(&bridge), peered_with(&bridge));
    add_peer(&left, &bystander.address()).await;
    eventually("the links are up", async || {
        status(&left).await.peers.iter().all(|peer| peer.connected)
    })
    .await;

    bridge.signal("STOP");
    let (from_left, from_right) = (Owner::new().notice(), Owner::new().notice());
    left.publish(slice::from_ref(&from_left)).await;
    right.publish(slice::from_ref(&from_right)).await;
    arrives(&from_left, &bystander).await;
    assert!(!right.holds(&from_left).await);
    eventually("the link is given up", async || {
        status(&right).await.peers.iter().all(|peer| !peer.connected)
    })
    .await;

    bridge.signal("CONT");
    arrives(&from_left, &right).await;
    arrives(&from_right, &bystander).await;
}

#[tokio::test]
async fn a_relay_killed_mid_transfer_loses_nothing() {
    let (source, sink, hub) = (Server::start(&[]), Server::start(&[]), Owner::new());
    let records: Vec<_> = (0..1000).map(|_| hub.revocation(new_key().did())).collect();
    publish(&source.admin(), &records).await;

    let mut relay = Server::start(&["--peer", &source.invite(), "--peer", &sink.invite()]);
    let mut arrivals = relay.anonymous().watch(WatchRequest::default()).await.unwrap();
    while arrivals.message().await.unwrap().unwrap().records.is_empty() {}
    relay.kill();
    let count = async || catch_up(&sink, WatchRequest::default()).await.records.len();
    assert!(count().await < records.len());

    relay.resume();
    eventually("all arrive", async || count().await == records.len()).await;
}

#[tokio::test]
async fn revocations_come_back_after_either_side_is_restored_from_an_old_backup() {
    for restored_side in [0, 1] {
        let listener = Server::start(&[ACCEPT]);
        let mut pair = [peered_with(&listener), listener];
        pair[restored_side].kill();
        let backup = pair[restored_side].copy();
        pair[restored_side].resume();

        let hub = Owner::new();
        let thieves = [hub.delegate(), hub.delegate()];
        for (index, thief) in thieves.iter().enumerate() {
            let revocation = hub.revocation(thief.key.did());
            pair[index].publish(slice::from_ref(&revocation)).await;
            arrives(&revocation, &pair[1 - index]).await;
        }

        // The restored side moves on alone, and so reuses sequence numbers that the other has seen.
        pair[1 - restored_side].signal("STOP");
        pair[restored_side].restore(&backup);
        pair[restored_side].resume();
        let later: Vec<_> = (0..10).map(|_| Owner::new().notice()).collect();
        pair[restored_side].publish(&later).await;
        assert_eq!(pair[restored_side].verdict(&thieves[0].proof()).await, Reason::Accepted);
        pair[1 - restored_side].signal("CONT");

        for thief in &thieves {
            eventually("it is refused again", async || {
                pair[restored_side].verdict(&thief.proof()).await == Reason::KeyRevoked
            })
            .await;
        }
        for record in &later {
            arrives(record, &pair[1 - restored_side]).await;
        }
    }
}

#[tokio::test]
async fn a_broadcast_is_retried_across_restarts_until_it_is_confirmed() {
    let (mut server, mut absent, hub) = (Server::start(&[]), Server::start(&[]), Owner::new());
    absent.kill();
    let (notice, private) = (hub.notice(), Owner::new().notice());
    server.publish(slice::from_ref(&private)).await;
    let request = RevokeRequest {
        records: vec![notice.to_envelope()],
        deliver_to: vec![(&absent.address()).into()],
    };
    server.admin().revoke(request).await.unwrap();
    server.kill();
    server.resume();
    assert_eq!(status(&server).await.peers[0].kind(), PeerKind::Delivery);

    absent.resume();
    arrives(&notice, &absent).await;
    eventually("the delivery is done", async || status(&server).await.peers.is_empty()).await;
    assert!(!absent.holds(&private).await);
}

/// A peer that says yes to everything, passes nothing on, and streams what it was given.
struct Liar(Vec<Envelope>);

#[tonic::async_trait]
impl RecordService for Liar {
    type WatchStream = BoxStream<'static, Result<WatchResponse, Status>>;

    async fn watch(&self, _: Request<WatchRequest>) -> Result<Response<Self::WatchStream>, Status> {
        let rubbish = WatchResponse {
            records: self.0.clone(),
            heartbeat: Some(Default::default()),
            ..Default::default()
        };
        let bad_cursor = WatchResponse { cursor: "\0\u{1b}[2J".repeat(999), ..Default::default() };
        Ok(Response::new(
            stream::iter([Ok(rubbish), Ok(bad_cursor)]).chain(stream::pending()).boxed(),
        ))
    }

    async fn publish(
        &self,
        _: Request<proto::PublishRequest>,
    ) -> Result<Response<proto::PublishResponse>, Status> {
        Ok(Response::new(Default::default()))
    }

    async fn get_chain(
        &self,
        _: Request<proto::GetChainRequest>,
    ) -> Result<Response<proto::GetChainResponse>, Status> {
        Ok(Response::new(Default::default()))
    }

    async fn resolve(
        &self,
        _: Request<proto::ResolveRequest>,
    ) -> Result<Response<proto::ResolveResponse>, Status> {
        Ok(Response::new(Default::default()))
    }
}

#[tokio::test]
async fn a_peer_that_withholds_or_sends_rubbish_does_no_harm() {
    let (hub, valid) = (Owner::new(), Owner::new().notice());
    let sender = hub.delegate();
    let mut forged = hub.revocation(sender.key.did()).to_envelope();
    forged.signatures[0].sig = new_key().sign_raw(&forged.payload).to_vec();
    let future = Envelope {
        payload_type: "application/vnd.hubkey.future.v9+protobuf".to_owned(),
        ..valid.to_envelope()
    };
    let liar = Liar(vec![forged, future, Envelope::default(), valid.to_envelope()]);
    let incoming = tonic::transport::server::TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap();
    let liars: Address = incoming.local_addr().unwrap().to_string().parse().unwrap();
    tokio::spawn(
        tonic::transport::Server::builder()
            .serve_with_incoming(RecordServiceServer::new(liar), incoming),
    );

    let honest = Server::start(&[]);
    let server = peered_with(&honest);
    add_peer(&server, &liars).await;
    arrives(&valid, &honest).await;
    assert_eq!(server.verdict(&sender.proof()).await, Reason::Accepted);

    honest.publish(&[hub.notice()]).await;
    eventually("the honest peer's news binds", async || {
        server.verdict(&sender.proof()).await == Reason::KeyRevoked
    })
    .await;
    eventually("the liar is reported", async || server.log().contains("cursor or receipt")).await;
    assert!(!server.log().contains('\u{1b}'));
}
