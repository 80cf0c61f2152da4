//! The server's ports. Handlers check the caller, convert, call a service, and convert back.

mod auth;
mod body;
mod entries;
mod envoy;
mod fields;
mod grpc;
pub mod listener;
mod methods;
mod middleware;
pub mod prometheus;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::Stream;
use http::{HeaderName, Method};
use tonic::transport::Server;
use tonic_health::ServingStatus;
use tonic_health::pb::health_server::HealthServer;
use tonic_health::server::{HealthReporter, HealthService};
use tower_http::cors::{AllowHeaders, CorsLayer};

use self::listener::Connection;
use self::middleware::Middleware;
use crate::state::App;

/// Implements every gRPC service.
#[derive(Clone)]
struct Api(Arc<App>);

/// Serves until the app is stopping and the calls in progress are done.
pub async fn serve(
    app: Arc<App>,
    health: HealthReporter,
    incoming: impl Stream<Item = io::Result<Connection>>,
) -> anyhow::Result<()> {
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(hubkey_proto::FILE_DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let routes = grpc::routes(&Api(app.clone()))
        .add_service(envoy::AuthorizationServer::new(Api(app.clone())))
        .add_service(HealthServer::new(HealthService::from_health_reporter(health)))
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?);
    let cors = CorsLayer::new()
        .allow_origin(app.config.web_origins.clone())
        .allow_methods([Method::POST])
        .allow_headers(AllowHeaders::mirror_request())
        .allow_private_network(true)
        .expose_headers(
            ["grpc-status", "grpc-message", "grpc-status-details-bin"].map(HeaderName::from_static),
        )
        .max_age(Duration::from_secs(600));
    Server::builder()
        .accept_http1(true)
        // More than the verdicts that may wait for witnesses, so that those hold up no other call.
        .max_concurrent_streams(1024)
        // Calls that expire during a stall are reset before they are read. By default a mere 20 of
        // those end the connection, and every patient call on it.
        .http2_max_pending_accept_reset_streams(Some(4096))
        .http2_keepalive_interval(Some(Duration::from_secs(30)))
        .layer(cors)
        .layer(tonic_web::GrpcWebLayer::new())
        .layer(tower::layer::layer_fn(envoy::FailClosed))
        .layer(tower::layer::layer_fn({
            let app = app.clone();
            move |inner| Middleware { app: app.clone(), inner }
        }))
        .add_routes(routes)
        .serve_with_incoming_shutdown(incoming, app.stopping.cancelled())
        .await?;
    Ok(())
}

/// Sets the health of the server as a whole and of each service.
pub async fn set_health(health: &HealthReporter, is_serving: bool) {
    let status = if is_serving { ServingStatus::Serving } else { ServingStatus::NotServing };
    for name in ["", envoy::SERVICE_NAME].iter().chain(grpc::SERVICE_NAMES) {
        health.set_service_status(name, status).await;
    }
}
