use hubkey_proto::v1::audit_service_server::AuditService;
use hubkey_proto::v1::{ListAuditEventsRequest, ListAuditEventsResponse};
use tonic::{Request, Response};

use super::field::Paging;
use super::{Api, Reply};

#[tonic::async_trait]
impl AuditService for Api {
    async fn list_audit_events(
        &self,
        request: Request<ListAuditEventsRequest>,
    ) -> Reply<ListAuditEventsResponse> {
        self.admin(&request).await?;
        let paging = Paging::new(request.get_ref().page_size, &request.get_ref().page_token)?;
        let fetched = self
            .0
            .store
            .read()
            .await?
            .audit_page(paging.after.unwrap_or(i64::MAX), paging.limit())
            .await?;
        let (events, next_page_token) = paging.finish(fetched);
        Ok(Response::new(ListAuditEventsResponse { events, next_page_token }))
    }
}
