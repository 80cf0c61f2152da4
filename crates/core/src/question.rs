use hubkey_proto::v1::VerifyRequest;
use hubkey_proto::v1::verify_request::Content;
use sha2::{Digest, Sha256};

use crate::limits::MAX_TIME;
use crate::{BadRequest, Did, Malformed};

/// A verify request whose own fields are sound, so that it will get a verdict.
#[derive(Clone, Debug)]
pub struct Question {
    pub(crate) proof: String,
    pub(crate) body_sha256: [u8; 32],
    pub(crate) audience: String,
    pub(crate) purpose: String,
    pub(crate) expected_hub: Option<Did>,
    pub(crate) required_privileges: Vec<String>,
    pub(crate) owner_passport: Option<Did>,
    pub(crate) now: i64,
    pub(crate) check_replay: bool,
}

impl Question {
    /// Checks a request. `own_audience` stands in for an empty audience, and `clock` for an
    /// empty `received_at`.
    pub fn new(
        request: VerifyRequest,
        own_audience: Option<&str>,
        clock: i64,
    ) -> Result<Self, BadRequest> {
        let bad = |field, problem| BadRequest { field, problem };
        let did = |field, text: &str| match text {
            "" => Ok(None),
            _ => text.parse().map(Some).map_err(|error: Malformed| bad(field, error.to_string())),
        };
        let body_sha256 = match request.content {
            None => Sha256::digest([]).into(),
            Some(Content::Body(body)) => Sha256::digest(body).into(),
            Some(Content::BodySha256(digest)) => digest
                .as_slice()
                .try_into()
                .map_err(|_| bad("body_sha256", format!("has {} bytes, not 32", digest.len())))?,
        };
        let audience = match own_audience {
            Some(own) if request.audience.is_empty() => own.to_owned(),
            _ => request.audience,
        };
        if audience.is_empty() {
            let problem = "is required, since this verifier has no hub DID or audience of its own";
            return Err(bad("audience", problem.to_owned()));
        }
        let now = match request.received_at {
            0 => clock,
            time @ 1..=MAX_TIME => time,
            time => {
                let problem = format!("{time} is outside 1 to {MAX_TIME} (Unix seconds)");
                return Err(bad("received_at", problem));
            }
        };
        Ok(Self {
            proof: request.proof,
            body_sha256,
            audience,
            purpose: request.purpose,
            expected_hub: did("expected_hub", &request.expected_hub)?,
            required_privileges: request.required_privileges,
            owner_passport: did("owner_passport", &request.owner_passport)?,
            now,
            check_replay: !request.skip_replay_check && request.received_at == 0,
        })
    }
}
