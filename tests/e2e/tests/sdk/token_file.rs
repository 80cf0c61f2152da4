use hubkey_e2e::calls::{assert_fails, no_verdict};
use hubkey_e2e::{AUDIENCE, Owner, Server};
use hubkey_sdk::{Client, Code, Expect};

#[tokio::test]
async fn a_refused_token_is_read_again_from_its_file() {
    let (server, owner) = (Server::start(&[]), Owner::new());
    let file = server.dir().join("service.token");
    std::fs::write(&file, "an-old-token\n").unwrap();
    let client = Client::builder(server.address()).token_file(&file).build().unwrap();
    let (proof, expect) =
        (owner.delegate().proof(), Expect::new().audience(AUDIENCE).hub(owner.did));
    let verify = async || no_verdict(client.verify(&proof, b"", &expect).await);
    assert_fails(verify().await, Code::Unauthenticated, "token");
    std::fs::remove_file(&file).unwrap();
    assert_fails(verify().await, Code::Unauthenticated, "token");

    // As PowerShell's `>` writes it.
    let text = format!("\u{feff}{}\r\n", server.token("verify").trim());
    std::fs::write(&file, Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))).unwrap();
    assert_eq!(verify().await.unwrap().hub, owner.did);

    std::fs::write(&file, " \n").unwrap();
    let error = Client::builder(server.address()).token_file(&file).build().unwrap_err();
    assert!(error.to_string().ends_with("service.token: it is empty"), "{error}");
}
