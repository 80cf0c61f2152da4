//! Enrolling a hub with a witness.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;
use std::time::Duration;

use hubkey_core::Did;
use zeroize::Zeroizing;

use super::witnesses;
use crate::owner::{Error, Network};
use crate::proto::{CreateTicketRequest, EnrolRequest, PollChainsRequest};
use crate::{Address, Client, Code};

const PREFIX: &str = "hkw_";
const SECRET_LENGTH: usize = PREFIX.len() + 43;

/// A witness's offer to keep one hub's chain: the line `SECRET@INVITE`. `Debug` shows no secret.
#[derive(Clone)]
pub struct Ticket {
    secret: Zeroizing<String>,
    witness: Address,
}

impl Ticket {
    /// Has a server make a ticket, with an admin token, and says when it expires. It lasts 7 days
    /// by default.
    ///
    /// The ticket names the address that `admin` has checked. Only where that is loopback does it
    /// take the server's word for a better one.
    pub async fn issue(admin: &Client, lifetime: Option<Duration>) -> Result<(Self, i64), Error> {
        let seconds = lifetime.map_or(0, |lifetime| lifetime.as_secs().max(1));
        let request =
            CreateTicketRequest { lifetime_seconds: seconds.try_into().unwrap_or(u32::MAX) };
        let issued = admin.create_ticket(request).await.map_err(explain_old_server)?;
        let checked = admin.address();
        let named = issued.endpoint.and_then(|endpoint| Address::try_from(endpoint).ok());
        let is_better =
            |named: &Address| is_local(checked) && (!is_local(named) || !checked.is_tls());
        let witness = named.filter(is_better).unwrap_or_else(|| checked.clone());
        let secret = Zeroizing::new(issued.secret);
        Ok((Self::new(&secret, &witness.to_string())?, issued.expires_at))
    }

    /// The witness.
    pub fn witness(&self) -> &Address {
        &self.witness
    }

    /// Whether only the witness's own machine can reach it.
    pub fn is_local(&self) -> bool {
        is_local(&self.witness)
    }

    /// The line to hand to the hub's owner. Whoever has it can spend it.
    pub fn expose(&self) -> Zeroizing<String> {
        Zeroizing::new([self.secret.as_str(), "@", &self.witness.to_string()].concat())
    }

    fn new(secret: &str, invite: &str) -> Result<Self, Error> {
        let is_base64url = secret.bytes().all(|c| c.is_ascii_alphanumeric() || b"-_".contains(&c));
        if !secret.starts_with(PREFIX) || secret.len() != SECRET_LENGTH || !is_base64url {
            return Err(damaged());
        }
        Ok(Self { secret: Zeroizing::new(secret.to_owned()), witness: witnesses::parse(invite)? })
    }

    fn from_line(line: &str) -> Result<Self, Error> {
        let line = line.trim_end_matches(|c: char| !c.is_alphanumeric() && !"-_".contains(c));
        let (secret, invite) = line.split_once('@').ok_or_else(damaged)?;
        Self::new(secret, invite)
    }
}

/// Finds the one ticket in a text, which may be labelled, quoted or wrapped. No error repeats it.
impl FromStr for Ticket {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let start = text.find(PREFIX).ok_or_else(|| {
            let form = "a line that starts with hkw_, from `hubkey witness ticket`";
            Error::Invalid(format!("it holds no ticket, which is {form}"))
        })?;
        let words: Vec<_> = text[start..].split_whitespace().filter(|word| *word != ">").collect();
        if words[1..].iter().any(|word| word.contains(PREFIX) && word.contains('@')) {
            return Err(Error::Invalid("it holds several tickets; give each a file".to_owned()));
        }
        // The longest reading first, since a ticket that is cut off at its pin still reads.
        let joined =
            (2..=words.len().min(4)).rev().map(|count| Zeroizing::new(words[..count].concat()));
        let mut pinned = joined.filter_map(|line| Self::from_line(&line).ok());
        pinned
            .find(|ticket| ticket.witness.pin().is_some())
            .map_or_else(|| Self::from_line(words[0]), Ok)
    }
}

impl fmt::Debug for Ticket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Ticket({})", self.witness)
    }
}

impl Network {
    /// Checks that the ticket's witness answers, and is not the hub's own server. It spends nothing.
    pub async fn check_ticket(&self, ticket: &Ticket, hub: Did) -> Result<(), Error> {
        let own = Vec::from_iter(self.server().map(|server| server.address().clone()));
        witnesses::check_not_own(&ticket.witness.to_string(), &own)?;
        let answer = self.dial(&ticket.witness)?.poll_chains(poll(hub)).await;
        if answer.map_err(explain_old_server)?.hub_did == hub.to_string() {
            return Err(witnesses::own_server(&ticket.witness));
        }
        Ok(())
    }

    /// Spends the ticket on this hub. It can be repeated, for this hub alone. The witness counts
    /// once a delegation names it: see [`Request::with_witnesses`](crate::owner::Request::with_witnesses).
    pub async fn enrol(&self, ticket: &Ticket, hub: Did) -> Result<(), Error> {
        let request = EnrolRequest {
            secret: ticket.secret.to_string(),
            hub_did: hub.to_string(),
            endpoint: Some((&ticket.witness).into()),
        };
        match self.dial(&ticket.witness)?.enrol(request).await {
            Ok(_) => Ok(()),
            // Not as it came, since that code would send people looking for a token.
            Err(error) if error.code() == Some(Code::PermissionDenied) => {
                Err(refusal(error.to_string()))
            }
            Err(error) => Err(explain_old_server(error)),
        }
    }

    /// Fails with [`Error::NotWitnessed`] unless the server says that it witnesses the hub.
    pub async fn check_witness(&self, witness: &Address, hub: Did) -> Result<(), Error> {
        check_witnessed(&self.dial(witness)?, hub).await
    }
}

pub(super) async fn check_witnessed(witness: &Client, hub: Did) -> Result<(), Error> {
    match witness.poll_chains(poll(hub)).await {
        Ok(answer) if answer.witnessed.contains(&0) && answer.hub_did != hub.to_string() => Ok(()),
        Err(error) if error.code() != Some(Code::Unimplemented) => Err(error.into()),
        _ => Err(Error::NotWitnessed),
    }
}

fn poll(hub: Did) -> PollChainsRequest {
    PollChainsRequest { dids: vec![hub.to_string()], ..PollChainsRequest::default() }
}

fn is_local(address: &Address) -> bool {
    let host = address.host();
    host == "localhost"
        || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback() || ip.is_unspecified())
}

pub(super) fn explain_old_server(error: crate::Error) -> Error {
    match error.code() {
        Some(Code::Unimplemented) => {
            refusal("this hubkeyd is too old to be a witness; upgrade it".to_owned())
        }
        _ => error.into(),
    }
}

fn refusal(why: String) -> Error {
    Error::Server(tonic::Status::failed_precondition(why).into())
}

fn damaged() -> Error {
    Error::Invalid("the ticket is cut off or damaged; copy its whole line again".to_owned())
}
