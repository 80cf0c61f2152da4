//! Runs `tests/conformance/wiring.tsv`, the mistakes that every SDK must catch.

use std::convert::Infallible;
use std::process::Command;

use futures_util::{FutureExt, StreamExt};
use http::header::{CONTENT_LENGTH, LOCATION};
use http::{Request, Response, StatusCode};
use hubkey_e2e::{AUDIENCE, Owner, PATIENCE, Redis, Server, repository};
use hubkey_sdk::grpc::SignLayer;
use hubkey_sdk::http::{PROOF_HEADER, VerifyLayer};
use hubkey_sdk::testing::TestHub;
use hubkey_sdk::{Client, Did, Expect, Follow, Reason, RedisReplayStore, Verifier, VerifyError};
use tonic::body::Body;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;
use tower::{Layer, ServiceExt, service_fn};

use crate::{grpc, log, redis_store};

/// The outcome's name in the table, and the error or the log.
type Outcome = (&'static str, String);

#[tokio::test]
async fn every_mistake_has_the_tables_outcome() {
    let table = std::fs::read_to_string(repository().join("tests/conformance/wiring.tsv")).unwrap();
    let (server, owner) = (Server::start(&[]), Owner::new());
    owner.claim(&server).await;
    let mut ran = 0;
    for row in table.lines().filter(|row| !row.starts_with('#')) {
        let mut fields = row.split('\t');
        let [name, wanted, words] = [(); 3].map(|()| fields.next().unwrap_or_default());
        log::take();
        let Some((found, text)) = make(name, &server).await else { continue };
        assert_eq!(found, wanted.replace("loud", "error"), "{name}: {text}");
        assert!(text.to_lowercase().contains(&words.to_lowercase()), "{name}: {text}");
        ran += 1;
    }
    assert!(ran > 0);
}

/// Makes the mistake. `None` is one that does not compile.
async fn make(name: &str, server: &Server) -> Option<Outcome> {
    let hub = TestHub::new();
    Some(match name {
        // Settings are methods, so an unknown one is no method.
        "expected-hub-misspelt-option" => return None,
        // `Expect::hub` and `Expect::owner` take a `Did`, which cannot be absent or empty.
        "expected-hub-unset" | "expected-hub-empty" | "owner-empty" => return None,
        // Text becomes a `Did` only by parsing.
        "expected-hub-not-a-did" | "deny-list-not-a-did" => error("shop.example".parse::<Did>()),
        "expected-hubs-empty-list" => error(Expect::new().hubs([])),
        "did-filter-empty" => did_filter_empty(&hub, server).await,
        "follower-without-token" => {
            following(&hub, Follow::new(server.anonymous()));
            ("warning", log::take())
        }
        "follower-closed" => follower_closed(&hub, server).await,
        "environment-server-unset" => from_environment("", server.token_file("sign").to_str()?),
        "environment-token-file-missing" => from_environment(&server.invite(), "missing.token"),
        "audience-missing" => {
            guarded(Verifier::builder().allow([hub.did()]).build(), signed(&hub, "hi")).await
        }
        "token-wrong" => {
            let client = Client::new(&server.invite(), "wrong").unwrap();
            through(VerifyLayer::remote(client, Expect::new()), signed(&hub, "hi")).await
        }
        "body-read-before-guard" => {
            let mut emptied = signed(&hub, "");
            emptied.headers_mut().insert(CONTENT_LENGTH, 2.into());
            guarded(hub.verifier(AUDIENCE), emptied).await
        }
        "replay-store-down" => {
            let store = RedisReplayStore::new(redis_store::connect(&Redis::start()).await);
            let settings = Verifier::builder().audience(AUDIENCE).allow([hub.did()]);
            guarded(settings.replay_store(store).build(), signed(&hub, "hi")).await
        }
        "two-guards" => two_guards(&hub).await,
        "redirect-to-another-origin" => redirect_to_another_origin(server).await,
        _ => panic!("the table has a mistake that this test does not know: {name}"),
    })
}

fn error<T>(outcome: Result<T, impl ToString>) -> Outcome {
    outcome.map_or_else(|error| ("error", error.to_string()), |_| ("accepted", String::new()))
}

fn signed(hub: &TestHub, body: &str) -> Request<String> {
    let mut request = Request::post("/orders").body(body.to_owned()).unwrap();
    hub.sign_request(&mut request, AUDIENCE);
    request
}

async fn handle<B>(_: Request<B>) -> Result<Response<()>, Infallible> {
    Ok(Response::new(()))
}

fn outcome<B>(response: &Response<B>) -> Outcome {
    match (response.status().as_u16(), response.extensions().get()) {
        (200, None) => ("accepted", String::new()),
        (503, _) => ("no-verdict", log::take()),
        (401, Some(VerifyError::Refused(no))) if no.reason == Reason::Stale => {
            ("stale", no.detail.clone())
        }
        other => ("other", format!("{other:?}")),
    }
}

async fn through(layer: VerifyLayer, request: Request<String>) -> Outcome {
    // What set-up has logged does not stand in for the request's own line.
    log::take();
    outcome(&layer.layer(service_fn(handle)).oneshot(request).await.unwrap())
}

async fn guarded(verifier: Verifier, request: Request<String>) -> Outcome {
    through(VerifyLayer::in_process(verifier, Expect::new()), request).await
}

fn following(hub: &TestHub, follow: Follow) -> Verifier {
    let follow = follow.max_staleness(None);
    Verifier::builder().audience(AUDIENCE).allow([hub.did()]).follow(follow).build()
}

async fn did_filter_empty(hub: &TestHub, server: &Server) -> Outcome {
    let verifier = following(hub, Follow::new(server.anonymous()).only([]));
    tokio::time::timeout(PATIENCE, verifier.caught_up()).await.unwrap();
    assert_eq!(log::take().matches("filter is empty").count(), 1);
    guarded(verifier, signed(hub, "hi")).await
}

/// A follower has no `close`, but its verifier can outlive its runtime.
async fn follower_closed(hub: &TestHub, server: &Server) -> Outcome {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let verifier = {
        let _inside = runtime.enter();
        following(hub, Follow::new(server.anonymous()))
    };
    tokio::time::timeout(PATIENCE, verifier.caught_up()).await.unwrap();
    assert_eq!(guarded(verifier.clone(), signed(hub, "hi")).await.0, "accepted");
    tokio::task::spawn_blocking(|| drop(runtime)).await.unwrap();
    guarded(verifier, signed(hub, "hi")).await
}

async fn two_guards(hub: &TestHub) -> Outcome {
    let layer = VerifyLayer::in_process(hub.verifier(AUDIENCE), Expect::new());
    let service = layer.layer(layer.layer(service_fn(handle)));
    outcome(&service.oneshot(signed(hub, "hi")).await.unwrap())
}

/// `http::sign` sends nothing, so `SignLayer` is the SDK's only sender.
async fn redirect_to_another_origin(server: &Server) -> Outcome {
    let ((incoming, channel), (mut elsewhere, _)) = (grpc::listen(), grpc::listen());
    let location = format!("http://{}/", elsewhere.local_addr().unwrap());
    let (proofs, received) = std::sync::mpsc::channel();
    let redirect = service_fn(move |request: Request<Body>| {
        proofs.send(request.headers().contains_key(PROOF_HEADER)).unwrap();
        let response = Response::builder().status(StatusCode::TEMPORARY_REDIRECT);
        std::future::ready(response.header(LOCATION, &location).body(Body::empty()))
    });
    tokio::spawn(tonic::transport::Server::builder().serve_with_incoming(redirect, incoming));
    let layer = SignLayer::new(server.client("sign"), AUDIENCE, grpc::methods());
    let mut client = HealthClient::new(layer.layer(channel));
    let answer = tokio::time::timeout(PATIENCE, client.check(HealthCheckRequest::default())).await;
    assert_eq!(Vec::from_iter(received.try_iter()), [true]);
    let sent = elsewhere.next().now_or_never().is_some();
    (if sent { "sent" } else { "not-sent" }, format!("{answer:?}"))
}

/// A process cannot safely change its own environment, so this runs the next test in another.
fn from_environment(server: &str, token_file: &str) -> Outcome {
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--ignored", "--exact", "wiring::set_up_from_the_environment"])
        .envs([("HUBKEY_SERVER", server), ("HUBKEY_TOKEN_FILE", token_file)])
        .output()
        .unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (if output.status.success() { "accepted" } else { "error" }, text)
}

#[tokio::test]
#[ignore = "from_environment runs it"]
async fn set_up_from_the_environment() -> Result<(), hubkey_sdk::Error> {
    Client::from_env()?.sign(b"", AUDIENCE, "").await.map(drop)
}

#[tokio::test]
async fn a_client_from_a_sound_environment_signs() {
    let server = Server::start(&["--tls"]);
    Owner::new().claim(&server).await;
    let file = server.token_file("sign");
    let (outcome, text) = from_environment(&server.invite(), file.to_str().unwrap());
    assert!(outcome == "accepted" && text.contains("1 passed"), "{text}");
}
