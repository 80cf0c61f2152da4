//! The remaining RPCs as they are on the wire, with the client's token and deadline.

use tonic::Streaming;

use crate::proto::audit_service_client::AuditServiceClient;
use crate::proto::certificate_service_client::CertificateServiceClient;
use crate::proto::hub_service_client::HubServiceClient;
use crate::proto::passport_service_client::PassportServiceClient;
use crate::proto::peer_service_client::PeerServiceClient;
use crate::proto::record_service_client::RecordServiceClient;
use crate::proto::revocation_service_client::RevocationServiceClient;
use crate::proto::token_service_client::TokenServiceClient;
use crate::proto::trust_service_client::TrustServiceClient;
use crate::proto::witness_service_client::WitnessServiceClient;
use crate::{Client, Error, proto};

/// Evidence about a hub with a full chain is larger than gRPC's usual 4 MiB.
pub(crate) const MAX_RESPONSE: usize = 64 << 20;

/// Twice a full page. A witness is a stranger, and decoding can take forty times a message's size.
const MAX_POLL_RESPONSE: usize = 256 << 10;

macro_rules! rpcs {
    ($($stub:ident { $($method:ident($request:ident) -> $response:ident;)* })*) => {
        impl Client {$($(
            #[doc = concat!("Calls [`", stringify!($stub), "::", stringify!($method), "`].")]
            pub async fn $method(&self, request: proto::$request) -> Result<proto::$response, Error> {
                let send = |channel, request| async {
                    $stub::new(channel).max_decoding_message_size(MAX_RESPONSE).$method(request).await
                };
                self.unary(request, send).await
            }
        )*)*}
    };
}

rpcs! {
    HubServiceClient {
        get_identity(GetIdentityRequest) -> GetIdentityResponse;
        get_status(GetStatusRequest) -> GetStatusResponse;
        prepare_claim(PrepareClaimRequest) -> PrepareClaimResponse;
        claim(ClaimRequest) -> ClaimResponse;
    }
    CertificateServiceClient {
        prepare_rotation(PrepareRotationRequest) -> PrepareRotationResponse;
        commit_rotation(CommitRotationRequest) -> CommitRotationResponse;
        prepare_renewal(PrepareRenewalRequest) -> PrepareRenewalResponse;
        commit_renewal(CommitRenewalRequest) -> CommitRenewalResponse;
        list_certificates(ListCertificatesRequest) -> ListCertificatesResponse;
    }
    RevocationServiceClient {
        revoke(RevokeRequest) -> RevokeResponse;
        get_revocation(GetRevocationRequest) -> GetRevocationResponse;
    }
    RecordServiceClient {
        publish(PublishRequest) -> PublishResponse;
        get_chain(GetChainRequest) -> GetChainResponse;
        resolve(ResolveRequest) -> ResolveResponse;
    }
    TokenServiceClient {
        create_token(CreateTokenRequest) -> CreateTokenResponse;
        list_tokens(ListTokensRequest) -> ListTokensResponse;
        revoke_token(RevokeTokenRequest) -> RevokeTokenResponse;
    }
    PeerServiceClient {
        add_peer(AddPeerRequest) -> AddPeerResponse;
        list_peers(ListPeersRequest) -> ListPeersResponse;
        remove_peer(RemovePeerRequest) -> RemovePeerResponse;
    }
    PassportServiceClient {
        get_profile(GetProfileRequest) -> GetProfileResponse;
        get_owners(GetOwnersRequest) -> GetOwnersResponse;
    }
    TrustServiceClient {
        decide(DecideRequest) -> DecideResponse;
        forget(ForgetRequest) -> ForgetResponse;
        confirm_recovery(ConfirmRecoveryRequest) -> ConfirmRecoveryResponse;
        list_decisions(ListDecisionsRequest) -> ListDecisionsResponse;
        list_reviews(ListReviewsRequest) -> ListReviewsResponse;
        get_evidence(GetEvidenceRequest) -> GetEvidenceResponse;
    }
    WitnessServiceClient {
        create_ticket(CreateTicketRequest) -> CreateTicketResponse;
        enrol(EnrolRequest) -> EnrolResponse;
        report_delegations(ReportDelegationsRequest) -> ReportDelegationsResponse;
        put_schedule(PutScheduleRequest) -> PutScheduleResponse;
    }
    AuditServiceClient {
        list_audit_events(ListAuditEventsRequest) -> ListAuditEventsResponse;
    }
}

impl Client {
    /// Calls [`WitnessServiceClient::poll_chains`]. The deadline must be longer than the wait.
    pub async fn poll_chains(
        &self,
        request: proto::PollChainsRequest,
    ) -> Result<proto::PollChainsResponse, Error> {
        let send = |channel, request| async {
            let stub = WitnessServiceClient::new(channel);
            stub.max_decoding_message_size(MAX_POLL_RESPONSE).poll_chains(request).await
        };
        self.unary(request, send).await
    }

    /// Calls [`WitnessServiceClient::get_schedule`].
    pub async fn get_schedule(
        &self,
        request: proto::GetScheduleRequest,
    ) -> Result<proto::GetScheduleResponse, Error> {
        let send = |channel, request| async {
            let stub = WitnessServiceClient::new(channel);
            stub.max_decoding_message_size(MAX_POLL_RESPONSE).get_schedule(request).await
        };
        self.unary(request, send).await
    }

    /// Calls [`RecordServiceClient::watch`]. The deadline covers opening the stream only.
    pub async fn watch(
        &self,
        request: proto::WatchRequest,
    ) -> Result<Streaming<proto::WatchResponse>, Error> {
        let send =
            |channel, request| async { RecordServiceClient::new(channel).watch(request).await };
        self.call(request, send).await
    }
}
