//! On a clock of the tests' own, and on both databases. Two `SpentNonces` on one store are two
//! replicas, or two processes on one SQLite file.

use futures_util::future::join_all;
use hubkey_core::limits::{CLOCK_SKEW, MAX_MESSAGE_LIFETIME};
use hubkey_core::{Did, Nonce};
use hubkey_e2e::{Backend, on_both_databases, stored_fixtures};

use super::{Entry, SpentNonces};
use crate::commands::backup;
use crate::error::Fault;
use crate::store::db::sql::{params, query};
use crate::store::tests::Scene;
use crate::store::{Access, Store};
use crate::support::random;

const START: i64 = 1_800_000_000;

on_both_databases!(
    racing_servers_accept_each_nonce_once,
    a_nonce_is_free_again_only_once_expired_and_for_a_later_message,
    a_full_table_fails_closed_and_spends_nothing,
    a_server_notices_that_the_log_was_rewound_and_has_grown_again,
    a_server_that_slept_through_a_purge_misses_no_live_nonce,
    a_long_lived_nonce_keeps_only_itself_in_memory,
    a_damaged_group_stops_the_start,
    steady_load_keeps_the_spent_nonces_flat,
    a_clock_that_goes_back_revives_no_purged_nonce,
    a_fast_clock_once_corrected_refuses_only_what_it_purged,
    copies_between_the_databases_keep_the_log,
    the_upgrade_keeps_every_nonce_and_its_time,
    a_stored_fixture_still_knows_its_spent_nonce,
);

async fn server(scene: &Scene, now: i64) -> SpentNonces {
    SpentNonces::load(scene.open().await, 100_000, now).await.unwrap()
}

/// Those of messages that are issued now and last a minute.
fn nonces(count: usize, now: i64) -> Vec<Nonce> {
    let (hub, keep_until) = (Did::from_bytes([1; 32]), now + 60 + CLOCK_SKEW);
    (0..count).map(|_| Nonce { hub, value: random(), keep_until }).collect()
}

fn nonce(now: i64) -> Nonce {
    nonces(1, now)[0]
}

/// As a verdict decides it, for a message that has not expired.
async fn is_fresh(server: &SpentNonces, nonce: Nonce, now: i64) -> bool {
    let purged = server.store.read().await.unwrap().purged_nonces().await.unwrap();
    server.spend(&[nonce], now).await.unwrap() == [true] && !purged.covers(nonce.keep_until)
}

async fn measure(server: &SpentNonces, sql: &'static str) -> i64 {
    server.store.read().await.unwrap().integer(sql, params![]).await.unwrap()
}

async fn groups(server: &SpentNonces) -> i64 {
    measure(server, "SELECT COUNT(*) FROM nonce_groups").await
}

async fn execute(store: &Store, sql: &'static str) {
    query(sql, params![]).execute(&store.nonce_writer).await.unwrap();
}

async fn racing_servers_accept_each_nonce_once(backend: Backend) {
    let (scene, all) = (Scene::new(backend), nonces(600, START));
    let mut servers = Vec::new();
    for _ in 0..3 {
        servers.push(server(&scene, START).await);
    }
    let accepted = join_all(servers.iter().zip([5, 7, 11]).map(async |(server, size)| {
        let mut fresh = Vec::new();
        for group in all.chunks(size) {
            fresh.extend(server.spend(group, START).await.unwrap());
        }
        fresh
    }))
    .await;
    for index in 0..all.len() {
        assert_eq!(accepted.iter().filter(|fresh| fresh[index]).count(), 1, "nonce {index}");
    }
    let restarted = server(&scene, START).await;
    let logged = groups(&restarted).await;
    assert_eq!(restarted.spend(&all, START).await.unwrap(), [false; 600]);
    assert_eq!((restarted.count(), groups(&restarted).await), (600, logged));
}

async fn a_nonce_is_free_again_only_once_expired_and_for_a_later_message(backend: Backend) {
    let scene = Scene::new(backend);
    let (one, other, first) =
        (server(&scene, START).await, server(&scene, START).await, nonce(START));
    let (end, later) = (first.keep_until, Nonce { keep_until: first.keep_until + 500, ..first });
    let elsewhere = Nonce { hub: Did::from_bytes([2; 32]), ..first };
    let fresh = one.spend(&[first, later, first, elsewhere], START).await.unwrap();
    assert_eq!(fresh, [true, false, false, true]);
    assert!(!is_fresh(&one, later, end - 1).await);
    assert!(!is_fresh(&other, first, end).await);
    assert!(is_fresh(&other, later, end).await);
    for server in [one, other, server(&scene, end).await] {
        assert!(!is_fresh(&server, later, end).await && !is_fresh(&server, first, end).await);
    }
}

async fn a_full_table_fails_closed_and_spends_nothing(backend: Backend) {
    let (scene, held, late) = (Scene::new(backend), nonces(9, START), nonces(2, START + 200));
    let small = SpentNonces::load(scene.open().await, 10, START).await.unwrap();
    assert_eq!(small.spend(&held, START).await.unwrap(), [true; 9]);
    assert!(matches!(small.spend(&late, START + 100).await, Err(Fault::NoncesFull)));
    assert!(!is_fresh(&small, held[0], START + 100).await);

    // A smaller limit at the next start forgets nothing either.
    let smaller = SpentNonces::load(scene.open().await, 3, START).await.unwrap();
    assert_eq!(smaller.spend(&held, START).await.unwrap(), [false; 9]);
    for now in [START + 200, START + 230] {
        small.purge(now).await.unwrap();
    }
    assert_eq!(small.spend(&late, START + 230).await.unwrap(), [true; 2]);
}

async fn a_server_notices_that_the_log_was_rewound_and_has_grown_again(backend: Backend) {
    // To before where the sleeper stood, to just there, and beyond.
    for regrowth in 1..=3 {
        let scene = Scene::new(backend);
        let sleeper = server(&scene, START).await;
        for _ in 0..3 {
            assert!(is_fresh(&sleeper, nonce(START), START).await);
        }
        execute(&sleeper.store, "DELETE FROM nonce_groups WHERE id > 1").await;
        execute(&sleeper.store, "DELETE FROM nonce_turn").await;
        let (other, since) = (server(&scene, START).await, nonces(regrowth, START));
        for nonce in &since {
            assert!(is_fresh(&other, *nonce, START).await);
        }
        let fresh = sleeper.spend(&[&since[..], &[nonce(START)]].concat(), START).await.unwrap();
        assert_eq!(fresh, [vec![false; regrowth], vec![true]].concat());
    }
}

async fn a_server_that_slept_through_a_purge_misses_no_live_nonce(backend: Backend) {
    let scene = Scene::new(backend);
    let (sleeper, busy) = (server(&scene, START).await, server(&scene, START).await);
    assert!(is_fresh(&sleeper, nonce(START), START).await);
    let (lasting, brief) = (nonce(START + 3000), nonce(START));
    for nonce in [lasting, brief, nonce(START)] {
        assert!(is_fresh(&busy, nonce, START).await);
    }
    for now in [START + 300, START + 330] {
        busy.purge(now).await.unwrap();
    }
    assert_eq!(groups(&busy).await, 2);
    assert!(!is_fresh(&sleeper, lasting, START + 330).await);
    assert!(!is_fresh(&sleeper, brief, START).await);
}

async fn a_long_lived_nonce_keeps_only_itself_in_memory(backend: Backend) {
    let scene = Scene::new(backend);
    let (first, mut group) = (server(&scene, START).await, nonces(50, START));
    group.push(nonce(START + 3000));
    first.spend(&group, START).await.unwrap();
    first.spend(&nonces(1, START), START).await.unwrap();
    for now in [START + 300, START + 330] {
        first.purge(now).await.unwrap();
    }
    for server in [first, server(&scene, START + 330).await] {
        assert_eq!(server.count(), 1);
        assert!(!is_fresh(&server, group[50], START + 330).await);
        assert!(!is_fresh(&server, group[0], START).await);
    }
}

async fn a_damaged_group_stops_the_start(backend: Backend) {
    let scene = Scene::new(backend);
    let first = server(&scene, START).await;
    first.spend(&nonces(2, START), START).await.unwrap();
    execute(&first.store, "UPDATE nonce_groups SET digests = SUBSTR(digests, 1, 31)").await;
    let refusal = SpentNonces::load(scene.open().await, 10, START).await.map(drop).unwrap_err();
    assert!(refusal.to_string().contains("damaged"), "{refusal}");
}

async fn steady_load_keeps_the_spent_nonces_flat(backend: Backend) {
    const A_ROUND: usize = 300;
    let scene = Scene::new(backend);
    let (server, mut sizes) = (server(&scene, START).await, Vec::new());
    for round in 0..48 {
        let now = START + 30 * round;
        assert_eq!(server.spend(&nonces(A_ROUND, now), now).await.unwrap(), [true; A_ROUND]);
        server.purge(now).await.unwrap();
        // Two minutes of validity, a minute's delay, and a round for the mark to be heard of.
        assert!(server.count() <= 8 * A_ROUND && groups(&server).await <= 8);
        if round % 8 == 7 {
            sizes.push(match &scene.database {
                None => measure(&server, "SELECT page_count FROM pragma_page_count").await,
                // Autovacuum keeps to the real clock.
                Some(database) => {
                    let size = "VACUUM nonce_groups; SELECT pg_total_relation_size('nonce_groups')";
                    database.sql(size).parse().unwrap()
                }
            });
        }
    }
    assert!(sizes[5] <= sizes[2] * 5 / 4, "{sizes:?}");
}

async fn a_clock_that_goes_back_revives_no_purged_nonce(backend: Backend) {
    let scene = Scene::new(backend);
    let (first, spent) = (server(&scene, START).await, nonce(START));
    assert!(is_fresh(&first, spent, START).await && is_fresh(&first, nonce(START), START).await);
    for now in [START, spent.keep_until - 1, spent.keep_until] {
        first.purge(now).await.unwrap();
        assert!(!is_fresh(&first, spent, now).await);
    }
    first.purge(START + 3600).await.unwrap();
    assert_eq!((first.count(), groups(&first).await), (2, 2), "marked, and not yet heard of");
    first.purge(START + 3630).await.unwrap();
    assert_eq!((first.count(), groups(&first).await), (0, 1));

    first.store.close().await;
    let restarted = server(&scene, START).await;
    restarted.purge(START).await.unwrap();
    assert!(!is_fresh(&restarted, spent, START).await);
    assert!(is_fresh(&restarted, nonce(START + 1), START + 1).await);
}

async fn a_fast_clock_once_corrected_refuses_only_what_it_purged(backend: Backend) {
    let (scene, fast) = (Scene::new(backend), START + 3600);
    let (server, before, during) = (server(&scene, START).await, nonce(START), nonce(fast));
    assert!(is_fresh(&server, before, START).await && is_fresh(&server, during, fast).await);
    for now in [fast + 300, fast + 330] {
        server.purge(now).await.unwrap();
    }
    assert_eq!(server.count(), 0);

    let after = nonce(START + 330);
    assert!(is_fresh(&server, after, START + 330).await);
    assert!(!is_fresh(&server, before, START).await && !is_fresh(&server, during, fast).await);
    // That one lies below what was purged, and is itself marked before it goes.
    for now in [START + 900, START + 930] {
        server.purge(now).await.unwrap();
        assert!(!is_fresh(&server, after, START + 330).await);
    }
}

/// There, to SQLite, and back again, with nonces spent at each stop.
async fn copies_between_the_databases_keep_the_log(backend: Backend) {
    let (mut scene, mut spent) = (Scene::new(backend), Vec::new());
    for next in [Backend::Sqlite, backend, backend] {
        let (one, other) = (server(&scene, START).await, server(&scene, START).await);
        let new = [nonce(START), nonce(START + 7), nonce(START)];
        assert_eq!(one.spend(&new[..2], START).await.unwrap(), [true; 2]);
        assert_eq!(other.spend(&new, START).await.unwrap(), [false, false, true]);
        spent.extend(new);
        assert!(!one.spend(&spent, START).await.unwrap().contains(&true));

        let (copy, file) = (Scene::new(next), scene.dir.path().join("backup"));
        backup::back_up(&scene.storage, &file).await.unwrap();
        backup::restore(&copy.storage, &file).await.unwrap();
        std::fs::copy(scene.storage.seal_file(), copy.storage.seal_file()).unwrap();
        scene = copy;
    }
}

/// Random digests hold zero bytes and are not text, and the migration joins them in SQL.
async fn the_upgrade_keeps_every_nonce_and_its_time(backend: Backend) {
    let scene = Scene::new(backend);
    let store = Store::connect(&scene.storage.location().unwrap(), Access::Write).await.unwrap();
    store.migrate_to(3).await.unwrap();
    let spent = [nonces(300, START), nonces(1, START + 1), nonces(30, START + 900)].concat();
    let mut earlier = store.begin_write().await.unwrap();
    let zeros = Entry { digest: [0; 16], keep_until: spent[0].keep_until };
    for Entry { digest, keep_until } in spent.iter().map(Entry::from).chain([zeros]) {
        let sql = "INSERT INTO nonces VALUES ($1, $2)";
        earlier.execute(sql, params![&digest, keep_until]).await.unwrap();
    }
    earlier.end().await.unwrap();
    store.close().await;

    let upgraded = server(&scene, START).await;
    assert_eq!(upgraded.count(), 332);
    assert_eq!(upgraded.spend(&spent, START).await.unwrap(), [false; 331]);
    for now in [START + 300, START + 330] {
        upgraded.purge(now).await.unwrap();
    }
    assert_eq!((upgraded.count(), groups(&upgraded).await), (30, 1));
    // A replica of the earlier release, which knows only that table, can accept nothing more.
    let earlier = query("SELECT * FROM nonces", params![]).execute(&upgraded.store.readers).await;
    assert!(earlier.is_err());
}

async fn a_stored_fixture_still_knows_its_spent_nonce(backend: Backend) {
    for (fixture, from_backup) in
        stored_fixtures(backend).into_iter().flat_map(|it| [(it.clone(), false), (it, true)])
    {
        let scene = Scene::of_fixture(backend, &fixture, from_backup).await;
        let spent = std::fs::read_to_string(fixture.join("spent.txt")).unwrap();
        let (hub, issued_at) = spent.trim().split_once(' ').unwrap();
        let (hub, now): (Did, i64) = (hub.parse().unwrap(), issued_at.parse().unwrap());
        let nonce =
            |value| Nonce { hub, value, keep_until: now + MAX_MESSAGE_LIFETIME + CLOCK_SKEW };
        let server = server(&scene, now).await;
        assert!(!is_fresh(&server, nonce([7; 16]), now).await);
        assert!(is_fresh(&server, nonce([8; 16]), now).await);
    }
}
