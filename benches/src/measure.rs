//! Clocks and statistics.

use cpu_time::ThreadTime;

/// This thread's CPU time for each item, in µs.
pub fn each<T>(items: &[T], mut check: impl FnMut(&T)) -> f64 {
    let start = ThreadTime::now();
    items.iter().for_each(&mut check);
    start.elapsed().as_secs_f64() * 1e6 / items.len() as f64
}

/// A process's user and system CPU time so far, in µs, in Linux's ticks of 10 ms.
pub fn process_cpu(pid: u32) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).unwrap();
    let fields = stat.rsplit_once(')').unwrap().1.split_whitespace();
    fields.skip(11).take(2).map(|ticks| ticks.parse::<f64>().unwrap() * 10_000.0).sum()
}

/// In MiB.
pub fn resident_memory(pid: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<f64>().unwrap() / 1024.0
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * share).round() as usize]
}

pub fn median(values: &[f64]) -> f64 {
    quantile(values, 0.5)
}

/// The median of the rounds' own ratios, which a drifting machine disturbs least.
pub fn median_ratio(costs: &[f64], baselines: &[f64]) -> f64 {
    median(&Vec::from_iter(costs.iter().zip(baselines).map(|(cost, baseline)| cost / baseline)))
}
