//! Reading requests' fields. Each error names its field.

use std::str::FromStr;

use hubkey_core::{Did, Record};
use hubkey_proto::v1::{Endpoint, Envelope, KeyGrant};
use hubkey_sdk::Address;

use crate::error::{Fault, Result};
use crate::limits::MAX_BATCH;
use crate::service::delegate::Grant;
use crate::support::check_each;

const MAX_DELIVERIES: usize = 64;

pub fn did(name: &str, text: &str) -> Result<Did> {
    text.parse().map_err(|error| Fault::invalid(name, error))
}

pub fn dids(name: &str, texts: Vec<String>) -> Result<Vec<Did>> {
    at_most(name, &texts, MAX_BATCH)?;
    texts.iter().map(|text| did(name, text)).collect()
}

pub fn bytes32(name: &str, bytes: &[u8]) -> Result<[u8; 32]> {
    bytes.try_into().map_err(|_| Fault::invalid(name, format!("has {} bytes, not 32", bytes.len())))
}

pub fn at_most<T>(name: &str, items: &[T], limit: usize) -> Result<()> {
    if items.len() > limit {
        return Err(Fault::invalid(
            name,
            format!("{} entries is over the limit of {limit}", items.len()),
        ));
    }
    Ok(())
}

pub fn address(name: &str, endpoint: Endpoint) -> Result<Address> {
    endpoint.try_into().map_err(|error| Fault::invalid(name, error))
}

pub fn deliver_to(endpoints: Vec<Endpoint>) -> Result<Vec<Address>> {
    at_most("deliver_to", &endpoints, MAX_DELIVERIES)?;
    endpoints.into_iter().map(|endpoint| address("deliver_to", endpoint)).collect()
}

/// Checks every record, and fails if one does.
pub async fn records(envelopes: Vec<Envelope>) -> Result<Vec<Record>> {
    check_records("records", &envelopes)?;
    let checked = check_each(envelopes, |envelope: Envelope| Record::verify(&envelope)).await;
    let named = |(index, checked): (usize, Result<_, _>)| {
        checked.map_err(|error| Fault::invalid(format!("records[{index}]"), error))
    };
    checked.into_iter().enumerate().map(named).collect()
}

pub async fn grant(grant: Option<KeyGrant>) -> Result<Grant> {
    let grant = grant.ok_or_else(|| Fault::invalid("grant", "is required"))?;
    Ok(Grant { deliver_to: deliver_to(grant.deliver_to)?, records: records(grant.records).await? })
}

/// One page of a listing whose token is the key of the last item on the page before.
pub struct Paging<K> {
    pub after: Option<K>,
    pub size: usize,
}

impl<K: FromStr> Paging<K> {
    pub fn new(page_size: u32, page_token: &str) -> Result<Self> {
        let after = (!page_token.is_empty()).then(|| page_token.parse()).transpose();
        Ok(Self {
            after: after
                .map_err(|_| Fault::invalid("page_token", "is not one that this call gave"))?,
            size: if page_size == 0 { 100 } else { page_size.min(200) as usize },
        })
    }

    /// How many to fetch: one more than fits, to learn whether another page follows.
    pub fn limit(&self) -> usize {
        self.size + 1
    }

    /// The page, and the token of the next.
    pub fn finish<T>(&self, mut fetched: Vec<(impl ToString, T)>) -> (Vec<T>, String) {
        let more = fetched.len() > self.size;
        fetched.truncate(self.size);
        let token = fetched.last().filter(|_| more).map(|(key, _)| key.to_string());
        (fetched.into_iter().map(|(_, item)| item).collect(), token.unwrap_or_default())
    }
}

/// An empty signature is 2 bytes on the wire and 48 in memory, so a request's size does not bound
/// what it would hold while it waits.
pub fn check_records(name: &str, records: &[Envelope]) -> Result<()> {
    const MAX_SIGNATURES: usize = 16 * MAX_BATCH;
    at_most(name, records, MAX_BATCH)?;
    match records.iter().map(|record| record.signatures.len()).sum() {
        ..=MAX_SIGNATURES => Ok(()),
        count => Err(Fault::invalid(
            name,
            format!("hold {count} signatures; a record takes one, or two for a claim"),
        )),
    }
}
