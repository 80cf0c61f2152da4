//! Asking a witness or a peer for chains by name, on one connection.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use futures_util::future::try_join_all;
use hubkey_core::{Did, Record};
use hubkey_proto::v1::{PollChainsRequest, PollChainsResponse, WatchRequest};
use hubkey_sdk::{Backoff, Client, Code};
use parking_lot::Mutex;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::dial::{self, ChosenBy};
use super::pull::{check_marker, verify_all};
use crate::state::{Answer, App, Budget, Cursor, LinkState, Remote, Urgency, describe_failure};
use crate::store::{Origin, WritePriority};

/// Twice this is still within the minute for which a witness's word holds.
const WAIT: Duration = Duration::from_secs(20);
const PATIENCE: Duration = Duration::from_secs(10);
/// Between calls to a server that is too busy to hold them.
const BUSY_INTERVAL: Duration = Duration::from_millis(500);
/// For each group of names, how long changes to the list gather before the calls start anew.
const REGROUP_DELAY: Duration = Duration::from_millis(100);
/// A page this short is news, and not a backlog.
const FEW_RECORDS: usize = 4;

pub enum Role<'a> {
    /// By its invite.
    Witness(&'a str),
    Peer(&'a LinkState),
}

struct Poller<'a> {
    app: &'a App,
    remote: &'a Remote,
    role: Role<'a>,
    /// Made anew after a failure, so that a renewed client certificate is used.
    client: Mutex<Option<Client>>,
    /// The hub that the remote has said it serves.
    serves: Mutex<Option<Did>>,
}

/// Runs until it is dropped.
pub async fn run(app: &App, remote: &Remote, role: Role<'_>) {
    let poller = Poller { app, remote, role, client: Mutex::default(), serves: Mutex::default() };
    tokio::join!(poller.ask(Urgency::Trusted), poller.ask(Urgency::Stranger), poller.follow());
}

impl Poller<'_> {
    /// Asks for new names from the beginning.
    async fn ask(&self, urgency: Urgency) {
        let mut backoff = Backoff::default();
        loop {
            let mut dids = self.remote.unasked(urgency);
            if dids.is_empty() {
                self.remote.new_name(urgency).await;
            } else if let Err(error) = self.catch_up(&mut dids, Arc::default(), true).await {
                self.fail(&error);
                // A verdict that waits gets a try of its own, in case the remote is back.
                drop(timeout(backoff.next_pause(), self.remote.new_name(urgency)).await);
                self.wait_for_redial().await;
            } else {
                backoff.reset();
            }
        }
    }

    async fn follow(&self) {
        let mut backoff = Backoff::default();
        loop {
            match self.follow_until_regrouped(&mut backoff).await {
                Ok(()) => {}
                Err(error) => {
                    self.fail(&error);
                    sleep(backoff.next_pause()).await;
                    self.wait_for_redial().await;
                }
            }
        }
    }

    async fn follow_until_regrouped(&self, backoff: &mut Backoff) -> Result<()> {
        // One whole pass first, so that a stream of new names cannot starve the old ones. It also
        // brings their cursors into the remote's present history before they are compared.
        let began = Instant::now();
        let groups = self.remote.groups().into_iter();
        let pass =
            groups.map(async |(mut dids, cursor)| self.catch_up(&mut dids, cursor, false).await);
        try_join_all(pass).await?;
        self.remote.passed.send_replace(Some(began));
        backoff.reset();

        self.remote.follow_answered();
        let groups = self.remote.groups();
        if groups.is_empty() {
            self.remote.regroup.notified().await;
            return Ok(());
        }
        let delay = REGROUP_DELAY * groups.len() as u32;
        tokio::select! {
            ended = try_join_all(groups.into_iter().map(|it| self.follow_group(it))) => ended.map(drop),
            () = async { self.remote.regroup.notified().await; sleep(delay).await } => Ok(()),
        }
    }

    async fn follow_group(&self, (mut dids, mut cursor): (Vec<Did>, Arc<Cursor>)) -> Result<()> {
        while !dids.is_empty() {
            let (answer, records) = self.call(&dids, &cursor, WAIT, false).await?;
            self.remote.hear(&mut dids, false, &answer);
            match records {
                0 => sleep_until(answer.asked_at + BUSY_INTERVAL).await,
                _ => self.pace(records).await,
            }
            cursor = answer.cursor;
        }
        Ok(())
    }

    async fn catch_up(
        &self,
        dids: &mut Vec<Did>,
        mut cursor: Arc<Cursor>,
        from_beginning: bool,
    ) -> Result<()> {
        loop {
            let (answer, records) =
                self.call(dids, &cursor, Duration::ZERO, from_beginning).await?;
            self.remote.hear(dids, from_beginning, &answer);
            if answer.complete || dids.is_empty() {
                return Ok(());
            }
            self.pace(records).await;
            cursor = answer.cursor;
        }
    }

    /// Stores what one call brings, and also returns how many records that was.
    async fn call(
        &self,
        dids: &[Did],
        cursor: &Cursor,
        wait: Duration,
        from_beginning: bool,
    ) -> Result<(Answer, usize)> {
        let asked_at = Instant::now();
        let request = PollChainsRequest {
            dids: dids.iter().map(Did::to_string).collect(),
            cursor: cursor.text.clone(),
            wait_ms: wait.as_millis() as u32,
        };
        let response = timeout(wait + PATIENCE, self.send(request, asked_at + wait)).await;
        let response =
            response.map_err(|_| anyhow!("{} does not answer", self.remote.address.url()))??;
        check_marker(&response.cursor)?;
        let count = response.records.len();
        if count == 0 && !response.complete {
            bail!("{} sent an empty page that is not the last", self.remote.address.url());
        }

        let (mut records, asked) =
            (verify_all(response.records).await?, HashSet::<_>::from_iter(dids));
        records.retain(|record| record.signers().any(|signer| asked.contains(&signer)));
        self.store(&records).await?;
        // What was lost before a chain was first asked for is for the general feed to report.
        if let (Role::Peer(link), 1.., false) = (&self.role, response.lost_at, from_beginning) {
            super::exchange::note_missed(self.app, link, response.lost_at).await?;
        }

        let mut serves = self.serves.lock();
        *serves = serves.or(response.hub_did.parse().ok());
        let witnessed = response.witnessed.iter().filter_map(|index| dids.get(*index as usize));
        let answer = Answer {
            asked_at,
            cursor: Arc::new(Cursor { text: response.cursor, position: response.position }),
            complete: response.complete,
            witnessed: witnessed.copied().filter(|hub| Some(*hub) != *serves).collect(),
        };
        Ok((answer, count))
    }

    async fn send(&self, request: PollChainsRequest, until: Instant) -> Result<PollChainsResponse> {
        let client = self.client()?;
        match (client.poll_chains(request.clone()).await, &self.role) {
            (Err(error), Role::Peer(_)) if error.code() == Some(Code::Unimplemented) => {
                poll_by_watching(&client, request, until).await
            }
            (outcome, _) => Ok(outcome?),
        }
    }

    async fn store(&self, records: &[Record]) -> Result<()> {
        if records.is_empty() {
            return Ok(());
        }
        let url = self.remote.address.url();
        let origin = match self.role {
            Role::Witness(_) => Origin::Witness(&url),
            Role::Peer(_) => Origin::Pulled(&url),
        };
        let goes_first = records.len() <= FEW_RECORDS || self.budget() <= Budget::Trusted;
        let priority = if goes_first { WritePriority::Reserve } else { WritePriority::Bulk };
        self.app.publish(records, origin, priority).await?;
        Ok(())
    }

    /// A witness is somebody else's server, which may send a hub's records without end.
    async fn pace(&self, records: usize) {
        let per_record = match (&self.role, self.budget().urgency()) {
            (Role::Peer(_), _) => return,
            (_, Urgency::Trusted) => Duration::from_millis(1),
            (_, Urgency::Stranger) => Duration::from_millis(5),
        };
        sleep(per_record * records as u32).await;
    }

    fn budget(&self) -> Budget {
        match self.role {
            Role::Witness(invite) => self.app.subscriptions.budget_of(invite),
            Role::Peer(_) => Budget::Own,
        }
    }

    fn client(&self) -> Result<Client> {
        let mut client = self.client.lock();
        if let Some(client) = &*client {
            return Ok(client.clone());
        }
        let config = &self.app.config;
        let chosen_by =
            if self.budget() == Budget::Own { ChosenBy::Admin } else { ChosenBy::Stranger };
        let mut builder = dial::builder(config, &self.remote.address, chosen_by)?;
        if matches!(self.role, Role::Witness(_)) {
            builder = builder.advice(dial::WITNESS);
        }
        Ok(client.insert(builder.timeout(WAIT + PATIENCE).build()?).clone())
    }

    fn fail(&self, error: &anyhow::Error) {
        *self.client.lock() = None;
        let cause = describe_failure(error);
        if self.remote.fail(cause.clone()) {
            // The status names a witness's failure, and a peer's link reports its own.
            tracing::debug!(server = self.remote.address.url(), "cannot ask for chains: {cause}");
        }
    }

    async fn wait_for_redial(&self) {
        sleep_until(self.app.subscriptions.reserve_redial(self.budget())).await;
    }
}

/// The same call, made of a stream, for a peer of the first release.
async fn poll_by_watching(
    client: &Client,
    PollChainsRequest { dids, cursor, .. }: PollChainsRequest,
    until: Instant,
) -> Result<PollChainsResponse> {
    let mut stream = client.watch(WatchRequest { dids, cursor, ..WatchRequest::default() }).await?;
    loop {
        let message = stream.message().await.map_err(hubkey_sdk::Error::from)?;
        let response = message.context("the peer ended the stream")?;
        let complete = response.heartbeat.is_some();
        if !response.records.is_empty() || (complete && Instant::now() >= until) {
            // That release's cursors start with their position.
            let position = response.cursor.split('.').next().and_then(|it| it.parse().ok());
            return Ok(PollChainsResponse {
                position: position.unwrap_or(0),
                records: response.records,
                cursor: response.cursor,
                complete,
                ..PollChainsResponse::default()
            });
        }
    }
}
