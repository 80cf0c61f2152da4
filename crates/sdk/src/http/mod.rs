//! Signed HTTP requests: [`sign`] for the sender, and [`VerifyLayer`] for the receiver.
//!
//! The proof binds the method, the path, the query and the body, and no header.
//! `docs/http.md` gives the exact bytes.

mod binding;
mod layer;

use http::{HeaderName, HeaderValue, Request, Uri};

pub use self::layer::{VerifyLayer, VerifyService};
use crate::{Client, Error};

/// The header that carries the proof.
pub const PROOF_HEADER: HeaderName = HeaderName::from_static("hubkey-proof");

/// Has the client's server sign a request for `audience`, and sets its [`PROOF_HEADER`].
///
/// A proof is good for one request, so sign again before a retry or a redirect. A path with a
/// `.` or `..` segment is refused, since receivers differ on what it means. A URI with
/// non-ASCII text is escaped, since hyper would send it raw and many servers refuse that.
pub async fn sign<B: AsRef<[u8]>>(
    client: &Client,
    request: &mut Request<B>,
    audience: &str,
) -> Result<(), Error> {
    let target = binding::target(request.uri())
        .ok_or_else(|| Error::Invalid("the request's URI has no path to sign".to_owned()))?;
    if binding::has_dot_segment(&target) {
        let advice = "the request's path has a \".\" or \"..\" segment; resolve it before signing";
        return Err(Error::Invalid(advice.to_owned()));
    }
    if request.uri().path_and_query().is_some_and(|sent| !sent.as_str().is_ascii()) {
        *request.uri_mut() = with_target(request.uri(), &target)
            .map_err(|error| Error::Invalid(format!("cannot escape the request's URI: {error}")))?;
    }
    let lines = binding::lines(request.method(), &target, request.body().as_ref());
    let signed = client.sign(lines.as_bytes(), audience, binding::PURPOSE).await?;
    let mut proof = HeaderValue::try_from(signed.proof)
        .map_err(|_| Error::BadAnswer("the server's proof does not fit a header".to_owned()))?;
    proof.set_sensitive(true);
    request.headers_mut().insert(PROOF_HEADER, proof);
    Ok(())
}

fn with_target(uri: &Uri, target: &str) -> Result<Uri, http::Error> {
    http::uri::Builder::from(uri.clone()).path_and_query(target).build()
}
