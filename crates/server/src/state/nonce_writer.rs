//! Group commit of nonces: while one group is being written, the next one gathers.

use std::sync::Arc;

use hubkey_core::Nonce;
use tokio::sync::{mpsc, oneshot};

use crate::error::{Fault, Result};
use crate::store::SpentNonces;
use crate::support::clock;

/// Calls that may wait, and that share one commit.
const QUEUE: usize = 1024;
const GATHERING_ROUNDS: usize = 16;

type Order = (Vec<Nonce>, oneshot::Sender<Result<Vec<bool>>>);

pub struct NonceWriter(mpsc::Sender<Order>);

impl NonceWriter {
    pub fn start(spent: Arc<SpentNonces>) -> Self {
        let (sender, mut receiver) = mpsc::channel(QUEUE);
        tokio::spawn(async move {
            let mut group: Vec<Order> = Vec::new();
            while receiver.recv_many(&mut group, QUEUE).await > 0 {
                // Calls that are ready to run get to join, for as long as some do. A commit costs
                // far more than a round of the scheduler, and a lone caller waits for just one.
                for _ in 0..GATHERING_ROUNDS {
                    tokio::task::yield_now().await;
                    let gathered = group.len();
                    group.extend(std::iter::from_fn(|| receiver.try_recv().ok()).take(QUEUE));
                    if group.len() == gathered || group.len() >= QUEUE {
                        break;
                    }
                }
                // A caller who has gone would never learn the verdict, so its nonce stays unspent.
                group.retain(|(_, reply)| !reply.is_closed());
                let nonces: Vec<_> = group.iter().flat_map(|(nonces, _)| nonces).copied().collect();
                let mut outcome = spent.spend(&nonces, clock::now()).await.map(Vec::into_iter);
                for (nonces, reply) in group.drain(..) {
                    let own = outcome.as_mut().map(|fresh| fresh.take(nonces.len()).collect());
                    drop(reply.send(own.map_err(|fault| fault.clone())));
                }
            }
        });
        Self(sender)
    }

    /// Says for each nonce whether this was its first use, once that is committed.
    pub async fn spend(&self, nonces: Vec<Nonce>) -> Result<Vec<bool>> {
        if nonces.is_empty() {
            return Ok(Vec::new());
        }
        let (reply, outcome) = oneshot::channel();
        self.0.send((nonces, reply)).await.map_err(|_| Fault::Stopping)?;
        outcome.await.map_err(|_| Fault::Stopping)?
    }
}
