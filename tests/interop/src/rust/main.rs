//! Rust's side of the exchange, with the verbs of each client's `run interop`.

mod grpc_side;
mod http_side;

use std::io;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, Parser, ValueEnum};
use hubkey_sdk::{Address, Client, Did, Expect, Follow, RedisReplayStore, Verifier, grpc, http};
use redis::aio::{ConnectionManager, ConnectionManagerConfig};
use serde_json::Value;
use tokio::net::TcpListener;

#[derive(Parser)]
enum Verb {
    /// Answers accepted requests with the sender's DID, until standard input closes
    Serve(Receiver),
    /// Signs and sends the request on each line of standard input
    Send(Server),
    /// As serve, for the gRPC method GetChain
    GrpcServe(Receiver),
    /// As send, for the gRPC method GetChain
    GrpcSend(Server),
}

#[derive(Args)]
struct Receiver {
    #[command(flatten)]
    server: Server,
    #[arg(long)]
    verifier: Place,
    #[arg(long)]
    expected_hub: Did,
    /// The URL of a local verifier's replay store
    #[arg(long)]
    redis: Option<String>,
}

#[derive(Args)]
struct Server {
    #[arg(long)]
    server: Address,
    #[arg(long)]
    token_file: PathBuf,
    #[arg(long)]
    ca_file: Option<PathBuf>,
    #[arg(long)]
    audience: String,
}

#[derive(Clone, ValueEnum)]
enum Place {
    Remote,
    Local,
}

/// One line of a sender's input.
struct Order(Value);

#[tokio::main]
async fn main() -> Result<()> {
    match Verb::parse() {
        Verb::Serve(receiver) => {
            let expect = receiver.expect();
            let layer = match receiver.verifier {
                Place::Remote => http::VerifyLayer::remote(receiver.server.client()?, expect),
                Place::Local => http::VerifyLayer::in_process(receiver.local().await?, expect),
            };
            tokio::spawn(http_side::serve(listen("http://").await?, layer));
        }
        Verb::GrpcServe(receiver) => {
            let (expect, methods) = (receiver.expect(), grpc_side::methods()?);
            let layer = match receiver.verifier {
                Place::Remote => {
                    grpc::VerifyLayer::remote(receiver.server.client()?, expect, methods)
                }
                Place::Local => {
                    grpc::VerifyLayer::in_process(receiver.local().await?, expect, methods)
                }
            };
            tokio::spawn(grpc_side::serve(listen("").await?, layer));
        }
        Verb::Send(server) => server.send_each(http_side::send).await?,
        Verb::GrpcSend(server) => server.send_each(grpc_side::send).await?,
    }
    io::copy(&mut io::stdin(), &mut io::sink())?;
    Ok(())
}

async fn listen(scheme: &str) -> Result<TcpListener> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("{scheme}{}", listener.local_addr()?);
    Ok(listener)
}

impl Receiver {
    fn expect(&self) -> Expect {
        Expect::new().audience(&self.server.audience).hub(self.expected_hub)
    }

    async fn local(&self) -> Result<Verifier> {
        let mut settings = Verifier::builder().follow(Follow::new(self.server.client()?));
        if let Some(url) = &self.redis {
            // The crate's own timeouts are too short for a loaded machine.
            let patient = ConnectionManagerConfig::new()
                .set_connection_timeout(None)
                .set_response_timeout(None);
            let client = redis::Client::open(url.as_str())?;
            let connection = ConnectionManager::new_with_config(client, patient).await?;
            settings = settings.replay_store(RedisReplayStore::new(connection));
        }
        let verifier = settings.build();
        verifier.caught_up().await;
        Ok(verifier)
    }
}

impl Server {
    fn client(&self) -> Result<Client> {
        let mut builder = Client::builder(self.server.clone()).token_file(&self.token_file);
        if let Some(file) = &self.ca_file {
            builder = builder.ca_pem(&std::fs::read(file)?);
        }
        Ok(builder.build()?)
    }

    async fn send_each(
        &self,
        send: impl AsyncFn(&Client, &str, Order) -> Result<String>,
    ) -> Result<()> {
        let client = self.client()?;
        for line in io::stdin().lines() {
            let answer = send(&client, &self.audience, Order(serde_json::from_str(&line?)?)).await;
            println!("{}", answer.unwrap_or_else(|error| format!("ERROR {error:#}")));
        }
        Ok(())
    }
}

impl Order {
    fn text(&self, name: &str) -> Result<&str> {
        self.0[name].as_str().with_context(|| format!("no {name}"))
    }
}
