//! Finishing a recovery whose notice is already signed.

use std::path::Path;

use hubkey_sdk::Did;
use hubkey_sdk::core::{Chain, Record, Statement};
use hubkey_sdk::owner::{Bundle, Installation, KeyKind, Request};
use hubkey_sdk::proto::GetStatusRequest;
use hubkey_sdk::support::now;

use super::Recover;
use super::outcome::conclude;
use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::schedule::Signed;
use crate::signing::{Need, Session, ceremony, deliveries, keys};
use crate::ui::output::Page;
use crate::ui::terminal;

impl Recover {
    pub(super) async fn resume(&self, context: &Context, named: &Path) -> Result {
        let (Signed { bundle, schedule_file }, saved) = ceremony::signed_at(context, named)?;
        let hub = recovered_hub(&bundle).map_err(|failure| failure.within(saved.display()))?;
        if let Some(named) = context.hub.filter(|named| *named != hub) {
            return Err(Kind::Input.because(format!("the bundle recovers {hub}, not {named}")));
        }
        let profile = context.profile(KeyKind::Hub, hub)?;
        self.signing.code_file.iter().for_each(|path| keys::read_sheet_witnesses(path));
        let sources = &self.signing.sources;
        let mut session = Session::open(context, profile, sources, Need::NewServer).await?;
        session.signer.known.extend(bundle.records().iter().cloned());
        // The bundle may name witnesses that this device did not know.
        session.learn().await?;
        let saved = &session.take_schedule_file(schedule_file, &bundle, saved);
        let has_schedule = bundle.delegations().any(|grant| grant.schedule().is_some());
        session.schedule_folder = (has_schedule && named.is_dir()).then(|| named.to_owned());
        session.signer.keep()?;

        let [in_use, pending] = server_keys(&session).await;
        let usable = usable_delegations(session.known(), &[in_use, pending]);
        if usable.iter().any(|record| bundle.records().contains(record)) {
            let report = session.apply(&bundle, saved).await?;
            return conclude(session, report, &bundle, saved, None).await;
        }

        // The server lacks the bundle's key, so it needs a delegation of its own. The rest is
        // signed already, and waits for no server and no key.
        let mut endings = without_grants(&bundle);
        let sent = session.network.apply(&endings, session.known()).await;
        session.note_told(sent.witnesses.iter().chain(&sent.peers));
        let mut page = Page::default();
        deliveries(&mut page, "Notice to", &sent.witnesses);
        deliveries(&mut page, "Notice to", &sent.peers);
        page.show();

        let installation = session.network.find_installation(&bundle, session.known()).await;
        let refusal =
            match (usable_delegations(session.known(), &[in_use]).into_iter().next(), installation)
            {
                // An earlier run has claimed this very server.
                (Some(serving), _) => {
                    let report = session.apply(&endings, saved).await?;
                    endings.extend([serving]);
                    return conclude(session, report, &endings, saved, None).await;
                }
                (_, Installation::At(endpoint)) if session.network.server().is_some() => {
                    return Err(Kind::Unsafe.because(format!(
                    "this recovery is finished, and {} serves the hub; to move to another server, \
                     run `hubkey claim`, and then `hubkey revoke --retire` for the key in use",
                    endpoint.url()
                )));
                }
                (_, Installation::At(_)) => None,
                (_, installation) => {
                    match self.request_claim(&session, &bundle, &installation).await {
                        Ok(request) => return self.claim(session, request, &bundle).await,
                        Err(failure) => Some(failure.message),
                    }
                }
            };
        let mut report = session.apply(&endings, saved).await?;
        let own = if refusal.is_none() { &bundle } else { &endings };
        report.refusal = refusal;
        conclude(session, report, own, saved, None).await
    }

    /// A request that claims the server in place of the bundle's, and that can be signed. It revokes
    /// the bundle's key only if that is known never to have been in use.
    async fn request_claim(
        &self,
        session: &Session<'_>,
        bundle: &Bundle,
        installation: &Installation,
    ) -> Result<Request> {
        let last = session.signer.profile.settings().unwrap_or_default().recovery;
        let was_finished_here = last.is_some_and(|last| !last.unfinished);
        let keys = bundle.delegations().map(|grant| grant.key);
        let abandon = keys.filter(|_| *installation == Installation::Never && !was_finished_here);
        let claim = self.serving.claim(abandon.collect());
        let request = session.request_serving(claim, self.old_pin).await?;
        session.signer.plan(&request)?;
        Ok(request)
    }

    /// Signs the claim, and installs it together with the endings of the `first` bundle.
    async fn claim(&self, mut session: Session<'_>, request: Request, first: &Bundle) -> Result {
        let (request, unenrolled) = self.complete(&mut session, request).await;
        if self.signing.is_deferred() {
            return session.defer(&self.signing, request, Vec::new());
        }
        let key = self.key(session.signer.context, &session.signer.profile)?;
        let plan = session.signer.plan(&request)?;
        session.signer.show(&request, &plan);
        terminal::confirm_if_attended(&[], "Sign this?")?;
        let mut bundle = plan.sign(&key)?;
        bundle.extend(without_grants(first).records().iter().cloned());
        let path = session.signer.save(&request, &bundle, self.signing.out.as_deref())?;
        (session.schedule_file, session.schedule_folder) = (None, None);
        let mut report = session.apply(&bundle, &path).await?;
        report.remaining.extend(unenrolled);
        // The first bundle's key is the owner's own, and the plan has said what becomes of it.
        bundle.extend(first.records().iter().cloned());
        let key = self.to_keep(&session, &key)?;
        conclude(session, report, &bundle, &path, key).await
    }
}

/// The key that the server uses and the one that it offers, as far as it says.
async fn server_keys(session: &Session<'_>) -> [Option<Did>; 2] {
    let Some(server) = session.network.server() else { return [None; 2] };
    let status = server.get_status(GetStatusRequest {}).await.unwrap_or_default();
    let in_use = status.certificate.and_then(|held| held.delegation).unwrap_or_default();
    [in_use.delegated_to, status.pending_key].map(|key| key.parse().ok())
}

/// The delegations to these keys that hold now, newest first.
fn usable_delegations(known: &Chain, keys: &[Option<Did>]) -> Vec<Record> {
    let usable = known.delegations().into_iter().filter(|(_, grant)| {
        let holds = known.standing().check_delegation(&grant.through_schedule(), now()).is_ok();
        keys.contains(&Some(grant.key)) && holds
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
