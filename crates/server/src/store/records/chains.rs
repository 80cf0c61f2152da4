//! Reading one DID's records, and deciding whose chains are kept for good.
//!
//! `+ 0` in a query keeps the planner off that column's index and on the DID's.

use std::collections::HashSet;

use hubkey_core::{Chain, Did, HubDecision, RecordId, Standing, Statement, Trust};
use hubkey_proto::v1::Envelope;
use hubkey_sdk::Address;

use super::admission::{Class, Visibility};

use crate::error::Result;
use crate::store::db::sql::{Value, params, with_list};
use crate::store::{Snapshot, Writer};
use crate::support::clock;

/// Whether a chain is safe from eviction. It only ever rises. The numbers are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Keep {
    #[default]
    No = 0,
    AsPassport = 1,
    /// With the chains of its confirmed owners.
    AsHub = 2,
}

/// Which records a caller may read.
#[derive(Clone, Copy)]
pub enum Scope {
    Published,
    All,
}

/// All that a verdict or a relay needs to know about one DID.
#[derive(Debug, Default)]
pub struct DidState {
    pub standing: Standing,
    /// The current announcement's usable endpoints.
    pub endpoints: Vec<Address>,
    /// Those of every announcement, voided ones too.
    pub ever_announced: HashSet<Address>,
    /// As a Passport: the hubs that have confirmed its ownership, and the claims.
    pub owned: Vec<(Did, RecordId)>,
    pub keep: Keep,
    pub first_seen_at: i64,
    /// A dropped revocation, notice or withdrawal is known by name.
    pub lacks_record: bool,
    /// One is known only through the filter.
    pub doubted: bool,
    /// See [`Snapshot::overflow_ends`].
    pub overflowed: bool,
    /// The URLs of peers that dropped one of its endings before passing it on.
    pub lost_by: Vec<String>,
    pub hub_decision: HubDecision,
    pub passport_trust: Trust,
    pub in_review: bool,
}

impl DidState {
    /// A peer at an address that the hub ever announced is its own server, whatever it says.
    pub fn is_served_at(&self, peer: &Address) -> bool {
        self.ever_announced.iter().any(|own| {
            (own.pin().is_some() && own.pin() == peer.pin())
                || (own.port() == peer.port() && own.host() == peer.host())
        })
    }
    pub fn is_incomplete(&self) -> bool {
        self.lacks_record || self.doubted
    }
}

impl Scope {
    fn least_visibility(self) -> i64 {
        match self {
            Self::Published => Visibility::Returned as i64,
            Self::All => Visibility::Private as i64,
        }
    }
}

impl Snapshot {
    pub async fn chain(&mut self, did: Did, scope: Scope) -> Result<Chain> {
        self.chain_from(did, scope, Class::Delegation).await
    }

    /// The records whose class is `least` or a later one.
    async fn chain_from(&mut self, did: Did, scope: Scope, least: Class) -> Result<Chain> {
        let sql = "SELECT envelope FROM records WHERE signer = $1 AND class >= $2 AND visibility >= $3 \
            UNION ALL SELECT envelope FROM records WHERE cosigner = $1 AND class >= $2 AND visibility >= $3";
        let mut chain = Chain::new(did);
        for row in self.rows(sql, params![&did, least as i64, scope.least_visibility()]).await? {
            chain.insert(row.record(0)?);
        }
        Ok(chain)
    }

    /// Records with their sequence numbers, in that order.
    pub async fn chain_page(
        &mut self,
        did: Did,
        scope: Scope,
        after: i64,
        limit: usize,
    ) -> Result<Vec<(i64, Envelope)>> {
        let sql = "SELECT seq, envelope FROM records WHERE (signer = $1 OR cosigner = $1) \
            AND seq + 0 > $2 AND visibility >= $3 ORDER BY seq + 0 LIMIT $4";
        let rows =
            self.rows(sql, params![&did, after, scope.least_visibility(), limit as i64]).await?;
        rows.iter().map(|row| Ok((row.integer(0)?, row.envelope(1)?))).collect()
    }

    pub async fn did_state(&mut self, did: Did) -> Result<DidState> {
        let chain = self.chain_from(did, Scope::All, Class::Ownership).await?;
        let usable = |endpoints: &[_]| -> Vec<Address> {
            endpoints
                .iter()
                .filter_map(|endpoint: &hubkey_core::Endpoint| endpoint.try_into().ok())
                .collect()
        };
        let mut subject = DidState {
            standing: chain.standing().clone(),
            endpoints: chain
                .announcement()
                .map(|current| usable(&current.endpoints))
                .unwrap_or_default(),
            ..DidState::default()
        };
        for record in chain.records() {
            match record.statement() {
                Statement::Announcement(announcement) => {
                    subject.ever_announced.extend(usable(&announcement.endpoints))
                }
                Statement::Claim(claim) if claim.subject == did && record.is_confirmed() => {
                    subject.owned.push((claim.hub, record.id()));
                }
                _ => {}
            }
        }

        let sql = "SELECT (SELECT COUNT(*) FROM dropped WHERE did = $1 AND ending + 0 = 1 AND id <> $2), \
            (SELECT COUNT(*) FROM reviews WHERE hub = $1)";
        let counts = self.row(sql, params![&did, &[]]).await?;
        (subject.lacks_record, subject.in_review) = (counts.flag(0)?, counts.flag(1)?);

        let sql = "SELECT keep, doubted, overflowed, first_seen_at FROM chains WHERE did = $1";
        match self.optional_row(sql, params![&did]).await? {
            Some(row) => {
                (subject.keep, subject.first_seen_at) =
                    (Keep::from_stored(row.integer(0)?), row.integer(3)?);
                (subject.doubted, subject.overflowed) = (row.flag(1)?, row.flag(2)?);
            }
            None => {
                (subject.doubted, subject.overflowed) = self.doubted_and_overflowed(did).await?
            }
        }
        if subject.keep != Keep::No {
            subject.lost_by = self.peers_with_gaps(did).await?;
        }
        (subject.hub_decision, subject.passport_trust) = self.trust_in(did).await?;
        Ok(subject)
    }

    pub async fn holds(&mut self, id: &RecordId) -> Result<bool> {
        let sql = "SELECT COUNT(*) FROM records WHERE id = $1 AND visibility > 0";
        Ok(self.integer(sql, params![id]).await? > 0)
    }

    /// Those of `dids` whose chains are kept.
    pub async fn kept_among(&mut self, dids: &[Did]) -> Result<HashSet<Did>> {
        if dids.is_empty() {
            return Ok(HashSet::new());
        }
        let sql =
            with_list("SELECT did FROM chains WHERE keep > 0 AND did IN ({list})", 0, dids.len());
        let values: Vec<Value<'_>> = dids.iter().map(Value::from).collect();
        self.rows(sql, &values).await?.iter().map(|row| row.did(0)).collect()
    }
}

impl Writer {
    /// Takes a chain out of the strangers' pool for good.
    pub async fn keep(&mut self, did: Did, keep: Keep) -> Result<()> {
        if self.raise_keep(did, keep).await? && keep == Keep::AsHub {
            let sql = "SELECT signer FROM records WHERE cosigner = $1 AND class = $2";
            for row in self.rows(sql, params![&did, Class::Ownership as i64]).await? {
                self.raise_keep(row.did(0)?, Keep::AsPassport).await?;
            }
        }
        Ok(())
    }

    /// Keeps the chains of the hubs that have confirmed a Passport's ownership.
    pub(in crate::store) async fn keep_hubs_of(&mut self, passport: Did) -> Result<()> {
        for (hub, _) in self.did_state(passport).await?.owned {
            self.keep(hub, Keep::AsHub).await?;
        }
        Ok(())
    }

    async fn raise_keep(&mut self, did: Did, keep: Keep) -> Result<bool> {
        if self.open_chain(did).await? >= keep {
            return Ok(false);
        }
        self.execute("UPDATE chains SET keep = $2 WHERE did = $1", params![&did, keep as i64])
            .await?;
        let sql = "SELECT id, size, pool, visibility FROM records \
            WHERE (signer = $1 OR cosigner = $1) AND pool + 0 > 0";
        for row in self.rows(sql, params![&did]).await? {
            let id = row.blob(0)?;
            self.execute("UPDATE records SET pool = 0 WHERE id = $1", params![&id]).await?;
            self.grow_pool(row.integer(2)?, -row.integer(1)?).await?;
            // It cannot be evicted again, and so cannot circle.
            if row.integer(3)? == Visibility::Returned as i64 {
                let seq = self.next_seq();
                let sql = "UPDATE records SET visibility = $2, seq = $3 WHERE id = $1";
                self.execute(sql, params![&id, Visibility::Relayed as i64, seq]).await?;
            }
        }
        self.touch(did);
        Ok(true)
    }

    /// Makes sure that the chain has its row. The filter is asked only now, so marks that other
    /// DIDs set later never put a known hub in doubt.
    pub(super) async fn open_chain(&mut self, did: Did) -> Result<Keep> {
        if let Some(row) =
            self.optional_row("SELECT keep FROM chains WHERE did = $1", params![&did]).await?
        {
            return Ok(Keep::from_stored(row.integer(0)?));
        }
        let (doubted, overflowed) = self.doubted_and_overflowed(did).await?;
        let sql = "INSERT INTO chains (did, keep, doubted, overflowed, first_seen_at) \
            VALUES ($1, 0, $2, $3, $4)";
        self.execute(sql, params![&did, doubted, overflowed, clock::now()]).await?;
        Ok(Keep::No)
    }

    pub(super) async fn close_chain_if_empty(&mut self, did: Did) -> Result<()> {
        let sql = "DELETE FROM chains WHERE did = $1 AND keep = 0 \
            AND NOT EXISTS (SELECT 1 FROM records WHERE signer = $1) \
            AND NOT EXISTS (SELECT 1 FROM records WHERE cosigner = $1)";
        self.execute(sql, params![&did]).await.map(drop)
    }
}

impl Keep {
    fn from_stored(number: i64) -> Self {
        match number {
            0 => Self::No,
            1 => Self::AsPassport,
            _ => Self::AsHub,
        }
    }
}
