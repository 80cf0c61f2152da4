use std::ops::Not;

use hubkey_core::{Chain, Delegation, Did, KeyPossession, Record, Statement};
use serde::{Deserialize, Serialize};

use super::schedule::AskedSchedule;
use super::witnesses;
use crate::owner::{Action, Error, mail, stored};
use crate::proto::Envelope;
use crate::{Address, support};

const FORMAT: &str = "hubkey-request/1";

/// An action and the facts that it rests on: all that an offline signer needs.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Request {
    #[serde(with = "stored")]
    pub(crate) signer: Did,
    pub(crate) created_at: i64,
    pub(crate) action: Action,
    pub(crate) offer: Option<Offer>,
    #[serde(with = "stored")]
    pub(crate) records: Vec<Record>,
    // The first release refuses a file with any of these, and so signs nothing else instead.
    /// Terms that name no witness are meant so, and none is carried forward.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(crate) without_witnesses: bool,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(crate) same_certificate: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) schedule: Option<AskedSchedule>,
    /// The hub is to leave its schedule, so none is carried forward.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(crate) without_schedule: bool,
}

/// A server's key that asks to be delegated to.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Offer {
    pub(crate) challenge: String,
    #[serde(with = "stored")]
    pub(crate) possession: Envelope,
    /// The delegation that the server uses now.
    #[serde(with = "stored")]
    pub(crate) current: Option<Record>,
    #[serde(with = "stored")]
    pub(crate) endpoint: Address,
    /// Where it was really reached. Only the machine that asked can vouch for that.
    #[serde(skip)]
    pub(crate) dialled: Option<Address>,
    /// The server would never take a schedule's next entry. Only the machine that asked knows.
    #[serde(skip)]
    pub(crate) predates_schedules: bool,
}

impl Request {
    /// Asks the key of `known`'s DID to do `action`. A delegation keeps the hub's witnesses, unless
    /// its terms name some, and a hub that is on a schedule gets one of the same length.
    pub fn new(action: Action, offer: Option<Offer>, known: &Chain) -> Self {
        let mut request = Self {
            signer: known.did(),
            created_at: support::now(),
            action,
            offer,
            records: known.records().cloned().collect(),
            without_witnesses: false,
            same_certificate: false,
            schedule: None,
            without_schedule: false,
        };
        request.carry_forward(&request.chain(known));
        request
    }

    /// Has the delegation name exactly these witnesses, each of which should be
    /// [enrolled](crate::owner::Network::enrol). A key has one set for life, so a renewal cannot
    /// change it.
    #[must_use]
    pub fn with_witnesses(mut self, witnesses: &[Address]) -> Self {
        let invites: Vec<_> = witnesses.iter().map(Address::to_string).collect();
        self.name_witnesses(&self.chain(&Chain::new(self.signer)), &invites);
        self
    }

    /// Signs a schedule of this many seconds in place of one delegation. That takes a witness, and
    /// a key that has had no delegation, so a rotation rather than a renewal.
    #[must_use]
    pub fn with_schedule(self, duration_seconds: u64) -> Self {
        let chain = self.chain(&Chain::new(self.signer));
        let schedule = self.action.terms().map(|terms| {
            AskedSchedule::new(duration_seconds, terms.lifetime_seconds, self.predecessor(&chain))
        });
        Self { schedule, without_schedule: false, ..self }
    }

    /// Signs one plain delegation of this lifetime, also for a hub that is on a schedule.
    #[must_use]
    pub fn without_schedule(mut self, lifetime_seconds: Option<u64>) -> Self {
        let chain = self.chain(&Chain::new(self.signer));
        let before = self.predecessor(&chain).filter(|before| before.schedule().is_some());
        let held = before.filter(|_| self.action.stays_on_server());
        if let Some(terms) = self.action.terms_mut() {
            terms.lifetime_seconds = lifetime_seconds;
            // Written out, since the first release would copy the schedule's mark.
            if held.is_some() {
                terms.privileges = terms.granted(held);
            }
        }
        Self { schedule: None, without_schedule: before.is_some(), ..self }
    }

    /// Accepts a server with the TLS pin of a stolen one: a reset host that keeps its certificate.
    #[must_use]
    pub fn with_same_certificate(self) -> Self {
        Self { same_certificate: true, ..self }
    }

    /// Reads a request file, and checks the signature of every record in it. A mail program may
    /// have wrapped, quoted or signed it.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        stored::from_value(FORMAT, mail::find_document("request", text)?.unwrap_or_default())
    }

    /// The request file.
    pub fn to_json(&self) -> Result<String, Error> {
        stored::to_json(FORMAT, self)
    }

    /// Whose key is asked to sign.
    pub fn signer(&self) -> Did {
        self.signer
    }

    /// What it is asked to do.
    pub fn action(&self) -> &Action {
        &self.action
    }

    /// When the request says that it was made, in Unix seconds.
    pub fn created_at(&self) -> i64 {
        self.created_at
    }

    /// The verified records that come with it.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().chain(self.offer.iter().flat_map(|offer| &offer.current))
    }

    /// Its records together with the signer's.
    pub(crate) fn chain(&self, known: &Chain) -> Chain {
        let mut chain = Chain::new(self.signer);
        chain.extend(known.records().chain(self.records()).cloned());
        chain
    }

    /// Writes down what goes forward from the delegation before, so that no release signs another.
    pub(crate) fn carry_forward(&mut self, chain: &Chain) {
        self.carry_witnesses(chain);
        if let (Some(terms), Some(before), None, false) =
            (self.action.terms(), self.predecessor(chain), self.schedule, self.without_schedule)
        {
            self.schedule = AskedSchedule::like(before, chain, terms.lifetime_seconds);
        }
    }

    fn carry_witnesses(&mut self, chain: &Chain) {
        let Some(terms) = self.action.terms().cloned() else { return };
        let asked = witnesses::invites(&terms.privileges);
        if !asked.is_empty() {
            return self.name_witnesses(chain, &asked);
        }
        let before = self.predecessor(chain).map_or(&[][..], |before| &before.privileges);
        let mut carried = witnesses::invites(before);
        let is_copied = self.action.stays_on_server() && terms.privileges.is_empty();
        if self.without_witnesses || is_copied || carried.is_empty() {
            return;
        }
        if !self.action.stays_on_server() {
            // An owner in a hurry may well recover onto her witness.
            let own = self.own_servers();
            carried.retain(|invite| !witnesses::is_among(invite, &own));
        }
        self.name_witnesses(chain, &carried);
    }

    /// The delegation that a new one takes over from: the newest of the key in use, so that a
    /// server cannot pick a more generous one, or on a new server the hub's newest. A repeated
    /// request keeps what the first one granted.
    pub(crate) fn predecessor<'a>(&self, chain: &'a Chain) -> Option<&'a Delegation> {
        let offer = self.offer.as_ref()?;
        let all = || chain.delegations().into_iter().map(|(_, grant)| grant);
        let offered = offer.key(self.signer).ok();
        if self.action.stays_on_server() {
            let keys = [offered, offer.current_key(self.signer)];
            return all().find(|grant| keys.contains(&Some(grant.key)));
        }
        all().find(|grant| Some(grant.key) == offered).or_else(|| all().next())
    }

    /// The addresses under which it knows the server that is to serve the hub.
    pub(crate) fn own_servers(&self) -> Vec<Address> {
        let offered =
            self.offer.iter().flat_map(|offer| offer.dialled.iter().chain([&offer.endpoint]));
        offered.chain(self.action.endpoints()).cloned().collect()
    }

    fn name_witnesses(&mut self, chain: &Chain, invites: &[impl AsRef<str>]) {
        let held = self.predecessor(chain).filter(|_| self.action.stays_on_server());
        if let Some(terms) = self.action.terms_mut() {
            terms.privileges = witnesses::naming(&terms.granted(held), invites);
            self.without_witnesses = invites.is_empty();
        }
    }
}

impl Offer {
    /// The key on offer, if it has shown that it is held and that it asks to serve `hub`.
    pub fn key(&self, hub: Did) -> Result<Did, Error> {
        let bad = |why: &str| Error::Unsafe(format!("the server's proof of possession {why}"));
        let proof = KeyPossession::verify(&self.possession)
            .map_err(|error| bad(&format!("fails: {error}")))?;
        if proof.hub != hub {
            return Err(bad(&format!("is for {}, not {hub}", proof.hub)));
        }
        if hex::encode(proof.challenge) != self.challenge {
            return Err(bad("answers another challenge"));
        }
        Ok(proof.key)
    }

    /// The key of the delegation that the server shows, if that is one of this hub's.
    pub(crate) fn current_key(&self, hub: Did) -> Option<Did> {
        match self.current.as_ref()?.statement() {
            Statement::Delegation(current) if current.hub == hub => Some(current.key),
            _ => None,
        }
    }
}
