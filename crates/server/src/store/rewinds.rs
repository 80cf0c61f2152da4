//! Making up, as far as can be, for a store that has gone back to an earlier state.

use std::collections::{HashMap, VecDeque};

use hubkey_core::Record;
use hubkey_proto::v1::Token;
use parking_lot::Mutex;

use super::db::sql::params;
use super::{Origin, Snapshot, Store, WritePriority, Writer};
use crate::config::Config;
use crate::error::Result;
use crate::support::clock;

/// Each of kept chains and of strangers'.
const MAX_RECENT: usize = 1024;

/// The actor that the audit log names. No token can have this name.
const SERVER: &str = "(server)";

/// The last revocations, notices and withdrawals that this process stored.
#[derive(Default)]
pub(super) struct RecentEndings([Mutex<VecDeque<Record>>; 2]);

impl RecentEndings {
    pub(super) fn remember(&self, record: &Record, is_kept: bool) {
        let mut records = self.0[usize::from(is_kept)].lock();
        if records.len() == MAX_RECENT {
            records.pop_front();
        }
        records.push_back(record.clone());
    }
}

/// Whether a failover can lose commits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Failover {
    MayLose,
    Lossless,
}

impl Config {
    pub fn failover(&self) -> Failover {
        if self.lossless_failover { Failover::Lossless } else { Failover::MayLose }
    }
}

impl Store {
    /// Treats the store as restored if another PostgreSQL server has taken it over. Spent nonces are
    /// in no log, so nothing shows whether some were lost.
    pub async fn notice_failover(&self, failover: Failover) -> Result<()> {
        let timeline = self.timeline();
        if timeline == 0 || self.read().await?.timeline().await? == timeline {
            return Ok(());
        }
        let mut writer = self.write(WritePriority::Urgent).await?;
        let before = writer.timeline().await?;
        writer.execute("UPDATE state SET timeline = $1", params![timeline]).await?;
        if ![0, timeline].contains(&before) && failover == Failover::MayLose {
            writer.fence(&format!("a failover, from timeline {before} to {timeline}")).await?;
        }
        writer.commit().await.map(drop)
    }

    /// For a store that has lost commits which this process saw, when it had these tokens.
    pub async fn mend_rewind(&self, tokens: &HashMap<Vec<u8>, Token>, seen_at: i64) -> Result<()> {
        let mut writer = self.write(WritePriority::Urgent).await?;
        writer.fence("commits are missing").await?;
        for (hash, token) in writer.tokens().await? {
            if !tokens.contains_key(&hash) && token.created_at <= seen_at {
                writer.delete_token(&token.name).await?;
                writer.audit(SERVER, "token.revoke", &token.name).await?;
            }
        }
        let recent =
            self.recent_endings.0.each_ref().map(|it| Vec::from(it.lock().clone())).concat();
        // The next record from anyone trims the pool.
        writer.admit(&recent, Origin::Admin, i64::MAX).await?;
        writer.commit().await.map(drop)
    }

    /// Brings forward a restore that a fast clock dated in the future, where it cannot have been.
    pub async fn redate_restore(&self, now: i64) -> Result<()> {
        let mut writer = self.write(WritePriority::Urgent).await?;
        writer
            .execute("UPDATE state SET restored_at = $1 WHERE restored_at > $1", params![now])
            .await?;
        writer
            .execute("UPDATE state SET rewound_at = $1 WHERE rewound_at > $1", params![now])
            .await?;
        writer.touch_settings();
        writer.commit().await.map(drop)
    }
}

impl Snapshot {
    /// When the store was last restored from a backup or found rewound; zero for never.
    pub async fn restored_at(&mut self) -> Result<i64> {
        self.integer("SELECT restored_at FROM state", params![]).await
    }

    /// When it was last found rewound; zero for never.
    pub async fn rewound_at(&mut self) -> Result<i64> {
        self.integer("SELECT rewound_at FROM state", params![]).await
    }

    async fn timeline(&mut self) -> Result<i64> {
        self.integer("SELECT timeline FROM state", params![]).await
    }
}

impl Writer {
    /// For a store that was copied from another server on purpose.
    pub async fn forget_timeline(&mut self) -> Result<()> {
        self.execute("UPDATE state SET timeline = 0", params![]).await.map(drop)
    }

    async fn fence(&mut self, cause: &str) -> Result<()> {
        let sql = "UPDATE state SET restored_at = $1, rewound_at = $1";
        self.execute(sql, params![clock::now()]).await?;
        self.touch_settings();
        self.audit(SERVER, "rewind", cause).await
    }
}
