//! The log of admins' actions.

use hubkey_proto::v1::AuditEvent;
use hubkey_sdk::printable;

use super::db::sql::params;
use super::{Snapshot, Writer};
use crate::error::Result;
use crate::support::clock;

impl Snapshot {
    /// Events with their sequence numbers, newest first.
    pub async fn audit_page(
        &mut self,
        before: i64,
        limit: usize,
    ) -> Result<Vec<(i64, AuditEvent)>> {
        let sql = "SELECT seq, happened_at, actor, action, detail FROM audit WHERE seq < $1 \
            ORDER BY seq DESC LIMIT $2";
        let mut events = Vec::new();
        for row in self.rows(sql, params![before, limit as i64]).await? {
            let event = AuditEvent {
                at: row.integer("happened_at")?,
                actor: row.text("actor")?,
                action: row.text("action")?,
                detail: row.text("detail")?,
            };
            events.push((row.integer("seq")?, event));
        }
        Ok(events)
    }
}

impl Writer {
    /// Records an admin's action in the transaction that carries it out.
    pub async fn audit(&mut self, actor: &str, action: &str, detail: &str) -> Result<()> {
        let (seq, detail) = (self.next_seq(), printable(detail));
        tracing::info!(actor, action, detail, "admin action");
        let sql = "INSERT INTO audit (seq, happened_at, actor, action, detail) VALUES ($1, $2, $3, $4, $5)";
        self.execute(sql, params![seq, clock::now(), actor, action, &detail]).await.map(drop)
    }
}
