//! Signs an HTTP request through a claimed `hubkeyd`, and checks it in an axum application.
//!
//! ```sh
//! cargo run --example signed_http -- http://127.0.0.1:7420 hubkey-data/sign.token
//! ```

use std::error::Error;
use std::time::Duration;

use axum::routing::post;
use axum::{Extension, Router};
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hubkey_sdk::http::{VerifyLayer, sign};
use hubkey_sdk::proto::GetIdentityRequest;
use hubkey_sdk::{Client, Expect, Follow, VerifiedMessage, Verifier};
use tower::ServiceExt;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let [_, server, token_file] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: signed_http SERVER SIGN_TOKEN_FILE".into());
    };
    let client = Client::new(server, &std::fs::read_to_string(token_file)?)?;

    // A real receiver knows the sender's DID beforehand, and follows a server that is not the
    // sender's. The sender's own never counts as fresh about it, hence no staleness limit here.
    let sender = client.get_identity(GetIdentityRequest::default()).await?.hub_did;
    let sender = sender.parse().map_err(|_| "the server is unclaimed; claim it first")?;
    let follow = Follow::new(client.clone()).only([sender]).max_staleness(None);
    let verifier = Verifier::builder().audience("shop").allow([sender]).follow(follow).build();
    tokio::time::timeout(Duration::from_secs(10), verifier.caught_up()).await?;
    let shop = Router::new()
        .route("/orders", post(order))
        .layer(VerifyLayer::in_process(verifier, Expect::new()));

    let mut request = http::Request::post("/orders?rush=1").body(Bytes::from("3 apples"))?;
    sign(&client, &mut request, "shop").await?;

    // The second copy is a replay.
    for _ in 0..2 {
        let (head, body) = shop.clone().oneshot(request.clone().map(Full::new)).await?.into_parts();
        let body = body.collect().await?.to_bytes();
        println!("{} {}", head.status.as_u16(), String::from_utf8_lossy(&body));
    }
    Ok(())
}

async fn order(Extension(message): Extension<VerifiedMessage>, body: String) -> String {
    format!("{} ordered {body}", message.hub)
}
