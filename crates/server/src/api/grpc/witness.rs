use std::time::Duration;

use hubkey_proto::v1::witness_service_server::WitnessService;
use hubkey_proto::v1::{
    CreateTicketRequest, CreateTicketResponse, EnrolRequest, EnrolResponse, GetScheduleRequest,
    GetScheduleResponse, PollChainsRequest, PollChainsResponse, PutScheduleRequest,
    PutScheduleResponse, ReportDelegationsRequest, ReportDelegationsResponse,
};
use tonic::{Request, Response};

use super::{Api, Reply};
use crate::api::auth::source;
use crate::api::fields;
use crate::api::middleware::memory;
use crate::error::Fault;
use crate::service::{poll, report, schedule, witness};

const DEFAULT_TICKET_LIFETIME: i64 = 7 * 86_400;
const MAX_TICKET_LIFETIME: i64 = 90 * 86_400;
const MAX_WAIT: Duration = Duration::from_secs(30);

#[tonic::async_trait]
impl WitnessService for Api {
    async fn create_ticket(
        &self,
        request: Request<CreateTicketRequest>,
    ) -> Reply<CreateTicketResponse> {
        let actor = self.admin(&request).await?;
        let lifetime = match request.get_ref().lifetime_seconds.into() {
            0 => DEFAULT_TICKET_LIFETIME,
            seconds @ ..=MAX_TICKET_LIFETIME => seconds,
            _ => Err(Fault::invalid("lifetime_seconds", "is over the limit of 90 days"))?,
        };
        Ok(Response::new(witness::create_ticket(&self.0, &actor, lifetime).await?))
    }

    async fn enrol(&self, request: Request<EnrolRequest>) -> Reply<EnrolResponse> {
        let _permit = self.lookup(source(&request)).await?;
        let EnrolRequest { secret, hub_did, endpoint } = request.into_inner();
        let hub = fields::did("hub_did", &hub_did)?;
        let address = fields::address("endpoint", endpoint.unwrap_or_default())?;
        witness::enrol(&self.0, &secret, hub, &address).await?;
        Ok(Response::new(EnrolResponse {}))
    }

    async fn poll_chains(&self, request: Request<PollChainsRequest>) -> Reply<PollChainsResponse> {
        let memory = memory(&request).share();
        let PollChainsRequest { dids, cursor, wait_ms } = request.into_inner();
        let dids = fields::dids("dids", dids)?;
        if dids.is_empty() {
            Err(Fault::invalid("dids", "is required"))?;
        }
        let wait = MAX_WAIT.min(Duration::from_millis(wait_ms.into()));
        Ok(Response::new(poll::poll(&self.0, &memory, dids, &cursor, wait).await?))
    }

    async fn report_delegations(
        &self,
        request: Request<ReportDelegationsRequest>,
    ) -> Reply<ReportDelegationsResponse> {
        let token = self.any_token(&request).await?;
        let delegations = request.into_inner().delegations;
        fields::check_records("delegations", &delegations)?;
        Ok(Response::new(report::report(&self.0, &token.name, delegations).await?))
    }

    async fn put_schedule(
        &self,
        request: Request<PutScheduleRequest>,
    ) -> Reply<PutScheduleResponse> {
        let source = source(&request);
        schedule::put(&self.0, source, &request.into_inner().schedule.unwrap_or_default()).await?;
        Ok(Response::new(PutScheduleResponse {}))
    }

    async fn get_schedule(
        &self,
        request: Request<GetScheduleRequest>,
    ) -> Reply<GetScheduleResponse> {
        let _permit = self.lookup(source(&request)).await?;
        let GetScheduleRequest { hub_did, key_did } = request.into_inner();
        let hub = fields::did("hub_did", &hub_did)?;
        let key = (!key_did.is_empty()).then(|| fields::did("key_did", &key_did)).transpose()?;
        Ok(Response::new(schedule::get(&self.0, hub, key).await?))
    }
}
