//! Asking servers for facts. Nothing that they say is used unchecked.

use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use hubkey_core::{Chain, Did, Record, Statement};
use tokio::time::{Instant, timeout_at};

use super::serial::check_server_clock;
use super::servers::is_announced;
use super::witnesses::{self, MAX_TOLD};
use crate::owner::{Action, Delivery, Error, Offer, fill_random, now_ms};
use crate::proto::{PrepareClaimRequest, PrepareRenewalRequest, PrepareRotationRequest};
use crate::{Address, Client, support};

/// The hub's own server, if there is one, and the peers that should hear from its owner. The
/// witnesses that the hub's delegations name are asked and told as well.
#[derive(Clone, Debug)]
pub struct Network {
    pub(crate) server: Option<Client>,
    pub(crate) peers: Vec<Client>,
    pub(crate) patience: Duration,
    /// Whether it dials the addresses that records name.
    pub(crate) is_online: bool,
    witness_ca: Option<Vec<u8>>,
}

impl Network {
    /// The server's client needs an admin token to take a delegation. No peer or witness is sent a
    /// token.
    pub fn new(server: Option<Client>, peers: Vec<Client>) -> Self {
        let peers = peers.iter().map(Client::without_token).collect();
        Self { server, peers, patience: Duration::from_secs(10), is_online: true, witness_ca: None }
    }

    /// A network that contacts nobody, not even a witness.
    pub fn offline() -> Self {
        Self { is_online: false, ..Self::new(None, Vec::new()) }
    }

    /// How long one server gets for one step, however many calls that takes; 10 seconds by default.
    /// A witness gets a quarter of it to say what it holds.
    #[must_use]
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Checks witnesses that have no pin against these CAs instead of the system's.
    #[must_use]
    pub fn witness_ca_pem(self, pem: &[u8]) -> Self {
        Self { witness_ca: Some(pem.to_vec()), ..self }
    }

    /// The hub's own server.
    pub fn server(&self) -> Option<&Client> {
        self.server.as_ref()
    }

    /// Asks the server, every peer and every witness at once for the chain, and adds the records
    /// that verify. Witnesses that those name are asked in turn.
    ///
    /// It says who answered, and never fails: a silent server must not hold up a revocation.
    pub async fn learn(&self, known: &mut Chain) -> Vec<Delivery> {
        let did = known.did();
        let ask = async |at: usize, client: Result<Client, Error>| match client {
            Ok(client) => (at, self.fetch(&client, did, self.patience).await),
            Err(error) => (at, Err(error)),
        };
        let (mut asked, mut waiting) = (Vec::new(), FuturesUnordered::new());
        for client in self.server.iter().chain(&self.peers) {
            waiting.push(ask(asked.len(), Ok(client.clone())));
            asked.push((client.address().clone(), Instant::now(), None));
        }
        let named = asked.len();
        let limit = named + if self.is_online { MAX_TOLD } else { 0 };
        loop {
            let witnesses = witnesses::to_ask(known, support::now());
            for address in &witnesses {
                if asked.len() < limit && asked.iter().all(|(other, ..)| other != address) {
                    waiting.push(ask(asked.len(), self.dial(address)));
                    asked.push((address.clone(), Instant::now(), None));
                }
            }
            // By what is known now, since a server that was named may turn out to be a witness.
            let silent = asked.iter().enumerate().filter(|(_, (.., answer))| answer.is_none());
            let deadlines = silent.map(|(at, (address, since, _))| {
                let is_witness = at >= named || witnesses.contains(address);
                *since + if is_witness { self.short_patience() } else { self.patience }
            });
            let Some(deadline) = deadlines.max() else { break };
            let Ok(Some((at, answer))) = timeout_at(deadline, waiting.next()).await else { break };
            asked[at].2 = Some(answer.map(|chain| known.extend(chain.records().cloned())));
        }
        let delivery = |(address, since, answer): (Address, Instant, Option<_>)| {
            let waited = Duration::from_millis(since.elapsed().as_millis() as u64);
            Delivery { result: answer.unwrap_or_else(|| Err(late(&address, waited))), address }
        };
        asked.into_iter().map(delivery).collect()
    }

    /// Has the server offer the key that `action` delegates to, and checks its proof of possession
    /// and its clock. For a rotation it must prove its current key too. `None` for an action that
    /// delegates nothing.
    pub async fn offer(&self, action: &Action, known: &Chain) -> Result<Option<Offer>, Error> {
        let server =
            || self.server.as_ref().ok_or_else(|| Error::Invalid("no server was named".to_owned()));
        let mut challenge = vec![0; 32];
        fill_random(&mut challenge)?;
        let challenge_hex = hex::encode(&challenge);
        let offer = match action {
            Action::Claim { .. } | Action::Recover { .. } => {
                // After any theft, a first-start key may be in the thief's copy of a backup.
                let recovery = action.is_urgent() || known.standing().notice_serial() > 0;
                let hub_did = known.did().to_string();
                let request = PrepareClaimRequest { hub_did, challenge, recovery };
                server()?.prepare_claim(request).await?.offer
            }
            Action::Rotate { .. } => {
                server()?.prepare_rotation(PrepareRotationRequest { challenge }).await?.offer
            }
            Action::Renew { .. } => {
                server()?.prepare_renewal(PrepareRenewalRequest { challenge }).await?.offer
            }
            _ => return Ok(None),
        };
        let bad = |why: String| crate::Error::BadAnswer(format!("the server's offer {why}"));
        let offer = offer.ok_or_else(|| bad("is missing".to_owned()))?;
        check_server_clock(offer.server_time, now_ms())?;
        let current = offer.current_delegation.as_ref().map(Record::verify).transpose();
        let endpoint = offer.endpoint.map(Address::try_from).transpose();
        let endpoint = endpoint.map_err(|error| bad(format!("has a bad endpoint: {error}")))?;
        let offer = Offer {
            challenge: challenge_hex,
            possession: offer.possession.unwrap_or_default(),
            current: current.map_err(|error| bad(format!("has a bad delegation: {error}")))?,
            endpoint: server()?.as_checked(endpoint.unwrap_or(server()?.address().clone())),
            dialled: Some(server()?.address().clone()),
            predates_schedules: !offer.follows_schedules,
        };
        offer.key(known.did())?;
        if let Action::Rotate { .. } = action {
            check_holds_current(server()?, &offer, known).await?;
        }
        Ok(Some(offer))
    }

    /// A client with no token, for an address that a record or a ticket names.
    pub(crate) fn dial(&self, address: &Address) -> Result<Client, Error> {
        if !self.is_online {
            return Err(Error::Invalid(format!("{} cannot be asked offline", address.url())));
        }
        let mut builder =
            Client::builder(address.clone()).timeout(self.patience).proxy_from_environment();
        builder = builder.advice(crate::Advice::OWNERS_WITNESS);
        if let Some(pem) = &self.witness_ca {
            builder = builder.ca_pem(pem);
        }
        Ok(builder.build()?)
    }

    /// For questions to servers that nobody named in this command, and that may be long gone.
    pub(crate) fn short_patience(&self) -> Duration {
        self.patience / 4
    }

    pub(crate) async fn fetch(
        &self,
        client: &Client,
        did: Did,
        limit: Duration,
    ) -> Result<Chain, Error> {
        within(limit, client, async { Ok(client.chain(did).await?) }).await
    }

    pub(crate) async fn bounded<T>(
        &self,
        client: &Client,
        step: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        within(self.patience, client, step).await
    }

    pub(crate) async fn briefly<T>(
        &self,
        client: &Client,
        step: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        within(self.short_patience(), client, step).await
    }
}

async fn within<T>(
    limit: Duration,
    client: &Client,
    step: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    tokio::time::timeout(limit, step).await.unwrap_or_else(|_| Err(late(client.address(), limit)))
}

fn late(server: &Address, limit: Duration) -> Error {
    let (url, limit) = (server.url(), humantime::format_duration(limit));
    Error::Server(tonic::Status::deadline_exceeded(format!("{url} took over {limit}")).into())
}

/// Delegations are public, so showing one proves nothing. A renewal's offer is signed by the key in
/// use, even an expired one, and only an admin gets one, so it cannot be fetched from another server.
async fn check_holds_current(server: &Client, offer: &Offer, known: &Chain) -> Result<(), Error> {
    // The plan refuses an offer that shows no delegation.
    let Some(Statement::Delegation(current)) = offer.current.as_ref().map(Record::statement) else {
        return Ok(());
    };
    let challenge = hex::decode(&offer.challenge).expect("the challenge was made here");
    let why = match server.prepare_renewal(PrepareRenewalRequest { challenge }).await {
        Ok(answer) => {
            let possession = answer.offer.and_then(|offer| offer.possession).unwrap_or_default();
            match (Offer { possession, ..offer.clone() }).key(known.did()) {
                Ok(key) if key == current.key => return Ok(()),
                Ok(key) => format!("it holds {key}"),
                Err(error) => error.to_string(),
            }
        }
        Err(error) => error.to_string(),
    };
    check_unproved(server.address(), current.key, known, &why)
}

/// Judges a server that has not proved its current key, and `why`. A server signs nothing with a
/// key that is ended, so there the owner's announcement vouches for it.
pub(crate) fn check_unproved(
    server: &Address,
    key: Did,
    known: &Chain,
    why: &str,
) -> Result<(), Error> {
    let advice = match known.standing().key_end(&key) {
        Some(_) if is_announced(server, known) => return Ok(()),
        Some(_) => {
            "reach it at the hub's announced endpoint, or run `hubkey announce` for it first"
        }
        None => "it may not be the hub's server",
    };
    Err(Error::Unsafe(format!(
        "the server has not proved that it holds the current key {key} ({why}); {advice}"
    )))
}
