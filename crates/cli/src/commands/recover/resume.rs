//! Finishing a recovery whose notice is already signed.

use std::path::Path;

use hubkey_sdk::Did;
use hubkey_sdk::core::{Chain, Record, Statement};
use hubkey_sdk::owner::{Bundle, KeyKind, Request};
use hubkey_sdk::proto::GetStatusRequest;
use hubkey_sdk::support::now;

use super::Recover;
use super::outcome::conclude;
use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::{Need, Session, deliveries};
use crate::ui::input;
use crate::ui::output::Page;

impl Recover {
    pub(super) async fn resume(&self, context: &Context, saved: &Path) -> Result {
        let bundle = input::parse(saved, Bundle::from_json)?;
        let hub = recovered_hub(&bundle).map_err(|failure| failure.within(saved.display()))?;
        if let Some(named) = context.hub.filter(|named| *named != hub) {
            return Err(Kind::Input.because(format!("the bundle recovers {hub}, not {named}")));
        }
        let profile = context.profile(KeyKind::Hub, hub)?;
        let mut session =
            Session::open(context, profile, &self.signing.sources, Need::NewServer).await?;
        session.signer.known.extend(bundle.records().iter().cloned());
        session.signer.keep()?;

        let usable = usable_delegations(session.known(), &server_keys(&session).await);
        if usable.iter().any(|record| bundle.records().contains(record)) {
            let report = session.apply(&bundle, saved).await?;
            return conclude(session, report, &bundle, saved, None).await;
        }

        // The server lacks the bundle's key, so it needs a delegation of its own. The rest is
        // signed already, and waits for no server and no key.
        let mut endings = without_grants(&bundle);
        let sent = session.network.apply(&endings, session.known()).await;
        let mut page = Page::default();
        deliveries(&mut page, "Notice to", &sent.peers);
        page.show();
        match self.request_claim(&session, &bundle).await {
            Ok(request) => self.claim(session, &request, endings).await,
            Err(failure) => {
                let mut report = session.apply(&endings, saved).await?;
                match usable.into_iter().next() {
                    // An earlier run has claimed this very server.
                    Some(serving) => endings.extend([serving]),
                    None => report.refusal = Some(failure.message),
                }
                conclude(session, report, &endings, saved, None).await
            }
        }
    }

    /// A request that claims the server in place of the bundle's, and that can be signed.
    async fn request_claim(&self, session: &Session<'_>, bundle: &Bundle) -> Result<Request> {
        let abandon = bundle.delegations().map(|grant| grant.key).collect();
        let request = self.ask(session, self.serving.claim(abandon)).await?;
        session.signer.plan(&request)?;
        Ok(request)
    }

    /// Signs the claim, and installs it together with the recovery's endings.
    async fn claim(&self, mut session: Session<'_>, request: &Request, endings: Bundle) -> Result {
        if let Some(path) = &self.signing.request {
            return session.write_request(request, path);
        }
        let key = self.key(session.signer.context, &session.signer.profile)?;
        let plan = session.signer.plan(request)?;
        session.signer.show(request, &plan);
        let mut bundle = endings;
        bundle.extend(plan.sign(&key)?.records().iter().cloned());
        let path = session.signer.save(request, &bundle, self.signing.out.as_deref())?;
        let report = session.apply(&bundle, &path).await?;
        conclude(session, report, &bundle, &path, Some(&key)).await
    }
}

/// The key that the server uses and the one that it offers; none if it does not say.
async fn server_keys(session: &Session<'_>) -> Vec<Did> {
    let Some(server) = session.network.server() else { return Vec::new() };
    let status = server.get_status(GetStatusRequest {}).await.unwrap_or_default();
    let in_use = status.certificate.and_then(|held| held.delegation).unwrap_or_default();
    [in_use.delegated_to, status.pending_key].iter().filter_map(|key| key.parse().ok()).collect()
}

/// The delegations to these keys that hold now, newest first.
fn usable_delegations(known: &Chain, keys: &[Did]) -> Vec<Record> {
    let usable = known.delegations().into_iter().filter(|(_, grant)| {
        keys.contains(&grant.key) && known.standing().check_delegation(grant, now()).is_ok()
    });
    usable.map(|(record, _)| record.clone()).collect()
}

fn without_grants(bundle: &Bundle) -> Bundle {
    let is_grant = |said: &Statement| said.serial().is_some() && !said.is_ending();
    let mut rest = Bundle::default();
    rest.extend(bundle.records().iter().filter(|record| !is_grant(record.statement())).cloned());
    rest
}

fn recovered_hub(bundle: &Bundle) -> Result<Did> {
    let notice = bundle.records().iter().find_map(|record| match record.statement() {
        Statement::CompromiseNotice(notice) => Some(notice.hub),
        _ => None,
    });
    notice.ok_or_else(|| Kind::Input.because("it is no recovery: it holds no compromise notice"))
}
