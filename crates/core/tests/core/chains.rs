//! What a chain files, and which endpoint it gives.

use hubkey_core::*;

use crate::fixture::*;

fn announcement(hub: &Hub, serial: u64, url: &str) -> Record {
    let endpoints = vec![Endpoint { url: url.to_owned(), tls_pin: None }];
    record(Announcement { hub: hub.did(), endpoints, issued_at: NOW, serial }, &hub.owner)
}

fn endpoint(hub: &Hub, records: &[&Record]) -> Option<String> {
    let mut chain = Chain::new(hub.did());
    chain.extend(records.iter().copied().cloned());
    chain.announcement().map(|announcement| announcement.endpoints[0].url.clone())
}

#[test]
fn the_endpoint_is_the_highest_unvoided_announcement() {
    let hub = Hub::new(1);
    let (old, new) = (announcement(&hub, 5, "old"), announcement(&hub, 6, "new"));
    let foreign = announcement(&Hub::new(2), 7, "foreign");
    assert_eq!(endpoint(&hub, &[&new, &old, &foreign]).unwrap(), "new");
    assert_eq!(endpoint(&hub, &[&old, &new, &hub.notice(5)]).unwrap(), "new");
    assert_eq!(endpoint(&hub, &[&hub.notice(6), &old, &new]), None);
}

#[test]
fn a_tie_goes_to_the_highest_id_in_either_order() {
    let hub = Hub::new(1);
    let (a, b) = (announcement(&hub, 5, "a"), announcement(&hub, 5, "b"));
    let winner = if a.id().as_bytes() > b.id().as_bytes() { "a" } else { "b" };
    assert_eq!(endpoint(&hub, &[&a, &b]).unwrap(), winner);
    assert_eq!(endpoint(&hub, &[&b, &a]).unwrap(), winner);
}

#[test]
fn a_claim_reaches_the_hubs_chain_only_when_confirmed_and_stays_confirmed() {
    let (hub, passport) = (Hub::new(1), key(2));
    let (asserted, confirmed) = (hub.asserted(&passport), hub.confirmed(&passport));
    let mut of_hub = Chain::new(hub.did());
    assert_eq!([&asserted, &confirmed].map(|claim| of_hub.insert(claim.clone())), [false, true]);

    let mut of_passport = Chain::new(passport.did());
    let offered = [&asserted, &asserted, &confirmed, &asserted, &confirmed];
    let changed = offered.map(|claim| of_passport.insert(claim.clone()));
    assert_eq!(changed, [true, false, true, false, false]);
    assert_eq!(Vec::from_iter(of_passport.records()), [&confirmed]);
}

#[test]
fn a_delegations_state_tells_retirement_from_compromise() {
    use DelegationState::*;
    let hub = Hub::new(1);
    let mut chain = Chain::new(hub.did());
    let mut states_after = |record| {
        chain.insert(record);
        let (_, delegation) = chain.delegations()[0];
        [NOW - 361, NOW, NOW + 86_400]
            .map(|now| DelegationState::of(delegation, chain.standing(), now))
    };
    assert_eq!(states_after(hub.delegation(SERIAL)), [NotYetValid, Valid, Expired]);
    let retirement = hub.revocation(RevocationKind::Retired, NOW);
    assert_eq!(states_after(retirement), [NotYetValid, Retired, Retired]);
    assert_eq!(states_after(hub.notice(SERIAL)), [Compromised; 3]);
}

#[test]
fn a_challenge_answer_is_no_record_and_needs_the_key_that_it_names() {
    let hub = Hub::new(1);
    let answer = KeyPossession { hub: hub.did(), key: hub.key.did(), challenge: [3; 32] };
    let envelope = answer.sign(&hub.key).unwrap();
    assert_eq!(KeyPossession::verify(&envelope).as_ref(), Ok(&answer));
    assert!(ServeProof::verify(&envelope).is_err());
    assert!(matches!(Record::verify(&envelope), Err(InvalidRecord::UnknownType(_))));
    let borrowed = KeyPossession::verify(&answer.sign(&hub.owner).unwrap());
    assert_eq!(borrowed, Err(InvalidRecord::BadSignature(hub.key.did())));
}

#[test]
fn a_secret_key_shows_only_its_did() {
    let secret = key(1);
    assert_eq!(format!("{secret:?}"), format!("SecretKey({})", secret.did()));
}
