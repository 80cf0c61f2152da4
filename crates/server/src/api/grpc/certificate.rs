use hubkey_proto::v1::certificate_service_server::CertificateService;
use hubkey_proto::v1::{
    CommitRenewalRequest, CommitRenewalResponse, CommitRotationRequest, CommitRotationResponse,
    KeyGrant, KeyInstallation, KeyOffer, ListCertificatesRequest, ListCertificatesResponse,
    PrepareRenewalRequest, PrepareRenewalResponse, PrepareRotationRequest, PrepareRotationResponse,
};
use tonic::{Request, Response};

use super::{Api, Reply};
use crate::api::auth::source;
use crate::api::fields::{self, Paging};
use crate::error::Result;
use crate::service::delegate::{self, Change, Offer};
use crate::service::lookup;

#[tonic::async_trait]
impl CertificateService for Api {
    async fn prepare_rotation(
        &self,
        request: Request<PrepareRotationRequest>,
    ) -> Reply<PrepareRotationResponse> {
        let actor = self.admin(&request).await?;
        let offer = self.offer(&actor, Offer::Rotation, &request.get_ref().challenge).await?;
        Ok(Response::new(PrepareRotationResponse { offer }))
    }

    async fn commit_rotation(
        &self,
        request: Request<CommitRotationRequest>,
    ) -> Reply<CommitRotationResponse> {
        let actor = self.admin(&request).await?;
        let installation =
            self.install(&actor, Change::Rotation, request.into_inner().grant).await?;
        Ok(Response::new(CommitRotationResponse { installation }))
    }

    async fn prepare_renewal(
        &self,
        request: Request<PrepareRenewalRequest>,
    ) -> Reply<PrepareRenewalResponse> {
        let actor = self.admin(&request).await?;
        let offer = self.offer(&actor, Offer::Renewal, &request.get_ref().challenge).await?;
        Ok(Response::new(PrepareRenewalResponse { offer }))
    }

    async fn commit_renewal(
        &self,
        request: Request<CommitRenewalRequest>,
    ) -> Reply<CommitRenewalResponse> {
        let actor = self.admin(&request).await?;
        let installation =
            self.install(&actor, Change::Renewal, request.into_inner().grant).await?;
        Ok(Response::new(CommitRenewalResponse { installation }))
    }

    async fn list_certificates(
        &self,
        request: Request<ListCertificatesRequest>,
    ) -> Reply<ListCertificatesResponse> {
        let _permit = self.lookup(source(&request)).await?;
        let request = request.into_inner();
        let hub = fields::did("hub_did", &request.hub_did)?;
        // Counted from the oldest, so that a new delegation does not shift the pages.
        let paging = Paging::<usize>::new(request.page_size, &request.page_token)?;
        let all = lookup::certificates(&self.0, hub).await?;
        let numbered = (0..all.len())
            .rev()
            .zip(all)
            .filter(|(number, _)| paging.after.is_none_or(|last| *number < last));
        let (certificates, next_page_token) =
            paging.finish(numbered.take(paging.limit()).collect());
        Ok(Response::new(ListCertificatesResponse { certificates, next_page_token }))
    }
}

impl Api {
    pub(super) async fn offer(
        &self,
        actor: &str,
        offer: Offer,
        challenge: &[u8],
    ) -> Result<Option<KeyOffer>> {
        delegate::offer(&self.0, actor, offer, fields::bytes32("challenge", challenge)?)
            .await
            .map(Some)
    }

    pub(super) async fn install(
        &self,
        actor: &str,
        change: Change,
        grant: Option<KeyGrant>,
    ) -> Result<Option<KeyInstallation>> {
        delegate::install(&self.0, actor, change, fields::grant(grant).await?).await.map(Some)
    }
}
