//! What no call can reach, on both databases.

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;

use futures_util::future::join_all;
use hubkey_core::Schedule;
use hubkey_e2e::{Backend, Database, on_both_databases, stored_fixtures};
use hubkey_proto::v1 as wire;
use prost::Message;
use tempfile::TempDir;

use super::db::sql::params;
use super::{Failover, Store, WritePriority};
use crate::commands::{backup, provision};
use crate::config::Storage;

on_both_databases!(
    a_store_from_a_newer_release_is_refused_untouched,
    an_urgent_write_waits_for_one_of_each_other_priority,
    no_write_is_let_in_after_a_reset,
    a_stored_fixture_still_opens_every_entry_of_its_schedule,
);

pub(super) struct Scene {
    pub storage: Storage,
    pub database: Option<Arc<Database>>,
    pub dir: TempDir,
}

impl Scene {
    pub fn new(backend: Backend) -> Self {
        let (dir, database) = (TempDir::new().unwrap(), backend.database());
        let database_url = database.as_ref().map(|database| database.url());
        let storage = Storage { data_dir: dir.path().into(), database_url, seal_key_file: None };
        Self { storage, database, dir }
    }

    /// With a copy of a release's store, or with its backup restored.
    pub async fn of_fixture(backend: Backend, fixture: &Path, from_backup: bool) -> Self {
        let scene = Self::new(backend);
        let copy = |name| std::fs::copy(fixture.join(name), scene.dir.path().join(name)).unwrap();
        copy("seal.key");
        match &scene.database {
            _ if from_backup => {
                backup::restore(&scene.storage, &fixture.join("backup.db")).await.unwrap();
            }
            None => drop(copy("hubkey.db")),
            Some(database) => {
                database.sql(&std::fs::read_to_string(fixture.join("dump.sql")).unwrap());
            }
        }
        scene
    }

    pub async fn open(&self) -> Store {
        provision::open(&self.storage, Failover::MayLose).await.unwrap().0
    }

    fn stored(&self) -> Vec<u8> {
        match &self.database {
            None => std::fs::read(self.storage.sqlite_file()).unwrap(),
            Some(database) => database.dump().into(),
        }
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

/// No call shows a future entry, and a running server releases none once the schedule is over.
async fn a_stored_fixture_still_opens_every_entry_of_its_schedule(backend: Backend) {
    let mut fixtures = stored_fixtures(backend);
    fixtures.retain(|fixture| fixture.join("schedule.txt").exists());
    assert!(!fixtures.is_empty());
    for fixture in fixtures {
        let scene = Scene::of_fixture(backend, &fixture, false).await;
        let (store, seal) = provision::open(&scene.storage, Failover::MayLose).await.unwrap();
        let mut snapshot = store.read().await.unwrap();
        let held = snapshot.schedules().await.unwrap().remove(0);
        let sealed = snapshot.sealed_schedule(&held).await.unwrap().unwrap();
        let plain = seal.open(&held.seal_label(), &sealed).unwrap();
        let stored = wire::Schedule::decode(plain.as_slice()).unwrap();
        let schedule = Schedule::verify_last(&stored).unwrap();
        let releases = held.start..=held.terms.end - held.terms.lifetime;
        let ids = releases
            .step_by(held.terms.step() as usize)
            .map(|time| format!("{}\n", schedule.entry_at(time).unwrap().unwrap().id()));
        let expected = std::fs::read_to_string(fixture.join("schedule.txt")).unwrap();
        assert_eq!(String::from_iter(ids), expected);
    }
}
