//! What the server knows about one hub, gathered for the core to judge by.

use std::sync::Arc;

use hubkey_core::{Did, HubDecision, Knowledge, MaxStaleness, Standing, Trust, UnknownHubs};

use crate::config;
use crate::error::Result;
use crate::state::{App, Settings};
use crate::store::DidState;
use crate::support::clock;

pub struct HubFacts {
    /// The hub first, then the Passports that may own it.
    dids: Vec<(Did, Arc<DidState>)>,
    /// Keys and claims that a revocation or withdrawal beyond its signer's cap may have ended.
    overflow: Vec<(Did, [u8; 32])>,
    is_own: bool,
    unknown_hubs: UnknownHubs,
    max_staleness: Option<MaxStaleness>,
    /// In Unix milliseconds.
    fresh_at: Option<i64>,
}

impl HubFacts {
    /// `key` is the operational key to be judged, if there is one.
    pub async fn gather(
        app: &App,
        settings: &Settings,
        hub: Did,
        key: Option<Did>,
        now: i64,
    ) -> Result<Self> {
        let state = app.cache.did_state(hub).await?;
        let mut dids = vec![(hub, state.clone())];
        let mut targets =
            Vec::from_iter(key.filter(|_| state.overflowed).map(|key| (hub, *key.as_bytes())));
        for ownership in state.standing.ownerships(now) {
            let passport = app.cache.did_state(ownership.passport).await?;
            for (signer, overflowed) in
                [(hub, state.overflowed), (ownership.passport, passport.overflowed)]
            {
                targets.extend(overflowed.then_some((signer, *ownership.claim.as_bytes())));
            }
            dids.push((ownership.passport, passport));
        }
        let mut overflow = Vec::new();
        for (signer, target) in targets {
            if Box::pin(async { app.read().await?.overflow_ends(signer, target).await }).await? {
                overflow.push((signer, target));
            }
        }
        Ok(Self {
            dids,
            overflow,
            is_own: settings.keyring.hub == Some(hub),
            unknown_hubs: match app.config.unknown_hubs {
                config::UnknownHubs::Accept => UnknownHubs::Accept,
                _ => UnknownHubs::Refuse,
            },
            max_staleness: app.config.max_staleness.map(MaxStaleness),
            fresh_at: app.links.fresh_about(&hub, &state),
        })
    }

    pub fn hub(&self) -> &DidState {
        &self.dids[0].1
    }

    /// In Unix seconds; zero for never.
    pub fn peers_heard_at(&self) -> i64 {
        self.fresh_at.unwrap_or(0) / 1000
    }

    /// The DIDs whose dropped records a peer could supply.
    pub fn lacking(&self) -> impl Iterator<Item = Did> {
        self.dids
            .iter()
            .filter(|(_, state)| state.is_incomplete() || !state.lost_by.is_empty())
            .map(|(did, _)| *did)
    }

    fn did_state(&self, did: &Did) -> Option<&DidState> {
        self.dids.iter().find(|(held, _)| held == did).map(|(_, state)| &**state)
    }
}

impl Knowledge for HubFacts {
    fn standing(&self, did: &Did) -> Option<&Standing> {
        self.did_state(did).map(|state| &state.standing)
    }

    fn staleness(&self, _: &Did) -> Option<String> {
        let limit =
            self.max_staleness.filter(|limit| limit.exceeded(self.fresh_at, clock::now_ms()))?;
        let last = self.fresh_at.map_or("never".to_owned(), |time| clock::utc(time / 1000));
        Some(format!(
            "this verifier must be caught up every {} with a configured peer that is neither stale \
             nor the hub's own server; the last time was: {last}",
            humantime::format_duration(limit.0)
        ))
    }

    fn gap(&self, signer: &Did, target: &[u8; 32]) -> Option<String> {
        if self.overflow.contains(&(*signer, *target)) {
            return Some(format!(
                "{signer} has ended more keys or claims than this server holds, and probably this one"
            ));
        }
        self.did_state(signer).is_none_or(DidState::is_incomplete).then(|| {
            format!(
                "a revocation, notice or withdrawal by {signer} may have been dropped for lack of \
                 room; a peer or the owner must supply it again, or a person accept the loss with \
                 `hubkey trust add --accept-incomplete`"
            )
        })
    }

    fn hub_decision(&self, _: &Did) -> HubDecision {
        let mut decision = self.hub().hub_decision;
        if self.is_own && decision.trust == Trust::Undecided {
            decision.trust = Trust::Trusted;
        }
        decision
    }

    fn passport_trust(&self, passport: &Did) -> Trust {
        self.did_state(passport).map_or(Trust::Undecided, |state| state.passport_trust)
    }

    fn unknown_hubs(&self) -> UnknownHubs {
        self.unknown_hubs
    }
}
