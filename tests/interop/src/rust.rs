//! Rust's `interop serve` and `interop send`, as each client's `run` script has them.

use std::convert::Infallible;
use std::io;
use std::path::PathBuf;

use anyhow::Context;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use clap::{Args, Parser, ValueEnum};
use http::{Request, Response};
use http_body_util::Full;
use hubkey_sdk::http::{VerifyLayer, sign};
use hubkey_sdk::{Address, Client, Did, Expect, Follow, VerifiedMessage, Verifier};
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use serde_json::Value;
use tokio::net::TcpListener;
use tower::{Layer, ServiceExt};

#[derive(Parser)]
enum Verb {
    /// Answers accepted requests with the sender's DID, until standard input closes
    Serve {
        #[command(flatten)]
        server: Server,
        #[arg(long)]
        verifier: Place,
        #[arg(long)]
        expected_hub: Did,
    },
    /// Signs and sends the request on each line of standard input
    Send(Server),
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

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    match Verb::parse() {
        Verb::Serve { server, verifier, expected_hub } => {
            let client = server.client()?;
            let expect = Expect::new().audience(server.audience).hub(expected_hub);
            let layer = match verifier {
                Place::Remote => VerifyLayer::remote(client, expect),
                Place::Local => {
                    let verifier = Verifier::builder().follow(Follow::new(client)).build();
                    verifier.caught_up().await;
                    VerifyLayer::in_process(verifier, expect)
                }
            };
            let listener = TcpListener::bind("127.0.0.1:0").await?;
            println!("http://{}", listener.local_addr()?);
            tokio::spawn(serve(listener, layer));
            io::copy(&mut io::stdin(), &mut io::sink())?;
        }
        Verb::Send(server) => {
            let client = server.client()?;
            for line in io::stdin().lines() {
                let answer = send(&client, &server.audience, &line?).await;
                println!("{}", answer.unwrap_or_else(|error| format!("ERROR {error:#}")));
            }
        }
    }
    Ok(())
}

impl Server {
    fn client(&self) -> anyhow::Result<Client> {
        let token = std::fs::read_to_string(&self.token_file)?;
        let mut builder = Client::builder(self.server.clone()).token(&token);
        if let Some(file) = &self.ca_file {
            builder = builder.ca_pem(&std::fs::read(file)?);
        }
        Ok(builder.build()?)
    }
}

async fn serve(listener: TcpListener, layer: VerifyLayer) {
    let service = layer.layer(tower::service_fn(async |request: Request<Full<Bytes>>| {
        let sender = request.extensions().get::<VerifiedMessage>().map(|it| it.hub.to_string());
        Ok::<_, Infallible>(Response::new(Full::<Bytes>::from(sender.unwrap_or_default())))
    }));
    while let Ok((stream, _)) = listener.accept().await {
        let service = service.clone();
        let handler = hyper::service::service_fn(move |request| service.clone().oneshot(request));
        tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), handler));
    }
}

async fn send(client: &Client, audience: &str, line: &str) -> anyhow::Result<String> {
    let order: Value = serde_json::from_str(line)?;
    let text = |name: &str| order[name].as_str().with_context(|| format!("no {name}"));
    let body = Bytes::from(STANDARD.decode(text("body")?)?);
    let mut request = Request::builder().method(text("method")?).uri(text("url")?).body(body)?;
    sign(client, &mut request, audience).await?;
    hubkey_interop::send(request).await
}
