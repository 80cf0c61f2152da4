//! Making, keeping and unlocking this device's keys.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use hubkey_sdk::core::SecretKey;
use hubkey_sdk::owner::{self, KeyKind, Profile, RecoveryCode, WORK_FACTOR, files};
use hubkey_sdk::{Address, Did};
use zeroize::Zeroizing;

use crate::context::Context;
use crate::failure::{Failure, Kind, Result};
use crate::ui::output::{note, warn};
use crate::ui::{input, terminal};

const PASSPHRASE_FLAG: &str = "--passphrase-file FILE";

/// Kept aside, since a sheet on standard input or a terminal can be read only once.
static SHEET_WITNESSES: OnceLock<Vec<Address>> = OnceLock::new();

/// Where a passphrase comes from.
pub enum Passphrase {
    FromFile(Zeroizing<String>),
    /// It has to be asked for, and there is a terminal to ask on.
    Ask,
}

impl Passphrase {
    /// Reads the file, or else makes sure of a terminal. `flags` are the ways to do without one.
    pub fn find(file: Option<&Path>, flags: &str) -> Result<Self> {
        match file {
            Some(path) => input::passphrase(path).map(Self::FromFile),
            None => terminal::require(flags).map(|()| Self::Ask),
        }
    }
}

/// An identity that exists only in memory so far.
pub struct NewKey<'a> {
    code: RecoveryCode,
    kind: KeyKind,
    code_out: Option<&'a Path>,
    /// `None`: it gets no key file.
    passphrase: Option<Passphrase>,
}

impl<'a> NewKey<'a> {
    /// Fails now if there would be no way to hand over the code, get a passphrase or keep the key.
    pub fn new(
        context: &Context,
        kind: KeyKind,
        code_out: Option<&'a Path>,
        flag: &str,
    ) -> Result<Self> {
        let new = Self::without_file(context, kind, code_out, flag)?;
        Ok(Self { passphrase: Some(find_passphrase(context, kind, PASSPHRASE_FLAG)?), ..new })
    }

    /// As `new`, for a key that is to exist only as its code.
    pub fn without_file(
        context: &Context,
        kind: KeyKind,
        code_out: Option<&'a Path>,
        flag: &str,
    ) -> Result<Self> {
        match code_out {
            Some(path) => files::check_creatable(path)?,
            None => terminal::require(&format!("{flag} FILE"))?,
        }
        let new = Self { code: RecoveryCode::generate()?, kind, code_out, passphrase: None };
        check_savable(&context.profile(kind, new.did())?)?;
        Ok(new)
    }

    pub fn did(&self) -> Did {
        self.code.key(self.kind).did()
    }

    /// Hands the code to its owner, with the witnesses that its sheet lists, and then keeps the key.
    pub fn establish(self, context: &Context, witnesses: &[Address]) -> Result<SecretKey> {
        let key = self.code.key(self.kind);
        let about = format!("the {} {}", noun(self.kind), key.did());
        let witnesses: Vec<_> = witnesses.iter().map(sheet_line).collect();
        if let Some(path) = self.code_out {
            let list: String = witnesses.iter().flat_map(|line| [line, "\n"]).collect();
            let sheet = Zeroizing::new([self.code.expose_words().as_str(), "\n", &list].concat());
            files::create(path, sheet.as_bytes())?;
            let path = path.display();
            note(format!(
                "The recovery code of {about} is in {path}. Put the code and the DID on paper, and delete the file."
            ));
        } else {
            terminal::hand_over_code(&self.code, &about, &witnesses)?;
        }
        match self.passphrase {
            Some(passphrase) => store(context, self.kind, &key, passphrase)?,
            None => context.profile(self.kind, key.did())?.update(|it| it.keeps_no_key = true)?,
        }
        Ok(key)
    }
}

/// Keeps a key on this device under a passphrase.
pub fn save(context: &Context, kind: KeyKind, key: &SecretKey) -> Result {
    check_savable(&context.profile(kind, key.did())?)?;
    store(context, kind, key, find_passphrase(context, kind, PASSPHRASE_FLAG)?)
}

/// Fails where `save` would.
pub fn check_savable(profile: &Profile) -> Result {
    if profile.has_key() {
        let command = match profile.kind() {
            KeyKind::Hub => "hubkey passphrase",
            KeyKind::Passport => "hubkey passport passphrase",
        };
        return Err(Kind::Input.because(format!(
            "{} exists, and is never overwritten; `{command}` sets a new passphrase",
            profile.key_path().display()
        )));
    }
    files::check_writable(profile.folder())
        .map_err(|error| Failure::from(error).within("the key cannot be kept; see --home"))
}

/// A witness as the recovery sheet lists it.
pub fn sheet_line(witness: &Address) -> String {
    format!("Witness: {witness}")
}

/// The profile's key: from the code if one is named, and otherwise from its key file.
pub fn unlock(context: &Context, profile: &Profile, code_file: Option<&Path>) -> Result<SecretKey> {
    if code_file.is_some() || can_only_ask(profile) {
        return from_code(profile, code_file);
    }
    check_present(profile)?;
    let given =
        find_passphrase(context, profile.kind(), "--code-file FILE or --passphrase-file FILE")?;
    if let Passphrase::FromFile(passphrase) = given {
        return Ok(profile.unlock(&passphrase)?);
    }
    let question =
        format!("Passphrase of the {} key (or Enter, to type its code): ", noun(profile.kind()));
    let opened = retry(|| match terminal::ask_passphrase(&question)?.as_str() {
        "" => Ok(None),
        passphrase => Ok(Some(profile.unlock(passphrase)?)),
    })?;
    opened.map_or_else(|| from_code(profile, None), Ok)
}

/// As `unlock`, but it asks for the code where the key is not on this device.
pub fn unlock_or_derive(
    context: &Context,
    profile: &Profile,
    code_file: Option<&Path>,
) -> Result<SecretKey> {
    if profile.has_key() {
        unlock(context, profile, code_file)
    } else {
        if code_file.is_none() && has_share(profile) {
            note(
                "To sign with shares instead, pass --ceremony DIR --signers NAMES, or give a --request file to `hubkey threshold sign`.",
            );
        }
        from_code(profile, code_file)
    }
}

/// The passphrase of this device's share of an owner key.
pub fn share_passphrase(context: &Context, is_new: bool) -> Result<Zeroizing<String>> {
    let given = find_passphrase(context, KeyKind::Hub, PASSPHRASE_FLAG)?;
    if is_new {
        return new_passphrase(context, KeyKind::Hub, given);
    }
    match given {
        Passphrase::FromFile(passphrase) => Ok(passphrase),
        Passphrase::Ask => terminal::ask_passphrase("Passphrase of this device's share: "),
    }
}

pub fn has_share(profile: &Profile) -> bool {
    owner::threshold::Share::list(profile).is_ok_and(|shares| !shares.is_empty())
}

/// Whether the owner keeps the key on paper alone, and is there to type it.
fn can_only_ask(profile: &Profile) -> bool {
    !profile.has_key()
        && terminal::is_present()
        && profile.settings().is_ok_and(|it| it.keeps_no_key)
}

pub fn check_present(profile: &Profile) -> Result {
    if !profile.has_key() && !can_only_ask(profile) {
        let how =
            if has_share(profile) { "--ceremony DIR --signers NAMES" } else { "--code-file FILE" };
        return Err(Kind::Input.because(format!(
            "the key of {} is not on this device; pass {how}, or have another device sign with \
             --request FILE",
            profile.did()
        )));
    }
    Ok(())
}

/// The profile's key from its code, which is asked for if no file is named.
pub fn from_code(profile: &Profile, code_file: Option<&Path>) -> Result<SecretKey> {
    let derive = |text: &str| -> Result<_> {
        let code = RecoveryCode::parse_for(text, profile.kind(), profile.did())?;
        if profile.kind() == KeyKind::Hub {
            SHEET_WITNESSES.get_or_init(|| owner::witnesses_on_sheet(text));
        }
        Ok(code.key(profile.kind()))
    };
    match code_file {
        Some(path) => derive(&input::code(path)?),
        None => terminal::ask_code(derive),
    }
}

/// The witnesses on the hub's recovery sheet, if this command has read it.
pub fn sheet_witnesses() -> &'static [Address] {
    SHEET_WITNESSES.get().map_or(&[], Vec::as_slice)
}

/// Looks at a sheet before its code is needed. Its faults are reported then.
pub fn read_sheet_witnesses(path: &Path) {
    // A pipe has to keep its text for that second reading.
    if path.is_file()
        && !path.starts_with("/dev")
        && let Ok(text) = input::code(path)
    {
        SHEET_WITNESSES.get_or_init(|| owner::witnesses_on_sheet(&text));
    }
}

pub fn noun(kind: KeyKind) -> &'static str {
    match kind {
        KeyKind::Hub => "hub",
        KeyKind::Passport => "Passport",
    }
}

fn store(context: &Context, kind: KeyKind, key: &SecretKey, given: Passphrase) -> Result {
    let passphrase = new_passphrase(context, kind, given)?;
    Ok(context.profile(kind, key.did())?.save_key(key, &passphrase, context.work_factor)?)
}

pub fn new_passphrase(
    context: &Context,
    kind: KeyKind,
    given: Passphrase,
) -> Result<Zeroizing<String>> {
    let passphrase = match given {
        Passphrase::FromFile(passphrase) => passphrase,
        Passphrase::Ask => retry(|| choose_passphrase(kind))?,
    };
    if context.work_factor < WORK_FACTOR {
        warn(format!("a work factor under {WORK_FACTOR} makes the passphrase cheaper to guess"));
    }
    Ok(passphrase)
}

fn choose_passphrase(kind: KeyKind) -> Result<Zeroizing<String>> {
    let question = format!("Choose a passphrase for the {} key on this device: ", noun(kind));
    let passphrase = terminal::ask_passphrase(&question)?;
    if passphrase.is_empty() {
        return Err(Kind::WrongSecret.because("the passphrase is empty"));
    }
    if terminal::ask_passphrase("Type it again: ")? != passphrase {
        return Err(Kind::WrongSecret.because("the passphrases differ"));
    }
    Ok(passphrase)
}

fn find_passphrase(context: &Context, kind: KeyKind, flags: &str) -> Result<Passphrase> {
    let own = context.passport_passphrase_file.as_ref().filter(|_| kind == KeyKind::Passport);
    Passphrase::find(own.or(context.passphrase_file.as_ref()).map(PathBuf::as_path), flags)
}

fn retry<T>(attempt: impl Fn() -> Result<T>) -> Result<T> {
    for _ in 1..terminal::TRIES {
        match attempt() {
            Err(failure) if failure.kind == Kind::WrongSecret => note(failure.message),
            other => return other,
        }
    }
    attempt()
}
