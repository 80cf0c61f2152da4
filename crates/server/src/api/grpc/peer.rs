use hubkey_proto::v1::peer_service_server::PeerService;
use hubkey_proto::v1::{
    AddPeerRequest, AddPeerResponse, ListPeersRequest, ListPeersResponse, RemovePeerRequest,
    RemovePeerResponse,
};
use hubkey_sdk::Address;
use tonic::{Request, Response};

use super::{Api, Reply};
use crate::api::fields;
use crate::error::Fault;
use crate::service::peers;

#[tonic::async_trait]
impl PeerService for Api {
    async fn add_peer(&self, request: Request<AddPeerRequest>) -> Reply<AddPeerResponse> {
        let actor = self.admin(&request).await?;
        let address =
            fields::address("endpoint", request.into_inner().endpoint.unwrap_or_default())?;
        peers::add(&self.0, &actor, &address).await?;
        Ok(Response::new(AddPeerResponse {}))
    }

    async fn list_peers(&self, request: Request<ListPeersRequest>) -> Reply<ListPeersResponse> {
        self.admin(&request).await?;
        Ok(Response::new(ListPeersResponse { peers: peers::list(&self.0).await? }))
    }

    async fn remove_peer(&self, request: Request<RemovePeerRequest>) -> Reply<RemovePeerResponse> {
        let actor = self.admin(&request).await?;
        let url = request
            .get_ref()
            .url
            .parse::<Address>()
            .map_err(|error| Fault::invalid("url", error))?
            .url();
        peers::remove(&self.0, &actor, &url).await?;
        Ok(Response::new(RemovePeerResponse {}))
    }
}
