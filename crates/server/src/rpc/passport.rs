use std::collections::BTreeSet;

use hubkey_core::Knowledge;
use hubkey_proto::v1::passport_service_server::PassportService;
use hubkey_proto::v1::{
    GetOwnersRequest, GetOwnersResponse, GetProfileRequest, GetProfileResponse,
};
use tonic::{Request, Response};

use super::auth::source;
use super::{Api, Reply, field};
use crate::knowledge::Known;
use crate::store::Scope;
use crate::{clock, describe};

#[tonic::async_trait]
impl PassportService for Api {
    async fn get_profile(&self, request: Request<GetProfileRequest>) -> Reply<GetProfileResponse> {
        let _place = self.lookup(source(&request)).await?;
        let passport = field::did("passport", &request.get_ref().passport)?;
        let mut snapshot = self.0.store.read().await?;
        let chain = snapshot.chain(passport, Scope::Published).await?;
        let mut claims = describe::claims(&mut snapshot, &chain, clock::now()).await?;
        claims.retain(|status| {
            status.claim.as_ref().is_some_and(|claim| claim.subject == request.get_ref().passport)
        });
        Ok(Response::new(GetProfileResponse { claims }))
    }

    async fn get_owners(&self, request: Request<GetOwnersRequest>) -> Reply<GetOwnersResponse> {
        let _place = self.lookup(source(&request)).await?;
        let (hub, now) = (field::did("hub_did", &request.get_ref().hub_did)?, clock::now());
        let settings = self.0.view.settings().await?;
        let known = Known::gather(&self.0, &settings, hub, None, now).await?;
        let owners: BTreeSet<_> = (known.owners(&hub, now).into_iter())
            .filter(|it| {
                [hub, it.passport]
                    .iter()
                    .all(|signer| known.gap(signer, it.claim.as_bytes()).is_none())
            })
            .map(|ownership| ownership.passport)
            .collect();
        Ok(Response::new(GetOwnersResponse {
            owners: owners.iter().map(ToString::to_string).collect(),
        }))
    }
}
