//! Becoming a hub's witness: an admin makes a ticket, and the owner spends it.

use hubkey_core::Did;
use hubkey_proto::v1::CreateTicketResponse;
use hubkey_sdk::Address;

use crate::error::{Fault, Precondition, Result};
use crate::keys::token;
use crate::state::App;
use crate::store::{Snapshot, WritePriority};
use crate::support::clock;

const MAX_OPEN_TICKETS: i64 = 1000;

/// The actor that the audit log names for an enrolment. No token can have this name.
const TICKET_HOLDER: &str = "(ticket)";

/// `lifetime` is in seconds.
pub async fn create_ticket(app: &App, actor: &str, lifetime: i64) -> Result<CreateTicketResponse> {
    let (address, now) = (app.address(), clock::now());
    if !address.is_tls() {
        let problem = format!(
            "verifiers dial witnesses over TLS only, and this server's address is {address}; \
             restart it with --tls, or give its https address with --public-url"
        );
        return Err(Fault::Precondition(Precondition::Other, problem));
    }
    let mut writer = app.write(WritePriority::Urgent).await?;
    if writer.open_tickets(now).await? >= MAX_OPEN_TICKETS {
        return Err(Fault::Limit(format!(
            "{MAX_OPEN_TICKETS} tickets are open; wait until some expire"
        )));
    }
    let (secret, expires_at) = (token::generate(token::TICKET_PREFIX), now + lifetime);
    writer.insert_ticket(&token::hash(&secret), now, expires_at).await?;
    writer.audit(actor, "witness.ticket", &format!("until {}", clock::utc(expires_at))).await?;
    writer.commit().await?;
    let endpoint = Some((&address).into());
    Ok(CreateTicketResponse { secret: secret.to_string(), endpoint, expires_at })
}

/// The hub's delegations will name this server by `address`.
pub async fn enrol(app: &App, secret: &str, hub: Did, address: &Address) -> Result<()> {
    let (hash, now) = (token::hash(secret), clock::now());
    // Before the write too, so that guessing takes no writer's time.
    check_ticket(&mut app.read().await?, &hash, hub, now).await?;
    let mut writer = app.write(WritePriority::Reserve).await?;
    if check_ticket(&mut writer, &hash, hub, now).await? == Ticket::SpentOnThisHub {
        return Ok(());
    }
    if writer.hub().await? == Some(hub) {
        let problem = "this is the hub's own server, which a thief would take too; use another";
        return Err(Fault::Precondition(Precondition::Other, problem.to_owned()));
    }
    let capacity = app.config.witness_capacity;
    if writer.witnessed_among(&[hub]).await?.is_empty()
        && writer.witnessed_count().await? >= capacity.into()
    {
        let lapsed = writer.drop_lapsed_hub(now).await?.ok_or_else(|| {
            Fault::Limit(format!(
                "this witness is full, with {capacity} hubs; the ticket is unspent, and its admin \
                 can raise --witness-capacity"
            ))
        })?;
        writer.audit(TICKET_HOLDER, "witness.lapse", &format!("hub {lapsed}")).await?;
    }
    writer.enrol(&hash, hub, &address.url(), now).await?;
    writer.audit(TICKET_HOLDER, "witness.enrol", &format!("hub {hub}")).await?;
    writer.commit().await.map(drop)
}

#[derive(PartialEq, Eq)]
enum Ticket {
    Open,
    SpentOnThisHub,
}

async fn check_ticket(
    snapshot: &mut Snapshot,
    hash: &[u8; 32],
    hub: Did,
    now: i64,
) -> Result<Ticket> {
    let problem = match snapshot.ticket(hash).await? {
        Some(ticket) if ticket.spent_on == Some(hub) => return Ok(Ticket::SpentOnThisHub),
        Some(ticket) if ticket.spent_on.is_some() => "was spent on another hub".to_owned(),
        Some(ticket) if ticket.expires_at > now => return Ok(Ticket::Open),
        Some(ticket) => format!("expired at {}", clock::utc(ticket.expires_at)),
        None => "has expired, or is not this witness's".to_owned(),
    };
    Err(Fault::BadTicket(format!("the ticket {problem}; ask the witness's admin for a new one")))
}
