//! The shares that this device holds, and its open ceremonies.

use hubkey_sdk::owner::KeyKind;
use hubkey_sdk::owner::threshold::{Device, Share};
use serde_json::{Value, json};

use crate::context::Context;
use crate::failure::Result;
use crate::ui::output::{Page, warn};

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
