//! Tells the followed server which delegations are in use, so that it asks their witnesses.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use hubkey_core::{Record, Refusal};
use tokio::sync::{Notify, watch};

use super::delegations::Delegations;
use crate::proto::{Envelope, ReportDelegationsRequest, ReportDelegationsResponse};
use crate::{Backoff, Client, Code, Error};

/// What verdicts share with the task that reports.
#[derive(Default)]
pub(super) struct Reports {
    delegations: Mutex<Delegations>,
    due: Notify,
    stream_opened: watch::Sender<()>,
    failure: watch::Sender<Option<String>>,
}

impl Reports {
    /// The last check before the nonce. It never waits for the server.
    pub(super) fn check(
        &self,
        delegation: &Record,
        report_first: bool,
        now_ms: i64,
    ) -> Result<(), Refusal> {
        self.lock().check(delegation, report_first, now_ms, || self.due.notify_one())
    }

    pub(super) fn note_stream_opened(&self) {
        self.stream_opened.send_replace(());
    }

    pub(super) fn failure(&self) -> Option<String> {
        self.failure.borrow().clone()
    }

    /// Reports for ever. `now_ms` is the verifier's clock.
    pub(super) async fn run(&self, client: &Client, now_ms: impl Fn() -> i64) {
        let (server, mut backoff, mut warned) = (client.address().url(), Backoff::default(), false);
        loop {
            let sent_ms = now_ms();
            let (ids, envelopes) = self.lock().take_due(Instant::now(), sent_ms);
            if ids.is_empty() {
                self.wait_until_due().await;
                continue;
            }
            let mut stream_opened = self.stream_opened.subscribe();
            let error = match report(client, envelopes).await {
                Ok(response) => {
                    self.lock().note_answers(&ids, response, sent_ms, Instant::now());
                    self.failure.send_replace(None);
                    backoff.reset();
                    continue;
                }
                Err(error) => error,
            };
            self.lock().note_failure(&ids);
            if error.code() == Some(Code::Unimplemented) {
                if !std::mem::replace(&mut warned, true) {
                    tracing::warn!(server, "the followed server is too old to ask hubs' witnesses");
                }
                self.failure.send_replace(None);
                // An upgrade ends the stream. The sender lives as long as `self`.
                let _ = stream_opened.changed().await;
            } else {
                tracing::warn!(server, %error, "cannot report delegations");
                self.failure.send_replace(Some(format!("cannot report delegations: {error}")));
                tokio::time::sleep(backoff.next_pause()).await;
            }
        }
    }

    async fn wait_until_due(&self) {
        let next = self.lock().next_due(Instant::now());
        match next {
            Some(time) => drop(tokio::time::timeout_at(time.into(), self.due.notified()).await),
            None => self.due.notified().await,
        }
    }

    // No caller's code runs under the lock, so poison marks no damage.
    fn lock(&self) -> MutexGuard<'_, Delegations> {
        self.delegations.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn report(
    client: &Client,
    delegations: Vec<Envelope>,
) -> Result<ReportDelegationsResponse, Error> {
    let sent = delegations.len();
    let response = client.report_delegations(ReportDelegationsRequest { delegations }).await?;
    match response.reports.len() {
        count if count == sent => Ok(response),
        count => Err(Error::BadAnswer(format!("{count} reports came for {sent} delegations"))),
    }
}
