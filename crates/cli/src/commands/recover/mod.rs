//! Taking a hub back. Nothing that a server says, or fails to say, stops the notice.

mod notice;
mod outcome;
mod resume;

use std::path::PathBuf;

use clap::Args;
use hubkey_sdk::core::SecretKey;
use hubkey_sdk::owner::{Action, KeyKind, Profile, Request};

pub use self::notice::Notice;
use self::outcome::conclude;
use super::delegate::Serving;
use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::{Need, OldPin, Session, Signing, keys, read_ticket};
use crate::ui::output::warn;
use crate::ui::{terminal, values};

const WHAT_IT_DOES: [&str; 2] = [
    "A recovery is for a stolen server. It ends every key of the hub for good, a healthy server's too.",
    "To put the owner key back on this device and change nothing else, run `hubkey restore` instead.",
];

#[derive(Args)]
pub struct Recover {
    /// Finish the recovery in this saved bundle or ceremony's folder, with no second notice
    #[arg(long, value_name = "BUNDLE", conflicts_with_all = ["again", "passport", "passport_code_file"])]
    resume: Option<PathBuf>,
    /// For people; it is public
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    reason: String,
    /// Leave no key file on this device. Commands that sign then ask for the code
    #[arg(long)]
    no_key_file: bool,
    #[command(flatten)]
    old_pin: OldPin,
    #[command(flatten)]
    notice: Notice,
    #[command(flatten)]
    serving: Serving,
    #[command(flatten)]
    signing: Signing,
}

impl Recover {
    pub async fn run(self, context: &Context) -> Result {
        self.signing.check_paths()?;
        match &self.resume {
            Some(path) => self.resume(context, path).await,
            None => self.start(context).await,
        }
    }

    async fn start(&self, context: &Context) -> Result {
        let profile = expected_hub(context)?;
        self.notice.check_not_repeated(&profile, true)?;
        let key = (!self.signing.is_deferred()).then(|| self.key(context, &profile)).transpose()?;
        let sources = &self.signing.sources;
        let mut session = Session::open(context, profile, sources, Need::NewServer).await?;
        if session.known().delegations().is_empty() {
            let advice = match session.named_witnesses().is_empty() {
                true => "; if the recovery sheet lists a witness, pass it as --witness INVITE",
                false => "",
            };
            warn(format!("no record of the hub was found, so its terms are unknown{advice}"));
            if !self.serving.grant.asks_for_schedule() {
                warn(
                    "the new key gets a plain delegation. If the hub had a schedule, the thief's runs \
                     until every witness has heard, and `hubkey rotate --schedule 1y` starts a new one",
                );
            }
        }

        let (terms, endpoints) = (self.serving.grant.terms(), self.serving.endpoints.clone());
        let action = Action::Recover { terms, endpoints, reason: self.reason.clone() };
        let (request, trouble) = match session.request_serving(action.clone(), self.old_pin).await {
            Ok(request) => (request, None),
            Err(failure) => {
                warn(format!("going on without a new server: {}", failure.message));
                (Request::new(action, None, session.known()), Some(failure.message))
            }
        };
        let (request, undone) = self.complete(&mut session, request).await;
        let Some(key) = key else {
            let claims = self.notice.ceremony_claims(request.signer());
            return session.defer(&self.signing, request, claims);
        };

        let mut plan = session.signer.plan(&request)?;
        let passport = self.notice.add_confirmation(&session.signer, &mut plan);
        session.signer.show(&request, &plan);
        terminal::confirm_if_attended(
            &WHAT_IT_DOES,
            "Was the server stolen, and is this to be signed?",
        )?;
        let trouble = trouble.or(plan.warnings().last().cloned());
        let mut bundle = plan.sign(&key)?;
        passport.iter().try_for_each(|passport| bundle.sign_waiting(passport))?;
        let path = session.signer.save(&request, &bundle, self.signing.out.as_deref())?;
        let mut report = session.apply(&bundle, &path).await?;
        if bundle.delegations().next().is_none() {
            report.refusal = trouble;
        }
        report.remaining.extend(undone);
        let key = self.to_keep(&session, &key)?;
        conclude(session, report, &bundle, &path, key).await
    }

    /// The key, if it is to be kept on this device.
    fn to_keep<'a>(
        &self,
        session: &Session<'_>,
        key: &'a SecretKey,
    ) -> Result<Option<&'a SecretKey>> {
        let profile = &session.signer.profile;
        if self.no_key_file && !profile.has_key() {
            session.signer.update(|settings| settings.keeps_no_key = true)?;
        }
        let is_unwanted = self.no_key_file || profile.settings().is_ok_and(|it| it.keeps_no_key);
        Ok((!is_unwanted && !profile.has_key()).then_some(key))
    }

    /// Gives the request its witnesses and its schedule, as far as they can be had, and says what
    /// remains to be done.
    async fn complete(
        &self,
        session: &mut Session<'_>,
        request: Request,
    ) -> (Request, Vec<String>) {
        let request = session.keep_named_witnesses(request).await;
        let granted = self.serving.grant.applied_to(request.clone(), session.known());
        let request = granted.inspect_err(|failure| warn(&failure.message)).unwrap_or(request);
        let (request, remaining) = self.add_witnesses(session, request).await;
        match session.check_schedule(&request).await {
            Ok(()) => (request, remaining),
            Err(failure) => {
                warn(format!(
                    "going on with a plain delegation of 30 days: {}; `hubkey rotate --schedule \
                     DURATION` starts a schedule later",
                    failure.message
                ));
                (request.without_schedule(None), remaining)
            }
        }
    }

    /// Adds the witness of each ticket that works, and says what remains to be done for the others.
    async fn add_witnesses(
        &self,
        session: &mut Session<'_>,
        mut request: Request,
    ) -> (Request, Vec<String>) {
        // The notice is waiting, so a witness that is down gets little time.
        let hurried = session.network.clone().patience(session.signer.context.timeout / 4);
        let usual = std::mem::replace(&mut session.network, hurried);
        let mut remaining = Vec::new();
        for (number, path) in (1..).zip(&self.serving.tickets.files) {
            let attempt = async {
                let tickets = [read_ticket(path)?];
                let named = session.name_witnesses(request.clone(), &tickets)?;
                session.enrol_hub(&tickets).await.map(|()| named)
            };
            match attempt.await {
                Ok(named) => request = named,
                Err(failure) => {
                    warn(format!(
                        "going on without the witness of ticket {number}: {}",
                        failure.message
                    ));
                    remaining.push(format!(
                        "ticket {number} added no witness: `hubkey witness add` takes it later"
                    ));
                }
            }
        }
        session.network = usual;
        (request, remaining)
    }

    fn key(&self, context: &Context, profile: &Profile) -> Result<SecretKey> {
        keys::unlock_or_derive(context, profile, self.signing.code_file.as_deref())
    }
}

fn expected_hub(context: &Context) -> Result<Profile> {
    if let Some(profile) = context.find_hub()? {
        return Ok(profile);
    }
    terminal::require("--hub DID, so that the code can be checked against the hub's DID")?;
    let did = values::did(&terminal::ask("The hub's DID: ")?);
    // Not the parser's words, which would repeat a code that was pasted too early.
    context.profile(KeyKind::Hub, did.map_err(|_| Kind::Input.because("that is not a did:key"))?)
}
