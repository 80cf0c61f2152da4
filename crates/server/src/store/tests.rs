//! What no call can reach, on a clock of the tests' own and on both databases.

use std::cell::RefCell;
use std::sync::Arc;

use futures_util::future::join_all;
use hubkey_core::limits::{CLOCK_SKEW, MAX_MESSAGE_LIFETIME};
use hubkey_core::{Did, Nonce};
use hubkey_e2e::{Backend, Database, on_both_databases, stored_fixtures};
use tempfile::TempDir;

use super::db::sql::params;
use super::{Failover, Store, WritePriority};
use crate::commands::{backup, provision};
use crate::config::Storage;
use crate::support::random;

const START: i64 = 1_800_000_000;

on_both_databases!(
    steady_load_keeps_the_spent_nonces_flat,
    a_clock_that_goes_back_revives_no_purged_nonce,
    a_fast_clock_once_corrected_refuses_only_what_it_purged,
    a_store_from_a_newer_release_is_refused_untouched,
    an_urgent_write_waits_for_one_of_each_other_priority,
    no_write_is_let_in_after_a_reset,
    a_stored_fixture_still_knows_its_spent_nonce,
);

struct Scene {
    storage: Storage,
    database: Option<Arc<Database>>,
    dir: TempDir,
}

impl Scene {
    fn new(backend: Backend) -> Self {
        let (dir, database) = (TempDir::new().unwrap(), backend.database());
        let database_url = database.as_ref().map(|database| database.url());
        let storage = Storage { data_dir: dir.path().into(), database_url, seal_key_file: None };
        Self { storage, database, dir }
    }

    async fn open(&self) -> Store {
        provision::open(&self.storage, Failover::MayLose).await.unwrap().0
    }

    fn stored(&self) -> Vec<u8> {
        match &self.database {
            None => std::fs::read(self.storage.sqlite_file()).unwrap(),
            Some(database) => database.dump().into(),
        }
    }
}

/// Those of messages that are issued now and last a minute.
fn nonces(count: usize, now: i64) -> Vec<Nonce> {
    let (hub, keep_until) = (Did::from_bytes([1; 32]), now + 60 + CLOCK_SKEW);
    (0..count).map(|_| Nonce { hub, value: random(), keep_until }).collect()
}

/// As a verdict decides it, for a message that has not expired.
async fn is_fresh(store: &Store, nonce: Nonce, now: i64) -> bool {
    let purged = store.read().await.unwrap().purged_nonces().await.unwrap();
    store.spend(&[nonce], now).await.unwrap() == [true] && !purged.covers(nonce.keep_until)
}

async fn measure(store: &Store, sql: &'static str) -> i64 {
    store.read().await.unwrap().integer(sql, params![]).await.unwrap()
}

async fn steady_load_keeps_the_spent_nonces_flat(backend: Backend) {
    const A_ROUND: usize = 300;
    let scene = Scene::new(backend);
    let (store, mut sizes) = (scene.open().await, Vec::new());
    for round in 0..48 {
        let now = START + 30 * round;
        assert_eq!(store.spend(&nonces(A_ROUND, now), now).await.unwrap(), [true; A_ROUND]);
        store.purge_nonces(now).await.unwrap();
        // Two minutes of validity, a minute's delay, and a round for the floor to be heard of.
        assert!(measure(&store, "SELECT COUNT(*) FROM nonces").await <= 8 * A_ROUND as i64);
        if round % 8 == 7 {
            sizes.push(match &scene.database {
                None => measure(&store, "SELECT page_count FROM pragma_page_count").await,
                // Autovacuum keeps to the real clock.
                Some(database) => {
                    let size = "VACUUM nonces; SELECT pg_total_relation_size('nonces')";
                    database.sql(size).parse().unwrap()
                }
            });
        }
    }
    assert!(sizes[5] <= sizes[2] * 5 / 4, "{sizes:?}");
}

async fn a_clock_that_goes_back_revives_no_purged_nonce(backend: Backend) {
    let scene = Scene::new(backend);
    let (store, spent) = (scene.open().await, nonces(1, START)[0]);
    assert!(is_fresh(&store, spent, START).await);
    for now in [START, spent.keep_until - 1, spent.keep_until] {
        store.purge_nonces(now).await.unwrap();
        assert!(!is_fresh(&store, spent, now).await);
    }
    for now in [START + 3600, START + 3630] {
        store.purge_nonces(now).await.unwrap();
    }
    assert_eq!(measure(&store, "SELECT COUNT(*) FROM nonces").await, 0);

    store.close().await;
    let store = scene.open().await;
    store.purge_nonces(START).await.unwrap();
    assert!(!is_fresh(&store, spent, START).await);
    assert!(is_fresh(&store, nonces(1, START + 1)[0], START + 1).await);
}

async fn a_fast_clock_once_corrected_refuses_only_what_it_purged(backend: Backend) {
    let (scene, fast) = (Scene::new(backend), START + 3600);
    let (store, before, during) = (scene.open().await, nonces(1, START)[0], nonces(1, fast)[0]);
    assert!(is_fresh(&store, before, START).await && is_fresh(&store, during, fast).await);
    for now in [fast + 300, fast + 330] {
        store.purge_nonces(now).await.unwrap();
    }
    assert_eq!(measure(&store, "SELECT COUNT(*) FROM nonces").await, 0);

    let after = nonces(1, START + 330)[0];
    assert!(is_fresh(&store, after, START + 330).await);
    assert!(!is_fresh(&store, before, START).await && !is_fresh(&store, during, fast).await);
    // That one lies below what was purged, and is itself marked before it goes.
    for now in [START + 900, START + 930] {
        store.purge_nonces(now).await.unwrap();
        assert!(!is_fresh(&store, after, START + 330).await);
    }
}

async fn a_store_from_a_newer_release_is_refused_untouched(backend: Backend) {
    let scene = Scene::new(backend);
    let store = scene.open().await;
    let mut writer = store.write(WritePriority::Urgent).await.unwrap();
    let sql = "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
        VALUES (9999, 'next', TRUE, $1, 0)";
    writer.execute(sql, params![&[0]]).await.unwrap();
    writer.commit().await.unwrap();
    store.close().await;

    let seal = || std::fs::read(scene.dir.path().join("seal.key")).unwrap();
    let before = (scene.stored(), seal());
    for refusal in [
        provision::open(&scene.storage, Failover::MayLose).await.map(drop),
        provision::reset(&scene.storage).await,
        backup::back_up(&scene.storage, &scene.dir.path().join("backup")).await,
    ] {
        assert!(refusal.unwrap_err().to_string().contains("format 9999, from a newer release"));
    }
    assert!((scene.stored(), seal()) == before);
}

async fn an_urgent_write_waits_for_one_of_each_other_priority(backend: Backend) {
    let scene = Scene::new(backend);
    let (store, served) = (scene.open().await, RefCell::new(Vec::new()));
    let priorities = [WritePriority::Bulk, WritePriority::Reserve]
        .repeat(10)
        .into_iter()
        .chain([WritePriority::Urgent]);
    join_all(priorities.map(async |priority| {
        let _writer = store.write(priority).await.unwrap();
        served.borrow_mut().push(priority);
    }))
    .await;
    assert!(served.take()[..3].contains(&WritePriority::Urgent));
}

async fn no_write_is_let_in_after_a_reset(backend: Backend) {
    let scene = Scene::new(backend);
    let replica = scene.open().await;
    provision::reset(&scene.storage).await.unwrap();
    let refusal = replica.write(WritePriority::Urgent).await.map(drop).unwrap_err();
    assert!(refusal.to_string().contains("it was reset"));
    scene.open().await.write(WritePriority::Urgent).await.unwrap();
}

async fn a_stored_fixture_still_knows_its_spent_nonce(backend: Backend) {
    for fixture in stored_fixtures(backend) {
        let scene = Scene::new(backend);
        let text = |name| std::fs::read_to_string(fixture.join(name)).unwrap();
        let copy = |name| std::fs::copy(fixture.join(name), scene.dir.path().join(name)).unwrap();
        copy("seal.key");
        match &scene.database {
            None => drop(copy("hubkey.db")),
            Some(database) => drop(database.sql(&text("dump.sql"))),
        }
        let spent = text("spent.txt");
        let (hub, issued_at) = spent.trim().split_once(' ').unwrap();
        let (hub, now): (Did, i64) = (hub.parse().unwrap(), issued_at.parse().unwrap());
        let nonce =
            |value| Nonce { hub, value, keep_until: now + MAX_MESSAGE_LIFETIME + CLOCK_SKEW };
        let store = scene.open().await;
        assert!(!is_fresh(&store, nonce([7; 16]), now).await);
        assert!(is_fresh(&store, nonce([8; 16]), now).await);
    }
}
