//! Giving a server a key and a place.

use clap::Args;
use hubkey_sdk::owner::Action;
use hubkey_sdk::proto::GetIdentityRequest;
use hubkey_sdk::support::now;
use hubkey_sdk::{Address, Did};

use crate::context::Context;
use crate::failure::{Kind, Result};
use crate::signing::{Grant, Need, OldPin, Session, Signing, Tickets};
use crate::ui::values;

/// Seconds for which a renewal that is signed elsewhere leaves the old key valid, since nobody knows
/// when it will be applied.
const DEFERRED_OVERLAP: i64 = 7 * 86_400;

#[derive(Args)]
pub struct Serving {
    #[command(flatten)]
    pub grant: Grant,
    /// Announce this URL, with #sha256=PIN if it has one (repeatable) [default: the server's invite]
    #[arg(long = "endpoint", value_name = "INVITE")]
    pub endpoints: Vec<Address>,
    #[command(flatten)]
    pub tickets: Tickets,
}

#[derive(Args)]
pub struct Claim {
    #[command(flatten)]
    serving: Serving,
    #[command(flatten)]
    old_pin: OldPin,
    #[command(flatten)]
    signing: Signing,
}

#[derive(Args)]
pub struct Renew {
    #[command(flatten)]
    grant: Grant,
    #[command(flatten)]
    signing: Signing,
}

#[derive(Args)]
pub struct Rotate {
    /// When the old key ends: such as 2h, or 2030-01-31T18:00:00Z. A request must name it
    /// [default: 5 minutes after signing]
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    cutover: Option<i64>,
    #[command(flatten)]
    pub grant: Grant,
    #[command(flatten)]
    pub signing: Signing,
}

#[derive(Args)]
pub struct Announce {
    /// URLs in order of preference, each with #sha256=PIN if it has one [default: the server's invite]
    #[arg(value_name = "INVITE")]
    endpoints: Vec<Address>,
    #[command(flatten)]
    old_pin: OldPin,
    #[command(flatten)]
    signing: Signing,
}

impl Serving {
    pub fn claim(&self, abandon: Vec<Did>) -> Action {
        Action::Claim { terms: self.grant.terms(), endpoints: self.endpoints.clone(), abandon }
    }
}

impl Claim {
    pub async fn run(self, context: &Context) -> Result {
        let (signing, tickets) = (&self.signing, self.serving.tickets.read()?);
        let session = open(context, signing).await?;
        let request = session.request_serving(self.serving.claim(Vec::new()), self.old_pin).await?;
        let request = session.name_witnesses(
            self.serving
                .grant
                .applied_to(session.keep_named_witnesses(request).await, session.known())?,
            &tickets,
        )?;
        session.enrol_hub(&tickets).await?;
        session.perform(signing, request).await
    }
}

impl Renew {
    pub async fn run(self, context: &Context) -> Result {
        let (session, terms) = (open(context, &self.signing).await?, self.grant.terms());
        let in_use = session.delegation_in_use().await?;
        // A key with a schedule never has another delegation.
        let needs_new_key =
            self.grant.asks_for_schedule() || in_use.is_some_and(|it| it.schedule().is_some());
        let cutover = self.signing.is_deferred().then(|| now() + DEFERRED_OVERLAP);
        let action =
            if needs_new_key { Action::Rotate { terms, cutover } } else { Action::Renew { terms } };
        let request = self.grant.applied_to(session.request(action).await?, session.known())?;
        session.perform(&self.signing, request).await
    }
}

impl Rotate {
    pub async fn run(self, context: &Context) -> Result {
        let (action, session) = (self.action()?, open(context, &self.signing).await?);
        let request = self.grant.applied_to(session.request(action).await?, session.known())?;
        session.perform(&self.signing, request).await
    }

    pub fn action(&self) -> Result<Action> {
        if self.signing.is_deferred() && self.cutover.is_none() {
            return Err(Kind::Input.because(
                "a request must name when the old key ends: pass --cutover with a time after the \
                 bundle will be applied, such as --cutover 1d",
            ));
        }
        Ok(Action::Rotate { terms: self.grant.terms(), cutover: self.cutover })
    }
}

impl Announce {
    pub async fn run(self, context: &Context) -> Result {
        let (profile, signing) = (context.hub()?, &self.signing);
        signing.check(&profile)?;
        let need = if self.endpoints.is_empty() { Need::PublicServer } else { Need::Any };
        let session = Session::open(context, profile, &signing.sources, need).await?;
        let endpoints = match need {
            Need::PublicServer => vec![own_endpoint(&session).await?],
            _ => self.endpoints,
        };
        let request = session.request_serving(Action::Announce { endpoints }, self.old_pin).await?;
        if need == Need::PublicServer {
            session.signer.plan(&request)?;
            // Its pin may be why this is announced, and later commands need the new one too.
            session.remember_server()?;
        }
        session.perform(signing, request).await
    }
}

/// A session with the server that is to get a delegation.
pub async fn open<'a>(context: &'a Context, signing: &'a Signing) -> Result<Session<'a>> {
    let profile = context.hub()?;
    signing.check(&profile)?;
    Session::open(context, profile, &signing.sources, Need::Server).await
}

/// Where the hub's server says that it is reached.
async fn own_endpoint(session: &Session<'_>) -> Result<Address> {
    let (hub, server) = (session.known().did(), session.network.server().expect("it needs one"));
    let identity = server.get_identity(GetIdentityRequest::default()).await?;
    if identity.hub_did != hub.to_string() {
        let url = server.address().url();
        return Err(Kind::Unsafe.because(format!("{url} does not serve {hub}; run `hubkey claim`")));
    }
    let offered = identity.endpoint.map_or(Ok(server.address().clone()), Address::try_from)?;
    Ok(server.as_checked(offered))
}
