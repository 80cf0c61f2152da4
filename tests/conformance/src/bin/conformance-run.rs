//! Reads one case a line, and prints one line of verdicts for each.

use std::io::{self, Write};

use anyhow::Context;

fn main() -> anyhow::Result<()> {
    for (index, line) in io::stdin().lines().enumerate() {
        let line = line?;
        if !line.trim().is_empty() {
            let verdicts = hubkey_conformance::answer(&line);
            writeln!(io::stdout(), "{}", verdicts.with_context(|| format!("line {}", index + 1))?)?;
        }
    }
    Ok(())
}
