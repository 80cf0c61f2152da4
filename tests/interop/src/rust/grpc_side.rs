use anyhow::Result;
use futures_util::stream::Empty;
use hubkey_interop::{channel, describe};
use hubkey_sdk::grpc::{Methods, SignLayer, VerifyLayer};
use hubkey_sdk::proto::record_service_client::RecordServiceClient;
use hubkey_sdk::proto::record_service_server::{RecordService, RecordServiceServer};
use hubkey_sdk::proto::*;
use hubkey_sdk::{Client, VerifiedMessage};
use tokio::net::TcpListener;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status};
use tower::Layer;

use crate::Order;

pub fn methods() -> Result<Methods> {
    Ok(Methods::from_descriptors(hubkey_proto::FILE_DESCRIPTOR_SET)?)
}

pub async fn serve(listener: TcpListener, layer: VerifyLayer) -> Result<()> {
    let router = Server::builder().add_service(layer.layer(RecordServiceServer::new(Sender)));
    Ok(router.serve_with_incoming(TcpIncoming::from(listener)).await?)
}

pub async fn send(client: &Client, audience: &str, order: Order) -> Result<String> {
    let layer = SignLayer::new(client.clone(), audience, methods()?);
    let mut stub = RecordServiceClient::new(layer.layer(channel(order.text("address")?)?));
    let request = GetChainRequest { did: order.text("did")?.to_owned(), ..Default::default() };
    Ok(match stub.get_chain(request).await {
        Ok(response) => format!("OK {}", response.into_inner().next_page_token),
        Err(status) => describe(&status),
    })
}

/// Answers `GetChain` with the sender's DID.
struct Sender;

type Answer<T> = Result<Response<T>, Status>;

#[tonic::async_trait]
impl RecordService for Sender {
    type WatchStream = Empty<Result<WatchResponse, Status>>;

    async fn get_chain(&self, request: Request<GetChainRequest>) -> Answer<GetChainResponse> {
        let sender = request.extensions().get::<VerifiedMessage>().map(|it| it.hub.to_string());
        let next_page_token = sender.unwrap_or_default();
        Ok(Response::new(GetChainResponse { next_page_token, ..Default::default() }))
    }

    async fn watch(&self, _: Request<WatchRequest>) -> Answer<Self::WatchStream> {
        Err(Status::unimplemented("Watch"))
    }

    async fn publish(&self, _: Request<PublishRequest>) -> Answer<PublishResponse> {
        Err(Status::unimplemented("Publish"))
    }

    async fn resolve(&self, _: Request<ResolveRequest>) -> Answer<ResolveResponse> {
        Err(Status::unimplemented("Resolve"))
    }
}
