use hubkey_core::{Chain, Did, KeyPossession, Record};
use serde::{Deserialize, Serialize};

use crate::owner::{Action, Error, stored};
use crate::proto::Envelope;
use crate::{Address, support};

const FORMAT: &str = "hubkey-request/1";

/// An action and the facts that it rests on: all that an offline signer needs.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Request {
    #[serde(with = "stored")]
    pub(crate) signer: Did,
    pub(crate) created_at: i64,
    pub(crate) action: Action,
    pub(crate) offer: Option<Offer>,
    #[serde(with = "stored")]
    pub(crate) records: Vec<Record>,
}

/// A server's key that asks to be delegated to.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Offer {
    pub(crate) challenge: String,
    #[serde(with = "stored")]
    pub(crate) possession: Envelope,
    /// The delegation that the server uses now.
    #[serde(with = "stored")]
    pub(crate) current: Option<Record>,
    #[serde(with = "stored")]
    pub(crate) endpoint: Address,
}

impl Request {
    /// Asks the key of `known`'s DID to do `action`.
    pub fn new(action: Action, offer: Option<Offer>, known: &Chain) -> Self {
        let records = known.records().cloned().collect();
        Self { signer: known.did(), created_at: support::now(), action, offer, records }
    }

    /// Reads a request file, and checks the signature of every record in it.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        stored::from_json(FORMAT, text)
    }

    /// The request file.
    pub fn to_json(&self) -> Result<String, Error> {
        stored::to_json(FORMAT, self)
    }

    /// Whose key is asked to sign.
    pub fn signer(&self) -> Did {
        self.signer
    }

    /// What it is asked to do.
    pub fn action(&self) -> &Action {
        &self.action
    }

    /// When the request says that it was made, in Unix seconds.
    pub fn created_at(&self) -> i64 {
        self.created_at
    }

    /// The verified records that come with it.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().chain(self.offer.iter().flat_map(|offer| &offer.current))
    }
}

impl Offer {
    /// The key on offer, if it has shown that it is held and that it asks to serve `hub`.
    pub fn key(&self, hub: Did) -> Result<Did, Error> {
        let bad = |why: &str| Error::Unsafe(format!("the server's proof of possession {why}"));
        let proof = KeyPossession::verify(&self.possession)
            .map_err(|error| bad(&format!("fails: {error}")))?;
        if proof.hub != hub {
            return Err(bad(&format!("is for {}, not {hub}", proof.hub)));
        }
        if hex::encode(proof.challenge) != self.challenge {
            return Err(bad("answers another challenge"));
        }
        Ok(proof.key)
    }
}
