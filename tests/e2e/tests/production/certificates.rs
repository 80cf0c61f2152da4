//! The operator's certificates: renewals, reloads, and mistakes put into words.

use std::process::Command;

use hubkey_e2e::calls::{ACCEPT, PRIVATE, becomes, status, warns};
use hubkey_e2e::{Authority, Issued, Owner, Server, eventually, skip};
use hubkey_sdk::proto::GetIdentityRequest;
use hubkey_sdk::{Client, ClientBuilder, Reason};
use tempfile::TempDir;

use crate::assert_refused;
use crate::probe::{METRICS, get};

pub struct Files(TempDir);

impl Files {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// Returns its path.
    pub fn write(&self, name: &str, content: &str) -> String {
        std::fs::write(self.0.path().join(name), content).unwrap();
        self.0.path().join(name).display().to_string()
    }

    /// Returns the flags that name it.
    fn install(&self, issued: &Issued) -> [String; 2] {
        let (chain, key) =
            (self.write("chain", &issued.certificate), self.write("key", &issued.key));
        [format!("--tls-cert={chain}"), format!("--tls-key={key}")]
    }

    fn server(&self, issued: &Issued) -> Server {
        Server::stopped_on(None, &self.install(issued).each_ref().map(String::as_str))
    }
}

async fn failure(builder: ClientBuilder) -> String {
    let outcome = builder.build().unwrap().get_identity(GetIdentityRequest::default()).await;
    outcome.err().map(|error| error.to_string()).unwrap_or_default()
}

#[tokio::test]
async fn a_public_cas_renewal_with_a_new_key_needs_no_action_even_at_a_witness() {
    let (files, authority, hub) = (Files::new(), Authority::default(), Owner::new());
    let (mut witness, mut verifier) =
        (files.server(&authority.issue()), Server::stopped_on(None, &[ACCEPT, PRIVATE]));
    for server in [&mut witness, &mut verifier] {
        server.set_variable("SSL_CERT_FILE", &files.write("roots", &authority.pem()));
        server.resume();
    }
    assert_eq!(witness.address().pin(), None);
    let with_ca = |token: &str| {
        Client::builder(witness.address())
            .ca_pem(authority.pem().as_bytes())
            .token(token)
            .build()
            .unwrap()
    };
    let admin = with_ca(&witness.token("admin"));
    let secret = admin.create_ticket(Default::default()).await.unwrap().secret;
    let endpoint = Some((&witness.address()).into());
    admin
        .enrol(hubkey_sdk::proto::EnrolRequest { secret, hub_did: hub.did.to_string(), endpoint })
        .await
        .unwrap();
    let (thief, anyone) = (hub.delegate_naming(&[witness.invite()]), with_ca(""));
    assert_eq!(verifier.verdict(&thief.proof()).await, Reason::Accepted);
    assert!(status(&verifier).await.witnesses[0].connected);

    files.install(&authority.issue());
    witness.kill();
    witness.resume();
    hubkey_e2e::publish(&anyone, &[hub.notice()]).await;
    becomes(&verifier, &thief, Reason::KeyRevoked).await;
}

#[tokio::test]
async fn a_certificate_that_expires_or_is_a_cas_is_a_warning_and_sighup_reloads_it() {
    let (files, authority) = (Files::new(), Authority::default());
    let mut server = files.server(&authority.issue_with(|params| {
        params.not_after = std::time::SystemTime::now().into();
        params.not_after += std::time::Duration::from_secs(86_400);
        params.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    }));
    server.resume();
    assert!(warns(&server, "certificate expires at").await && warns(&server, "is a CA's").await);
    let by_ca =
        Client::builder(server.address().url().parse().unwrap()).ca_pem(authority.pem().as_bytes());
    assert!(failure(by_ca.clone()).await.contains("is a CA's"));

    let renewed = authority.issue();
    files.install(&Issued {
        certificate: format!("\u{feff}{}", renewed.certificate),
        key: format!("\u{feff}{}", renewed.key),
    });
    server.signal("HUP");
    eventually("it is in use", async || failure(by_ca.clone()).await.is_empty()).await;
    assert!(failure(Client::builder(server.address())).await.contains("get the new invite"));
    eventually("the probe has the new pin", async || {
        server.run_on_host(&["health"]).status.success()
    })
    .await;
}

#[tokio::test]
async fn an_expired_certificate_fails_the_probes_unless_the_invite_has_a_pin() {
    let (files, authority) = (Files::new(), Authority::default());
    let expired =
        authority.issue_with(|params| params.not_after = rcgen::date_time_ymd(2020, 1, 1));
    let mut server = files.server(&expired);
    server.flags.push(METRICS.to_owned());
    server.resume();
    let is_healthy = |server: &Server| server.run_on_host(&["health"]).status.success();
    assert!(server.address().pin().is_some() && is_healthy(&server));
    assert!(warns(&server, "expired at 2020-01-01").await);

    server.kill();
    let pin = server.address().pin().unwrap();
    server.set_variable("SSL_CERT_FILE", &files.write("roots", &authority.pem()));
    server.resume();
    assert_eq!(server.address().pin(), None);
    assert_refused(server.run_on_host(&["health"]), "expired at 2020-01-01");
    let ready = get(&server, "/ready").await;
    assert!(ready.starts_with("HTTP/1.1 503") && ready.contains("--tls-cert"), "{ready}");
    let by_ca = Client::builder(server.address()).ca_pem(authority.pem().as_bytes());
    assert!(failure(by_ca).await.contains("expired at 2020-01-01"));
    assert_eq!(failure(Client::builder(server.address().with_pin(pin).unwrap())).await, "");

    files.install(&authority.issue());
    eventually("it serves again", async || is_healthy(&server)).await;
    assert!(get(&server, "/ready").await.starts_with("HTTP/1.1 200"));
}

#[tokio::test]
async fn a_certificate_for_another_name_and_a_reload_that_fails_are_named() {
    let (files, authority) = (Files::new(), Authority::default());
    let mut server = files.server(&authority.issue_with(|params| {
        params.subject_alt_names =
            vec![rcgen::SanType::DnsName("other.example".try_into().unwrap())];
    }));
    server.resume();
    assert!(warns(&server, "does not name 127.0.0.1").await);

    let renewed = authority.issue();
    files.write("chain", &renewed.certificate);
    server.signal("HUP");
    eventually("it has heard", async || server.log().contains("SIGHUP")).await;
    assert!(server.log().contains("SIGHUP: nothing is reloaded: cannot use"));

    files.install(&renewed);
    eventually("it is in use", async || server.log().contains("reloaded the TLS")).await;
    let by_ca = Client::builder(server.address().url().parse().unwrap());
    let admin = by_ca.ca_pem(authority.pem().as_bytes()).token(&server.token("admin"));
    let status = admin.build().unwrap().get_status(Default::default()).await.unwrap();
    assert_eq!(status.warnings, [""; 0]);
}

#[tokio::test]
async fn unusable_files_are_put_into_words() {
    let (files, authority) = (Files::new(), Authority::default());
    let Issued { certificate, key } = authority.issue();
    let refusal = |certificate: &str, key: &str| {
        files
            .server(&Issued { certificate: certificate.to_owned(), key: key.to_owned() })
            .try_resume()
            .unwrap_err()
    };
    assert!(refusal(&(authority.pem() + &certificate), &key).contains("wrong order"));
    assert!(refusal(&certificate, &authority.issue().key).contains("not that of any certificate"));
    assert!(refusal(&certificate, &certificate).contains("no PEM private key"));

    let key_file = files.write("plain", &key);
    let openssl = |script: &str| {
        let output = Command::new("sh").args(["-c", script, "sh", &key_file]).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    let encrypted = openssl("openssl pkey -in $1 -aes256 -passout pass:secret");
    if encrypted.is_empty() {
        return skip("there is no openssl");
    }
    assert!(refusal(&certificate, &encrypted).contains("is encrypted"));
    // OpenSSL 3.2 and later make version 1 only on request.
    let old = openssl(
        "openssl req -new -x509v1 -key $1 -subj /CN=old || \
        openssl req -new -key $1 -subj /CN=old | openssl x509 -req -signkey $1",
    );
    assert!(refusal(&old, &key).contains("X.509 version 1"));
}

#[tokio::test]
async fn a_client_hears_why_it_is_turned_away_and_the_client_ca_is_reloaded() {
    let (files, old, new) = (Files::new(), Authority::default(), Authority::default());
    let server = Server::start_on(None, &["--tls-client-ca", &files.write("ca", &old.pem())]);
    let plaintext = Client::builder(format!("127.0.0.1:{}", server.port()).parse().unwrap());
    assert!(failure(plaintext).await.contains("it speaks TLS"));
    assert!(
        failure(Client::builder(server.address())).await.contains("requires a client certificate")
    );
    let showing = |authority: &Authority| {
        let Issued { certificate, key } = authority.issue();
        failure(
            Client::builder(server.address()).identity_pem(certificate.as_bytes(), key.as_bytes()),
        )
    };
    assert!(showing(&new).await.contains("refuses the client certificate"));
    assert_eq!(showing(&old).await, "");
    assert_refused(server.run_on_host(&["health"]), "requires a client certificate");
    let [chain, key] = files.install(&old.issue()).map(|flag| flag.replacen("tls", "peer", 1));
    assert_eq!(server.run_on_host(&["health", &chain, &key]).stdout, b"SERVING\n");

    files.write("ca", &new.pem());
    eventually("the new CA counts", async || showing(&new).await.is_empty()).await;
    assert!(showing(&old).await.contains("refuses the client certificate"));
}
