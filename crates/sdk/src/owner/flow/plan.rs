//! The exact bytes to sign.

use hubkey_core::{Chain, Claim, Delegation, Did, Draft, Schedule, SecretKey, Statement};

use super::memory::Memory;
use super::serial::Rules;
use super::witnesses::witnesses_named_by;
use crate::Address;
use crate::owner::{Bundle, Error, PartialClaim, Request};

/// The drafts that one key is to sign.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) signer: Did,
    pub(super) drafts: Vec<Draft>,
    /// The other side's signature, for a draft that is a claim.
    pub(super) partial: Option<PartialClaim>,
    pub(crate) warnings: Vec<String>,
}

impl Request {
    /// Checks the request against what the signer knows itself, and fixes the bytes to sign.
    ///
    /// It reads no clock and no random source: signers that pass the same records and the same
    /// time arrive at the same bytes. [`Device::plan`](crate::owner::threshold::Device::plan) also
    /// heeds what a device remembers beside its records.
    pub fn plan(&self, known: &Chain, now_ms: u64) -> Result<Plan, Error> {
        self.plan_remembering(known, &Memory::default(), now_ms)
    }

    pub(crate) fn plan_remembering(
        &self,
        known: &Chain,
        memory: &Memory,
        now_ms: u64,
    ) -> Result<Plan, Error> {
        let mut request = self.clone();
        request.carry_forward(&self.chain(known));
        request.plan_by(Rules::Second, known, memory, now_ms)
    }
}

impl Plan {
    /// Whose signatures it needs.
    pub fn signer(&self) -> Did {
        self.signer
    }

    /// What is to be signed. Show these to the signer: each is decoded from its own bytes. A
    /// schedule's first entry stands for the whole, since it names the end and the lifetime.
    pub fn drafts(&self) -> &[Draft] {
        &self.drafts
    }

    /// A schedule's entries after the first, which are signed too. Their signatures are secret.
    pub fn future_drafts(&self) -> Result<Vec<Draft>, Error> {
        let entries = self.delegation().into_iter().flat_map(Delegation::later_entries);
        Ok(entries.map(Draft::new).collect::<Result<_, _>>()?)
    }

    /// The delegation among the drafts: for a schedule, its first entry.
    pub fn delegation(&self) -> Option<&Delegation> {
        self.drafts.iter().find_map(|draft| match draft.statement() {
            Statement::Delegation(grant) => Some(grant),
            _ => None,
        })
    }

    /// What the signer should know first.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The witnesses that its delegation names; `None` if it delegates nothing.
    pub fn witnesses(&self) -> Option<Vec<Address>> {
        self.delegation().map(witnesses_named_by)
    }

    /// Adds a claim for the same key to sign. Its other side signs the bundle afterwards.
    pub fn add_claim(&mut self, claim: Claim) -> Result<(), Error> {
        let claim = PartialClaim::new(claim)?;
        claim.check_party(self.signer)?;
        self.drafts.push(claim.draft().clone());
        Ok(())
    }

    /// Signs every draft.
    pub fn sign(self, key: &SecretKey) -> Result<Bundle, Error> {
        if key.did() != self.signer {
            let (found, wanted) = (key.did(), self.signer);
            return Err(Error::WrongSecret(format!("this is the key of {found}, not of {wanted}")));
        }
        let future = self.future_drafts()?;
        let drafts = self.drafts.iter().chain(&future);
        let signatures: Vec<_> = drafts.map(|draft| key.sign_raw(&draft.signing_input())).collect();
        self.with_signatures(&signatures)
    }

    /// Checks and attaches signatures made elsewhere: one for each draft, in order, and then one for
    /// each of the [future drafts](Self::future_drafts).
    pub fn with_signatures(self, signatures: &[[u8; 64]]) -> Result<Bundle, Error> {
        let future = self.delegation().map_or(0, |first| first.later_entries().count());
        let (found, wanted) = (signatures.len(), self.drafts.len() + future);
        if found != wanted {
            return Err(Error::Invalid(format!("{found} signatures came for {wanted} drafts")));
        }
        let (public, future) = signatures.split_at(self.drafts.len());
        let mut schedule = None;
        for (draft, signature) in self.drafts.iter().zip(public) {
            if let Statement::Delegation(first) = draft.statement()
                && first.schedule().is_some()
            {
                schedule = Some(Schedule::new(first, [&[*signature], future].concat())?);
            }
        }
        let mut bundle = self.with_public_signatures(public)?;
        bundle.schedule = schedule;
        Ok(bundle)
    }

    /// The delegation, if it begins a schedule.
    pub(crate) fn first_entry(&self) -> Option<&Delegation> {
        self.delegation().filter(|grant| grant.schedule().is_some())
    }

    /// Takes a signature for each draft, and leaves a schedule's future entries out.
    pub(crate) fn with_public_signatures(self, signatures: &[[u8; 64]]) -> Result<Bundle, Error> {
        let mut bundle = Bundle::default();
        for (draft, signature) in self.drafts.into_iter().zip(signatures) {
            if let Statement::Claim(claim) = draft.statement() {
                let begun = self.partial.clone().filter(|begun| *begun.draft() == draft);
                let claim = begun.map_or_else(|| PartialClaim::new(claim.clone()), Ok)?;
                bundle.add_claim(claim.with_signature(self.signer, *signature)?)?;
            } else {
                bundle.extend([draft.with_signature(*signature)?]);
            }
        }
        Ok(bundle)
    }
}
