//! The record of which nonces may have been purged, so that a clock set back revives none.

use std::ops::RangeInclusive;

use crate::error::Result;
use crate::store::db::sql::{Row, params};
use crate::store::{Snapshot, Store, WritePriority};

/// Nonces purged this many seconds ahead were purged by a wrong clock, and are forgotten.
const FLOOR_PATIENCE: i64 = 2 * 3600;
/// Earlier spans than these merge into the floor.
const MAX_SPANS: i64 = 256;

/// The values of `keep_until` whose nonces may have been purged. Ordinarily they are all in the
/// past. After a clock that ran fast is set back, only the spans that it really purged refuse anything.
#[derive(Default)]
pub struct PurgedNonces {
    floor: i64,
    /// In order.
    spans: Vec<RangeInclusive<i64>>,
}

impl PurgedNonces {
    pub fn covers(&self, keep_until: i64) -> bool {
        keep_until <= self.latest()
            && (keep_until <= self.floor
                || self.spans.iter().any(|span| span.contains(&keep_until)))
    }

    pub fn latest(&self) -> i64 {
        self.spans.last().map_or(self.floor, |span| self.floor.max(*span.end()))
    }
}

impl Store {
    /// Marks these values of `keep_until`, which are in order.
    pub(super) async fn mark_purged(&self, times: &[i64], now: i64) -> Result<()> {
        let far_ahead = now + FLOOR_PATIENCE;
        let mut writer = self.write(WritePriority::Bulk).await?;
        let sql = "INSERT INTO purged_nonces (minute, earliest, latest) VALUES ($1, $2, $3) \
            ON CONFLICT (minute) DO UPDATE SET \
            earliest = CASE WHEN purged_nonces.earliest < excluded.earliest \
                THEN purged_nonces.earliest ELSE excluded.earliest END, \
            latest = CASE WHEN purged_nonces.latest > excluded.latest \
                THEN purged_nonces.latest ELSE excluded.latest END";
        let mut changed = 0;
        for minute in times.chunk_by(|one, next| one / 60 == next / 60) {
            let (earliest, latest) = (minute[0], minute[minute.len() - 1]);
            changed += writer.execute(sql, params![earliest / 60, earliest, latest]).await?;
        }
        changed += writer
            .execute("DELETE FROM purged_nonces WHERE earliest > $1", params![far_ahead])
            .await?;
        let sql = "SELECT COALESCE(MAX(latest), 0) FROM (SELECT latest FROM purged_nonces \
            ORDER BY minute DESC LIMIT 1 OFFSET $1) AS oldest";
        let floor = writer.integer(sql, params![MAX_SPANS]).await?;
        writer.execute("DELETE FROM purged_nonces WHERE latest <= $1", params![floor]).await?;
        let sql = "UPDATE state SET nonce_floor = $1 WHERE nonce_floor < $1 OR nonce_floor > $2";
        if changed + writer.execute(sql, params![floor, far_ahead]).await? > 0 {
            writer.touch_settings();
        }
        writer.commit().await.map(drop)
    }
}

impl Snapshot {
    pub async fn purged_nonces(&mut self) -> Result<PurgedNonces> {
        let sql = "SELECT earliest, latest FROM purged_nonces ORDER BY minute";
        let span = |row: &Row| Ok(row.integer("earliest")?..=row.integer("latest")?);
        Ok(PurgedNonces {
            spans: self.rows(sql, params![]).await?.iter().map(span).collect::<Result<_>>()?,
            floor: self.integer("SELECT nonce_floor FROM state", params![]).await?,
        })
    }
}
