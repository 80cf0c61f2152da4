//! The request that Envoy asks about, once it is certain that Envoy has sent all of it.

use http::Method;
use hubkey_sdk::http::{PROOF_HEADER, binding};
use sha2::{Digest, Sha256};
use tonic::Status;
use tonic::metadata::MetadataMap;

use super::answer;
use super::wire::HttpRequest;
use crate::error::Fault;

/// The call's metadata that Envoy fills from `%REQUEST_DURATION%`, which has a value only once the
/// request's last byte is in. Nothing in a `CheckRequest` says that: with buffering off, a chunked
/// body that is still to come looks exactly like no body.
const ENDED: &str = "hubkey-request-ended";
/// Envoy's own, present when it sends a body. "false" says only that Envoy sent all that it had.
const PARTIAL: &str = "x-envoy-auth-partial-body";

const NOT_BUFFERED: &str = "Envoy did not send the whole body; set with_request_body with \
    allow_partial_message: false, and no disable_request_body_buffering on the route";
const NO_END: &str = "Envoy did not say that the request has ended; give initial_metadata the key \
    hubkey-request-ended with the value %REQUEST_DURATION%, and set with_request_body with \
    allow_partial_message: false, and no disable_request_body_buffering on the route";
const CUT_OFF: &str = "Envoy sent only the start of a body that is over max_request_bytes; \
    allow_partial_message cannot let such a body through";
const TEXT: &str = "Envoy sent the body as text, which loses bytes; set pack_as_bytes: true";
const TUNNEL: &str = "no proof can cover what follows an upgrade or a CONNECT; remove \
    upgrade_configs, or exempt the route";

pub struct WholeRequest {
    pub method: Method,
    /// As a proof binds it.
    pub target: String,
    /// The body of the signed message.
    pub lines: String,
    pub body_size: usize,
    pub proofs: Vec<String>,
    /// The names of headers that a service could take for those that name the sender.
    pub lookalikes: Vec<String>,
}

impl WholeRequest {
    pub fn read(http: Option<HttpRequest>, metadata: &MetadataMap) -> Result<Self, Status> {
        let http = http.ok_or_else(|| {
            wrong("there is no HTTP request; use the HTTP filter, and not the network filter")
        })?;
        let has_ended = metadata.get(ENDED).is_some_and(|ms| number(ms.as_bytes()).is_some());
        check_whole(&http, has_ended)?;
        let method = Method::from_bytes(&http.method).map_err(|_| wrong("there is no method"))?;
        if !http.path.starts_with(b"/") {
            return Err(wrong("there is no path to bind"));
        }
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let target = binding::raw_target(&http.path);
        let names = headers(&http).map(|(name, _)| name);
        Ok(Self {
            lines: binding::lines_with_digest(&method, &target, &Sha256::digest(&http.raw_body)),
            method,
            target,
            body_size: http.raw_body.len(),
            // Two that Envoy has joined with a comma are no proof either.
            proofs: values(&http, PROOF_HEADER.as_str()).map(text).collect(),
            lookalikes: names.filter(|name| answer::is_lookalike(name)).map(text).collect(),
        })
    }
}

/// Passes only on evidence that Envoy will forward no byte of the body beyond `raw_body`.
fn check_whole(http: &HttpRequest, has_ended: bool) -> Result<(), Status> {
    let has = |name| values(http, name).next().is_some();
    if http.method == b"CONNECT" || has("upgrade") || has(":protocol") {
        return Err(wrong(TUNNEL));
    }
    if !http.body.is_empty() {
        return Err(wrong(TEXT));
    }
    if values(http, PARTIAL).any(|value| value != b"false") {
        return Err(Status::out_of_range(CUT_OFF));
    }
    let size = http.raw_body.len() as u64;
    let is_declared = has("content-length");
    if values(http, "content-length").any(|length| number(length) != Some(size))
        || has_ended && u64::try_from(http.size) != Ok(size)
    {
        return Err(wrong(NOT_BUFFERED));
    }
    // Envoy holds a sender to its Content-Length, except in an upgrade, whose header may have been
    // kept from us. It never buffers one of those, though.
    if has_ended || is_declared && size > 0 { Ok(()) } else { Err(wrong(NO_END)) }
}

fn wrong(problem: &str) -> Status {
    Fault::invalid("the request", problem).into()
}

fn number(text: &[u8]) -> Option<u64> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// Names and values, in whichever of its two forms Envoy sent them.
fn headers(http: &HttpRequest) -> impl Iterator<Item = (&[u8], &[u8])> {
    let raw = http.header_map.iter().flat_map(|map| &map.headers);
    http.headers.iter().chain(raw).map(|header| {
        let value = if header.raw_value.is_empty() { &header.value } else { &header.raw_value };
        (&header.key[..], &value[..])
    })
}

fn values<'a>(http: &'a HttpRequest, name: &'a str) -> impl Iterator<Item = &'a [u8]> {
    let named = headers(http).filter(|(key, _)| key.eq_ignore_ascii_case(name.as_bytes()));
    named.map(|(_, value)| value)
}
