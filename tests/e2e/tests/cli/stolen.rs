//! After a theft, nothing leads back to the old server.

use hubkey_e2e::Server;
use hubkey_sdk::core::{Chain, KeyPossession, SecretKey};
use hubkey_sdk::proto;
use hubkey_sdk::proto::certificate_service_server::{CertificateService, CertificateServiceServer};
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status};

use crate::device::{Device, admin};

async fn chain(server: &Server, did: &str) -> Chain {
    server.anonymous().chain(did.parse().unwrap()).await.unwrap()
}

fn variables(server: &Server) -> [(&'static str, String); 2] {
    let token = server.token_file("admin").display().to_string();
    [("HUBKEY_SERVER", server.invite()), ("HUBKEY_TOKEN_FILE", token)]
}

#[test]
fn a_device_that_hears_of_a_recovery_leaves_the_old_server() {
    for command in ["claim", "rotate", "announce"] {
        let [old, new] = [(); 2].map(|()| Server::start(&[]));
        let (device, did) = Device::with_hub(&old);
        let elsewhere = format!("--home other --hub {did} --code-file code");
        device.exits(0, &format!("recover {elsewhere} {}", admin(&new)));
        let ran = device.exits(8, &format!("{command} --peer {}", new.invite()));
        assert!(ran.err.contains("may be the stolen one"), "{}", ran.err);
        let ran = device.run_with(&variables(&old), command);
        assert!(ran.code == 8 && ran.err.contains("may be the stolen one"), "{}", ran.err);
        device.exits(0, &format!("renew {}", admin(&new)));
        device.exits(0, "rotate");
    }
}

/// Offers a key of its own, and shows another server's delegation as its current one.
struct Pretender(hubkey_sdk::Did, proto::Envelope);

type Reply<T> = Result<Response<T>, Status>;

impl Pretender {
    fn offer(&self, challenge: &[u8]) -> Option<proto::KeyOffer> {
        let (key, challenge) = (SecretKey::from_seed(&[7; 32]), challenge.try_into().unwrap());
        Some(proto::KeyOffer {
            follows_schedules: true,
            possession: KeyPossession { hub: self.0, key: key.did(), challenge }.sign(&key).ok(),
            current_delegation: Some(self.1.clone()),
            endpoint: None,
            server_time: hubkey_e2e::now(),
        })
    }
}

#[tonic::async_trait]
impl CertificateService for Pretender {
    async fn prepare_rotation(
        &self,
        request: Request<proto::PrepareRotationRequest>,
    ) -> Reply<proto::PrepareRotationResponse> {
        let offer = self.offer(&request.get_ref().challenge);
        Ok(Response::new(proto::PrepareRotationResponse { offer }))
    }

    async fn prepare_renewal(
        &self,
        request: Request<proto::PrepareRenewalRequest>,
    ) -> Reply<proto::PrepareRenewalResponse> {
        let offer = self.offer(&request.get_ref().challenge);
        Ok(Response::new(proto::PrepareRenewalResponse { offer }))
    }

    async fn commit_rotation(
        &self,
        _: Request<proto::CommitRotationRequest>,
    ) -> Reply<proto::CommitRotationResponse> {
        Err(Status::unimplemented("rotation"))
    }

    async fn commit_renewal(
        &self,
        _: Request<proto::CommitRenewalRequest>,
    ) -> Reply<proto::CommitRenewalResponse> {
        Err(Status::unimplemented("renewal"))
    }

    async fn list_certificates(
        &self,
        _: Request<proto::ListCertificatesRequest>,
    ) -> Reply<proto::ListCertificatesResponse> {
        Err(Status::unimplemented("list"))
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rotation_takes_the_current_key_or_for_a_retired_one_the_announced_endpoint() {
    let server = Server::start(&[]);
    let (device, did) = Device::with_hub(&server);
    let known = chain(&server, &did).await;
    let (record, grant) = known.delegations()[0];
    let incoming = TcpIncoming::bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let rotate = format!("rotate --server {}", incoming.local_addr().unwrap());
    let service = CertificateServiceServer::new(Pretender(known.did(), record.to_envelope()));
    tokio::spawn(tonic::transport::Server::builder().serve_with_incoming(service, incoming));

    assert!(device.exits(8, &rotate).err.contains("has not proved"));
    device.exits(0, &format!("revoke --retire {}", grant.key));
    assert!(device.exits(8, &rotate).err.contains("has not proved"));
    device.exits(0, "rotate");
}

#[tokio::test]
async fn a_recovery_ignores_the_variable_and_resumes_with_no_key_at_hand() {
    let [old, new, peer] = [(); 3].map(|()| Server::start(&[]));
    let (device, did) = Device::with_hub(&old);
    let ran = device.run_with(&variables(&new), "recover --out saved.json");
    assert!(ran.code == 7 && ran.err.contains("only --server counts"), "{}", ran.err);
    assert!(chain(&new, &did).await.delegations().is_empty());

    let resume = format!("recover --resume saved.json --home bare --peer {}", peer.invite());
    device.exits(2, &format!("{resume} {}", admin(&new)));
    assert!(chain(&peer, &did).await.standing().notice_serial() > 0);
}

#[tokio::test]
async fn applying_a_recovery_does_not_dial_the_remembered_server() {
    let old = Server::start(&[]);
    let (device, did) = Device::with_hub(&old);
    device.exits(0, &format!("recover --home other --hub {did} --request asked"));
    device.exits(0, "sign-request asked --home other --code-file code --out saved.json --yes");
    assert!(device.exits(0, "apply saved.json").err.contains("no longer uses"));
    assert_eq!(chain(&old, &did).await.standing().notice_serial(), 0);
    let folder = did.trim_start_matches("did:key:");
    let profile = device.read(&format!(".config/hubkey/hubs/{folder}/profile.json"));
    assert!(!profile.contains(&old.invite()));
}

#[test]
fn a_recovery_takes_the_old_pin_only_when_told_to() {
    let (host, issued) = (Device::new(), rcgen::generate_simple_self_signed(["127.0.0.1".into()]));
    let issued = issued.unwrap();
    host.write("cert", issued.cert.pem());
    host.write("key", issued.signing_key.serialize_pem());
    let [cert, key] = ["cert", "key"].map(|name| host.path(name).display().to_string());
    let mut server = Server::start(&["--tls-cert", &cert, "--tls-key", &key]);
    let ((device, _), old) = (Device::with_hub(&server), server.invite());
    let ran = device.exits(7, &format!("recover --out saved.json {}", admin(&server)));
    assert!(ran.err.contains("old server's TLS pin"), "{}", ran.err);

    server.stop();
    assert!(server.run_on_host(&["reset"]).status.success());
    server.resume();
    assert_eq!(server.invite(), old);
    let resume = format!("recover --resume saved.json {}", admin(&server));
    assert!(device.exits(7, &resume).err.contains("--same-certificate"));
    device.exits(0, &format!("{resume} --same-certificate"));
    device.exits(0, &resume);
    device.exits(0, "rotate");
}

#[test]
fn a_recovery_can_be_requested_twice_and_applied_to_the_server_that_it_named() {
    let [old, new] = [(); 2].map(|()| Server::start(&["--tls"]));
    let (device, _) = Device::with_hub(&old);
    for name in ["first", "second"] {
        device.exits(0, &format!("recover --request {name} {}", admin(&new)));
    }
    device.exits(0, "sign-request second --home other --code-file code --out saved.json --yes");
    assert_eq!(device.json("apply saved.json")["server"]["confirmed"], true);
}
