//! What Envoy is told to do with a request. The statuses and bodies are those of the SDKs' guards.

use http::StatusCode;
use hubkey_proto::v1::{Reason, VerifyResponse};
use tonic::{Code, Status};

use super::wire::check_response::HttpResponse;
use super::wire::{
    self, AppendAction, CheckResponse, DeniedHttpResponse, Header, HeaderValueOption, HttpStatus,
    OkHttpResponse,
};

/// The headers that name an accepted request's sender.
const IDENTITY: [&str; 4] = ["hubkey-hub", "hubkey-key", "hubkey-owners", "hubkey-message-id"];

/// PHP, Rack and other heirs of CGI read `hubkey_hub` or `hubkey.hub` as `hubkey-hub`.
pub fn is_lookalike(name: &[u8]) -> bool {
    let plain = |byte: &u8| match byte.is_ascii_alphanumeric() {
        true => byte.to_ascii_lowercase(),
        false => b'-',
    };
    let resembles = |own: &&str| name.iter().map(plain).eq(own.bytes());
    IDENTITY.iter().any(|own| resembles(own) && !name.eq_ignore_ascii_case(own.as_bytes()))
}

pub fn accepted(verdict: VerifyResponse, lookalikes: Vec<String>) -> CheckResponse {
    let values =
        [verdict.hub_did, verdict.key, verdict.owners.join(","), hex::encode(verdict.message_id)];
    pass(IDENTITY.into_iter().zip(values), lookalikes)
}

pub fn signed(proof: String, query: Option<&str>, lookalikes: Vec<String>) -> CheckResponse {
    let own = [("hubkey-proof", proof), ("hubkey-query", query.unwrap_or_default().to_owned())];
    pass(own.into_iter().chain(IDENTITY.map(|name| (name, String::new()))), lookalikes)
}

pub fn refused(reason: Reason) -> CheckResponse {
    let name = reason.as_str_name();
    deny(&Status::unauthenticated(name), StatusCode::UNAUTHORIZED, name)
}

pub fn unfit_to_sign(why: &str) -> CheckResponse {
    deny(&Status::invalid_argument(why), StatusCode::BAD_REQUEST, why)
}

/// The cause goes to Envoy, which does not pass it on to the sender.
pub fn failed(cause: &Status) -> CheckResponse {
    match cause.code() {
        Code::OutOfRange => deny(cause, StatusCode::PAYLOAD_TOO_LARGE, "BODY_TOO_LARGE"),
        _ => deny(cause, StatusCode::SERVICE_UNAVAILABLE, "NO_VERDICT"),
    }
}

/// Each header replaces the request's own, and one with no value removes them.
fn pass(
    changes: impl Iterator<Item = (&'static str, String)>,
    mut headers_to_remove: Vec<String>,
) -> CheckResponse {
    let mut headers = Vec::new();
    for (name, value) in changes {
        // Unasked, since `allowed_headers` may have kept it from us.
        headers_to_remove.push(name.replace('-', "_"));
        match value.is_empty() {
            true => headers_to_remove.push(name.to_owned()),
            false => headers.push(header(name, value)),
        }
    }
    CheckResponse {
        status: Some(wire::Status::default()),
        http_response: Some(HttpResponse::OkResponse(OkHttpResponse {
            headers,
            headers_to_remove,
        })),
    }
}

fn deny(cause: &Status, status: StatusCode, body: &str) -> CheckResponse {
    let mut headers = vec![header("content-type", "text/plain; charset=utf-8")];
    if status == StatusCode::UNAUTHORIZED {
        headers.push(header("www-authenticate", "Hubkey"));
    }
    CheckResponse {
        status: Some(wire::Status { code: cause.code().into(), message: cause.message().into() }),
        http_response: Some(HttpResponse::DeniedResponse(DeniedHttpResponse {
            status: Some(HttpStatus { code: status.as_u16().into() }),
            headers,
            body: body.to_owned(),
        })),
    }
}

fn header(name: &str, value: impl Into<Vec<u8>>) -> HeaderValueOption {
    HeaderValueOption {
        header: Some(Header { key: name.into(), value: value.into(), raw_value: Vec::new() }),
        append_action: AppendAction::OverwriteIfExistsOrAdd.into(),
    }
}
