//! What peers say that they dropped before this server had it.
//!
//! Nothing proves such a report, so it never makes a verdict stale by itself. It only stops that
//! peer from counting toward freshness about that DID, which a peer could bring about anyway.

use hubkey_core::{Did, RecordId};

use crate::error::Result;
use crate::store::db::sql::params;
use crate::store::{Snapshot, Writer};

/// For one peer and DID. Beyond it, the gap has no name and no record closes it.
const MAX_NAMES: i64 = 16;

impl Snapshot {
    pub(super) async fn peers_with_gaps(&mut self, did: Did) -> Result<Vec<String>> {
        let rows =
            self.rows("SELECT DISTINCT url FROM peer_gaps WHERE did = $1", params![&did]).await?;
        rows.iter().map(|row| row.text("url")).collect()
    }
}

impl Writer {
    /// Notes that a peer dropped this record of a kept chain, unless it is held here.
    pub async fn open_peer_gap(&mut self, url: &str, did: Did, id: Option<RecordId>) -> Result<()> {
        if let Some(id) = &id
            && self.holds(id).await?
        {
            return Ok(());
        }
        let sql = "SELECT COUNT(*) FROM peer_gaps WHERE did = $1 AND url = $2";
        let has_room = self.integer(sql, params![&did, url]).await? < MAX_NAMES;
        let id = id.as_ref().filter(|_| has_room).map_or(&[][..], |id| id.as_bytes());
        let sql = "INSERT INTO peer_gaps (did, id, url) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING";
        if self.execute(sql, params![&did, id, url]).await? > 0 {
            tracing::warn!(
                peer = url,
                "dropped a revocation, notice or withdrawal of {did} that this server lacks"
            );
            self.touch(did);
        }
        Ok(())
    }

    /// Closes the gaps that this record fills, or with `None` all of the DID's.
    pub(super) async fn close_peer_gaps(&mut self, did: Did, id: Option<&RecordId>) -> Result<()> {
        match id {
            Some(id) => {
                self.execute("DELETE FROM peer_gaps WHERE did = $1 AND id = $2", params![&did, id])
                    .await
            }
            None => self.execute("DELETE FROM peer_gaps WHERE did = $1", params![&did]).await,
        }
        .map(drop)
    }
}
