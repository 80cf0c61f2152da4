use hubkey_proto::v1::Envelope;

use crate::envelope::{bare, signature, signature_count, signed_by, signing_input};
use crate::{Did, InvalidRecord, RecordId, SecretKey, Statement};

/// A well-formed statement and the exact bytes that a signature on it covers. It proves nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Draft {
    id: RecordId,
    statement: Statement,
    payload: Vec<u8>,
}

impl Draft {
    /// Encodes a statement, unless a verifier would call it malformed.
    pub fn new(statement: impl Into<Statement>) -> Result<Self, InvalidRecord> {
        let statement = statement.into();
        Self::decode(statement.payload_type(), statement.encode())
    }

    /// Reads an envelope's payload and ignores its signatures.
    pub fn parse_unverified(envelope: &Envelope) -> Result<Self, InvalidRecord> {
        Self::decode(&envelope.payload_type, envelope.payload.clone())
    }

    fn decode(payload_type: &str, payload: Vec<u8>) -> Result<Self, InvalidRecord> {
        Ok(Self::decoded(Statement::decode(payload_type, &payload)?, payload))
    }

    /// `statement` must be what `payload` decodes to.
    pub(crate) fn decoded(statement: Statement, payload: Vec<u8>) -> Self {
        let id = RecordId::of(&signing_input(statement.payload_type(), &payload));
        Self { id, statement, payload }
    }

    /// The ID that the signed record will have.
    pub fn id(&self) -> RecordId {
        self.id
    }

    /// What the bytes say.
    pub fn statement(&self) -> &Statement {
        &self.statement
    }

    /// The bytes to sign.
    pub fn signing_input(&self) -> Vec<u8> {
        signing_input(self.statement.payload_type(), &self.payload)
    }

    /// An envelope with no signature yet.
    pub fn to_envelope(&self) -> Envelope {
        Envelope {
            payload: self.payload.clone(),
            payload_type: self.statement.payload_type().to_owned(),
            signatures: Vec::new(),
        }
    }

    /// Signs with the statement's signer.
    pub fn sign(self, key: &SecretKey) -> Result<Record, InvalidRecord> {
        let signature = key.sign_raw(&self.signing_input());
        self.with_signature(signature)
    }

    /// Attaches a signature that the statement's signer made elsewhere.
    pub fn with_signature(self, signature: [u8; 64]) -> Result<Record, InvalidRecord> {
        self.check(self.statement.signer(), &signature)?;
        Ok(Record { draft: self, signature, cosignature: None })
    }

    fn check(&self, signer: Did, signature: &[u8; 64]) -> Result<(), InvalidRecord> {
        if !signer.verifies_raw(&self.signing_input(), signature) {
            return Err(InvalidRecord::BadSignature(signer));
        }
        Ok(())
    }
}

/// A statement whose signatures have been checked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    draft: Draft,
    signature: [u8; 64],
    cosignature: Option<[u8; 64]>,
}

impl Record {
    /// Checks an envelope's form and every signature on it.
    pub fn verify(envelope: &Envelope) -> Result<Self, InvalidRecord> {
        let Self { draft, signature: first, cosignature: second } =
            Self::assume_verified(envelope)?;
        let Some(second) = second else {
            return draft.with_signature(first);
        };
        // A claim's two signatures come in either order, and no decision rests on `keyid`.
        match draft.clone().with_signature(first) {
            Ok(asserted) => asserted.with_cosignature(second),
            Err(_) => draft.with_signature(second)?.with_cosignature(first),
        }
    }

    /// Reads back what [`to_envelope`](Self::to_envelope) wrote, **without checking signatures**.
    /// Only for the caller's own store.
    pub fn assume_verified(envelope: &Envelope) -> Result<Self, InvalidRecord> {
        let draft = Draft::parse_unverified(envelope)?;
        let (first, second) = match envelope.signatures.as_slice() {
            [first] => (first, None),
            [first, second] if draft.statement.cosigner().is_some() => (first, Some(second)),
            _ => return Err(signature_count(envelope).into()),
        };
        Ok(Self {
            draft,
            signature: signature(first)?,
            cosignature: second.map(signature).transpose()?,
        })
    }

    /// Confirms a claim with its hub's owner key.
    pub fn cosign(self, owner_key: &SecretKey) -> Result<Self, InvalidRecord> {
        let signature = owner_key.sign_raw(&self.draft.signing_input());
        self.with_cosignature(signature)
    }

    /// Confirms a claim with a signature that its hub's owner made elsewhere.
    pub fn with_cosignature(mut self, signature: [u8; 64]) -> Result<Self, InvalidRecord> {
        let hub = self.statement().cosigner().ok_or_else(|| {
            crate::Malformed::new("only a claim by a Passport other than its hub can be co-signed")
        })?;
        self.draft.check(hub, &signature)?;
        self.cosignature = Some(signature);
        Ok(self)
    }

    /// The ID, which a claim's asserted and confirmed copies share.
    pub fn id(&self) -> RecordId {
        self.draft.id
    }

    /// What it says.
    pub fn statement(&self) -> &Statement {
        &self.draft.statement
    }

    /// Whether it is a claim that its hub has co-signed.
    pub fn is_confirmed(&self) -> bool {
        self.cosignature.is_some()
    }

    /// The DIDs that signed it, and so the chains that it belongs in.
    pub fn signers(&self) -> impl Iterator<Item = Did> + use<> {
        let cosigner = self.statement().cosigner().filter(|_| self.is_confirmed());
        std::iter::once(self.statement().signer()).chain(cosigner)
    }

    /// The envelope, with each `keyid` set to its signer's DID and a claim's subject first.
    pub fn to_envelope(&self) -> Envelope {
        let signatures = std::iter::once(self.signature).chain(self.cosignature);
        Envelope {
            signatures: self
                .signers()
                .zip(signatures)
                .map(|(signer, signature)| signed_by(signer, signature))
                .collect(),
            ..self.draft.to_envelope()
        }
    }

    /// The same with no `keyid`.
    pub(crate) fn to_bare_envelope(&self) -> Envelope {
        let signatures = std::iter::once(self.signature).chain(self.cosignature).map(bare);
        Envelope { signatures: signatures.collect(), ..self.draft.to_envelope() }
    }
}
