//! Outside tools that know nothing of hubkey, and the documented commands.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use hubkey_e2e::binary;
use serde_json::Value;
use tokio::process::Command;

use crate::hub::Hub;
use crate::hub::Transport::Plaintext;
use crate::process::{in_repo, output};

pub async fn dsse(python: &Path) -> Result<()> {
    let hub = Hub::start(Plaintext).await;
    let (did, file) = (hub.did().to_string(), hub.server.dir().join("records.json"));
    let mut save = Command::new(binary("hubkey"));
    save.args(["chain", &did, "--server", &hub.server.invite(), "--out"]).arg(&file);
    output(save.env_clear().env("HUBKEY_HOME", hub.server.dir().join("home")), "").await?;

    let mut verify = Command::new(python);
    verify.arg(in_repo("tests/interop/dsse.py")).arg(&file);
    verify.args([did, hex::encode(hub.did().as_bytes())]);
    let types = output(&mut verify, "").await?;
    ensure!(types.contains("application/vnd.hubkey.delegation.v1+protobuf"), "it printed {types}");

    std::fs::write(&file, std::fs::read_to_string(&file)?.replace(".v1+", ".v2+"))?;
    let refusal = output(&mut verify, "").await.err().context("it accepts an altered record")?;
    ensure!(refusal.to_string().contains("VerificationError"), "{refusal}");
    Ok(())
}

/// Runs the first shell block under the heading "grpcurl" in `docs/api.md`.
pub async fn grpcurl(folder: &Path) -> Result<()> {
    let page = std::fs::read_to_string(in_repo("docs/api.md"))?;
    let block = || page.split_once("## grpcurl")?.1.split_once("```sh\n")?.1.split("```").next();
    let hub = Hub::start(Plaintext).await;
    let script = (block().context("docs/api.md shows no grpcurl command")?)
        .replace("127.0.0.1:7420", hub.server.invite().trim_start_matches("http://"))
        .replace("hubkey-data/", "");
    let mut command = Command::new("bash");
    command
        .args(["-euo", "pipefail", "-c", &script])
        .current_dir(hub.server.dir())
        .env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH")?))
        .env("HUB", hub.did().to_string())
        .env("PROOF", hub.signer.sign(b"hello", "shop", "").await?.proof);
    for reason in ["REASON_ACCEPTED", "REASON_REPLAYED"] {
        let answer: Value = serde_json::from_str(&output(&mut command, "").await?)?;
        ensure!(answer["reason"] == reason, "expected {reason}, found {answer}");
    }
    Ok(())
}

pub async fn example() -> Result<()> {
    let hub = Hub::start(Plaintext).await;
    let mut command = Command::new(binary("examples/signed_http"));
    let shop = Plaintext.server();
    command.arg(hub.server.invite()).arg(hub.server.token_file("sign"));
    command.arg(shop.invite()).arg(shop.token_file("verify")).arg(hub.did().to_string());
    let printed = output(&mut command, "").await?;
    let expected = format!("200 {} ordered 3 apples\n401 REASON_REPLAYED\n", hub.did());
    ensure!(printed == expected, "it printed {printed}");
    Ok(())
}
