//! Tickets, and the hubs that this server is a witness of.

use std::collections::HashSet;

use hubkey_core::{Delegation, Did};
use hubkey_sdk::Address;

use super::db::sql::{did_list, params};
use super::{Keep, Scope, Snapshot, Writer};
use crate::error::Result;

/// Seconds that a hub is needed after its enrolment and after its last delegation, since signing
/// may take days and an owner may renew late.
const GRACE: i64 = 30 * 86_400;

pub struct Ticket {
    pub expires_at: i64,
    pub spent_on: Option<Did>,
}

impl Snapshot {
    pub async fn ticket(&mut self, hash: &[u8; 32]) -> Result<Option<Ticket>> {
        let sql = "SELECT expires_at, hub FROM witness_tickets WHERE hash = $1";
        let Some(row) = self.optional_row(sql, params![hash]).await? else { return Ok(None) };
        Ok(Some(Ticket {
            expires_at: row.integer("expires_at")?,
            spent_on: row.optional_did("hub")?,
        }))
    }

    pub async fn open_tickets(&mut self, now: i64) -> Result<i64> {
        let sql = "SELECT COUNT(*) FROM witness_tickets WHERE hub = $1 AND expires_at > $2";
        self.integer(sql, params![&[], now]).await
    }

    pub async fn witnessed_count(&mut self) -> Result<i64> {
        self.integer("SELECT COUNT(DISTINCT hub) FROM witnessed_hubs", params![]).await
    }

    /// The URLs by which the hub's delegations name this server.
    pub async fn witnessed_as(&mut self, hub: Did) -> Result<Vec<String>> {
        let rows =
            self.rows("SELECT url FROM witnessed_hubs WHERE hub = $1", params![&hub]).await?;
        rows.iter().map(|row| row.text("url")).collect()
    }

    /// The hubs whose delegations may still name this server, each with its URLs, ordered by hub.
    /// Those that have gone longest without a renewal come within the limit.
    pub async fn enrolments_in_use(&mut self, now: i64, limit: i64) -> Result<Vec<(Did, String)>> {
        let sql = "SELECT hub, url FROM witnessed_hubs WHERE hub IN (SELECT hub FROM witnessed_hubs \
            GROUP BY hub HAVING MAX(needed_until) > $1 ORDER BY MAX(needed_until) LIMIT $2) \
            ORDER BY hub";
        let rows = self.rows(sql, params![now + GRACE, limit]).await?;
        rows.iter().map(|row| Ok((row.did("hub")?, row.text("url")?))).collect()
    }

    pub async fn witnessed_among(&mut self, dids: &[Did]) -> Result<HashSet<Did>> {
        if dids.is_empty() {
            return Ok(HashSet::new());
        }
        let sql = "SELECT hub FROM witnessed_hubs WHERE hub IN ({list})";
        let (sql, values) = did_list(sql, params![], dids);
        self.rows(sql, &values).await?.iter().map(|row| row.did("hub")).collect()
    }
}

impl Writer {
    /// Also deletes the tickets that have expired.
    pub async fn insert_ticket(
        &mut self,
        hash: &[u8; 32],
        now: i64,
        expires_at: i64,
    ) -> Result<()> {
        self.execute("DELETE FROM witness_tickets WHERE expires_at <= $1", params![now]).await?;
        let sql = "INSERT INTO witness_tickets (hash, expires_at, hub) VALUES ($1, $2, $3)";
        self.execute(sql, params![hash, expires_at, &[]]).await.map(drop)
    }

    /// Spends the ticket. The hub's delegations will name this server by `url`.
    pub async fn enrol(&mut self, ticket: &[u8; 32], hub: Did, url: &str, now: i64) -> Result<()> {
        self.execute("UPDATE witness_tickets SET hub = $2 WHERE hash = $1", params![ticket, &hub])
            .await?;
        let sql = "INSERT INTO witnessed_hubs (hub, url, needed_until) VALUES ($1, $2, $3) \
            ON CONFLICT (hub, url) DO UPDATE SET needed_until = $3";
        self.execute(sql, params![&hub, url, now + GRACE]).await?;
        self.touch_settings();
        self.keep(hub, Keep::Chosen).await?;
        for (_, delegation) in self.chain(hub, Scope::All).await?.delegations() {
            self.extend_witnessing(delegation).await?;
        }
        Ok(())
    }

    pub async fn extend_witnessing(&mut self, delegation: &Delegation) -> Result<()> {
        for witness in delegation.witnesses().filter_map(|invite| invite.parse::<Address>().ok()) {
            let sql = "UPDATE witnessed_hubs SET needed_until = $3 \
                WHERE hub = $1 AND url = $2 AND needed_until < $3";
            let until = delegation.last_expiry() + GRACE;
            self.execute(sql, params![&delegation.hub, &witness.url(), until]).await?;
        }
        Ok(())
    }

    /// Stops witnessing the hub that has not needed it for longest, if there is one. That is done
    /// only for want of room, so that a wrong clock or a late renewal costs no hub its witness.
    pub async fn drop_lapsed_hub(&mut self, now: i64) -> Result<Option<Did>> {
        let sql = "SELECT hub FROM witnessed_hubs GROUP BY hub HAVING MAX(needed_until) <= $1 \
            ORDER BY MAX(needed_until) LIMIT 1";
        let Some(row) = self.optional_row(sql, params![now]).await? else { return Ok(None) };
        let hub = row.did("hub")?;
        self.execute("DELETE FROM witnessed_hubs WHERE hub = $1", params![&hub]).await?;
        self.execute("DELETE FROM witnessed_schedules WHERE hub = $1", params![&hub]).await?;
        self.release(hub).await?;
        Ok(Some(hub))
    }
}
