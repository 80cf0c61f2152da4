//! Claims, which a Passport and a hub sign in either order, on one machine or two.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use hubkey_sdk::Did;
use hubkey_sdk::core::{Attribute, Claim, Draft, Record, RecordId, Statement};
use hubkey_sdk::owner::{Action, Bundle, Credential, KeyKind, PartialClaim, Profile};
use hubkey_sdk::proto::Envelope;
use hubkey_sdk::support::now;
use serde_json::json;

use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::{Need, Session, Signing, Sources, session};
use crate::ui::output::{Page, note};
use crate::ui::{describe, input, terminal, values};

/// The fewest hex digits that name a record.
const MIN_PREFIX: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Side {
    Passport,
    Hub,
}

#[derive(Args)]
pub struct Sides {
    /// Sign as this side alone [default: as each whose key is on this device]
    #[arg(long = "as", value_name = "SIDE")]
    side: Option<Side>,
    #[command(flatten)]
    signing: Signing,
}

#[derive(Args)]
pub struct New {
    /// The Passport [default: the only one on this device]
    #[arg(long, value_name = "DID", value_parser = values::did)]
    passport: Option<Did>,
    /// The role, such as admin or moderator [default: owner]
    #[arg(long, value_name = "NAME")]
    role: Option<String>,
    /// An application's own type [default: HubOwnership for the role owner, else HubRole]
    #[arg(long = "type", value_name = "NAME")]
    claim_type: Option<String>,
    /// A further fact (repeatable)
    #[arg(long = "attribute", value_name = "NAME=VALUE", value_parser = attribute)]
    attributes: Vec<Attribute>,
    /// When it ends: such as 90d, or 2030-01-31T18:00:00Z [default: when withdrawn]
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    expires: Option<i64>,
    #[command(flatten)]
    sides: Sides,
}

#[derive(Args)]
pub struct Cosign {
    /// The bundle that holds the claim
    file: PathBuf,
    /// Sign without asking
    #[arg(long)]
    yes: bool,
    #[command(flatten)]
    sides: Sides,
}

#[derive(Args)]
pub struct ConfirmRecovery {
    /// The Passport [default: the only one on this device]
    #[arg(long, value_name = "DID", value_parser = values::did)]
    passport: Option<Did>,
    /// Sign without asking
    #[arg(long)]
    yes: bool,
    #[command(flatten)]
    sides: Sides,
}

#[derive(Args)]
pub struct Withdraw {
    /// The claim's ID or its first digits, or a bundle that holds it
    #[arg(value_name = "CLAIM")]
    claim: String,
    /// Withdraw as this side [default: the Passport if its key is on this device]
    #[arg(long = "as", value_name = "SIDE")]
    side: Option<Side>,
    #[command(flatten)]
    signing: Signing,
}

#[derive(Args)]
pub struct Export {
    /// The claim's ID or its first digits, or a bundle that holds it
    #[arg(value_name = "CLAIM")]
    claim: String,
    /// The issuer [default: the hub if its key is on this device]
    #[arg(long = "as", value_name = "SIDE")]
    side: Option<Side>,
    /// Sign with the key of this recovery code instead of the key file
    #[arg(long, value_name = "FILE")]
    code_file: Option<PathBuf>,
    #[command(flatten)]
    sources: Sources,
}

impl New {
    pub async fn run(self, context: &Context) -> Result {
        let (claim_type, role) = match (self.claim_type.as_deref(), self.role.as_deref()) {
            (None | Some(Claim::HUB_OWNERSHIP), None | Some(Claim::OWNER)) => {
                (Claim::HUB_OWNERSHIP, Claim::OWNER)
            }
            (None, Some(role)) => (Claim::HUB_ROLE, role),
            (Some(own), role) => (own, role.unwrap_or_default()),
        };
        let claim = Claim {
            claim_type: claim_type.to_owned(),
            role: role.to_owned(),
            attributes: self.attributes,
            expires_at: self.expires,
            ..ownership(context.passport(self.passport)?.did(), context.hub()?.did())
        };
        self.sides.sign(context, &fresh(context, claim)?, true).await
    }
}

impl Cosign {
    pub async fn run(self, context: &Context) -> Result {
        let claim = claim_in(&self.file)?;
        if claim.missing().next().is_none() {
            return Err(
                Kind::Input.because("both sides have signed this claim; `hubkey publish` sends it")
            );
        }
        self.sides.sign(context, &claim, self.yes).await
    }
}

impl ConfirmRecovery {
    pub async fn run(self, context: &Context) -> Result {
        let (passport, hub) = (context.passport(self.passport)?.did(), context.hub()?);
        let (sources, did) = (&self.sides.signing.sources, hub.did());
        let session = Session::open(context, hub, sources, Need::Any).await?;
        let latest = Some(session.known().standing().notice_serial());
        let notice = session
            .known()
            .records()
            .find(|record| record.statement().is_ending() && record.statement().serial() == latest);
        let notice =
            notice.ok_or_else(|| Kind::Input.because(format!("no recovery of {did} is known")))?;
        if let Statement::CompromiseNotice(said) = notice.statement() {
            let at = hubkey_sdk::owner::utc(said.issued_at);
            note(format!(
                "The latest recovery, at {at}: {}",
                describe::statement(notice.statement())
            ));
        }
        let claim = fresh(context, recovery_confirmation(passport, did, notice.id()))?;
        self.sides.sign(context, &claim, self.yes).await
    }
}

impl Withdraw {
    pub async fn run(self, context: &Context) -> Result {
        let record = find(context, &self.claim, &self.signing.sources, is_claim).await?;
        let claim = PartialClaim::verify(&record)?;
        let profile = choose(context, claim.claim(), self.side, [Side::Passport, Side::Hub])?;
        session::run(context, profile, &self.signing, Action::Withdraw { record }).await
    }
}

impl Export {
    pub async fn run(self, context: &Context) -> Result {
        let envelope = find(context, &self.claim, &self.sources, is_claim).await?;
        let claim = PartialClaim::verify(&envelope)?.claim().clone();
        let profile = choose(context, &claim, self.side, [Side::Hub, Side::Passport])?;
        let other = if profile.did() == claim.hub { Side::Passport } else { Side::Hub };
        let mut other = party(context, &claim, other)?.chain().0;
        let session = Session::open(context, profile, &self.sources, Need::Any).await?;
        session.network.learn(&mut other).await;
        // The file may hold the asserted copy of a claim that has been confirmed since.
        let record = Record::verify(&envelope)?;
        let record = session
            .known()
            .records()
            .find(|known| known.id() == record.id() && known.is_confirmed())
            .unwrap_or(&record);
        let (issuer, parties) =
            (session.signer.profile.did(), [session.known().standing(), other.standing()]);
        let credential = Credential::new(record, issuer, &parties, now())?;
        note(format!(
            "To be signed by {issuer}: a credential of the {}",
            describe::statement(record.statement())
        ));
        let jwt = credential.sign(&session.signer.unlock(self.code_file.as_deref())?)?;
        context.print(&Page::of(&jwt), json!({"jwt": jwt, "issuer": issuer.to_string()}))
    }
}

impl Sides {
    /// Adds each missing signature that this device can make.
    async fn sign(&self, context: &Context, claim: &PartialClaim, yes: bool) -> Result {
        let signing = &self.signing;
        let mut sides = Vec::new();
        for side in [Side::Hub, Side::Passport] {
            let profile = party(context, claim.claim(), side)?;
            if claim.missing().any(|did| did == profile.did())
                && self.side.is_none_or(|only| only == side)
            {
                sides.push(profile);
            }
        }
        if sides.len() == 2 && (signing.code_file.is_some() || signing.is_deferred()) {
            return Err(Kind::Input.because("say who signs, with --as passport or --as hub"));
        } else if sides.len() == 2 {
            sides.retain(Profile::has_key);
        }
        let mut sides = sides.into_iter();
        let (Some(first), second) = (sides.next(), sides.next()) else {
            return Err(
                Kind::Input.because("no key on this device can add a signature to this claim")
            );
        };
        signing.check(&first)?;
        let mut session = Session::open(context, first, &signing.sources, Need::Any).await?;
        let request = session.request(Action::SignClaim { claim: claim.to_envelope() }).await?;
        if signing.is_deferred() {
            return session.defer(signing, request, Vec::new());
        }
        let plan = session.signer.plan(&request)?;
        session.signer.show(&request, &plan);
        terminal::confirm("Sign this?", yes)?;
        let mut bundle = plan.sign(&session.signer.unlock(signing.code_file.as_deref())?)?;
        if let Some(passport) = second {
            bundle.sign_waiting(&crate::signing::keys::unlock(context, &passport, None)?)?;
        }
        let path = session.signer.save(&request, &bundle, signing.out.as_deref())?;
        session.apply(&bundle, &path).await?.print(context)
    }
}

pub fn ownership(subject: Did, hub: Did) -> Claim {
    Claim {
        subject,
        claim_type: Claim::HUB_OWNERSHIP.to_owned(),
        hub,
        role: Claim::OWNER.to_owned(),
        attributes: Vec::new(),
        issued_at: now(),
        expires_at: None,
    }
}

pub fn recovery_confirmation(subject: Did, hub: Did, notice: RecordId) -> Claim {
    Claim {
        claim_type: Claim::RECOVERY_CONFIRMATION.to_owned(),
        role: String::new(),
        attributes: vec![Attribute { name: "notice".to_owned(), value: notice.to_string() }],
        ..ownership(subject, hub)
    }
}

/// A confirmation for a ceremony, which fills in the ID of its own notice.
pub fn ceremony_confirmation(subject: Did, hub: Did) -> Claim {
    recovery_confirmation(subject, hub, RecordId::from_bytes([0; 32]))
}

/// Finds a claim or a reference: in a bundle file, or by ID among the records of this device's
/// hubs and Passports.
pub async fn find(
    context: &Context,
    name: &str,
    sources: &Sources,
    wanted: fn(&Statement) -> bool,
) -> Result<Envelope> {
    let prefix = name.to_lowercase();
    if prefix.len() < MIN_PREFIX || !prefix.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return only_in(Path::new(name), wanted);
    }
    let mut profiles = context.profiles(KeyKind::Passport)?;
    profiles.extend(match context.hub {
        Some(did) => vec![context.profile(KeyKind::Hub, did)?],
        None => context.profiles(KeyKind::Hub)?,
    });
    for ask_servers in [false, true] {
        let mut found = std::collections::BTreeMap::new();
        for profile in &profiles {
            let chain = match ask_servers {
                true => {
                    Session::open(context, profile.clone(), sources, Need::Urgent)
                        .await?
                        .signer
                        .known
                }
                false => profile.chain().0,
            };
            let named =
                chain.records().filter(|record| record.id().to_string().starts_with(&prefix));
            found.extend(
                named
                    .filter(|record| wanted(record.statement()))
                    .map(|record| (record.id(), record.to_envelope())),
            );
        }
        match (found.pop_first(), found.is_empty()) {
            (Some((_, envelope)), true) => return Ok(envelope),
            (Some(_), false) => {
                return Err(Kind::Input
                    .because(format!("several IDs start with {prefix}; give more digits")));
            }
            (None, _) => {}
        }
    }
    Err(Kind::Input.because(format!("no such record of this device's hubs or Passports has the ID {prefix}; name its bundle file")))
}

fn only_in(path: &Path, wanted: fn(&Statement) -> bool) -> Result<Envelope> {
    let mut envelopes = input::parse(path, Bundle::from_json)?.envelopes();
    envelopes.retain(|envelope| {
        Draft::parse_unverified(envelope).is_ok_and(|draft| wanted(draft.statement()))
    });
    let count = envelopes.len();
    envelopes.pop().filter(|_| count == 1).ok_or_else(|| {
        Kind::Input.because(format!(
            "{} holds {count} records of this kind, and this takes one",
            path.display()
        ))
    })
}

fn claim_in(path: &Path) -> Result<PartialClaim> {
    Ok(PartialClaim::verify(&only_in(path, is_claim)?)?)
}

fn is_claim(statement: &Statement) -> bool {
    matches!(statement, Statement::Claim(_))
}

/// Made in the same second as a withdrawn one, a claim would be that very record.
fn fresh(context: &Context, mut claim: Claim) -> Result<PartialClaim> {
    let (hub, passport) =
        (party(context, &claim, Side::Hub)?, party(context, &claim, Side::Passport)?);
    let chains = [hub.chain().0, passport.chain().0];
    loop {
        let partial = PartialClaim::new(claim.clone())?;
        if !chains.iter().any(|chain| chain.standing().has_withdrawn(&partial.draft().id())) {
            return Ok(partial);
        }
        claim.issued_at += 1;
    }
}

fn party(context: &Context, claim: &Claim, side: Side) -> Result<Profile> {
    match side {
        Side::Passport => context.profile(KeyKind::Passport, claim.subject),
        Side::Hub => context.profile(KeyKind::Hub, claim.hub),
    }
}

/// The named side, or the first whose key is here.
fn choose(
    context: &Context,
    claim: &Claim,
    named: Option<Side>,
    order: [Side; 2],
) -> Result<Profile> {
    let has_key = |side: &Side| party(context, claim, *side).is_ok_and(|profile| profile.has_key());
    let side = named.or_else(|| order.into_iter().find(has_key)).ok_or_else(|| {
        Kind::Input.because(
            "neither side's key is on this device; say who signs, with --as passport or --as hub",
        )
    })?;
    party(context, claim, side)
}

fn attribute(text: &str) -> Result<Attribute, String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok(Attribute { name: name.to_owned(), value: value.to_owned() })
}
