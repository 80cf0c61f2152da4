//! The languages' senders and receivers, as every exchange starts them.

use anyhow::{Context, Result};
use futures_util::future::try_join_all;
use hubkey_e2e::Server;
use tokio::process::Command;

use crate::hub::{Hub, Transport};
use crate::process::{Language, Session};

pub const AUDIENCE: &str = "shop";

/// A hub that signs, and the server that its receivers use. The two are not peers, so the signer
/// goes on signing after a revocation, as a thief would.
pub struct Stage {
    pub hub: Hub,
    pub verifier: Server,
}

pub struct Receiver {
    pub name: String,
    /// What it printed: a URL, or for gRPC `HOST:PORT`.
    pub address: String,
    _session: Option<Session>,
}

impl Receiver {
    /// One that is no language's program.
    pub fn at(name: &str, address: String) -> Self {
        Self { name: name.to_owned(), address, _session: None }
    }
}

impl Stage {
    pub async fn start(transport: Transport) -> Self {
        Self { hub: Hub::start(transport).await, verifier: transport.server() }
    }

    pub fn sender(&self, language: Language, verb: &str) -> Result<Session> {
        Session::start(&mut program(language, verb, &self.hub.server, "sign"))
    }

    /// `kind` is where it gets its verdicts: `remote` or `local`.
    pub async fn receiver(
        &self,
        language: Language,
        verb: &str,
        kind: &str,
        flags: &[&str],
    ) -> Result<Receiver> {
        let name = format!("{language} ({kind})");
        let mut command = program(language, verb, &self.verifier, "verify");
        command.args(["--verifier", kind, "--expected-hub", &self.hub.did().to_string()]);
        let mut session = Session::start(command.args(flags))?;
        let address = session.first_line().await.context(name.clone())?;
        Ok(Receiver { name, address, _session: Some(session) })
    }

    /// One of each kind in each language.
    pub async fn receivers(&self, languages: &[Language], verb: &str) -> Result<Vec<Receiver>> {
        let both =
            |language| ["remote", "local"].map(|kind| self.receiver(language, verb, kind, &[]));
        try_join_all(languages.iter().copied().flat_map(both)).await
    }
}

fn program(language: Language, verb: &str, server: &Server, role: &str) -> Command {
    let mut command = language.interop(verb);
    command.args(["--server", &server.address().url(), "--audience", AUDIENCE]);
    command.arg("--token-file").arg(server.token_file(role));
    if server.address().is_tls() {
        command.arg("--ca-file").arg(server.dir().join("tls.crt"));
    }
    command
}
