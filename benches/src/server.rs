//! A real `hubkeyd` on loopback, loaded from this process.

use std::time::Instant;

use futures_util::{StreamExt, stream};
use hubkey_e2e::{Cluster, Delegate, Owner, Server};
use hubkey_sdk::proto::VerifyRequest;
use tonic::transport::Channel;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;

use crate::measure::{median, median_ratio, process_cpu, quantile};
use crate::{messages, peers, report};

pub const FLAGS: &[&str] = &["--unknown-hubs=accept"];
const ROUNDS: usize = 5;
const MESSAGES: usize = 20_000;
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

async fn health_client(server: &Server) -> HealthClient<Channel> {
    HealthClient::new(Channel::from_shared(server.invite()).unwrap().connect().await.unwrap())
}

async fn health_checks(server: &Server) -> Cost {
    let client = health_client(server).await;
    let load = stream::iter(0..MESSAGES).for_each_concurrent(CALLERS, async |_| {
        client.clone().check(HealthCheckRequest::default()).await.unwrap();
    });
    cost_of(server, MESSAGES, load).await
}

/// The time in ms of each call, and of a health check after it.
async fn latencies(server: &Server, requests: Vec<VerifyRequest>) -> (Vec<f64>, Vec<f64>) {
    let (client, mut health) = (server.client("verify"), health_client(server).await);
    let (mut calls, mut checks) = (Vec::new(), Vec::new());
    for request in requests {
        let start = Instant::now();
        client.verify_with(request).await.unwrap();
        let answered = Instant::now();
        health.check(HealthCheckRequest::default()).await.unwrap();
        checks.push(answered.elapsed().as_secs_f64() * 1e3);
        calls.push((answered - start).as_secs_f64() * 1e3);
    }
    (calls, checks)
}

async fn warmed_up(server: &Server) -> Vec<Delegate> {
    let senders = Vec::from_iter((0..SENDERS).map(|_| Owner::new().delegate()));
    batches(server, messages::requests(&senders, MESSAGES)).await;
    senders
}

pub fn throughput(costs: &[Cost]) -> f64 {
    median(&Vec::from_iter(costs.iter().map(|cost| cost.per_second)))
}

pub async fn on_sqlite() {
    let server = Server::start(FLAGS);
    let senders = warmed_up(&server).await;
    let requests = || messages::requests(&senders, MESSAGES);
    let (mut batched, mut single, mut strict, mut floor) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for round in 0..ROUNDS {
        batched.push(batches(&server, requests()).await);
        strict.push(peers::verify_strict(2000));
        single.push(calls(&server, requests()).await);
        floor.push(health_checks(&server).await.cpu + strict[round]);
    }
    for (name, costs, limit, baseline, baselines) in [
        (
            "`VerifyBatch`, server CPU a message",
            &batched,
            0.9,
            "`verify_strict`".to_owned(),
            &strict,
        ),
        (
            "`Verify`, 64 callers, server CPU a call",
            &single,
            1.3,
            format!("health check + `verify_strict` ({:.1} µs)", median(&floor)),
            &floor,
        ),
    ] {
        let cpu = Vec::from_iter(costs.iter().map(|cost| cost.cpu));
        report::ratio(name, median(&cpu), median_ratio(&cpu, baselines), limit, &baseline);
    }
    let (calls, checks) = latencies(&server, requests()).await;
    let p99 = |times: &[f64]| quantile(times, 0.99);
    let spread =
        |times: &[f64]| format!("median {:.2} ms, p99 {:.2} ms", median(times), p99(times));
    report::target("`Verify`, one caller", &spread(&calls), "p99 < 1 ms", p99(&calls) < 1.0);
    report::fact("A health check, one caller", &spread(&checks));
    report_throughput("SQLite", &batched, &single);
}

pub async fn on_postgres() {
    let database = Cluster::start().create_database();
    // The tests' clusters skip syncing to disk, which no real one may.
    database.sql("ALTER SYSTEM SET fsync = on; SELECT pg_reload_conf();");
    let server = Server::start_on(Some(database), FLAGS);
    let senders = warmed_up(&server).await;
    let (mut batched, mut single) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        batched.push(batches(&server, messages::requests(&senders, MESSAGES)).await);
        single.push(calls(&server, messages::requests(&senders, MESSAGES)).await);
    }
    report_throughput("PostgreSQL", &batched, &single);
    let own_cpu = median(&Vec::from_iter(batched.iter().map(|cost| cost.cpu)));
    report::fact(
        "`VerifyBatch` on PostgreSQL, `hubkeyd`'s own CPU a message",
        &format!("{own_cpu:.1} µs"),
    );
}

fn report_throughput(store: &str, batched: &[Cost], single: &[Cost]) {
    let result =
        format!("{:.0} in batches, {:.0} from 64 callers", throughput(batched), throughput(single));
    report::fact(&format!("Verdicts a second on {store}"), &result);
}
