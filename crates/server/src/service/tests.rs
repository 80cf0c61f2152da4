//! Schedules over a simulated year, and under wrong clocks. Nothing is dialled: the tests carry
//! each answer from one server to the next.

use std::sync::Arc;
use std::time::Duration;

use clap::Parser;
use hubkey_core::{Did, KeyPossession, Question, Reason, Record, Schedule, Statement};
use hubkey_e2e::{Backend, Database, Owner, on_both_databases};
use hubkey_proto::v1::VerifyRequest;
use hubkey_proto::v1::verify_request::Content;
use tempfile::TempDir;
use tokio::time::Instant;

use super::delegate::{self, Change, Grant, Offer};
use super::release::Releaser;
use super::{adopt, poll, schedule, sign, status, verify, witness};
use crate::commands::provision;
use crate::config::CommandLine;
use crate::state::App;
use crate::store::{Failover, Origin, Scope, Store, WritePriority};
use crate::support::clock::SIMULATED;

const START: i64 = 1_800_000_000;
const DAY: i64 = 86_400;
const STEP: i64 = DAY / 3;
const YEAR: i64 = 365 * DAY;
const WITNESS: &str = "https://witness.invalid";

on_both_databases!(
    a_wrong_clock_leaks_one_entry_at_a_time_and_loses_none,
    an_expired_entry_is_no_news_and_its_key_stays_known,
    a_retired_keys_schedule_outlasts_a_jump_and_then_goes,
    the_status_warns_of_a_missed_release_and_of_the_end,
);

struct Node {
    app: App,
    store: Store,
    _home: (TempDir, Option<Arc<Database>>),
}

struct Scene {
    owner: Owner,
    schedule: Schedule,
    witness: Node,
    hub: Node,
    releaser: Releaser,
    monotonic: Instant,
    cursor: String,
}

impl Node {
    async fn new(backend: Backend) -> Self {
        let (dir, database) = (TempDir::new().unwrap(), backend.database());
        let flags = ["hubkeyd", "--witnesses=ignore", "--unknown-hubs=accept"];
        let CommandLine { mut storage, config, .. } = CommandLine::parse_from(flags);
        storage.data_dir = dir.path().into();
        storage.database_url = database.as_ref().map(|database| database.url());
        let (store, seal) = provision::open(&storage, Failover::MayLose).await.unwrap();
        let app = App::new(config, store.clone(), seal, WITNESS.parse().unwrap(), None).await;
        Self { app: app.unwrap(), store, _home: (dir, database) }
    }

    /// The expiries of the hub's delegations here, in order.
    async fn entries(&self, hub: Did) -> Vec<i64> {
        let chain = self.app.read().await.unwrap().chain(hub, Scope::All).await.unwrap();
        chain.delegations().into_iter().rev().map(|(_, entry)| entry.expires_at).collect()
    }

    async fn publish(&self, records: &[Record], origin: Origin<'_>) {
        self.app.publish(records, origin, WritePriority::Urgent).await.unwrap();
    }
}

impl Scene {
    /// A hub that has begun a year of daily delegations.
    async fn new(backend: Backend) -> Self {
        SIMULATED.set(Some(START));
        let (owner, witness, hub) =
            (Owner::new(), Node::new(backend).await, Node::new(backend).await);
        let ticket = witness::create_ticket(&witness.app, "test", 60).await.unwrap().secret;
        witness::enrol(&witness.app, &ticket, owner.did, &WITNESS.parse().unwrap()).await.unwrap();
        let claim = Offer::Claim { hub: owner.did, recovery: false };
        let offer = delegate::offer(&hub.app, "test", claim, [0; 32]).await.unwrap();
        let key = KeyPossession::verify(&offer.possession.unwrap()).unwrap().key;
        let schedule = owner.schedule(key, [START, DAY, (YEAR - DAY) / STEP + 1], &[WITNESS]);
        let source = std::net::IpAddr::from([127, 0, 0, 1]).into();
        schedule::put(&witness.app, source, &schedule.to_wire()).await.unwrap();
        let records = vec![schedule.entry_at(START).unwrap().unwrap()];
        let grant = Grant { records, deliver_to: Vec::new() };
        delegate::install(&hub.app, "test", Change::Claim, grant).await.unwrap();
        let (releaser, monotonic, cursor) = (Releaser::default(), Instant::now(), String::new());
        Self { owner, schedule, witness, hub, releaser, monotonic, cursor }
    }

    /// So many seconds pass, after which the witness's clock says `wall`.
    async fn release(&mut self, seconds: i64, wall: i64) {
        self.monotonic += Duration::from_secs(seconds.unsigned_abs());
        SIMULATED.set(Some(wall));
        self.releaser.pass(&self.witness.app, self.monotonic).await.unwrap();
    }

    /// The hub's server asks the witness, at the true time.
    async fn follow(&mut self, now: i64) {
        SIMULATED.set(Some(now));
        let (app, dids) = (&self.witness.app, vec![self.owner.did]);
        let memory = app.limits.poll_memory.share(None);
        let answer = poll::poll(app, &memory, dids, &self.cursor, Duration::ZERO).await.unwrap();
        let records = Vec::from_iter(answer.records.iter().map(|it| Record::verify(it).unwrap()));
        self.cursor = answer.cursor;
        self.hub.publish(&records, Origin::Witness(WITNESS)).await;
        adopt::adopt(&self.hub.app).await.unwrap();
    }

    async fn released(&self) -> Vec<i64> {
        self.witness.entries(self.owner.did).await
    }

    async fn in_use(&self) -> i64 {
        self.hub
            .app
            .cache
            .settings()
            .await
            .unwrap()
            .keyring
            .claimed()
            .unwrap()
            .delegation
            .expires_at
    }

    async fn warns(&self, words: &str) -> bool {
        let report = status::report(&self.hub.app).await.unwrap();
        report.response.warnings.iter().any(|warning| warning.contains(words))
    }

    async fn sign(&self) -> crate::error::Result<String> {
        let (audience, purpose) = ("shop".to_owned(), String::new());
        let unsigned = sign::Unsigned { audience, purpose, body_sha256: [0; 32], lifetime: 60 };
        Ok(sign::message(&self.hub.app, unsigned).await?.proof)
    }
}

#[tokio::test]
async fn a_year_passes_with_no_refusal_and_flat_storage() {
    let mut scene = Scene::new(Backend::Sqlite).await;
    let (verifier, mut sizes) = (Node::new(Backend::Sqlite).await, Vec::new());
    for round in 0..YEAR / STEP {
        let now = START + round * STEP;
        scene.release(STEP, now).await;
        scene.follow(now).await;
        let request = VerifyRequest {
            proof: scene.sign().await.unwrap(),
            content: Some(Content::BodySha256(vec![0; 32])),
            audience: "shop".to_owned(),
            skip_replay_check: true,
            ..VerifyRequest::default()
        };
        let verdicts =
            verify::judge(&verifier.app, vec![Question::new(request, None, now).unwrap()]);
        assert_eq!(verdicts.await.unwrap()[0].reason(), Reason::Accepted, "round {round}");
        if round % 100 == 90 {
            let mut rows = Vec::new();
            for node in [&scene.hub, &scene.witness, &verifier] {
                assert_eq!(node.entries(scene.owner.did).await.len(), 3);
                rows.push(node.store.rows_beside_the_log().await);
            }
            sizes.push(rows);
        }
    }
    assert!(sizes.len() == 11 && sizes.iter().all(|rows| *rows == sizes[0]), "{sizes:?}");
    scene.release(STEP, START + YEAR).await;
    scene.follow(START + YEAR).await;
    assert!(scene.sign().await.unwrap_err().to_string().contains("hubkey renew"));
}

async fn a_wrong_clock_leaks_one_entry_at_a_time_and_loses_none(backend: Backend) {
    let mut scene = Scene::new(backend).await;
    scene.release(0, START).await;
    // A whole year on, the schedule looks over. It must still be there afterwards.
    scene.release(1, START + YEAR).await;
    scene.release(2 * DAY, START + YEAR + 2 * DAY).await;
    let now = START + 2 * DAY;
    scene.release(1, now).await;
    assert_eq!(scene.released().await, [now + DAY]);

    // A clock that races through the rest of the year, in a few minutes.
    for day in 100..360 {
        scene.release(1, START + day * DAY).await;
    }
    let leaked = START + 101 * DAY;
    assert_eq!(scene.released().await, [leaked]);
    scene.follow(now).await;
    assert_ne!(scene.in_use().await, leaked);
    assert!(scene.warns("released entries early").await);

    for round in 1..5 {
        let now = now + round * STEP;
        scene.release(STEP, now).await;
        scene.follow(now).await;
        assert_eq!(scene.in_use().await, now + DAY);
    }
    assert_eq!(scene.released().await.into_iter().filter(|end| *end > now + 3 * DAY).count(), 1);
}

async fn an_expired_entry_is_no_news_and_its_key_stays_known(backend: Backend) {
    let mut scene = Scene::new(backend).await;
    let early = scene.schedule.entry_at(START).unwrap().unwrap();
    scene.release(0, START).await;
    scene.release(10 * DAY, START + 10 * DAY).await;
    let position = scene.witness.app.cache.latest().position;
    scene.witness.publish(&[early], Origin::Admin).await;
    assert_eq!(scene.witness.app.cache.latest().position, position);

    // What only another witness has shown must not displace what this one shows an owner.
    SIMULATED.set(Some(START + 20 * DAY));
    let private = scene.schedule.entry_at(START + 20 * DAY).unwrap().unwrap();
    scene.witness.publish(&[private], Origin::Witness("https://other.invalid")).await;
    let mut snapshot = scene.witness.app.read().await.unwrap();
    let shown = snapshot.chain(scene.owner.did, Scope::Published).await.unwrap();
    let [(record, entry)] = shown.delegations()[..] else { panic!("{shown:?}") };
    assert!(matches!(record.statement(), Statement::Delegation(_)));
    assert!(entry.shares_schedule(scene.schedule.last()) && entry.expires_at == START + 11 * DAY);
}

async fn a_retired_keys_schedule_outlasts_a_jump_and_then_goes(backend: Backend) {
    let mut scene = Scene::new(backend).await;
    let retirement = scene.owner.retirement(scene.schedule.last().key, START + 5 * DAY);
    scene.witness.publish(&[retirement], Origin::Admin).await;
    scene.release(0, START + 100 * DAY).await;
    scene.release(STEP, START + 100 * DAY + STEP).await;
    scene.release(STEP, START + 2 * STEP).await;
    assert_eq!(scene.released().await, [START + 2 * STEP + DAY]);
    for round in 0..4 {
        assert_eq!(scene.witness.app.cache.settings().await.unwrap().schedules.len(), 1);
        scene.release(STEP, START + 5 * DAY + round * STEP).await;
    }
    assert!(scene.witness.app.cache.settings().await.unwrap().schedules.is_empty());
    assert_eq!(scene.released().await, [START + 2 * STEP + DAY]);
}

async fn the_status_warns_of_a_missed_release_and_of_the_end(backend: Backend) {
    let (mut scene, missed) = (Scene::new(backend).await, "no witness has released");
    scene.follow(START + STEP + 59).await;
    assert!(!scene.warns(missed).await && !scene.warns("hubkey renew").await);
    scene.follow(START + STEP + 60).await;
    assert!(scene.warns(missed).await && scene.sign().await.is_ok());
    scene.follow(START + DAY).await;
    assert!(scene.sign().await.unwrap_err().to_string().contains("rotate --no-schedule"));

    for (left, is_warned) in [(30 * DAY + 1, false), (30 * DAY, true)] {
        scene.release(DAY, START + YEAR - left).await;
        scene.follow(START + YEAR - left).await;
        assert_eq!(scene.warns("the schedule ends").await, is_warned);
        assert!(!scene.warns(missed).await);
        let exposed_until = status::report(&scene.hub.app).await.unwrap().response.exposed_until;
        assert_eq!(exposed_until, scene.in_use().await);
    }
}
