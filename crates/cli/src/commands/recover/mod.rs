//! Taking a hub back. Nothing that a server says, or fails to say, stops the notice.

mod notice;
mod outcome;
mod resume;

use std::path::PathBuf;

use clap::Args;
use hubkey_sdk::core::SecretKey;
use hubkey_sdk::core::limits::MAX_SERIAL;
use hubkey_sdk::owner::{Action, KeyKind, Profile, Request};

pub use self::notice::Notice;
use self::outcome::conclude;
use super::delegate::Serving;
use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::{Need, Session, Signing, keys};
use crate::ui::output::warn;
use crate::ui::{terminal, values};

#[derive(Args)]
pub struct Recover {
    /// Finish the recovery in this saved bundle, with no second notice
    #[arg(long, value_name = "BUNDLE", conflicts_with_all = ["again", "passport", "passport_code_file"])]
    resume: Option<PathBuf>,
    /// For people; it is public
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    reason: String,
    /// Accept a server with the old one's TLS pin: a reset host that keeps a certificate of your own
    #[arg(long)]
    same_certificate: bool,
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
        let key =
            self.signing.request.is_none().then(|| self.key(context, &profile)).transpose()?;
        let mut session =
            Session::open(context, profile, &self.signing.sources, Need::NewServer).await?;
        let (terms, endpoints) = (self.serving.grant.terms(), self.serving.endpoints.clone());
        let action = Action::Recover { terms, endpoints, reason: self.reason.clone() };
        let (request, mut trouble) = match self.ask(&session, action.clone()).await {
            Ok(request) => (request, None),
            Err(failure) => {
                warn(format!("going on without a new server: {}", failure.message));
                (Request::new(action, None, session.known()), Some(failure.message))
            }
        };
        if let Some(path) = &self.signing.request {
            return session.write_request(&request, path);
        }
        let key = key.expect("without a request file there is a key");

        let mut plan = session.signer.plan(&request)?;
        let passport = self.notice.add_confirmation(&session.signer, &mut plan);
        session.signer.show(&request, &plan);
        trouble = trouble.or(plan.warnings().last().cloned());
        let mut bundle = plan.sign(&key)?;
        passport.iter().try_for_each(|passport| bundle.sign_waiting(passport))?;
        let path = session.signer.save(&request, &bundle, self.signing.out.as_deref())?;
        let mut report = session.apply(&bundle, &path).await?;
        if bundle.delegations().next().is_none() {
            report.refusal = trouble;
        }
        conclude(session, report, &bundle, &path, Some(&key)).await
    }

    /// Has the new server offer its key, unless it is one from before the notice.
    async fn ask(&self, session: &Session<'_>, action: Action) -> Result<Request> {
        let notice = match action {
            // Its own notice is yet to be signed, and passes every serial.
            Action::Recover { .. } => MAX_SERIAL,
            _ => session.known().standing().notice_serial(),
        };
        if !self.same_certificate && session.has_old_pin(notice) {
            return Err(Kind::Unsafe.because(
                "this invite has the old server's TLS pin, whose key the thief holds; use the invite \
                 of a new server or the one printed after `hubkeyd reset`, or pass \
                 --same-certificate if the reset host keeps a certificate of your own",
            ));
        }
        session.request(action).await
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
