//! Signs an HTTP request at the buyer's `hubkeyd`, and checks it in the shop's axum application.
//!
//! ```sh
//! cargo run --example signed_http -- \
//!   BUYER_SERVER SIGN_TOKEN_FILE SHOP_SERVER VERIFY_TOKEN_FILE BUYER_DID
//! ```

use std::error::Error;
use std::time::Duration;

use axum::routing::post;
use axum::{Extension, Router};
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hubkey_sdk::http::{VerifyLayer, sign};
use hubkey_sdk::{Client, Did, Expect, Follow, VerifiedMessage, Verifier};
use tower::ServiceExt;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let [_, buyer_server, sign_token, shop_server, verify_token, buyer_did] =
        &Vec::from_iter(std::env::args())[..]
    else {
        return Err("usage: signed_http BUYER_SERVER SIGN_TOKEN_FILE \
            SHOP_SERVER VERIFY_TOKEN_FILE BUYER_DID"
            .into());
    };
    let signer = Client::new(buyer_server, &std::fs::read_to_string(sign_token)?)?;
    let receiver = Client::new(shop_server, &std::fs::read_to_string(verify_token)?)?;
    let buyer: Did = buyer_did.parse()?;

    let follow = Follow::new(receiver).only([buyer]);
    let verifier = Verifier::builder().audience("shop").allow([buyer]).follow(follow).build();
    tokio::time::timeout(Duration::from_secs(10), verifier.caught_up()).await?;
    let shop = Router::new()
        .route("/orders", post(order))
        .layer(VerifyLayer::in_process(verifier, Expect::new()));

    let mut request = http::Request::post("/orders?rush=1").body(Bytes::from("3 apples"))?;
    sign(&signer, &mut request, "shop").await?;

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
