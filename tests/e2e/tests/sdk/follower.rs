use std::time::Duration;

use hubkey_e2e::{AUDIENCE, Delegate, Owner, PATIENCE, Server, eventually, new_key};
use hubkey_sdk::Reason::{self, *};
use hubkey_sdk::{Client, Expect, Follow, Verifier, VerifyError};

async fn start(follow: Follow) -> Verifier {
    let verifier =
        Verifier::builder().audience(AUDIENCE).accept_unknown_hubs().follow(follow).build();
    tokio::time::timeout(PATIENCE, verifier.caught_up()).await.unwrap();
    verifier
}

async fn verdict(verifier: &Verifier, sender: &Delegate, expect: &Expect) -> Reason {
    match verifier.verify(&sender.proof(), b"", expect).await {
        Ok(_) => Accepted,
        Err(VerifyError::Refused(refusal)) => refusal.reason,
        Err(error) => panic!("{error}"),
    }
}

async fn becomes(reason: Reason, verifier: &Verifier, sender: &Delegate, expect: &Expect) {
    let holds = async || verdict(verifier, sender, expect).await == reason;
    eventually(&format!("the verdict was {reason:?}"), holds).await;
}

#[tokio::test]
async fn it_holds_old_revocations_once_caught_up_and_hears_new_ones() {
    let (server, owner) = (Server::start(&["--tls"]), Owner::new());
    let (old, new) = (owner.delegate(), owner.delegate());
    // More than one response holds.
    let mut backlog = Vec::from_iter((0..300).map(|_| owner.revocation(new_key().did())));
    backlog.push(owner.revocation(old.key.did()));
    server.publish(&backlog).await;

    let verifier = start(Follow::new(server.anonymous())).await;
    assert_eq!(verdict(&verifier, &old, &Expect::new()).await, KeyRevoked);
    assert_eq!(verdict(&verifier, &new, &Expect::new()).await, Accepted);
    server.publish(&[owner.notice()]).await;
    becomes(KeyRevoked, &verifier, &new, &Expect::new()).await;
}

#[tokio::test]
async fn it_is_stale_while_cut_off_and_resumes_from_a_restored_server() {
    let (mut server, owner) = (Server::start(&[]), Owner::new());
    let [before, after, honest] = [(); 3].map(|()| owner.delegate());
    let (backup, any) = (server.copy(), Expect::new());
    server.publish(&[owner.revocation(before.key.did())]).await;
    let verifier =
        start(Follow::new(server.anonymous()).max_staleness(Some(Duration::from_secs(2)))).await;

    server.restore(&backup);
    becomes(Stale, &verifier, &honest, &any).await;
    // This takes the place in the store's order at which the follower's cursor points.
    server.resume();
    server.publish(&[owner.revocation(after.key.did())]).await;
    becomes(KeyRevoked, &verifier, &after, &any).await;
    becomes(Accepted, &verifier, &honest, &any).await;
    assert_eq!(verdict(&verifier, &before, &any).await, KeyRevoked);
}

#[tokio::test]
async fn a_hubs_own_server_keeps_it_fresh_about_others_only() {
    let (server, owner) = (Server::start(&[]), Owner::new());
    owner.claim(&server).await;
    let verifier = start(Follow::new(server.anonymous())).await;
    assert_eq!(verdict(&verifier, &owner.delegate(), &Expect::new()).await, Stale);
    assert_eq!(verdict(&verifier, &Owner::new().delegate(), &Expect::new()).await, Accepted);
}

#[tokio::test]
async fn a_filtered_follower_hears_a_claim_and_its_withdrawal() {
    let (server, owner, passport) = (Server::start(&[]), Owner::new(), Owner::new());
    let (sender, owned) = (owner.delegate(), Expect::new().owner(passport.did));
    let verifier = start(Follow::new(server.anonymous()).only([owner.did, passport.did])).await;
    assert_eq!(verdict(&verifier, &sender, &owned).await, OwnershipUnproven);
    let claim = owner.owned_by(&passport);
    server.publish(std::slice::from_ref(&claim)).await;
    becomes(Accepted, &verifier, &sender, &owned).await;
    server.publish(&[passport.withdrawal(&claim)]).await;
    becomes(OwnershipUnproven, &verifier, &sender, &owned).await;
}

#[tokio::test]
async fn a_notice_that_only_a_witness_holds_reaches_a_follower_with_a_token() {
    let (witness, server) =
        (Server::start(&["--tls"]), Server::start(&["--allow-private-endpoints"]));
    let [known, unmet] = [(); 2].map(|()| Owner::new());
    known.enrol(&witness).await;
    unmet.enrol(&witness).await;
    let [first, second] = [&known, &unmet].map(|hub| hub.delegate_naming(&[witness.invite()]));
    // The follower starts with a token that the server refuses, and finds the next by itself.
    let (file, any) = (server.dir().join("service.token"), Expect::new());
    std::fs::write(&file, "an-old-token").unwrap();
    let client = Client::builder(server.address()).token_file(&file).build().unwrap();
    let verifier = start(Follow::new(client)).await;
    assert_eq!(verdict(&verifier, &first, &any).await, Accepted);
    let error = || verifier.follower_state().unwrap().last_error;
    let complains = async || error().is_some_and(|error| error.contains("token"));
    eventually("the follower's state named the token", complains).await;
    std::fs::write(&file, server.token("verify")).unwrap();
    eventually("a report went through", async || error().is_none()).await;

    witness.publish(&[known.notice(), unmet.notice()]).await;
    becomes(KeyRevoked, &verifier, &first, &any).await;
    becomes(KeyRevoked, &verifier, &second, &any).await;
}

#[tokio::test]
async fn it_refuses_the_hubs_for_which_its_server_requires_a_witness_in_vain() {
    let (witness, owner, any) = (Server::start(&["--tls"]), Owner::new(), Expect::new());
    let server = Server::start(&["--allow-private-endpoints", "--witnesses=require"]);
    owner.enrol(&witness).await;
    let verifier = start(Follow::new(server.client("verify"))).await;
    let unwitnessed = Owner::new().delegate();
    assert_eq!(verdict(&verifier, &unwitnessed, &any).await, Stale);
    becomes(Accepted, &verifier, &owner.delegate_naming(&[witness.invite()]), &any).await;
    assert_eq!(verdict(&verifier, &unwitnessed, &any).await, Stale);
}
