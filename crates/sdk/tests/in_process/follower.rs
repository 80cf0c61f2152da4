use std::ops::Range;
use std::time::Duration;

use futures_util::FutureExt;
use hubkey_sdk::Reason::{self, *};
use hubkey_sdk::core::Record;
use hubkey_sdk::proto::{DroppedRecord, Envelope, Heartbeat, Staleness, WatchResponse};
use hubkey_sdk::{Did, Expect, Follow, Verifier};
use tokio::time::{sleep, timeout};

use crate::fixture::*;
use crate::script::{Call, DEADLINE, Script};
use crate::{Clock, reason};

/// The seeds of hubs whose notices show that all before them has been applied.
const MARKERS: Range<u8> = 100..110;

struct Scene {
    script: Script,
    call: Call,
    clock: Clock,
    verifier: Verifier,
    hubs: [Hub; 2],
    markers: Range<u8>,
}

impl Scene {
    async fn new(terms: impl FnOnce(Follow) -> Follow) -> Self {
        let (mut script, clock) = (Script::start(), Clock::default());
        let follow = terms(Follow::new(script.client.clone()));
        let verifier = clock.verifier().accept_unknown_hubs().follow(follow).build();
        let call = script.next_call().await;
        Self { script, call, clock, verifier, hubs: [1, 2].map(Hub::new), markers: MARKERS }
    }

    /// Sends a response, and returns the verdicts on both hubs once it has been applied.
    async fn send(&mut self, response: WatchResponse) -> [Reason; 2] {
        let marker = Hub::new(self.markers.next().unwrap());
        for response in [response, records(&[marker.notice(SERIAL)])] {
            self.call.responses.send(Ok(response)).unwrap();
        }
        let applied = async {
            while reason(&self.verifier, &marker, Expect::new()).await != KeyRevoked {
                sleep(Duration::from_millis(2)).await;
            }
        };
        timeout(DEADLINE, applied).await.unwrap();
        self.reasons().await
    }

    async fn reasons(&self) -> [Reason; 2] {
        let of = |index: usize| reason(&self.verifier, &self.hubs[index], Expect::new());
        [of(0).await, of(1).await]
    }

    async fn owned_by(&self, passport: Did) -> Reason {
        reason(&self.verifier, &self.hubs[0], Expect::new().owner(passport)).await
    }
}

fn records(all: &[Record]) -> WatchResponse {
    WatchResponse { records: all.iter().map(Record::to_envelope).collect(), ..Default::default() }
}

fn heartbeat(own_hub: &str, stale_about: &[&str]) -> WatchResponse {
    let stale = stale_about.iter().map(|hub| Staleness { hub_did: (*hub).to_owned(), hops: 1 });
    let heartbeat =
        Heartbeat { hub_did: own_hub.to_owned(), stale: stale.collect(), ..Default::default() };
    WatchResponse { heartbeat: Some(heartbeat), ..Default::default() }
}

fn fresh() -> WatchResponse {
    heartbeat("", &[])
}

fn dropped(did: Did, record: Option<&Record>) -> WatchResponse {
    let record_id = record.map(|record| record.id().as_bytes().to_vec()).unwrap_or_default();
    WatchResponse { dropped: vec![DroppedRecord { did: did.to_string(), record_id }], ..fresh() }
}

#[tokio::test]
async fn nothing_is_accepted_before_a_heartbeat_counts_even_without_a_limit() {
    let mut scene = Scene::new(|follow| follow.max_staleness(None)).await;
    assert_eq!(scene.reasons().await, [Stale; 2]);
    assert_eq!(scene.send(heartbeat("", &[""])).await, [Stale; 2]);
    assert_eq!(scene.verifier.caught_up().now_or_never(), None);
    assert_eq!(scene.send(heartbeat(&scene.hubs[0].did().to_string(), &[])).await, [Accepted; 2]);
    timeout(DEADLINE, scene.verifier.caught_up()).await.unwrap();
    scene.clock.set(3000);
    assert_eq!(scene.reasons().await, [Accepted; 2]);
}

#[tokio::test]
async fn a_minute_without_a_heartbeat_is_stale_whatever_received_at_says() {
    let mut scene = Scene::new(|follow| follow).await;
    scene.send(fresh()).await;
    scene.clock.set(59);
    assert_eq!(scene.reasons().await, [Accepted; 2]);
    scene.clock.set(60);
    assert_eq!(scene.reasons().await, [Stale; 2]);
    assert_eq!(
        reason(&scene.verifier, &scene.hubs[0], Expect::new().received_at(NOW)).await,
        Stale
    );
    let first = scene.hubs[0].did().to_string();
    assert_eq!(scene.send(heartbeat("", &[&first])).await, [Stale, Accepted]);
    assert_eq!(scene.send(fresh()).await, [Accepted; 2]);
}

#[tokio::test]
async fn a_hubs_own_server_never_vouches_for_it() {
    let mut scene = Scene::new(|follow| follow).await;
    let first = scene.hubs[0].did().to_string();
    assert_eq!(scene.send(heartbeat(&first, &[])).await, [Stale, Accepted]);
    assert_eq!(scene.send(fresh()).await, [Stale, Accepted]);
}

#[tokio::test]
async fn rubbish_is_skipped_and_the_records_beside_it_count() {
    let mut scene = Scene::new(|follow| follow).await;
    let [real, mut forged] = scene.hubs.each_ref().map(|hub| hub.notice(SERIAL).to_envelope());
    forged.signatures[0].sig[0] ^= 1;
    let response = WatchResponse { records: vec![Envelope::default(), forged, real], ..fresh() };
    assert_eq!(scene.send(response).await, [KeyRevoked, Accepted]);
}

#[tokio::test]
async fn a_dropped_record_makes_its_hub_stale_until_it_is_held() {
    let mut scene = Scene::new(|follow| follow).await;
    let (did, notice) = (scene.hubs[0].did(), scene.hubs[0].notice(1));
    assert_eq!(scene.send(dropped(did, Some(&notice))).await, [Stale, Accepted]);
    assert_eq!(scene.send(records(&[scene.hubs[0].notice(2)])).await, [Stale, Accepted]);
    assert_eq!(scene.send(records(std::slice::from_ref(&notice))).await, [Accepted; 2]);
    assert_eq!(scene.send(dropped(did, Some(&notice))).await, [Accepted; 2]);
    assert_eq!(scene.send(dropped(did, None)).await, [Stale, Accepted]);
    assert_eq!(scene.send(records(&[scene.hubs[0].notice(3)])).await, [Stale, Accepted]);
}

#[tokio::test]
async fn a_dropped_record_of_a_passport_puts_its_claim_in_doubt() {
    let (mut scene, passport) = (Scene::new(|follow| follow).await, key(3));
    scene.send(records(&[scene.hubs[0].confirmed(&passport)])).await;
    scene.send(fresh()).await;
    assert_eq!(scene.owned_by(passport.did()).await, Accepted);
    assert_eq!(scene.send(dropped(passport.did(), None)).await, [Accepted; 2]);
    assert_eq!(scene.owned_by(passport.did()).await, Stale);
}

#[tokio::test]
async fn hubs_and_passports_outside_the_filter_are_stale() {
    let (inside, outside) = (key(3), key(4));
    let dids = [1, 3].into_iter().chain(MARKERS).map(|seed| key(seed).did());
    let mut scene = Scene::new(|follow| follow.only(dids)).await;
    assert_eq!(scene.call.request.dids.len(), 2 + MARKERS.len());
    scene.send(records(&[&inside, &outside].map(|owner| scene.hubs[0].confirmed(owner)))).await;
    assert_eq!(scene.send(fresh()).await, [Accepted, Stale]);
    assert_eq!(scene.owned_by(inside.did()).await, Accepted);
    assert_eq!(scene.owned_by(outside.did()).await, Stale);
}

#[tokio::test]
async fn it_resumes_from_its_cursor_and_stops_when_dropped() {
    let mut scene = Scene::new(|follow| follow).await;
    assert_eq!(scene.call.request.cursor, "");
    scene
        .send(WatchResponse { cursor: "7".to_owned(), ..records(&[scene.hubs[0].notice(SERIAL)]) })
        .await;
    scene.call.responses.send(Err(tonic::Status::unavailable("stopping"))).unwrap();
    scene.call = scene.script.next_call().await;
    assert_eq!(scene.call.request.cursor, "7");

    // A server that was restored from a backup takes nothing back.
    let restarted = WatchResponse { restarted: true, ..fresh() };
    assert_eq!(scene.send(restarted).await, [KeyRevoked, Accepted]);
    drop(scene.verifier);
    timeout(DEADLINE, scene.call.responses.closed()).await.unwrap();
}

#[tokio::test]
async fn a_silent_stream_is_replaced() {
    let mut scene = Scene::new(|follow| follow).await;
    let _silent = std::mem::replace(&mut scene.call, scene.script.next_call().await);
    assert_eq!(scene.send(fresh()).await, [Accepted; 2]);
}

#[tokio::test]
async fn a_late_heartbeat_counts_from_its_sending_and_ends_the_stream() {
    let mut scene =
        Scene::new(|follow| follow.max_staleness(Some(Duration::from_millis(100)))).await;
    assert!(!scene.call.request.reports);
    // The link holds back a heartbeat that was sent as the stream began.
    sleep(Duration::from_millis(100)).await;
    let heartbeat = Some(Heartbeat { elapsed_ms: Some(0), ..Heartbeat::default() });
    let late = WatchResponse { heartbeat, cursor: "7".to_owned(), ..Default::default() };
    scene.call.responses.send(Ok(late)).unwrap();
    let _late = std::mem::replace(&mut scene.call, scene.script.next_call().await);
    assert_eq!(scene.call.request.cursor, "7");
    assert_eq!(scene.reasons().await, [Stale; 2]);
    let state = scene.verifier.follower_state().unwrap();
    assert!(state.fresh_at.is_some() && state.last_error.unwrap().contains("behind"));
    assert_eq!(scene.send(fresh()).await, [Accepted; 2]);
}

#[tokio::test]
async fn what_the_server_calls_stale_is_stale_at_once_whatever_the_limit() {
    for limit in [None, Some(Duration::from_secs(60))] {
        let mut scene = Scene::new(|follow| follow.max_staleness(limit)).await;
        let first = scene.hubs[0].did().to_string();
        assert_eq!(scene.send(fresh()).await, [Accepted; 2]);
        assert_eq!(scene.send(heartbeat("", &[&first])).await, [Stale, Accepted]);
        assert_eq!(scene.send(heartbeat("", &[""])).await, [Stale; 2]);
        assert_eq!(scene.send(heartbeat("", &["no DID"])).await, [Stale; 2]);
        let mut circling = heartbeat("", &[""]);
        circling.heartbeat.as_mut().unwrap().stale[0].hops = 17;
        assert_eq!(scene.send(circling).await, [Accepted; 2]);
    }
}

#[tokio::test]
async fn the_state_says_whether_any_hub_can_be_accepted() {
    assert_eq!(Verifier::builder().build().follower_state(), None);
    let mut scene = Scene::new(|follow| follow).await;
    let state = |scene: &Scene| {
        let state = scene.verifier.follower_state().unwrap();
        (state.ready, state.fresh_at, state.last_error.is_some())
    };
    assert_eq!(state(&scene), (false, None, true));
    scene.send(heartbeat("", &[&scene.hubs[0].did().to_string()])).await;
    let start = Some(std::time::UNIX_EPOCH + Duration::from_secs(NOW.cast_unsigned()));
    assert_eq!(state(&scene), (true, start, false));
    scene.clock.set(60);
    assert_eq!(state(&scene), (false, start, true));
}
