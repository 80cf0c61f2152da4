//! Copying one consistent state of a store, row by row, into an empty one of either kind.
//!
//! A backup is such a copy in an SQLite file. One side is thus always SQLite, whose own catalogue
//! says what there is to copy, in any format that a release has written.

use anyhow::{Context, Result, bail};
use futures_util::TryStreamExt;
use sha2::{Digest, Sha256};
use sqlx::AssertSqlSafe;

use super::sql::{Row, Value, params, query};
use super::{Dialect, Snapshot, Store, WritePriority};

/// Rows in one insert.
const BATCH: usize = 256;

/// A backup and its seal key are kept for years, and would give a thief every future entry.
const NOT_BACKED_UP: &[&str] = &["witnessed_schedules"];

/// Why an SQLite file must not be served, as the name of an extra table in it. Serving it would
/// accept again the messages that were accepted after it was set aside.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dormant {
    Backup,
    Moved,
}

/// An order-independent checksum of the rows copied. It shows damage, not tampering.
#[derive(Default, PartialEq, Eq)]
struct Checksum(i64);

struct Table {
    name: String,
    /// With their declared types.
    columns: Vec<(String, String)>,
}

impl Store {
    /// Writes a backup into an empty SQLite file, while writers carry on.
    pub async fn back_up(&self, file: &Self, now: i64) -> Result<()> {
        let (mut copy, checksum) = copy(&mut self.read().await?, file, NOT_BACKED_UP).await?;
        let marker = "CREATE TABLE backup (taken_at BIGINT NOT NULL, checksum BIGINT NOT NULL)";
        copy.execute(marker, params![]).await?;
        copy.execute("INSERT INTO backup VALUES ($1, $2)", params![now, checksum.0]).await?;
        Ok(copy.end().await?)
    }

    /// Fills this empty store from a backup, and returns when that was taken.
    pub async fn restore(&self, file: &Self, now: impl Fn() -> i64) -> Result<i64> {
        let mut backup = file.read().await?;
        if backup.dormant().await? != Some(Dormant::Backup) {
            bail!("it is not a file from `hubkeyd backup`");
        }
        let marker = backup.row("SELECT taken_at, checksum FROM backup", params![]).await?;
        let (mut copy, checksum) = copy(&mut backup, self, &[]).await?;
        if checksum.0 != marker.integer("checksum")? {
            bail!("it is damaged: its checksum does not match");
        }
        copy.execute("UPDATE state SET restored_at = $1", params![now()]).await?;
        copy.end().await?;
        Ok(marker.integer("taken_at")?)
    }

    /// Fills an empty store from this SQLite one, which cannot be served from then on.
    pub async fn move_to(&self, target: &Self) -> Result<()> {
        // The write lock keeps everything else out, nonces too.
        let mut source = self.write(WritePriority::Urgent).await?;
        source.execute("CREATE TABLE moved (unused BIGINT)", params![]).await?;
        copy(&mut source, target, &[]).await?.0.end().await?;
        source.commit().await.context("the copy is complete, but the old store is not marked")?;
        Ok(())
    }
}

#[cfg(test)]
impl Store {
    /// In an SQLite store. The change log has a fixed bound of its own.
    pub async fn rows_beside_the_log(&self) -> i64 {
        let (mut snapshot, mut rows) = (self.read().await.expect("it opens"), 0);
        for table in snapshot.tables().await.expect("it has tables") {
            let sql = AssertSqlSafe(format!("SELECT 1 FROM {}", table.name));
            let found = snapshot.rows(sql, params![]).await.expect("it reads").len() as i64;
            rows += if table.name == "changes" { 0 } else { found };
        }
        rows
    }
}

impl Snapshot {
    pub async fn dormant(&mut self) -> crate::error::Result<Option<Dormant>> {
        if self.store.dialect == Dialect::Postgres {
            return Ok(None);
        }
        let sql = "SELECT name = 'backup' AS is_backup FROM sqlite_schema WHERE name IN ('backup', 'moved')";
        let is_backup = self.optional_row(sql, params![]).await?.map(|row| row.flag("is_backup"));
        Ok(is_backup.transpose()?.map(|is| if is { Dormant::Backup } else { Dormant::Moved }))
    }

    async fn tables(&mut self) -> Result<Vec<Table>> {
        let sql = "SELECT t.name AS table_name, c.name AS column_name, c.type AS type \
            FROM sqlite_schema AS t, pragma_table_info(t.name) AS c \
            WHERE t.type = 'table' AND t.name NOT IN ('_sqlx_migrations', 'backup', 'moved') \
            AND t.name NOT LIKE 'sqlite%' ORDER BY t.name, c.cid";
        let mut tables: Vec<Table> = Vec::new();
        for row in self.rows(sql, params![]).await? {
            let (name, column) =
                (row.text("table_name")?, (row.text("column_name")?, row.text("type")?));
            // These names go into statements.
            let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
            if !name.bytes().chain(column.0.bytes()).all(is_plain) {
                bail!("it holds another program's tables");
            }
            match tables.last_mut() {
                Some(table) if table.name == name => table.columns.push(column),
                _ => tables.push(Table { name, columns: vec![column] }),
            }
        }
        Ok(tables)
    }
}

/// Leaves the `skipped` tables empty, and returns the target's transaction, still open.
async fn copy(
    source: &mut Snapshot,
    target: &Store,
    skipped: &[&str],
) -> Result<(Snapshot, Checksum)> {
    const OCCUPIED: &str = "the target already holds a store, and is left as it is";
    let format = source.format().await?;
    if target.seal_check().await?.is_some() {
        bail!(OCCUPIED);
    }
    target.migrate_to(format).await?;
    let mut copy = target.begin_write().await?;
    if target.dialect == Dialect::Postgres {
        copy.execute("LOCK TABLE state", params![]).await?;
    }
    // A server may have started on it meanwhile.
    if !copy.seal_check().await?.is_empty() || copy.format().await? != format {
        bail!(OCCUPIED);
    }
    copy.execute("DELETE FROM state", params![]).await?;

    let tables = match target.dialect {
        Dialect::Sqlite => copy.tables().await?,
        Dialect::Postgres => source.tables().await?,
    };
    let mut checksum = Checksum::default();
    for table in tables.iter().filter(|table| !skipped.contains(&table.name.as_str())) {
        let copied = table.copy(source, &mut copy, &mut checksum).await;
        copied.with_context(|| format!("cannot copy the table {}", table.name))?;
    }
    Ok((copy, checksum))
}

impl Table {
    async fn copy(&self, from: &mut Snapshot, to: &mut Snapshot, sum: &mut Checksum) -> Result<()> {
        let (name, width) = (&self.name, self.columns.len());
        let columns = Vec::from_iter(self.columns.iter().map(|(name, _)| &**name)).join(", ");
        let select = AssertSqlSafe(format!("SELECT {columns} FROM {name}"));
        let rows = query(select, params![]).fetch(&mut *from.transaction);
        let mut batches = rows.map_ok(Row).try_chunks(BATCH);
        while let Some(batch) =
            from.store.bounded(async { batches.try_next().await.map_err(|it| it.1) }).await?
        {
            let (mut values, mut tuples) = (Vec::new(), Vec::new());
            for row in &batch {
                let first = values.len();
                for (index, (_, kind)) in self.columns.iter().enumerate() {
                    values.push(row.value(index, kind)?);
                }
                sum.add(name, &values[first..]);
                let places = (first + 1..=first + width).map(|number| format!("${number}"));
                tuples.push(format!("({})", Vec::from_iter(places).join(", ")));
            }
            let insert = format!("INSERT INTO {name} ({columns}) VALUES {}", tuples.join(", "));
            to.execute(AssertSqlSafe(insert), &values).await?;
        }
        Ok(())
    }
}

impl Checksum {
    fn add(&mut self, table: &str, row: &[Value<'_>]) {
        let mut hash = Sha256::new_with_prefix(table);
        for value in row {
            let (number, bytes) = match *value {
                Value::Integer(number) => (number, &[][..]),
                Value::Blob(bytes) => (bytes.len() as i64, bytes),
                Value::Text(text) => (text.len() as i64, text.as_bytes()),
            };
            hash.update(number.to_be_bytes());
            hash.update(bytes);
        }
        let digest = hash.finalize();
        self.0 = self.0.wrapping_add(i64::from_be_bytes(std::array::from_fn(|at| digest[at])));
    }
}
