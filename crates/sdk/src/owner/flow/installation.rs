//! Finding out what has become of a bundle that was signed earlier.

use futures_util::future::{join, join_all};
use hubkey_core::{Chain, Delegation, Did, Record, Statement};

use super::servers::{addresses, is_announced};
use super::witnesses::witnesses_of;
use crate::owner::{Bundle, Error, Network};
use crate::proto::GetIdentityRequest;
use crate::{Address, Client, support};

/// Whether the server that a bundle announces has taken its delegation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Installation {
    /// This endpoint serves the hub, under that delegation or a later one.
    At(Address),
    /// Every endpoint answers that it has not, and nobody else holds the delegation.
    Never,
    /// The key may be in use, or may have been.
    Unknown,
}

impl Network {
    /// Asks the endpoints that a claim or a recovery announces whether it was installed.
    pub async fn find_installation(&self, bundle: &Bundle, known: &Chain) -> Installation {
        let Some(grant) = bundle.delegations().next() else { return Installation::Never };
        let announced = bundle.records().iter().filter_map(|record| match record.statement() {
            Statement::Announcement(news) => Some(addresses(news)),
            _ => None,
        });
        let endpoints: Vec<_> = announced.flatten().collect();
        let asked =
            endpoints.iter().map(async |at| delegation_in_use(&self.dial(at)?, grant.hub).await);
        // A delegation spreads only once its server has taken it, and a schedule at least may have.
        let is_same = |held: &Delegation| held == grant || held.shares_schedule(grant);
        let is_spread = |chain: &Chain| chain.delegations().iter().any(|(_, held)| is_same(held));
        let (answers, holders) = join(join_all(asked), self.find(known, is_spread)).await;
        let is_serving = |held: &Delegation| {
            held.serial >= grant.serial && held.serial > known.standing().notice_serial()
        };
        let mut is_certain = !endpoints.is_empty() && holders.is_empty();
        for (endpoint, answer) in endpoints.iter().zip(answers) {
            match answer {
                Ok(Some(held)) if is_serving(&held) => return Installation::At(endpoint.clone()),
                Ok(held) => is_certain &= held.is_none_or(|held| held.serial < grant.serial),
                Err(_) => is_certain = false,
            }
        }
        if is_certain { Installation::Never } else { Installation::Unknown }
    }

    /// Whether the bundle's delegation is meant for this network's server, which says that it has
    /// yet to install it. Publishing such a bundle installs nothing.
    pub async fn awaits(&self, bundle: &Bundle, known: &Chain) -> bool {
        let delegations: Vec<_> = bundle.delegations().collect();
        let (Some(server), [grant]) = (self.server(), delegations.as_slice()) else { return false };
        if known.standing().check_delegation(&grant.through_schedule(), support::now()).is_err() {
            return false;
        }
        match delegation_in_use(&server.without_token(), grant.hub).await {
            Ok(Some(held)) if bundle.has_announcement() || held.serial >= grant.serial => false,
            Ok(Some(held)) => {
                held.key == grant.key || bundle.retired_keys().any(|key| key == held.key)
            }
            Ok(None) => bundle.has_announcement() && is_announced(server.address(), known),
            Err(_) => false,
        }
    }

    /// The peers and witnesses that hold the latest known compromise notice.
    pub async fn holders_of_notice(&self, known: &Chain) -> Vec<Address> {
        let notice = known.standing().notice_serial();
        self.find(known, |chain| chain.standing().notice_serial() >= notice).await
    }

    /// The peers and witnesses whose copy of the chain passes a test.
    async fn find(&self, known: &Chain, test: impl Fn(&Chain) -> bool) -> Vec<Address> {
        let witnesses = witnesses_of(known, support::now());
        let witnesses = witnesses.iter().filter_map(|witness| self.dial(witness).ok());
        let asked = self.peers.iter().cloned().chain(witnesses).map(async |client| {
            let chain = self.fetch(&client, known.did(), self.short_patience()).await;
            chain.is_ok_and(|chain| test(&chain)).then(|| client.address().clone())
        });
        join_all(asked).await.into_iter().flatten().collect()
    }
}

/// The hub's delegation that a server says it uses; `None` if it does not serve the hub.
async fn delegation_in_use(server: &Client, hub: Did) -> Result<Option<Delegation>, Error> {
    let shown = server.get_identity(GetIdentityRequest::default()).await?.delegation;
    Ok(match shown.as_ref().map(Record::verify).transpose()?.as_ref().map(Record::statement) {
        Some(Statement::Delegation(held)) if held.hub == hub => Some(held.clone()),
        _ => None,
    })
}
