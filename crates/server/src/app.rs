//! What the running server's parts share.

use std::sync::Arc;

use hubkey_core::Record;
use hubkey_sdk::Address;
use tokio_util::sync::CancellationToken;

use crate::config::Config;
use crate::fault::Result;
use crate::limits::Limits;
use crate::relay::Links;
use crate::store::{Admission, Anchor, Lane, Origin, Store, Writer};
use crate::tls::Certificate;
use crate::verdict::Verifier;
use crate::view::View;

pub struct App {
    pub config: Config,
    pub store: Store,
    pub view: View,
    pub verifier: Verifier,
    pub limits: Limits,
    pub links: Links,
    pub public_url: Address,
    pub certificate: Option<Arc<Certificate>>,
    pub stopping: CancellationToken,
}

impl App {
    /// The public URL, with the pin of the certificate in use.
    pub fn address(&self) -> Address {
        let url = self.public_url.clone();
        let pin = self.certificate.as_ref().map(|certificate| certificate.pin());
        // A pin in --public-url is that of a proxy in front.
        pin.filter(|_| url.pin().is_none())
            .and_then(|pin| url.clone().with_pin(pin).ok())
            .unwrap_or(url)
    }

    /// Commits, and returns once the change binds on this server's next call.
    pub async fn commit(&self, writer: Writer) -> Result<Anchor> {
        let anchor = writer.commit().await?;
        if anchor != self.view.head().borrow().anchor {
            self.view.refresh().await?;
        }
        Ok(anchor)
    }

    /// Stores records, together, and passes them on.
    pub async fn publish(
        &self,
        records: &[Record],
        origin: Origin,
        lane: Lane,
    ) -> Result<(Vec<Admission>, Anchor)> {
        let mut writer = self.store.write(lane).await?;
        let admissions = writer.admit(records, origin, self.config.pool_bytes).await?;
        Ok((admissions, self.commit(writer).await?))
    }
}

/// Maps over items that each need a signature check, on other threads unless they are few.
pub async fn check_each<T, R>(
    items: Vec<T>,
    check: impl Fn(T) -> R + Clone + Send + 'static,
) -> Vec<R>
where
    T: Send + 'static,
    R: Send + 'static,
{
    /// About half a millisecond of work.
    const FEW: usize = 8;
    static CORES: std::sync::LazyLock<usize> =
        std::sync::LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

    if items.len() <= FEW {
        return items.into_iter().map(check).collect();
    }
    let share = items.len().div_ceil(*CORES).max(FEW);
    let (mut items, mut tasks) = (items.into_iter(), Vec::new());
    while items.len() > 0 {
        let (chunk, check): (Vec<T>, _) = (items.by_ref().take(share).collect(), check.clone());
        tasks.push(tokio::task::spawn_blocking(move || {
            chunk.into_iter().map(check).collect::<Vec<R>>()
        }));
    }
    let mut results = Vec::new();
    for task in tasks {
        results.extend(task.await.expect("a signature check does not panic"));
    }
    results
}
