//! A `Watch` server on loopback that says what a test tells it to.

use std::time::Duration;

use hubkey_sdk::Client;
use hubkey_sdk::proto::record_service_server::{RecordService, RecordServiceServer};
use hubkey_sdk::proto::*;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status};

pub const DEADLINE: Duration = Duration::from_secs(60);

/// One call of `Watch`. Dropping it ends the stream.
pub struct Call {
    pub request: WatchRequest,
    pub responses: UnboundedSender<Result<WatchResponse, Status>>,
}

pub struct Script {
    pub client: Client,
    calls: UnboundedReceiver<Call>,
}

impl Script {
    pub fn start() -> Self {
        let incoming =
            TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap().with_nodelay(Some(true));
        let address = incoming.local_addr().unwrap().to_string().parse().unwrap();
        let (sender, calls) = unbounded_channel();
        let service = RecordServiceServer::new(Service(sender));
        tokio::spawn(Server::builder().serve_with_incoming(service, incoming));
        Self { client: Client::builder(address).build().unwrap(), calls }
    }

    pub async fn next_call(&mut self) -> Call {
        tokio::time::timeout(DEADLINE, self.calls.recv()).await.unwrap().unwrap()
    }
}

struct Service(UnboundedSender<Call>);

type Answer<T> = Result<Response<T>, Status>;

#[tonic::async_trait]
impl RecordService for Service {
    type WatchStream = UnboundedReceiverStream<Result<WatchResponse, Status>>;

    async fn watch(&self, request: Request<WatchRequest>) -> Answer<Self::WatchStream> {
        let (responses, stream) = unbounded_channel();
        let call = Call { request: request.into_inner(), responses };
        self.0.send(call).map_err(|_| Status::unavailable("the test is over"))?;
        Ok(Response::new(stream.into()))
    }

    async fn publish(&self, _: Request<PublishRequest>) -> Answer<PublishResponse> {
        Err(Status::unimplemented("Publish"))
    }

    async fn get_chain(&self, _: Request<GetChainRequest>) -> Answer<GetChainResponse> {
        Err(Status::unimplemented("GetChain"))
    }

    async fn resolve(&self, _: Request<ResolveRequest>) -> Answer<ResolveResponse> {
        Err(Status::unimplemented("Resolve"))
    }
}
