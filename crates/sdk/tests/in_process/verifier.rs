use std::sync::{Arc, Mutex};

use hubkey_sdk::Reason::*;
use hubkey_sdk::core::Nonce;
use hubkey_sdk::{Error, Expect, MemoryReplayStore, ReplayStore, Spending, VerifyError};

use crate::fixture::*;
use crate::{Clock, reason};

#[tokio::test]
async fn trust_comes_from_the_allow_list_the_expected_hub_or_the_owner() {
    let (listed, other, passport) = (Hub::new(1), Hub::new(2), key(3));
    let verifier = Clock::default().verifier().allow([listed.did()]).build();
    verifier.add_record(&other.confirmed(&passport).to_envelope()).unwrap();
    assert_eq!(reason(&verifier, &listed, Expect::new()).await, Accepted);
    assert_eq!(reason(&verifier, &other, Expect::new()).await, Untrusted);
    assert_eq!(reason(&verifier, &other, Expect::new().hub(other.did())).await, Accepted);

    let by_owner = Expect::new().owner(passport.did());
    let message = verifier.verify(&other.proof(0), BODY, &by_owner).await.unwrap();
    assert_eq!((message.hub, message.key), (other.did(), other.key.did()));
    assert_eq!(message.owners, [passport.did()]);
}

#[tokio::test]
async fn a_full_replay_store_gives_no_verdict_and_still_knows_a_replay() {
    let (clock, hub) = (Clock::default(), Hub::new(1));
    let verifier = clock.verifier().replay_store(MemoryReplayStore::new(1)).build();
    let expect = Expect::new().hub(hub.did());
    verifier.verify(&hub.proof(1), BODY, &expect).await.unwrap();
    clock.set(3659);
    let full = verifier.verify(&hub.proof(2), BODY, &expect).await;
    assert!(matches!(full, Err(VerifyError::NoVerdict(Error::ReplayStore(_)))), "{full:?}");
    let again = verifier.clone().verify(&hub.proof(1), BODY, &expect).await;
    assert!(matches!(again, Err(VerifyError::Refused(refusal)) if refusal.reason == Replayed));
}

#[tokio::test]
async fn a_callers_store_sees_only_messages_that_passed_every_other_check() {
    #[derive(Default)]
    struct Log(Mutex<Vec<(Nonce, i64)>>);
    impl ReplayStore for Log {
        fn spend(&self, nonce: Nonce, now: i64) -> Spending<'_> {
            self.0.lock().unwrap().push((nonce, now));
            Box::pin(async { Ok(true) })
        }
    }
    let (hub, log) = (Hub::new(1), Arc::new(Log::default()));
    let verifier = Clock::default().verifier().replay_store(log.clone()).build();
    verifier.verify(&hub.proof(1), BODY, &Expect::new()).await.unwrap_err();
    verifier.verify(&hub.proof(2), BODY, &Expect::new().hub(hub.did())).await.unwrap();
    let nonce = Nonce { hub: hub.did(), value: [2; 16], keep_until: NOW + 3660 };
    assert_eq!(*log.0.lock().unwrap(), [(nonce, NOW)]);
}

#[tokio::test]
async fn turning_a_fact_away_makes_every_hub_stale() {
    let (hub, other) = (Hub::new(1), Hub::new(2));
    let verifier = Clock::default().verifier().accept_unknown_hubs().max_facts(1).build();
    for record in [other.notice(1), other.notice(1), other.delegation(2), other.asserted(&key(3))] {
        verifier.add_record(&record.to_envelope()).unwrap();
    }
    assert_eq!(reason(&verifier, &hub, Expect::new()).await, Accepted);
    verifier.add_record(&other.notice(SERIAL).to_envelope()).unwrap();
    assert_eq!(reason(&verifier, &hub, Expect::new()).await, Stale);
    assert_eq!(reason(&verifier, &other, Expect::new()).await, Stale);
}

#[tokio::test]
async fn a_replay_does_not_pass_as_its_entry_expires() {
    /// Answers a second later, when it has forgotten the first use.
    struct Slow(Clock);
    impl ReplayStore for Slow {
        fn spend(&self, _: Nonce, _: i64) -> Spending<'_> {
            self.0.set(3660);
            Box::pin(async { Ok(true) })
        }
    }
    let (clock, hub) = (Clock::default(), Hub::new(1));
    let verifier = clock.verifier().allow([hub.did()]).replay_store(Slow(clock.clone())).build();
    clock.set(3659);
    let verdict = verifier.verify(&hub.proof(1), BODY, &Expect::new()).await;
    assert!(matches!(verdict, Err(VerifyError::Refused(no)) if no.reason == MessageExpired));
}

#[tokio::test]
async fn of_several_expected_hubs_each_is_trusted_and_no_other_gets_in() {
    let [first, second, other] = [1, 2, 3].map(Hub::new);
    let verifier = Clock::default().verifier().allow([other.did()]).build();
    let expect = Expect::new().hubs([first.did(), second.did()]).unwrap();
    for (hub, wanted) in [(first, Accepted), (second, Accepted), (other, WrongHub)] {
        assert_eq!(reason(&verifier, &hub, expect.clone()).await, wanted);
    }
}

#[tokio::test]
async fn the_deny_list_beats_every_kind_of_trust() {
    let (hub, passport) = (Hub::new(1), key(3));
    let settings = Clock::default().verifier().deny([hub.did()]).allow([hub.did()]);
    let verifier = settings.accept_unknown_hubs().build();
    verifier.add_record(&hub.confirmed(&passport).to_envelope()).unwrap();
    assert_eq!(
        reason(&verifier, &hub, Expect::new().hub(hub.did()).owner(passport.did())).await,
        Blocked
    );
    assert_eq!(reason(&verifier, &Hub::new(2), Expect::new()).await, Accepted);
}
