//! What the store remembers of records that it could not hold.
//!
//! Such a record leaves a *trace*. The trace of a revocation, notice or withdrawal goes on ending
//! exactly what the record did, though it cannot be passed on. Any trace keeps its record from
//! circling among relays. Strangers' traces age out in turn, and then only the time is remembered.

use hubkey_core::{Did, Ending, KeyEnd, Record, RecordId, Standing};

use super::Keep;
use super::class::Class;
use crate::error::{Fault, Result};
use crate::store::db::sql::{did_list, params};
use crate::store::{Snapshot, Writer};
use crate::support::clock;

/// A stranger's trace lasts for one sequence number for this many bytes of pool. A flood uses four
/// numbers for each record, so there are about as many traces as records.
const POOL_BYTES_PER_SEQ: i64 = 64;

/// Beyond this many, a kept chain's traces give way to a doubt about the whole chain.
const MAX_KEPT_TRACES: i64 = 8192;

/// The revocations, notices and withdrawals that are lost. Each time is zero for never.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Losses {
    /// When one was last evicted, here or before it could get here.
    pub lost_at: i64,
    /// A reader who has not passed this sequence number has missed one.
    pub(super) lost_seq: i64,
    /// When one was last lost with no trace. It rises with every such loss.
    pub forgotten_at_ms: i64,
    forgotten_seq: i64,
    /// A person has accepted the losses up to this time.
    pub accepted_at: i64,
}

struct Trace {
    did: Did,
    class: i64,
    target: Vec<u8>,
    extent: i64,
}

impl Trace {
    fn of(record: &Record) -> Self {
        let statement = record.statement();
        let (target, extent) = match Ending::of(statement) {
            Some(Ending::Notice { serial }) => (Vec::new(), serial as i64),
            Some(Ending::Key(key, KeyEnd::Compromised)) => (key.as_bytes().to_vec(), 0),
            Some(Ending::Key(key, KeyEnd::RetiredAt(time))) => (key.as_bytes().to_vec(), -time),
            Some(Ending::Record(id)) => (id.as_bytes().to_vec(), 0),
            None => (record.id().as_bytes().to_vec(), 0),
        };
        Self { did: statement.signer(), class: Class::of(statement) as i64, target, extent }
    }

    fn ending(&self) -> Result<Ending> {
        if self.class == Class::Notice as i64 {
            return Ok(Ending::Notice { serial: self.extent.unsigned_abs() });
        }
        let target = self.target.as_slice().try_into().map_err(Fault::corrupt)?;
        Ok(match self.extent {
            _ if self.class == Class::Withdrawal as i64 => {
                Ending::Record(RecordId::from_bytes(target))
            }
            0 => Ending::Key(Did::from_bytes(target), KeyEnd::Compromised),
            negated => Ending::Key(Did::from_bytes(target), KeyEnd::RetiredAt(-negated)),
        })
    }
}

impl Snapshot {
    pub async fn losses(&mut self) -> Result<Losses> {
        let sql = "SELECT lost_at, lost_seq, forgotten_at_ms, forgotten_seq, losses_accepted_at \
            FROM state";
        let row = self.row(sql, params![]).await?;
        Ok(Losses {
            lost_at: row.integer("lost_at")?,
            lost_seq: row.integer("lost_seq")?,
            forgotten_at_ms: row.integer("forgotten_at_ms")?,
            forgotten_seq: row.integer("forgotten_seq")?,
            accepted_at: row.integer("losses_accepted_at")?,
        })
    }

    pub(super) async fn apply_traces(&mut self, did: Did, standing: &mut Standing) -> Result<()> {
        let sql = "SELECT class, target, extent FROM record_traces WHERE did = $1 AND class >= $2";
        for row in self.rows(sql, params![&did, Class::FIRST_ENDING as i64]).await? {
            let (class, target) = (row.integer("class")?, row.blob("target")?);
            standing.end(Trace { did, class, target, extent: row.integer("extent")? }.ending()?);
        }
        Ok(())
    }

    /// The time of the last loss, if a reader of these chains, or of all, who has come as far as
    /// `after` may have missed an ending. Otherwise zero.
    pub(super) async fn missed(&mut self, dids: &[Did], after: i64) -> Result<i64> {
        let losses = self.losses().await?;
        if after >= losses.lost_seq {
            return Ok(0);
        }
        if dids.is_empty() || after < losses.forgotten_seq {
            return Ok(losses.lost_at);
        }
        let sql = "SELECT 1 FROM record_traces WHERE did IN ({list}) AND class >= $1 AND record_seq > $2 \
            LIMIT 1";
        let (sql, values) = did_list(sql, params![Class::FIRST_ENDING as i64, after], dids);
        Ok(if self.rows(sql, &values).await?.is_empty() { 0 } else { losses.lost_at })
    }
}

impl Writer {
    /// `seq` is the sequence number under which readers would have found the record.
    pub(super) async fn leave_trace(&mut self, record: &Record, seq: i64) -> Result<()> {
        let (did, ending) = (record.statement().signer(), record.statement().is_ending());
        if !ending {
            return self.save_trace(record, seq, false).await;
        }
        let sql = "UPDATE state SET lost_at = $1, \
            lost_seq = CASE WHEN lost_seq < $2 THEN $2 ELSE lost_seq END";
        self.execute(sql, params![clock::now(), seq]).await?;
        self.touch(did);
        if self.keep_of(did).await? == Keep::No {
            return self.save_trace(record, seq, false).await;
        }
        self.report_dropped(did).await?;
        let sql = "SELECT COUNT(*) FROM record_traces WHERE did = $1 AND class >= $2";
        let count = self.integer(sql, params![&did, Class::FIRST_ENDING as i64]).await?;
        if count < MAX_KEPT_TRACES {
            self.save_trace(record, seq, true).await
        } else {
            self.doubt_chain(did).await
        }
    }

    /// For an ending that a cap has no room for.
    pub(super) async fn turn_away(&mut self, record: &Record) -> Result<()> {
        let seq = self.next_seq();
        self.leave_trace(record, seq).await
    }

    pub(super) async fn save_trace(&mut self, record: &Record, seq: i64, kept: bool) -> Result<()> {
        let (Trace { did, class, target, extent }, now) = (Trace::of(record), self.next_seq());
        let sql = "INSERT INTO record_traces (did, class, target, extent, record_seq, seq, kept) \
            VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (did, class, target) DO UPDATE SET \
            extent = CASE WHEN record_traces.extent < $4 THEN $4 ELSE record_traces.extent END, \
            record_seq = CASE WHEN record_traces.record_seq < $5 THEN $5 ELSE record_traces.record_seq END, \
            seq = $6, kept = record_traces.kept | $7";
        self.execute(sql, params![&did, class, &target, extent, seq, now, kept]).await.map(drop)
    }

    pub(super) async fn has_kept_trace(&mut self, record: &Record) -> Result<bool> {
        let Trace { did, class, target, .. } = Trace::of(record);
        let sql = "SELECT COUNT(*) FROM record_traces \
            WHERE did = $1 AND class = $2 AND target = $3 AND kept + 0 = $4";
        Ok(self.integer(sql, params![&did, class, &target, true]).await? > 0)
    }

    /// For a record that is being stored: says whether it has been here before, as far as a trace
    /// shows, and removes a stranger's trace that the record makes needless.
    pub(super) async fn take_trace(&mut self, record: &Record) -> Result<bool> {
        let Trace { did, class, target, extent } = Trace::of(record);
        let key = params![&did, class, &target];
        let sql = "SELECT extent FROM record_traces WHERE did = $1 AND class = $2 AND target = $3";
        let Some(row) = self.optional_row(sql, key).await? else { return Ok(false) };
        let traced = row.integer("extent")?;
        if extent >= traced {
            let sql = "DELETE FROM record_traces \
                WHERE did = $1 AND class = $2 AND target = $3 AND kept + 0 = $4";
            self.execute(sql, params![&did, class, &target, false]).await?;
        }
        Ok(extent <= traced)
    }

    /// Stops or restarts the ageing of a chain's endings, and of its owners' withdrawals.
    pub(super) async fn keep_traces(&mut self, did: Did, kept: bool) -> Result<()> {
        let sql = "UPDATE record_traces SET kept = $2 WHERE did = $1 AND class >= $3";
        self.execute(sql, params![&did, kept, Class::FIRST_ENDING as i64]).await?;
        let sql = "UPDATE record_traces SET kept = $2 WHERE (did, class, target) IN \
            (SELECT signer, $3, id FROM records WHERE cosigner = $1 AND class = $4 \
             AND NOT EXISTS (SELECT 1 FROM chains WHERE did = signer AND keep + 0 > $5))";
        let (withdrawal, ownership) = (Class::Withdrawal as i64, Class::Ownership as i64);
        self.execute(sql, params![&did, kept, withdrawal, ownership, Keep::No as i64]).await?;
        Ok(())
    }

    pub(super) async fn trim_traces(&mut self, pool_bytes: i64) -> Result<()> {
        // Even a small pool's traces must outlast a record's round through a few relays.
        let oldest = self.last_seq() - (pool_bytes / POOL_BYTES_PER_SEQ).max(4096);
        let sql = "DELETE FROM record_traces WHERE kept = $1 AND seq < $2 RETURNING did, class, record_seq";
        let mut forgotten_seq = None;
        for row in self.rows(sql, params![false, oldest]).await? {
            if row.integer("class")? >= Class::FIRST_ENDING as i64 {
                forgotten_seq = forgotten_seq.max(Some(row.integer("record_seq")?));
                self.touch(row.did("did")?);
            }
        }
        match forgotten_seq {
            Some(seq) => self.forget(clock::now_ms(), seq).await,
            None => Ok(()),
        }
    }

    /// Notes that a peer lost an ending before this server could read it. Only a later loss than
    /// those known counts, so that the news does not circle.
    pub async fn inherit_loss(&mut self, lost_at: i64) -> Result<()> {
        let (lost_at, seq) = (lost_at.min(clock::now()), self.next_seq());
        self.touch_settings();
        let sql = "UPDATE state SET lost_at = $1, lost_seq = $2 WHERE lost_at < $1";
        let is_news = self.execute(sql, params![lost_at, seq]).await? > 0;
        self.forget(lost_at * 1000, if is_news { seq } else { 0 }).await
    }

    async fn forget(&mut self, at_ms: i64, seq: i64) -> Result<()> {
        let sql = "UPDATE state SET \
            forgotten_at_ms = CASE WHEN forgotten_at_ms < $1 THEN $1 ELSE forgotten_at_ms + 1 END, \
            forgotten_seq = CASE WHEN forgotten_seq < $2 THEN $2 ELSE forgotten_seq END";
        self.execute(sql, params![at_ms, seq]).await.map(drop)
    }

    /// A person does without the strangers' records that are lost so far.
    pub async fn accept_losses(&mut self) -> Result<()> {
        self.touch_settings();
        let sql = "UPDATE state SET losses_accepted_at = $1, folded_seq = 0";
        self.execute(sql, params![clock::now()]).await.map(drop)
    }
}
