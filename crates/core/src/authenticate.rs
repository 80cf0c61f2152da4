//! The checks that need no stored state: `MALFORMED` to `WRONG_PURPOSE`.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use hubkey_proto::v1::Envelope;
use prost::Message;
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use crate::envelope::{Payload, signing_input};
use crate::fast_verify::{self, Check, KeyTable, SignatureCheck};
use crate::key::PublicKey;
use crate::message::split_proof;
use crate::{
    Delegation, Did, Draft, HubMessage, Question, Reason, Record, RecordId, Refusal, quoted,
};

/// About 10,000 ordinary delegations.
const CACHE_BYTES: u64 = 16 << 20;

/// 40 MiB of large tables, or 3 MiB of small ones.
const COMBS: usize = 128;
const HALVES: usize = 8192;

/// Accepted messages that earn a key its table. Making one then costs less than a fifth of what
/// they did, even if every table is evicted before its first use.
const EARNS_TABLE: u32 = 64;

/// Enough that each pays for little of it, and few enough to stay in the processor's cache.
const SHARE_AN_INVERSION: usize = 32;

/// Checks proofs, and remembers which delegations' signatures it has checked.
///
/// Only that is cached, by the envelope's exact bytes. Revocation, expiry and trust are judged
/// on every call.
pub struct Authenticator {
    delegations: Cache<Vec<u8>, Arc<Delegate>, BySize>,
    check: SignatureCheck,
    tables: Cache<Did, Arc<KeyTable>>,
}

/// A delegation with a good signature.
#[derive(Debug)]
pub(crate) struct Delegate {
    pub(crate) record: Record,
    pub(crate) delegation: Delegation,
    /// `None` if the delegated DID holds no usable key.
    key: Option<PublicKey>,
    /// Since the key last got a table.
    pub(crate) accepted: AtomicU32,
}

/// A message that a delegated key really signed, for this body, audience and purpose.
/// Whether that key still counts is for [`judge`](Self::judge) to say.
#[derive(Clone, Debug)]
pub struct Authentic {
    pub(crate) question: Question,
    pub(crate) delegate: Arc<Delegate>,
    pub(crate) message: HubMessage,
    pub(crate) id: RecordId,
}

/// A well-formed message under a good delegation, whose own signature is yet to be checked.
struct Unchecked {
    delegate: Arc<Delegate>,
    is_fast: bool,
    table: Option<Arc<KeyTable>>,
    message: HubMessage,
    signed: Vec<u8>,
    signature: [u8; 64],
}

impl Default for Authenticator {
    fn default() -> Self {
        Self::checking(SignatureCheck::default())
    }
}

impl Authenticator {
    /// One that checks messages' signatures in this way.
    #[doc(hidden)]
    pub fn checking(check: SignatureCheck) -> Self {
        Self {
            delegations: Cache::with_weighter(1024, CACHE_BYTES, BySize),
            check,
            tables: Cache::new(if check == SignatureCheck::Fast { HALVES } else { COMBS }),
        }
    }

    /// Runs the checks in the order of [`Reason`].
    pub fn authenticate(&self, question: Question) -> Result<Authentic, Refusal> {
        let unchecked = self.parse(&question.proof)?;
        let fast = fast_verify::verify_each(unchecked.fast_check().as_slice());
        unchecked.conclude(question, &mut fast.into_iter())
    }

    /// The same as [`authenticate`](Self::authenticate) for each, in less time.
    #[doc(hidden)]
    pub fn authenticate_each(&self, questions: Vec<Question>) -> Vec<Result<Authentic, Refusal>> {
        let mut outcomes = Vec::with_capacity(questions.len());
        let mut questions = questions.into_iter();
        while questions.len() > 0 {
            let next = questions.as_slice().iter().take(SHARE_AN_INVERSION);
            let parsed = Vec::from_iter(next.map(|question| self.parse(&question.proof)));
            let checks = Vec::from_iter(parsed.iter().flatten().flat_map(Unchecked::fast_check));
            let mut fast = fast_verify::verify_each(&checks).into_iter();
            for (unchecked, question) in parsed.into_iter().zip(&mut questions) {
                outcomes.push(unchecked.and_then(|it| it.conclude(question, &mut fast)));
            }
        }
        outcomes
    }

    fn parse(&self, proof: &str) -> Result<Unchecked, Refusal> {
        let (envelope, delegation) = split_proof(proof)?;
        let (message, signature) =
            HubMessage::parse_unverified(&envelope).map_err(|error| error.within("message"))?;
        let delegate = self.delegate(delegation)?;

        let Delegation { hub, key, .. } = delegate.delegation;
        if (message.hub, message.key) != (hub, key) {
            let detail = format!(
                "the message is from key {} of hub {}, but the delegation is to key {key} of hub {hub}",
                message.key, message.hub
            );
            return Err(Refusal::new(Reason::DelegationMismatch, detail));
        }
        let signed = signing_input(HubMessage::TYPE, &envelope.payload);
        let (is_fast, table) = (self.check != SignatureCheck::Library, self.table(&delegate));
        Ok(Unchecked { is_fast, table, delegate, message, signed, signature })
    }

    /// The key's table, which is made here once the key has earned it.
    fn table(&self, delegate: &Delegate) -> Option<Arc<KeyTable>> {
        let make = match self.check {
            SignatureCheck::Library => return None,
            SignatureCheck::Fast => KeyTable::halves,
            SignatureCheck::FastWithTables => KeyTable::comb,
        };
        let key = delegate.key.as_ref()?;
        self.tables.get(&delegate.delegation.key).or_else(|| {
            let claim = |accepted| (accepted >= EARNS_TABLE).then_some(0);
            delegate.accepted.fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim).ok()?;
            let table = Arc::new(make(key));
            self.tables.insert(delegate.delegation.key, table.clone());
            Some(table)
        })
    }

    fn delegate(&self, envelope: Envelope) -> Result<Arc<Delegate>, Refusal> {
        let bytes = envelope.encode_to_vec();
        if let Some(known) = self.delegations.get(&bytes) {
            return Ok(known);
        }
        let (delegation, signature) =
            Delegation::parse_unverified(&envelope).map_err(|error| error.within("delegation"))?;
        let draft = Draft::decoded(delegation.clone().into(), envelope.payload);
        let record = draft.with_signature(signature).map_err(|_| {
            let detail =
                format!("the delegation is not signed by the owner key {}", delegation.hub);
            Refusal::new(Reason::BadDelegationSignature, detail)
        })?;
        let delegate = Arc::new(Delegate {
            record,
            key: PublicKey::new(&delegation.key),
            accepted: AtomicU32::new(0),
            delegation,
        });
        self.delegations.insert(bytes, delegate.clone());
        Ok(delegate)
    }
}

impl Unchecked {
    fn fast_check(&self) -> Option<Check<'_>> {
        let key = self.delegate.key.as_ref().filter(|_| self.is_fast)?;
        let table = self.table.as_deref();
        Some(Check { key, table, message: &self.signed, signature: &self.signature })
    }

    /// If it has a [`fast_check`](Self::fast_check), the answer to that is the next of `fast`.
    fn conclude(
        self,
        question: Question,
        fast: &mut impl Iterator<Item = bool>,
    ) -> Result<Authentic, Refusal> {
        let is_signed = match (self.fast_check(), &self.delegate.key) {
            (Some(_), _) => fast.next() == Some(true),
            (None, Some(key)) => key.verifies(&self.signed, &self.signature),
            (None, None) => false,
        };
        let Self { delegate, message, signed, .. } = self;
        if !is_signed {
            let detail = format!("the message is not signed by {}", message.key);
            return Err(Refusal::new(Reason::BadMessageSignature, detail));
        }
        check_intent(&message, &question)?;
        Ok(Authentic { question, delegate, message, id: RecordId::of(&signed) })
    }
}

impl fmt::Debug for Authenticator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Authenticator")
            .field("delegations", &self.delegations.len())
            .field("tables", &self.tables.len())
            .finish()
    }
}

/// Checks that the message is the one that the caller means.
fn check_intent(message: &HubMessage, question: &Question) -> Result<(), Refusal> {
    if message.body_sha256 != question.body_sha256 {
        let (signed, given) = (hex::encode(message.body_sha256), hex::encode(question.body_sha256));
        let detail = format!("the signed body has SHA-256 {signed}, but this one has {given}");
        return Err(Refusal::new(Reason::BodyMismatch, detail));
    }
    if let Some(expected) = question.expected_hub.filter(|hub| *hub != message.hub) {
        let detail = format!("the message is from {}, not {expected}", message.hub);
        return Err(Refusal::new(Reason::WrongHub, detail));
    }
    let differs = |reason, name: &str, signed: &str, wanted: &str| {
        // `==` calls `memcmp`, which with AVX-512 takes 150 ns on two empty texts.
        if signed.bytes().eq(wanted.bytes()) {
            return Ok(());
        }
        let detail = format!("the message's {name} is {}, not {}", quoted(signed), quoted(wanted));
        Err(Refusal::new(reason, detail))
    };
    differs(Reason::WrongAudience, "audience", &message.audience, &question.audience)?;
    differs(Reason::WrongPurpose, "purpose", &message.purpose, &question.purpose)
}

impl Authentic {
    /// The hub that the message is from, and so the chain that judging it needs.
    pub fn hub(&self) -> Did {
        self.message.hub
    }

    /// The key that signed.
    pub fn key(&self) -> Did {
        self.message.key
    }

    /// The delegation that came with the message.
    pub fn delegation(&self) -> &Record {
        &self.delegate.record
    }

    /// What that delegation says.
    #[doc(hidden)]
    pub fn terms(&self) -> &Delegation {
        &self.delegate.delegation
    }

    /// Whether the caller named the hub, or an owner of it.
    #[doc(hidden)]
    pub fn is_expected(&self) -> bool {
        self.question.expected_hub.is_some() || self.question.owner_passport.is_some()
    }

    /// The time at which it is judged: the verifier's clock, or `received_at`.
    pub fn judged_at(&self) -> i64 {
        self.question.now
    }

    /// The time at which its sender dated it.
    pub fn issued_at(&self) -> i64 {
        self.message.issued_at
    }
}

#[derive(Clone, Debug)]
struct BySize;

impl Weighter<Vec<u8>, Arc<Delegate>> for BySize {
    fn weight(&self, envelope: &Vec<u8>, _: &Arc<Delegate>) -> u64 {
        // The payload is held as bytes and decoded, twice each.
        1024 + 4 * envelope.len() as u64
    }
}
