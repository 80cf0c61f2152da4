//! Envoy's external authorisation: `Check` judges a request that arrives, or signs one that leaves.

mod answer;
mod fail_closed;
mod request;
mod route;
#[allow(dead_code, clippy::all)]
mod wire {
    include!("../../../proto/gen/envoy.service.auth.v3.rs");
}

use hubkey_core::{Reason, quoted};
use hubkey_proto::v1::TokenRole;
use hubkey_sdk::Expect;
use hubkey_sdk::http::binding::{self, PURPOSE};
use sha2::{Digest, Sha256};
use tonic::{Request, Response, Status};

pub use self::fail_closed::FailClosed;
use self::request::WholeRequest;
use self::route::Route;
use self::wire::authorization_server::Authorization;
pub use self::wire::authorization_server::{AuthorizationServer, SERVICE_NAME};
use self::wire::{CheckRequest, CheckResponse};
use super::Api;
use super::body::Call;
use super::middleware::memory;
use crate::error::Result;
use crate::service::sign::{self, DEFAULT_LIFETIME, Unsigned};
use crate::telemetry::METRICS;

pub const FILE_DESCRIPTOR_SET: &[u8] = include_bytes!("../../../proto/gen/descriptors.binpb");

const DOT_SEGMENT: &str = "the path has a \".\" or \"..\" segment, which nobody may sign";

/// Envoy never sees an error from here: [`FailClosed`] makes each a denial.
#[tonic::async_trait]
impl Authorization for Api {
    async fn check(
        &self,
        mut call: Request<CheckRequest>,
    ) -> Result<Response<CheckResponse>, Status> {
        let attributes = call.get_mut().attributes.take().unwrap_or_default();
        // The route says which way a request goes. Were it the token, a sign token in the wrong
        // file would have every stranger's request signed and let in.
        let route = Route::read(attributes.context_extensions)?;
        let role = match route {
            Route::Incoming(_) => TokenRole::Verify,
            Route::Outgoing { .. } => TokenRole::Sign,
        };
        self.require(role, &call).await?;
        let request =
            WholeRequest::read(attributes.request.and_then(|it| it.http), call.metadata())?;
        let memory = memory(&call);
        // Only its digest is left, so a call that waits for a witness holds little.
        memory.release(request.body_size);
        Ok(Response::new(match route {
            Route::Incoming(expect) => self.admit(&memory, request, &expect).await?,
            Route::Outgoing { audience } => self.attach_proof(request, audience).await?,
        }))
    }
}

impl Api {
    async fn admit(
        &self,
        call: &Call,
        request: WholeRequest,
        expect: &Expect,
    ) -> Result<CheckResponse> {
        let malformed = |detail: &str| hubkey_core::Refusal::new(Reason::Malformed, detail).into();
        let count = |verdict| {
            METRICS.count_verdicts(std::slice::from_ref(&verdict));
            verdict
        };
        let verdict = match &request.proofs[..] {
            // Envoy has chosen the route, and so the settings, by a path that the service may
            // resolve to another.
            _ if binding::has_dot_segment(&request.target) => count(malformed(DOT_SEGMENT)),
            [proof] => {
                let question = expect.request(proof, request.lines.as_bytes());
                self.judge(call, vec![question], |_| String::new()).await?.swap_remove(0)
            }
            all => count(malformed(&format!("there are {} proofs, not one", all.len()))),
        };
        if !verdict.accepted {
            let bound_as = quoted(&format!("{} {}", request.method, request.target));
            let reason = verdict.reason().as_str_name();
            tracing::debug!(reason, %bound_as, "refused a request: {}", verdict.detail);
            return Ok(answer::refused(verdict.reason()));
        }
        Ok(answer::accepted(verdict, request.lookalikes))
    }

    async fn attach_proof(&self, request: WholeRequest, audience: String) -> Result<CheckResponse> {
        if binding::has_dot_segment(&request.target) {
            return Ok(answer::unfit_to_sign(DOT_SEGMENT));
        }
        let unsigned = Unsigned {
            audience,
            purpose: PURPOSE.to_owned(),
            body_sha256: Sha256::digest(&request.lines).into(),
            lifetime: DEFAULT_LIFETIME,
        };
        let proof = sign::message(&self.0, unsigned).await?.proof;
        Ok(answer::signed(proof, binding::query_copy(&request.target), request.lookalikes))
    }
}
