use std::collections::BTreeSet;

use hubkey_core::{KeyEnd, Statement};
use hubkey_proto::v1::revocation_service_server::RevocationService;
use hubkey_proto::v1::{
    GetRevocationRequest, GetRevocationResponse, RevocationKind, RevokeRequest, RevokeResponse,
};
use tonic::{Request, Response};

use super::auth::source;
use super::{Api, Reply, field};
use crate::fault::Fault;
use crate::store::{Keep, Lane, Origin};

#[tonic::async_trait]
impl RevocationService for Api {
    async fn revoke(&self, request: Request<RevokeRequest>) -> Reply<RevokeResponse> {
        let actor = self.admin(&request).await?;
        let request = request.into_inner();
        let (deliver_to, records) =
            (field::deliver_to(request.deliver_to)?, field::records(request.records).await?);

        let mut writer = self.0.store.write(Lane::Urgent).await?;
        for (index, record) in records.iter().enumerate() {
            let detail = match record.statement() {
                Statement::Revocation(revocation) => {
                    format!("hub {}, key {}", revocation.hub, revocation.key)
                }
                Statement::CompromiseNotice(notice) => {
                    format!("hub {}, notice {}", notice.hub, notice.serial)
                }
                _ => Err(Fault::invalid(
                    format!("records[{index}]"),
                    "is neither a revocation nor a compromise notice",
                ))?,
            };
            writer.audit(&actor, "revoke", &detail).await?;
        }
        for hub in records.iter().map(|record| record.statement().signer()).collect::<BTreeSet<_>>()
        {
            writer.keep(hub, Keep::AsHub).await?;
            for address in &deliver_to {
                writer.queue_delivery(address, hub).await?;
            }
        }
        // Beyond another hub's cap a revocation still binds here, through the filter.
        writer.admit(&records, Origin::Published, self.0.config.pool_bytes).await?;
        self.0.commit(writer).await?;
        Ok(Response::new(RevokeResponse {}))
    }

    async fn get_revocation(
        &self,
        request: Request<GetRevocationRequest>,
    ) -> Reply<GetRevocationResponse> {
        let _place = self.lookup(source(&request)).await?;
        let (hub, key) = (
            field::did("hub_did", &request.get_ref().hub_did)?,
            field::did("key", &request.get_ref().key)?,
        );
        let standing = self.0.store.read().await?.subject(hub).await?.standing;
        let (kind, retires_at) = match standing.key_end(&key) {
            None => (RevocationKind::Unspecified, 0),
            Some(KeyEnd::Compromised) => (RevocationKind::Compromised, 0),
            Some(KeyEnd::RetiredAt(time)) => (RevocationKind::Retired, time),
        };
        Ok(Response::new(GetRevocationResponse {
            kind: kind.into(),
            retires_at,
            notice_serial: standing.notice_serial(),
        }))
    }
}
