//! Versioned migrations.

use anyhow::{Context, anyhow};
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::{AssertSqlSafe, Executor, SqlSafeStr};

use super::sql::params;
use super::{Dialect, Snapshot, Store};
use crate::error::{Fault, Result, in_words};

const MIGRATIONS: &[(i64, &str, &str)] = &[
    (1, "initial", include_str!("../../../migrations/0001_initial.sql")),
    (2, "witnesses", include_str!("../../../migrations/0002_witnesses.sql")),
    (3, "failovers", include_str!("../../../migrations/0003_failovers.sql")),
    (4, "schedules", include_str!("../../../migrations/0004_schedules.sql")),
    (5, "nonce log", include_str!("../../../migrations/0005_nonce_log.sql")),
];

impl Store {
    /// The value that tests a seal key, or `None` for an empty store. It only reads, and refuses
    /// a store from a newer release.
    pub async fn seal_check(&self) -> anyhow::Result<Option<Vec<u8>>> {
        let mut snapshot = self.read().await?;
        let exists = match self.dialect {
            Dialect::Sqlite => "SELECT COUNT(*) FROM sqlite_schema WHERE name = 'state'",
            Dialect::Postgres => "SELECT COUNT(to_regclass('state'))",
        };
        if snapshot.integer(exists, params![]).await? == 0 {
            return Ok(None);
        }
        snapshot.format().await?;
        Ok(Some(snapshot.seal_check().await?).filter(|check| !check.is_empty()))
    }

    /// Whether an earlier release set the store up, and can still open it.
    pub async fn is_outdated(&self) -> anyhow::Result<bool> {
        let is_set_up = self.seal_check().await?.is_some();
        Ok(is_set_up && self.read().await?.format().await? < MIGRATIONS.len() as i64)
    }

    /// Brings the store to this release's format. Replicas that do so at once wait for each other.
    pub async fn migrate(&self) -> anyhow::Result<()> {
        if self.is_outdated().await? {
            tracing::info!("migrating the store; earlier releases cannot open it afterwards");
        }
        if self.dialect == Dialect::Sqlite {
            self.writer.execute("PRAGMA journal_mode = WAL").await?;
        }
        self.migrate_to(i64::MAX).await?;
        Ok(self.insert_state().await?)
    }

    pub(in crate::store) async fn migrate_to(&self, format: i64) -> anyhow::Result<()> {
        let migrations = MIGRATIONS.iter().map(|&(version, name, sql)| {
            // A checkout with CRLF line ends must give the same checksum.
            let sql = sql.replace('\r', "");
            let sql = match self.dialect {
                Dialect::Sqlite => sql,
                Dialect::Postgres => sql
                    .replace(" BLOB ", " BYTEA ")
                    .replace(" WITHOUT ROWID", "")
                    .replace(" INTEGER PRIMARY KEY", " BIGINT PRIMARY KEY"),
            };
            Migration::new(
                version,
                name.into(),
                MigrationType::Simple,
                AssertSqlSafe(sql).into_sql_str(),
                false,
            )
        });
        let migrator = Migrator::with_migrations(migrations.collect());
        let outcome = migrator.run_to(format, &self.writer).await;
        if let Err(MigrateError::VersionMissing(version)) = outcome {
            refuse_newer(version)?;
        }
        let outcome = outcome.map_err(|error| match error {
            MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _) => {
                anyhow!(in_words(&cause))
            }
            other => other.into(),
        });
        outcome.context("cannot migrate the store")
    }

    async fn insert_state(&self) -> Result<()> {
        let sql = "INSERT INTO state (id, seq, hub, seal_check, tls_key, tls_certificate, tls_names, \
            filter_salt, pool_bytes, folded_seq, nonce_floor) \
            VALUES (1, 0, $1, $1, $1, '', '', $1, 0, 0, 0) ON CONFLICT DO NOTHING";
        super::sql::query(sql, params![&[]]).execute(&self.writer).await?;
        Ok(())
    }
}

impl Snapshot {
    /// Whether anything has happened since the first start. It reads every format.
    pub async fn was_used(&mut self) -> anyhow::Result<bool> {
        let sql = "SELECT COUNT(*) FROM state \
            WHERE EXISTS (SELECT 1 FROM audit WHERE action <> 'first-start') \
            OR EXISTS (SELECT 1 FROM chains)";
        let spent = match self.format().await? {
            ..5 => "SELECT COUNT(*) FROM state WHERE EXISTS (SELECT 1 FROM nonces)",
            _ => "SELECT COUNT(*) FROM state WHERE EXISTS (SELECT 1 FROM nonce_groups)",
        };
        Ok(self.integer(sql, params![]).await? + self.integer(spent, params![]).await? > 0)
    }

    /// The number of the last migration, which must be one that this release knows.
    pub(in crate::store) async fn format(&mut self) -> anyhow::Result<i64> {
        let sql = "SELECT COALESCE(MAX(version), 0) FROM _sqlx_migrations";
        let format = self.integer(sql, params![]).await;
        let format = format
            .context("cannot read the store's format; the tables may be another program's")?;
        refuse_newer(format)?;
        Ok(format)
    }
}

pub(super) fn table_names() -> impl Iterator<Item = &'static str> {
    let statements = MIGRATIONS.iter().flat_map(|(.., sql)| sql.split("CREATE TABLE ").skip(1));
    statements.filter_map(|rest| rest.split_whitespace().next())
}

pub(in crate::store) fn refuse_newer(format: i64) -> Result<()> {
    if MIGRATIONS.iter().all(|(known, ..)| *known < format) {
        return Err(Fault::StoreDown(format!(
            "it has format {format}, from a newer release of hubkeyd; upgrade this one"
        )));
    }
    Ok(())
}
