//! Wallets, websites and other people's certificates.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hubkey_e2e::{Server, random};
use hubkey_sdk::Did;
use hubkey_sdk::core::SecretKey;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use rustls::ServerConfig;
use rustls::server::WebPkiClientVerifier;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use crate::device::{Device, admin};

#[test]
fn a_stock_jose_library_verifies_the_credential_of_an_imported_passport() {
    let (server, seed) = (Server::start(&[]), random());
    let (device, hub) = Device::with_hub(&server);
    let jwk = json!({"kty": "OKP", "crv": "Ed25519", "d": URL_SAFE_NO_PAD.encode(seed)});
    device.write("key.jwk", jwk.to_string());
    let passport = SecretKey::from_seed(&seed).did().to_string();
    assert_eq!(device.json("passport import key.jwk")["did"], passport);
    device.exits(0, "passport claim --as passport --expires 30d --out asserted.json");
    assert!(device.exits(2, "passport export asserted.json").err.contains("merely asserted"));
    device.exits(0, "passport cosign asserted.json --yes --out claim.json");

    for (side, issuer) in [("hub", &hub), ("passport", &passport)] {
        let jwt = device.exits(0, &format!("passport export claim.json --as {side}")).out;
        let header = jsonwebtoken::decode_header(jwt.trim()).unwrap();
        assert_eq!(header.typ.unwrap(), "vc+jwt");
        assert_eq!(header.kid.unwrap(), format!("{issuer}#{}", &issuer["did:key:".len()..]));
        let verify = |did: &str| {
            let key = DecodingKey::from_ed_der(did.parse::<Did>().unwrap().as_bytes());
            jsonwebtoken::decode::<Value>(jwt.trim(), &key, &Validation::new(Algorithm::EdDSA))
        };
        assert!(verify(if side == "hub" { &passport } else { &hub }).is_err());
        let credential = verify(issuer).unwrap().claims;
        assert_eq!(credential["@context"][0], "https://www.w3.org/ns/credentials/v2");
        assert_eq!(credential["type"][0], "VerifiableCredential");
        assert_eq!(credential["issuer"], **issuer);
        assert_eq!(
            credential["credentialSubject"],
            json!({"id": passport, "hub": hub, "role": "owner"})
        );
        device.write("evidence.json", credential["evidence"][0]["envelope"].to_string());
        assert_eq!(device.json("inspect evidence.json")[0]["confirmed"], true);
    }
    device.exits(0, "passport withdraw claim.json --as passport");
    assert!(device.exits(2, "passport export claim.json --as hub").err.contains("withdrawn"));
}

/// Serves TLS on loopback with the certificate `ca.pem`. It can ask for the same one from clients.
async fn serve_tls<F: Future<Output = ()> + Send + 'static>(
    device: &Device,
    asks_clients: bool,
    serve: impl Fn(TlsStream<TcpStream>) -> F + Clone + Send + 'static,
) -> SocketAddr {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    device.write("ca.pem", made.cert.pem());
    device.write("key.pem", made.signing_key.serialize_pem());
    let mut roots = rustls::RootCertStore::empty();
    roots.add(made.cert.der().clone()).unwrap();
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let clients = match asks_clients {
        true => WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
            .build()
            .unwrap(),
        false => WebPkiClientVerifier::no_client_auth(),
    };
    let key = made.signing_key.serialize_der().try_into().unwrap();
    let config =
        ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config = config.unwrap().with_client_cert_verifier(clients);
    let acceptor = TlsAcceptor::from(Arc::new(
        config.with_single_cert(vec![made.cert.der().clone()], key).unwrap(),
    ));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            if let Ok(stream) = acceptor.accept(stream).await {
                tokio::spawn(serve.clone()(stream));
            }
        }
    });
    address
}

/// Answers with a file under `root`, with the status in `root/status` if there is one.
async fn website(root: PathBuf, stream: TlsStream<TcpStream>) {
    let (mut stream, mut head) = (BufReader::new(stream), String::new());
    while !head.ends_with("\r\n\r\n") && stream.read_line(&mut head).await.unwrap() > 0 {}
    let body = std::fs::read_to_string(root.join(&head.split(' ').nth(1).unwrap()[1..]));
    let found = if body.is_ok() { "200 OK" } else { "404 Not Found" };
    let status = std::fs::read_to_string(root.join("status")).unwrap_or(found.to_owned());
    let body = body.unwrap_or_default();
    let response = format!("HTTP/1.1 {status}\r\ncontent-length: {}\r\n\r\n{body}", body.len());
    let _ = stream.write_all(response.as_bytes()).await;
    let _ = stream.shutdown().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_website_agrees_by_serving_the_file() {
    let server = Server::start(&[]);
    let (device, hub) = Device::with_hub(&server);
    let root = device.path("site");
    std::fs::create_dir(&root).unwrap();
    let site = serve_tls(&device, false, move |stream| website(root.clone(), stream)).await;
    device.exits(0, &format!("reference add website https://{site}/about --out link.json"));

    let check = "reference check --site-ca-file ca.pem --allow-private-sites";
    let refused = |line: &str, cause: &str| {
        let ran = device.exits(3, line);
        assert!(
            ran.err.contains(cause) && !ran.out.contains("both sides"),
            "{}{}",
            ran.out,
            ran.err
        );
    };
    refused(check, "404");
    let other = SecretKey::from_seed(&random()).did();
    device.exits(0, &format!("reference site-file site --hub {other}"));
    refused(check, "does not list this hub");
    device.exits(0, "reference site-file site");
    let file: Value = serde_json::from_str(&device.read("site/.well-known/hubkey.json")).unwrap();
    assert_eq!(file["hubs"], json!([other.to_string(), hub]));
    assert!(device.exits(0, check).out.contains("[both sides agree]"));
    assert!(device.exits(0, "reference list").out.contains("[one side's word]"));

    refused("reference check --site-ca-file ca.pem", "loopback");
    refused("reference check --allow-private-sites", "CA");
    device.write("site/status", format!("302 Found\r\nlocation: https://{site}/moved"));
    refused(check, "redirects");
    device.write("site/status", "200 OK");
    device.write("site/.well-known/hubkey.json", file.to_string() + &" ".repeat(64 << 10));
    refused(check, "limit");
    device.exits(0, "reference withdraw link.json");
    refused(check, "names no website");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_behind_mutual_tls_is_claimed_and_remembered() {
    let (server, device) = (Server::start(&[]), Device::new());
    let port = server.port();
    let front = serve_tls(&device, true, move |mut stream| async move {
        let mut upstream = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
        let _ = tokio::io::copy_bidirectional(&mut stream, &mut upstream).await;
    })
    .await;
    let options = admin(&server).replace(&server.invite(), &format!("https://{front}"));
    let identity = "--client-cert ca.pem --client-key key.pem";
    for partial in [identity, "--ca-file ca.pem"] {
        device.exits(4, &format!("create --code-out code {options} {partial}"));
    }
    device.exits(0, &format!("create --code-out code {options} --ca-file ca.pem {identity}"));
    device.exits(0, "rotate");
}
