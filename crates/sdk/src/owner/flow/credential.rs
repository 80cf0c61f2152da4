//! A confirmed ownership claim as a W3C Verifiable Credential 2.0, secured as a JWT.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hubkey_core::{Did, InvalidRecord, Record, SecretKey, Standing, Statement, StatementState};
use serde_json::{Value, json};

use crate::owner::{Error, utc};

/// A credential that waits for its issuer's signature.
#[derive(Clone, Debug)]
pub struct Credential {
    issuer: Did,
    payload: Value,
}

impl Credential {
    /// The credential for a confirmed ownership claim that stands at `now`, given the standings
    /// of its `parties`. The issuer is the hub or the Passport, and the co-signed claim goes along
    /// as evidence.
    pub fn new(
        record: &Record,
        issuer: Did,
        parties: &[&Standing],
        now: i64,
    ) -> Result<Self, Error> {
        let refuse = |why: &str| Err(Error::Invalid(format!("{} {why}", record.id())));
        let claim = match record.statement() {
            Statement::Claim(claim) if claim.is_ownership() => claim,
            _ => return refuse("is not an ownership claim"),
        };
        if !record.is_confirmed() {
            return refuse("is merely asserted: the hub has not co-signed it");
        }
        match StatementState::of(&record.id(), claim.expires_at, parties, now) {
            StatementState::Standing => {}
            StatementState::Expired => return refuse("has expired"),
            StatementState::Withdrawn => return refuse("was withdrawn"),
        }
        if !record.signers().any(|signer| signer == issuer) {
            return refuse(&format!("was not signed by {issuer}"));
        }
        let mut payload = json!({
            "@context": [
                "https://www.w3.org/ns/credentials/v2",
                "https://www.w3.org/ns/credentials/undefined-terms/v2",
            ],
            "type": ["VerifiableCredential", "HubOwnershipCredential"],
            "issuer": issuer.to_string(),
            "validFrom": utc(claim.issued_at),
            "credentialSubject": {
                "id": claim.subject.to_string(),
                "hub": claim.hub.to_string(),
                "role": claim.role,
            },
            "evidence": [{
                "type": "HubkeyClaim",
                "recordId": record.id().to_string(),
                "envelope": hubkey_proto::json::to_value(&record.to_envelope()),
            }],
        });
        if let Some(end) = claim.expires_at {
            payload["validUntil"] = utc(end).into();
            // Plain JOSE libraries look only at this one.
            payload["exp"] = end.into();
        }
        Ok(Self { issuer, payload })
    }

    /// The bytes to sign. They are base64url, so they never read as a record's, which hold spaces.
    pub fn signing_input(&self) -> String {
        let header =
            json!({"alg": "EdDSA", "typ": "vc+jwt", "kid": self.issuer.verification_method()});
        [&header, &self.payload].map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".")
    }

    /// The JWT, signed with the issuer's key.
    pub fn sign(&self, key: &SecretKey) -> Result<String, Error> {
        self.with_signature(key.sign_raw(self.signing_input().as_bytes()))
    }

    /// The JWT, with a signature that the issuer made elsewhere.
    pub fn with_signature(&self, signature: [u8; 64]) -> Result<String, Error> {
        let input = self.signing_input();
        if !self.issuer.verifies_raw(input.as_bytes(), &signature) {
            return Err(InvalidRecord::BadSignature(self.issuer).into());
        }
        Ok(format!("{input}.{}", URL_SAFE_NO_PAD.encode(signature)))
    }
}
