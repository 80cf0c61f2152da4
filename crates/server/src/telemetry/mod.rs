//! What the server tells its operator: the log, and the counters behind the metrics.

mod logging;
mod metrics;

pub use self::logging::{Throttle, start_log};
pub use self::metrics::{METRICS, Method, register};
