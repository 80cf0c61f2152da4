//! The end of every recovery: what it has achieved, and what is left to do.

use std::collections::BTreeSet;
use std::path::Path;

use hubkey_sdk::core::{Chain, DelegationState, SecretKey};
use hubkey_sdk::owner::{Bundle, KeyKind};
use hubkey_sdk::support::now;

use crate::failure::Result;
use crate::signing::{Report, Session, keys};
use crate::ui::output::{note, shell_word};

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
    let survivors = survivors(session.known(), bundle);
    if survivors.is_empty() {
        report.page.line("No known delegation from before the recovery survives.");
    } else {
        let keys = survivors.join(" ");
        report.remaining.push(format!(
            "later delegations are valid; unless they are yours, run `hubkey revoke {keys}`"
        ));
    }
    report.json["survivors"] = survivors.into();
    report.retry = resume_command(path);
    let printed = report.print(context);
    if let Some(key) = key.filter(|_| !session.signer.profile.has_key())
        && let Err(failure) = keys::save(context, KeyKind::Hub, key)
    {
        note(format!(
            "The owner key was not kept here ({}); `hubkey restore` does that.",
            failure.message
        ));
    }
    printed
}

/// Keys other than the bundle's own that still hold a delegation above the notice.
fn survivors(known: &Chain, bundle: &Bundle) -> Vec<String> {
    let live = known.delegations().into_iter().map(|(_, grant)| grant).filter(|grant| {
        let state = DelegationState::of(grant, known.standing(), now());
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
