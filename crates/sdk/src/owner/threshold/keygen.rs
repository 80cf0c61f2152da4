//! Making shares: by joint generation, from a whole key, from older shares, or from other devices'.

use std::collections::{BTreeMap, BTreeSet};

use frost_ed25519::keys::dkg::{self, round1, round2};
use frost_ed25519::keys::repairable::{self, Delta, Sigma};
use frost_ed25519::keys::{
    self, IdentifierList, KeyPackage, PublicKeyPackage, SecretShare, SigningShare, refresh,
};
use frost_ed25519::{Ed25519Sha512, Identifier, SigningKey};
use hubkey_core::SecretKey;
use rand_core::OsRng;
use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, Zeroizing};

use super::charter::{Charter, Task, sent_bad};
use super::message::{Body, Introduction};
use super::parcel::{self, Route};
use super::{Ceremony, Group, Round, refused, signing};
use crate::owner::Error;

type Scalar = Zeroizing<Vec<u8>>;

/// The secret halves of an [`Introduction`].
#[derive(Serialize, Deserialize)]
pub(super) struct Keys {
    pub(super) signer: SigningShare,
    identity: String,
    polynomial: Option<round1::SecretPackage>,
}

/// One device in a ceremony whose first round is complete and confirmed.
pub(super) struct Party<'a> {
    pub(super) ceremony: &'a Ceremony,
    pub(super) name: &'a str,
    pub(super) keys: &'a Keys,
    /// The share that it came with.
    pub(super) share: Option<&'a KeyPackage>,
}

impl Keys {
    /// New keys, their public halves, and the nonces for the test.
    pub(super) fn generate(
        charter: &Charter,
        name: &str,
    ) -> Result<(Self, Introduction, Vec<frost_ed25519::round1::SigningNonces>), Error> {
        let (own, threshold) = (charter.identifier(name)?, charter.threshold());
        let count = charter.devices().len() as u16;
        let packages = match charter.task {
            Task::Create { .. } => Some(dkg::part1(own, count, threshold, OsRng)),
            Task::Refresh { .. } => Some(refresh::refresh_dkg_part1(own, count, threshold, OsRng)),
            _ => None,
        };
        let (polynomial, package) = packages.transpose().map_err(refused)?.unzip();
        let signer = Zeroizing::new(SigningKey::new(&mut OsRng).serialize());
        let signer = SigningShare::deserialize(&signer).map_err(refused)?;
        let (identity, recipient) = parcel::generate_key();
        let (nonces, commitments) = signing::commit(&signer, 1);
        let introduction =
            Introduction { signer: signer.into(), recipient, package, commitments: commitments[0] };
        Ok((Self { signer, identity, polynomial }, introduction, nonces))
    }
}

impl Drop for Keys {
    fn drop(&mut self) {
        self.signer.zeroize();
        self.identity.zeroize();
    }
}

impl Party<'_> {
    /// This device's secrets for the others. Only a split needs the owner key.
    pub(super) fn deal(&self, owner: Option<&SecretKey>) -> Result<Body, Error> {
        let charter = self.charter();
        let mut commitment = None;
        let pieces: BTreeMap<Identifier, Scalar> = match (&charter.task, owner) {
            (Task::Split { .. }, Some(owner)) => {
                let shares = self.split(owner)?;
                commitment = shares.values().next().map(|share| share.commitment().clone());
                shares.iter().map(|(to, share)| (*to, scalar(share.signing_share()))).collect()
            }
            (Task::Repair { lost, helpers, .. }, _) => {
                let helpers = helpers.iter().map(|name| charter.identifier(name));
                let deltas = repairable::repair_share_part1::<Ed25519Sha512, _>(
                    &helpers.collect::<Result<Vec<_>, _>>()?,
                    self.old_share(),
                    &mut OsRng,
                    charter.identifier(lost)?,
                );
                let deltas = deltas.map_err(refused)?.into_iter();
                deltas.map(|(to, delta)| (to, Zeroizing::new(delta.serialize()))).collect()
            }
            _ => {
                let (_, packages) = self.evaluate()?;
                packages.iter().map(|(to, piece)| (*to, scalar(piece.signing_share()))).collect()
            }
        };
        let mut parcels = BTreeMap::new();
        for seat in charter.seats() {
            if let Some(piece) = pieces.get(&seat.identifier()) {
                parcels
                    .insert(seat.name.to_owned(), self.seal_parcel(Round::Deal, seat.name, piece)?);
            }
        }
        Ok(Body::Deal { parcels, commitment })
    }

    /// A helper's sum, which tells the new device nothing of any one helper's share.
    pub(super) fn relay(&self) -> Result<Body, Error> {
        let lost = self.charter().lost().expect("only a repair relays");
        let deltas = self.gather(Round::Deal, Delta::deserialize)?;
        let sum = Zeroizing::new(repairable::repair_share_part2(&deltas).serialize());
        Ok(Body::Relay { parcel: self.seal_parcel(Round::Relay, lost, &sum)? })
    }

    /// This device's new share, checked against what everyone has published.
    pub(super) fn receive(&self) -> Result<(Group, KeyPackage), Error> {
        let charter = self.charter();
        let (key, public) = match &charter.task {
            Task::Repair { group, .. } => return Ok((group.clone(), self.repaired(group)?)),
            Task::Split { dealer, .. } => self.dealt(dealer)?,
            _ => self.summed()?,
        };
        let group = Group::new(charter.epoch(), &charter.seats(), &public)?;
        signing::check_hub(charter, &group)?;
        Ok((group, key))
    }

    fn split(&self, owner: &SecretKey) -> Result<BTreeMap<Identifier, SecretShare>, Error> {
        let charter = self.charter();
        // What signs is not the seed, but the scalar that RFC 8032 derives from it.
        let whole = ed25519_dalek::SigningKey::from_bytes(&owner.expose_seed());
        let whole = SigningKey::deserialize(Zeroizing::new(whole.to_scalar()).as_bytes());
        let (shares, public) = keys::split(
            &whole.map_err(refused)?,
            charter.devices().len() as u16,
            charter.threshold(),
            IdentifierList::Default,
            &mut OsRng,
        )
        .map_err(refused)?;
        signing::check_hub(charter, &Group::new(charter.epoch(), &charter.seats(), &public)?)?;
        Ok(shares)
    }

    fn dealt(&self, dealer: &str) -> Result<(KeyPackage, PublicKeyPackage), Error> {
        let (charter, bad) = (self.charter(), || sent_bad(dealer, "share"));
        let dealt = self.ceremony.message(Round::Deal, dealer).map(|content| &content.body);
        let Some(Body::Deal { commitment: Some(commitment), .. }) = dealt else {
            return Err(bad());
        };
        let piece = self.open_parcel(Round::Deal, dealer, SigningShare::deserialize)?;
        let share = SecretShare::new(charter.identifier(self.name)?, piece, commitment.clone());
        let key = KeyPackage::try_from(share).ok();
        let key = key.filter(|key| *key.min_signers() == charter.threshold()).ok_or_else(bad)?;
        let all: BTreeSet<_> = charter.seats().iter().map(|seat| seat.identifier()).collect();
        Ok((key, PublicKeyPackage::from_commitment(&all, commitment).map_err(refused)?))
    }

    fn summed(&self) -> Result<(KeyPackage, PublicKeyPackage), Error> {
        let charter = self.charter();
        let (own, (secret, _), packages) =
            (charter.identifier(self.name)?, self.evaluate()?, self.packages()?);
        let mut pieces = BTreeMap::new();
        for seat in charter.seats().into_iter().filter(|seat| seat.name != self.name) {
            let piece = self.open_parcel(Round::Deal, seat.name, SigningShare::deserialize)?;
            // The library's last step of a refresh does not say whose piece fails, and this does.
            if let Some(old) = self.share {
                let commitment = packages[&seat.identifier()].commitment().clone();
                refresh::refresh_share(SecretShare::new(own, piece, commitment), old)
                    .map_err(|_| sent_bad(seat.name, "share"))?;
            }
            pieces.insert(seat.identifier(), round2::Package::new(piece));
        }
        match charter.group() {
            Some(group) => {
                let (public, old) = (group.keys()?, self.old_share().clone());
                refresh::refresh_dkg_shares(&secret, &packages, &pieces, public, old)
            }
            None => dkg::part3(&secret, &packages, &pieces),
        }
        .map_err(|error| charter.blame(error, "share"))
    }

    fn repaired(&self, group: &Group) -> Result<KeyPackage, Error> {
        let (own, sums) =
            (self.charter().identifier(self.name)?, self.gather(Round::Relay, Sigma::deserialize)?);
        let key = repairable::repair_share_part3(&sums, own, &group.keys()?).map_err(refused)?;
        // The library does not compare them, and the sums do not show which helper is at fault.
        if *key.verifying_share() != group.key(self.name)? {
            return Err(sent_bad(&self.charter().devices().join(" or "), "part of the share"));
        }
        Ok(key)
    }

    /// The polynomial at each device's number. It uses no randomness, so it is not stored.
    fn evaluate(
        &self,
    ) -> Result<(round2::SecretPackage, BTreeMap<Identifier, round2::Package>), Error> {
        let polynomial = self.keys.polynomial.clone().expect("a creation or a refresh has one");
        match self.charter().task {
            Task::Refresh { .. } => refresh::refresh_dkg_part2(polynomial, &self.packages()?),
            _ => dkg::part2(polynomial, &self.packages()?),
        }
        .map_err(|error| self.charter().blame(error, "proof of its secret"))
    }

    fn packages(&self) -> Result<BTreeMap<Identifier, round1::Package>, Error> {
        let others = self.charter().seats().into_iter().filter(|seat| seat.name != self.name);
        let package = |name| {
            self.ceremony.introduction(name)?.package.clone().ok_or_else(|| sent_bad(name, "file"))
        };
        others.map(|seat| Ok((seat.identifier(), package(seat.name)?))).collect()
    }

    pub(super) fn seal_parcel(
        &self,
        round: Round,
        to: &str,
        piece: &[u8],
    ) -> Result<String, Error> {
        let route = Route { ceremony: self.ceremony, round, from: self.name, to };
        route.seal(&self.ceremony.introduction(to)?.recipient, piece)
    }

    fn gather<T>(
        &self,
        round: Round,
        parse: fn(&[u8]) -> Result<T, frost_ed25519::Error>,
    ) -> Result<Vec<T>, Error> {
        self.charter().devices().iter().map(|from| self.open_parcel(round, from, parse)).collect()
    }

    fn open_parcel<T>(
        &self,
        round: Round,
        from: &str,
        parse: fn(&[u8]) -> Result<T, frost_ed25519::Error>,
    ) -> Result<T, Error> {
        let route = Route { ceremony: self.ceremony, round, from, to: self.name };
        route.open(&self.keys.identity, |piece| parse(piece).ok())
    }

    fn old_share(&self) -> &KeyPackage {
        self.share.expect("whoever refreshes or helps comes with a share")
    }

    fn charter(&self) -> &Charter {
        &self.ceremony.charter
    }
}

fn scalar(share: &SigningShare) -> Scalar {
    Zeroizing::new(share.serialize())
}
