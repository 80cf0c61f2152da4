//! The Markdown table.

pub fn heading() {
    println!("| Measure | Result | Target | |\n|---|---|---|---|");
}

pub fn fact(measure: &str, result: &str) {
    println!("| {measure} | {result} | | |");
}

pub fn target(measure: &str, result: &str, target: &str, met: bool) {
    println!("| {measure} | {result} | {target} | {} |", if met { "met" } else { "**missed**" });
}

/// A cost in µs that may be at most `limit` times a baseline.
pub fn ratio(measure: &str, cost: f64, ratio: f64, limit: f64, baseline: &str) {
    target(
        measure,
        &format!("{cost:.1} µs, {ratio:.2}×"),
        &format!("≤ {limit}× {baseline}"),
        ratio <= limit,
    );
}
