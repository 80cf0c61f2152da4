//! A website's side of a reference: a file that lists the hubs that it agrees to be linked with.

use std::time::Duration;

use http_body_util::{BodyExt, Empty, Limited};
use hubkey_core::{Did, quoted};
use hyper::body::Bytes;
use hyper_util::rt::TokioIo;
use serde::{Deserialize, Serialize};

use super::{Error, files, stored};
use crate::net::{Dialer, TlsFiles};
use crate::{Address, Reach, printable};

/// Where the file is, on the site's origin.
pub const PATH: &str = "/.well-known/hubkey.json";

const FORMAT: &str = "hubkey-site/1";
const MAX_BYTES: usize = 64 * 1024;
const TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Default, Serialize, Deserialize)]
struct Site {
    #[serde(with = "stored")]
    hubs: Vec<Did>,
}

/// The file's text with `hub` listed, beside those in the `existing` text.
pub fn file(existing: Option<&str>, hub: Did) -> Result<String, Error> {
    let existing = existing.map(|text| stored::from_json(FORMAT, text)).transpose()?;
    let mut site: Site = existing.unwrap_or_default();
    if !site.hubs.contains(&hub) {
        site.hubs.push(hub);
    }
    stored::to_json(FORMAT, &site)
}

/// The origin of a website's URL, which must be HTTPS.
pub fn origin(uri: &str) -> Result<Address, Error> {
    let url = url::Url::parse(uri).ok().filter(|url| url.scheme() == "https");
    // A user name in front of the host would let one site pass for another.
    let url = url.filter(|url| url.username().is_empty() && url.password().is_none());
    let url =
        url.ok_or_else(|| Error::Invalid(format!("{} is not a plain https URL", quoted(uri))))?;
    Ok(url.origin().ascii_serialization().parse()?)
}

/// Fetches the site's file, and fails unless it lists `hub`.
///
/// The URL is other people's input, so this dials only addresses in `reach` and follows no
/// redirect. `ca_pem` takes the place of the system's CAs.
pub async fn check(uri: &str, hub: Did, reach: Reach, ca_pem: Option<&[u8]>) -> Result<(), Error> {
    let origin = origin(uri)?;
    let bad = |why: &str| {
        Error::Server(crate::Error::BadAnswer(format!("{origin}{PATH}: {}", printable(why))))
    };
    let files = TlsFiles { ca: ca_pem.map(<[u8]>::to_vec), identity: None };
    let dialer = Dialer::new(origin.clone(), reach, &files, None, TIMEOUT / 2)?;
    let body = tokio::time::timeout(TIMEOUT, fetch(&dialer, &origin)).await;
    let body = body.map_err(|_| bad("no answer in time"))?.map_err(|why| bad(&why.to_string()))?;
    let site: Site =
        stored::from_json(FORMAT, &files::decode(&body)).map_err(|why| bad(&why.to_string()))?;
    if !site.hubs.contains(&hub) {
        return Err(bad("it does not list this hub"));
    }
    Ok(())
}

async fn fetch(
    dialer: &Dialer,
    origin: &Address,
) -> Result<Bytes, Box<dyn std::error::Error + Send + Sync>> {
    let stream = TokioIo::new(dialer.connect_http1().await?);
    let (mut sender, connection) = hyper::client::conn::http1::handshake(stream).await?;
    // It ends by itself once the sender and the response are dropped.
    tokio::spawn(connection);
    let url = origin.url();
    let request = http::Request::get(PATH)
        .header("host", url.trim_start_matches("https://").trim_end_matches(":443"))
        .header("user-agent", "hubkey")
        .body(Empty::<Bytes>::new())?;
    let response = sender.send_request(request).await?;
    match response.status() {
        http::StatusCode::OK => {}
        status if status.is_redirection() => {
            return Err("it redirects, which does not count".into());
        }
        status => return Err(format!("it answers {status}").into()),
    }
    Ok(Limited::new(response.into_body(), MAX_BYTES).collect().await?.to_bytes())
}
