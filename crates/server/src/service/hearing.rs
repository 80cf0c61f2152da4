//! The part of the status that says whether this server would hear of a theft, and whether others
//! would hear of its own.

use std::collections::BTreeMap;

use hubkey_core::limits::MAX_DELEGATION_LIFETIME;
use hubkey_core::{Delegation, Did};
use hubkey_proto::v1::{UnheardCause, UnheardHub, WitnessLink};
use tokio::time::Instant;

use super::facts;
use crate::config::Witnesses;
use crate::state::{App, Word, dialable};
use crate::support::clock;

const MAX_LISTED: usize = 200;
const MAX_FAILING_LINKS_NAMED: usize = 5;

/// Seconds for which a default verifier warns of a loss: a delegation's usual lifetime.
const LOSS_WARNING: i64 = 30 * 86_400;

/// The hubs in use whose recovery this server might not hear of.
pub struct Unheard {
    pub counts: BTreeMap<UnheardCause, usize>,
    /// The first of each cause.
    pub listed: Vec<UnheardHub>,
}

pub fn unheard(app: &App, own_hub: Option<Did>) -> Unheard {
    let mut all = Vec::new();
    for (hub, words) in app.subscriptions.unwitnessed() {
        let silence = words.iter().find_map(|word| match word {
            Word::Silent(cause) => Some(cause.clone()),
            _ => None,
        });
        let cause = match silence {
            _ if Some(hub) == own_hub => continue,
            Some(_) => UnheardCause::Silent,
            None if !words.is_empty() => UnheardCause::NotWitnessed,
            None if app.config.witnesses != Witnesses::Require
                && app.links.has_independent_peer(&hub) =>
            {
                continue;
            }
            None if app.config.witnesses == Witnesses::Ignore => UnheardCause::Ignored,
            None => UnheardCause::NoWitness,
        };
        all.push((cause, hub, silence));
    }
    all.sort_unstable();

    let (mut counts, mut listed) = (BTreeMap::new(), Vec::new());
    let causes = Vec::from_iter(all.chunk_by(|one, other| one.0 == other.0));
    for hubs in &causes {
        counts.insert(hubs[0].0, hubs.len());
        listed.extend(hubs.iter().take(MAX_LISTED / causes.len()).map(|(cause, hub, silence)| {
            let detail = describe(*cause, silence.as_deref());
            UnheardHub { hub_did: hub.to_string(), cause: (*cause).into(), detail }
        }));
    }
    Unheard { counts, listed }
}

fn describe(cause: UnheardCause, silence: Option<&str>) -> String {
    match cause {
        UnheardCause::Silent => {
            format!("no witness of it answers: {}", silence.unwrap_or_default())
        }
        UnheardCause::NotWitnessed => {
            "the witnesses that its delegation names say that they do not witness it".to_owned()
        }
        UnheardCause::Ignored => {
            "--witnesses is ignore, and no independent peer is connected".to_owned()
        }
        _ => "it has no witness, and no independent peer is connected; ask its owner to add a \
              witness, or run `hubkey peers add`"
            .to_owned(),
    }
}

impl Unheard {
    /// One for each cause.
    pub fn warnings(&self, app: &App) -> impl Iterator<Item = String> {
        let outcome = match app.config.witnesses {
            Witnesses::Require => "this server answers STALE for",
            _ => "this server might not hear of a theft from",
        };
        self.listed.chunk_by(|one, other| one.cause == other.cause).map(move |hubs| {
            let others = if hubs.len() > 1 { ", among others" } else { "" };
            format!("{outcome} {}{others}: {}", hubs[0].hub_did, hubs[0].detail)
        })
    }
}

/// The witnesses that are subscribed at: the server's own first, and then those that fail.
pub fn witness_links(app: &App, own: Option<&Delegation>) -> Vec<WitnessLink> {
    let now = clock::now();
    let mut links =
        Vec::from_iter(app.subscriptions.witnesses().into_iter().map(|(invite, remote)| {
            let health = remote.health();
            WitnessLink {
                endpoint: Some((&remote.address).into()),
                hubs: remote.names() as u32,
                connected: health.is_connected(),
                heard_at: health.heard_at.map_or(0, |then| now - then.elapsed().as_secs() as i64),
                last_error: health.failure.unwrap_or_default(),
                own: own.is_some_and(|own| own.witnesses().any(|named| *named == *invite)),
            }
        }));
    links.sort_by_cached_key(|it| (!it.own, it.connected, it.endpoint.clone().map(|at| at.url)));
    links.truncate(MAX_LISTED);
    links
}

pub fn own_witness_warnings(app: &App, own: &Delegation) -> Vec<String> {
    if own.witnesses().all(|invite| dialable(invite).is_none()) {
        return vec![
            "this hub has no witness, so after a theft a verifier with default settings accepts \
             the thief until the delegation expires; run `hubkey witness add`"
                .to_owned(),
        ];
    }
    let witnesses = app.subscriptions.witnesses().into_iter();
    let named = witnesses.filter(|(invite, _)| own.witnesses().any(|named| *named == **invite));
    let warning = |url: String, word| match word {
        Word::Witnesses | Word::Awaited => None,
        Word::Silent(cause) => Some(format!("this hub's witness {url} is out of reach: {cause}")),
        Word::DoesNotWitness => Some(format!(
            "{url} says that it is not this hub's witness; get a new ticket from it, and run \
             `hubkey witness add`"
        )),
    };
    let mut warnings = Vec::from_iter(named.filter_map(|(_, remote)| {
        warning(remote.address.url(), remote.word_on(&own.hub, Instant::now()))
    }));
    warnings.sort();
    warnings
}

pub fn link_warnings(app: &App) -> impl Iterator<Item = String> {
    let failing = app.links.failing().into_iter().take(MAX_FAILING_LINKS_NAMED);
    failing.map(|(url, cause)| format!("the link to {url} keeps failing: {cause}"))
}

pub fn loss_warning(app: &App) -> Option<String> {
    let losses = app.cache.latest().losses;
    let lost_at = losses.lost_at.max(app.links.missed_at());
    let refuses = app.config.max_staleness.is_some() && facts::is_stale_beyond_links(app);
    let lasts = if refuses { MAX_DELEGATION_LIFETIME } else { LOSS_WARNING };
    let outcome = if refuses {
        "a hub with no witness may be STALE until its next delegation; `hubkeyd accept-losses` ends that"
    } else {
        "a theft from a hub that has no witness, and that this server has never met, may go unheard of"
    };
    // To the day, so that a flood does not fill the log with this.
    let day = &clock::utc(lost_at)[.."2000-01-01".len()];
    (lost_at > losses.accepted_at && clock::now() < lost_at + lasts).then(|| {
        format!("strangers' revocations were lost for lack of room, last on {day}, so {outcome}")
    })
}
