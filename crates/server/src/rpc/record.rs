use std::collections::HashSet;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use hubkey_core::Knowledge;
use hubkey_proto::v1::record_service_server::RecordService;
use hubkey_proto::v1::{
    CertificateState, GetChainRequest, GetChainResponse, PublishRequest, PublishResponse,
    ResolveRequest, ResolveResponse, TokenRole, WatchRequest, WatchResponse,
};
use tonic::{Request, Response, Status};

use super::auth::source;
use super::field::{self, Paging};
use super::{Api, Reply};
use crate::fault::{Fault, Result};
use crate::knowledge::Known;
use crate::limits::MAX_BATCH;
use crate::relay::watch;
use crate::store::{Feed, Scope};
use crate::{clock, describe, intake};

#[tonic::async_trait]
impl RecordService for Api {
    type WatchStream = BoxStream<'static, Result<WatchResponse, Status>>;

    async fn publish(&self, request: Request<PublishRequest>) -> Reply<PublishResponse> {
        field::check_records(&request.get_ref().records)?;
        let is_admin = self
            .optional_caller(&request)
            .await?
            .is_some_and(|token| token.role() == TokenRole::Admin);
        let metered = (!is_admin).then(|| source(&request));
        Ok(Response::new(intake::publish(&self.0, metered, request.into_inner()).await?))
    }

    async fn get_chain(&self, request: Request<GetChainRequest>) -> Reply<GetChainResponse> {
        let (scope, _place) = match self.optional_caller(&request).await? {
            Some(_) => (Scope::All, None),
            None => (Scope::Published, Some(self.lookup(source(&request)).await?)),
        };
        let request = request.into_inner();
        let did = field::did("did", &request.did)?;
        let paging = Paging::new(request.page_size, &request.page_token)?;
        let fetched = self
            .0
            .store
            .read()
            .await?
            .chain_page(did, scope, paging.after.unwrap_or(0), paging.limit())
            .await?;
        let (records, next_page_token) = paging.finish(fetched);
        Ok(Response::new(GetChainResponse { records, next_page_token }))
    }

    async fn resolve(&self, request: Request<ResolveRequest>) -> Reply<ResolveResponse> {
        let _place = self.lookup(source(&request)).await?;
        let (did, now) = (field::did("did", &request.get_ref().did)?, clock::now());
        let document = did.document().map_err(|error| Fault::invalid("did", error))?;
        let settings = self.0.view.settings().await?;
        let chain = self.0.store.read().await?.chain(did, Scope::Published).await?;
        let known = Known::gather(&self.0, &settings, did, None, now).await?;

        let mut listed = HashSet::new();
        let keys = describe::certificates(&chain, now)
            .filter(|certificate| certificate.state() == CertificateState::Valid)
            .filter(|certificate| {
                listed.insert(certificate.delegation.as_ref().map(|it| it.delegated_to.clone()))
            });
        Ok(Response::new(ResolveResponse {
            did_document: document.to_string(),
            endpoints: describe::endpoints(&chain),
            keys: keys.collect(),
            closed: chain.standing().is_closed(),
            stale: known.staleness(&did).is_some()
                || known.hub().is_incomplete()
                || known.hub().overflowed,
        }))
    }

    async fn watch(&self, request: Request<WatchRequest>) -> Reply<Self::WatchStream> {
        let anonymous = self.optional_caller(&request).await?.is_none();
        let place = self.0.limits.streams.take(anonymous.then(|| source(&request)), 1)?;
        let request = request.into_inner();
        field::at_most("dids", &request.dids, MAX_BATCH)?;
        let dids = request.dids.iter().map(|did| field::did("dids", did)).collect::<Result<_>>()?;
        let feed = Feed { dids, relay: request.relay };
        let stream =
            watch::open(self.0.clone(), feed, &request.cursor, &request.receipt, place).await?;
        Ok(Response::new(stream.map_err(Status::from).boxed()))
    }
}
