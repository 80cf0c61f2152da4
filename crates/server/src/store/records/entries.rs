//! A schedule's released entries, which must not pile up.
//!
//! All of them name the same key, serial and witnesses, so any one tells a recovery all that it
//! needs. An expired entry is therefore stored only while there is no other that its readers get.

use hubkey_core::{Delegation, RecordId};

use super::admission::Visibility;
use crate::error::Result;
use crate::store::Writer;
use crate::store::db::sql::params;
use crate::support::clock;

impl Writer {
    pub(super) async fn is_needless_entry(
        &mut self,
        entry: &Delegation,
        visibility: Visibility,
    ) -> Result<bool> {
        if clock::now() < entry.expires_at {
            return Ok(false);
        }
        let sql = "SELECT COUNT(*) FROM schedule_entries AS other JOIN records USING (id) \
            WHERE hub = $1 AND operational_key = $2 AND other.serial = $3 AND visibility >= $4";
        let least = visibility.min(Visibility::Returned) as i64;
        Ok(self.integer(sql, params![&entry.hub, &entry.key, entry.serial as i64, least]).await?
            > 0)
    }

    pub(super) async fn note_entry(&mut self, id: &RecordId, entry: &Delegation) -> Result<()> {
        let sql = "INSERT INTO schedule_entries (id, hub, operational_key, serial, expires_at) \
            VALUES ($1, $2, $3, $4, $5)";
        let values = params![id, &entry.hub, &entry.key, entry.serial as i64, entry.expires_at];
        self.execute(sql, values).await.map(drop)
    }

    /// Deletes the hub's expired entries that a later one stands in for.
    pub(super) async fn prune_entries(&mut self, entry: &Delegation) -> Result<()> {
        let sql = "SELECT old.id AS id FROM schedule_entries AS old \
            JOIN records AS old_record ON old_record.id = old.id \
            WHERE old.hub = $1 AND old.expires_at <= $2 AND EXISTS ( \
                SELECT 1 FROM schedule_entries AS later \
                JOIN records AS later_record ON later_record.id = later.id \
                WHERE later.hub = $1 AND later.operational_key = old.operational_key \
                AND later.serial = old.serial AND later.expires_at > old.expires_at \
                AND (later_record.visibility > $3 OR old_record.visibility = $3))";
        let values = params![&entry.hub, clock::now(), Visibility::Private as i64];
        for row in self.rows(sql, values).await? {
            self.delete_record(&row.blob("id")?).await?;
            self.touch(entry.hub);
        }
        Ok(())
    }
}
