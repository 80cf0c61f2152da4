//! Taking a hub back. Nothing that a server says, or fails to say, stops the notice.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::Args;
use hubkey_sdk::Did;
use hubkey_sdk::core::{Chain, DelegationState, SecretKey, Statement};
use hubkey_sdk::owner::{Action, Bundle, KeyKind, Plan, Profile, Request, utc};
use hubkey_sdk::proto::GetStatusRequest;

use super::claims::recovery_confirmation;
use super::delegate::Serving;
use crate::ceremony::{Ceremony, Desk, Need, Report, Signing, deliveries};
use crate::context::Context;
use crate::failure::{Failure, Kind, Result};
use crate::output::{Page, note, shell_word, warn};
use crate::{input, keys, terminal, values};

/// Within this many seconds, the same command again is more likely a slip than a second theft.
const REPEAT_WINDOW: i64 = 3_600;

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

/// The options of whoever signs a recovery's notice.
#[derive(Args)]
pub struct Notice {
    /// Sign a new notice although this device has just signed one, or left one unfinished
    #[arg(long)]
    again: bool,
    /// Have this Passport confirm the recovery [default: one on this device that owns the hub]
    #[arg(long, value_name = "DID", value_parser = values::did)]
    passport: Option<Did>,
    /// That Passport's recovery code, where its key is not on this device
    #[arg(long, value_name = "FILE")]
    passport_code_file: Option<PathBuf>,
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
        let mut ceremony =
            Ceremony::open(context, profile, &self.signing.sources, Need::NewServer).await?;
        let (terms, endpoints) = (self.serving.grant.terms(), self.serving.endpoints.clone());
        let action = Action::Recover { terms, endpoints, reason: self.reason.clone() };
        let (request, mut trouble) = match self.ask(&ceremony, action.clone(), u64::MAX).await {
            Ok(request) => (request, None),
            Err(failure) => {
                warn(format!("going on without a new server: {}", failure.message));
                (Request::new(action, None, ceremony.known()), Some(failure.message))
            }
        };
        if let Some(path) = &self.signing.request {
            return ceremony.write_request(&request, path);
        }
        let key = key.expect("without a request file there is a key");

        let mut plan = ceremony.desk.plan(&request)?;
        let passport = self.notice.add_confirmation(&ceremony.desk, &mut plan);
        ceremony.desk.show(&request, &plan);
        trouble = trouble.or(plan.warnings().last().cloned());
        let mut bundle = plan.sign(&key)?;
        passport.iter().try_for_each(|passport| bundle.sign_waiting(passport))?;
        let path = ceremony.desk.save(&request, &bundle, self.signing.out.as_deref())?;
        let mut report = ceremony.apply(&bundle, &path).await?;
        if bundle.delegations().next().is_none() {
            report.refusal = trouble;
        }
        conclude(ceremony, report, &bundle, &path, Some(&key)).await
    }

    async fn resume(&self, context: &Context, saved: &Path) -> Result {
        let bundle = input::parse(saved, Bundle::from_json)?;
        let hub = recovered_hub(&bundle).map_err(|failure| failure.within(saved.display()))?;
        if let Some(named) = context.hub.filter(|named| *named != hub) {
            return Err(Kind::Input.because(format!("the bundle recovers {hub}, not {named}")));
        }
        let profile = context.profile(KeyKind::Hub, hub)?;
        let mut ceremony =
            Ceremony::open(context, profile, &self.signing.sources, Need::NewServer).await?;
        ceremony.desk.known.extend(bundle.records().iter().cloned());
        ceremony.desk.keep()?;

        let status = match ceremony.network.server() {
            Some(server) => server.get_status(GetStatusRequest {}).await.ok(),
            None => None,
        };
        let holds = |key: Did| {
            status.iter().any(|status| {
                let grant = status.certificate.as_ref().and_then(|held| held.delegation.as_ref());
                let keys = grant.map(|grant| &grant.delegated_to).into_iter();
                keys.chain([&status.pending_key]).any(|held| *held == key.to_string())
            })
        };
        let standing = ceremony.known().standing();
        let usable = |grant| standing.check_delegation(grant, values::now()).is_ok();
        if bundle.delegations().any(|grant| holds(grant.key) && usable(grant)) {
            let report = ceremony.apply(&bundle, saved).await?;
            return conclude(ceremony, report, &bundle, saved, None).await;
        }

        // The server lacks the bundle's key, so it needs a delegation of its own.
        let mut carried = Bundle::default();
        let is_grant = |said: &Statement| said.serial().is_some() && !said.is_ending();
        carried.extend(
            bundle.records().iter().filter(|record| !is_grant(record.statement())).cloned(),
        );
        let abandon = bundle.delegations().map(|grant| grant.key).collect();
        // These are signed already, and wait for no server, key or further ceremony.
        let sent = ceremony.network.apply(&carried, ceremony.known()).await;
        let mut page = Page::default();
        deliveries(&mut page, "Notice to", &sent.peers);
        page.show();
        let notice = ceremony.known().standing().notice_serial();
        let request = self.ask(&ceremony, self.serving.claim(abandon), notice).await;
        let planned = request.and_then(|request| Ok((ceremony.desk.plan(&request)?, request)));
        let request = match planned {
            Ok((_, request)) => request,
            Err(failure) => {
                // An earlier run may have claimed this very server.
                let known = ceremony.known().delegations();
                let serving = known.iter().find(|(_, grant)| holds(grant.key) && usable(grant));
                let serving = serving.map(|(record, _)| (*record).clone());
                let mut report = ceremony.apply(&carried, saved).await?;
                if serving.is_none() {
                    report.refusal = Some(failure.message);
                }
                carried.extend(serving);
                return conclude(ceremony, report, &carried, saved, None).await;
            }
        };
        if let Some(path) = &self.signing.request {
            return ceremony.write_request(&request, path);
        }
        let key = self.key(context, &ceremony.desk.profile)?;
        let plan = ceremony.desk.plan(&request)?;
        ceremony.desk.show(&request, &plan);
        carried.extend(plan.sign(&key)?.records().iter().cloned());
        let path = ceremony.desk.save(&request, &carried, self.signing.out.as_deref())?;
        let report = ceremony.apply(&carried, &path).await?;
        conclude(ceremony, report, &carried, &path, Some(&key)).await
    }

    /// Has the new server offer its key, unless it is one from before the notice with this serial.
    async fn ask(&self, ceremony: &Ceremony<'_>, action: Action, notice: u64) -> Result<Request> {
        if !self.same_certificate && ceremony.has_old_pin(notice) {
            return Err(Kind::Unsafe.because(
                "this invite has the old server's TLS pin, whose key the thief holds; use the invite \
                 of a new server or the one printed after `hubkeyd reset`, or pass \
                 --same-certificate if the reset host keeps a certificate of your own",
            ));
        }
        ceremony.request(action).await
    }

    fn key(&self, context: &Context, profile: &Profile) -> Result<SecretKey> {
        keys::unlock_or_derive(context, profile, self.signing.code_file.as_deref())
    }
}

impl Notice {
    /// A second notice would void the first recovery's key, and lock its server until a reset.
    /// Only the profile is asked, since a thief's server could say anything.
    pub fn check_not_repeated(&self, profile: &Profile, installs_here: bool) -> Result {
        let last = profile.settings().ok().and_then(|settings| settings.recovery);
        let Some(last) = last.filter(|_| !self.again) else { return Ok(()) };
        if (last.unfinished && installs_here) || values::now() - last.signed_at < REPEAT_WINDOW {
            return Err(Kind::Unsafe.because(format!(
                "this device signed a recovery at {}, and a second would void its new key; finish or \
                 resend that one with `{}`, or pass --again if the new server was stolen too",
                utc(last.signed_at),
                resume_command(&last.bundle),
            )));
        }
        Ok(())
    }

    /// Adds a Passport's confirmation to the plan, and returns that Passport's key. A Passport
    /// that will not open costs a warning, never the recovery.
    pub fn add_confirmation(&self, desk: &Desk, plan: &mut Plan) -> Option<SecretKey> {
        let mut attempt = || -> Result<_> {
            let Some(passport) = self.passport(desk)? else { return Ok(None) };
            let key = keys::unlock(desk.context, &passport, self.passport_code_file.as_deref())?;
            let mut drafts = plan.drafts().iter();
            if let Some(notice) =
                drafts.find(|draft| matches!(draft.statement(), Statement::CompromiseNotice(_)))
            {
                plan.add_claim(recovery_confirmation(key.did(), plan.signer(), notice.id()))?;
            }
            Ok(Some(key))
        };
        attempt().unwrap_or_else(|failure| {
            let later = "`hubkey passport confirm-recovery` adds it later";
            warn(format!(
                "going on without a Passport's confirmation: {}; {later}",
                failure.message
            ));
            None
        })
    }

    /// Unless it is named, only a Passport that is already linked: a confirmation is public.
    fn passport(&self, desk: &Desk) -> Result<Option<Profile>> {
        let context = desk.context;
        if self.passport.is_some() {
            return context.passport(self.passport).map(Some);
        }
        let mut owners = desk.known.standing().ownerships(values::now());
        if let Some(path) = &self.passport_code_file {
            let code = hubkey_sdk::owner::RecoveryCode::parse(&input::secret("code", path)?)?;
            let did = code.key(KeyKind::Passport).did();
            if !owners.any(|owner| owner.passport == did) {
                return Err(Kind::WrongSecret
                    .because(format!("{did} is no known owner, and --passport does not name it")));
            }
            return context.passport(Some(did)).map(Some);
        }
        let mut at_hand = owners.filter_map(|owner| {
            let profile = context.passport(Some(owner.passport)).ok().filter(Profile::has_key)?;
            (!profile.chain().0.standing().has_withdrawn(&owner.claim)).then_some(profile)
        });
        Ok(at_hand.next())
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

fn recovered_hub(bundle: &Bundle) -> Result<Did, Failure> {
    let notice = bundle.records().iter().find_map(|record| match record.statement() {
        Statement::CompromiseNotice(notice) => Some(notice.hub),
        _ => None,
    });
    notice.ok_or_else(|| Kind::Input.because("it is no recovery: it holds no compromise notice"))
}

/// Looks for delegations that outlive the recovery, reports, and keeps the key on this device.
async fn conclude(
    mut ceremony: Ceremony<'_>,
    mut report: Report,
    bundle: &Bundle,
    path: &Path,
    key: Option<&SecretKey>,
) -> Result {
    let context = ceremony.desk.context;
    ceremony.learn().await?;
    let survivors = survivors(ceremony.known(), bundle);
    if survivors.is_empty() {
        report.page.line("No known delegation from before the recovery survives.");
    } else {
        let keys = survivors.join(" ");
        report.remaining.push(format!(
            "later delegations are valid; unless they are yours, run `hubkey revoke {keys}`"
        ));
    }
    report.json["survivors"] = survivors.into();
    report.retry = resume_command(path);
    let printed = report.print(context);
    if let Some(key) = key.filter(|_| !ceremony.desk.profile.has_key())
        && let Err(failure) = keys::save(context, KeyKind::Hub, key)
    {
        note(format!(
            "The owner key was not kept here ({}); `hubkey restore` does that.",
            failure.message
        ));
    }
    printed
}

/// Keys other than the bundle's own that still hold a delegation above the notice.
fn survivors(known: &Chain, bundle: &Bundle) -> Vec<String> {
    let live = known.delegations().into_iter().map(|(_, grant)| grant).filter(|grant| {
        let state = DelegationState::of(grant, known.standing(), values::now());
        matches!(state, DelegationState::Valid | DelegationState::NotYetValid)
            && bundle.delegations().all(|own| own.key != grant.key)
    });
    live.map(|grant| grant.key.to_string()).collect::<BTreeSet<_>>().into_iter().collect()
}

fn resume_command(bundle: &Path) -> String {
    format!(
        "hubkey recover --resume {} --server INVITE --token-file FILE",
        shell_word(bundle.display())
    )
}
