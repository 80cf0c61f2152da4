//! What is counted for Prometheus. Every label value comes from a fixed list, never from a caller.

use std::sync::LazyLock;
use std::time::Duration;

use hubkey_proto::v1::{Reason, VerifyResponse};
use prometheus::core::Collector;
use prometheus::{Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, Registry};
use tonic::Code;

pub static METRICS: LazyLock<Metrics> = LazyLock::new(Metrics::new);

/// The last stands for all the rest.
const METHODS: [&str; 7] =
    ["Verify", "VerifyBatch", "Sign", "Check", "Publish", "PollChains", "other"];
const SECONDS: [f64; 13] =
    [0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 2.5, 10.0];

/// What is counted as it happens. Each series is looked up once, so counting takes no lock.
pub struct Metrics {
    pub registry: Registry,
    /// By the number of the reason, from 1.
    verdicts: Vec<IntCounter>,
    /// In the order of [`METHODS`].
    durations: Vec<Histogram>,
    /// By the number of the gRPC code, from 1.
    call_errors: Vec<IntCounter>,
    pub store_full: IntCounter,
    pub store_unavailable: IntCounter,
    pub store_notifications: IntCounter,
    pub refused_connections: IntCounter,
}

/// Which latency histogram a call belongs in.
#[derive(Clone, Copy)]
pub struct Method(usize);

impl Method {
    pub fn of(path: &str) -> Self {
        // The health service has a `Check` too.
        let name = path.rsplit('/').next().filter(|_| !path.starts_with("/grpc."));
        Self(METHODS.iter().position(|known| Some(*known) == name).unwrap_or(METHODS.len() - 1))
    }
}

impl Metrics {
    fn new() -> Self {
        let registry = Registry::new();
        let counter = |name, help| register(&registry, IntCounter::new(name, help));
        let counters = |name, help, label, values: Vec<String>| -> Vec<IntCounter> {
            let family = IntCounterVec::new(prometheus::Opts::new(name, help), &[label]);
            let family = register(&registry, family);
            values.iter().map(|value| family.with_label_values(&[value])).collect()
        };
        let reasons = (1..).map_while(|number| Reason::try_from(number).ok());
        let reasons = reasons.map(|reason| reason.as_str_name().replace("REASON_", ""));
        let codes = 1..=Code::Unauthenticated as i32;
        let codes = codes.map(|number| format!("{:?}", Code::from(number)));
        let durations =
            HistogramOpts::new("hubkey_call_duration_seconds", "Time until a call is answered.");
        let durations =
            register(&registry, HistogramVec::new(durations.buckets(SECONDS.into()), &["method"]));
        let store_errors = counters(
            "hubkey_store_errors_total",
            "Calls and background tasks that failed because of the store.",
            "kind",
            vec!["full".to_owned(), "unavailable".to_owned()],
        );
        Self {
            verdicts: counters("hubkey_verdicts_total", "Verdicts.", "reason", reasons.collect()),
            durations: METHODS.map(|method| durations.with_label_values(&[method])).into(),
            call_errors: counters(
                "hubkey_call_errors_total",
                "Calls answered with a gRPC error.",
                "code",
                codes.collect(),
            ),
            store_full: store_errors[0].clone(),
            store_unavailable: store_errors[1].clone(),
            store_notifications: counter(
                "hubkey_store_notifications_total",
                "Changes that PostgreSQL announced to this replica.",
            ),
            refused_connections: counter(
                "hubkey_refused_connections_total",
                "Connections closed at once because too many were open.",
            ),
            registry,
        }
    }

    pub fn count_verdicts(&self, verdicts: &[VerifyResponse]) {
        verdicts.iter().for_each(|verdict| count(&self.verdicts, verdict.reason));
    }

    pub fn count_call(&self, method: Method, code: Code, duration: Duration) {
        self.durations[method.0].observe(duration.as_secs_f64());
        count(&self.call_errors, code.into());
    }
}

fn count(counters: &[IntCounter], number: i32) {
    if let Some(counter) = usize::try_from(number - 1).ok().and_then(|index| counters.get(index)) {
        counter.inc();
    }
}

pub fn register<M: Collector + Clone + 'static>(
    registry: &Registry,
    metric: prometheus::Result<M>,
) -> M {
    let metric = metric.expect("a metric's name and labels are valid");
    registry.register(Box::new(metric.clone())).expect("a metric's name is unique");
    metric
}
