use std::convert::Infallible;

use http::{Request, Response, StatusCode};
use hubkey_e2e::{AUDIENCE, Owner, Server};
use hubkey_sdk::http::{PROOF_HEADER, VerifyLayer, sign};
use hubkey_sdk::{Error, Expect};
use tower::{Layer, ServiceExt, service_fn};

async fn signed(server: &Server, uri: &str) -> Result<Request<String>, Error> {
    let mut request =
        Request::put(uri).header(PROOF_HEADER, "old").body("hello".to_owned()).unwrap();
    sign(&server.client("sign"), &mut request, AUDIENCE).await?;
    Ok(request)
}

async fn status(layer: &VerifyLayer, request: Request<String>) -> StatusCode {
    let service = service_fn(async |_| Ok::<_, Infallible>(Response::new(())));
    layer.layer(service).oneshot(request).await.unwrap().status()
}

#[tokio::test]
async fn a_signed_request_passes_once_and_never_without_a_verdict() {
    let (signer, mut verifier, owner) = (Server::start(&[]), Server::start(&[]), Owner::new());
    owner.claim(&signer).await;
    let expect = Expect::new().audience(AUDIENCE).hub(owner.did);
    let layer = VerifyLayer::remote(verifier.client("verify"), expect);

    let long = format!("/{}?{}", "a%2f".repeat(10_000), "b".repeat(20_000));
    let request = signed(&signer, &long).await.unwrap();
    assert_eq!(status(&layer, request.clone()).await, 200);
    assert_eq!(status(&layer, request).await, 401);

    let request = signed(&signer, "http://localhost/café?é").await.unwrap();
    assert_eq!(request.uri(), "http://localhost/caf%C3%A9?%C3%A9");
    assert_eq!(status(&layer, request).await, 200);

    let refused = signed(&signer, "/a/%2e%2e/b").await;
    assert!(matches!(refused, Err(Error::Invalid(why)) if why.contains("segment")));

    verifier.kill();
    assert_eq!(status(&layer, signed(&signer, "/").await.unwrap()).await, 503);
}
