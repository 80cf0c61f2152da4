//! The `hubkey.v1` wire contract: messages and, with the `grpc` feature, clients and servers.

/// Generated from `proto/hubkey/v1`.
#[allow(missing_docs, clippy::all, rustdoc::invalid_html_tags)]
#[rustfmt::skip]
pub mod v1 {
    include!("gen/hubkey.v1.rs");
}

#[cfg(feature = "json")]
pub mod json;

/// The contract as an encoded `FileDescriptorSet`, for reflection.
pub const FILE_DESCRIPTOR_SET: &[u8] = include_bytes!("gen/descriptors.binpb");

impl std::fmt::Debug for v1::CreateTokenResponse {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("CreateTokenResponse").field("token", &self.token).finish_non_exhaustive()
    }
}

impl std::fmt::Debug for v1::CreateTicketResponse {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (f.debug_struct("CreateTicketResponse").field("endpoint", &self.endpoint))
            .field("expires_at", &self.expires_at)
            .finish_non_exhaustive()
    }
}

impl std::fmt::Debug for v1::EnrolRequest {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (f.debug_struct("EnrolRequest").field("hub_did", &self.hub_did))
            .field("endpoint", &self.endpoint)
            .finish_non_exhaustive()
    }
}
