//! The sealed schedules that this server releases as a witness.

use hubkey_core::{Did, ScheduleTerms};

use super::db::sql::{Row, params};
use super::{Snapshot, Writer};
use crate::error::Result;

/// What is no secret about a schedule.
#[derive(Clone)]
pub struct HeldSchedule {
    pub hub: Did,
    pub key: Did,
    pub serial: u64,
    pub start: i64,
    pub terms: ScheduleTerms,
    /// Their invites.
    pub other_witnesses: Vec<String>,
}

impl HeldSchedule {
    fn read(row: &Row) -> Result<Self> {
        let (end, lifetime) = (row.integer("ends_at")?, row.integer("lifetime")?);
        Ok(Self {
            hub: row.did("hub")?,
            key: row.did("operational_key")?,
            serial: row.serial("serial")?,
            start: row.integer("starts_at")?,
            terms: ScheduleTerms { end, lifetime },
            other_witnesses: row.text("other_witnesses")?.lines().map(str::to_owned).collect(),
        })
    }

    /// Binds the sealed entries to their row.
    pub fn seal_label(&self) -> Vec<u8> {
        [b"schedule", &self.hub.as_bytes()[..], self.key.as_bytes()].concat()
    }
}

impl Snapshot {
    pub async fn schedules(&mut self) -> Result<Vec<HeldSchedule>> {
        let sql = "SELECT hub, operational_key, serial, starts_at, ends_at, lifetime, \
            other_witnesses FROM witnessed_schedules";
        self.rows(sql, params![]).await?.iter().map(HeldSchedule::read).collect()
    }

    pub async fn schedules_of(&mut self, hub: Did) -> Result<Vec<HeldSchedule>> {
        let sql = "SELECT hub, operational_key, serial, starts_at, ends_at, lifetime, \
            other_witnesses FROM witnessed_schedules WHERE hub = $1";
        self.rows(sql, params![&hub]).await?.iter().map(HeldSchedule::read).collect()
    }

    pub async fn sealed_schedule(&mut self, held: &HeldSchedule) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT sealed FROM witnessed_schedules WHERE hub = $1 AND operational_key = $2";
        let row = self.optional_row(sql, params![&held.hub, &held.key]).await?;
        row.map(|row| row.blob("sealed")).transpose()
    }
}

impl Writer {
    pub async fn put_schedule(&mut self, held: &HeldSchedule, sealed: &[u8]) -> Result<()> {
        self.delete_schedule(held).await?;
        let sql = "INSERT INTO witnessed_schedules (hub, operational_key, serial, starts_at, \
            ends_at, lifetime, other_witnesses, sealed) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)";
        let HeldSchedule { hub, key, serial, start, terms, other_witnesses } = held;
        let others = other_witnesses.join("\n");
        let values =
            params![hub, key, *serial as i64, *start, terms.end, terms.lifetime, &others, sealed];
        self.execute(sql, values).await.map(drop)
    }

    pub async fn delete_schedule(&mut self, held: &HeldSchedule) -> Result<()> {
        self.touch_settings();
        let sql = "DELETE FROM witnessed_schedules WHERE hub = $1 AND operational_key = $2";
        self.execute(sql, params![&held.hub, &held.key]).await.map(drop)
    }
}
