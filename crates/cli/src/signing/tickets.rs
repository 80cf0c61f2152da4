//! Adding witnesses to a delegation that is about to be signed.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::Args;
use hubkey_sdk::Address;
use hubkey_sdk::owner::{self, Request, Ticket};

use super::{Session, keys};
use crate::failure::{Failure, Kind, Result};
use crate::ui::input;
use crate::ui::output::{note, warn};

#[derive(Args)]
pub struct Tickets {
    /// Enrol with the witness of this ticket, and name it in the delegation (repeatable)
    #[arg(long = "witness-file", value_name = "TICKET")]
    pub files: Vec<PathBuf>,
}

impl Tickets {
    pub fn read(&self) -> Result<Vec<Ticket>> {
        self.files.iter().map(|path| read_ticket(path)).collect()
    }
}

pub fn read_ticket(path: &Path) -> Result<Ticket> {
    if !path.exists() && path.to_string_lossy().contains("hkw_") {
        return Err(Kind::Input
            .because("a ticket is a secret, so save it in a file, or pass - and paste it"));
    }
    let ticket = input::secret("ticket", path)?.parse();
    ticket.map_err(|error| Failure::from(error).within(path.display()))
}

impl Session<'_> {
    /// Those that `--witness` or the recovery sheet names.
    pub fn named_witnesses(&self) -> Vec<Address> {
        let mut named = [self.sources.witnesses.as_slice(), keys::sheet_witnesses()].concat();
        let mut urls = BTreeSet::from_iter(self.network.server().map(|it| it.address().url()));
        named.retain(|witness| witness.is_tls() && urls.insert(witness.url()));
        named
    }

    /// A device that has found no delegation knows the hub's witnesses only by the owner's word. A
    /// witness that is merely down must not be dropped for good.
    pub async fn keep_named_witnesses(&self, request: Request) -> Request {
        let mut named = self.named_witnesses();
        if named.is_empty() || !self.known().delegations().is_empty() {
            return request;
        }
        for answer in self.network.check_witnesses(&named, self.known().did()).await {
            let Err(error) = answer.result else { continue };
            // A server that answers under another pin, or denies the hub, will not come right.
            let is_wrong = matches!(error, owner::Error::NotWitnessed)
                || error.to_string().contains("does not match the pin");
            let outcome = if is_wrong { "leaves it out" } else { "names it all the same" };
            warn(format!(
                "check the witness {} against your paper, since it fails ({error}); the new delegation \
                 {outcome}",
                answer.address
            ));
            named.retain(|witness| !is_wrong || *witness != answer.address);
        }
        let kept = request.clone().with_witnesses(&named);
        if self.witnesses_for(&kept).is_ok_and(|all| !all.is_empty()) { kept } else { request }
    }

    /// The witnesses that the request names so far, which may be too few for its schedule.
    pub fn witnesses_for(&self, request: &Request) -> Result<Vec<Address>> {
        let plain = request.clone().without_schedule(None);
        Ok(self.signer.plan(&plain)?.witnesses().unwrap_or_default())
    }

    /// The request with the tickets' witnesses beside those that it has, if that can be signed.
    pub fn name_witnesses(&self, request: Request, tickets: &[Ticket]) -> Result<Request> {
        if tickets.is_empty() {
            return Ok(request);
        }
        let mut witnesses = self.witnesses_for(&request)?;
        for new in tickets.iter().map(Ticket::witness) {
            // A witness whose certificate has changed takes its own place.
            match witnesses.iter_mut().find(|held| held.url() == new.url()) {
                Some(held) => held.clone_from(new),
                None => witnesses.push(new.clone()),
            }
        }
        let request = request.with_witnesses(&witnesses);
        let plan = self.signer.plan(&request)?;
        if plan.witnesses().is_none() {
            let why = plan.warnings().last().map_or("there is no new server yet", String::as_str);
            return Err(Kind::Unsafe.because(why));
        }
        Ok(request)
    }

    /// Spends the tickets, once every witness has answered, and tells `spent` of each.
    pub async fn enrol(&self, tickets: &[Ticket], mut spent: impl FnMut(&Ticket)) -> Result {
        let hub = self.known().did();
        let about = |ticket: &Ticket| {
            let place = format!("the witness {}", ticket.witness().url());
            move |error| Failure::from(error).within(place)
        };
        for ticket in tickets {
            self.network.check_ticket(ticket, hub).await.map_err(about(ticket))?;
        }
        for ticket in tickets {
            self.network.enrol(ticket, hub).await.map_err(about(ticket))?;
            spent(ticket);
        }
        Ok(())
    }

    /// As `enrol`, for a hub that exists, so that no ticket is lost if the command stops.
    pub async fn enrol_hub(&self, tickets: &[Ticket]) -> Result {
        self.enrol(tickets, |ticket| {
            let url = ticket.witness().url();
            note(format!(
                "Enrolled with {url}. If this stops short, the same ticket serves this hub again."
            ));
        })
        .await
    }
}
