//! Installing a bundle on the hub's server, and sending it to peers.

use std::time::Duration;

use futures_util::future::{OptionFuture, join, join_all};
use hubkey_core::{Chain, Delegation, Record, RevocationKind, Statement};

use super::serial::{Serials, check_server_clock};
use crate::owner::{Bundle, Error, Network, now_ms, seconds};
use crate::proto::{
    self, ClaimRequest, CommitRenewalRequest, CommitRotationRequest, GetIdentityRequest, KeyGrant,
    PublishRequest, RevokeRequest,
};
use crate::{Address, Client, Code, printable};

/// Keeps a call of the largest records under the limit of 4 MiB.
const BATCH: usize = 200;
const MAX_DELIVER_TO: usize = 64;
const DEFERRAL_PAUSE: Duration = Duration::from_millis(500);

/// What became of a bundle.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The server's warnings, or why it did not take the bundle. `None`: there is no server.
    pub server: Option<Result<Vec<String>, Error>>,
    /// Each peer that was sent something.
    pub peers: Vec<Delivery>,
    /// The server keeps trying the peers that have not confirmed.
    pub retried: bool,
}

/// How an exchange with one server went.
#[derive(Debug)]
#[non_exhaustive]
pub struct Delivery {
    /// The server.
    pub address: Address,
    /// `Ok`: it confirmed.
    pub result: Result<(), Error>,
}

impl Network {
    /// Installs a bundle, and sends it to the peers. It is safe to repeat.
    ///
    /// Notices and revocations go out at once, whatever the server does. A delegation, and the
    /// announcement or retirement that comes with it, goes out only once the server has taken it.
    /// A server that is newly claimed is also given the hub's `known` records.
    pub async fn apply(&self, bundle: &Bundle, known: &Chain) -> Outcome {
        let delegation = bundle.delegations().next();
        let (urgent, held): (Vec<_>, Vec<_>) = bundle.records().iter().partition(|record| {
            delegation.is_none() || (record.statement().is_ending() && !is_retirement(record))
        });
        let to_server = OptionFuture::from(self.server.as_ref().map(|server| async {
            let Some(delegation) = delegation else {
                return self.bounded(server, self.store(server, &urgent)).await;
            };
            let result =
                self.bounded(server, self.install(server, bundle, delegation, known)).await;
            match result {
                Ok(warnings) => Ok((self.hand_over(server, bundle, known, warnings).await, true)),
                Err(error) => {
                    // It can still relay them, and the first error is the one to report.
                    let _ = self.bounded(server, self.store(server, &urgent)).await;
                    Err(error)
                }
            }
        }));
        let (server, mut peers) = join(to_server, self.broadcast(&urgent)).await;
        if matches!(server, Some(Ok(_))) && !held.is_empty() {
            let rest = self.broadcast(&held).await;
            let first = peers.into_iter().map(Some).chain(std::iter::repeat_with(|| None));
            let worse = |(second, first): (Delivery, Option<Delivery>)| {
                first.filter(|first| first.result.is_err()).unwrap_or(second)
            };
            peers = rest.into_iter().zip(first).map(worse).collect();
        }
        let retried = matches!(server, Some(Ok((_, true)))) && self.peers.len() <= MAX_DELIVER_TO;
        Outcome {
            server: server.map(|result| result.map(|(warnings, _)| warnings)),
            peers,
            retried,
        }
    }

    /// Publishes records as they are to the server and every peer, and installs nothing.
    pub async fn publish(&self, records: &[Record]) -> Vec<Delivery> {
        self.send(self.server.iter().chain(&self.peers), &records.iter().collect::<Vec<_>>()).await
    }

    async fn broadcast(&self, records: &[&Record]) -> Vec<Delivery> {
        self.send(self.peers.iter().filter(|_| !records.is_empty()), records).await
    }

    async fn send(&self, to: impl Iterator<Item = &Client>, records: &[&Record]) -> Vec<Delivery> {
        join_all(to.map(|client| async move {
            let result = self.bounded(client, publish(client, records)).await;
            Delivery { address: client.address().clone(), result }
        }))
        .await
    }

    /// Stores records that delegate nothing, and says whether the server will deliver them.
    async fn store(&self, server: &Client, all: &[&Record]) -> Result<(Vec<String>, bool), Error> {
        let (endings, rest): (Vec<_>, Vec<_>) = all.iter().partition(|record| ends_keys(record));
        let request = RevokeRequest { records: envelopes(&endings), deliver_to: self.deliver_to() };
        // `Revoke` needs an admin token, and `Publish` takes the same records without one.
        let queued = !endings.is_empty() && server.revoke(request).await.is_ok();
        let remaining = if queued { &rest } else { all };
        if let Err(error) = publish(server, remaining).await {
            if error_code(&error) != Some(Code::Unauthenticated) {
                return Err(error);
            }
            publish(&server.without_token(), remaining).await?;
        }
        Ok((Vec::new(), queued))
    }

    async fn install(
        &self,
        server: &Client,
        bundle: &Bundle,
        delegation: &Delegation,
        known: &Chain,
    ) -> Result<Vec<String>, Error> {
        if bundle.delegations().count() > 1 {
            let problem = "the bundle holds several delegations; `hubkey publish` sends such a one";
            return Err(Error::Invalid(problem.to_owned()));
        }
        let mut chain = Chain::new(delegation.hub);
        chain.extend(known.records().chain(bundle.records()).cloned());
        let now = now_ms();
        Serials::new(&chain, now).check_not_ahead(delegation.serial)?;
        chain.standing().check_delegation(delegation, seconds(now)).map_err(|refusal| {
            Error::Unsafe(format!("the bundle's delegation does not hold: {}", refusal.detail))
        })?;
        let identity = server.get_identity(GetIdentityRequest::default()).await?;
        check_server_clock(identity.server_time, now_ms())?;

        let (mut granted, endings): (Vec<_>, Vec<_>) = bundle
            .records()
            .iter()
            .filter(|record| is_granted(record))
            .partition(|record| record.statement().serial().is_some());
        if is_claim(bundle) && !bundle.has_notice() {
            // The notice is what tells a restored backup that its keys are stolen.
            let notice = Some(chain.standing().notice_serial());
            granted.extend(chain.records().filter(|record| record.statement().serial() == notice));
        }
        granted.extend(endings.into_iter().take(BATCH));
        let grant = Some(KeyGrant { records: envelopes(&granted), deliver_to: self.deliver_to() });
        let installation = if is_claim(bundle) {
            server.claim(ClaimRequest { grant }).await?.installation
        } else if bundle.records().iter().any(is_retirement) {
            server.commit_rotation(CommitRotationRequest { grant }).await?.installation
        } else {
            server.commit_renewal(CommitRenewalRequest { grant }).await?.installation
        };
        let warnings = installation.unwrap_or_default().warnings;
        Ok(warnings.iter().map(|warning| printable(warning)).collect())
    }

    /// Publishes what a grant does not carry. The key is installed, so a failure is a warning.
    async fn hand_over(
        &self,
        server: &Client,
        bundle: &Bundle,
        known: &Chain,
        mut warnings: Vec<String>,
    ) -> Vec<String> {
        if !is_claim(bundle) {
            return warnings;
        }
        let earlier = known.records().filter(|record| !bundle.records().contains(record));
        let records: Vec<_> = bundle.records().iter().chain(earlier).collect();
        if let Err(error) = self.bounded(server, publish(server, &records)).await {
            warnings.push(format!("the server lacks some of the hub's other records: {error}"));
        }
        warnings
    }

    fn deliver_to(&self) -> Vec<proto::Endpoint> {
        self.peers.iter().take(MAX_DELIVER_TO).map(|peer| peer.address().into()).collect()
    }
}

/// Sends until the server has stored or refused each record. The caller bounds the time.
async fn publish(client: &Client, records: &[&Record]) -> Result<(), Error> {
    let mut queue = records.to_vec();
    // A rate limit lets the first through, so notices lead and other endings follow.
    queue.sort_by_key(|record| {
        (!record.statement().is_ending(), record.statement().serial().is_none())
    });
    let mut refusal = None;
    while !queue.is_empty() {
        let batch: Vec<_> = queue.drain(..queue.len().min(BATCH)).collect();
        let mut deferred = Vec::new();
        match client.publish(PublishRequest { records: envelopes(&batch), relayed: false }).await {
            Err(error) if error.code() == Some(Code::ResourceExhausted) => deferred = batch,
            Err(error) => return Err(error.into()),
            Ok(response) if response.results.len() != batch.len() => {
                let problem = "the server did not answer for each record".to_owned();
                return Err(crate::Error::BadAnswer(problem).into());
            }
            Ok(response) => {
                for (record, result) in batch.into_iter().zip(response.results) {
                    if result.deferred {
                        deferred.push(record);
                    } else if !result.stored {
                        let detail = format!("it refused {}: {}", record.id(), result.detail);
                        refusal.get_or_insert(tonic::Status::failed_precondition(detail));
                    }
                }
            }
        }
        if !deferred.is_empty() {
            queue.splice(..0, deferred);
            tokio::time::sleep(DEFERRAL_PAUSE).await;
        }
    }
    refusal.map_or(Ok(()), |status| Err(Error::Server(status.into())))
}

fn error_code(error: &Error) -> Option<Code> {
    match error {
        Error::Server(error) => error.code(),
        _ => None,
    }
}

fn envelopes(records: &[&Record]) -> Vec<proto::Envelope> {
    records.iter().map(|record| record.to_envelope()).collect()
}

/// Only a claim or a recovery announces along with its delegation.
fn is_claim(bundle: &Bundle) -> bool {
    bundle.records().iter().any(|record| matches!(record.statement(), Statement::Announcement(_)))
}

fn is_granted(record: &Record) -> bool {
    record.statement().serial().is_some() || ends_keys(record)
}

fn ends_keys(record: &Record) -> bool {
    matches!(record.statement(), Statement::Revocation(_) | Statement::CompromiseNotice(_))
}

fn is_retirement(record: &Record) -> bool {
    matches!(record.statement(), Statement::Revocation(end) if end.kind == RevocationKind::Retired)
}
