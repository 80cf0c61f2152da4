use hubkey_core::Did;
use hubkey_core::limits::MAX_STRING;
use hubkey_proto::v1::trust_service_server::TrustService;
use hubkey_proto::v1::{
    ConfirmRecoveryRequest, ConfirmRecoveryResponse, DecideRequest, DecideResponse, ForgetRequest,
    ForgetResponse, GetEvidenceRequest, GetEvidenceResponse, ListDecisionsRequest,
    ListDecisionsResponse, ListReviewsRequest, ListReviewsResponse, SubjectKind, Trust,
};
use tonic::{Request, Response};

use super::{Api, Reply};
use crate::api::fields::{self, Paging};
use crate::error::{Fault, Result};
use crate::service::{evidence, trust};

#[tonic::async_trait]
impl TrustService for Api {
    async fn decide(&self, request: Request<DecideRequest>) -> Reply<DecideResponse> {
        let actor = self.admin(&request).await?;
        let request = request.into_inner();
        let did = fields::did("did", &request.did)?;
        check_decision(&request)?;
        let decision = trust::decide(&self.0, &actor, did, request).await?;
        Ok(Response::new(DecideResponse { decision: Some(decision) }))
    }

    async fn forget(&self, request: Request<ForgetRequest>) -> Reply<ForgetResponse> {
        let actor = self.admin(&request).await?;
        let (did, kind) = (fields::did("did", &request.get_ref().did)?, request.get_ref().kind());
        trust::forget(&self.0, &actor, did, kind).await?;
        Ok(Response::new(ForgetResponse {}))
    }

    async fn confirm_recovery(
        &self,
        request: Request<ConfirmRecoveryRequest>,
    ) -> Reply<ConfirmRecoveryResponse> {
        let actor = self.admin(&request).await?;
        let (hub, serial) =
            (fields::did("hub_did", &request.get_ref().hub_did)?, request.get_ref().notice_serial);
        trust::confirm_recovery(&self.0, &actor, hub, serial).await?;
        Ok(Response::new(ConfirmRecoveryResponse {}))
    }

    async fn list_decisions(
        &self,
        request: Request<ListDecisionsRequest>,
    ) -> Reply<ListDecisionsResponse> {
        self.admin(&request).await?;
        let paging =
            Paging::<DecisionKey>::new(request.get_ref().page_size, &request.get_ref().page_token)?;
        let after = paging.after.as_ref().map(|key| (key.did, key.kind));
        let fetched = trust::decisions_page(&self.0, after, paging.limit()).await?;
        let keyed = fetched
            .into_iter()
            .map(|decision| (format!("{}/{}", decision.did, decision.kind), decision));
        let (decisions, next_page_token) = paging.finish(keyed.collect());
        Ok(Response::new(ListDecisionsResponse { decisions, next_page_token }))
    }

    async fn list_reviews(
        &self,
        request: Request<ListReviewsRequest>,
    ) -> Reply<ListReviewsResponse> {
        self.admin(&request).await?;
        Ok(Response::new(ListReviewsResponse { reviews: trust::reviews(&self.0).await? }))
    }

    async fn get_evidence(
        &self,
        request: Request<GetEvidenceRequest>,
    ) -> Reply<GetEvidenceResponse> {
        self.admin(&request).await?;
        let did = fields::did("did", &request.get_ref().did)?;
        Ok(Response::new(evidence::gather(&self.0, did).await?))
    }
}

/// A page token: the DID and kind of the last decision listed.
struct DecisionKey {
    did: Did,
    kind: i32,
}

impl std::str::FromStr for DecisionKey {
    type Err = Box<dyn std::error::Error>;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (did, kind) = text.split_once('/').unwrap_or_default();
        Ok(Self { did: did.parse()?, kind: kind.parse()? })
    }
}

fn check_decision(request: &DecideRequest) -> Result<()> {
    let trust = Trust::try_from(request.trust).map_err(|error| Fault::invalid("trust", error))?;
    if trust == Trust::Unspecified
        && request.note.is_none()
        && request.ask_after_recovery.is_none()
        && !request.accept_incomplete
    {
        return Err(Fault::invalid("trust", "is required unless something else is decided"));
    }
    if request.note().len() > MAX_STRING || request.note().contains('\0') {
        return Err(Fault::invalid(
            "note",
            format!("must be at most {MAX_STRING} bytes, with no NUL"),
        ));
    }
    if request.ask_after_recovery() && request.kind() != SubjectKind::Hub {
        return Err(Fault::invalid("ask_after_recovery", "is for hubs only"));
    }
    Ok(())
}
