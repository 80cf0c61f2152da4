//! Signed gRPC calls with tonic: [`SignLayer`] for the client, and [`VerifyLayer`] for the server.
//!
//! A unary call is signed as the HTTP request that it is, so the proof binds the method's name
//! and the message's exact bytes, and no metadata. `docs/grpc.md` has the rules.

mod client;
mod methods;
mod server;

pub use self::client::{SignLayer, SignService};
pub use self::methods::Methods;
pub use self::server::{VerifyLayer, VerifyService};

/// Why a call's body is not the one uncompressed frame that a proof covers.
#[derive(Debug, thiserror::Error)]
enum BadFrame {
    #[error("the message is compressed, and a proof covers it uncompressed; turn compression off")]
    Compressed,
    #[error("the call does not hold exactly one message")]
    NotOne,
}

fn check_frame(body: &[u8]) -> Result<(), BadFrame> {
    match body {
        [0, a, b, c, d, rest @ ..]
            if u32::from_be_bytes([*a, *b, *c, *d]) as usize == rest.len() =>
        {
            Ok(())
        }
        [1, ..] => Err(BadFrame::Compressed),
        _ => Err(BadFrame::NotOne),
    }
}
