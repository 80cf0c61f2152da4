//! Reading one DID's records, and the row that each chain has.

use std::collections::{BTreeMap, HashSet};

use hubkey_core::{Announcement, Chain, Did, HubDecision, RecordId, Standing, Statement, Trust};
use hubkey_sdk::Address;

use super::admission::Visibility;
use super::class::Class;
use super::feed::Records;
use super::{Keep, Losses};
use crate::error::Result;
use crate::store::db::sql::params;
use crate::store::{Snapshot, Writer};
use crate::support::clock;

/// Two whole sets, for a hub that has just changed its witnesses.
const MAX_KNOWN_WITNESSES: usize = 8;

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
    /// As a hub: when each confirmed claim about it was issued.
    pub claim_dates: Vec<(RecordId, i64)>,
    /// The invites that its delegations name, each with the last of their expiries, latest first.
    witnesses: Vec<(String, i64)>,
    /// The latest expiry of any delegation, ended ones too.
    pub delegated_until: i64,
    /// The same for the end of any schedule.
    pub scheduled_until: i64,
    pub keep: Keep,
    /// To the day, when a message of it was last accepted.
    pub used_at: i64,
    /// For a kept chain, [`Losses::forgotten_at_ms`] when it began to be kept.
    kept_after_loss_ms: i64,
    /// A person has accepted the losses up to this time.
    pub losses_accepted_at: i64,
    pub first_seen_at: i64,
    /// A dropped revocation, notice or withdrawal is known by name.
    pub lacks_record: bool,
    /// One is missing that cannot be named.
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
    /// What the records alone say.
    fn of(chain: &Chain) -> Self {
        let mut state = Self {
            standing: chain.standing().clone(),
            endpoints: chain.announcement().map(usable_endpoints).unwrap_or_default(),
            ..Self::default()
        };
        let mut witnesses = BTreeMap::<&str, i64>::new();
        for record in chain.records() {
            match record.statement() {
                Statement::Announcement(it) => state.ever_announced.extend(usable_endpoints(it)),
                Statement::Claim(it) if it.subject == chain.did() && record.is_confirmed() => {
                    state.owned.push((it.hub, record.id()));
                }
                Statement::Claim(it) if record.is_confirmed() => {
                    state.claim_dates.push((record.id(), it.issued_at));
                }
                Statement::Delegation(delegation) => {
                    state.delegated_until = delegation.expires_at.max(state.delegated_until);
                    let end = delegation.schedule().map_or(0, |terms| terms.end);
                    state.scheduled_until = end.max(state.scheduled_until);
                    for invite in delegation.witnesses() {
                        let until = witnesses.entry(invite).or_default();
                        *until = delegation.last_expiry().max(*until);
                    }
                }
                _ => {}
            }
        }
        let mut witnesses = Vec::from_iter(witnesses);
        witnesses.sort_by_key(|(_, until)| std::cmp::Reverse(*until));
        let latest = witnesses.into_iter().take(MAX_KNOWN_WITNESSES);
        state.witnesses = latest.map(|(invite, until)| (invite.to_owned(), until)).collect();
        state
    }

    /// A peer at an address that the hub ever announced is its own server, whatever it says.
    pub fn is_served_at(&self, peer: &Address) -> bool {
        self.ever_announced.iter().any(|own| is_same_server(own, peer))
    }

    /// The invites that its unexpired delegations and running schedules name.
    pub fn witnesses_at(&self, now: i64) -> impl Iterator<Item = &str> {
        self.witnesses.iter().filter(move |(_, until)| now < *until).map(|(invite, _)| &**invite)
    }

    /// The last loss with no trace that may have hit this chain; zero for none.
    pub fn forgotten_at_ms(&self, losses: &Losses) -> i64 {
        if self.keep == Keep::No { losses.forgotten_at_ms } else { self.kept_after_loss_ms }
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
        self.chain_without(did, scope, None).await
    }

    async fn chain_without(
        &mut self,
        did: Did,
        scope: Scope,
        skip: Option<Class>,
    ) -> Result<Chain> {
        let sql = "SELECT envelope FROM records WHERE signer = $1 AND class <> $2 AND visibility >= $3 \
            UNION ALL SELECT envelope FROM records WHERE cosigner = $1 AND class <> $2 AND visibility >= $3";
        let (mut chain, skip) = (Chain::new(did), skip.map_or(-1, |class| class as i64));
        for row in self.rows(sql, params![&did, skip, scope.least_visibility()]).await? {
            chain.insert(row.record("envelope")?);
        }
        Ok(chain)
    }

    pub async fn chain_page(
        &mut self,
        did: Did,
        scope: Scope,
        after: i64,
        limit: usize,
    ) -> Result<Records> {
        let sql = "SELECT seq, size FROM records WHERE (signer = $1 OR cosigner = $1) \
            AND seq + 0 > $2 AND visibility >= $3 ORDER BY seq + 0 LIMIT $4";
        let values = params![&did, after, scope.least_visibility(), limit as i64 + 1];
        let listed = self.rows(sql, values).await?;
        self.fill_page(&listed, limit).await
    }

    pub async fn did_state(&mut self, did: Did) -> Result<DidState> {
        let mut state =
            DidState::of(&self.chain_without(did, Scope::All, Some(Class::Statement)).await?);
        self.apply_traces(did, &mut state.standing).await?;

        let sql = "SELECT (SELECT COUNT(*) FROM dropped WHERE did = $1 AND id <> $2) AS dropped, \
            (SELECT COUNT(*) FROM reviews WHERE hub = $1) AS reviews";
        let counts = self.row(sql, params![&did, &[]]).await?;
        (state.lacks_record, state.in_review) = (counts.flag("dropped")?, counts.flag("reviews")?);

        let sql = "SELECT keep, doubted, overflowed, first_seen_at, used_at, forgotten_at_ms, \
            losses_accepted_at FROM chains WHERE did = $1";
        match self.optional_row(sql, params![&did]).await? {
            Some(row) => {
                state.keep = Keep::from_stored(row.integer("keep")?);
                (state.doubted, state.overflowed) = (row.flag("doubted")?, row.flag("overflowed")?);
                state.first_seen_at = row.integer("first_seen_at")?;
                state.used_at = row.integer("used_at")?;
                state.kept_after_loss_ms = row.integer("forgotten_at_ms")?;
                state.losses_accepted_at = row.integer("losses_accepted_at")?;
            }
            None => (state.doubted, state.overflowed) = self.doubted_and_overflowed(did).await?,
        }
        if state.keep != Keep::No {
            state.lost_by = self.peers_with_gaps(did).await?;
        }
        (state.hub_decision, state.passport_trust) = self.trust_in(did).await?;
        Ok(state)
    }

    pub async fn holds(&mut self, id: &RecordId) -> Result<bool> {
        let sql = "SELECT COUNT(*) FROM records WHERE id = $1 AND visibility >= $2";
        Ok(self.integer(sql, params![id, Scope::Published.least_visibility()]).await? > 0)
    }

    /// The hubs that announce one of these servers, in the announcements stored after `after`.
    /// Also returns the sequence number to go on from.
    pub async fn hubs_announcing(
        &mut self,
        servers: &[Address],
        after: i64,
    ) -> Result<(Vec<(Did, Address)>, i64)> {
        const PAGE: usize = 200;
        let sql = "SELECT seq, envelope FROM records WHERE seq > $1 AND class + 0 = $2 \
            ORDER BY seq LIMIT $3";
        let rows = self.rows(sql, params![after, Class::Announcement as i64, PAGE as i64]).await?;
        let mut found = Vec::new();
        for row in &rows {
            if let Statement::Announcement(announcement) = row.record("envelope")?.statement() {
                let announced = usable_endpoints(announcement);
                let is_announced =
                    |server: &&Address| announced.iter().any(|own| is_same_server(own, server));
                found.extend(
                    servers.iter().filter(is_announced).map(|it| (announcement.hub, it.clone())),
                );
            }
        }
        let reached = match rows.get(PAGE - 1) {
            Some(last) => last.integer("seq")?,
            None => self.head().await?.seq,
        };
        Ok((found, reached))
    }
}

impl Writer {
    /// Makes sure that the chain has its row.
    pub(super) async fn open_chain(&mut self, did: Did) -> Result<Keep> {
        if let Some(row) =
            self.optional_row("SELECT keep FROM chains WHERE did = $1", params![&did]).await?
        {
            return Ok(Keep::from_stored(row.integer("keep")?));
        }
        let (doubted, overflowed) = self.doubted_and_overflowed(did).await?;
        let sql = "INSERT INTO chains (did, keep, doubted, overflowed, first_seen_at) \
            VALUES ($1, $2, $3, $4, $5)";
        self.execute(sql, params![&did, Keep::No as i64, doubted, overflowed, clock::now()])
            .await?;
        Ok(Keep::No)
    }

    pub(super) async fn close_chain_if_empty(&mut self, did: Did) -> Result<()> {
        let sql = "DELETE FROM chains WHERE did = $1 AND keep + 0 = $2 \
            AND NOT EXISTS (SELECT 1 FROM records WHERE signer = $1) \
            AND NOT EXISTS (SELECT 1 FROM records WHERE cosigner = $1)";
        self.execute(sql, params![&did, Keep::No as i64]).await.map(drop)
    }
}

fn usable_endpoints(announcement: &Announcement) -> Vec<Address> {
    announcement.endpoints.iter().filter_map(|endpoint| endpoint.try_into().ok()).collect()
}

fn is_same_server(one: &Address, other: &Address) -> bool {
    (one.pin().is_some() && one.pin() == other.pin())
        || (one.port() == other.port() && one.host() == other.host())
}
