//! A schedule's future entries. They are signed in the same two rounds as the drafts, and only the
//! finisher can put their signatures together.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use frost_ed25519::keys::KeyPackage;
use frost_ed25519::round1::{NonceCommitment, SigningCommitments, SigningNonces};
use frost_ed25519::round2::{self, SignatureShare};
use frost_ed25519::{Identifier, SigningPackage};
use hubkey_core::{Delegation, Draft, Statement};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::charter::sent_bad;
use super::message::Body;
use super::parcel::{self, Route};
use super::vault::Vault;
use super::{Ceremony, Device, Holder, Round, refused, signing};
use crate::owner::{Bundle, Error, stored};
use crate::proto::Envelope;

const KEY_FORMAT: &str = "hubkey-ceremony-schedule-key/1";
/// Bytes in a point or a scalar.
const WIDTH: usize = 32;

/// What opens the signers' parcels. It outlasts the finisher's nonces, until the schedule is delivered.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FinishingKey {
    /// The draft of the schedule's first entry.
    #[serde(with = "stored")]
    first: Envelope,
    /// An age file under the passphrase, in base64.
    sealed: String,
}

impl Device {
    /// What a complete signing has signed, with its schedule's future entries. It asks for the
    /// passphrase. `None`: this device is not the [finisher](Ceremony::finisher), or no longer has
    /// the key.
    pub fn finish<H: Holder>(
        &self,
        ceremony: &Ceremony,
        holder: &mut H,
    ) -> Result<Option<Bundle>, H::Error> {
        let Some(entry) = self.journal().get(ceremony.id())? else { return Ok(None) };
        entry.check(ceremony)?;
        let (Some(key), Some(plan), None) =
            (&entry.finishing_key, &ceremony.plan, ceremony.waiting())
        else {
            return Ok(None);
        };
        let vault = Vault { passphrase: holder.passphrase(false)?, work_factor: self.work_factor };
        let future = signatures(ceremony, &entry.name, &key.unlock(&vault)?)?;
        Ok(Some(plan.clone().with_signatures(&[signing::signatures(ceremony)?, future].concat())?))
    }

    /// Destroys this device's key to the schedule that `entry` belongs to, so that nobody can ever
    /// open the ceremony's files again. Call it once every witness holds the schedule.
    pub fn forget_schedule(&self, entry: &Delegation) -> Result<(), Error> {
        let journal = self.journal();
        let holders = || -> Result<Vec<_>, Error> {
            let readable = journal.all()?.into_iter().flatten();
            let opens = |key: &FinishingKey| key.opens(entry);
            Ok(readable.filter(|it| it.finishing_key.as_ref().is_some_and(opens)).collect())
        };
        // The lock would make a journal on a device that has none.
        if holders()?.is_empty() {
            return Ok(());
        }
        let lock = journal.lock()?;
        holders()?.iter_mut().try_for_each(|held| lock.close(held))
    }
}

impl FinishingKey {
    /// A new key for the schedule that begins with `first`, and the recipient to publish.
    pub(super) fn generate(first: &Delegation, vault: &Vault) -> Result<(Self, String), Error> {
        let (identity, recipient) = parcel::generate_key();
        let sealed = STANDARD.encode(vault.seal(KEY_FORMAT, &*Zeroizing::new(identity))?);
        Ok((Self { first: Draft::new(first.clone())?.to_envelope(), sealed }, recipient))
    }

    pub(super) fn unlock(&self, vault: &Vault) -> Result<Zeroizing<String>, Error> {
        let damaged = |_| Error::Invalid("this device's key to the schedule is damaged".to_owned());
        vault.open(KEY_FORMAT, &STANDARD.decode(&self.sealed).map_err(damaged)?).map(Zeroizing::new)
    }

    fn opens(&self, entry: &Delegation) -> bool {
        Draft::parse_unverified(&self.first).is_ok_and(
            |draft| matches!(draft.statement(), Statement::Delegation(it) if it.shares_schedule(entry)),
        )
    }
}

/// Commitments as one string, whose thousands of points are decoded only when they are used.
pub(super) fn pack(commitments: &[SigningCommitments]) -> Result<String, Error> {
    let points = commitments.iter().flat_map(|pair| [pair.hiding(), pair.binding()]);
    let points = points.map(NonceCommitment::serialize).collect::<Result<Vec<_>, _>>();
    Ok(STANDARD.encode(points.map_err(refused)?.concat()))
}

/// A signer's share of each future entry's signature, in a parcel to the finisher.
pub(super) fn sign(
    route: &Route,
    nonces: &[SigningNonces],
    key: &KeyPackage,
) -> Result<String, Error> {
    let Route { ceremony, to, .. } = *route;
    let first_file = ceremony.message(Round::Commit, to).map(|content| &content.body);
    let Some(Body::Commit { recipient: Some(recipient), .. }) = first_file else {
        return Err(sent_bad(to, "key"));
    };
    let mut shares = Zeroizing::new(Vec::with_capacity(nonces.len() * WIDTH));
    for (package, nonces) in packages(ceremony)?.iter().zip(nonces) {
        shares.extend(round2::sign(package, nonces, key).map_err(refused)?.serialize());
    }
    route.seal(recipient, &shares)
}

/// Opens each signer's parcel, and puts the future entries' signatures together.
fn signatures(ceremony: &Ceremony, to: &str, identity: &str) -> Result<Vec<[u8; 64]>, Error> {
    let (charter, packages) = (&ceremony.charter, packages(ceremony)?);
    let group = charter.group().expect("a signing has a group");
    let shares = by_entry(ceremony, packages.len(), |from| {
        Route { ceremony, round: Round::Sign, from, to }.open(identity, |bytes| {
            bytes.chunks(WIDTH).map(|share| SignatureShare::deserialize(share).ok()).collect()
        })
    })?;
    let aggregate = |(package, shares)| signing::aggregate(charter, group, package, shares);
    packages.iter().zip(&shares).map(aggregate).collect()
}

/// Each future entry's bytes, with the signers' commitments for it.
pub(super) fn packages(ceremony: &Ceremony) -> Result<Vec<SigningPackage>, Error> {
    let drafts = ceremony.plan.as_ref().expect("a signing has a plan").future_drafts()?;
    let commitments = by_entry(ceremony, drafts.len(), |name| {
        match ceremony.message(Round::Commit, name).map(|content| &content.body) {
            Some(Body::Commit { future: Some(packed), .. }) => unpack(packed),
            _ => None,
        }
        .ok_or_else(|| sent_bad(name, "commitment"))
    })?;
    let package = |(draft, pairs): (&Draft, _)| SigningPackage::new(pairs, &draft.signing_input());
    Ok(drafts.iter().zip(commitments).map(package).collect())
}

fn unpack(packed: &str) -> Option<Vec<SigningCommitments>> {
    let pair = |bytes: &[u8]| {
        let (hiding, binding) = bytes.split_at_checked(WIDTH)?;
        let [hiding, binding] = [hiding, binding].map(NonceCommitment::deserialize);
        Some(SigningCommitments::new(hiding.ok()?, binding.ok()?))
    };
    STANDARD.decode(packed).ok()?.chunks(2 * WIDTH).map(pair).collect()
}

/// Turns a list from each signer, with an item for each entry, into the signers' items for each entry.
fn by_entry<T>(
    ceremony: &Ceremony,
    count: usize,
    list_of: impl Fn(&str) -> Result<Vec<T>, Error>,
) -> Result<Vec<BTreeMap<Identifier, T>>, Error> {
    let mut entries: Vec<_> = (0..count).map(|_| BTreeMap::new()).collect();
    for name in ceremony.charter.devices() {
        let (signer, list) = (ceremony.charter.identifier(name)?, list_of(name)?);
        if list.len() != count {
            return Err(sent_bad(name, "file"));
        }
        for (entry, item) in entries.iter_mut().zip(list) {
            entry.insert(signer, item);
        }
    }
    Ok(entries)
}
