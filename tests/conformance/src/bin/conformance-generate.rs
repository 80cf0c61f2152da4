//! Rewrites the checked-in cases.

use std::path::Path;

fn main() -> anyhow::Result<()> {
    for (name, text) in
        hubkey_conformance::files().into_iter().chain(hubkey_conformance::plan_files())
    {
        std::fs::write(Path::new(env!("CARGO_MANIFEST_DIR")).join(name), text)?;
    }
    Ok(())
}
