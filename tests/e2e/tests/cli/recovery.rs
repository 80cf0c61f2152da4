//! Recoveries that meet a bad server, or are cut short.

use std::net::TcpListener;

use hubkey_e2e::{Owner, Server, eventually, now};
use hubkey_sdk::core::{Chain, Record, Statement};
use hubkey_sdk::owner::{KeyKind, RecoveryCode};
use hubkey_sdk::proto::hub_service_server::{HubService, HubServiceServer};
use hubkey_sdk::proto::{self, Bundle};
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status};

use crate::device::{Device, admin};

/// A hub that has a server and a remembered peer.
struct Hub {
    device: Device,
    did: String,
    server: Server,
    peer: Server,
}

impl Hub {
    fn new() -> Self {
        let (server, peer) = (Server::start(&[]), Server::start(&[]));
        let (device, did) = Device::with_hub(&server);
        device.exits(0, &format!("renew --peer {}", peer.invite()));
        Self { device, did, server, peer }
    }

    async fn on_peer(&self) -> Chain {
        self.peer.anonymous().chain(self.did.parse().unwrap()).await.unwrap()
    }

    /// The peer's count of notices, and of keys that are valid.
    async fn counts(&self) -> (usize, usize) {
        let chain = self.on_peer().await;
        let is_notice =
            |record: &&Record| matches!(record.statement(), Statement::CompromiseNotice(_));
        let mut valid = chain.delegations();
        valid.retain(|(_, grant)| chain.standing().check_delegation(grant, now()).is_ok());
        (chain.records().filter(is_notice).count(), valid.len())
    }

    /// Recovers onto a bad server, and then resumes onto a good one from a fresh device.
    async fn recover_past(&self, bad_server: &str, cause: &str) {
        let ran = self.device.exits(7, &format!("recover --out saved.json {bad_server}"));
        assert!(ran.err.contains(cause) && ran.err.contains("--resume saved.json"), "{}", ran.err);
        assert_eq!(self.counts().await, (1, 0));
        let saved = self.device.json("inspect saved.json");
        assert_eq!([&saved[0]["record"], &saved[1]["record"]], ["compromise-notice", "revocation"]);

        let new = Server::start(&[]);
        self.device.exits(8, &format!("recover {}", admin(&new)));
        let resume = format!(
            "recover --resume saved.json --home fresh --code-file code --peer {} {}",
            self.peer.invite(),
            admin(&new)
        );
        for _ in 0..2 {
            self.device.exits(0, &resume);
            assert_eq!(self.counts().await, (1, 1));
        }
        self.device.exits(0, "sign code --audience x --home fresh");
    }
}

/// A server whose clock is ten minutes ahead.
struct FastClock;

type Reply<T> = Result<Response<T>, Status>;

#[tonic::async_trait]
impl HubService for FastClock {
    async fn prepare_claim(
        &self,
        _: Request<proto::PrepareClaimRequest>,
    ) -> Reply<proto::PrepareClaimResponse> {
        let offer = Some(proto::KeyOffer { server_time: now() + 600, ..Default::default() });
        Ok(Response::new(proto::PrepareClaimResponse { offer }))
    }

    async fn get_identity(
        &self,
        _: Request<proto::GetIdentityRequest>,
    ) -> Reply<proto::GetIdentityResponse> {
        Err(Status::unimplemented("identity"))
    }

    async fn get_status(
        &self,
        _: Request<proto::GetStatusRequest>,
    ) -> Reply<proto::GetStatusResponse> {
        Err(Status::unimplemented("status"))
    }

    async fn claim(&self, _: Request<proto::ClaimRequest>) -> Reply<proto::ClaimResponse> {
        Err(Status::unimplemented("claim"))
    }
}

#[tokio::test]
async fn a_server_that_never_answers_holds_up_no_notice() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let options = format!("--server {} --timeout 3s", silent.local_addr().unwrap());
    Hub::new().recover_past(&options, "no server has taken it").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_with_a_wrong_clock_gets_no_delegation_and_holds_up_no_notice() {
    let incoming = TcpIncoming::bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let options = format!("--server {}", incoming.local_addr().unwrap());
    tokio::spawn(
        tonic::transport::Server::builder()
            .serve_with_incoming(HubServiceServer::new(FastClock), incoming),
    );
    let hub = Hub::new();
    hub.device.exits(8, &format!("claim {options}"));
    hub.recover_past(&options, "over 5 minutes off").await;
}

#[tokio::test]
async fn a_server_that_refuses_holds_up_no_notice() {
    let hub = Hub::new();
    hub.recover_past(&admin(&hub.server), "hubkeyd reset").await;
    let status = hub.device.run(&format!("status {}", admin(&hub.server))).out;
    let left = status.lines().find(|line| line.starts_with("Time left")).unwrap();
    assert!(left.ends_with(" 0 days and 0 hours"), "{status}");
}

#[tokio::test]
async fn the_stolen_host_serves_again_after_a_reset() {
    let mut hub = Hub::new();
    hub.device.exits(7, &format!("recover --out saved.json {}", admin(&hub.server)));
    hub.server.stop();
    assert!(hub.server.run_on_host(&["reset"]).status.success());
    hub.server.resume();
    hub.device.exits(0, &format!("recover --resume saved.json {}", admin(&hub.server)));
    assert_eq!(hub.counts().await, (1, 1));
    hub.device.exits(0, "rotate");
}

#[tokio::test]
async fn a_recovery_that_was_saved_but_not_sent_is_finished_without_the_code() {
    let (hub, mut new) = (Hub::new(), Server::start(&[]));
    hub.device.exits(0, &format!("recover --request asked {}", admin(&new)));
    hub.device.exits(0, "sign-request asked --out saved.json --yes");
    new.kill();
    let resume = format!(
        "recover --resume saved.json --home bare --peer {} {}",
        hub.peer.invite(),
        admin(&new)
    );
    hub.device.exits(7, &resume);
    assert_eq!(hub.counts().await, (1, 0));
    new.resume();
    hub.device.exits(0, &resume);
    assert_eq!(hub.counts().await, (1, 1));
}

#[tokio::test]
async fn a_key_that_was_delegated_to_but_never_installed_is_revoked() {
    let (hub, first, second) = (Hub::new(), Server::start(&[]), Server::start(&[]));
    hub.device.exits(0, &format!("recover --request asked {}", admin(&first)));
    hub.device.exits(0, "sign-request asked --out saved.json --yes");
    hub.device.exits(0, &format!("recover --resume saved.json {}", admin(&second)));
    hub.device.exits(0, &format!("publish saved.json --peer {}", hub.peer.invite()));
    assert_eq!(hub.counts().await, (1, 1));
    hub.device.exits(0, "sign code --audience x");
}

#[tokio::test]
async fn a_second_theft_takes_a_second_notice_and_the_old_key_is_never_renewed() {
    let (hub, first, second) = (Hub::new(), Server::start(&[]), Server::start(&[]));
    hub.device.exits(0, &format!("recover {}", admin(&first)));
    hub.device.exits(8, &format!("recover {}", admin(&first)));
    // The old server has heard nothing, and offers its key as ever.
    for command in ["renew", "rotate"] {
        hub.device.exits(8, &format!("{command} {}", admin(&hub.server)));
    }
    hub.device.exits(0, &format!("recover --again {}", admin(&second)));
    assert_eq!(hub.counts().await, (2, 1));
}

#[tokio::test]
async fn the_new_server_delivers_to_a_peer_that_was_down() {
    let (mut hub, mut new) = (Hub::new(), Server::start(&[]));
    hub.server.kill();
    hub.peer.kill();
    let ran = hub.device.exits(0, &format!("recover {}", admin(&new)));
    assert!(ran.out.contains("NOT confirmed") && ran.out.contains("keeps trying"), "{}", ran.out);
    new.kill();
    hub.peer.resume();
    new.resume();
    eventually("the peer hears of the recovery", async || hub.counts().await == (1, 1)).await;
}

#[tokio::test]
async fn a_revocation_spreads_with_its_server_gone() {
    let mut hub = Hub::new();
    let key = hub.on_peer().await.delegations()[0].1.key;
    hub.server.kill();
    hub.device.exits(4, "status");
    hub.device.exits(7, &format!("revoke {key}"));
    assert_eq!(hub.counts().await, (0, 0));
}

#[tokio::test]
async fn a_delegation_from_a_fast_clock_is_passed_if_known_and_reported_if_not() {
    let (hub, new) = (Hub::new(), Server::start(&[]));
    let key = RecoveryCode::parse(&hub.device.read("code")).unwrap().key(KeyKind::Hub);
    let mut ahead = hub.on_peer().await.delegations()[0].1.clone();
    (ahead.key, ahead.serial) = (Owner::new().did, ahead.serial + 86_400_000);
    let record = hubkey_sdk::core::Draft::new(ahead.clone()).unwrap().sign(&key).unwrap();
    hub.peer.publish(&[record]).await;

    let unaware =
        format!("recover --home fresh --hub {} --code-file code --out saved.json", hub.did);
    hub.device.exits(0, &format!("{unaware} {}", admin(&new)));
    let resume = format!("recover --resume saved.json --home fresh --peer {}", hub.peer.invite());
    let ran = hub.device.exits(7, &format!("{resume} {}", admin(&new)));
    assert!(ran.err.contains(&format!("hubkey revoke {}", ahead.key)), "{}", ran.err);

    let last = Server::start(&[]);
    hub.device.exits(0, &format!("recover {}", admin(&last)));
    assert!(hub.on_peer().await.standing().notice_serial() > ahead.serial);
    assert_eq!(hub.counts().await, (2, 1));
}

#[tokio::test]
async fn records_that_a_rate_limit_defers_are_sent_again() {
    const COUNT: usize = 115;
    let [server, twin] = [(); 2].map(|()| Server::start(&["--publish-rate", "10"]));
    let (owner, device) = (Owner::new(), Device::new());
    let records: Vec<_> = (0..COUNT).map(|n| owner.reference("page", n).to_envelope()).collect();
    let first = twin
        .anonymous()
        .publish(proto::PublishRequest { records: records.clone(), relayed: false })
        .await;
    assert!(
        first.unwrap().results.iter().any(|result| result.deferred),
        "the limit was not reached"
    );
    device.write("many.json", hubkey_proto::json::to_value(&Bundle { records }).to_string());
    device.exits(0, &format!("publish many.json --timeout 60s --server {}", server.invite()));
    assert_eq!(server.anonymous().chain(owner.did).await.unwrap().records().count(), COUNT);
}
