//! What the server knows about one hub, gathered for the core to judge by.

use std::sync::Arc;

use hubkey_core::limits::{CLOCK_SKEW, MAX_DELEGATION_LIFETIME};
use hubkey_core::{
    Delegation, Did, HubDecision, Knowledge, MaxStaleness, Standing, Trust, UnknownHubs,
};

use crate::config::{self, Witnesses};
use crate::error::Result;
use crate::state::{App, Settings};
use crate::store::{DidState, Keep, Losses};
use crate::support::clock;

const ACCEPT_LOSS: &str =
    "a person can accept the loss with `hubkey trust add --accept-incomplete`";

pub struct HubFacts {
    /// The hub first, then the Passports that may own it.
    dids: Vec<(Did, Arc<DidState>)>,
    /// Keys and claims whose revocation or withdrawal may be lost, by who would have signed it.
    doubted: Vec<(Did, [u8; 32])>,
    is_own: bool,
    unknown_hubs: UnknownHubs,
    /// In Unix milliseconds.
    fresh_at: Option<i64>,
    staleness: Option<Staleness>,
    /// Makes every check pass that more news could change.
    assumes_fresh: bool,
}

#[derive(Clone, Copy)]
enum Staleness {
    CutOff(MaxStaleness),
    /// A record may have been lost by this time.
    Flooded(i64),
    NoWitness,
}

/// Whether the server may answer STALE for hubs that its links do not show, and that it cannot list.
pub fn is_stale_beyond_links(app: &App) -> bool {
    let (config, losses) = (&app.config, app.cache.latest().losses);
    let matters = |lost_at| loss_matters(lost_at, losses.accepted_at, earliest_issue(clock::now()));
    config.witnesses == Witnesses::Require
        || (config.max_staleness.is_some()
            && matters(app.links.missed_at().max(losses.forgotten_at_ms / 1000)))
}

/// Whether a loss can have taken the end of something that was issued at that time.
fn loss_matters(lost_at: i64, accepted_at: i64, issued_at: i64) -> bool {
    lost_at > accepted_at && issued_at <= lost_at + CLOCK_SKEW
}

fn earliest_issue(now: i64) -> i64 {
    now - MAX_DELEGATION_LIFETIME
}

impl HubFacts {
    /// With no `delegation`, the facts hold for whichever one the hub may show.
    pub async fn gather(
        app: &App,
        settings: &Settings,
        hub: Did,
        delegation: Option<&Delegation>,
        now: i64,
    ) -> Result<Self> {
        let known = app.cache.did_state(hub).await?;
        let mut dids = vec![(hub, known.clone())];
        for ownership in known.standing.ownerships(now) {
            dids.push((ownership.passport, app.cache.did_state(ownership.passport).await?));
        }
        let mut facts = Self {
            dids,
            doubted: Vec::new(),
            is_own: settings.keyring.hub == Some(hub),
            unknown_hubs: match app.config.unknown_hubs {
                config::UnknownHubs::Accept => UnknownHubs::Accept,
                _ => UnknownHubs::Refuse,
            },
            fresh_at: None,
            staleness: None,
            assumes_fresh: false,
        };
        if facts.dids.iter().any(|(_, state)| state.overflowed) {
            facts.doubted = Box::pin(facts.overflowed_targets(app, delegation, now)).await?;
        }
        facts.judge_freshness(app, delegation, now);
        Ok(facts)
    }

    /// What the filter of a released store says that a cap turned away the end of.
    async fn overflowed_targets(
        &self,
        app: &App,
        delegation: Option<&Delegation>,
        now: i64,
    ) -> Result<Vec<(Did, [u8; 32])>> {
        let hub = self.dids[0].0;
        let key = delegation.map(|delegation| (hub, *delegation.key.as_bytes()));
        let claims = Vec::from_iter(self.hub().standing.ownerships(now).flat_map(|ownership| {
            [hub, ownership.passport].map(|signer| (signer, *ownership.claim.as_bytes()))
        }));
        let (mut snapshot, mut ended) = (app.read().await?, Vec::new());
        for (signer, target) in key.into_iter().chain(claims) {
            if self.did_state(&signer).is_some_and(|state| state.overflowed)
                && snapshot.overflow_ends(signer, target).await?
            {
                ended.push((signer, target));
            }
        }
        Ok(ended)
    }

    fn judge_freshness(&mut self, app: &App, delegation: Option<&Delegation>, now: i64) {
        let ((hub, known), config) = (self.dids[0].clone(), &app.config);
        let limit = config.max_staleness.map(MaxStaleness);
        if limit.is_none() && config.witnesses != Witnesses::Require {
            self.fresh_at = app.links.fresh_about(&hub, &known, |_| false);
            return;
        }
        let counts = |witness: &_| !known.is_served_at(witness);
        let is_witnessed = match delegation {
            Some(delegation) => {
                app.subscriptions.is_witnessed(&hub, delegation.witnesses(), counts)
            }
            None => app.subscriptions.is_witnessed(&hub, known.witnesses_at(now), counts),
        };
        let losses = app.cache.latest().losses;
        let accepted_at = losses.accepted_at.max(known.losses_accepted_at);
        let issued_at = delegation.map_or(earliest_issue(now), |delegation| delegation.issued_at);
        // A witness holds the chain whatever a flood has done elsewhere.
        let matters = |lost_at| !is_witnessed && loss_matters(lost_at, accepted_at, issued_at);
        self.fresh_at = app.links.fresh_about(&hub, &known, matters);

        let is_cut_off = |limit: MaxStaleness, fresh_at| limit.exceeded(fresh_at, clock::now_ms());
        let forgotten_at = known.forgotten_at_ms(&losses) / 1000;
        self.staleness = match limit {
            _ if config.witnesses == Witnesses::Require && !is_witnessed => {
                Some(Staleness::NoWitness)
            }
            Some(limit) if is_cut_off(limit, self.fresh_at) => {
                Some(if is_cut_off(limit, app.links.fresh_about(&hub, &known, |_| false)) {
                    Staleness::CutOff(limit)
                } else {
                    Staleness::Flooded(app.links.missed_at())
                })
            }
            Some(_) if matters(forgotten_at) => Some(Staleness::Flooded(forgotten_at)),
            _ => None,
        };
        if limit.is_some() {
            self.doubt_owners(&losses, accepted_at, now);
        }
    }

    /// A Passport's withdrawal is safe only since its own chain, or the hub's, began to be kept.
    fn doubt_owners(&mut self, losses: &Losses, accepted_at: i64, now: i64) {
        let known = self.dids[0].1.clone();
        for (ownership, (passport, owner)) in known.standing.ownerships(now).zip(&self.dids[1..]) {
            let lost_at = known.forgotten_at_ms(losses).min(owner.forgotten_at_ms(losses)) / 1000;
            let accepted_at = accepted_at.max(owner.losses_accepted_at);
            let is_this_claim = |(claim, _): &&(_, i64)| *claim == ownership.claim;
            let issued_at = known.claim_dates.iter().find(is_this_claim).map_or(0, |(_, at)| *at);
            if loss_matters(lost_at, accepted_at, issued_at) {
                self.doubted.push((*passport, *ownership.claim.as_bytes()));
            }
        }
    }

    pub fn hub(&self) -> &DidState {
        &self.dids[0].1
    }

    pub fn assuming_fresh<T>(&mut self, judge: impl FnOnce(&Self) -> T) -> T {
        self.assumes_fresh = true;
        let outcome = judge(self);
        self.assumes_fresh = false;
        outcome
    }

    /// Why to keep the chain of a hub whose message is acceptable. `is_expected`: the caller named
    /// the hub or its owner.
    pub fn reason_to_keep(&self, is_expected: bool) -> Keep {
        let is_trusted = is_expected
            || self.hub_decision(&self.dids[0].0).trust == Trust::Trusted
            || self.dids[1..].iter().any(|(_, owner)| owner.passport_trust == Trust::Trusted);
        if is_trusted { Keep::Expected } else { Keep::Stranger }
    }

    /// In Unix seconds; zero for never.
    pub fn peers_heard_at(&self) -> i64 {
        self.fresh_at.unwrap_or(0) / 1000
    }

    /// The DIDs whose dropped records a peer could supply.
    pub fn lacking(&self) -> impl Iterator<Item = &(Did, Arc<DidState>)> {
        self.dids.iter().filter(|(_, state)| state.is_incomplete() || !state.lost_by.is_empty())
    }

    /// The hub, and the Passports that may own it.
    pub fn dids(&self) -> &[(Did, Arc<DidState>)] {
        &self.dids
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
        Some(match self.staleness.filter(|_| !self.assumes_fresh)? {
            Staleness::CutOff(limit) => format!(
                "this verifier must be caught up every {} with a configured peer that is neither \
                 stale nor the hub's own server; the last time was: {}",
                humantime::format_duration(limit.0),
                self.fresh_at.map_or("never".to_owned(), |time| clock::utc(time / 1000))
            ),
            Staleness::Flooded(lost_at) => format!(
                "a flood made this verifier or its peer lose strangers' revocations up to {}, and \
                 no witness answers for this hub; a later delegation is accepted, and {ACCEPT_LOSS}",
                clock::utc(lost_at)
            ),
            Staleness::NoWitness => "this verifier requires a witness, and none that the \
                delegation names has said within a minute that it witnesses this hub; \
                `hubkey status` gives the cause"
                .to_owned(),
        })
    }

    fn gap(&self, signer: &Did, target: &[u8; 32]) -> Option<String> {
        let is_doubted = self.doubted.contains(&(*signer, *target))
            || self.did_state(signer).is_none_or(DidState::is_incomplete);
        (is_doubted && !self.assumes_fresh).then(|| {
            format!(
                "a revocation, notice or withdrawal by {signer} may have been dropped for lack of \
                 room; a peer or the owner can supply it again, or {ACCEPT_LOSS}"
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
