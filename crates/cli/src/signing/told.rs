//! Whether the news of a recovery has reached anyone whom verifiers ask.

use std::collections::BTreeSet;
use std::path::Path;

use hubkey_sdk::Address;
use hubkey_sdk::core::limits::CLOCK_SKEW;
use hubkey_sdk::core::{Chain, Delegation, RevocationKind, Statement};
use hubkey_sdk::owner::{Profile, utc, witnesses_named_by};
use hubkey_sdk::support::now;

use crate::context::Context;
use crate::ui::output::{shell_word, warn};

/// The last word of a recovery that nobody was told of.
pub fn nobody_told(bundle: &Path) -> String {
    let file = shell_word(bundle.display());
    format!(
        "NO WITNESS OR PEER HAS THIS RECOVERY. Verifiers accept the thief until they hear of it: \
         `hubkey publish {file} --server INVITE` tells a witness, a peer or a verifier."
    )
}

/// The last word of a recovery that leaves the thief a delegation whose witnesses have not heard.
pub fn beyond_witnesses(known: &Chain, confirmed: &[Address]) -> Option<String> {
    let notice = known.standing().notice_serial();
    let voided = known.delegations().into_iter().filter(|(_, grant)| grant.serial <= notice);
    let releasing = voided.clone().filter(|(_, it)| it.schedule().is_some_and(|it| now() < it.end));
    let silent: BTreeSet<_> = releasing
        .flat_map(|(_, entry)| witnesses_named_by(entry))
        .filter(|witness| !confirmed.contains(witness) && !is_long_retired(known, witness))
        .map(|witness| witness.url())
        .collect();
    if !silent.is_empty() {
        return Some(format!(
            "THE THIEF'S SCHEDULE MAY STILL RUN at {}. A verifier that hears from nobody accepts him \
             until one lifetime after every witness has heard of this recovery.",
            Vec::from_iter(silent).join(" and ")
        ));
    }
    let is_early = |entry: &Delegation| {
        entry.schedule().is_some_and(|it| entry.expires_at > now() + it.lifetime + CLOCK_SKEW)
    };
    if let Some(end) =
        voided.clone().filter(|(_, it)| is_early(it)).map(|(_, it)| it.expires_at).max()
    {
        return Some(format!(
            "A witness with a wrong clock has released entries early. A verifier that hears from \
             nobody may accept the thief at times until {}.",
            utc(end)
        ));
    }
    let unheard = voided.filter(|(_, grant)| {
        now() < grant.expires_at
            && !witnesses_named_by(grant).iter().any(|it| confirmed.contains(it))
    });
    let until = match unheard.map(|(_, grant)| grant.expires_at).max() {
        Some(end) => utc(end),
        None if confirmed.is_empty() => "his delegation expires".to_owned(),
        None => return None,
    };
    Some(format!(
        "The thief may hold a delegation for which no witness has confirmed. Verifiers accept him \
         until they hear from a peer or get the bundle, or until {until}."
    ))
}

/// Whether only schedules name this witness whose keys were retired over a lifetime ago. It is still
/// told of everything, in case it missed that, but it may well have been switched off.
pub fn is_long_retired(known: &Chain, witness: &Address) -> bool {
    let is_retired = |key, by: i64| {
        known.records().any(|record| {
            matches!(record.statement(), Statement::Revocation(end)
                if end.key == key && end.kind == RevocationKind::Retired && end.revoked_at <= by)
        })
    };
    let delegations = known.delegations();
    let is_named = |grant: &Delegation| witnesses_named_by(grant).contains(witness);
    let mut naming = delegations.iter().filter(|(_, it)| is_named(it) && now() < it.last_expiry());
    delegations.first().is_some_and(|(_, newest)| !is_named(newest))
        && naming.all(|(_, it)| {
            it.schedule().is_some_and(|terms| is_retired(it.key, now() - terms.lifetime))
        })
}

/// A warning, for as long as no witness or peer is known to hold the hub's latest recovery.
pub async fn untold_recovery(context: &Context, profile: &Profile) -> Option<String> {
    let (known, mut settings) = (profile.chain().0, profile.settings().ok()?);
    if !settings.is_recovery_untold(&known, now()) {
        return None;
    }
    // The server may have delivered it since, or another device.
    let holders = context.network(None, &settings.peers, &settings).holders_of_notice(&known).await;
    holders.iter().for_each(|holder| settings.note_told(holder, &known));
    if !settings.is_recovery_untold(&known, now()) {
        let noted =
            profile.update(|saved| holders.iter().for_each(|it| saved.note_told(it, &known)));
        noted.unwrap_or_else(warn);
        return None;
    }
    let file =
        settings.recovery.map_or("BUNDLE".to_owned(), |last| shell_word(last.bundle.display()));
    Some(format!(
        "no witness or peer is known to have the recovery of {}, and verifiers accept the thief until \
         they hear of it; run `hubkey publish {file} --server INVITE` for each that you can reach",
        profile.did()
    ))
}
