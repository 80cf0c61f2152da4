//! Ten minutes of batches, as fast as the machine can sign and verify them, or at a set rate.

use std::cell::Cell;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;
use futures_util::{StreamExt, stream};
use hubkey_e2e::{Delegate, Server};

use crate::measure::resident_memory;
use crate::{messages, report};

const PERIODS: usize = 10;
const BATCH: usize = 1000;

/// A tenth of the run.
#[derive(Clone, Copy, Default)]
struct Period {
    messages: usize,
    /// The CPU time in µs that signing them took, which shows the machine's own changes of speed.
    signing: f64,
    /// The most that was seen, in MiB.
    memory: f64,
    disk: f64,
}

/// Leaves the server in its steady state.
pub async fn run(store: &str, server: &Server, senders: &Arc<Vec<Delegate>>) {
    let (seconds, rate) = (setting("BENCH_SECONDS").unwrap_or(600), setting("BENCH_RATE"));
    let length = Duration::from_secs(seconds.into()) / PERIODS as u32;
    let (client, start) = (server.client("verify"), Instant::now());
    let periods = [(); PERIODS].map(|()| Cell::new(Period::default()));
    let current = || periods.get(start.elapsed().div_duration_f64(length) as usize);

    let batches = std::iter::from_fn(|| current().map(|_| senders.clone()));
    let load = stream::iter(batches.zip(0..)).for_each_concurrent(4, async |(senders, index)| {
        if let Some(rate) = rate {
            let due = start + Duration::from_secs(index * BATCH as u64) / rate;
            tokio::time::sleep_until(due.into()).await;
        }
        let batch = tokio::task::spawn_blocking(move || {
            let start = ThreadTime::now();
            (messages::requests(&senders, BATCH), start.elapsed().as_secs_f64() * 1e6)
        });
        let (batch, signing) = batch.await.unwrap();
        let verdicts = client.verify_batch(batch).await.unwrap();
        assert!(verdicts.iter().all(Result::is_ok));
        if let Some(period) = current() {
            period.update(|it| Period {
                messages: it.messages + BATCH,
                signing: it.signing + signing,
                ..it
            });
        }
    });
    let watch = async {
        while let Some(period) = current() {
            let (memory, disk) = (resident_memory(server.pid()), disk(server));
            period.update(|it| Period {
                memory: it.memory.max(memory),
                disk: it.disk.max(disk),
                ..it
            });
            tokio::time::sleep(length / 6).await;
        }
    };
    tokio::join!(load, watch);

    let periods = periods.map(Cell::into_inner);
    let list = |values: [f64; PERIODS]| values.map(|value| format!("{value:.0}")).join(", ");
    let rates = periods.map(|it| it.messages as f64 / length.as_secs_f64() / 1000.0);
    let kept = rates[PERIODS - 1] / rates[0];
    let pace = if rate.is_some() { "a set rate" } else { "full load" };
    report::target(
        &format!("{seconds} s at {pace} on {store}: thousands of verdicts a second, by tenths"),
        &format!("{}; {kept:.2}×", list(rates)),
        "last ≥ 0.9× first",
        kept >= 0.9,
    );
    for (name, sizes) in
        [("memory", periods.map(|it| it.memory)), ("disk", periods.map(|it| it.disk))]
    {
        let most = |sizes: &[f64]| sizes.iter().copied().fold(0.0, f64::max);
        let growth = most(&sizes[7..]) / most(&sizes[4..7]);
        report::target(
            &format!("The same: {name} in MiB"),
            &format!("{}; {growth:.2}×", list(sizes)),
            "last three ≤ 1.1× the three before",
            growth <= 1.1,
        );
    }
    let signing = periods.map(|it| it.signing / it.messages as f64);
    let speed = format!("{}; {:.2}× as fast", list(signing), signing[0] / signing[PERIODS - 1]);
    report::fact("The machine meanwhile: µs to sign a message", &speed);
}

fn setting(name: &str) -> Option<u32> {
    let number = std::env::var(name).ok()?.parse().ok().filter(|&it| it > 0);
    Some(number.unwrap_or_else(|| panic!("{name} must be a whole number above 0")))
}

/// In MiB. PostgreSQL's write-ahead log has a bound of its own, and is left out.
fn disk(server: &Server) -> f64 {
    let file = |name| server.dir().join(name).metadata().map_or(0, |it| it.len());
    let bytes = match &server.database {
        None => file("hubkey.db") + file("hubkey.db-wal"),
        Some(it) => it.sql("SELECT pg_database_size(current_database())").parse().unwrap(),
    };
    bytes as f64 / f64::from(1 << 20)
}

/// In millions, from the metrics on that port.
pub fn spent_nonces(port: u16) -> f64 {
    let (mut socket, mut text) = (TcpStream::connect(("127.0.0.1", port)).unwrap(), String::new());
    socket.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    socket.read_to_string(&mut text).unwrap();
    let count = text.lines().find_map(|line| line.strip_prefix("hubkey_spent_nonces "));
    count.unwrap().parse::<f64>().unwrap() / 1e6
}
