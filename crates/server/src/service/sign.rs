//! Signing with the server's operational key.

use hubkey_core::{HubMessage, SERVE_HUB, SIGN_HUB_MESSAGES, ServeProof};
use hubkey_proto::v1::{GetIdentityResponse, SignResponse};

use crate::error::{Fault, Result};
use crate::state::App;
use crate::support::{clock, random};

/// In seconds.
pub const DEFAULT_LIFETIME: i64 = 60;

/// A message to be signed.
pub struct Unsigned {
    pub audience: String,
    pub purpose: String,
    pub body_sha256: [u8; 32],
    /// In seconds.
    pub lifetime: i64,
}

pub async fn message(app: &App, unsigned: Unsigned) -> Result<SignResponse> {
    let Unsigned { audience, purpose, body_sha256, lifetime } = unsigned;
    let settings = app.cache.settings().await?;
    let (hub, now) = (settings.keyring.claimed()?.delegation.hub, clock::now());
    let own = app.cache.did_state(hub).await?;
    let active = settings.keyring.usable(&own.standing, SIGN_HUB_MESSAGES, now)?;
    let message = HubMessage {
        hub,
        key: active.delegation.key,
        audience,
        purpose,
        body_sha256,
        nonce: random(),
        issued_at: now,
        expires_at: now + lifetime,
    };
    let (proof, id) = message
        .sign(&active.secret, &active.record)
        .map_err(|error| Fault::invalid("request", error))?;
    Ok(SignResponse {
        proof,
        message_id: id.as_bytes().to_vec(),
        hub_did: hub.to_string(),
        expires_at: message.expires_at,
    })
}

/// Which hub the server serves, with a proof if there is a challenge.
pub async fn identity(app: &App, challenge: Option<[u8; 32]>) -> Result<GetIdentityResponse> {
    let settings = app.cache.settings().await?;
    let (keyring, address, now) = (&settings.keyring, app.address(), clock::now());
    let mut serve_proof = None;
    if let Some(challenge) = challenge {
        let hub = keyring.claimed()?.delegation.hub;
        let active = keyring.usable(&app.cache.did_state(hub).await?.standing, SERVE_HUB, now)?;
        let proof = ServeProof {
            hub,
            key: active.delegation.key,
            endpoint: (&app.pinned_address()).into(),
            challenge,
        };
        serve_proof = Some(proof.sign(&active.secret).map_err(Fault::corrupt)?);
    }
    Ok(GetIdentityResponse {
        hub_did: settings.hub_did.clone().unwrap_or_default(),
        delegation: keyring.active.as_ref().map(|active| active.record.to_envelope()),
        serve_proof,
        endpoint: Some((&address).into()),
        server_time: now,
    })
}
