//! Every language gives the same reason for the same request.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use futures_util::future::join_all;

use crate::Report;
use crate::process::{Language, in_repo, output};

const MUTATIONS: usize = 10_000;

/// All that a verifier which accepts unknown hubs and follows no server can give.
const REACHABLE_REASONS: usize = 17;

pub async fn conformance(report: &mut Report, languages: &[Language]) {
    let read = |name| std::fs::read_to_string(in_repo("tests/conformance").join(name));
    let check = async |language: &Language| {
        let found = output(&mut language.conformance(), &read("cases.jsonl")?).await?;
        compare(&found, &read("expected.txt")?, read("names.txt")?.lines())
    };
    for (language, outcome) in languages.iter().zip(join_all(languages.iter().map(check)).await) {
        report.add(format!("{language} passes the conformance cases"), outcome);
    }
}

/// The first language is the one that the others are compared with.
pub async fn differential(report: &mut Report, languages: &[Language], seed: u64) {
    let cases = hubkey_conformance::mutations(seed, MUTATIONS).join("\n") + "\n";
    let runs =
        languages.iter().map(async |language| output(&mut language.conformance(), &cases).await);
    let mut answers = languages.iter().zip(join_all(runs).await);
    let title = format!("{MUTATIONS} mutations of seed {seed}");
    let (first, reference) = match answers.next() {
        Some((first, Ok(reference))) => (first, reference),
        Some((_, Err(error))) => return report.fail(title, &error),
        None => return,
    };
    report.add(format!("{title} reach every check"), check_spread(&reference));

    let saved = in_repo(".cache/mutations.jsonl");
    let names = || (1..).map(|line| format!("line {line} of .cache/mutations.jsonl"));
    for (language, found) in answers {
        let mut outcome = found.and_then(|found| compare(&found, &reference, names()));
        if outcome.is_err()
            && let Err(error) = std::fs::write(&saved, &cases)
        {
            outcome = outcome.map_err(|cause| cause.context(format!("cases not saved: {error}")));
        }
        report.add(format!("{language} agrees with {first} on {title}"), outcome);
    }
}

fn compare(found: &str, expected: &str, names: impl Iterator<Item: AsRef<str>>) -> Result<()> {
    let wrong: Vec<_> = (found.lines().zip(expected.lines()).zip(names))
        .filter(|((found, expected), _)| found != expected)
        .map(|((found, expected), name)| {
            format!("\n  {}\n    expected {expected}\n    found    {found}", name.as_ref())
        })
        .collect();
    ensure!(
        wrong.is_empty(),
        "{} cases differ{}",
        wrong.len(),
        wrong[..wrong.len().min(10)].concat()
    );
    let (found, expected) = (found.lines().count(), expected.lines().count());
    ensure!(found == expected, "{found} lines came for {expected} cases");
    Ok(())
}

/// Agreement would mean little if nearly every mutation were merely malformed.
fn check_spread(verdicts: &str) -> Result<()> {
    let mut counts = BTreeMap::new();
    for reason in verdicts.split_whitespace() {
        *counts.entry(reason).or_insert(0) += 1;
    }
    let sound = counts.values().sum::<usize>() == MUTATIONS
        && counts.len() == REACHABLE_REASONS
        && counts.values().all(|count| (10..=MUTATIONS * 2 / 3).contains(count));
    ensure!(sound, "{counts:?}");
    Ok(())
}
