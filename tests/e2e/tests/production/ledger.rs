//! Traffic that remembers what was acknowledged, and the audit that holds a server to it.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};

use hubkey_e2e::calls::{catch_up, publication, status};
use hubkey_e2e::{AUDIENCE, Delegate, Owner, Server, now};
use hubkey_sdk::core::{Record, Statement};
use hubkey_sdk::proto::{
    CommitRotationRequest, Envelope, PrepareRotationRequest, ServerState, SignRequest, WatchRequest,
};
use hubkey_sdk::{Client, Did, Error, Expect, Reason};

pub struct Ledger {
    pub owner: Owner,
    stranger: Delegate,
    /// The signatures of the acknowledged records.
    records: RefCell<Vec<Vec<u8>>>,
    /// Every proof that was sent, and whether it has been accepted.
    proofs: RefCell<HashMap<String, bool>>,
    /// The proofs that were sent since the last audit.
    recent: RefCell<HashSet<String>>,
    /// The key of the last acknowledged rotation, and those of the unanswered ones since.
    keys: RefCell<Vec<Did>>,
    /// Acknowledged publications, acceptances and rotations.
    done: [Cell<usize>; 3],
}

impl Ledger {
    /// Claims the server, which must accept unknown hubs.
    pub async fn open(server: &Server) -> Self {
        let owner = Owner::new();
        Self {
            keys: vec![owner.claim(server).await].into(),
            owner,
            stranger: Owner::new().delegate(),
            records: Default::default(),
            proofs: Default::default(),
            recent: Default::default(),
            done: Default::default(),
        }
    }

    /// How many publications, acceptances and rotations have been acknowledged.
    pub fn done(&self) -> [usize; 3] {
        self.done.each_ref().map(Cell::get)
    }

    pub async fn publish(&self, client: &Client) -> Result<(), Error> {
        let records = [Owner::new().notice(), Owner::new().notice()];
        let results = client.publish(publication(&records)).await?.results;
        assert!(results.iter().all(|result| result.stored), "{results:?}");
        self.acknowledge(0, &records);
        Ok(())
    }

    /// Two new messages: one that the server has signed, and a stranger's.
    pub async fn messages(&self, client: &Client) -> Result<Vec<String>, Error> {
        let audience = AUDIENCE.to_owned();
        let request = SignRequest { audience, lifetime_seconds: 3600, ..SignRequest::default() };
        Ok(vec![client.sign_with(request).await?.proof, self.stranger.proof()])
    }

    /// Every message is honest, so the only refusal is of a replay.
    pub async fn verify(&self, client: &Client, proofs: &[String]) -> Result<(), Error> {
        self.recent.borrow_mut().extend(proofs.iter().cloned());
        for proof in proofs {
            self.proofs.borrow_mut().entry(proof.clone()).or_default();
        }
        let expect = Expect::new().audience(AUDIENCE);
        let requests = proofs.iter().map(|proof| expect.request(proof, b"")).collect();
        for (proof, verdict) in proofs.iter().zip(client.verify_batch(requests).await?) {
            match verdict {
                Ok(_) => {
                    let was_accepted = self.proofs.borrow_mut().insert(proof.clone(), true);
                    assert_eq!(was_accepted, Some(false), "a message was accepted twice");
                    self.acknowledge(1, &[]);
                }
                Err(refusal) => assert_eq!(refusal.reason, Reason::Replayed),
            }
        }
        Ok(())
    }

    pub async fn rotate(&self, admin: &Client) -> Result<(), Error> {
        let request = PrepareRotationRequest { challenge: vec![1; 32] };
        let offer = admin.prepare_rotation(request).await?.offer.unwrap();
        let old = delegated_key(offer.current_delegation.as_ref().unwrap());
        assert!(self.keys.borrow().contains(&old), "an acknowledged rotation was undone");
        let new = self.owner.offered_key(Some(offer), [1; 32]);
        // The overlap outlasts any run, so that the last audit can still replay the first message.
        let records = [self.owner.delegation(new), self.owner.retirement(old, now() + 86_400)];
        self.keys.borrow_mut().push(new);
        admin.commit_rotation(CommitRotationRequest { grant: Owner::grant(&records) }).await?;
        self.keys.replace(vec![new]);
        self.acknowledge(2, &records);
        Ok(())
    }

    /// Checks that the key is usable, that every record is there, and that no recent message
    /// is accepted again.
    pub async fn audit(&self, server: &Server) {
        let (admin, status) = (server.admin(), status(server).await);
        assert_eq!(status.state(), ServerState::Active);
        let key = status.certificate.unwrap().delegation.unwrap().delegated_to.parse().unwrap();
        assert!(self.keys.borrow().contains(&key), "an acknowledged rotation was undone");
        for proof in self.messages(&admin).await.unwrap() {
            assert_eq!(server.verdict(&proof).await, Reason::Accepted);
        }
        self.check_all_among(&catch_up(server, WatchRequest::default()).await.records);
        for proofs in Vec::from_iter(self.recent.take()).chunks(500) {
            self.verify(&admin, proofs).await.unwrap();
        }
        self.recent.take();
    }

    /// An audit that replays every message ever sent.
    pub async fn full_audit(&self, server: &Server) {
        self.recent.replace(self.proofs.borrow().keys().cloned().collect());
        self.audit(server).await;
    }

    pub fn check_all_among(&self, envelopes: &[Envelope]) {
        let held: HashSet<_> = envelopes.iter().map(|it| &it.signatures[0].sig).collect();
        let lost = self.records.borrow().iter().filter(|sig| !held.contains(sig)).count();
        assert_eq!(lost, 0, "acknowledged records are missing");
    }

    fn acknowledge(&self, kind: usize, records: &[Record]) {
        self.done[kind].update(|count| count + 1);
        let signatures = records.iter().map(|it| it.to_envelope().signatures.remove(0).sig);
        self.records.borrow_mut().extend(signatures);
    }
}

fn delegated_key(delegation: &Envelope) -> Did {
    match Record::verify(delegation).unwrap().statement() {
        Statement::Delegation(delegation) => delegation.key,
        other => panic!("{other:?}"),
    }
}
