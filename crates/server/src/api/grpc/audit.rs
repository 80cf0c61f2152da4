use hubkey_proto::v1::audit_service_server::AuditService;
use hubkey_proto::v1::{ListAuditEventsRequest, ListAuditEventsResponse};
use tonic::{Request, Response};

use super::{Api, Reply};
use crate::api::fields::Paging;
use crate::service::audit;

#[tonic::async_trait]
impl AuditService for Api {
    async fn list_audit_events(
        &self,
        request: Request<ListAuditEventsRequest>,
    ) -> Reply<ListAuditEventsResponse> {
        self.admin(&request).await?;
        let paging = Paging::new(request.get_ref().page_size, &request.get_ref().page_token)?;
        let fetched = audit::page(&self.0, paging.after, paging.limit()).await?;
        let (events, next_page_token) = paging.finish(fetched);
        Ok(Response::new(ListAuditEventsResponse { events, next_page_token }))
    }
}
