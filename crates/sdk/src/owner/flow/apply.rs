//! Installing a bundle on the hub's server, and sending it to witnesses and peers.

use std::collections::BTreeSet;
use std::time::Duration;

use futures_util::future::{join_all, join4};
use hubkey_core::{Chain, Delegation, DelegationState, Did, Record, RevocationKind, Statement};
use tokio::sync::watch;

use super::serial::{Serials, check_server_clock};
use super::servers::is_announced;
use super::ticket::check_witnessed;
use super::witnesses::{MAX_TOLD, witnesses_of};
use crate::owner::{Bundle, Error, Network, now_ms, seconds};
use crate::proto::{
    self, ClaimRequest, CommitRenewalRequest, CommitRotationRequest, GetIdentityRequest, KeyGrant,
    PublishRequest, RevokeRequest,
};
use crate::{Address, Client, Code, printable, support};

const BATCH: usize = 200;
/// Proxies often refuse a body over 1 MiB.
const BATCH_BYTES: usize = 500 << 10;
const DEFERRAL_PAUSE: Duration = Duration::from_millis(500);

/// What became of a bundle.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The server's warnings, or why it did not take the bundle. `None`: there is no server.
    pub server: Option<Result<Vec<String>, Error>>,
    /// Each peer that was sent something.
    pub peers: Vec<Delivery>,
    /// Each witness that was sent something. A witness confirms by storing the records and saying
    /// that it witnesses the hub. One that only stores them gives [`Error::NotWitnessed`].
    pub witnesses: Vec<Delivery>,
    /// For a bundle that begins a schedule, whether each of its witnesses holds that. The server
    /// never gets a schedule, and so cannot try again for those that do not.
    pub schedule: Vec<Delivery>,
    /// The server keeps trying the witnesses and peers that have not confirmed.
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

/// The hub's server has taken a bundle.
struct Receipt {
    warnings: Vec<String>,
    /// It keeps sending the hub's records to the others.
    will_deliver: bool,
}

/// Whoever hears of a bundle, beside the hub's server.
enum Listener<'a> {
    Witness(&'a Address),
    Peer(&'a Client),
}

/// A bundle's records, by when they may go out.
struct News<'a> {
    hub: Did,
    urgent: Vec<&'a Record>,
    /// Once the server has taken the delegation.
    held: Vec<&'a Record>,
    /// What a new key's witnesses need, to lead an owner to the earlier keys' witnesses.
    history: Vec<&'a Record>,
}

impl Network {
    /// Installs a bundle, and sends it to the hub's witnesses and the peers. It is safe to repeat.
    ///
    /// Notices and revocations go out at once, whatever the server does. A delegation, and the
    /// announcement or retirement that comes with it, goes out only once the server has taken it.
    /// A server that is newly claimed is also given the hub's `known` records. Nobody waits for a
    /// witness or a peer that is down.
    ///
    /// A schedule goes to its witnesses alone, and its current entry is installed once one of them
    /// has confirmed. A recovery is installed even if none does.
    pub async fn apply(&self, bundle: &Bundle, known: &Chain) -> Outcome {
        let bundle = &bundle.at(support::now(), known);
        let mut chain = known.clone();
        chain.extend(bundle.records().iter().cloned());
        let mut witnesses = witnesses_of(&chain, support::now());
        // A former witness may have become the hub's server.
        witnesses.retain(|witness| self.is_online && !is_announced(witness, &chain));
        let peers = || self.peers.iter().filter(|peer| !witnesses.contains(peer.address()));
        let mut urls = BTreeSet::new();
        let all = witnesses.iter().chain(peers().map(Client::address));
        let deliver_to = all.filter(|address| urls.insert(address.url()));
        let deliver_to: Vec<proto::Endpoint> = deliver_to.take(MAX_TOLD).map(Into::into).collect();

        let news = News::new(bundle, known);
        let (taken, is_taken) = watch::channel(false);
        let (deposited, is_deposited) = watch::channel(false);
        let deposits = async {
            // The server's side learns that no witness confirmed when this ends.
            let deposited = deposited;
            match bundle.delegations().next().filter(|grant| grant.schedule().is_some()) {
                Some(entry) if check_installable(bundle, entry, known).is_ok() => {
                    let confirmed = || _ = deposited.send_replace(true);
                    self.deposit(entry, bundle.schedule.as_ref(), &chain, &news.urgent, confirmed)
                        .await
                }
                _ => Vec::new(),
            }
        };
        let to_server = async {
            // The others learn that it was not taken when this ends.
            let taken = taken;
            let server = self.server.as_ref()?;
            let result =
                self.hand_in(server, bundle, known, &news.urgent, &deliver_to, is_deposited).await;
            taken.send_replace(result.is_ok());
            Some(result)
        };
        let tell = |listener| self.tell(listener, &news, is_taken.clone());
        let to_witnesses = join_all(witnesses.iter().map(Listener::Witness).map(tell));
        let to_peers = join_all(peers().map(Listener::Peer).map(tell));
        let (server, witnesses, peers, schedule) =
            join4(to_server, to_witnesses, to_peers, deposits).await;
        let everyone_fits =
            deliver_to.len() < MAX_TOLD || witnesses.len() + peers.len() == MAX_TOLD;
        Outcome {
            retried: matches!(server, Some(Ok(Receipt { will_deliver: true, .. })))
                && everyone_fits,
            server: server.map(|result| result.map(|receipt| receipt.warnings)),
            peers: peers.into_iter().flatten().collect(),
            witnesses: witnesses.into_iter().flatten().collect(),
            schedule,
        }
    }

    /// Publishes records as they are to the server and every peer, and installs nothing.
    pub async fn publish(&self, records: &[Record]) -> Vec<Delivery> {
        let records: Vec<_> = records.iter().collect();
        let sent = self.server.iter().chain(&self.peers).map(async |client| {
            let result = self.bounded(client, publish(client, &records)).await;
            Delivery { address: client.address().clone(), result }
        });
        join_all(sent).await
    }

    /// `None`: there was nothing that it could be sent.
    async fn tell(
        &self,
        listener: Listener<'_>,
        news: &News<'_>,
        mut is_taken: watch::Receiver<bool>,
    ) -> Option<Delivery> {
        let (address, client) = match listener {
            Listener::Witness(address) => (address, self.dial(address)),
            Listener::Peer(peer) => (peer.address(), Ok(peer.clone())),
        };
        let delivery = |result| Some(Delivery { address: address.clone(), result });
        let client = match client {
            Ok(client) => client,
            Err(error) => return delivery(Err(error)),
        };
        let send = |records| self.bounded(&client, publish(&client, records));
        let mut result = send(&news.urgent).await;
        let is_released = !news.held.is_empty() && is_taken.wait_for(|taken| *taken).await.is_ok();
        if news.urgent.is_empty() && !is_released {
            return None;
        }
        let code = result.as_ref().err().and_then(error_code);
        if is_released && !matches!(code, Some(Code::Unavailable | Code::DeadlineExceeded)) {
            result = result.and(send(&news.held).await);
        }
        if result.is_ok() && matches!(listener, Listener::Witness(_)) {
            if is_released {
                // It may rightly turn an old record away, and the server delivers them too.
                let _ = send(&news.history).await;
            }
            result = check_witnessed(&client, news.hub).await;
        }
        delivery(result)
    }

    /// Gives the bundle to the hub's server.
    async fn hand_in(
        &self,
        server: &Client,
        bundle: &Bundle,
        known: &Chain,
        urgent: &[&Record],
        deliver_to: &[proto::Endpoint],
        mut is_deposited: watch::Receiver<bool>,
    ) -> Result<Receipt, Error> {
        let store = || self.bounded(server, store(server, urgent, deliver_to));
        let Some(delegation) = bundle.delegations().next() else { return store().await };
        let install = async {
            check_installable(bundle, delegation, known)?;
            let needs_witness = delegation.schedule().is_some() && !bundle.has_notice();
            if needs_witness && is_deposited.wait_for(|it| *it).await.is_err() {
                let problem =
                    "no witness holds the schedule, so the server would soon stop signing";
                return Err(Error::Unsafe(problem.to_owned()));
            }
            self.bounded(server, self.install(server, bundle, delegation, known, deliver_to)).await
        };
        match install.await {
            Ok(warnings) => {
                let warnings = self.hand_over(server, bundle, known, warnings).await;
                Ok(Receipt { warnings, will_deliver: true })
            }
            Err(error) => {
                // It can still relay them, and the first error is the one to report.
                let _ = store().await;
                Err(error)
            }
        }
    }

    async fn install(
        &self,
        server: &Client,
        bundle: &Bundle,
        delegation: &Delegation,
        known: &Chain,
        deliver_to: &[proto::Endpoint],
    ) -> Result<Vec<String>, Error> {
        let mut chain = Chain::new(delegation.hub);
        chain.extend(known.records().chain(bundle.records()).cloned());
        let identity = server.get_identity(GetIdentityRequest::default()).await?;
        check_server_clock(identity.server_time, now_ms())?;

        let (mut granted, endings): (Vec<_>, Vec<_>) = bundle
            .records()
            .iter()
            .filter(|record| is_granted(record))
            .partition(|record| record.statement().serial().is_some());
        if bundle.has_announcement() && !bundle.has_notice() {
            // The notice is what tells a restored backup that its keys are stolen.
            let notice = Some(chain.standing().notice_serial());
            granted.extend(chain.records().filter(|record| record.statement().serial() == notice));
        }
        granted.extend(endings.into_iter().take(BATCH));
        let grant =
            Some(KeyGrant { records: envelopes(&granted), deliver_to: deliver_to.to_vec() });
        let installation = if bundle.has_announcement() {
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
        if !bundle.has_announcement() {
            return warnings;
        }
        let earlier = known.records().filter(|record| !bundle.records().contains(record));
        let records: Vec<_> = bundle.records().iter().chain(earlier).collect();
        if let Err(error) = self.bounded(server, publish(server, &records)).await {
            warnings.push(format!("the server lacks some of the hub's other records: {error}"));
        }
        warnings
    }
}

impl<'a> News<'a> {
    fn new(bundle: &'a Bundle, known: &'a Chain) -> Self {
        let delegation = bundle.delegations().next();
        let (urgent, held) = bundle.records().iter().partition(|record| {
            delegation.is_none() || (record.statement().is_ending() && !is_retirement(record))
        });
        let is_renewal = !bundle.has_announcement() && bundle.retired_keys().next().is_none();
        let is_history = |record: &&Record| match (record.statement(), delegation) {
            (Statement::Delegation(old), _) => support::now() < old.last_expiry(),
            // A rotation away from the new key may be signed, and not yet installed.
            (Statement::Revocation(end), Some(new)) => end.key != new.key,
            (other, _) => other.is_ending(),
        };
        let earlier =
            known.records().filter(|record| !is_renewal && !bundle.records().contains(record));
        Self { hub: known.did(), urgent, held, history: earlier.filter(is_history).collect() }
    }
}

/// Judges a bundle by what is known now, which may be more than its signer knew.
fn check_installable(bundle: &Bundle, delegation: &Delegation, known: &Chain) -> Result<(), Error> {
    if bundle.delegations().count() > 1 {
        let problem = "the bundle holds several delegations; `hubkey publish` sends such a one";
        return Err(Error::Invalid(problem.to_owned()));
    }
    let mut chain = Chain::new(delegation.hub);
    chain.extend(known.records().chain(bundle.records()).cloned());
    let (standing, now) = (chain.standing(), now_ms());
    Serials::new(&chain, now).check_not_ahead(delegation.serial)?;
    standing.check_delegation(&delegation.through_schedule(), seconds(now)).map_err(|refusal| {
        Error::Unsafe(format!("the bundle's delegation does not hold: {}", refusal.detail))
    })?;
    if chain.delegations().iter().any(|(_, other)| other.conflicts_with(delegation)) {
        let key = delegation.key;
        return Err(Error::Unsafe(format!(
            "{key} was delegated to twice, and a key with a schedule never has another delegation; run \
             `hubkey revoke --retire {key}` unless the server uses that key, and sign again"
        )));
    }
    // Whoever took a server's key holds the next one too, whatever the new delegation's serial.
    let is_same_server = |key: Did| {
        key == delegation.key
            || (!bundle.has_announcement() && bundle.retired_keys().any(|old| old == key))
    };
    let stolen = chain.delegations().into_iter().find(|(_, old)| {
        is_same_server(old.key)
            && DelegationState::of(old, standing, seconds(now)) == DelegationState::Compromised
    });
    match stolen {
        None => Ok(()),
        Some((_, old)) => Err(Error::Unsafe(format!(
            "the bundle is for the server of {}, which was declared compromised; its signer had not \
             heard of that, so delete the bundle and sign again for the hub's present server",
            old.key
        ))),
    }
}

/// Stores records that delegate nothing.
async fn store(
    server: &Client,
    all: &[&Record],
    deliver_to: &[proto::Endpoint],
) -> Result<Receipt, Error> {
    let (endings, rest): (Vec<_>, Vec<_>) = all.iter().partition(|record| ends_keys(record));
    let request = RevokeRequest { records: envelopes(&endings), deliver_to: deliver_to.to_vec() };
    // `Revoke` needs an admin token, and `Publish` takes the same records without one.
    let will_deliver = !endings.is_empty() && server.revoke(request).await.is_ok();
    let remaining = if will_deliver { &rest } else { all };
    if let Err(error) = publish(server, remaining).await {
        if error_code(&error) != Some(Code::Unauthenticated) {
            return Err(error);
        }
        publish(&server.without_token(), remaining).await?;
    }
    Ok(Receipt { warnings: Vec::new(), will_deliver })
}

/// Sends until the server has stored or refused each record. The caller bounds the time.
pub(super) async fn publish(client: &Client, records: &[&Record]) -> Result<(), Error> {
    let mut queue = records.to_vec();
    // A rate limit lets the first through, so notices lead and other endings follow.
    queue.sort_by_key(|record| {
        (!record.statement().is_ending(), record.statement().serial().is_none())
    });
    let mut refusal = None;
    while !queue.is_empty() {
        let batch: Vec<_> = queue.drain(..batch_length(&queue)).collect();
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

/// How many of the first records fit into one call.
fn batch_length(queue: &[&Record]) -> usize {
    let mut bytes = 0;
    let fits = |record: &&&Record| {
        bytes += prost::Message::encoded_len(&record.to_envelope());
        bytes <= BATCH_BYTES
    };
    queue.iter().take(BATCH).take_while(fits).count()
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

fn is_granted(record: &Record) -> bool {
    record.statement().serial().is_some() || ends_keys(record)
}

fn ends_keys(record: &Record) -> bool {
    matches!(record.statement(), Statement::Revocation(_) | Statement::CompromiseNotice(_))
}

fn is_retirement(record: &Record) -> bool {
    matches!(record.statement(), Statement::Revocation(end) if end.kind == RevocationKind::Retired)
}
