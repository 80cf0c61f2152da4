//! Real servers, and an owner who claims one.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use hubkey_sdk::core::{
    Delegation, Draft, KeyPossession, Revocation, RevocationKind, SIGN_HUB_MESSAGES, SecretKey,
};
use hubkey_sdk::proto::{ClaimRequest, KeyGrant, PrepareClaimRequest, PublishRequest};
use hubkey_sdk::{Client, Did};
use tempfile::TempDir;
use tokio::process::Command;

use crate::exchange::Transport;
use crate::process::{Session, built};

pub struct Server {
    admin: Client,
    _process: Session,
    dir: TempDir,
}

impl Server {
    pub async fn start(transport: Transport) -> Result<Self> {
        let dir = TempDir::new()?;
        let mut command =
            Command::new(std::env::var_os("HUBKEYD_BIN").map_or(built("hubkeyd")?, Into::into));
        command.args(["--listen", "127.0.0.1:0", "--data-dir"]).arg(dir.path());
        command
            .args((transport == Transport::Tls).then_some("--tls"))
            .stderr(std::process::Stdio::null());
        let mut process = Session::start(&mut command)?;
        let line = process.next_line().await?;
        let invite = line.strip_prefix("invite: ").context("hubkeyd printed no invite")?;
        let admin = Client::new(invite, &std::fs::read_to_string(dir.path().join("admin.token"))?)?;
        Ok(Self { admin, _process: process, dir })
    }

    pub fn admin(&self) -> &Client {
        &self.admin
    }

    pub fn url(&self) -> String {
        self.admin.address().url()
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }
}

pub struct Hub {
    pub server: Server,
    owner: SecretKey,
    key: Did,
}

impl Hub {
    pub async fn start(transport: Transport) -> Result<Self> {
        let (server, owner) = (Server::start(transport).await?, SecretKey::from_seed(&[1; 32]));
        let hub = owner.did();
        let request = PrepareClaimRequest {
            hub_did: hub.to_string(),
            challenge: vec![1; 32],
            recovery: false,
        };
        let offer = server.admin.prepare_claim(request).await?.offer.context("no offer")?;
        let key = KeyPossession::verify(&offer.possession.context("no key")?)?.key;
        let now = offer.server_time;
        let privileges = vec![SIGN_HUB_MESSAGES.to_owned(), "serve-hub".to_owned()];
        let delegation = Delegation {
            hub,
            key,
            privileges,
            issued_at: now - 300,
            expires_at: now + 86400,
            serial: now as u64 * 1000,
        };
        let records = vec![Draft::new(delegation)?.sign(&owner)?.to_envelope()];
        server
            .admin
            .claim(ClaimRequest { grant: Some(KeyGrant { records, deliver_to: vec![] }) })
            .await?;
        Ok(Self { server, owner, key })
    }

    pub fn did(&self) -> Did {
        self.owner.did()
    }

    pub async fn revoke_key_at(&self, server: &Server) -> Result<()> {
        let revocation = Revocation {
            hub: self.did(),
            key: self.key,
            reason: String::new(),
            revoked_at: 1,
            kind: RevocationKind::Compromised,
        };
        let records = vec![Draft::new(revocation)?.sign(&self.owner)?.to_envelope()];
        let results = server.admin.publish(PublishRequest { records }).await?.results;
        ensure!(results.iter().all(|result| result.stored), "{results:?}");
        Ok(())
    }
}
