use std::cell::Cell;
use std::fmt::Display;

use crate::calls::put_schedule;
use hubkey_sdk::core::{
    Announcement, Attribute, Claim, CompromiseNotice, Delegation, Draft, HubMessage, KeyPossession,
    Record, Reference, Revocation, RevocationKind, SERVE_HUB, SIGN_HUB_MESSAGES, Schedule,
    ScheduleTerms, SecretKey, Statement, Withdrawal,
};
use hubkey_sdk::proto::{
    ClaimRequest, CommitRotationRequest, CreateTicketRequest, EnrolRequest, KeyGrant, KeyOffer,
    PrepareClaimRequest, PrepareRotationRequest,
};
use hubkey_sdk::{Address, Client, Did};

use crate::{Server, now, random};

/// The audience of the fixtures' messages.
pub const AUDIENCE: &str = "the-receiver";

/// SHA-256 of the empty body.
const EMPTY_BODY: [u8; 32] = *b"\xe3\xb0\xc4\x42\x98\xfc\x1c\x14\x9a\xfb\xf4\xc8\x99\x6f\xb9\x24\
    \x27\xae\x41\xe4\x64\x9b\x93\x4c\xa4\x95\x99\x1b\x78\x52\xb8\x55";

pub fn new_key() -> SecretKey {
    SecretKey::from_seed(&random())
}

/// A flood: each is of another hub.
pub fn minted_revocations(count: usize) -> Vec<Record> {
    (0..count).map(|_| Owner::new().revocation(Did::from_bytes(random()))).collect()
}

/// Plays a hub's owner or a Passport with the core alone, so that tests can sign anything.
pub struct Owner {
    pub key: SecretKey,
    pub did: Did,
    serial: Cell<u64>,
}

/// An operational key that the test holds itself, as a thief would.
pub struct Delegate {
    pub key: SecretKey,
    pub delegation: Record,
}

impl Default for Owner {
    fn default() -> Self {
        Self::from_seed(random())
    }
}

impl Owner {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn from_seed(seed: [u8; 32]) -> Self {
        let key = SecretKey::from_seed(&seed);
        Self { did: key.did(), key, serial: Cell::new(now() as u64 * 1000) }
    }

    pub fn sign(&self, statement: impl Into<Statement>) -> Record {
        Draft::new(statement).unwrap().sign(&self.key).unwrap()
    }

    pub fn next_serial(&self) -> u64 {
        self.serial.update(|serial| serial + 1);
        self.serial.get()
    }

    /// For 30 days, with the usual privileges.
    pub fn delegation(&self, key: Did) -> Record {
        self.delegation_until(key, now() + 30 * 86_400)
    }

    pub fn delegation_until(&self, key: Did, expires_at: i64) -> Record {
        self.delegation_naming(key, expires_at, &[""; 0])
    }

    pub fn delegation_naming(
        &self,
        key: Did,
        expires_at: i64,
        witnesses: &[impl Display],
    ) -> Record {
        let mut privileges = vec![SIGN_HUB_MESSAGES.to_owned(), SERVE_HUB.to_owned()];
        privileges.extend(witnesses.iter().map(|invite| format!("witness:{invite}")));
        let (issued_at, serial) = (now() - 300, self.next_serial());
        self.sign(Delegation { hub: self.did, key, privileges, issued_at, expires_at, serial })
    }

    /// So many entries, of which the first is released at `start`.
    pub fn schedule(
        &self,
        key: Did,
        [start, lifetime, entries]: [i64; 3],
        witnesses: &[impl Display],
    ) -> Schedule {
        let terms =
            ScheduleTerms { end: start + lifetime + (entries - 1) * (lifetime / 3), lifetime };
        let mut privileges = vec![SIGN_HUB_MESSAGES.to_owned(), SERVE_HUB.to_owned()];
        privileges.extend(witnesses.iter().map(|invite| format!("witness:{invite}")));
        privileges.push(terms.to_privilege());
        let (issued_at, expires_at) = (start - ScheduleTerms::BACKDATING, start + lifetime);
        let serial = self.next_serial();
        let first = Delegation { hub: self.did, key, privileges, issued_at, expires_at, serial };
        let entries = std::iter::once(first.clone()).chain(first.later_entries());
        let sign = |entry| self.key.sign_raw(&Draft::new(entry).unwrap().signing_input());
        Schedule::new(&first, entries.map(sign).collect()).unwrap()
    }

    /// Claims the server for a schedule that starts now, and that each witness holds.
    pub async fn claim_scheduled(
        &self,
        server: &Server,
        witnesses: &[&Server],
        lifetime: i64,
    ) -> Schedule {
        let key = self.prepare_claim(&server.admin(), false).await.unwrap();
        let invites = Vec::from_iter(witnesses.iter().map(|witness| witness.invite()));
        let schedule = self.schedule(key, [now(), lifetime, 200], &invites);
        for witness in witnesses {
            self.enrol(witness).await;
            put_schedule(witness, schedule.to_wire()).await.unwrap();
        }
        let grant = Self::grant(&[schedule.entry_at(now()).unwrap().unwrap()]);
        server.admin().claim(ClaimRequest { grant }).await.unwrap();
        schedule
    }

    pub fn delegate(&self) -> Delegate {
        self.delegate_naming(&[""; 0])
    }

    /// Under a delegation that names these witnesses.
    pub fn delegate_naming(&self, witnesses: &[impl Display]) -> Delegate {
        let key = new_key();
        Delegate {
            delegation: self.delegation_naming(key.did(), now() + 30 * 86_400, witnesses),
            key,
        }
    }

    /// Makes the server a witness of this hub.
    pub async fn enrol(&self, witness: &Server) {
        let ticket = witness.admin().create_ticket(CreateTicketRequest::default()).await.unwrap();
        self.spend_ticket(witness, &ticket.secret).await.unwrap();
    }

    pub async fn spend_ticket(
        &self,
        witness: &Server,
        secret: &str,
    ) -> Result<(), hubkey_sdk::Error> {
        let request = EnrolRequest {
            secret: secret.to_owned(),
            hub_did: self.did.to_string(),
            endpoint: Some((&witness.address()).into()),
        };
        witness.anonymous().enrol(request).await.map(drop)
    }

    pub fn revocation(&self, key: Did) -> Record {
        let kind = RevocationKind::Compromised;
        self.sign(Revocation { hub: self.did, key, reason: String::new(), revoked_at: now(), kind })
    }

    pub fn retirement(&self, key: Did, revoked_at: i64) -> Record {
        let kind = RevocationKind::Retired;
        self.sign(Revocation { hub: self.did, key, reason: String::new(), revoked_at, kind })
    }

    pub fn notice(&self) -> Record {
        let serial = self.next_serial();
        self.sign(CompromiseNotice {
            hub: self.did,
            reason: String::new(),
            issued_at: now(),
            serial,
        })
    }

    pub fn announcement(&self, address: &Address) -> Record {
        let (endpoints, serial) = (vec![address.into()], self.next_serial());
        self.sign(Announcement { hub: self.did, endpoints, issued_at: now(), serial })
    }

    /// As a Passport: asserts that it owns the hub.
    pub fn ownership_claim(&self, hub: Did) -> Record {
        self.sign(Claim {
            subject: self.did,
            claim_type: Claim::HUB_OWNERSHIP.to_owned(),
            hub,
            role: Claim::OWNER.to_owned(),
            attributes: Vec::new(),
            issued_at: now(),
            expires_at: None,
        })
    }

    /// A confirmed claim that the Passport owns this hub.
    pub fn owned_by(&self, passport: &Self) -> Record {
        passport.ownership_claim(self.did).cosign(&self.key).unwrap()
    }

    /// As a Passport: a claim of nearly the largest size that a record may have.
    pub fn large_claim(&self) -> Record {
        let attribute = |index| Attribute { name: format!("a{index}"), value: "x".repeat(1000) };
        self.sign(Claim {
            subject: self.did,
            claim_type: "Large".to_owned(),
            hub: Did::from_bytes(random()),
            role: String::new(),
            attributes: (0..15).map(attribute).collect(),
            issued_at: now(),
            expires_at: None,
        })
    }

    pub fn reference(&self, relation: &str, uri: impl ToString) -> Record {
        let (relation, uri) = (relation.to_owned(), uri.to_string());
        self.sign(Reference { hub: self.did, relation, uri, issued_at: now(), expires_at: None })
    }

    pub fn withdrawal(&self, record: &Record) -> Record {
        self.sign(Withdrawal { issuer: self.did, record: record.id(), issued_at: now() })
    }

    /// Claims a server and announces it, and returns its key.
    pub async fn claim(&self, server: &Server) -> Did {
        let admin = server.admin();
        let key = self.prepare_claim(&admin, false).await.unwrap();
        let grant = Self::grant(&[self.delegation(key), self.announcement(&server.address())]);
        admin.claim(ClaimRequest { grant }).await.unwrap();
        key
    }

    /// The key on offer.
    pub async fn prepare_claim(
        &self,
        admin: &Client,
        recovery: bool,
    ) -> Result<Did, hubkey_sdk::Error> {
        let challenge = random::<32>();
        let request = PrepareClaimRequest {
            hub_did: self.did.to_string(),
            challenge: challenge.into(),
            recovery,
        };
        Ok(self.offered_key(admin.prepare_claim(request).await?.offer, challenge))
    }

    /// The key on offer.
    pub async fn prepare_rotation(&self, admin: &Client) -> Result<Did, hubkey_sdk::Error> {
        let challenge = random::<32>();
        let request = PrepareRotationRequest { challenge: challenge.into() };
        Ok(self.offered_key(admin.prepare_rotation(request).await?.offer, challenge))
    }

    /// Rotates away from `old` with the usual overlap, and returns the new key.
    pub async fn rotate(&self, admin: &Client, old: Did) -> Did {
        let key = self.prepare_rotation(admin).await.unwrap();
        let grant = Self::grant(&[self.delegation(key), self.retirement(old, now() + 300)]);
        admin.commit_rotation(CommitRotationRequest { grant }).await.unwrap();
        key
    }

    /// Checks the proof of possession.
    pub fn offered_key(&self, offer: Option<KeyOffer>, challenge: [u8; 32]) -> Did {
        let possession = KeyPossession::verify(&offer.unwrap().possession.unwrap()).unwrap();
        assert_eq!((possession.hub, possession.challenge), (self.did, challenge));
        possession.key
    }

    pub fn grant(records: &[Record]) -> Option<KeyGrant> {
        Some(KeyGrant {
            records: records.iter().map(Record::to_envelope).collect(),
            deliver_to: Vec::new(),
        })
    }
}

impl Delegate {
    /// A new proof for the empty body and [`AUDIENCE`], valid for an hour.
    pub fn proof(&self) -> String {
        self.proof_with(now(), random())
    }

    pub fn proof_with(&self, issued_at: i64, nonce: [u8; 16]) -> String {
        let message = HubMessage {
            hub: self.delegation.statement().signer(),
            key: self.key.did(),
            audience: AUDIENCE.to_owned(),
            purpose: String::new(),
            body_sha256: EMPTY_BODY,
            nonce,
            issued_at,
            expires_at: issued_at + 3600,
        };
        message.sign(&self.key, &self.delegation).unwrap().0
    }
}
