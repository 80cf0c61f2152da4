use hubkey_core::limits::MAX_STRING;
use hubkey_core::{Did, quoted};
use hubkey_proto::v1::trust_service_server::TrustService;
use hubkey_proto::v1::{
    ConfirmRecoveryRequest, ConfirmRecoveryResponse, DecideRequest, DecideResponse, Decision,
    ForgetRequest, ForgetResponse, GetEvidenceRequest, GetEvidenceResponse, ListDecisionsRequest,
    ListDecisionsResponse, ListReviewsRequest, ListReviewsResponse, SubjectKind, Trust,
};
use tonic::{Request, Response};

use super::field::{self, Paging};
use super::{Api, Reply};
use crate::fault::{Fault, Precondition, Result};
use crate::store::Lane;
use crate::{clock, evidence};

#[tonic::async_trait]
impl TrustService for Api {
    async fn decide(&self, request: Request<DecideRequest>) -> Reply<DecideResponse> {
        let actor = self.admin(&request).await?;
        let request = request.into_inner();
        let (did, kind, trust) =
            (field::did("did", &request.did)?, request.kind(), check_decision(&request)?);
        let name = subject_name(kind, did)?;

        let mut writer = self.0.store.write(Lane::Urgent).await?;
        let held = writer.decision(did, kind).await?;
        let mut decision =
            held.unwrap_or(Decision { did: request.did, kind: kind.into(), ..Decision::default() });
        if trust != Trust::Unspecified {
            decision.trust = trust.into();
        }
        decision.note = request.note.unwrap_or(decision.note);
        if request.ask_after_recovery == Some(true) && !decision.ask_after_recovery {
            decision.confirmed_serial = writer.subject(did).await?.standing.notice_serial();
        }
        decision.ask_after_recovery =
            request.ask_after_recovery.unwrap_or(decision.ask_after_recovery);
        (decision.decided_at, decision.decided_by) = (clock::now(), actor.clone());

        writer.save_decision(did, &decision).await?;
        if request.accept_incomplete {
            writer.clear_doubt(did).await?;
        }
        if kind == SubjectKind::Hub && trust != Trust::Unspecified {
            writer.unlist_review(did).await?;
        }
        let outcome = match decision.trust() {
            Trust::Unspecified => "undecided",
            Trust::Trusted => "trusted",
            Trust::Blocked => "blocked",
        };
        let ask = if decision.ask_after_recovery { ", ask after a recovery" } else { "" };
        let lost = if request.accept_incomplete { ", lost records accepted" } else { "" };
        let note = if decision.note.is_empty() {
            String::new()
        } else {
            format!(", note {}", quoted(&decision.note))
        };
        writer
            .audit(&actor, "trust.decide", &format!("{name}: {outcome}{ask}{lost}{note}"))
            .await?;
        self.0.commit(writer).await?;
        Ok(Response::new(DecideResponse { decision: Some(decision) }))
    }

    async fn forget(&self, request: Request<ForgetRequest>) -> Reply<ForgetResponse> {
        let actor = self.admin(&request).await?;
        let (did, kind) = (field::did("did", &request.get_ref().did)?, request.get_ref().kind());
        let name = subject_name(kind, did)?;
        let mut writer = self.0.store.write(Lane::Urgent).await?;
        let was_listed = kind == SubjectKind::Hub && writer.unlist_review(did).await?;
        if !writer.delete_decision(did, kind).await? && !was_listed {
            Err(Fault::NotFound(format!("nothing is decided about the {name}")))?;
        }
        writer.audit(&actor, "trust.forget", &name).await?;
        self.0.commit(writer).await?;
        Ok(Response::new(ForgetResponse {}))
    }

    async fn confirm_recovery(
        &self,
        request: Request<ConfirmRecoveryRequest>,
    ) -> Reply<ConfirmRecoveryResponse> {
        let actor = self.admin(&request).await?;
        let (hub, serial) =
            (field::did("hub_did", &request.get_ref().hub_did)?, request.get_ref().notice_serial);
        let refuse = |problem| Fault::Precondition(Precondition::Other, problem);
        let mut writer = self.0.store.write(Lane::Urgent).await?;
        let mut decision = (writer.decision(hub, SubjectKind::Hub).await?)
            .filter(|decision| decision.ask_after_recovery)
            .ok_or_else(|| refuse(format!("{hub} is not marked \"ask me after a recovery\"")))?;
        match writer.subject(hub).await?.standing.notice_serial() {
            0 => Err(refuse(format!("no recovery of {hub} is known")))?,
            latest if latest != serial => Err(refuse(format!(
                "the latest compromise notice of {hub} has serial {latest}, not {serial}; look at the evidence again"
            )))?,
            _ => {}
        }
        (decision.confirmed_serial, decision.decided_at, decision.decided_by) =
            (serial, clock::now(), actor.clone());
        writer.save_decision(hub, &decision).await?;
        writer.unlist_review(hub).await?;
        writer
            .audit(&actor, "trust.confirm-recovery", &format!("hub {hub}, notice {serial}"))
            .await?;
        self.0.commit(writer).await?;
        Ok(Response::new(ConfirmRecoveryResponse {}))
    }

    async fn list_decisions(
        &self,
        request: Request<ListDecisionsRequest>,
    ) -> Reply<ListDecisionsResponse> {
        self.admin(&request).await?;
        let paging =
            Paging::<DecisionKey>::new(request.get_ref().page_size, &request.get_ref().page_token)?;
        let (did, kind) = paging.after.as_ref().map_or((None, 0), |key| (Some(key.0), key.1));
        let fetched = self.0.store.read().await?.decisions_page(did, kind, paging.limit()).await?;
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
        Ok(Response::new(ListReviewsResponse {
            reviews: self.0.store.read().await?.reviews().await?,
        }))
    }

    async fn get_evidence(
        &self,
        request: Request<GetEvidenceRequest>,
    ) -> Reply<GetEvidenceResponse> {
        self.admin(&request).await?;
        let did = field::did("did", &request.get_ref().did)?;
        Ok(Response::new(
            evidence::gather(&mut self.0.store.read().await?, did, clock::now()).await?,
        ))
    }
}

/// A page token: the DID and kind of the last decision listed.
struct DecisionKey(Did, i32);

impl std::str::FromStr for DecisionKey {
    type Err = Box<dyn std::error::Error>;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (did, kind) = text.split_once('/').unwrap_or_default();
        Ok(Self(did.parse()?, kind.parse()?))
    }
}

fn subject_name(kind: SubjectKind, did: Did) -> Result<String> {
    match kind {
        SubjectKind::Hub => Ok(format!("hub {did}")),
        SubjectKind::Passport => Ok(format!("Passport {did}")),
        SubjectKind::Unspecified => Err(Fault::invalid("kind", "must be hub or Passport")),
    }
}

fn check_decision(request: &DecideRequest) -> Result<Trust> {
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
    Ok(trust)
}
