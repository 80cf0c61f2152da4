use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use hubkey_proto::v1::record_service_server::RecordService;
use hubkey_proto::v1::{
    GetChainRequest, GetChainResponse, PublishRequest, PublishResponse, ResolveRequest,
    ResolveResponse, TokenRole, WatchRequest, WatchResponse,
};
use tonic::{Request, Response, Status};

use super::{Api, Reply};
use crate::api::auth::source;
use crate::api::fields::{self, Paging};
use crate::api::middleware::memory;
use crate::error::Result;
use crate::service::lookup::{self, Scope};
use crate::service::publish::{self, Publisher};
use crate::service::watch::{self, Reader, Subscription};

#[tonic::async_trait]
impl RecordService for Api {
    type WatchStream = BoxStream<'static, Result<WatchResponse, Status>>;

    async fn publish(&self, request: Request<PublishRequest>) -> Reply<PublishResponse> {
        fields::check_records("records", &request.get_ref().records)?;
        let publisher = match self.optional_caller(&request).await? {
            Some(token) if token.role() == TokenRole::Admin => Publisher::Admin,
            _ => Publisher::Anyone(source(&request)),
        };
        Ok(Response::new(publish::publish(&self.0, publisher, request.into_inner()).await?))
    }

    async fn get_chain(&self, request: Request<GetChainRequest>) -> Reply<GetChainResponse> {
        let (scope, _permit) = match self.optional_caller(&request).await? {
            Some(_) => (Scope::All, None),
            None => (Scope::Published, Some(self.lookup(source(&request)).await?)),
        };
        let request = request.into_inner();
        let did = fields::did("did", &request.did)?;
        let paging = Paging::new(request.page_size, &request.page_token)?;
        let page = lookup::chain_page(&self.0, did, scope, paging.after, paging.size).await?;
        let last = page.envelopes.last().filter(|_| page.is_cut);
        let next_page_token = last.map(|(seq, _)| seq.to_string()).unwrap_or_default();
        let records = page.envelopes.into_iter().map(|(_, envelope)| envelope).collect();
        Ok(Response::new(GetChainResponse { records, next_page_token }))
    }

    async fn resolve(&self, request: Request<ResolveRequest>) -> Reply<ResolveResponse> {
        let _permit = self.lookup(source(&request)).await?;
        let did = fields::did("did", &request.get_ref().did)?;
        Ok(Response::new(lookup::resolve(&self.0, did).await?))
    }

    async fn watch(&self, request: Request<WatchRequest>) -> Reply<Self::WatchStream> {
        let (has_token, memory) =
            (self.optional_caller(&request).await?.is_some(), memory(&request).share());
        let permit = self.0.limits.streams.take((!has_token).then(|| source(&request)), 1)?;
        let WatchRequest { cursor, dids, receipt, relay, reports } = request.into_inner();
        let reader = match (relay, reports && has_token) {
            (true, _) => Reader::Relay,
            (false, true) => Reader::ReportingFollower,
            (false, false) => Reader::Follower,
        };
        let subscription =
            Subscription { dids: fields::dids("dids", dids)?, reader, cursor, receipt };
        let stream = watch::open(self.0.clone(), subscription, memory, permit).await?;
        Ok(Response::new(stream.map_err(Status::from).boxed()))
    }
}
