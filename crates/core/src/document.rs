//! Resolution of a did:key to its DID document.

use serde_json::{Value, json};

use crate::did::{Did, multibase};
use crate::error::Malformed;
use crate::key::PublicKey;

/// The multicodec code of an X25519 public key, as a varint.
const X25519: [u8; 2] = [0xec, 0x01];

impl Did {
    /// The DID URL of the key's verification method.
    pub fn verification_method(&self) -> String {
        let did = self.to_string();
        format!("{did}#{}", did.trim_start_matches("did:key:"))
    }

    /// The DID document, in the form of the did:key specification's test vectors.
    /// It fails if the DID holds no usable key.
    pub fn document(&self) -> Result<Value, Malformed> {
        let exchange_key = PublicKey::new(self)
            .ok_or_else(|| Malformed::new(format!("{self} holds no usable Ed25519 key")))?
            .to_x25519();
        let signing = self.verification_method();
        let exchange = format!("{self}#{}", multibase(X25519, &exchange_key));
        let method = |id: &str, kind: &str, key: &[u8; 32]| {
            json!({
                "id": id,
                "type": kind,
                "controller": self.to_string(),
                "publicKeyBase58": bs58::encode(key).into_string(),
            })
        };
        Ok(json!({
            "@context": [
                "https://www.w3.org/ns/did/v1",
                "https://w3id.org/security/suites/ed25519-2018/v1",
                "https://w3id.org/security/suites/x25519-2019/v1",
            ],
            "id": self.to_string(),
            "verificationMethod": [
                method(&signing, "Ed25519VerificationKey2018", self.as_bytes()),
                method(&exchange, "X25519KeyAgreementKey2019", &exchange_key),
            ],
            "assertionMethod": [signing],
            "authentication": [signing],
            "capabilityInvocation": [signing],
            "capabilityDelegation": [signing],
            "keyAgreement": [exchange],
        }))
    }
}
