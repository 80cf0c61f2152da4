//! A follower that tells its server which delegations it accepts.

use std::time::Duration;

use hubkey_sdk::Reason::{self, *};
use hubkey_sdk::proto::{DelegationReport, Heartbeat, ReportDelegationsResponse, WatchResponse};
use hubkey_sdk::{Expect, Follow, Verifier, VerifyError};
use tokio::time::{sleep, timeout};
use tonic::Status;

use crate::fixture::*;
use crate::script::{Call, DEADLINE, Report, Script};
use crate::{Clock, reason};

struct Scene {
    script: Script,
    call: Call,
    clock: Clock,
    verifier: Verifier,
    hub: Hub,
}

impl Scene {
    async fn new(report_first: bool) -> Self {
        let (mut script, clock) = (Script::with_token("token"), Clock::default());
        let follow = Follow::new(script.client.clone()).max_staleness(None);
        let verifier =
            clock.verifier().allow([1, 2].map(|seed| key(seed).did())).follow(follow).build();
        let call = script.next_call().await;
        assert!(call.request.reports);
        let heartbeat = Some(Heartbeat { report_first, ..Heartbeat::default() });
        call.responses.send(Ok(WatchResponse { heartbeat, ..Default::default() })).unwrap();
        timeout(DEADLINE, verifier.caught_up()).await.unwrap();
        Self { script, call, clock, verifier, hub: Hub::new(1) }
    }

    async fn reason(&self) -> Reason {
        reason(&self.verifier, &self.hub, Expect::new()).await
    }

    async fn becomes(&self, wanted: Reason) {
        let wait = async {
            while self.reason().await != wanted {
                sleep(Duration::from_millis(2)).await;
            }
        };
        timeout(DEADLINE, wait).await.unwrap();
    }

    /// The next report, which holds the hub's delegation alone.
    async fn report(&mut self) -> Report {
        let report = self.script.next_report().await;
        assert_eq!(report.delegations, [self.hub.delegation(SERIAL).to_envelope()]);
        report
    }
}

fn answer(report: Report, reason: Reason, again_in_seconds: u32) {
    let reports = vec![DelegationReport { reason: reason.into(), detail: "as\nheard".to_owned() }];
    report.answer.send(Ok(ReportDelegationsResponse { reports, again_in_seconds })).unwrap();
}

#[tokio::test]
async fn the_servers_last_word_on_a_delegation_binds_and_spends_no_nonce() {
    let mut scene = Scene::new(false).await;
    assert_eq!(reason(&scene.verifier, &Hub::new(3), Expect::new()).await, Untrusted);
    assert_eq!(scene.reason().await, Accepted);
    answer(scene.report().await, KeyRevoked, 0);
    scene.becomes(KeyRevoked).await;
    let (proof, any) = (scene.hub.proof(1), Expect::new());
    let verdict = scene.verifier.verify(&proof, BODY, &any).await;
    assert!(matches!(verdict, Err(VerifyError::Refused(no)) if no.detail == r"as\nheard"));
    assert_eq!(
        reason(&scene.verifier, &scene.hub, Expect::new().received_at(NOW)).await,
        KeyRevoked
    );

    answer(scene.report().await, Malformed, 0);
    scene.becomes(Stale).await;
    answer(scene.report().await, Accepted, 3600);
    scene.becomes(Accepted).await;
    scene.verifier.verify(&proof, BODY, &any).await.unwrap();
}

#[tokio::test]
async fn report_first_takes_an_answer_to_a_report_sent_within_a_minute() {
    let mut scene = Scene::new(true).await;
    assert_eq!(scene.reason().await, Stale);
    let slow = scene.report().await;
    scene.clock.set(59);
    assert_eq!(scene.reason().await, Stale);
    answer(slow, Accepted, 3600);
    scene.becomes(Accepted).await;

    scene.clock.set(60);
    assert_eq!(scene.reason().await, Stale);
    answer(scene.report().await, Accepted, 3600);
    scene.becomes(Accepted).await;
}

#[tokio::test]
async fn a_failed_or_short_answer_clears_nothing_and_is_asked_for_again() {
    let mut scene = Scene::new(true).await;
    assert_eq!(scene.reason().await, Stale);
    scene.report().await.answer.send(Err(Status::unavailable("down"))).unwrap();
    scene.report().await.answer.send(Ok(ReportDelegationsResponse::default())).unwrap();
    let third = scene.report().await;
    assert_eq!(scene.reason().await, Stale);
    let error = scene.verifier.follower_state().unwrap().last_error.unwrap();
    assert!(error.contains("0 reports came"), "{error}");
    answer(third, Accepted, 3600);
    scene.becomes(Accepted).await;
}

#[tokio::test]
async fn a_released_server_is_asked_again_only_on_a_new_stream() {
    let mut scene = Scene::new(false).await;
    assert_eq!(scene.reason().await, Accepted);
    scene.report().await.answer.send(Err(Status::unimplemented("old"))).unwrap();
    // Several times the pause after any other failure.
    assert!(timeout(Duration::from_millis(300), scene.script.next_report()).await.is_err());
    assert_eq!(scene.reason().await, Accepted);
    scene.call.responses.send(Err(Status::unavailable("upgrading"))).unwrap();
    scene.call = scene.script.next_call().await;
    answer(scene.report().await, KeyRevoked, 3600);
    scene.becomes(KeyRevoked).await;
}

#[tokio::test]
async fn a_follower_with_an_empty_token_offers_no_reports() {
    let mut script = Script::with_token(" ");
    let _verifier = Verifier::builder().follow(Follow::new(script.client.clone())).build();
    assert!(!script.next_call().await.request.reports);
}
