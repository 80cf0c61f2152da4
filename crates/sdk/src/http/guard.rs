//! The decision about one request, which the HTTP and the gRPC layer share.

use std::collections::HashSet;
use std::sync::Arc;

use bytes::Bytes;
use http::header::CONTENT_LENGTH;
use http::request::Parts;
use http::{HeaderValue, Uri};
use http_body::Body;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hubkey_core::{UnverifiedProof, quoted};
use tower::BoxError;

use super::{PROOF_HEADER, binding};
use crate::{Client, Did, Error, Expect, Reason, Refusal, VerifiedMessage, Verifier, VerifyError};

#[derive(Clone, Debug)]
pub(crate) struct Guard {
    judge: Arc<Judge>,
    expect: Arc<Expect>,
    denied: Arc<HashSet<Did>>,
    pub(crate) max_body: usize,
}

#[derive(Debug)]
pub(crate) enum Judge {
    Remote(Client),
    InProcess(Verifier),
}

pub(crate) enum Rejection {
    TooLarge,
    Unaccepted(VerifyError),
}

/// What a guard leaves in a request for the next. Only this module can make one.
#[derive(Clone)]
struct Passage {
    proof: Option<HeaderValue>,
    /// As the first guard saw it, before a router took a prefix off.
    uri: Uri,
    /// Whether this very request has spent the proof's nonce.
    spent: bool,
}

impl Guard {
    pub(crate) fn new(judge: Judge, expect: Expect) -> Self {
        if matches!(&judge, Judge::InProcess(own) if !own.has_audience()) && !expect.has_audience()
        {
            tracing::warn!(
                "neither a guard nor its verifier has an audience, so nothing will pass"
            );
        }
        let expect = Arc::new(expect.purpose(binding::PURPOSE));
        Self { judge: Arc::new(judge), expect, denied: Arc::default(), max_body: 1 << 20 }
    }

    pub(crate) fn deny(&mut self, hubs: impl IntoIterator<Item = Did>) {
        Arc::make_mut(&mut self.denied).extend(hubs);
    }

    /// Reads the body and judges the request. If it is accepted, `head` gains the
    /// [`VerifiedMessage`]. `check_body` can turn it away before its nonce is spent.
    pub(crate) async fn admit(
        &self,
        head: &mut Parts,
        body: impl Body<Error: Into<BoxError>>,
        check_body: fn(&[u8]) -> Result<(), Rejection>,
    ) -> Result<Bytes, Rejection> {
        let proof = match Vec::from_iter(head.headers.get_all(PROOF_HEADER))[..] {
            [only] => String::from_utf8_lossy(only.as_bytes()).into_owned(),
            ref all => {
                let count = all.len();
                return Err(Rejection::malformed(format!("there are {count} proofs, not one")));
            }
        };
        let body = self.read_body(head, body).await?;
        check_body(&body)?;
        let mut passage = Passage::of(head);
        let target = binding::target(&passage.uri)
            .ok_or_else(|| Rejection::no_verdict("the request has no path to bind"))?;
        let lines = binding::lines(&head.method, &target, &body);
        let verdict = self.verdict(&proof, &lines, passage.spent).await;
        let message = verdict.map_err(Rejection::Unaccepted)?;
        passage.spent |= self.expect.spends_nonce();
        head.extensions.insert(passage);
        head.extensions.insert(message);
        Ok(body)
    }

    /// Trailers are left behind, since the proof does not cover them.
    pub(crate) async fn read_body(
        &self,
        head: &Parts,
        body: impl Body<Error: Into<BoxError>>,
    ) -> Result<Bytes, Rejection> {
        if body.size_hint().lower() > self.max_body as u64 {
            return Err(Rejection::TooLarge);
        }
        let body = match Limited::new(body, self.max_body).collect().await {
            Ok(collected) => collected.to_bytes(),
            Err(error) if error.is::<LengthLimitError>() => return Err(Rejection::TooLarge),
            Err(error) => {
                return Err(Rejection::no_verdict(format!("cannot read the body: {error}")));
            }
        };
        // Whatever took the rest may hand it to the handler, unsigned.
        let declared =
            head.headers.get(CONTENT_LENGTH).and_then(|it| it.to_str().ok()?.parse().ok());
        match declared {
            Some::<usize>(declared) if body.len() < declared => {
                Err(Rejection::no_verdict(format!(
                    "{} of the body's {declared} bytes are left; put the guard before whatever reads it",
                    body.len()
                )))
            }
            _ => Ok(body),
        }
    }

    async fn verdict(
        &self,
        proof: &str,
        lines: &str,
        spent: bool,
    ) -> Result<VerifiedMessage, VerifyError> {
        // A verdict's hub is the one that its proof names, and an unreadable proof is refused.
        if !self.denied.is_empty()
            && let Ok(UnverifiedProof { message, .. }) = UnverifiedProof::parse_unverified(proof)
            && self.denied.contains(&message.hub)
        {
            let detail = format!("the proof names {}, which is on the deny-list", message.hub);
            return Err(Refusal::new(Reason::Blocked, detail).into());
        }
        let mut request = self.expect.request(proof, lines.as_bytes());
        request.skip_replay_check |= spent;
        match &*self.judge {
            Judge::Remote(client) => client.verify_with(request).await,
            Judge::InProcess(verifier) => verifier.verify_with(request).await,
        }
    }
}

/// The URI as the request's first guard saw it, which is noted for later guards.
pub(super) fn sent_uri(head: &mut Parts) -> Uri {
    let passage = Passage::of(head);
    head.extensions.insert(passage.clone());
    passage.uri
}

impl Passage {
    /// A request that has been signed anew since the last guard starts afresh.
    fn of(head: &Parts) -> Self {
        let proof = head.headers.get(PROOF_HEADER).cloned();
        let earlier = head.extensions.get::<Self>().filter(|earlier| earlier.proof == proof);
        earlier.cloned().unwrap_or_else(|| Self { proof, uri: head.uri.clone(), spent: false })
    }
}

impl Rejection {
    pub(crate) fn malformed(detail: impl Into<String>) -> Self {
        Self::Unaccepted(Refusal::new(Reason::Malformed, detail).into())
    }

    pub(crate) fn no_verdict(why: impl Into<String>) -> Self {
        Self::Unaccepted(Error::Invalid(why.into()).into())
    }

    /// All that the sender is told.
    pub(crate) fn text(&self) -> &'static str {
        match self {
            Self::TooLarge => "BODY_TOO_LARGE",
            Self::Unaccepted(VerifyError::Refused(refusal)) => refusal.reason.as_str_name(),
            Self::Unaccepted(VerifyError::NoVerdict(_)) => "NO_VERDICT",
        }
    }

    /// Logs it, and leaves its error in the response for the receiver's own use.
    pub(crate) fn record(self, request: &Parts, response: &mut http::Extensions) {
        let Self::Unaccepted(mut error) = self else { return };
        let target = binding::target(&Passage::of(request).uri).unwrap_or_default();
        let request = quoted(&format!("{} {target}", request.method));
        match &mut error {
            VerifyError::Refused(refusal) => {
                // Without this, a proxy's rewrite reads only as two digests that differ.
                refusal.detail += &format!(" (the request was bound as {request})");
                tracing::debug!(%error, "refused a request");
            }
            VerifyError::NoVerdict(error) => tracing::warn!(%error, "no verdict on {request}"),
        }
        response.insert(error);
    }
}
