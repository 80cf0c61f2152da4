//! The bearer token, which a file may replace while the client runs.

use std::path::{Path, PathBuf};

use tokio::sync::watch;
use tonic::metadata::AsciiMetadataValue;
use zeroize::Zeroizing;

use crate::{Error, printable, support};

const SCHEME: &str = "Bearer ";

#[derive(Clone)]
pub(super) enum TokenSource {
    Text(Zeroizing<String>),
    File(PathBuf),
}

pub(super) struct Token {
    header: watch::Sender<AsciiMetadataValue>,
    file: Option<PathBuf>,
}

impl Token {
    pub(super) fn load(source: &TokenSource) -> Result<Self, Error> {
        let (header, file) = match source {
            TokenSource::Text(text) => (header(text)?, None),
            TokenSource::File(path) => (from_file(path, std::fs::read(path))?, Some(path.clone())),
        };
        Ok(Self { header: watch::Sender::new(header), file })
    }

    /// The value of `authorization`.
    pub(super) fn header(&self) -> AsciiMetadataValue {
        self.header.borrow().clone()
    }

    pub(super) fn is_empty(&self) -> bool {
        *self.header.borrow() == SCHEME
    }

    pub(super) fn has_file(&self) -> bool {
        self.file.is_some()
    }

    /// The header after another look at the file. A file that is unusable now changes nothing.
    pub(super) async fn reread(&self) -> AsciiMetadataValue {
        if let Some(path) = &self.file {
            match from_file(path, tokio::fs::read(path).await) {
                Ok(header) => drop(self.header.send_replace(header)),
                Err(error) => tracing::warn!(%error, "the server refuses the token"),
            }
        }
        self.header()
    }
}

fn from_file(path: &Path, read: std::io::Result<Vec<u8>>) -> Result<AsciiMetadataValue, Error> {
    let bad = |why: String| {
        let path = printable(&path.to_string_lossy());
        Error::Invalid(format!("cannot use the token file {path}: {why}"))
    };
    let bytes = Zeroizing::new(read.map_err(|error| bad(error.to_string()))?);
    match support::decode_text(&bytes).as_str() {
        "" => Err(bad("it is empty".to_owned())),
        text => header(text).map_err(|error| bad(error.to_string())),
    }
}

fn header(token: &str) -> Result<AsciiMetadataValue, Error> {
    let text = Zeroizing::new(format!("{SCHEME}{token}"));
    let mut value = (AsciiMetadataValue::try_from(text.as_str()).ok())
        .filter(|_| token.is_ascii())
        .ok_or_else(|| Error::Invalid("the token holds characters that no token has".to_owned()))?;
    value.set_sensitive(true);
    Ok(value)
}
