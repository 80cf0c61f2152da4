//! A real `hubkeyd` on loopback, loaded from this process.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::{StreamExt, stream};
use hubkey_e2e::{AUDIENCE, Cluster, Database, Delegate, Owner, Server, free_port};
use hubkey_sdk::proto::VerifyRequest;
use tonic::transport::Channel;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;

use crate::measure::{mean, median, process_cpu, quantile};
use crate::{messages, peers, report, sustained};

pub const FLAGS: &[&str] = &["--unknown-hubs=accept"];
const ROUNDS: usize = 7;
const MESSAGES: usize = 20_000;
const CALLS: usize = 5000;
const SIGNATURES: usize = 1000;
/// How often a server purges.
const PURGE_PERIOD: Duration = Duration::from_secs(30);
const SENDERS: usize = 8;
const CALLERS: usize = 64;

/// What a round cost for each message.
#[derive(Clone, Copy)]
pub struct Cost {
    /// The server's CPU time, in µs.
    pub cpu: f64,
    pub per_second: f64,
}

async fn cost_of(server: &Server, count: usize, load: impl Future<Output = ()>) -> Cost {
    let (cpu, start) = (process_cpu(server.pid()), Instant::now());
    load.await;
    let count = count as f64;
    Cost {
        per_second: count / start.elapsed().as_secs_f64(),
        cpu: (process_cpu(server.pid()) - cpu) / count,
    }
}

/// Batches of 1,000, two at a time.
pub async fn batches(server: &Server, requests: Vec<VerifyRequest>) -> Cost {
    let client = server.client("verify");
    let batches: Vec<_> = requests.chunks(1000).map(<[_]>::to_vec).collect();
    let load = stream::iter(batches).for_each_concurrent(2, async |batch| {
        assert!(client.verify_batch(batch).await.unwrap().iter().all(Result::is_ok));
    });
    cost_of(server, requests.len(), load).await
}

async fn calls(server: &Server, requests: Vec<VerifyRequest>) -> Cost {
    let (client, count) = (server.client("verify"), requests.len());
    let load = stream::iter(requests).for_each_concurrent(CALLERS, async |request| {
        client.verify_with(request).await.unwrap();
    });
    cost_of(server, count, load).await
}

async fn signatures(server: &Server) -> Cost {
    let client = server.client("sign");
    let load = stream::iter(0..CALLS as u64).for_each_concurrent(CALLERS, async |number| {
        client.sign(&number.to_le_bytes().repeat(32), AUDIENCE, "").await.unwrap();
    });
    cost_of(server, CALLS, load).await
}

async fn health_client(server: &Server) -> HealthClient<Channel> {
    HealthClient::new(Channel::from_shared(server.invite()).unwrap().connect().await.unwrap())
}

async fn health_checks(server: &Server) -> Cost {
    let client = health_client(server).await;
    let load = stream::iter(0..CALLS).for_each_concurrent(CALLERS, async |_| {
        client.clone().check(HealthCheckRequest::default()).await.unwrap();
    });
    cost_of(server, CALLS, load).await
}

/// The time in µs of each call, and of a health check after it.
async fn latencies(server: &Server, requests: Vec<VerifyRequest>) -> (Vec<f64>, Vec<f64>) {
    let (client, mut health) = (server.client("verify"), health_client(server).await);
    let (mut calls, mut checks) = (Vec::new(), Vec::new());
    for request in requests {
        let start = Instant::now();
        client.verify_with(request).await.unwrap();
        let answered = Instant::now();
        health.check(HealthCheckRequest::default()).await.unwrap();
        checks.push(answered.elapsed().as_secs_f64() * 1e6);
        calls.push((answered - start).as_secs_f64() * 1e6);
    }
    (calls, checks)
}

pub fn throughput(costs: &[Cost]) -> f64 {
    median(&Vec::from_iter(costs.iter().map(|cost| cost.per_second)))
}

fn cpu(costs: &[Cost]) -> f64 {
    mean(&Vec::from_iter(costs.iter().map(|cost| cost.cpu)))
}

fn cores() -> usize {
    std::thread::available_parallelism().unwrap().get()
}

fn senders() -> Arc<Vec<Delegate>> {
    Arc::new(Vec::from_iter((0..SENDERS).map(|_| Owner::new().delegate())))
}

fn with_metrics(database: Option<Arc<Database>>, port: u16) -> Server {
    Server::start_on(database, &[FLAGS, &[&format!("--metrics-listen=127.0.0.1:{port}")]].concat())
}

pub async fn on_sqlite() {
    let (metrics, senders) = (free_port(), senders());
    let mut server = with_metrics(None, metrics);
    Owner::new().claim(&server).await;
    sustained::run("SQLite", &server, &senders).await;
    let before = sustained::spent_nonces(metrics);
    let batched = batch_rows(&server, &senders).await;
    let single = call_rows(&server, &senders).await;
    latency_rows(&server, &senders).await;
    report_throughput("SQLite", &batched, &single);
    let held = format!("{before:.1} and {:.1} million", sustained::spent_nonces(metrics));
    report::fact("Spent nonces held before and after those rows", &held);
    restart_row(&mut server, metrics);
}

fn restart_row(server: &mut Server, metrics: u16) {
    server.kill();
    let start = Instant::now();
    server.resume();
    let (seconds, held) = (start.elapsed().as_secs_f64(), sustained::spent_nonces(metrics));
    report::fact("Ready after a kill", &format!("{seconds:.1} s, with {held:.1} million nonces"));
}

/// The lone caller's rows alone, on an empty store.
pub async fn latency() {
    latency_rows(&Server::start(FLAGS), &senders()).await;
}

fn skipping(requests: &[VerifyRequest]) -> Vec<VerifyRequest> {
    let skip = |it: &VerifyRequest| VerifyRequest { skip_replay_check: true, ..it.clone() };
    requests.iter().map(skip).collect()
}

/// Against a server that has spent no nonce, and is asked to skip the check.
async fn batch_rows(server: &Server, senders: &[Delegate]) -> Vec<Cost> {
    let plain = Server::start(FLAGS);
    batches(&plain, skipping(&messages::requests(senders, 4000))).await;
    let (mut checked, mut unchecked, mut alone, mut strict) = (vec![], vec![], vec![], vec![]);
    let (start, cpu_before) = (Instant::now(), process_cpu(server.pid()));
    while start.elapsed() < PURGE_PERIOD {
        let requests = messages::requests(senders, MESSAGES);
        unchecked.push(batches(&plain, skipping(&requests)).await);
        checked.push(batches(server, requests).await);
        strict.push(peers::dalek("verify", SIGNATURES, cores()));
        alone.push(peers::dalek("verify", SIGNATURES, 1));
    }
    // All that the server did meanwhile, so that a purge between two rounds counts too.
    let cost = (process_cpu(server.pid()) - cpu_before) / (checked.len() * MESSAGES) as f64;
    let (unchecked, alone, strict) = (cpu(&unchecked), mean(&alone), mean(&strict));
    let busy = format!("{alone:.1} µs alone, {strict:.1} µs on every core at once");
    report::fact("`verify_strict` during the next two rows", &busy);
    let baseline = format!("that without the replay check ({unchecked:.1} µs)");
    report::ratio("`VerifyBatch`, server CPU a message", cost, cost / unchecked, 1.15, &baseline);
    report::ratio("The same", cost, cost / strict, 0.8, "`verify_strict` on every core");
    checked
}

async fn call_rows(server: &Server, senders: &[Delegate]) -> Vec<Cost> {
    let (mut verifying, mut signing, mut health) = (vec![], vec![], vec![]);
    let (mut strict, mut bare) = (vec![], vec![]);
    for _ in 0..ROUNDS {
        verifying.push(calls(server, messages::requests(senders, CALLS)).await);
        strict.push(peers::dalek("verify", SIGNATURES, cores()));
        health.push(health_checks(server).await);
        bare.push(peers::dalek("sign", SIGNATURES, cores()));
        signing.push(signatures(server).await);
    }
    for (call, costs, baseline, baselines) in
        [("Verify", &verifying, "`verify_strict`", &strict), ("Sign", &signing, "signature", &bare)]
    {
        let (cost, health, work) = (cpu(costs), cpu(&health), mean(baselines));
        report::ratio(
            &format!("`{call}`, {CALLERS} callers, server CPU a call"),
            cost,
            cost / (health + work),
            1.25,
            &format!("health check + {baseline} ({health:.1} + {work:.1} µs)"),
        );
    }
    verifying
}

async fn latency_rows(server: &Server, senders: &[Delegate]) {
    let (calls, checks) = latencies(server, messages::requests(senders, CALLS)).await;
    let spread = |times: &[f64]| {
        format!("median {:.0} µs, p99 {:.0} µs", median(times), quantile(times, 0.99))
    };
    let ratio = median(&calls) / median(&checks);
    report::fact("A health check, one caller", &spread(&checks));
    let result = format!("{}; {ratio:.2}×", spread(&calls));
    report::target("`Verify`, one caller", &result, "median ≤ 1.6× a health check's", ratio <= 1.6);
    let (calls, checks) = latencies(server, skipping(&messages::requests(senders, CALLS))).await;
    let result = format!("{}; {:.2}×", spread(&calls), median(&calls) / median(&checks));
    report::fact("The same without the replay check", &result);
}

pub async fn on_postgres() {
    let database = Cluster::start().create_database();
    // The tests' clusters skip syncing to disk, which no real one may.
    database.sql("ALTER SYSTEM SET fsync = on; SELECT pg_reload_conf();");
    let (metrics, senders) = (free_port(), senders());
    let mut server = with_metrics(Some(database), metrics);
    sustained::run("PostgreSQL", &server, &senders).await;
    let (mut batched, mut single) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        batched.push(batches(&server, messages::requests(&senders, MESSAGES)).await);
        single.push(calls(&server, messages::requests(&senders, CALLS)).await);
    }
    report_throughput("PostgreSQL", &batched, &single);
    let own_cpu = format!("{:.1} µs", cpu(&batched));
    report::fact("`VerifyBatch` on PostgreSQL, `hubkeyd`'s own CPU a message", &own_cpu);
    restart_row(&mut server, metrics);
}

fn report_throughput(store: &str, batched: &[Cost], single: &[Cost]) {
    let result =
        format!("{:.0} in batches, {:.0} from 64 callers", throughput(batched), throughput(single));
    report::fact(&format!("Verdicts a second on {store}, signed beforehand"), &result);
}
