//! Configured peers, how far the exchange with each has come, and unconfirmed deliveries.

use hubkey_core::Did;
use hubkey_sdk::Address;

use super::db::sql::{Row, params};
use super::{Snapshot, Writer};
use crate::error::{Fault, Result};

/// It is stored with the records, so a restored backup goes back with them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// The peer's cursor.
    pub pulled: String,
    /// The peer has been sent everything up to this sequence number of ours.
    pub pushed: i64,
    /// The peer's name for its state after that.
    pub receipt: String,
}

/// A server that has yet to confirm a hub's records.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Delivery {
    pub address: Address,
    pub hub: Did,
    /// Tells a later request for the same delivery from this one.
    seq: i64,
}

impl Snapshot {
    pub async fn peers(&mut self) -> Result<Vec<Address>> {
        self.rows("SELECT invite FROM peers ORDER BY url", params![])
            .await?
            .iter()
            .map(address)
            .collect()
    }

    pub async fn progress(&mut self, url: &str) -> Result<Progress> {
        let sql = "SELECT pulled, pushed, receipt FROM peer_progress WHERE url = $1";
        match self.optional_row(sql, params![url]).await? {
            Some(row) => Ok(Progress {
                pulled: row.text("pulled")?,
                pushed: row.integer("pushed")?,
                receipt: row.text("receipt")?,
            }),
            None => Ok(Progress::default()),
        }
    }

    /// The peer's last loss that may have hit a chain which is kept here; zero for none.
    pub async fn missed_at(&mut self, url: &str) -> Result<i64> {
        let sql = "SELECT COALESCE(MAX(missed_at), 0) FROM peer_progress WHERE url = $1";
        self.integer(sql, params![url]).await
    }

    pub async fn hubs_served_by(&mut self, url: &str) -> Result<Vec<Did>> {
        self.rows("SELECT hub FROM peer_hubs WHERE url = $1", params![url])
            .await?
            .iter()
            .map(|row| row.did("hub"))
            .collect()
    }

    pub async fn deliveries(&mut self) -> Result<Vec<Delivery>> {
        let rows =
            self.rows("SELECT invite, hub, seq FROM deliveries ORDER BY seq", params![]).await?;
        rows.iter()
            .map(|row| {
                Ok(Delivery {
                    address: address(row)?,
                    hub: row.did("hub")?,
                    seq: row.integer("seq")?,
                })
            })
            .collect()
    }
}

impl Writer {
    pub async fn save_peer(&mut self, address: &Address) -> Result<()> {
        self.touch_settings();
        let sql = "INSERT INTO peers (url, invite) VALUES ($1, $2) \
            ON CONFLICT (url) DO UPDATE SET invite = excluded.invite";
        self.execute(sql, params![&address.url(), &address.to_string()]).await.map(drop)
    }

    /// Removes a peer and the deliveries to its URL, and says whether there was either. The hubs
    /// that it has served are remembered, in case it is added again.
    pub async fn delete_peer(&mut self, url: &str) -> Result<bool> {
        self.touch_settings();
        self.execute("DELETE FROM peer_progress WHERE url = $1", params![url]).await?;
        for row in
            self.rows("DELETE FROM peer_gaps WHERE url = $1 RETURNING did", params![url]).await?
        {
            self.touch(row.did("did")?);
        }
        let peers = self.execute("DELETE FROM peers WHERE url = $1", params![url]).await?;
        let deliveries =
            self.execute("DELETE FROM deliveries WHERE url = $1", params![url]).await?;
        Ok(peers + deliveries > 0)
    }

    pub async fn save_progress(&mut self, url: &str, progress: &Progress) -> Result<()> {
        let sql = "INSERT INTO peer_progress (url, pulled, pushed, receipt) VALUES ($1, $2, $3, $4) \
            ON CONFLICT (url) DO UPDATE SET pulled = $2, pushed = $3, receipt = $4";
        self.execute(sql, params![url, &progress.pulled, progress.pushed, &progress.receipt])
            .await
            .map(drop)
    }

    pub async fn save_missed_at(&mut self, url: &str, time: i64) -> Result<()> {
        let sql = "INSERT INTO peer_progress (url, pulled, pushed, receipt, missed_at) \
            VALUES ($1, '', 0, '', $2) ON CONFLICT (url) DO UPDATE SET missed_at = $2 \
            WHERE peer_progress.missed_at < $2";
        self.execute(sql, params![url, time]).await.map(drop)
    }

    pub async fn save_hub_served_by(&mut self, url: &str, hub: Did) -> Result<()> {
        let sql = "INSERT INTO peer_hubs (url, hub) VALUES ($1, $2) ON CONFLICT DO NOTHING";
        self.execute(sql, params![url, &hub]).await.map(drop)
    }

    pub async fn queue_delivery(&mut self, address: &Address, hub: Did) -> Result<()> {
        self.touch_settings();
        let seq = self.next_seq();
        let sql = "INSERT INTO deliveries (url, hub, invite, seq) VALUES ($1, $2, $3, $4) \
            ON CONFLICT (url, hub) DO UPDATE SET invite = $3, seq = $4";
        self.execute(sql, params![&address.url(), &hub, &address.to_string(), seq]).await.map(drop)
    }

    pub async fn finish_delivery(&mut self, delivery: &Delivery) -> Result<()> {
        self.touch_settings();
        self.execute("DELETE FROM deliveries WHERE seq = $1", params![delivery.seq]).await.map(drop)
    }
}

fn address(row: &Row) -> Result<Address> {
    row.text("invite")?.parse().map_err(Fault::corrupt)
}
