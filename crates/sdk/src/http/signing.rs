use http::{HeaderName, HeaderValue, Request, Uri};

use super::{PROOF_HEADER, binding};
use crate::{Client, Error};

/// Repeats the bound query, for a receiver whose framework rewrites the one in the URL.
const QUERY_HEADER: HeaderName = HeaderName::from_static("hubkey-query");

/// Has the client's server sign a request for `audience`, and sets its [`PROOF_HEADER`] and,
/// for receivers on Next.js, a copy of its query in `Hubkey-Query`.
///
/// A proof is good for one request, so sign again before a retry. **Send it with redirects
/// switched off**: an HTTP library would hand the unspent proof to whichever host it is sent to.
///
/// A path with a `.` or `..` segment is refused, since receivers differ on what it means. A URI
/// with non-ASCII text is escaped, since hyper would send it raw and many servers refuse that.
pub async fn sign<B: AsRef<[u8]>>(
    client: &Client,
    request: &mut Request<B>,
    audience: &str,
) -> Result<(), Error> {
    let unsigned = Unsigned::new(request)?;
    let lines = unsigned.lines();
    unsigned.attach(client.sign(lines.as_bytes(), audience, binding::PURPOSE).await?.proof)
}

/// A request that is fit to be signed.
pub(crate) struct Unsigned<'a, B> {
    request: &'a mut Request<B>,
    target: String,
}

impl<'a, B: AsRef<[u8]>> Unsigned<'a, B> {
    pub(crate) fn new(request: &'a mut Request<B>) -> Result<Self, Error> {
        let target = binding::target(request.uri())
            .ok_or_else(|| Error::Invalid("the request's URI has no path to sign".to_owned()))?;
        if binding::has_dot_segment(&target) {
            let advice =
                "the request's path has a \".\" or \"..\" segment; resolve it before signing";
            return Err(Error::Invalid(advice.to_owned()));
        }
        if request.uri().path_and_query().is_some_and(|sent| !sent.as_str().is_ascii()) {
            *request.uri_mut() = with_target(request.uri(), &target).map_err(|error| {
                Error::Invalid(format!("cannot escape the request's URI: {error}"))
            })?;
        }
        Ok(Self { request, target })
    }

    /// The body of the message to sign.
    pub(crate) fn lines(&self) -> String {
        binding::lines(self.request.method(), &self.target, self.request.body().as_ref())
    }

    pub(crate) fn attach(self, proof: String) -> Result<(), Error> {
        let proof = sensitive(&proof).ok_or_else(|| {
            Error::BadAnswer("the server's proof does not fit a header".to_owned())
        })?;
        let headers = self.request.headers_mut();
        headers.insert(PROOF_HEADER, proof);
        match binding::query_copy(&self.target).and_then(sensitive) {
            Some(query) => headers.insert(QUERY_HEADER, query),
            None => headers.remove(QUERY_HEADER),
        };
        Ok(())
    }
}

fn sensitive(text: &str) -> Option<HeaderValue> {
    let mut value = HeaderValue::try_from(text).ok()?;
    value.set_sensitive(true);
    Some(value)
}

fn with_target(uri: &Uri, target: &str) -> Result<Uri, http::Error> {
    http::uri::Builder::from(uri.clone()).path_and_query(target).build()
}
