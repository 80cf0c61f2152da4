//! Where a ceremony stands, and what this device holds.

use std::path::Path;

use hubkey_sdk::owner::threshold::{Ceremony, Device, Kind, Progress, Share};
use hubkey_sdk::owner::{KeyKind, utc};
use serde_json::{Value, json};

use crate::context::Context;
use crate::failure::Result;
use crate::ui::output::{Page, note, shell_word, warn};
use crate::ui::{describe, json};

pub fn of_folder(context: &Context, device: &Device, folder: &Path) -> Result {
    print(context, device, &Ceremony::open(folder)?, folder)
}

pub fn print(context: &Context, device: &Device, ceremony: &Ceremony, folder: &Path) -> Result {
    let (name, fingerprint) = (device.name_in(ceremony)?, device.fingerprint(ceremony)?);
    let (progress, waiting) = (ceremony.progress(), ceremony.waiting());
    let mut page = Page::default();
    page.field("Ceremony", ceremony.id());
    page.field("To", ceremony.summary());
    ceremony.hub().iter().for_each(|hub| page.field("Hub", hub));
    page.field("Began", utc(ceremony.started_at()));
    name.iter().for_each(|name| page.field("This device", name));
    fingerprint.iter().for_each(|words| page.field("Fingerprint", words));
    let statements = || ceremony.drafts().iter().map(|draft| draft.statement());
    if ceremony.kind() == Kind::Sign {
        page.section("Drafts:", statements().map(describe::statement));
    }
    page.section("Rounds:", progress.iter().map(round_line));
    page.line("");
    page.line(next(ceremony, waiting.as_ref(), &shell_word(folder.display())));

    let round = |Progress { round, done, missing, .. }: &Progress| json!({"round": round.to_string(), "done": done, "missing": missing});
    let value = json!({
        "ceremony": ceremony.id(),
        "kind": ceremony.kind(),
        "did": ceremony.hub().map(|hub| hub.to_string()),
        "startedAt": utc(ceremony.started_at()),
        "device": name,
        "fingerprint": fingerprint,
        "drafts": statements().map(json::statement).collect::<Value>(),
        "rounds": progress.iter().map(round).collect::<Value>(),
        "complete": waiting.is_none(),
        "missing": waiting.map(|waiting| waiting.missing).unwrap_or_default(),
    });
    context.print(&page, value)
}

pub fn of_device(context: &Context, device: &Device) -> Result {
    let mut shares = Vec::new();
    for profile in context.profiles(KeyKind::Hub)? {
        let held = Share::list(&profile)?;
        if profile.has_key() && !held.is_empty() {
            warn(format!("{} still signs alone", profile.key_path().display()));
        }
        shares.extend(held);
    }
    let (mut lines, mut values) = (Vec::new(), Vec::new());
    for Share { name, group, tested, .. } in &shares {
        let (hub, epoch, threshold) = (group.hub().to_string(), group.epoch(), group.threshold());
        let devices: Vec<_> = group.devices().collect();
        let state = if *tested { "" } else { " (its ceremony is not finished here)" };
        let all = devices.join(", ");
        lines.push(format!("{hub} as {name}: any {threshold} of {all}, epoch {epoch}{state}"));
        values.push(json!({
            "did": hub, "device": name, "threshold": threshold, "devices": devices,
            "epoch": epoch, "tested": tested,
        }));
    }
    let (open, mut page) = (device.open_ceremonies()?, Page::default());
    page.section("Shares:", lines);
    page.section(
        "Open ceremonies:",
        open.iter().map(|one| format!("{} to {}", one.id, one.summary)),
    );
    let open: Value =
        open.iter().map(|one| json!({"ceremony": one.id, "to": one.summary})).collect();
    context.print(&page, json!({"shares": values, "ceremonies": open}))
}

/// Says what a ceremony of this kind cannot do.
pub fn caution(ceremony: &Ceremony) {
    note(match ceremony.kind() {
        Kind::Create => {
            "This hub has no recovery code. With too few devices left to sign, it is lost for good."
        }
        Kind::Split => {
            "The recovery code, and every key file or copy of one, still carries the owner's full power."
        }
        Kind::Refresh => "Enough old shares together still sign. Delete every backup of them.",
        Kind::Repair => {
            "Whoever holds the new device gets a share. The lost one works until `hubkey threshold refresh`."
        }
        _ => return,
    });
}

fn round_line(progress: &Progress) -> String {
    let list = |label: &str, names: &[String]| {
        (!names.is_empty()).then(|| format!("{label} {}", names.join(", ")))
    };
    let parts = [list("done:", &progress.done), list("missing:", &progress.missing)];
    format!("{:<9}{}", progress.round, parts.into_iter().flatten().collect::<Vec<_>>().join("; "))
}

fn next(ceremony: &Ceremony, waiting: Option<&Progress>, folder: &str) -> String {
    let step = format!("hubkey threshold step {folder}");
    match (waiting, ceremony.kind()) {
        (None, Kind::Sign) => {
            format!("Signed. `hubkey threshold finish {folder} --out BUNDLE` saves the bundle.")
        }
        (None, Kind::Repair) => "Complete.".to_owned(),
        (None, _) => {
            format!("The shares have signed their test. Each device ends with one more `{step}`.")
        }
        (Some(waiting), kind) => {
            let is_first = ceremony.progress().first() == Some(waiting);
            let named = if is_first && !matches!(kind, Kind::Sign | Kind::Refresh) {
                " --as NAME"
            } else {
                ""
            };
            format!("Next, with all the files, on {}: `{step}{named}`", waiting.missing.join(", "))
        }
    }
}
