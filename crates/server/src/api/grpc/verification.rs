use hubkey_core::{BadRequest, Question};
use hubkey_proto::v1::verification_service_server::VerificationService;
use hubkey_proto::v1::verify_request::Content;
use hubkey_proto::v1::{
    TokenRole, VerifyBatchRequest, VerifyBatchResponse, VerifyRequest, VerifyResponse,
};
use tonic::{Request, Response};

use super::{Api, Reply};
use crate::api::body::Call;
use crate::api::fields;
use crate::api::middleware::memory;
use crate::error::{Fault, Result};
use crate::limits::MAX_BATCH;
use crate::service::verify;
use crate::support::clock;
use crate::telemetry::METRICS;

#[tonic::async_trait]
impl VerificationService for Api {
    async fn verify(&self, request: Request<VerifyRequest>) -> Reply<VerifyResponse> {
        self.require(TokenRole::Verify, &request).await?;
        let call = memory(&request);
        let mut responses =
            self.judge(&call, vec![request.into_inner()], |_| String::new()).await?;
        Ok(Response::new(responses.swap_remove(0)))
    }

    async fn verify_batch(
        &self,
        request: Request<VerifyBatchRequest>,
    ) -> Reply<VerifyBatchResponse> {
        self.require(TokenRole::Verify, &request).await?;
        let (call, requests) = (memory(&request), request.into_inner().requests);
        fields::at_most("requests", &requests, MAX_BATCH)?;
        let responses = self.judge(&call, requests, |index| format!("requests[{index}].")).await?;
        Ok(Response::new(VerifyBatchResponse { responses }))
    }
}

impl Api {
    pub(in crate::api) async fn judge(
        &self,
        call: &Call,
        requests: Vec<VerifyRequest>,
        path: fn(usize) -> String,
    ) -> Result<Vec<VerifyResponse>> {
        let settings = self.0.cache.settings().await?;
        let audience = self.0.config.audience.as_deref().filter(|text| !text.is_empty());
        let (audience, now) = (audience.or(settings.hub_did.as_deref()), clock::now());
        let bodies: usize = requests.iter().map(body_size).sum();
        let questions = requests.into_iter().enumerate().map(|(index, request)| {
            Question::new(request, audience, now).map_err(
                |BadRequest { field, problem, .. }| Fault::invalid(path(index) + field, problem),
            )
        });
        let questions = questions.collect::<Result<_>>()?;
        // Only their digests are left, so a call that waits for a witness holds little.
        call.release(bodies);
        let verdicts = verify::judge(&self.0, questions).await?;
        METRICS.count_verdicts(&verdicts);
        Ok(verdicts)
    }
}

fn body_size(request: &VerifyRequest) -> usize {
    match &request.content {
        Some(Content::Body(body)) => body.len(),
        _ => 0,
    }
}
