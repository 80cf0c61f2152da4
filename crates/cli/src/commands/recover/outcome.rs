//! The end of every recovery: what it has achieved, and what is left to do.

use std::collections::BTreeSet;
use std::path::Path;

use hubkey_sdk::core::{Chain, DelegationState, SecretKey};
use hubkey_sdk::owner::{Bundle, KeyKind, witnesses_of};
use hubkey_sdk::support::now;
use serde_json::Value;

use crate::failure::Result;
use crate::signing::{Report, Session, deliveries, is_long_retired, keys, warn_if_not_witnessed};
use crate::ui::output::{note, shell_word, warn};

/// Looks for delegations that outlive the recovery, reports, and keeps the key on this device.
pub async fn conclude(
    mut session: Session<'_>,
    mut report: Report,
    bundle: &Bundle,
    path: &Path,
    key: Option<&SecretKey>,
) -> Result {
    let context = session.signer.context;
    session.learn().await?;
    tell_late_witnesses(&mut session, &mut report, bundle, path).await;
    report.last_word = session.last_word(&report, path);
    let survivors = survivors(session.known(), bundle);
    if survivors.is_empty() && !session.is_untold() {
        report.page.line("No known delegation from before the recovery survives.");
    } else if !survivors.is_empty() {
        let keys = survivors.join(" ");
        report.remaining.push(format!(
            "later delegations are valid; unless they are yours, run `hubkey revoke {keys}`"
        ));
    }
    report.json["survivors"] = survivors.into();
    report.retry = resume_command(session.schedule_folder.as_deref().unwrap_or(path));
    let last_word = report.last_word.clone();
    let printed = report.print(context);
    if let Some(key) = key {
        note("Keeping the owner key on this device. `hubkey remove-key` takes it off again.");
        if let Err(failure) = keys::save(context, KeyKind::Hub, key) {
            let why = failure.message;
            note(format!("The owner key was not kept here ({why}); `hubkey restore` does that."));
        }
        // A failure repeats it by itself.
        last_word.iter().filter(|_| printed.is_ok() && session.is_untold()).for_each(warn);
    }
    printed
}

/// Sends the notice to witnesses that only the answers since have named.
async fn tell_late_witnesses(
    session: &mut Session<'_>,
    report: &mut Report,
    bundle: &Bundle,
    path: &Path,
) {
    let (hub, server) =
        (session.known().did(), session.network.server().map(|it| it.address().url()));
    let mut late = witnesses_of(session.known(), now());
    late.retain(|witness| !report.witnesses.contains(witness) && Some(witness.url()) != server);
    late.retain(|witness| !is_long_retired(session.known(), witness));
    if session.is_offline() || late.is_empty() {
        return;
    }
    let endings: Vec<_> =
        bundle.records().iter().filter(|it| it.statement().is_ending()).cloned().collect();
    let mut sent = session.network_of(&late).publish(&endings).await;
    session.note_told(sent.iter());
    for delivery in &mut sent {
        if delivery.result.is_err() {
            let (url, file) = (delivery.address.url(), shell_word(path.display()));
            report
                .remaining
                .push(format!("{url} did not confirm: `hubkey publish {file}` tries again"));
            continue;
        }
        delivery.result = session.network.check_witness(&delivery.address, hub).await;
        warn_if_not_witnessed(delivery);
        report.confirmed.extend(delivery.result.is_ok().then(|| delivery.address.clone()));
    }
    let listed = deliveries(&mut report.page, "Witness", &sent);
    if let (Some(all), Value::Array(listed)) = (report.json["witnesses"].as_array_mut(), listed) {
        all.extend(listed);
    }
}

/// Keys other than the bundle's own that still hold a delegation above the notice.
fn survivors(known: &Chain, bundle: &Bundle) -> Vec<String> {
    let live = known.delegations().into_iter().map(|(_, grant)| grant).filter(|grant| {
        let state = DelegationState::of(&grant.through_schedule(), known.standing(), now());
        matches!(state, DelegationState::Valid | DelegationState::NotYetValid)
            && bundle.delegations().all(|own| own.key != grant.key)
    });
    live.map(|grant| grant.key.to_string()).collect::<BTreeSet<_>>().into_iter().collect()
}

pub fn resume_command(bundle: &Path) -> String {
    format!(
        "hubkey recover --resume {} --server INVITE --token-file FILE",
        shell_word(bundle.display())
    )
}
