//! Which pin the owner's tool announces and remembers.

use hubkey_e2e::{Authority, Server};
use hubkey_sdk::proto::ResolveRequest;

use crate::device::Device;

async fn announced_pin(server: &Server, did: &str) -> Vec<u8> {
    let resolved =
        server.anonymous().resolve(ResolveRequest { did: did.to_owned() }).await.unwrap();
    resolved.endpoints[0].tls_pin.clone()
}

fn create(device: &Device, server: &Server, address: &str, flags: &str) -> String {
    let token = server.token_file("admin").display().to_string();
    let created = device
        .json(&format!("create --code-out code --server {address} --token-file {token} {flags}"));
    created["did"].as_str().unwrap().to_owned()
}

/// Gives the server a certificate with a new key, and restarts it.
fn renew(device: &Device, server: &mut Server, authority: &Authority) {
    let issued = authority.issue();
    device.write("ca", authority.pem());
    device.write("chain", issued.certificate);
    device.write("key", issued.key);
    let flag = |flag: &str, name: &str| format!("--{flag}={}", device.path(name).display());
    server.flags = vec![flag("tls-cert", "chain"), flag("tls-key", "key")];
    server.kill();
    server.resume();
}

#[tokio::test]
async fn a_server_checked_by_its_ca_gets_no_pin_and_one_trusted_directly_does() {
    let (device, authority, mut server) =
        (Device::new(), Authority::default(), Server::stopped(&[]));
    renew(&device, &mut server, &authority);
    let did = create(&device, &server, &server.address().url(), "--ca-file ca");
    assert_eq!(announced_pin(&server, &did).await, [0; 0]);
    renew(&device, &mut server, &authority);
    device.exits(0, "renew");

    let (device, server) = (Device::new(), Server::start(&["--tls"]));
    let flags = format!("--ca-file {}", server.dir().join("tls.crt").display());
    let did = create(&device, &server, &server.address().url(), &flags);
    assert_eq!(announced_pin(&server, &did).await, server.address().pin().unwrap());
}

#[tokio::test]
async fn an_owner_whose_pin_a_renewal_broke_is_shown_the_way_out() {
    let (device, authority, mut server) =
        (Device::new(), Authority::default(), Server::stopped(&[]));
    renew(&device, &mut server, &authority);
    let did = create(&device, &server, &server.invite(), "");
    renew(&device, &mut server, &authority);
    assert!(device.run("renew").err.contains("--no-pin"));

    let variables = [("SSL_CERT_FILE", "ca".to_owned()), ("HUBKEY_SERVER", String::new())];
    for line in ["announce --no-pin", "renew"] {
        let ran = device.run_with(&variables, line);
        assert_eq!(ran.code, 0, "{}", ran.err);
    }
    assert_eq!(announced_pin(&server, &did).await, [0; 0]);
}
