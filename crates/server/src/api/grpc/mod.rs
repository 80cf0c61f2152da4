//! One handler for each gRPC service.

mod audit;
mod certificate;
mod hub;
mod passport;
mod peer;
mod record;
mod revocation;
mod signing;
mod token;
mod trust;
mod verification;
mod witness;

use hubkey_proto::v1 as wire;
use tonic::server::NamedService;
use tonic::{Response, Status};

use super::Api;

type Reply<T> = Result<Response<T>, Status>;

macro_rules! services {
    ($($module:ident::$server:ident,)*) => {
        pub const SERVICE_NAMES: &[&str] = &[$(<wire::$module::$server<Api> as NamedService>::NAME),*];

        pub(super) fn routes(api: &Api) -> tonic::service::Routes {
            tonic::service::Routes::default()$(.add_service(wire::$module::$server::new(api.clone())))*
        }
    };
}

services! {
    audit_service_server::AuditServiceServer,
    certificate_service_server::CertificateServiceServer,
    hub_service_server::HubServiceServer,
    passport_service_server::PassportServiceServer,
    peer_service_server::PeerServiceServer,
    record_service_server::RecordServiceServer,
    revocation_service_server::RevocationServiceServer,
    signing_service_server::SigningServiceServer,
    token_service_server::TokenServiceServer,
    trust_service_server::TrustServiceServer,
    verification_service_server::VerificationServiceServer,
    witness_service_server::WitnessServiceServer,
}
