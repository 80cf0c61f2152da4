//! Starting, stopping, TLS and the standard services.

use std::os::unix::fs::PermissionsExt;

use hubkey_e2e::{Owner, Server, eventually};
use hubkey_sdk::proto::verification_service_client::VerificationServiceClient;
use hubkey_sdk::proto::{GetIdentityRequest, ServerState, VerifyRequest, WatchRequest};
use hubkey_sdk::{Client, Code, Reason};
use tonic::transport::Channel;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::{
    ServerReflectionRequest, server_reflection_request::MessageRequest,
};
use tonic_types::StatusExt;

use crate::{ACCEPT, assert_fails, sign, status};

async fn channel(server: &Server) -> Channel {
    Channel::from_shared(server.invite()).unwrap().connect().await.unwrap()
}

#[tokio::test]
async fn the_first_start_writes_private_files_and_verifies_unclaimed() {
    let server = Server::start(&[ACCEPT]);
    let store = server.database.is_none().then_some("hubkey.db");
    for name in ["admin.token", "sign.token", "verify.token", "seal.key"].into_iter().chain(store) {
        let mode = server.dir().join(name).metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o600, "{name}");
    }
    assert_eq!(status(&server).await.state(), ServerState::Unclaimed);
    assert_fails(sign(&server).await, Code::FailedPrecondition, "unclaimed");
    assert_eq!(server.verdict(&Owner::new().delegate().proof()).await, Reason::Accepted);

    let stored = String::from_utf8_lossy(&server.stored()).into_owned() + &server.log();
    assert!(stored.contains("first-start"));
    for role in ["admin", "sign", "verify"] {
        assert!(!stored.contains(&server.token(role)), "the {role} token is stored or logged");
    }
}

#[tokio::test]
async fn a_wrong_or_missing_seal_key_is_refused_and_nothing_changes() {
    let mut server = Server::start(&[]);
    Owner::new().claim(&server).await;
    assert!(server.stop().success());
    let seal_file = server.dir().join("seal.key");
    let (seal, before) = (std::fs::read_to_string(&seal_file).unwrap(), server.stored());

    std::fs::write(&seal_file, "ab".repeat(32)).unwrap();
    assert!(server.try_resume().unwrap_err().contains("is not this store's seal key"));
    std::fs::remove_file(&seal_file).unwrap();
    assert!(server.try_resume().unwrap_err().contains("seal key is not at"));
    assert!(!seal_file.exists() && server.stored() == before);

    std::fs::write(&seal_file, format!("\u{feff}{}\r\n", seal.trim().to_uppercase())).unwrap();
    server.resume();
    sign(&server).await.unwrap();
}

#[tokio::test]
async fn bad_flags_name_their_fault() {
    for (flags, cause) in [
        (&["--peer", "http://hub.example"][..], "loopback only"),
        (&["--database-url", "mysql://user:secret@localhost"], "postgres://"),
        (&["--max-staleness", "1s"], "the least is 2s"),
        (&["--tls-cert", "missing.pem", "--tls-key", "missing.pem"], "missing.pem"),
    ] {
        let log = Server::stopped(flags).try_resume().unwrap_err();
        assert!(log.contains(cause) && !log.contains("secret"), "{log}");
    }
}

#[tokio::test]
async fn one_data_directory_takes_one_server() {
    let server = Server::start(&[]);
    for arguments in [&["--listen", "127.0.0.1:0"][..], &["reset"]] {
        let output = server.run_on_host(arguments);
        assert!(String::from_utf8_lossy(&output.stderr).contains("another hubkeyd is running"));
    }
    status(&server).await;
}

#[tokio::test]
async fn stopping_ends_open_streams_and_exits_cleanly() {
    let mut server = Server::start(&[]);
    let mut stream = server.anonymous().watch(WatchRequest::default()).await.unwrap();
    let ended = tokio::spawn(async move {
        loop {
            if let Err(status) = stream.message().await {
                return status.code();
            }
        }
    });
    let server = tokio::task::spawn_blocking(move || (server.stop(), server));
    assert_eq!(ended.await.unwrap(), Code::Unavailable);
    let (exit, server) = server.await.unwrap();
    assert!(exit.success() && !server.log().contains("did not finish"));
}

#[tokio::test]
async fn health_reflection_and_error_details_are_served() {
    let server = Server::start(&[]);
    let channel = channel(&server).await;
    for service in ["", "hubkey.v1.VerificationService"] {
        let request = HealthCheckRequest { service: service.to_owned() };
        let health = HealthClient::new(channel.clone()).check(request).await.unwrap();
        assert_eq!(health.get_ref().status(), ServingStatus::Serving);
    }

    let request = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::ListServices(String::new())),
    };
    let mut reflection = ServerReflectionClient::new(channel.clone());
    let mut answers = reflection
        .server_reflection_info(futures_util::stream::iter([request]))
        .await
        .unwrap()
        .into_inner();
    assert!(
        format!("{:?}", answers.message().await.unwrap()).contains("hubkey.v1.VerificationService")
    );

    let mut request = tonic::Request::new(VerifyRequest::default());
    request
        .metadata_mut()
        .insert("authorization", format!("Bearer {}", server.token("verify")).parse().unwrap());
    let error = VerificationServiceClient::new(channel).verify(request).await.unwrap_err();
    assert_eq!(error.get_details_bad_request().unwrap().field_violations[0].field, "audience");
    assert_eq!(error.get_details_error_info().unwrap().reason, "INVALID_FIELD");
}

#[tokio::test]
async fn a_generated_certificate_is_checked_by_pin_or_as_a_file_and_survives_a_restart() {
    let mut server = Server::start(&["--tls"]);
    let (address, certificate) =
        (server.address(), std::fs::read(server.dir().join("tls.crt")).unwrap());
    server.kill();
    server.resume();
    assert_eq!(server.address(), address);

    let identity = async |builder: hubkey_sdk::ClientBuilder| {
        builder.build()?.get_identity(GetIdentityRequest::default()).await
    };
    let unpinned = || Client::builder(address.url().parse().unwrap());
    identity(Client::builder(address.clone())).await.unwrap();
    identity(unpinned().ca_pem(&certificate)).await.unwrap();
    assert_fails(identity(unpinned()).await, Code::Unavailable, "no trusted CA");
    let wrong_pin =
        Client::builder(address.clone().with_pin([7; 32]).unwrap()).ca_pem(&certificate);
    assert_fails(identity(wrong_pin).await, Code::Unavailable, "does not match the pin");
    let plaintext = Client::builder(address.url().replace("https", "http").parse().unwrap());
    assert!(identity(plaintext).await.is_err());
}

#[tokio::test]
async fn the_operators_certificate_is_reloaded_with_a_warning_about_the_announced_pin() {
    let files = tempfile::TempDir::new().unwrap();
    let (chain, key) = (files.path().join("cert.pem"), files.path().join("key.pem"));
    let issue = || {
        let issued = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        std::fs::write(&chain, issued.cert.pem()).unwrap();
        std::fs::write(&key, issued.signing_key.serialize_pem()).unwrap();
        hubkey_sdk::certificate_pin(issued.cert.der()).unwrap()
    };
    let first = issue();
    let server =
        Server::start(&["--tls-cert", chain.to_str().unwrap(), "--tls-key", key.to_str().unwrap()]);
    assert_eq!(server.address().pin(), Some(first));
    Owner::new().claim(&server).await;
    let warnings = status(&server).await.warnings;
    assert!(warnings.len() == 1 && warnings[0].contains("has no witness"), "{warnings:?}");

    let renewed = Client::builder(server.address().with_pin(issue()).unwrap()).build().unwrap();
    eventually("the new certificate is served", async || {
        renewed.get_identity(GetIdentityRequest::default()).await.is_ok()
    })
    .await;
    eventually("the pin is warned about", async || {
        server.log().contains("does not match the announced pin")
    })
    .await;
}
