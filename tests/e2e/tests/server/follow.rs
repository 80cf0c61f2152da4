//! Announced endpoints: following them, resolving them, and connecting by DID.

use std::slice;

use hubkey_e2e::{Owner, Server, eventually, new_key};
use hubkey_sdk::proto::{
    ClaimRequest, GetIdentityRequest, PeerKind, ResolveRequest, SubjectKind, Trust,
};
use hubkey_sdk::{Address, Client, Did, Error, Reach};

use crate::{decide, status};

async fn connect(directory: &Server, hub: Did) -> Result<Client, Error> {
    directory.anonymous().connect_to_hub(hub, |builder| builder.reach(Reach::Any)).await
}

async fn followed(server: &Server) -> Vec<Address> {
    let peers =
        status(server).await.peers.into_iter().filter(|peer| peer.kind() == PeerKind::Followed);
    peers.map(|peer| peer.endpoint.unwrap().try_into().unwrap()).collect()
}

#[tokio::test]
async fn a_trusted_hub_is_followed_at_its_endpoint_and_to_its_next() {
    let (old, new, hub, passport) =
        (Server::start(&["--tls"]), Server::start(&["--tls"]), Owner::new(), Owner::new());
    let follower = Server::start(&["--allow-private-endpoints"]);
    let private = Owner::new().notice();
    follower
        .publish(&[hub.announcement(&old.address()), hub.owned_by(&passport), private.clone()])
        .await;
    assert_eq!(followed(&follower).await, []);
    decide(&follower, passport.did, SubjectKind::Passport, Trust::Trusted).await;

    let (unrelated, revocation) = (Owner::new().notice(), hub.revocation(new_key().did()));
    old.publish(&[unrelated.clone(), hub.announcement(&new.address())]).await;
    new.publish(slice::from_ref(&revocation)).await;
    eventually("news comes from the new endpoint", async || follower.holds(&revocation).await)
        .await;
    assert_eq!(followed(&follower).await, [new.address()]);
    assert!(!follower.holds(&unrelated).await && !new.holds(&private).await);
}

#[tokio::test]
async fn an_announced_loopback_or_plaintext_address_is_not_dialled() {
    let trap = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    trap.set_nonblocking(true).unwrap();
    let port = trap.local_addr().unwrap().port();
    let (server, lenient) = (Server::start(&[]), Server::start(&["--allow-private-endpoints"]));
    for url in [format!("https://127.0.0.1:{port}"), format!("https://localhost:{port}")] {
        let hub = Owner::new();
        server
            .publish(&[
                hub.announcement(&url.parse::<Address>().unwrap().with_pin([1; 32]).unwrap())
            ])
            .await;
        decide(&server, hub.did, SubjectKind::Hub, Trust::Trusted).await;
        let error =
            server.anonymous().connect_to_hub(hub.did, |builder| builder).await.unwrap_err();
        assert!(error.to_string().contains("loopback, private or link-local"), "{error}");
    }
    eventually("both are refused", async || {
        status(&server)
            .await
            .peers
            .iter()
            .filter(|peer| peer.last_error.contains("loopback, private"))
            .count()
            == 2
    })
    .await;

    let hub = Owner::new();
    lenient
        .publish(&[hub.announcement(&format!("http://127.0.0.1:{port}").parse().unwrap())])
        .await;
    decide(&lenient, hub.did, SubjectKind::Hub, Trust::Trusted).await;
    assert_eq!(followed(&lenient).await, []);
    assert!(
        connect(&lenient, hub.did).await.unwrap_err().to_string().contains("not a TLS address")
    );
    assert!(trap.accept().is_err());
}

#[tokio::test]
async fn connecting_by_did_reaches_the_recovered_server_and_never_the_thiefs() {
    let (stolen, new, directory, hub) =
        (Server::start(&["--tls"]), Server::start(&["--tls"]), Server::start(&[]), Owner::new());
    let old_key = hub.claim(&stolen).await;
    directory.publish(&[hub.announcement(&stolen.address())]).await;
    assert_eq!(*connect(&directory, hub.did).await.unwrap().address(), stolen.address());

    // The thief still has the address, the certificate and a key that the server believes in.
    directory.publish(&[hub.revocation(old_key)]).await;
    assert!(connect(&directory, hub.did).await.unwrap_err().to_string().contains("KEY_REVOKED"));
    directory.publish(&[hub.notice()]).await;
    assert!(
        connect(&directory, hub.did)
            .await
            .unwrap_err()
            .to_string()
            .contains("no current announcement")
    );

    let key = hub.prepare_claim(&new.admin(), true).await.unwrap();
    let records = [hub.delegation(key), hub.announcement(&new.address())];
    new.admin().claim(ClaimRequest { grant: Owner::grant(&records) }).await.unwrap();
    directory.publish(&records).await;
    let client = connect(&directory, hub.did).await.unwrap();
    assert_eq!(*client.address(), new.address());
    assert_eq!(
        client.get_identity(GetIdentityRequest::default()).await.unwrap().hub_did,
        hub.did.to_string()
    );

    let resolved =
        directory.anonymous().resolve(ResolveRequest { did: hub.did.to_string() }).await.unwrap();
    assert_eq!(resolved.endpoints, [(&new.address()).into()]);
    assert_eq!(
        Vec::from_iter(resolved.keys.into_iter().map(|it| it.delegation.unwrap().delegated_to)),
        [key.to_string()]
    );
    assert!(resolved.did_document.contains(&hub.did.verification_method()));
}

#[tokio::test]
async fn a_server_must_have_the_announced_pin_url_and_hub() {
    let (server, directory, hub, other) =
        (Server::start(&["--tls"]), Server::start(&[]), Owner::new(), Owner::new());
    hub.claim(&server).await;
    let alias: Address = server.invite().replace("127.0.0.1", "localhost").parse().unwrap();
    for (owner, address, cause) in [
        (&hub, server.address().with_pin([1; 32]).unwrap(), "does not match the pin"),
        (&hub, alias, "may be relayed"),
        (&other, server.address(), "another hub"),
    ] {
        directory.publish(&[owner.announcement(&address)]).await;
        let error = connect(&directory, owner.did).await.unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
