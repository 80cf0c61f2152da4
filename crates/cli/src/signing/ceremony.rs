//! Ceremonies, as far as every command that signs needs them: starting one, saying where it stands,
//! and collecting its bundle.

use std::path::{Path, PathBuf};

use hubkey_sdk::Did;
use hubkey_sdk::core::SecretKey;
use hubkey_sdk::owner::threshold::{Ceremony, Holder, Kind, Progress, Proposal};
use hubkey_sdk::owner::{Action, Bundle, KeyKind, Plan, Request, now_ms, utc};
use serde_json::{Value, json};
use zeroize::Zeroizing;

use super::schedule::{self, Signed};
use super::{Damage, Signer, keys};
use crate::context::Context;
use crate::failure::{self, Failure, Result};
use crate::ui::output::{Page, note, shell_word, warn};
use crate::ui::{describe, json};

/// Whoever has just asked for a signing. Typing the command was their consent to the first round,
/// which signs nothing.
struct Asker<'a>(&'a Context);

pub fn start(context: &Context, folder: &Path, proposal: Proposal) -> Result<Ceremony> {
    let device = context.device()?;
    let ceremony = device.start(folder, proposal, now_ms())?;
    caution(&ceremony);
    device.caveats(&ceremony)?.iter().for_each(warn);
    Ok(ceremony)
}

/// Takes the first step of the signing that this command has started.
pub fn commit(context: &Context, folder: &Path) -> Result {
    let stepped = context.device()?.step(folder, None, &mut Asker(context), now_ms());
    let ceremony = stepped.inspect_err(|_| {
        let folder = shell_word(folder.display());
        note(format!("The ceremony has started, and `hubkey threshold step {folder}` goes on."));
    })?;
    print(context, &ceremony, folder)
}

/// Opens a ceremony, unless it is about another hub than `--hub` names.
pub fn open(context: &Context, folder: &Path) -> Result<Ceremony> {
    let ceremony = Ceremony::open(folder)?;
    ceremony.hub().into_iter().try_for_each(|hub| context.check_hub(hub))?;
    Ok(ceremony)
}

/// What was signed, and its bundle's path. Given a ceremony's folder, it saves that in the profile.
pub fn signed_at(context: &Context, path: &Path) -> Result<(Signed, PathBuf)> {
    if !path.is_dir() {
        return Ok((schedule::read_signed(path)?, path.to_owned()));
    }
    let ceremony = open(context, path)?;
    let (request, public) = result_of(&ceremony)?;
    // An earlier run has left a schedule's file, and one copy of that secret is enough.
    if let Some(saved) =
        schedule::find_saved(&context.profile(KeyKind::Hub, request.signer())?, public)
    {
        return Ok((schedule::read_signed(&saved)?, saved));
    }
    let whole = match open_schedule(context, &ceremony, path) {
        Err(failure) if public.has_notice() => schedule::go_on_without(&failure),
        opened => opened?,
    };
    let saved = save_bundle(context, &ceremony, None)?;
    let signed = match whole {
        Some(bundle) => Signed { bundle, schedule_file: None },
        None => schedule::read_signed(&saved)?,
    };
    Ok((signed, saved))
}

/// The bundle with its future entries. `None`: the ceremony has no schedule, or this device has
/// delivered or abandoned it. It fails on any device but the finisher.
pub fn open_schedule(
    context: &Context,
    ceremony: &Ceremony,
    folder: &Path,
) -> Result<Option<Bundle>> {
    let ((request, _), device) = (result_of(ceremony)?, context.device()?);
    let Some(finisher) = ceremony.finisher() else { return Ok(None) };
    if !is_finisher(context, ceremony)? {
        return Err(failure::Kind::Input.because(format!(
            "only {finisher}, where the ceremony was started, can open its schedule; run `{}` there",
            apply_command(request, folder)
        )));
    }
    let whole = device.finish(ceremony, &mut Asker(context))?;
    if whole.is_none() {
        note("This device has delivered or abandoned the schedule, and can no longer open it.");
    }
    Ok(whole)
}

pub fn is_finisher(context: &Context, ceremony: &Ceremony) -> Result<bool> {
    let own = context.device()?.name_in(ceremony)?;
    Ok(own.is_some() && own.as_deref() == ceremony.finisher())
}

/// The request and the public bundle of a complete signing.
pub fn result_of(ceremony: &Ceremony) -> Result<(&Request, &Bundle)> {
    let Some(request) = ceremony.request() else {
        let problem = "this ceremony signs no bundle; `hubkey threshold step` completes it";
        return Err(failure::Kind::Input.because(problem));
    };
    if let Some(waiting) = ceremony.waiting() {
        let (missing, round) = (waiting.missing.join(", "), waiting.round);
        let problem = format!("nothing is signed yet: the {round} round waits for {missing}");
        return Err(failure::Kind::Input.because(problem));
    }
    Ok((request, ceremony.bundle().expect("a complete signing has a bundle")))
}

pub fn save_bundle(context: &Context, ceremony: &Ceremony, out: Option<&Path>) -> Result<PathBuf> {
    let (request, bundle) = result_of(ceremony)?;
    let path = signer(context, request)?.save(request, bundle, out)?;
    if !bundle.waiting().is_empty() {
        let file = shell_word(path.display());
        note(format!("The Passport's holder signs it with `hubkey passport cosign {file}`."));
    }
    Ok(path)
}

/// The command that puts a signed request into effect, from its bundle or its ceremony's folder.
pub fn apply_command(request: &Request, path: &Path) -> String {
    let path = shell_word(path.display());
    match request.action() {
        Action::Recover { .. } => {
            format!("hubkey recover --resume {path} --server INVITE --token-file FILE")
        }
        _ => format!("hubkey apply {path}"),
    }
}

pub fn signer<'a>(context: &'a Context, request: &Request) -> Result<Signer<'a>> {
    let profile = context.profile(KeyKind::Hub, request.signer())?;
    Signer::open(context, profile, Damage::to(request.action()))
}

impl Holder for Asker<'_> {
    type Error = Failure;

    fn passphrase(&mut self, is_new: bool) -> Result<Zeroizing<String>> {
        keys::share_passphrase(self.0, is_new)
    }

    fn approve(&mut self, request: &Request, plan: &Plan) -> Result {
        signer(self.0, request).map(|signer| signer.show(request, plan))
    }

    fn confirm(&mut self, _: &Ceremony, _: &str) -> Result {
        unreachable!("a signing has no fingerprint")
    }

    fn owner_key(&mut self, _: Did) -> Result<SecretKey> {
        unreachable!("only a split needs the whole key")
    }
}

/// Says where a ceremony stands, and what comes next.
pub fn print(context: &Context, ceremony: &Ceremony, folder: &Path) -> Result {
    let device = context.device()?;
    let is_done = device.is_done_in(ceremony)?;
    let (name, fingerprint) = (device.name_in(ceremony)?, device.fingerprint(ceremony)?);
    let (progress, waiting) = (ceremony.progress(), ceremony.waiting());
    let mut page = Page::default();
    page.field("Ceremony", ceremony.id());
    page.field("To", ceremony.summary());
    ceremony.hub().iter().for_each(|hub| page.field("Hub", hub));
    page.field("Began", utc(ceremony.started_at()));
    name.iter().for_each(|name| page.field("This device", name));
    fingerprint.iter().for_each(|words| page.field("Fingerprint", words));
    let statements = || ceremony.drafts().iter().map(|draft| draft.statement());
    if ceremony.kind() == Kind::Sign {
        page.section("Drafts:", statements().map(describe::statement));
    }
    page.section("Rounds:", progress.iter().map(round_line));
    page.line("");
    if is_done {
        page.line("This device is done: it has no further step in this ceremony.");
    }
    let next = next(ceremony, waiting.as_ref(), folder);
    page.line(&next);

    let round = |Progress { round, done, missing, .. }: &Progress| json!({"round": round.to_string(), "done": done, "missing": missing});
    let value = json!({
        "ceremony": ceremony.id(),
        "kind": ceremony.kind(),
        "did": ceremony.hub().map(|hub| hub.to_string()),
        "startedAt": utc(ceremony.started_at()),
        "device": name,
        "finisher": ceremony.finisher(),
        "fingerprint": fingerprint,
        "drafts": statements().map(json::statement).collect::<Value>(),
        "rounds": progress.iter().map(round).collect::<Value>(),
        "complete": waiting.is_none(),
        "done": is_done,
        "next": next,
        "missing": waiting.map(|waiting| waiting.missing).unwrap_or_default(),
    });
    context.print(&page, value)
}

/// Says what a ceremony of this kind cannot do.
pub fn caution(ceremony: &Ceremony) {
    note(match ceremony.kind() {
        Kind::Create => {
            "This hub has no recovery code. With too few devices left to sign, it is lost for good."
        }
        Kind::Split => {
            "The recovery code, and every key file or copy of one, still carries the owner's full power."
        }
        Kind::Refresh => "Enough old shares together still sign. Delete every backup of them.",
        Kind::Repair => {
            "Whoever holds the new device gets a share. The lost one works until `hubkey threshold refresh`."
        }
        _ => return,
    });
}

fn round_line(progress: &Progress) -> String {
    let list = |label: &str, names: &[String]| {
        (!names.is_empty()).then(|| format!("{label} {}", names.join(", ")))
    };
    let parts = [list("done:", &progress.done), list("missing:", &progress.missing)];
    format!("{:<9}{}", progress.round, parts.into_iter().flatten().collect::<Vec<_>>().join("; "))
}

fn next(ceremony: &Ceremony, waiting: Option<&Progress>, folder: &Path) -> String {
    let step = format!("hubkey threshold step {}", shell_word(folder.display()));
    match (waiting, ceremony.request()) {
        (None, Some(request)) => format!(
            "Signed. Next, with all the files, on {}: `{}`",
            ceremony.finisher().unwrap_or("the device that asked"),
            apply_command(request, folder)
        ),
        (None, None) if ceremony.kind() == Kind::Repair => "Complete.".to_owned(),
        (None, None) => format!(
            "The shares have signed their test. Each device that has not said it is done ends with `{step}`."
        ),
        (Some(waiting), _) => {
            let is_first = ceremony.progress().first() == Some(waiting);
            let has_name = !is_first || matches!(ceremony.kind(), Kind::Sign | Kind::Refresh);
            let named = if has_name { "" } else { " --as NAME" };
            format!("Next, with all the files, on {}: `{step}{named}`", waiting.missing.join(", "))
        }
    }
}
