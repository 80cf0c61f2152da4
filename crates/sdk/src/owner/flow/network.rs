//! Asking servers for facts. Nothing that they say is used unchecked.

use std::time::Duration;

use futures_util::future::join_all;
use hubkey_core::{Chain, Record, Statement};

use super::serial::check_server_clock;
use crate::owner::{Action, Delivery, Error, Offer, fill_random, now_ms};
use crate::proto::{Endpoint, PrepareClaimRequest, PrepareRenewalRequest, PrepareRotationRequest};
use crate::{Address, Client};

/// The hub's own server, if there is one, and the peers that should hear from its owner.
#[derive(Clone, Debug)]
pub struct Network {
    pub(crate) server: Option<Client>,
    pub(crate) peers: Vec<Client>,
    pub(crate) patience: Duration,
}

impl Network {
    /// The server's client needs an admin token to take a delegation. No peer is sent a token.
    pub fn new(server: Option<Client>, peers: Vec<Client>) -> Self {
        let peers = peers.iter().map(Client::without_token).collect();
        Self { server, peers, patience: Duration::from_secs(10) }
    }

    /// How long one server gets for one step, however many calls that takes; 10 seconds by default.
    #[must_use]
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// The hub's own server.
    pub fn server(&self) -> Option<&Client> {
        self.server.as_ref()
    }

    /// Asks the server and every peer at once for the chain, and adds the records that verify.
    /// It says who answered, and never fails: a silent server must not hold up a revocation.
    pub async fn learn(&self, known: &mut Chain) -> Vec<Delivery> {
        let did = known.did();
        let clients = || self.server.iter().chain(&self.peers);
        let asked = clients()
            .map(|client| self.bounded(client, async move { Ok(client.chain(did).await?) }));
        let answers = join_all(asked).await.into_iter().zip(clients());
        let deliveries = answers.map(|(answer, client)| Delivery {
            address: client.address().clone(),
            result: answer.map(|chain| known.extend(chain.records().cloned())),
        });
        deliveries.collect()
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
            endpoint: endpoint.unwrap_or(server()?.address().clone()),
        };
        offer.key(known.did())?;
        if let Action::Rotate { .. } = action {
            check_holds_current(server()?, &offer, known).await?;
        }
        Ok(Some(offer))
    }

    pub(crate) async fn bounded<T>(
        &self,
        client: &Client,
        step: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        tokio::time::timeout(self.patience, step).await.unwrap_or_else(|_| {
            let (url, limit) = (client.address().url(), humantime::format_duration(self.patience));
            let late = tonic::Status::deadline_exceeded(format!("{url} took over {limit}"));
            Err(Error::Server(late.into()))
        })
    }
}

/// Delegations are public, so showing one proves nothing. A renewal's offer is signed by the key in
/// use, even an expired one, and only an admin gets one, so it cannot be fetched from another server.
async fn check_holds_current(server: &Client, offer: &Offer, known: &Chain) -> Result<(), Error> {
    // The plan refuses an offer that shows no delegation.
    let Some(Statement::Delegation(current)) = offer.current.as_ref().map(Record::statement) else {
        return Ok(());
    };
    // A server signs nothing with a key that is ended, so there the owner's announcement vouches.
    let is_ended = known.standing().key_end(&current.key).is_some();
    if is_ended && is_announced(server.address(), known) {
        return Ok(());
    }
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
    let advice = match is_ended {
        true => "reach it at the hub's announced endpoint, or run `hubkey announce` for it first",
        false => "it may not be the hub's server",
    };
    Err(Error::Unsafe(format!(
        "the server has not proved that it holds the current key {} ({why}); {advice}",
        current.key
    )))
}

/// Whether the hub's current announcement names this address, or its pin.
pub(crate) fn is_announced(server: &Address, known: &Chain) -> bool {
    let endpoints = known.announcement().into_iter().flat_map(|news| &news.endpoints);
    endpoints
        .filter_map(|at| Address::try_from(Endpoint::from(at)).ok())
        .any(|at| at == *server || (at.pin().is_some() && at.pin() == server.pin()))
}
