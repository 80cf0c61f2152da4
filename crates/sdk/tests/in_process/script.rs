//! A server of `Watch` and `ReportDelegations`, on loopback, that says what a test tells it to.

use std::time::Duration;

use hubkey_sdk::proto::record_service_server::{RecordService, RecordServiceServer};
use hubkey_sdk::proto::witness_service_server::{WitnessService, WitnessServiceServer};
use hubkey_sdk::proto::*;
use hubkey_sdk::{Client, ClientBuilder};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::sync::oneshot;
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

/// One call of `ReportDelegations`.
pub struct Report {
    pub delegations: Vec<Envelope>,
    pub answer: oneshot::Sender<Result<ReportDelegationsResponse, Status>>,
}

pub struct Script {
    pub client: Client,
    calls: UnboundedReceiver<Call>,
    reports: UnboundedReceiver<Report>,
}

impl Script {
    pub fn start() -> Self {
        Self::with_client(|client| client)
    }

    pub fn with_token(token: &str) -> Self {
        Self::with_client(|client| client.token(token))
    }

    fn with_client(configure: impl FnOnce(ClientBuilder) -> ClientBuilder) -> Self {
        let incoming =
            TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap().with_nodelay(Some(true));
        let address = incoming.local_addr().unwrap().to_string().parse().unwrap();
        let (sender, calls) = unbounded_channel();
        let service = RecordServiceServer::new(Service(sender));
        let (sender, reports) = unbounded_channel();
        let witness = WitnessServiceServer::new(Witness(sender));
        let server = Server::builder().add_service(service).add_service(witness);
        tokio::spawn(server.serve_with_incoming(incoming));
        let client = configure(Client::builder(address).timeout(DEADLINE)).build().unwrap();
        Self { client, calls, reports }
    }

    pub async fn next_report(&mut self) -> Report {
        tokio::time::timeout(DEADLINE, self.reports.recv()).await.unwrap().unwrap()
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

struct Witness(UnboundedSender<Report>);

#[tonic::async_trait]
impl WitnessService for Witness {
    async fn report_delegations(
        &self,
        request: Request<ReportDelegationsRequest>,
    ) -> Answer<ReportDelegationsResponse> {
        let (answer, answered) = oneshot::channel();
        drop(self.0.send(Report { delegations: request.into_inner().delegations, answer }));
        answered.await.map_err(|_| Status::unavailable("the test is over"))?.map(Response::new)
    }

    async fn create_ticket(&self, _: Request<CreateTicketRequest>) -> Answer<CreateTicketResponse> {
        Err(Status::unimplemented("CreateTicket"))
    }

    async fn enrol(&self, _: Request<EnrolRequest>) -> Answer<EnrolResponse> {
        Err(Status::unimplemented("Enrol"))
    }

    async fn poll_chains(&self, _: Request<PollChainsRequest>) -> Answer<PollChainsResponse> {
        Err(Status::unimplemented("PollChains"))
    }

    async fn put_schedule(&self, _: Request<PutScheduleRequest>) -> Answer<PutScheduleResponse> {
        Err(Status::unimplemented("PutSchedule"))
    }

    async fn get_schedule(&self, _: Request<GetScheduleRequest>) -> Answer<GetScheduleResponse> {
        Err(Status::unimplemented("GetSchedule"))
    }
}
