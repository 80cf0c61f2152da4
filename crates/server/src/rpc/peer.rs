use hubkey_proto::v1::peer_service_server::PeerService;
use hubkey_proto::v1::{
    AddPeerRequest, AddPeerResponse, ListPeersRequest, ListPeersResponse, RemovePeerRequest,
    RemovePeerResponse,
};
use hubkey_sdk::Address;
use tonic::{Request, Response};

use super::{Api, Reply, field};
use crate::fault::{Fault, Precondition, Result};
use crate::relay;
use crate::store::Lane;

const MAX_PEERS: usize = 256;

#[tonic::async_trait]
impl PeerService for Api {
    async fn add_peer(&self, request: Request<AddPeerRequest>) -> Reply<AddPeerResponse> {
        let actor = self.admin(&request).await?;
        let address =
            field::address("endpoint", request.into_inner().endpoint.unwrap_or_default())?;
        if address.url() == self.0.public_url.url() {
            Err(Fault::invalid("endpoint", "is this server itself"))?;
        }
        if !self.0.config.peers.contains(&address) {
            self.check_no_flag_names(&address.url())?;
        }
        let mut writer = self.0.store.write(Lane::Urgent).await?;
        writer.save_peer(&address).await?;
        if writer.peers().await?.len() > MAX_PEERS {
            Err(Fault::Limit(format!("there are already {MAX_PEERS} peers; remove one first")))?;
        }
        writer.audit(&actor, "peer.add", &address.to_string()).await?;
        self.0.commit(writer).await?;
        Ok(Response::new(AddPeerResponse {}))
    }

    async fn list_peers(&self, request: Request<ListPeersRequest>) -> Reply<ListPeersResponse> {
        self.admin(&request).await?;
        Ok(Response::new(ListPeersResponse { peers: relay::list(&self.0).await? }))
    }

    async fn remove_peer(&self, request: Request<RemovePeerRequest>) -> Reply<RemovePeerResponse> {
        let actor = self.admin(&request).await?;
        let url = request
            .get_ref()
            .url
            .parse::<Address>()
            .map_err(|error| Fault::invalid("url", error))?
            .url();
        self.check_no_flag_names(&url)?;
        let mut writer = self.0.store.write(Lane::Urgent).await?;
        if !writer.delete_peer(&url).await? {
            Err(Fault::NotFound(format!("{url} is not a peer")))?;
        }
        writer.audit(&actor, "peer.remove", &url).await?;
        self.0.commit(writer).await?;
        Ok(Response::new(RemovePeerResponse {}))
    }
}

impl Api {
    fn check_no_flag_names(&self, url: &str) -> Result<()> {
        if self.0.config.peers.iter().any(|peer| peer.url() == url) {
            let problem =
                format!("{url} is given by --peer; change the flag and restart the server");
            return Err(Fault::Precondition(Precondition::Other, problem));
        }
        Ok(())
    }
}
