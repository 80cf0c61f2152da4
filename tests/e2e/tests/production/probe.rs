//! Looking at a server from outside, as a load balancer or Prometheus does.

use hubkey_e2e::{Server, eventually};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tonic::transport::Channel;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

pub const METRICS: &str = "--metrics-listen=127.0.0.1:0";

pub async fn channel(server: &Server) -> Channel {
    Channel::from_shared(server.invite()).unwrap().connect().await.unwrap()
}

pub async fn health_becomes(server: &Server, status: ServingStatus) {
    let mut client = HealthClient::new(channel(server).await);
    eventually(status.as_str_name(), async || {
        client.check(HealthCheckRequest::default()).await.unwrap().get_ref().status() == status
    })
    .await;
}

/// The whole HTTP response from the listener that [`METRICS`] asks for.
pub async fn get(server: &Server, path: &str) -> String {
    let log = server.log();
    let (_, rest) = log.rsplit_once("metrics are at http://").unwrap();
    let mut stream = TcpStream::connect(rest.split_once('/').unwrap().0).await.unwrap();
    let request = format!("GET {path} HTTP/1.1\r\nhost: localhost\r\n\r\n");
    stream.write_all(request.as_bytes()).await.unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).await.unwrap();
    response
}

/// `series` is a name with its labels.
pub async fn metric(server: &Server, series: &str) -> Option<f64> {
    let text = get(server, "/metrics").await;
    text.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
}
