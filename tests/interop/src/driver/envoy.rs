//! Each language's signed requests and calls pass the checking Envoy, and reach a plain service.

use anyhow::{Context, Result};
use futures_util::future::join_all;
use hubkey_e2e::{EnvoyFile, PlainService};

use crate::hub::Transport;
use crate::process::Language;
use crate::programs::{AUDIENCE, Receiver, Stage};
use crate::{Report, exchange, grpc};

pub async fn run(report: &mut Report, languages: &[Language]) -> Result<()> {
    let (stage, service) = (Stage::start(Transport::Plaintext).await, PlainService::start());
    let file = EnvoyFile::incoming(&stage.verifier, service.port)
        .extensions(&format!("audience: {AUDIENCE}, hubs: '{}'", stage.hub.did()));
    let envoy = file.start().await.context("there is no Envoy")?;
    let by_http = [Receiver::at("Envoy", envoy.url(""))];
    let by_grpc = [Receiver::at("Envoy", format!("127.0.0.1:{}", envoy.port))];

    let requests = exchange::requests();
    let sent = languages.iter().map(async |language| {
        let requests = exchange::send_all(*language, &stage, &by_http, &requests).await;
        (language, requests, grpc::send_all(*language, &stage, &by_grpc).await)
    });
    for (language, requests, calls) in join_all(sent).await {
        report.add(format!("Envoy accepts the requests that {language} signs"), requests);
        report.add(format!("Envoy accepts the gRPC calls that {language} signs"), calls);
    }
    let outcome = exchange::check_refusals(&stage.hub, &by_http[0]).await;
    report.add("Envoy refuses altered and repeated requests", outcome);
    let outcome = grpc::check_respellings(&stage.hub, &by_grpc[0]).await;
    report.add("Envoy has the bytes of a gRPC call hashed as they came", outcome);
    let outcome = grpc::check_refusals(&stage.hub, &by_grpc[0]).await;
    report.add("Envoy refuses altered and repeated gRPC calls", outcome);
    Ok(())
}
