//! Signed records on their way, and claims that wait for a signature.

use hubkey_core::{
    Chain, Claim, Delegation, Did, Draft, Record, RevocationKind, Schedule, SecretKey, Statement,
    UnverifiedProof,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use zeroize::Zeroizing;

use crate::owner::{Error, mail, stored};
use crate::proto::{self, Envelope, Signature};

const SCHEDULE_FORMAT: &str = "hubkey-schedule/1";

/// What signing produced. As a file it is the contract's `Bundle` in proto3 JSON, which is public.
/// A schedule's future entries are never in that file, and have [one of their
/// own](Self::to_schedule_json).
#[derive(Clone, Debug, Default)]
pub struct Bundle {
    records: Vec<Record>,
    waiting: Vec<PartialClaim>,
    pub(super) schedule: Option<Schedule>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ScheduleFile {
    #[serde(with = "stored")]
    records: Vec<Record>,
    #[serde(with = "stored")]
    schedule: Schedule,
}

/// A claim with the signatures that it has so far, each checked. They can come in either order.
#[derive(Clone, Debug)]
pub struct PartialClaim {
    draft: Draft,
    claim: Claim,
    passport: Option<[u8; 64]>,
    hub: Option<[u8; 64]>,
}

impl Bundle {
    /// Reads a bundle file, or a file with one envelope, and checks every signature. A mail program
    /// may have wrapped, quoted or signed it.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        let mut bundle = Self::default();
        for (number, envelope) in (1..).zip(Self::parse_unverified(text)?) {
            match (Record::verify(&envelope), PartialClaim::verify(&envelope)) {
                (Ok(record), _) => bundle.records.push(record),
                (_, Ok(claim)) if claim.hub.is_some() => bundle.waiting.push(claim),
                (Err(error), _) => return Err(Error::Invalid(format!("record {number}: {error}"))),
            }
        }
        Ok(bundle)
    }

    /// As [`from_json`](Self::from_json), and the delegation in a message's proof counts too.
    pub fn from_text(text: &str) -> Result<Self, Error> {
        let Some(proof) = mail::find_proof(text)? else { return Self::from_json(text) };
        let proof = UnverifiedProof::parse_unverified(&proof)
            .map_err(|error| Error::Invalid(error.to_string()))?;
        let mut bundle = match mail::find_bundle(text, envelopes_in)? {
            Some(_) => Self::from_json(text)?,
            None => Self::default(),
        };
        bundle.records.push(Record::verify(&proof.delegation_envelope)?);
        Ok(bundle)
    }

    /// The envelopes in a bundle file, with nothing checked.
    pub fn parse_unverified(text: &str) -> Result<Vec<Envelope>, Error> {
        let intact = stored::parse(text).ok();
        let found = match intact.as_ref().and_then(envelopes_in) {
            Some(envelopes) => Some(envelopes),
            None if intact.as_ref().is_some_and(|value| value["format"] == SCHEDULE_FORMAT) => {
                let problem = "it is a schedule, which is secret; only `hubkey apply` takes it";
                return Err(Error::Invalid(problem.to_owned()));
            }
            None if intact.is_some_and(|value| value.get("format").is_some()) => None,
            None => mail::find_bundle(text, envelopes_in)?,
        };
        match found {
            None if text.is_empty() => Err(Error::Invalid("it is empty".to_owned())),
            None => Err(Error::Invalid("it is not a bundle of signed records".to_owned())),
            Some(none) if none.is_empty() => Err(Error::Invalid("it holds no record".to_owned())),
            Some(envelopes) => Ok(envelopes),
        }
    }

    /// The bundle file.
    pub fn to_json(&self) -> String {
        format!(
            "{:#}\n",
            hubkey_proto::json::to_value(&proto::Bundle { records: self.envelopes() })
        )
    }

    /// The schedule's file, if the bundle begins a schedule whose future entries are at hand. It
    /// holds the bundle's records too. Only the hub's witnesses may get it, and never its server.
    pub fn to_schedule_json(&self) -> Result<Option<Zeroizing<String>>, Error> {
        let Some(schedule) = self.schedule.clone() else { return Ok(None) };
        let file = ScheduleFile { records: self.records.clone(), schedule };
        Ok(Some(Zeroizing::new(stored::to_json(SCHEDULE_FORMAT, &file)?)))
    }

    /// Reads a schedule's file, and checks every signature. `None`: the text is something else.
    pub fn from_schedule_json(text: &str) -> Result<Option<Self>, Error> {
        if !text.contains("\"hubkey-schedule/") {
            return Ok(None);
        }
        let document = mail::find_document("schedule", text)?.unwrap_or_default();
        let ScheduleFile { records, schedule } = stored::from_value(SCHEDULE_FORMAT, document)?;
        let is_entry = |grant: &Delegation| grant.shares_schedule(schedule.last());
        let bundle = Self { records, ..Self::default() };
        if bundle.delegations().map(is_entry).collect::<Vec<_>>() != [true] {
            return Err(Error::Invalid("its records do not begin its schedule".to_owned()));
        }
        Ok(Some(Self { schedule: Some(schedule), ..bundle }))
    }

    /// The same bundle with the entry that is current at `now`, for one that begins a schedule.
    /// Without the future entries, that is the latest one which is `known`.
    pub(super) fn at(&self, now: i64, known: &Chain) -> Self {
        let mut bundle = self.clone();
        let own = self.schedule.as_ref().and_then(|it| it.entry_at(now).ok().flatten());
        for record in &mut bundle.records {
            let Statement::Delegation(first) = record.statement() else { continue };
            let released = known.delegations().into_iter();
            let released =
                released.filter(|(_, it)| it.shares_schedule(first) && it.issued_at <= now);
            let latest = released.max_by_key(|(_, it)| it.expires_at).map(|(it, _)| it.clone());
            if let Some(current) = own.clone().or(latest) {
                *record = current;
            }
        }
        bundle
    }

    /// The records, and then the claims that wait.
    pub fn envelopes(&self) -> Vec<Envelope> {
        let records = self.records.iter().map(Record::to_envelope);
        records.chain(self.waiting.iter().map(PartialClaim::to_envelope)).collect()
    }

    /// The valid records.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// Claims that only their hub has signed. They are no records until their Passport signs.
    pub fn waiting(&self) -> &[PartialClaim] {
        &self.waiting
    }

    /// The delegations among the records.
    pub fn delegations(&self) -> impl Iterator<Item = &Delegation> {
        self.records.iter().filter_map(|record| match record.statement() {
            Statement::Delegation(delegation) => Some(delegation),
            _ => None,
        })
    }

    /// Whether it holds a compromise notice.
    pub fn has_notice(&self) -> bool {
        self.records.iter().any(|r| matches!(r.statement(), Statement::CompromiseNotice(_)))
    }

    /// The keys that it retires, as a rotation does.
    pub fn retired_keys(&self) -> impl Iterator<Item = Did> {
        self.records.iter().filter_map(|record| match record.statement() {
            Statement::Revocation(end) if end.kind == RevocationKind::Retired => Some(end.key),
            _ => None,
        })
    }

    /// Only a claim or a recovery announces along with its delegation.
    pub(crate) fn has_announcement(&self) -> bool {
        self.records.iter().any(|r| matches!(r.statement(), Statement::Announcement(_)))
    }

    /// Signs the waiting claims whose subject is this Passport.
    pub fn sign_waiting(&mut self, passport: &SecretKey) -> Result<(), Error> {
        for mut claim in std::mem::take(&mut self.waiting) {
            if claim.claim.subject == passport.did() {
                let signature = passport.sign_raw(&claim.draft.signing_input());
                claim = claim.with_signature(passport.did(), signature)?;
            }
            self.add_claim(claim)?;
        }
        Ok(())
    }

    pub(crate) fn add_claim(&mut self, claim: PartialClaim) -> Result<(), Error> {
        match claim.passport {
            Some(_) => self.records.push(Record::verify(&claim.to_envelope())?),
            None => self.waiting.push(claim),
        }
        Ok(())
    }
}

fn envelopes_in(value: &Value) -> Option<Vec<Envelope>> {
    match value.as_object()? {
        fields if fields.contains_key("format") => None,
        fields if fields.contains_key("payload") => {
            Some(vec![hubkey_proto::json::from_value(value).ok()?])
        }
        _ => hubkey_proto::json::from_value(value).ok().map(|bundle: proto::Bundle| bundle.records),
    }
}

impl Extend<Record> for Bundle {
    fn extend<I: IntoIterator<Item = Record>>(&mut self, records: I) {
        self.records.extend(records);
    }
}

impl PartialClaim {
    /// A claim that nobody has signed.
    pub fn new(claim: Claim) -> Result<Self, Error> {
        if claim.subject == claim.hub {
            return Err(Error::Invalid("a claim's Passport and hub must differ".to_owned()));
        }
        Ok(Self { draft: Draft::new(claim.clone())?, claim, passport: None, hub: None })
    }

    /// Reads a claim with up to two signatures, each its Passport's or its hub's.
    pub fn verify(envelope: &Envelope) -> Result<Self, Error> {
        let draft = Draft::parse_unverified(envelope)?;
        let Statement::Claim(claim) = draft.statement() else {
            return Err(Error::Invalid("the record is not a claim".to_owned()));
        };
        let mut partial = Self::new(claim.clone())?;
        let bad =
            || Error::Invalid("a signature is neither the Passport's nor the hub's".to_owned());
        for Signature { sig, .. } in &envelope.signatures {
            let signature = sig.as_slice().try_into().map_err(|_| bad())?;
            let signed = partial
                .missing()
                .find_map(|signer| partial.clone().with_signature(signer, signature).ok());
            partial = signed.ok_or_else(bad)?;
        }
        Ok(partial)
    }

    /// What it says.
    pub fn claim(&self) -> &Claim {
        &self.claim
    }

    /// The bytes that both sides sign.
    pub fn draft(&self) -> &Draft {
        &self.draft
    }

    /// Who has yet to sign: the Passport first.
    pub fn missing(&self) -> impl Iterator<Item = Did> + use<> {
        self.sides().into_iter().filter(|(_, made)| made.is_none()).map(|(signer, _)| signer)
    }

    /// The envelope, with the signatures so far.
    pub fn to_envelope(&self) -> Envelope {
        let signatures = self.sides().into_iter().filter_map(|(signer, made)| {
            Some(Signature { sig: made?.to_vec(), keyid: signer.to_string() })
        });
        Envelope { signatures: signatures.collect(), ..self.draft.to_envelope() }
    }

    pub(crate) fn check_party(&self, signer: Did) -> Result<(), Error> {
        if ![self.claim.subject, self.claim.hub].contains(&signer) {
            return Err(Error::Invalid(format!("{signer} is not the claim's Passport or its hub")));
        }
        Ok(())
    }

    pub(crate) fn with_signature(mut self, signer: Did, made: [u8; 64]) -> Result<Self, Error> {
        if !signer.verifies_raw(&self.draft.signing_input(), &made) {
            return Err(hubkey_core::InvalidRecord::BadSignature(signer).into());
        }
        *(if signer == self.claim.subject { &mut self.passport } else { &mut self.hub }) =
            Some(made);
        Ok(self)
    }

    fn sides(&self) -> [(Did, Option<[u8; 64]>); 2] {
        [(self.claim.subject, self.passport), (self.claim.hub, self.hub)]
    }
}
