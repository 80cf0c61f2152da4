//! Asking servers for facts. Nothing that they say is used unchecked.

use std::time::Duration;

use futures_util::future::join_all;
use hubkey_core::{Chain, Record};

use super::serial::check_server_clock;
use super::{Action, Delivery, Error, Offer, fill_random, now_ms};
use crate::proto::{PrepareClaimRequest, PrepareRenewalRequest, PrepareRotationRequest};
use crate::{Address, Client};

/// The hub's own server, if there is one, and the peers that should hear from its owner.
#[derive(Clone, Debug)]
pub struct Network {
    pub(super) server: Option<Client>,
    pub(super) peers: Vec<Client>,
    pub(super) patience: Duration,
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
    /// and its clock. `None` for an action that delegates nothing.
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
        Ok(Some(offer))
    }

    pub(super) async fn bounded<T>(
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
