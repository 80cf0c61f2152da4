//! Secrets that travel in a ceremony's folder: age files for one device, in base64.

use age::pq::{Identity, Recipient};
use age::secrecy::ExposeSecret;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use zeroize::Zeroizing;

use super::charter::sent_bad;
use super::{Ceremony, Round};
use crate::owner::Error;

/// One parcel's place in a ceremony whose first round is complete.
pub(super) struct Route<'a> {
    pub(super) ceremony: &'a Ceremony,
    pub(super) round: Round,
    pub(super) from: &'a str,
    pub(super) to: &'a str,
}

/// A new secret key that opens parcels, and the recipient to seal them for.
pub(super) fn generate_key() -> (String, String) {
    let identity = Identity::generate();
    (identity.to_string().expose_secret().to_owned(), identity.to_public().to_string())
}

impl Route<'_> {
    pub(super) fn seal(&self, recipient: &str, secret: &[u8]) -> Result<String, Error> {
        let bad = || sent_bad(self.to, "key");
        let recipient = recipient.parse::<Recipient>().map_err(|_| bad())?;
        let plain = Zeroizing::new([self.label().as_bytes(), secret].concat());
        Ok(STANDARD.encode(age::encrypt(&recipient, &plain).map_err(|_| bad())?))
    }

    /// Finds the parcel in its sender's message, and blames the sender unless `parse` takes it.
    pub(super) fn open<T>(
        &self,
        identity: &str,
        parse: impl FnOnce(&[u8]) -> Option<T>,
    ) -> Result<T, Error> {
        let open = || {
            let parcel = self.ceremony.message(self.round, self.from)?.body.parcel_to(self.to)?;
            let identity: Identity = identity.parse().ok()?;
            let plain =
                Zeroizing::new(age::decrypt(&identity, &STANDARD.decode(parcel).ok()?).ok()?);
            parse(plain.strip_prefix(self.label().as_bytes())?)
        };
        open().ok_or_else(|| sent_bad(self.from, &format!("parcel to {}", self.to)))
    }

    /// Encrypted with the secret, so that nobody can pass another's parcel off as their own.
    fn label(&self) -> String {
        let Self { ceremony, round, from, to } = self;
        let transcript = ceremony.transcript.as_ref().expect("the first round is complete");
        format!("hubkey-parcel/1 {transcript} {round} {from} {to} ")
    }
}
